package policy

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/quantile"
)

// This file says when a small gain means that little is left, and not that nothing was seen.

// hasLooked tells whether the search has found a pattern in each objective that varies, and has tried each parameter.
func (p *Planner) hasLooked(ctx context.Context, h History) (bool, error) {
	b, err := p.Believe(ctx, h)
	if err != nil || !p.triedEachParameter(h) {
		return false, err
	}
	for _, o := range b.Objectives {
		if o.Flat || p.Model.Given != nil {
			continue
		}
		if informative, err := o.Informative(ctx, len(p.Domain.Shown())); !informative || err != nil {
			return false, err
		}
	}
	return true, nil
}

// triedEachParameter tells whether each number has had a few values, and each choice a trial, as
// far as the space has them. Choices with descriptors need none, since they have predictions.
//
// KG may see no worth in those trials, so in a long study only the settings that batches share need them.
func (p *Planner) triedEachParameter(h History) bool {
	const enoughValues, patience = 4, 4 // the latter in trials for each coordinate
	roles, tried, sample := p.Domain.Roles(), h.tried(), p.sample()
	for at, role := range roles {
		unknown := role == gpmodel.Number || role == gpmodel.Choice && p.Domain.Params[p.Domain.Owners[at]].Descriptors == nil
		awaited := len(tried) < patience*len(roles) || slices.Contains(p.Domain.Shared(), at)
		if unknown && awaited && distinctAt(tried, at) < min(distinctAt(sample, at), enoughValues) {
			return false
		}
	}
	return true
}

// sample returns points that could be suggested.
func (p *Planner) sample() (points [][]float64) {
	const size = 256
	if table := p.Domain.Space(size).Table; table != nil {
		return table
	}
	for _, x := range p.Domain.Design(rand.New(rand.NewPCG(0, 0)), size, false) {
		if l, err := p.Domain.Locate(x); err == nil && p.Domain.Admits(l.X) {
			points = append(points, l.X)
		}
	}
	return points
}

// distinctAt counts the values of one coordinate.
func distinctAt(points [][]float64, at int) int {
	values := make([]float64, len(points))
	for i, x := range points {
		values[i] = x[at]
	}
	return len(quantile.Of(values))
}

// leansOnEarlier tells whether earlier campaigns still outweigh the study's own trials. Those then
// lie where the campaigns led, and agree with them whatever the rest of the space holds.
func (p *Planner) leansOnEarlier(h History) bool {
	const designs = 3
	return len(h.Earlier) > 0 && len(h.Trials) < designs*p.initialPoints(History{})
}
