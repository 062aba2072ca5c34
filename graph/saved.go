package graph

import "github.com/kgopt/kgopt/internal/simd"

// withSavedPartials adds an op whose partial derivatives fall out of its
// forward pass. parts computes one vector: a value for each of rows rows, then
// for each operand the partial derivatives of those values, a row for each.
// widths gives the length of such a row for each operand. If parts comes with
// a shape, that much scratch space follows.
func (g *Graph) withSavedPartials(parts *op, shape []int, widths []int, operands ...*Node) *Node {
	rows := size(shape)
	offsets := []int{rows}
	for i, width := range widths {
		offsets = append(offsets, offsets[i]+rows*width)
	}
	total := offsets[len(widths)]
	if parts.shape != nil {
		total += size(parts.shape)
	}
	parts.shape, parts.held = []int{total}, len(operands)
	saved := g.apply(parts, operands...)

	value := sliceOp(0, shape)
	value.held = 1
	value.adjoint = func(i int, _, upstream *Node) *Node {
		offset, width, wanted := offsets[i-1], widths[i-1], g.shape(operands[i-1])
		scaledShape := wanted
		if size(wanted) != rows*width {
			scaledShape = []int{rows, width}
		}
		scaled := &op{
			name: "scale_saved", shape: scaledShape, sizes: []int{offset, rows, width},
			kernel: func(out []float64, in [][]float64) {
				for r, scale := range in[1] {
					simd.Affine(out[r*width:][:width], in[0][offset+r*width:][:width], scale, 0)
				}
			},
		}
		if rows == 1 && width >= 2*partSize {
			scaled.spread = func(loop simd.Loop, out []float64, in [][]float64) {
				loop.Ranges(width, partSize, func(from, to int) {
					simd.Affine(out[from:to], in[0][offset+from:offset+to], in[1][0], 0)
				})
			}
		}
		return g.sumTo(g.apply(scaled, saved, upstream), wanted)
	}
	return g.apply(value, append([]*Node{saved}, operands...)...)
}
