package graph

import (
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/simd"
)

// Program is a compiled graph. It is safe for concurrent use.
//
// One evaluation takes a flat slice that holds the variables and then the
// inputs, each in the order of their creation.
type Program struct {
	loaded                     loaded
	inputs, outputs, variables int
	closed                     atomic.Bool
}

// Sizes returns how many numbers one evaluation takes, how many it returns as
// outputs, and how many as the gradient.
func (p *Program) Sizes() (inputs, outputs, gradient int) { return p.inputs, p.outputs, p.variables }

// Close frees what the program and its evaluators hold on their device. No
// evaluation may be running. On the CPU it is optional, and saves garbage.
func (p *Program) Close() error {
	p.closed.Store(true)
	return p.loaded.close()
}

// NewEvaluator returns an evaluator with buffers of its own.
func (p *Program) NewEvaluator() *Evaluator {
	e := &Evaluator{program: p}
	e.run = p.loaded.newRunner(&e.loop)
	return e
}

// Evaluator runs a program. Each goroutine needs its own.
type Evaluator struct {
	program *Program
	run     runner
	loop    simd.Loop // nil unless the work is spread
}

// Evaluate runs the program once for each set of inputs, laid end to end in
// inputs, and lays the results end to end in outputs and gradients. A nil
// gradients skips the backward pass.
//
// On the CPU it allocates nothing, and skips the steps whose inputs are those
// of the evaluation before. On a GPU all sets go in one launch.
func (e *Evaluator) Evaluate(inputs, outputs, gradients []float64) (err error) {
	defer guard.Recover("graph", &err)
	p := e.program
	if p.closed.Load() {
		return errors.New("graph: the program is closed")
	}
	count := len(outputs) / p.outputs
	if len(outputs) != count*p.outputs || len(inputs) != count*p.inputs || gradients != nil && len(gradients) != count*p.variables {
		return fmt.Errorf("graph: %d inputs, %d outputs and %d gradient values are not one multiple of the program's %d, %d and %d",
			len(inputs), len(outputs), len(gradients), p.inputs, p.outputs, p.variables)
	}
	return e.run(count, inputs, outputs, gradients)
}
