package graph

import (
	"slices"

	"gorgonia.org/gorgonia"
)

// differentiate sets g.gradients, with zeros for the variables that output
// does not depend on, which Grad would refuse.
func (g *Graph) differentiate(output *Node) {
	if g.differentiated != nil {
		if g.differentiated != output {
			g.Failf("the graph was compiled before with another first output")
		}
		return
	}
	cost := g.Sum(output)
	g.differentiated = output
	path := g.pathTo(cost)
	used := slices.DeleteFunc(slices.Clone(g.variables), func(v *Node) bool { return path.place(g.known(v)) < 0 })
	var gradients gorgonia.Nodes
	var err error
	switch {
	case len(used) == 0:
	case g.lazy:
		gradients, err = g.gradientsFromTemplate(path, used)
	default:
		err = g.locked(func() (err error) { gradients, err = gorgonia.Grad(cost, used...); return err })
	}
	if err != nil {
		g.Failf("differentiating: %w", err)
		return
	}
	for _, v := range g.variables {
		if i := slices.Index(used, v); i >= 0 {
			g.gradients = append(g.gradients, g.Reshape(gradients[i], g.shape(v)...))
		} else {
			g.gradients = append(g.gradients, g.Constant(make([]float64, size(g.shape(v)))))
		}
	}
}

// gradientPath is the nodes through which a gradient flows, operands first.
type gradientPath struct {
	nodes  []*facts
	places []int // by the index of a node: one more than its place in nodes
}

// place returns -1 for a node that is not on the path.
func (p *gradientPath) place(f *facts) int { return p.places[f.index] - 1 }

func (g *Graph) pathTo(cost *Node) *gradientPath {
	p := &gradientPath{nodes: make([]*facts, 0, len(g.all)), places: make([]int, len(g.all))}
	var visit func(f *facts)
	visit = func(f *facts) {
		if !f.active || p.place(f) >= 0 {
			return
		}
		for i, operand := range f.operands {
			if f.passesGradientTo(i) {
				visit(g.known(operand))
			}
		}
		p.nodes = append(p.nodes, f)
		p.places[f.index] = len(p.nodes)
	}
	visit(g.known(cost))
	return p
}

func (f *facts) passesGradientTo(operand int) bool {
	if f.op != nil {
		return f.op.wants(operand)
	}
	op, ok := f.node.Op().(gorgonia.SDOp)
	if !ok {
		return false
	}
	wanted := op.DiffWRT(len(f.operands))
	return operand < len(wanted) && wanted[operand]
}
