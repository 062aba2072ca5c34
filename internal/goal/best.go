// Package goal says what makes a final choice good: the [Best] value, one on a
// [Target], or a [Front] of several of those. [Constrained] wraps any of them. Each is
// an incumbent.Goal, which is all that the engine sees.
package goal

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/engine/incumbent"
	"github.com/kgopt/kgopt/internal/engine/scaled"
	"github.com/kgopt/kgopt/internal/space"
)

// ErrOneObjective is the fault of an acquisition that was given a front, and cannot score one.
var ErrOneObjective = errors.New("scores one objective, and the problem has several: use One-Shot Hybrid, Hybrid or Discrete KG")

// Single is a goal for one outcome, which can also be part of a [Front].
type Single interface {
	incumbent.Goal
	// after returns weights·(worth - origin) at the points after observing at x, with a
	// row for each surprise in the column z.
	after(g *graph.Graph, o incumbent.Objective, points, x, z, weights *graph.Node, origin float64) *graph.Node
}

// Best wants the model's outcome high.
type Best struct {
	anywhere
	Model *gpmodel.Model
}

func (b Best) Traits() incumbent.Traits {
	t := traitsOf(b.Model, b.Model.Data().Y)
	t.Linear = true
	return t
}

// traitsOf puts the penalty as far below the worst observation as the best lies above it.
func traitsOf(m *gpmodel.Model, worths []float64) incumbent.Traits {
	sd := math.Sqrt(m.Hyperparameters().SignalVariance)
	span := cmp.Or(slices.Max(worths)-slices.Min(worths), sd)
	return incumbent.Traits{Objectives: []*gpmodel.Model{m}, Penalty: slices.Min(worths) - span, SD: sd}
}

func (b Best) Suppose(ctx context.Context, points [][]float64) (_ incumbent.Goal, err error) {
	b.Model, err = b.Model.WithPending(ctx, points)
	return b, err
}

func (b Best) In(g *graph.Graph) *incumbent.Posteriors {
	p := b.Model.Posterior(g)
	return &incumbent.Posteriors{Objectives: []incumbent.Objective{{Outcome: p, Worth: p}}}
}

func (Best) Locate(s *incumbent.State, rng *rand.Rand) (incumbent.LogGain, error) {
	err := s.FindPeak(rng)
	s.DrawFewFantasies(rng, len(s.Others))
	return logEnvelopeGain, err
}

func (Best) after(g *graph.Graph, o incumbent.Objective, points, x, z, weights *graph.Node, origin float64) *graph.Node {
	mean := g.Mul(g.Affine(o.Outcome.Mean(points), 1, -origin), weights)
	return g.Add(mean, g.MatMul(z, g.Mul(o.Outcome.SigmaTilde(points, x), weights)))
}

// logEnvelopeGain is exact in the candidate's outcome. Under constraints a fantasy moves the lines.
func logEnvelopeGain(e incumbent.Evaluation) *graph.Node {
	sets := e.Lines()
	mean, slope, feasibility := lines(e, sets)
	if feasibility != nil {
		envelope := e.LogEnvelope
		if e.OverFirst {
			envelope = e.LogEnvelopeOverFirst
		}
		return e.LogMeanExp(envelope(e.Mul(e.Affine(mean, 1, -e.State.Penalty), feasibility), e.Mul(slope, feasibility)))
	}
	if e.State.Fantasized > 0 {
		mean = e.Add(mean, e.MatMul(e.Points(e.State.Fantasies), overSets(e, sets, e.Lead().Outcome.PendingSlopes)))
	}
	return e.LogMeanExp(e.LogEnvelope(mean, slope))
}

// lines returns μ, σ̃ and the feasibility (or nil) of each point of the sets.
func lines(e incumbent.Evaluation, sets []*graph.Node) (mean, slope, feasibility *graph.Node) {
	outcome := e.Lead().Outcome
	mean = overSets(e, sets, outcome.Mean)
	slope = overSets(e, sets, func(set *graph.Node) *graph.Node { return outcome.SigmaTilde(set, e.X) })
	if e.Feasibility != nil {
		feasibility = e.Exp(overSets(e, sets, func(set *graph.Node) *graph.Node { return logFeasibleInFantasies(e, set) }))
	}
	return mean, slope, feasibility
}

// logFeasibleInFantasies has a column for each point, and a row for each fantasy of
// the constraints' outcomes at the candidate.
func logFeasibleInFantasies(e incumbent.Evaluation, points *graph.Node) *graph.Node {
	return e.LogFeasible(points, e.X, func(other int, slopes *graph.Node) *graph.Node {
		return e.Mul(e.Columns(e.Points(e.State.Fantasies), other), slopes)
	})
}

// overSets joins side by side what f gives for each set of points.
func overSets(e incumbent.Evaluation, sets []*graph.Node, f func(set *graph.Node) *graph.Node) *graph.Node {
	if len(sets) == 1 {
		return f(sets[0])
	}
	parts := make([]*graph.Node, len(sets))
	for i, set := range sets {
		parts[i] = e.Transpose(f(set))
	}
	return e.Transpose(e.Concat(parts...))
}

// anywhere is the part of a goal for which all points are feasible, and one is chosen.
type anywhere struct{}

func (anywhere) Risk(*space.Space, []float64) incumbent.Risk { return incumbent.Safe }

func (anywhere) Infeasible(_ context.Context, points [][]float64) ([]bool, error) {
	return make([]bool, len(points)), nil
}

// Recommend returns the incumbent or, if that is not safe, the highest of the peaks
// and the observed points that is.
func (anywhere) Recommend(s *incumbent.State, rng *rand.Rand, _ int, avoid [][]float64) ([][]float64, error) {
	if err := s.FindPeak(rng); err != nil {
		return nil, err
	}
	if s.Safe(s.Peaks[0], avoid) {
		return s.Peaks[:1], nil
	}
	points := slices.Concat(s.Peaks, s.Known())
	heights, err := s.Surface.Heights(0, points)
	for _, i := range scaled.Ranking(heights) {
		if s.Safe(points[i], avoid) {
			return points[i : i+1], err
		}
	}
	return s.Peaks[:1], err
}
