package kgopt

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/gpmodel"
)

// fixedCost is the share of the top fidelity's default cost that any evaluation has.
// KG per unit cost would otherwise keep to where the cost nears zero.
const fixedCost = 0.05

// findFidelity returns the index of the parameter that is the fidelity, or -1.
func (e *encoding) findFidelity(name string) (int, error) {
	if name == "" {
		return -1, nil
	}
	i := e.index(name)
	if i < 0 {
		return 0, fmt.Errorf("kgopt: Fidelity names %q, which is no parameter", name)
	}
	switch p, at := e.params[i], e.axes[i].first; {
	case p.kind == categoricalKind:
		return 0, p.errorf("has no order, so it cannot be the fidelity: make it ordered, with the real thing last")
	case len(p.conditions) > 0 || e.geometry().Ruled(at) || slices.Contains(e.geometry().Parents(), at):
		return 0, p.errorf("is the fidelity, so it cannot take part in a rule or a condition")
	}
	return i, nil
}

func (s *Study) fidelityCoordinates() []int {
	if s.fidelity < 0 {
		return nil
	}
	return s.encoding.coordinates(s.fidelity)
}

// atTop tells whether x is at the top fidelity, as all points are without one.
func (s *Study) atTop(x []float64) bool {
	if s.fidelity < 0 {
		return true
	}
	at := s.encoding.axes[s.fidelity].first
	return x[at] == s.encoding.cube.Upper[at]
}

// expectedCost is that of Options.Cost. Without it the top fidelity costs 1, and the cost
// above the fixed one is in proportion to the fidelity or, if that can be zero, to its
// place in its range.
func (s *Study) expectedCost(l location) (cost float64, err error) {
	if s.opts.Cost != nil {
		defer func() {
			if r := recover(); r != nil {
				err = fmt.Errorf("kgopt: panic in Cost at %v: %v", l.point, r)
			}
		}()
		if cost = s.opts.Cost(maps.Clone(l.point)); !(cost > 0 && isFinite(cost)) {
			return 0, fmt.Errorf("kgopt: Cost gives %v at %v, and must be positive", cost, l.point)
		}
		return cost, nil
	}
	if s.atTop(l.x) {
		return 1, nil
	}
	p, share := s.encoding.params[s.fidelity], l.x[s.encoding.axes[s.fidelity].first]
	if p.lower > 0 {
		share = p.number(l.point[p.name]) / p.upper
	}
	return fixedCost + (1-fixedCost)*min(max(share, 0), farthest), nil
}

// costOf checks an outcome's cost, and returns what the trial counts for.
func (s *Study) costOf(l location, o Outcome, failed bool) (float64, error) {
	switch {
	case o.Cost > 0 && isFinite(o.Cost):
		return o.Cost, nil
	case o.Cost != 0 && !failed:
		return 0, fmt.Errorf("kgopt: the cost at %v is %v, and must be positive", l.point, o.Cost)
	}
	return s.expectedCost(l)
}

var errSomeCosts = errors.New("kgopt: some outcomes give a cost and some do not: give a positive one for all, or set Options.Cost")

// Spent returns the total cost of the trials, failed ones included, and what the
// pending points are expected to add. Without costs, each evaluation counts as 1.
// Where costs are measured, a point without its own counts as their mean.
func (s *Study) Spent() (finished, pending float64) {
	h := s.snapshot()
	measured, count := 0.0, 0.0
	for _, r := range h.trials {
		if r.Cost == r.cost && s.opts.Cost == nil {
			measured, count = measured+r.cost, count+1
		}
	}
	for _, r := range h.trials {
		if count > 0 && r.Cost != r.cost {
			r.cost = measured / count
		}
		finished += r.cost
	}
	for _, l := range h.pending {
		cost, _ := s.expectedCost(l) // telling the point will report any fault
		if count > 0 {
			cost = measured / count
		}
		pending += cost
	}
	return finished, pending
}

// modelCost returns a model of the cost's logarithm, less its mean, or nil if the
// cost is the same everywhere. A known cost is modelled too, once, since the search
// needs its gradient.
func (s *Study) modelCost(ctx context.Context, h history, successes []record) (_ *gpmodel.Model, err error) {
	switch {
	case h.ownCost > 0 && s.opts.Cost == nil:
		return s.fitCost(ctx, dataOf(successes, func(r record) float64 { return math.Log(r.cost) }))
	case s.knownCost != nil || s.opts.Cost == nil && s.fidelity < 0:
		return s.knownCost, nil
	}
	const least, perParam, most, margin = 24, 6, 200, 0.15
	var data gpmodel.Data
	cube := *s.encoding.geometry()
	if s.pool != nil {
		cube.Table = s.pool.table
	}
	for _, x := range cube.Sample(rand.New(rand.NewPCG(1, 1)), min(least+perParam*len(s.encoding.params), most), margin) {
		l, err := s.locate(x)
		if err != nil {
			return nil, err
		}
		cost, err := s.expectedCost(l)
		if err != nil {
			return nil, err
		}
		data.X, data.Y = append(data.X, l.x), append(data.Y, math.Log(cost))
	}
	s.knownCost, err = s.fitCost(ctx, data)
	return s.knownCost, err
}

func (s *Study) fitCost(ctx context.Context, data gpmodel.Data) (*gpmodel.Model, error) {
	if isFlat(data.Y) {
		return nil, nil
	}
	floats.AddConst(-floats.Sum(data.Y)/float64(len(data.Y)), data.Y)
	opts := s.fitOptions(data.X)
	opts.Kernel = gpmodel.Matern52{}
	model, err := gpmodel.Fit(ctx, data, opts)
	if err != nil {
		return nil, fmt.Errorf("kgopt: modelling the cost: %w", err)
	}
	return model, nil
}

// lowerFidelities spends most of an initial design on cheap evaluations. The few at
// the top, which include the first, show how far those can be trusted.
func (s *Study) lowerFidelities(points [][]float64) {
	const topShare, highest = 0.2, 0.5
	at := s.encoding.axes[s.fidelity].first
	for i, x := range points {
		if u := x[at] / (1 - topShare); u >= 1 || i == 0 {
			x[at] = 1
		} else {
			x[at] = highest * u * u
		}
	}
}

// topIsDue tells whether the top fidelity has had less than its share of the cost.
// Left to itself, KG per unit cost can go on trusting a fidelity that misleads.
func (s *Study) topIsDue(h history, pending [][]float64) bool {
	top, total := 0.0, 0.0
	for _, r := range h.trials {
		if total += r.cost; s.atTop(r.x) {
			top += r.cost
		}
	}
	return top < total/confirmEvery && !slices.ContainsFunc(pending, s.atTop)
}
