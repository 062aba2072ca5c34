package graph

import (
	"slices"

	"github.com/kgopt/kgopt/internal/simd"
)

// Reshape returns x's elements in another shape; with none, as a scalar.
func (g *Graph) Reshape(x *Node, shape ...int) *Node {
	from := g.shape(x)
	if slices.Equal(from, shape) {
		return x
	}
	if len(shape) > 2 || size(shape) != size(from) || len(shape) > 0 && shape[0] < 1 {
		return g.Failf("Reshape: shape %v cannot become %v", from, shape)
	}
	return g.slice(x, 0, slices.Clone(shape))
}

// Rows returns rows from to to-1 of a matrix, or those elements of a vector.
func (g *Graph) Rows(x *Node, from, to int) *Node {
	shape := slices.Clone(g.shape(x))
	if len(shape) == 0 || from < 0 || to <= from || to > shape[0] {
		return g.Failf("Rows: %d:%d is no part of shape %v", from, to, shape)
	}
	if to-from == shape[0] {
		return x
	}
	width := size(shape) / shape[0]
	shape[0] = to - from
	return g.slice(x, from*width, shape)
}

// Columns returns the given columns of a matrix, in that order, as a matrix. A
// vector counts as one row.
func (g *Graph) Columns(x *Node, indices ...int) *Node {
	_, columns := g.Dims(x)
	if len(indices) == 0 || slices.Min(indices) < 0 || slices.Max(indices) >= columns {
		return g.Failf("Columns: %v are not columns of shape %v", indices, g.shape(x))
	}
	transposed := g.Transpose(x)
	var runs []*Node // of neighbouring columns
	for from, to := 0, 1; from < len(indices); to++ {
		if to == len(indices) || indices[to] != indices[to-1]+1 {
			runs, from = append(runs, g.Rows(transposed, indices[from], indices[to-1]+1)), to
		}
	}
	return g.Transpose(g.Concat(runs...))
}

// slice has sizes (offset, count). Its adjoint, pad, has sizes (offset, count,
// total).
func (g *Graph) slice(x *Node, offset int, shape []int) *Node {
	whole, count := g.shape(x), size(shape)
	o := sliceOp(offset, shape)
	o.adjoint = func(_ int, _, upstream *Node) *Node {
		if count == size(whole) {
			return g.Reshape(upstream, whole...)
		}
		return g.apply(&op{
			name: "pad", shape: whole, sizes: []int{offset, count, size(whole)},
			kernel: func(out []float64, in [][]float64) {
				clear(out)
				copy(out[offset:], in[0])
			},
		}, upstream)
	}
	return g.apply(o, x)
}

// sliceOp copies from its first operand and ignores any others.
func sliceOp(offset int, shape []int) *op {
	return &op{
		name: "slice", shape: shape, sizes: []int{offset, size(shape)},
		kernel: func(out []float64, in [][]float64) { copy(out, in[0][offset:]) },
	}
}

// Concat stacks the rows of matrices, or joins vectors end to end.
func (g *Graph) Concat(parts ...*Node) *Node {
	if len(parts) == 0 {
		return g.Failf("Concat: no operands")
	}
	if len(parts) == 1 {
		return parts[0]
	}
	parts = slices.Clone(parts)
	shape := slices.Clone(g.shape(parts[0]))
	offsets := make([]int, len(parts)+1) // the op's sizes
	for i, part := range parts {
		s := g.shape(part)
		if len(s) == 0 || len(s) != len(shape) || !slices.Equal(s[1:], shape[1:]) {
			return g.Failf("Concat: shapes %v and %v do not stack", g.shape(parts[0]), s)
		}
		if offsets[i+1] = offsets[i] + size(s); i > 0 {
			shape[0] += s[0]
		}
	}
	return g.apply(&op{
		name: "concat", shape: shape, sizes: offsets,
		kernel: func(out []float64, in [][]float64) {
			for i, part := range in {
				copy(out[offsets[i]:], part)
			}
		},
		adjoint: func(i int, _, upstream *Node) *Node { return g.slice(upstream, offsets[i], g.shape(parts[i])) },
	}, parts...)
}

// Transpose swaps rows and columns. A vector becomes a column.
func (g *Graph) Transpose(x *Node) *Node {
	f := g.known(x)
	if f.transposed != nil {
		return f.transposed
	}
	rows, columns := asMatrix(f.shape)
	if rows == 1 || columns == 1 {
		f.transposed = g.Reshape(x, columns, rows)
		return f.transposed
	}
	f.transposed = g.apply(&op{
		name: "transpose", shape: []int{columns, rows}, sizes: []int{rows, columns},
		kernel:  func(out []float64, in [][]float64) { simd.Transpose(out, in[0], rows, columns) },
		adjoint: func(_ int, _, upstream *Node) *Node { return g.Transpose(upstream) },
	}, x)
	if f.transposed != nil {
		g.known(f.transposed).transposed = x
	}
	return f.transposed
}
