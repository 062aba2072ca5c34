package workers

import (
	"cmp"
	"context"

	"github.com/kgopt/kgopt/graph"
)

// Program has an evaluator and scratch space for each member of the team.
type Program struct {
	ctx      context.Context
	compiled *graph.Program
	batched  bool
	lanes    []*lane

	// The sizes of one set of inputs, of its outputs and of its gradient.
	Inputs, Outputs, Variables int
}

type lane struct {
	evaluator        *graph.Evaluator
	values, gradient []float64
	scratch          [2][]float64
}

// Compile returns a program that lasts until the next release.
func (w *Pool) Compile(g *graph.Graph, outputs ...*graph.Node) (*Program, error) {
	compiled, err := g.Compile(w.device, outputs...)
	if err != nil {
		return nil, err
	}
	p := &Program{ctx: w.Ctx, compiled: compiled, batched: w.device.Batched(), lanes: make([]*lane, w.team.Size())}
	p.Inputs, p.Outputs, p.Variables = compiled.Sizes()
	w.mu.Lock()
	defer w.mu.Unlock()
	w.programs = append(w.programs, p)
	return p, nil
}

func (p *Program) lane(member int) *lane {
	if p.lanes[member] == nil {
		p.lanes[member] = &lane{evaluator: p.compiled.NewEvaluator()}
	}
	return p.lanes[member]
}

// Run evaluates sets of inputs laid end to end. The results last until the
// member runs the program again.
func (p *Program) Run(member int, inputs []float64, withGradient bool) (values, gradient []float64, err error) {
	l, count := p.lane(member), len(inputs)/p.Inputs
	values = Resize(&l.values, count*p.Outputs)
	if withGradient {
		gradient = Resize(&l.gradient, count*p.Variables)
	}
	if p.batched {
		return values, gradient, cmp.Or(p.ctx.Err(), l.evaluator.Evaluate(inputs, values, gradient))
	}
	// One set can take milliseconds, so look at the context before each.
	for i := 0; i < count && err == nil; i++ {
		var slope []float64
		if withGradient {
			slope = gradient[i*p.Variables:][:p.Variables]
		}
		if err = p.ctx.Err(); err == nil {
			err = l.evaluator.Evaluate(inputs[i*p.Inputs:][:p.Inputs], values[i*p.Outputs:][:p.Outputs], slope)
		}
	}
	return values, gradient, err
}

// Scratch returns one of the member's two buffers, with arbitrary contents.
func (p *Program) Scratch(member, which, size int) []float64 {
	return Resize(&p.lane(member).scratch[which], size)
}

// Resize returns the buffer with the given length, and arbitrary contents.
func Resize(buffer *[]float64, size int) []float64 {
	if cap(*buffer) < size {
		// Whole cache lines, so that members share none.
		*buffer = make([]float64, size, (size+7)/8*8)
	}
	return (*buffer)[:size]
}
