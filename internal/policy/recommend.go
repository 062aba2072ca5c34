package policy

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/internal/domain"
	"github.com/kgopt/kgopt/internal/outcome"
	"github.com/kgopt/kgopt/internal/space"
	"github.com/kgopt/kgopt/internal/subset"
)

// Recommend returns at most size final choices, and takes no notice of pending points.
// One objective has one: the peak of the posterior mean, or else the leading trial, whose
// own roughness can lift it above the peak.
func (p *Planner) Recommend(ctx context.Context, h History, b *Beliefs, size int) (choices []domain.Location, err error) {
	if err := b.unmeasured(); err != nil {
		return nil, err
	}
	h.Pending = nil
	problem := p.problem(h, 0)
	problem.Avoid = nil
	problem = b.attach(problem)
	if choices, err = p.finalChoices(ctx, h, problem, size); err != nil {
		return nil, err
	}
	table, err := p.founded(ctx, h, b, choices)
	if table != nil {
		problem.Space.Table = table
		choices, err = p.finalChoices(ctx, h, problem, size)
	}
	if err == nil && len(b.Objectives) > 1 {
		return b.distinct(ctx, choices)
	}
	if err != nil || b.leader == nil {
		return choices, err
	}
	for _, c := range b.Columns() { // all else that the model says of such a trial is invention
		if c.Unconfirmed != nil && p.mayChoose(b, h.Trials[c.Unconfirmed[0]].X) && b.passes(h, c.Unconfirmed[0]) {
			return []domain.Location{h.Trials[c.Unconfirmed[0]].Location}, nil
		}
	}

	// feasibilitySlack is how much less likely to be feasible the trial may be, and still be preferred.
	const feasibilitySlack = 0.01
	objective, peak, box := b.Objectives[0], choices[0].X, space.Space(problem.Space)
	both := [][]float64{b.leader.X, peak}
	chances, _, err := b.Feasibility(ctx, both, (*outcome.Belief).Predict)
	if err != nil || chances[0] < chances[1]-feasibilitySlack {
		return choices, err
	}
	worths, err := objective.Worths(ctx, both)
	if err != nil {
		return nil, err
	}
	if box.Contains(both[:1], peak) || worths[0] >= worths[1] || objective.BesideCapped(peak) {
		choices[0] = b.leader.Location
	}
	return choices, nil
}

// mayChoose tells whether a point that was tried could be a final choice.
func (p *Planner) mayChoose(b *Beliefs, x []float64) bool {
	failed := slices.ContainsFunc(b.failedAt, func(other []float64) bool { return slices.Equal(x, other) })
	return p.Domain.Admits(x) && p.Domain.Final(x) && !failed
}

// finalChoices returns those of the problem.
func (p *Planner) finalChoices(ctx context.Context, h History, problem acquisitions.Problem, size int) ([]domain.Location, error) {
	points, err := acquisitions.RecommendSet(ctx, problem, size, p.searchOptions(h))
	choices := make([]domain.Location, len(points))
	for i := 0; i < len(points) && err == nil; i++ {
		choices[i], err = p.Domain.Locate(points[i])
		if tried := slices.IndexFunc(h.Trials, func(t Trial) bool { return slices.Equal(t.X, points[i]) }); tried >= 0 {
			choices[i] = h.Trials[tried].Location
		}
	}
	return choices, err
}

// founded returns nil if no choice's feasibility rests on extrapolation. Otherwise it returns what
// to choose among instead: the other choices, and the trials that are surer than those left out.
func (p *Planner) founded(ctx context.Context, h History, b *Beliefs, choices []domain.Location) ([][]float64, error) {
	points := domain.Coordinates(choices)
	chances, unfounded, err := b.guesses(ctx, points, b.Constraints)
	if !slices.Contains(unfounded, true) || err != nil {
		return nil, err
	}
	least := slices.Min(subset.Where(chances, func(i int) bool { return unfounded[i] }))
	tried := subset.Where(h.tried(), func(i int) bool { return b.passes(h, i) && p.mayChoose(b, h.Trials[i].X) })
	tried = b.held(tried)
	chances, _, err = b.Feasibility(ctx, tried, (*outcome.Belief).Predict)
	if err != nil {
		return nil, err
	}
	tried = subset.Where(tried, func(i int) bool { return chances[i] > least })
	return append(tried, subset.Where(points, func(i int) bool { return !unfounded[i] })...), nil
}

// Feasibility returns, for each point, the probability that all constraints hold, and
// whether a slope that noise may hide, or a lone success, leaves that in doubt.
func (b *Beliefs) Feasibility(ctx context.Context, points [][]float64, moments outcome.Moments) (chances []float64, unfounded []bool, err error) {
	chances, unfounded = slices.Repeat([]float64{1}, len(points)), make([]bool, len(points))
	for _, c := range b.Constraints {
		own, doubted, err := c.Chances(ctx, points, moments)
		if err != nil {
			return nil, nil, err
		}
		floats.Mul(chances, own)
		for i := range doubted {
			unfounded[i] = unfounded[i] || doubted[i]
		}
	}
	return chances, unfounded, nil
}

// guesses is Feasibility, and also doubts the points about which the rows of any of the columns say little.
func (b *Beliefs) guesses(ctx context.Context, points [][]float64, columns []*outcome.Belief) (chances []float64, unfounded []bool, err error) {
	chances, unfounded, err = b.Feasibility(ctx, points, (*outcome.Belief).Predict)
	if err != nil {
		return nil, nil, err
	}
	for _, c := range columns {
		far, err := c.Extrapolates(ctx, points)
		if err != nil {
			return nil, nil, err
		}
		for i := range far {
			unfounded[i] = unfounded[i] || far[i]
		}
	}
	return chances, unfounded, nil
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
		return !p.mayChoose(b, x) || objective.Capped(x)
	})
	chances, _, err := b.Feasibility(ctx, sites, (*outcome.Belief).Predict)
	if err != nil {
		return nil, err
	}
	sites = subset.Where(sites, func(i int) bool { return chances[i] >= 0.5 })
	worths, err := objective.Worths(ctx, sites)
	if len(worths) == 0 || err != nil {
		return nil, err
	}
	return &leader{h.locationAt(sites[floats.MaxIdx(worths)]), floats.Max(worths)}, nil
}

// BestObserved is that of kgopt.Study, as an index. It is safe for concurrent use.
func (p *Planner) BestObserved(h History) (best int, found bool) {
	worth := func(trial int) float64 { return p.Objectives[0].Worth(h.Trials[trial].Cells[0].Value) }
	var lost []int
	if h.Successes() > 0 {
		opts := p.modelOptions(h.tried())
		for i, c := range p.columns() {
			lost = append(lost, outcome.Lost(c, h.tried(), h.cells(i), opts)...)
		}
	}
	for i, t := range h.Trials {
		eligible := t.Cells[0].Measured() && p.Domain.Final(t.X) && p.Domain.Present(t.X) && !slices.Contains(lost, i)
		for j, c := range p.Constraints {
			eligible = eligible && c.Worth(t.Cells[len(p.Objectives)+j].Value) >= 0
		}
		if eligible && (!found || worth(i) > worth(best)) {
			best, found = i, true
		}
	}
	return best, found
}
