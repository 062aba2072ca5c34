package policy

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/internal/domain"
	"github.com/kgopt/kgopt/internal/normal"
	"github.com/kgopt/kgopt/internal/outcome"
	"github.com/kgopt/kgopt/internal/space"
	"github.com/kgopt/kgopt/internal/subset"
)

// Recommend returns at most size final choices, and takes no notice of pending points.
// One objective has one: the peak of the posterior mean, or else the leading trial, whose
// own roughness can lift it above the peak.
func (p *Planner) Recommend(ctx context.Context, h History, b *Beliefs, size int) (choices []domain.Location, err error) {
	h.Pending = nil
	problem := p.problem(h, 0)
	problem.Avoid = nil
	points, err := acquisitions.RecommendSet(ctx, b.attach(h, problem), size, p.searchOptions(h))
	for _, x := range points {
		l, err := p.Domain.Locate(x)
		if err != nil {
			return nil, err
		}
		choices = append(choices, l)
	}
	if err != nil || b.leader == nil || len(b.Objectives) > 1 {
		return choices, err
	}

	// feasibilitySlack is how much less likely to be feasible the trial may be, and still be preferred.
	const feasibilitySlack = 0.01
	objective, peak, box := b.Objectives[0], choices[0].X, space.Space(problem.Space)
	both := [][]float64{b.leader.X, peak}
	chances, err := b.Feasibility(ctx, both, (*outcome.Belief).Predict)
	if err != nil || chances[0] < chances[1]-feasibilitySlack {
		return choices, err
	}
	worths, err := objective.Worths(ctx, both)
	if err != nil {
		return nil, err
	}
	if box.Contains(both[:1], peak) || worths[0] >= worths[1] || objective.BesideDivergence(peak) {
		choices[0] = b.leader.Location
	}
	return choices, nil
}

// Moments are a belief's means and variances at some points.
type Moments func(b *outcome.Belief, ctx context.Context, points [][]float64) (means, variances []float64, err error)

// Feasibility returns, for each point, the probability that all constraints hold.
func (b *Beliefs) Feasibility(ctx context.Context, points [][]float64, moments Moments) ([]float64, error) {
	chances := slices.Repeat([]float64{1}, len(points))
	for _, c := range b.Constraints {
		means, variances, err := moments(c, ctx, points)
		if err != nil {
			return nil, err
		}
		for i, mean := range means {
			chances[i] *= math.Exp(normal.LogCDF(-mean / math.Sqrt(max(variances[i], 1e-300))))
		}
	}
	return chances, nil
}

// leader is the trial with the best prediction of the first objective, of those that may be
// recommended and are predicted to meet the constraints.
type leader struct {
	domain.Location
	worth float64 // in the model's units
}

// findLeader returns nil for a plain study, which goes by the peak alone.
func (p *Planner) findLeader(ctx context.Context, h History, b *Beliefs) (best *leader, err error) {
	if p.Model.Plain {
		return nil, nil
	}
	objective := b.Objectives[0]
	sites := slices.DeleteFunc(objective.Sites(), func(x []float64) bool {
		return !p.Domain.Admits(x) || !p.Domain.Final(x) || objective.Diverged(x)
	})
	for _, c := range b.Constraints {
		means, err := c.GP.Mean(ctx, sites)
		if err != nil {
			return nil, err
		}
		sites = subset.Where(sites, func(i int) bool { return means[i] <= 0 })
	}
	worths, err := objective.Worths(ctx, sites)
	if len(worths) == 0 || err != nil {
		return nil, err
	}
	return &leader{h.locationAt(sites[floats.MaxIdx(worths)]), floats.Max(worths)}, nil
}

// BestObserved is that of kgopt.Study, as an index. It is safe for concurrent use.
func (p *Planner) BestObserved(h History) (best int, found bool) {
	worth := func(trial int) float64 { return p.Objectives[0].Worth(h.Trials[trial].Cells[0].Value) }
	for i, t := range h.Trials {
		eligible := t.Cells[0].Measured() && p.Domain.Final(t.X)
		for j, c := range p.Constraints {
			eligible = eligible && c.Worth(t.Cells[len(p.Objectives)+j].Value) >= 0
		}
		if eligible && (!found || worth(i) > worth(best)) {
			best, found = i, true
		}
	}
	return best, found
}
