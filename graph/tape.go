package graph

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/kgopt/kgopt/internal/plan"
	"github.com/kgopt/kgopt/internal/simd"
)

// TapeMachine returns gorgonia's own interpreter, as a device. It is slow, and
// serves as the reference for the others. It runs the graph itself, so add no
// nodes to a graph while its program is in use.
func TapeMachine() Device { return tapeDevice{} }

type tapeDevice struct{}

func (tapeDevice) Batched() bool  { return true }
func (tapeDevice) Close() error   { return nil }
func (tapeDevice) String() string { return "tape machine" }

func (tapeDevice) load(g *Graph, outputs []*Node, _ *plan.Plan) (loaded, error) {
	return &tapeProgram{g, slices.Clone(outputs)}, nil
}

type tapeProgram struct {
	graph   *Graph
	outputs []*Node
}

func (*tapeProgram) close() error { return nil }

func (t *tapeProgram) newRunner(*simd.Loop) runner {
	return func(count int, inputs, outputs, gradients []float64) (err error) {
		gorgoniaGlobals.Lock()
		defer gorgoniaGlobals.Unlock()
		for range count {
			if inputs, err = t.run(inputs); err != nil {
				return fmt.Errorf("graph: tape machine: %w", err)
			}
			if outputs, err = t.read(t.outputs, outputs); err == nil && gradients != nil {
				gradients, err = t.read(t.graph.gradients, gradients)
			}
			if err != nil {
				return fmt.Errorf("graph: tape machine: %w", err)
			}
		}
		return nil
	}
}

// run evaluates the whole graph at the start of inputs and returns the rest.
// It binds copies, because stock ops overwrite their operands.
func (t *tapeProgram) run(inputs []float64) ([]float64, error) {
	g := t.graph
	g.expr.UnbindAllNonInputs()
	bound := map[*Node][]float64{}
	for _, n := range slices.Concat(g.variables, g.inputs) {
		count := size(g.shape(n))
		bound[n], inputs = inputs[:count], inputs[count:]
	}
	for _, n := range g.expr.Inputs() {
		f := g.known(n)
		data, ok := bound[n]
		if !ok {
			data = f.data
		}
		if err := gorgonia.Let(n, toValue(slices.Clone(data), f.shape)); err != nil {
			return nil, err
		}
	}
	machine := gorgonia.NewTapeMachine(g.expr, gorgonia.TraceExec())
	defer machine.Close()
	return inputs, machine.RunAll()
}

func (t *tapeProgram) read(nodes []*Node, out []float64) ([]float64, error) {
	for _, n := range nodes {
		data, err := fromValue(n.Value())
		if err != nil {
			return nil, err
		}
		out = out[copy(out, data):]
	}
	return out, nil
}
