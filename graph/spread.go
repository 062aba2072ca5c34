package graph

import (
	"github.com/kgopt/kgopt/internal/parallel"
	"github.com/kgopt/kgopt/internal/plan"
	"github.com/kgopt/kgopt/internal/simd"
)

// Spread has the CPU divide each large op among at most so many goroutines, or with 0 one
// for each core, until stop is called. It has no effect on the results, or on another device.
func (e *Evaluator) Spread(threads int) (stop func()) {
	team := parallel.NewTeam(threads)
	e.loop = team.Loop
	return func() {
		e.loop = nil
		team.Close()
	}
}

// spreadKernel is a kernel that works in parts. They are the same on any number of goroutines.
type spreadKernel func(loop simd.Loop, out []float64, in [][]float64)

// partSize is about the number of elements that are worth handing to another goroutine.
const partSize = 1 << 14

// spreadElements divides a large op whose operands have one element, or as many as its output.
func (o *op) spreadElements() {
	count, whole := size(o.shape), o.kernel
	if count < 2*partSize || whole == nil {
		return
	}
	o.spread = func(loop simd.Loop, out []float64, in [][]float64) {
		loop.Ranges(count, partSize, func(from, to int) {
			var part [2][]float64
			for i, operand := range in {
				if part[i] = operand; len(operand) > 1 {
					part[i] = operand[from:to]
				}
			}
			whole(out[from:to], part[:len(in)])
		})
	}
}

// rowsKernel computes some rows of an op's output.
type rowsKernel func(out []float64, in [][]float64, from, to int)

// spreadRows divides a large op that works through m rows of length n, each by itself.
func (o *op) spreadRows(m, n int, rows func() rowsKernel) *op {
	const strip = 12 // rows that the vector code takes together
	height := (partSize/n/strip + 1) * strip
	if m <= 2*height {
		return o
	}
	part := rows()
	o.kernel = func(out []float64, in [][]float64) {
		for from := 0; from < m; from += height {
			part(out, in, from, min(from+height, m))
		}
	}
	o.spread = func(loop simd.Loop, out []float64, in [][]float64) {
		loop.Ranges(m, height, func(from, to int) { part(out, in, from, to) })
	}
	return o
}

// kernelOn returns the step's kernel, which uses the loop whenever that is set.
func kernelOn(loop *simd.Loop, code plan.Code) plan.Kernel {
	o, ours := code.(*op)
	if !ours || o.spread == nil {
		return code.Kernel()
	}
	return func(out []float64, in [][]float64) {
		if *loop == nil {
			o.kernel(out, in)
		} else {
			o.spread(*loop, out, in)
		}
	}
}
