package policy

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/neighbour"
	"github.com/kgopt/kgopt/internal/outcome"
	"github.com/kgopt/kgopt/internal/space"
	"github.com/kgopt/kgopt/internal/subset"
)

// regionOdds is the Bayes factor from which failures are put down to a region.
// Random failures reach it at some time in at most one run of so many.
const regionOdds = 12

// regionBreadth lengthens the prior on length scales. A sharp edge calls for short
// ones, with which the model would forget the region behind it.
const regionBreadth = 2

// modelFailures models an outcome of +1 for a failure and -1 for a success.
//
// Failures may belong to a region, or strike anywhere, as when a cluster
// preempts jobs. A Gaussian process finds regions in both, so without other
// evidence of one the result is nil.
func modelFailures(ctx context.Context, h History, lost []bool, opts gpmodel.FitOptions) (*gpmodel.Model, error) {
	if !slices.Contains(lost, true) {
		return nil, nil
	}
	data := gpmodel.Data{X: h.tried(), Y: slices.Repeat([]float64{-1}, len(lost))}
	odds := float64(regionOdds)
	for i, isLost := range lost {
		if isLost {
			data.Y[i] = 1
		}
		if isLost && !h.Trials[i].Failed { // the experiment itself gave up, which seldom happens by chance
			odds = 1
		}
	}
	data = thinned(data)
	evidence, err := regionEvidence(ctx, data, opts.Widths)
	if err != nil || evidence < math.Log(odds) {
		return nil, err
	}
	opts.Widths = slices.Clone(opts.Widths)
	floats.Scale(regionBreadth, opts.Widths)
	fit, err := gpmodel.FitRobust(ctx, data, gpmodel.RobustOptions{FitOptions: opts, Likelihood: gpmodel.Binary{Low: -1, High: 1}, Limit: true, Smooth: true})
	if err != nil {
		return nil, err
	}
	// The search weighs a point by its chance to work, and sees no worth in finding the edge. With
	// honest chances it only creeps there, and TestARegionOfPenaltiesIsLeftAlone ends far short.
	const boldness = 4
	hyper, rows := fit.Process.Hyperparameters(), fit.Process.Data()
	hyper.Mean *= boldness
	rows.Y = floats.ScaleTo(make([]float64, len(rows.Y)), boldness, rows.Y)
	return gpmodel.New(ctx, fit.Process.Kernel(), hyper, rows)
}

// regionEvidence returns the logarithm of the Bayes factor of a region where
// nearly every trial fails, against one rate everywhere. It averages over two
// kinds of region: either side of a cut along an axis, and the inside or the
// outside of a ball around a trial.
func regionEvidence(ctx context.Context, data gpmodel.Data, widths []float64) (float64, error) {
	const mostCentres = 64
	var cuts, balls []float64
	keys := make([]float64, len(data.X))
	for axis := 0; axis < len(widths) && ctx.Err() == nil; axis++ {
		for i, x := range data.X {
			keys[i] = x[axis]
		}
		cuts = appendSplits(cuts, keys, data.Y)
	}
	for c, centres := 0, min(len(data.X), mostCentres); c < centres && ctx.Err() == nil; c++ {
		centre := data.X[c*len(data.X)/centres]
		for i, x := range data.X {
			keys[i] = neighbour.SquaredDistance(x, centre, widths)
		}
		balls = appendSplits(balls, keys, data.Y)
	}
	if err := ctx.Err(); err != nil || len(cuts) == 0 || len(balls) == 0 {
		return 0, err
	}
	logMean := func(logs ...float64) float64 { return floats.LogSumExp(logs) - math.Log(float64(len(logs))) }
	return logMean(logMean(cuts...), logMean(balls...)) - tallyOf(data.Y).logChance(1, 2), nil
}

// appendSplits splits the trials between each two different keys, and appends the
// logarithm of the outcomes' chance if either part is the failing region.
func appendSplits(chances, keys, outcomes []float64) []float64 {
	order := subset.All(len(keys))
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(keys[a], keys[b]) })
	all, below := tallyOf(outcomes), tally{}
	split := func(inside, outside tally) float64 { return inside.logChance(5, 0.25) + outside.logChance(0.25, 2) }
	for rank, i := range order[:len(order)-1] {
		below.add(outcomes[i])
		if keys[i] < keys[order[rank+1]] {
			above := tally{all.failed - below.failed, all.worked - below.worked}
			chances = append(chances, split(below, above), split(above, below))
		}
	}
	return chances
}

type tally struct{ failed, worked float64 }

func tallyOf(outcomes []float64) (t tally) {
	for _, y := range outcomes {
		t.add(y)
	}
	return t
}

func (t *tally) add(outcome float64) {
	if outcome > 0 {
		t.failed++
	} else {
		t.worked++
	}
}

// logChance is that of the outcomes, if the rate of failure has a Beta(a, b) prior.
func (t tally) logChance(a, b float64) float64 {
	return mathext.Lbeta(a+t.failed, b+t.worked) - mathext.Lbeta(a, b)
}

// lostTrials tells for each trial whether it failed, or has a value that stands for that.
func lostTrials(h History, columns []*outcome.Belief) []bool {
	lost := make([]bool, len(h.Trials))
	for i, t := range h.Trials {
		lost[i] = t.Failed || slices.ContainsFunc(columns, func(c *outcome.Belief) bool { return slices.Contains(c.Lost, i) })
	}
	return lost
}

// onlyFailed returns the points at which every trial has failed.
func onlyFailed(h History, failed func(trial int) bool) [][]float64 {
	tried := h.tried()
	points := subset.Where(tried, failed)
	worked := map[string]bool{}
	for trial := 0; trial < len(tried) && points != nil; trial++ {
		if !failed(trial) {
			worked[space.Key(tried[trial])] = true
		}
	}
	return slices.DeleteFunc(points, func(x []float64) bool { return worked[space.Key(x)] })
}
