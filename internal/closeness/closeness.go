// Package closeness is the worth of an outcome that should hit a target: minus
// its distance from it. A miss is the outcome's mean less the target.
package closeness

import "github.com/kgopt/kgopt/graph"

// Mean is minus the root mean square distance. So a point is preferred for being
// well known as much as for being predicted to hit.
func Mean(g *graph.Graph, miss, variance *graph.Node) *graph.Node {
	return g.Affine(g.Sqrt(g.Add(g.Mul(miss, miss), variance)), -1, 0)
}

// Spread is the factor on the outcome's standard deviation for a normal
// approximation around Mean. It rises from a half on the target to one far from
// it, which keeps the mean plus two standard deviations at or below zero.
func Spread(g *graph.Graph, miss, variance *graph.Node) *graph.Node {
	square := g.Mul(miss, miss)
	return g.Sqrt(g.Div(g.Add(square, variance), g.Add(square, g.Affine(variance, 4, 0))))
}
