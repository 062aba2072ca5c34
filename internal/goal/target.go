package goal

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/design"
	"github.com/kgopt/kgopt/internal/engine/incumbent"
)

// Target wants the model's outcome close to a value.
type Target struct {
	anywhere
	Model *gpmodel.Model
	Value float64
}

func (t Target) Traits() incumbent.Traits {
	var worths []float64
	for _, y := range t.Model.Data().Y {
		worths = append(worths, -math.Abs(y-t.Value))
	}
	return traitsOf(t.Model, worths)
}

func (t Target) Suppose(ctx context.Context, points [][]float64) (_ incumbent.Goal, err error) {
	t.Model, err = t.Model.WithPending(ctx, points)
	return t, err
}

func (t Target) In(g *graph.Graph) *incumbent.Posteriors {
	p := t.Model.Posterior(g)
	objective := incumbent.Objective{Outcome: p, Worth: p.Through(t.closeness), Transform: t.closeness}
	return &incumbent.Posteriors{Objectives: []incumbent.Objective{objective}}
}

// closeness is minus the root mean square distance from the target. So a point is
// preferred for being well known as much as for being predicted to hit. The stretch rises
// from a half on the target to one far from it, which keeps the closeness plus two standard
// deviations at or below zero.
func (t Target) closeness(g *graph.Graph, mean, variance *graph.Node) (closeness, stretch *graph.Node) {
	miss := g.Affine(mean, 1, -t.Value)
	square := g.Mul(miss, miss)
	variance = g.AtLeast(variance, 1e-14*t.Model.Hyperparameters().SignalVariance)
	total := g.Add(square, variance)
	return g.Affine(g.Sqrt(total), -1, 0), g.Sqrt(g.Div(total, g.Add(square, g.Affine(variance, 4, 0))))
}

func (t Target) Locate(s *incumbent.State, rng *rand.Rand) (incumbent.LogGain, error) {
	return t.logGain, s.FindPeak(rng)
}

func (t Target) after(g *graph.Graph, o incumbent.Objective, points, x, z, weights *graph.Node, origin float64) *graph.Node {
	next := t.next(g, o.Outcome.Mean(points), o.Outcome.Variance(points), o.Outcome.SigmaTilde(points, x), z)
	return g.Mul(g.Affine(next, 1, -origin), weights)
}

// next returns the closeness after an observation, with a row for each surprise in the column z.
func (t Target) next(g *graph.Graph, mean, variance, slope, z *graph.Node) *graph.Node {
	closeness, _ := t.closeness(g, g.Add(mean, g.Mul(z, slope)), g.Sub(variance, g.Mul(slope, slope)))
	return closeness
}

// leastGain keeps the logarithm of a sampled gain finite.
const leastGain = 1e-150

// logGain averages over quantiles of the outcome: closeness is not linear in it, so no envelope is exact.
func (t Target) logGain(e incumbent.Evaluation) *graph.Node {
	count := 32
	if len(e.State.Fantasies) > 1 {
		count = len(e.State.Fantasies)
	}
	sets := e.Lines()
	mean, slope, feasibility := lines(e, sets)
	quantiles := e.Constant(design.Normals(count, 0.5), count, 1)
	next := t.next(e.Graph, mean, overSets(e, sets, e.Lead().Outcome.Variance), slope, quantiles)
	if feasibility != nil {
		next = e.Mul(e.Affine(next, 1, -e.State.Penalty), feasibility)
	}
	kept := e.Mean(e.Columns(next, 0))
	if !e.OverFirst {
		kept = e.Affine(e.RowMaxima(e.ColumnSums(next)), 1/float64(count), 0)
	}
	return e.Log(e.AtLeast(e.Sub(e.Mean(e.RowMaxima(next)), kept), leastGain))
}
