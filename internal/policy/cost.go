package policy

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/domain"
	"github.com/kgopt/kgopt/internal/outcome"
)

// ExpectedCost is the known cost or, without one, the domain's usual cost. It is safe for concurrent use.
func (p *Planner) ExpectedCost(l domain.Location) (float64, error) {
	if p.Cost != nil {
		return p.Cost(l.Point)
	}
	return p.Domain.UsualCost(l), nil
}

// Spent is that of kgopt.Study, and safe for concurrent use.
func (p *Planner) Spent(h History) (finished, pending float64) {
	var measured []float64
	for _, t := range h.Trials {
		if t.CostMeasured && p.Cost == nil {
			measured = append(measured, t.Cost)
		}
	}
	mean := stat.Mean(measured, nil)
	for _, t := range h.Trials {
		if measured != nil && !t.CostMeasured {
			t.Cost = mean
		}
		finished += t.Cost
	}
	for _, l := range h.Pending {
		cost, _ := p.ExpectedCost(l) // telling the point will report any fault
		if measured != nil {
			cost = mean
		}
		pending += cost
	}
	return finished, pending
}

// costModel gives an evaluation's cost as unit·exp(logs).
type costModel struct {
	logs *gpmodel.Model // nil if the cost is the same everywhere
	unit float64
}

// modelCost models a known cost too, once, since the search needs its gradient.
func (p *Planner) modelCost(ctx context.Context, h History, opts outcome.Options) (none costModel, err error) {
	measured := slices.DeleteFunc(slices.Clone(h.Trials), func(t Trial) bool { return t.Failed || !t.CostMeasured })
	switch {
	case len(measured) > 0 && p.Cost == nil:
		return believeCost(ctx, History{Trials: measured}, opts)
	case p.Cost == nil && len(p.Domain.Pinned()) == 0:
		return costModel{unit: 1}, nil
	case p.knownCost.unit > 0:
		return p.knownCost, nil
	}
	const least, perParam, most, margin = 24, 6, 200, 0.15
	var sample History
	box := p.Domain.Space(0)
	for _, x := range box.Sample(rand.New(rand.NewPCG(1, 1)), min(least+perParam*len(p.Domain.Params), most), margin) {
		var t Trial
		if t.Location, err = p.Domain.Locate(x); err != nil {
			return none, err
		}
		if t.Cost, err = p.ExpectedCost(t.Location); err != nil {
			return none, err
		}
		sample.Trials = append(sample.Trials, t)
	}
	opts = p.modelOptions(sample.tried())
	opts.Plain, opts.Given = true, nil
	p.knownCost, err = believeCost(ctx, sample, opts)
	return p.knownCost, err
}

func believeCost(ctx context.Context, h History, opts outcome.Options) (c costModel, err error) {
	cells := make([]outcome.Cell, len(h.Trials))
	column := outcome.Column{Want: outcome.Want{Sign: -1}}
	for i, t := range h.Trials {
		cells[i].Value = t.Cost
	}
	for _, i := range outcome.Lost(column, h.tried(), cells, opts) { // a logarithm would hide a sentinel's digits
		cells[i].Value = math.NaN()
	}
	for i := range cells {
		cells[i].Value = math.Log(cells[i].Value)
	}
	opts.Unscreened = true
	// The logarithm is warp enough, and the user's kernel describes other outcomes.
	opts.Linear, opts.Kernel = true, gpmodel.Matern52{}
	belief, err := outcome.Believe(ctx, column, h.tried(), cells, opts)
	if err != nil {
		return c, err
	}
	_, units := belief.Scale.Parts()
	c.unit = math.Exp(units.Center)
	if !belief.Flat {
		c.logs, err = belief.Centred(ctx)
	}
	return c, err
}
