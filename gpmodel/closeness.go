package gpmodel

import (
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/closeness"
	"github.com/kgopt/kgopt/internal/private"
)

func init() {
	private.Closeness = func(p any, target float64) any { return p.(*Posterior).closeness(target) }
}

// closeness returns a normal approximation to the posterior of -|f - target|.
// Its mean is minus the root mean square distance from the target. Its standard
// deviation is that of f far from the target, and half of that on it.
func (p *Posterior) closeness(target float64) *Posterior {
	return &Posterior{g: p.g, model: p.model, aim: &aim{outcome: p, target: target}}
}

// aim makes a Posterior describe closeness.
type aim struct {
	outcome *Posterior
	target  float64
}

func (a *aim) moments(points *graph.Node) (g *graph.Graph, miss, variance *graph.Node) {
	return a.outcome.g, a.outcome.g.Affine(a.outcome.Mean(points), 1, -a.target), a.outcome.Variance(points)
}

func (a *aim) mean(points *graph.Node) *graph.Node { return closeness.Mean(a.moments(points)) }

// spread scales columns of the outcome's deviations, one for each point, to those of closeness.
func (a *aim) spread(deviations, points *graph.Node) *graph.Node {
	return a.outcome.g.Mul(deviations, closeness.Spread(a.moments(points)))
}
