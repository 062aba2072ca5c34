package gpmodel

import "github.com/kgopt/kgopt/graph"

// modifier is a part of a kernel that acts on all of its terms. Like a term, it owns its
// parameters and priors, and one formula serves the fit and the model.
type modifier struct {
	parameters variable
	// inputs, if not nil, moves the points before any term sees them.
	inputs func(g *graph.Graph, points, parameters *graph.Node) *graph.Node
	// factor, if not nil, is a correlation that multiplies the sum of the terms.
	factor func(g *graph.Graph, a, b, parameters *graph.Node) *graph.Node
}

type correlation func(a, b *graph.Node) *graph.Node

// around returns the correlation that the modifier makes of another.
func (m modifier) around(g *graph.Graph, parameters *graph.Node, inner correlation) correlation {
	return func(a, b *graph.Node) *graph.Node {
		if m.inputs != nil {
			a, b = both(a, b, func(points *graph.Node) *graph.Node { return m.inputs(g, points, parameters) })
		}
		if m.factor == nil {
			return inner(a, b)
		}
		return g.Mul(inner(a, b), m.factor(g, a, b, parameters))
	}
}

// logistic takes odds, as logarithms, to shares.
func logistic(g *graph.Graph, logOdds *graph.Node) *graph.Node {
	return g.Div(g.Scalar(1), g.Affine(g.Exp(g.Affine(logOdds, -1, 0)), 1, 1))
}
