package graph

import (
	"encoding/binary"
	"fmt"
	"sync"

	"github.com/kgopt/kgopt/internal/plan"
	"github.com/kgopt/kgopt/internal/subset"
)

// What gorgonia.Grad decides, which adjoints to chain and which to add, depends
// only on how a graph is wired. The wiring is the same at every step of a study,
// while the data and the shapes are not. So Grad runs once, on a skeleton with
// that wiring. Its compiled backward pass is the template, and each later graph
// binds its own ops' adjoints to the template's steps.

// adjointStep is the op of a template's steps that are no sums. Its sizes are a
// place on the gradient's path and an operand there. Its first input is the
// gradient of that node.
const adjointStep = "adjoint"

// mostTemplates bounds the memory of a process that builds ever new graphs.
const mostTemplates = 256

var templates = struct {
	sync.Mutex
	byWiring map[string]*plan.Plan
}{byWiring: map[string]*plan.Plan{}}

func (g *Graph) gradientsFromTemplate(path *gradientPath, variables []*Node) ([]*Node, error) {
	template, err := g.template(path, variables)
	if err != nil {
		return nil, err
	}
	bound := make([]*Node, len(template.Values))
	for i, v := range template.Values {
		if v.Data != nil { // the cost's gradient with respect to itself
			bound[i] = g.Scalar(v.Data[0])
		}
	}
	for _, step := range template.Backward {
		if step.Op != adjointStep {
			bound[step.Out] = g.Add(bound[step.In[0]], bound[step.In[1]])
			continue
		}
		f, operand := path.nodes[step.Sizes[0]], step.Sizes[1]
		if f.op.adjoint == nil {
			return nil, fmt.Errorf("%s has no derivative", f.op.name)
		}
		bound[step.Out] = g.Reshape(f.op.adjoint(operand, f.node, bound[step.In[0]]), g.shape(f.operands[operand])...)
	}
	return subset.Pick(bound, template.Gradients), g.err
}

func (g *Graph) template(path *gradientPath, variables []*Node) (*plan.Plan, error) {
	wiring := g.wiring(path, variables)
	templates.Lock()
	defer templates.Unlock()
	if template := templates.byWiring[string(wiring)]; template != nil {
		return template, nil
	}
	template, err := g.differentiateSkeleton(path, variables)
	if err != nil {
		return nil, err
	}
	if len(templates.byWiring) == mostTemplates {
		clear(templates.byWiring)
	}
	templates.byWiring[string(wiring)] = template
	return template, nil
}

// wiring encodes all that differentiateSkeleton reads.
func (g *Graph) wiring(path *gradientPath, variables []*Node) []byte {
	code := binary.AppendUvarint(make([]byte, 0, 4*len(path.nodes)), uint64(len(variables)))
	for _, v := range variables {
		code = binary.AppendUvarint(code, uint64(path.place(g.known(v))))
	}
	for _, f := range path.nodes {
		code = binary.AppendUvarint(code, uint64(len(f.operands)))
		for i, operand := range f.operands {
			place := -1
			if f.op.wants(i) {
				place = path.place(g.known(operand))
			}
			code = binary.AppendVarint(code, int64(place))
		}
	}
	return code
}

// differentiateSkeleton has a scalar stand for each node on the path.
func (g *Graph) differentiateSkeleton(path *gradientPath, variables []*Node) (*plan.Plan, error) {
	skeleton, scalars := New(), make([]*Node, len(path.nodes))
	for _, v := range variables {
		scalars[path.place(g.known(v))] = skeleton.Variable("variable")
	}
	for place, f := range path.nodes {
		var operands []*Node
		var numbers []int // of those among f's own
		for i, operand := range f.operands {
			if f.op.wants(i) {
				operands, numbers = append(operands, scalars[path.place(g.known(operand))]), append(numbers, i)
			}
		}
		if operands != nil {
			scalars[place] = skeleton.apply(&op{name: "node", adjoint: func(i int, output, upstream *Node) *Node {
				// With the output as an operand it varies, and is not folded away.
				return skeleton.apply(&op{name: adjointStep, sizes: []int{place, numbers[i]}}, upstream, output)
			}}, operands...)
		}
	}
	cost := scalars[len(scalars)-1]
	skeleton.differentiate(cost)
	return skeleton.lower([]*Node{cost}, skeleton.gradients)
}
