package graph

import (
	"errors"
	"slices"

	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/plan"
)

// Compile returns a program that computes the outputs, and the gradient of the
// sum of the first output's elements with respect to the variables. A graph
// may be compiled several times, but only ever differentiates one output.
func (g *Graph) Compile(device Device, outputs ...*Node) (program *Program, err error) {
	defer guard.Recover("graph", &err)
	if device == nil {
		device = CPU()
	}
	if len(outputs) == 0 {
		return nil, errors.New("graph: Compile needs an output")
	}
	for _, output := range outputs {
		g.known(output)
	}
	if g.foreign || device == TapeMachine() {
		g.enterNodes()
	}
	if g.err == nil && len(g.variables) > 0 {
		g.differentiate(outputs[0])
	}
	p, err := g.lower(outputs, g.gradients)
	if err != nil {
		return nil, err
	}
	loaded, err := device.load(g, outputs, p)
	if err != nil {
		return nil, err
	}
	return &Program{loaded: loaded, inputs: p.Size(p.Inputs), outputs: p.Size(p.Outputs), variables: p.Size(p.Gradients)}, nil
}

// Value computes a node that depends on constants alone.
func (g *Graph) Value(n *Node) (data []float64, err error) {
	defer guard.Recover("graph", &err)
	if g.known(n).varies {
		return nil, errors.New("graph: Value needs a node that depends on no variable or input")
	}
	p, err := g.lower([]*Node{n}, nil)
	if err != nil {
		return nil, err
	}
	return slices.Clone(p.Values[p.Outputs[0]].Data), nil
}

// lowering flattens a graph. It walks from the results, which drops the nodes
// that nothing needs and is cheaper than gorgonia.Sort.
type lowering struct {
	graph  *Graph
	plan   plan.Plan
	values []int // by the index of a node: one more than that of its value
	steps  []plan.Step
	spare  []int // for the steps' operands
}

func (g *Graph) lower(outputs, gradients []*Node) (*plan.Plan, error) {
	if g.err != nil {
		return nil, g.err
	}
	nodes := len(g.all) + len(g.expr.AllNodes()) // some of gorgonia's may have no facts yet
	l := &lowering{graph: g, values: make([]int, nodes), steps: stepBin.borrow(g.varyingNodes())}
	p := &l.plan
	p.Values = valueBin.borrow(len(g.all))
	for i, n := range slices.Concat(g.variables, g.inputs) {
		p.Inputs = append(p.Inputs, l.define(g.known(n), plan.Value{Size: size(g.shape(n)), Inputs: plan.InputBit(i)}))
	}
	for _, n := range outputs {
		p.Outputs = append(p.Outputs, l.value(n))
	}
	forward := len(l.steps)
	for _, n := range gradients {
		p.Gradients = append(p.Gradients, l.value(n))
	}
	p.Forward, p.Backward = l.steps[:forward], l.steps[forward:]
	return p, g.err
}

func (g *Graph) varyingNodes() (count int) {
	for _, f := range g.all {
		count += asInt(f.varies)
	}
	return count
}

func (l *lowering) define(f *facts, v plan.Value) int {
	l.plan.Values = append(l.plan.Values, v)
	l.values[f.index] = len(l.plan.Values)
	return len(l.plan.Values) - 1
}

// value returns the index of n's value, adding the steps that compute it.
func (l *lowering) value(n *Node) int {
	f := l.graph.known(n)
	if l.values[f.index] > 0 {
		return l.values[f.index] - 1
	}
	v := plan.Value{Size: size(f.shape), Data: f.data}
	if v.Data != nil || l.graph.err != nil {
		return l.define(f, v)
	}
	var step plan.Step
	if o := f.op; o != nil {
		step = plan.Step{Op: o.name, Sizes: o.sizes, Params: o.params, Expression: o.expression, Code: o}
	} else {
		step = l.graph.stockStep(f)
	}
	if len(l.spare) < len(f.operands) {
		l.spare = make([]int, max(len(f.operands), usualNodes))
	}
	step.In, l.spare = l.spare[:len(f.operands):len(f.operands)], l.spare[len(f.operands):]
	for i, operand := range f.operands {
		step.In[i] = l.value(operand)
		v.Inputs |= l.plan.Values[step.In[i]].Inputs
	}
	if v.Inputs == 0 && l.graph.err == nil {
		v.Data = l.fold(step, v.Size)
		return l.define(f, v)
	}
	step.Out = l.define(f, v)
	l.steps = append(l.steps, step)
	return step.Out
}

// fold runs a step whose operands are all constant.
func (l *lowering) fold(step plan.Step, size int) []float64 {
	in, out := make([][]float64, len(step.In)), make([]float64, size)
	for i, index := range step.In {
		in[i] = l.plan.Values[index].Data
	}
	step.Code.Kernel()(out, in)
	return out
}
