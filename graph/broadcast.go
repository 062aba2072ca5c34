package graph

import (
	"math"

	"github.com/kgopt/kgopt/internal/plan"
	"github.com/kgopt/kgopt/internal/simd"
)

// operator is the CPU code of Add, Sub, Mul or Div, for each way in which the
// operands' shapes can relate. All give the same bits. Most steps of an acquisition
// are this small, and expanding an operand would cost more than the arithmetic.
type operator struct {
	scalars, alike          plan.Kernel
	scalarLeft, scalarRight plan.Kernel // may be nil
}

// noShift is the zero that changes no number when added, not even -0.
var noShift = math.Copysign(0, -1)

var (
	addition = &operator{
		scalars:     func(out []float64, in [][]float64) { out[0] = in[0][0] + in[1][0] },
		alike:       func(out []float64, in [][]float64) { simd.Add(out, in[0], in[1]) },
		scalarLeft:  func(out []float64, in [][]float64) { simd.Affine(out, in[1], 1, in[0][0]) },
		scalarRight: func(out []float64, in [][]float64) { simd.Affine(out, in[0], 1, in[1][0]) },
	}
	subtraction = &operator{
		scalars:     func(out []float64, in [][]float64) { out[0] = in[0][0] - in[1][0] },
		alike:       func(out []float64, in [][]float64) { simd.Sub(out, in[0], in[1]) },
		scalarLeft:  func(out []float64, in [][]float64) { simd.Affine(out, in[1], -1, in[0][0]) },
		scalarRight: func(out []float64, in [][]float64) { simd.Affine(out, in[0], 1, -in[1][0]) },
	}
	multiplication = &operator{
		scalars:     func(out []float64, in [][]float64) { out[0] = in[0][0] * in[1][0] },
		alike:       func(out []float64, in [][]float64) { simd.Mul(out, in[0], in[1]) },
		scalarLeft:  func(out []float64, in [][]float64) { simd.Affine(out, in[1], in[0][0], noShift) },
		scalarRight: func(out []float64, in [][]float64) { simd.Affine(out, in[0], in[1][0], noShift) },
	}
	division = &operator{
		scalars: func(out []float64, in [][]float64) { out[0] = in[0][0] / in[1][0] },
		alike:   func(out []float64, in [][]float64) { simd.Div(out, in[0], in[1]) },
	}
)

func (how *operator) setKernel(o *op, a, b *facts) {
	switch count, left, right := size(o.shape), size(a.shape), size(b.shape); {
	case count == 1:
		o.kernel = how.scalars
	case left == count && right == count:
		o.kernel = how.alike
	case left == 1:
		o.kernel = how.scalarLeft
	case right == 1:
		o.kernel = how.scalarRight
	}
	if o.kernel != nil {
		return
	}
	o.newKernel = func() plan.Kernel {
		x, y, expanded := newRepeater(a, o.shape), newRepeater(b, o.shape), make([][]float64, 2)
		return func(out []float64, in [][]float64) {
			expanded[0], expanded[1] = x.expand(in[0]), y.expand(in[1])
			how.alike(out, expanded)
		}
	}
}

// repeater expands an operand to the result's shape. The nil repeater passes the
// operand through.
type repeater struct {
	fromRows, fromColumns, columns int
	expanded                       []float64
	varies, filled                 bool
}

func newRepeater(operand *facts, shape []int) *repeater {
	if size(operand.shape) == size(shape) {
		return nil
	}
	r := &repeater{expanded: make([]float64, size(shape)), varies: operand.varies}
	r.fromRows, r.fromColumns = asMatrix(operand.shape)
	_, r.columns = asMatrix(shape)
	return r
}

func (r *repeater) expand(x []float64) []float64 {
	if r == nil {
		return x
	}
	if r.varies || !r.filled {
		repeat(r.expanded, x, r.fromRows, r.fromColumns, r.columns)
		r.filled = true
	}
	return r.expanded
}
