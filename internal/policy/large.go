package policy

import (
	"context"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/outcome"
	"github.com/kgopt/kgopt/internal/space"
	"github.com/kgopt/kgopt/internal/subset"
)

// This file keeps down the work in a study of many trials.

// mostPoints is the most that a study can have tried or pending.
const mostPoints = 100_000 + gpmodel.MaxPoints

// believeColumn is outcome.Believe, on the schedule of the column with that index.
func (p *Planner) believeColumn(
	ctx context.Context, index int, c outcome.Column, x [][]float64, cells []outcome.Cell, opts outcome.Options,
) (*outcome.Belief, error) {
	// A copy of the planner, which looks back, must leave the original its fits.
	schedules := make([]outcome.Schedule, len(p.Objectives)+len(p.Constraints))
	copy(schedules, p.schedules)
	p.schedules = schedules
	return schedules[index].Believe(ctx, c, x, cells, opts)
}

// thinned returns evenly spread rows, the last among them, if all are too many for a model.
func thinned(data gpmodel.Data) gpmodel.Data {
	if len(data.Y) <= gpmodel.MaxPoints {
		return data
	}
	rows := make([]int, gpmodel.MaxPoints/3)
	for i := range rows {
		rows[i] = (i+1)*len(data.Y)/len(rows) - 1
	}
	return gpmodel.Data{X: subset.Pick(data.X, rows), Y: subset.Pick(data.Y, rows)}
}

// held returns the points or, of too many, those that the first objective's model holds.
func (b *Beliefs) held(points [][]float64) [][]float64 {
	if len(points) <= gpmodel.MaxPoints {
		return points
	}
	sites := map[string]bool{}
	for _, x := range b.Objectives[0].Sites() {
		sites[space.Key(x)] = true
	}
	return slices.DeleteFunc(points, func(x []float64) bool { return !sites[space.Key(x)] })
}
