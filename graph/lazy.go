package graph

import (
	"gonum.org/v1/gonum/graph/simple"

	"github.com/kgopt/kgopt/internal/plan"
)

// Entering a node in gorgonia's ExprGraph costs a microsecond or two, and a
// suggestion makes hundreds of nodes. A lazy graph puts that off until gorgonia
// has to see them: for a stock op, for the tape machine or for a drawing. Until
// then its gradient comes from a template.
//
// New makes no such graph, since its caller may pass the nodes to gorgonia unseen.

func newLazy() *Graph {
	g := New()
	g.lazy, g.unentered = true, make([]*facts, 0, usualNodes)
	return g
}

func init() { plan.NewLazyGraph = func() any { return newLazy() } }

func (g *Graph) addLazily(f *facts) {
	f.node, g.unentered = new(Node), append(g.unentered, f)
	if g.differentiated == nil { // no caller sees the nodes of an adjoint
		g.describe(f.node, f)
	}
}

// enterNodes makes a lazy graph an ordinary one.
func (g *Graph) enterNodes() {
	unentered := g.unentered
	g.lazy, g.unentered = false, nil
	for _, f := range unentered {
		g.describe(f.node, f)
		g.expr.AddNode(f.node)
		for _, operand := range f.operands {
			g.expr.SetEdge(simple.Edge{F: f.node, T: operand})
		}
	}
}
