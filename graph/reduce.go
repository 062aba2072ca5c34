package graph

import (
	"math"
	"slices"

	"github.com/kgopt/kgopt/internal/simd"
)

// Sum returns the sum of all elements, as a scalar.
func (g *Graph) Sum(x *Node) *Node { return g.sumTo(x, nil) }

// Mean returns the mean of all elements, as a scalar.
func (g *Graph) Mean(x *Node) *Node { return g.Affine(g.Sum(x), 1/float64(size(g.shape(x))), 0) }

// RowSums returns the sum of each row, as a vector.
func (g *Graph) RowSums(x *Node) *Node {
	rows, _ := g.Dims(x)
	if rows == 1 {
		return g.sumTo(x, []int{1})
	}
	return g.Reshape(g.sumTo(x, []int{rows, 1}), rows)
}

// SquaredNorms returns the sum of the squares in each row, as a vector.
func (g *Graph) SquaredNorms(x *Node) *Node {
	rows, columns := g.Dims(x)
	sizes := []int{rows, columns}
	return g.apply(&op{
		name: "squared_norms", shape: []int{rows}, sizes: sizes,
		kernel: func(out []float64, in [][]float64) {
			for r := range out {
				row := in[0][r*columns:][:columns]
				out[r] = simd.Dot(row, row)
			}
		},
		adjoint: func(_ int, _, upstream *Node) *Node {
			return g.apply(&op{
				name: "squared_norms_adjoint", shape: g.shape(x), sizes: sizes,
				kernel: func(out []float64, in [][]float64) {
					for r, scale := range in[1] {
						simd.Affine(out[r*columns:][:columns], in[0][r*columns:][:columns], 2*scale, 0)
					}
				},
			}, x, upstream)
		},
	}, x)
}

// ColumnSums returns the sum of each column, as a vector.
func (g *Graph) ColumnSums(x *Node) *Node {
	_, columns := g.Dims(x)
	return g.sumTo(x, []int{columns})
}

// RowMaxima returns the largest element of each row, as a vector. Of equal
// elements, the first takes the whole gradient.
func (g *Graph) RowMaxima(x *Node) *Node {
	rows, columns := g.Dims(x)
	sizes := []int{rows, columns}
	return g.apply(&op{
		name: "row_maxima", shape: []int{rows}, sizes: sizes,
		kernel: func(out []float64, in [][]float64) {
			for r := range out {
				out[r] = largest(in[0][r*columns:][:columns])
			}
		},
		adjoint: func(_ int, maxima, upstream *Node) *Node {
			return g.apply(&op{
				name: "row_maxima_adjoint", shape: g.shape(x), sizes: sizes,
				kernel: func(out []float64, in [][]float64) {
					clear(out)
					for r := range rows {
						// The maximum is missing only if it is NaN.
						first := max(slices.Index(in[0][r*columns:][:columns], in[1][r]), 0)
						out[r*columns+first] = in[2][r]
					}
				},
			}, x, maxima, upstream)
		},
	}, x)
}

// largest is slices.Max, less the care for the sign of zero that makes each of its steps wait for the last.
func largest(values []float64) float64 {
	top := values[0]
	for _, v := range values[1:] {
		if !(v <= top) && !math.IsNaN(top) {
			top = v
		}
	}
	return top
}

// LogMeanExp returns the logarithm of the mean of eˣ over all elements, as a
// scalar. It averages quantities held as logarithms without underflow.
func (g *Graph) LogMeanExp(x *Node) *Node {
	count := size(g.shape(x))
	if count == 1 {
		return g.Reshape(x)
	}
	return g.apply(&op{
		name: "log_mean_exp", sizes: []int{count},
		kernel: func(out []float64, in [][]float64) {
			top, total := slices.Max(in[0]), 0.0
			out[0] = top
			if !math.IsInf(top, 0) {
				for _, v := range in[0] {
					total += math.Exp(v - top)
				}
				out[0] += math.Log(total / float64(count))
			}
		},
		adjoint: func(_ int, y, upstream *Node) *Node {
			return g.Mul(g.Exp(g.Sub(x, y)), g.Affine(upstream, 1/float64(count), 0))
		},
	}, x)
}

// sumTo sums x over the axes on which shape has size one. Its sizes, like
// those of repeatTo, are the rows and columns of the larger value and then of
// the smaller.
func (g *Graph) sumTo(x *Node, shape []int) *Node {
	from := g.shape(x)
	if size(from) == size(shape) {
		return g.Reshape(x, shape...)
	}
	rows, columns := asMatrix(from)
	toRows, toColumns := asMatrix(shape)
	return g.apply(&op{
		name: "sum_to", shape: shape, sizes: []int{rows, columns, toRows, toColumns},
		kernel: func(out []float64, in [][]float64) {
			if toColumns == 1 {
				width := len(in[0]) / toRows
				for r := range out {
					out[r] = simd.Sum(in[0][r*width:][:width])
				}
				return
			}
			copy(out, in[0])
			for r := 1; r < rows; r++ {
				simd.Add(out, out, in[0][r*columns:][:columns])
			}
		},
		adjoint: func(_ int, _, upstream *Node) *Node { return g.repeatTo(upstream, from) },
	}, x)
}

func (g *Graph) repeatTo(x *Node, shape []int) *Node {
	rows, columns := asMatrix(shape)
	fromRows, fromColumns := g.Dims(x)
	return g.apply(&op{
		name: "repeat_to", shape: shape, sizes: []int{rows, columns, fromRows, fromColumns},
		kernel: func(out []float64, in [][]float64) { repeat(out, in[0], fromRows, fromColumns, columns) },
	}, x)
}

// repeat fills out, whose rows have the given number of columns, with x.
func repeat(out, x []float64, fromRows, fromColumns, columns int) {
	if fromRows == 1 {
		for filled := copy(out, x); filled < len(out); filled *= 2 {
			copy(out[filled:], out[:filled])
		}
		return
	}
	for r, v := range x[:fromRows*fromColumns] {
		row := out[r*columns:][:columns]
		for c := range row {
			row[c] = v
		}
	}
}
