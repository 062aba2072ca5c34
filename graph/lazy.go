package graph

import (
	"gonum.org/v1/gonum/graph/simple"
	"gorgonia.org/gorgonia"

	"github.com/kgopt/kgopt/internal/private"
)

// Entering a node in gorgonia's ExprGraph costs a microsecond or two, and a
// suggestion makes hundreds of nodes. A lazy graph puts that off until gorgonia
// has to see them: for a stock op, for the tape machine or for a drawing. Until
// then its gradient comes from a template.
//
// New makes no such graph, since its caller may pass the nodes to gorgonia unseen.

func newLazy() *Graph {
	g := New()
	g.lazy = true
	return g
}

func init() { private.NewLazyGraph = func() any { return newLazy() } }

func (g *Graph) addLazily(f *facts) {
	if f.node = new(Node); g.differentiated == nil {
		g.describe(f.node, f)
	} else if f.op != nil { // no caller sees the nodes of an adjoint
		gorgonia.WithOp(f.op)(f.node)
	}
}

// enterNodes makes a lazy graph an ordinary one.
func (g *Graph) enterNodes() {
	if !g.lazy {
		return
	}
	g.lazy = false
	for _, f := range g.all {
		g.describe(f.node, f)
		g.expr.AddNode(f.node)
		for _, operand := range f.operands {
			g.expr.SetEdge(simple.Edge{F: f.node, T: operand})
		}
	}
}
