package graph

import (
	"gonum.org/v1/gonum/graph/simple"
	"gorgonia.org/gorgonia"
)

// NewLazy returns an empty graph that is quicker to build, for use once. Entering a
// node in gorgonia's ExprGraph costs a microsecond or two, and a lazy graph puts that
// off until gorgonia has to see it: in [Graph.Stock], on [TapeMachine] or for a drawing.
// So its nodes must not be handed to gorgonia in any other way.
func NewLazy() *Graph {
	g := New()
	g.lazy = true
	return g
}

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
