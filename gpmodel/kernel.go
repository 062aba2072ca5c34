package gpmodel

import "github.com/kgopt/kgopt/graph"

// Kernel is a correlation function. The model supplies the length scales and
// the signal variance, and the graph supplies all gradients.
type Kernel interface {
	// Correlation returns the matrix of correlations between the rows of a and
	// the rows of b, which are points in units of the length scales. It must be
	// positive definite, and 1 between a point and itself.
	Correlation(g *graph.Graph, a, b *graph.Node) *graph.Node
}

// RBF is the squared exponential kernel, exp(-r²/2).
type RBF struct{}

// Correlation implements [Kernel].
func (RBF) Correlation(g *graph.Graph, a, b *graph.Node) *graph.Node { return g.RBF(a, b) }

// Matern52 is the Matérn kernel (1 + √5·r + 5r²/3)·exp(-√5·r), whose functions
// have two derivatives.
type Matern52 struct{}

// Correlation implements [Kernel].
func (Matern52) Correlation(g *graph.Graph, a, b *graph.Node) *graph.Node { return g.Matern52(a, b) }
