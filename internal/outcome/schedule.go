package outcome

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
)

// One more trial among a hundred hardly moves the hyperparameters. So they are fitted to the
// first so many trials, and the later ones only join the model. How many depends on the trials
// alone, so a study that is resumed equals one that kept its last fit.

const (
	// Between these numbers of trials, fits follow the schedule. With fewer, each trial counts.
	// With more, conditioning costs more than the fit.
	leastScheduled, mostScheduled = 64, 2048
	// At most one trial in so many waits for a fit.
	waitingShare = 12
	// In a study of at most smallStudy trials, a row calls for a fit if it lies so far from its
	// prediction, squared and in standard deviations. A larger fit would seldom see that row.
	smallStudy, refitSurprise = 400, 3 * 3
)

// Schedule believes one column of a history that only grows, and keeps its last scheduled
// fit. It is a value: a copy does not disturb the original.
type Schedule struct {
	fit    *Belief
	trials int
	widths []float64
}

// Believe is the function of that name, with fewer fits.
func (s *Schedule) Believe(ctx context.Context, c Column, x [][]float64, cells []Cell, opts Options) (*Belief, error) {
	count := fittedTrials(cells)
	// Shifts and the trust in earlier campaigns are fitted too, and can change with any trial.
	inBlocks := slices.ContainsFunc(cells, func(c Cell) bool { return len(c.Blocks) > 0 })
	if opts.Plain || inBlocks || opts.Campaigns != nil || len(cells) < leastScheduled || len(cells) > mostScheduled {
		*s = Schedule{}
		return Believe(ctx, c, x, cells, opts)
	}
	r, lost := c.screened(x, cells, opts)
	if !slices.Equal(lost, Lost(c, x[:count], cells[:count], opts)) {
		return Believe(ctx, c, x, cells, opts)
	}
	if s.fit == nil || s.trials != count || !slices.Equal(s.widths, opts.Widths) {
		fit, err := Believe(ctx, c, x[:count], cells[:count], opts)
		if err != nil {
			return nil, err
		}
		*s = Schedule{fit, count, opts.Widths}
	}
	first, _ := slices.BinarySearch(r.trials, count)
	if b, err := s.fit.joinedBy(ctx, r, first); b != nil || err != nil {
		return b, err
	}
	return Believe(ctx, c, x, cells, opts)
}

// fittedTrials returns a round number of the trials, or more, so as to include the last that
// matched or beat the highest or the lowest value. Such a one can change the screening and the warp.
func fittedTrials(cells []Cell) int {
	step := 1 << max(bits.Len(uint(len(cells)/waitingShare))-1, 0)
	count, low, high := len(cells)/step*step, math.Inf(1), math.Inf(-1)
	for i, cell := range cells {
		if v := cell.Value; v <= low || v >= high {
			count, low, high = max(count, i+1), min(low, v), max(high, v)
		}
	}
	return count
}

// joinedBy returns the belief with the rows from the first on, or nil if they call for a fit.
func (b *Belief) joinedBy(ctx context.Context, r rows, first int) (*Belief, error) {
	if first == len(r.y) {
		return new(*b), nil
	}
	// A value of another kind, or another tie, can change the likelihood.
	if b.robust == nil || b.Unconfirmed != nil || b.Kind != (gpmodel.Real{}).String() {
		return nil, nil
	}
	earlier := make([]bool, len(r.y))
	for i := range first {
		earlier[i] = true
	}
	r, _ = r.without(earlier)
	means, variances, err := b.Predict(ctx, r.x)
	if err != nil {
		return nil, err
	}
	noises, err := b.GP.NoiseVariance(ctx, r.x)
	if err != nil {
		return nil, err
	}
	for i, v := range r.y {
		if first <= smallStudy && math.Pow(b.Scale.FromUser(v)-means[i], 2) > refitSurprise*(variances[i]+noises[i]) {
			return nil, nil
		}
	}
	data, _ := r.in(b.Scale.units, gpmodel.FitOptions{})
	robust, err := b.robust.Observe(ctx, data)
	if err != nil {
		return nil, err
	}
	next := *b
	next.take(robust, r, make([]bool, len(r.y)))
	return &next, nil
}
