package outcome

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/design"
	"github.com/kgopt/kgopt/internal/quantile"
	"github.com/kgopt/kgopt/internal/space"
	"github.com/kgopt/kgopt/internal/subset"
)

// Lost returns the trials whose values stand for a failure. It needs no model.
func Lost(c Column, x [][]float64, cells []Cell, opts Options) []int {
	_, lost := c.screened(x, cells, opts)
	return lost
}

func (c Column) screened(x [][]float64, cells []Cell, opts Options) (r rows, lost []int) {
	r = c.rows(x, cells)
	if opts.Plain || opts.Unscreened {
		return r, nil
	}
	marked := c.lost(r.x, r.y, opts.Widths)
	rest, lost := r.without(marked)
	if lost != nil && c.Level == nil && !c.Traded {
		c.keepAsBad(r.y, marked, rest.y)
	}
	r, _ = r.without(marked)
	r.y = withoutDust(r.y)
	return r, lost
}

// keepAsBad unmarks the lost values on the bad side, and gives them one value that will be
// capped. Where only the best is wanted, they show which way results get worse. Beside a
// level or in a front, they would bend predictions that are relied on.
func (w Want) keepAsBad(values []float64, marked []bool, rest []float64) {
	r := quantile.Of(w.oriented(rest))
	if len(r) < 2 {
		return
	}
	bad := r[0] - beyondBelief*(r[len(r)-1]-r[0])
	for i, v := range w.oriented(values) {
		if marked[i] && v < r[0] {
			values[i], marked[i] = 2*w.Sign*max(v, bad), false
		}
	}
}

// Believe models a column. x and cells have an element for each trial.
//
// The model of an objective is one to maximize. That of a limit is at most zero where
// the limit is met.
func Believe(ctx context.Context, c Column, x [][]float64, cells []Cell, opts Options) (*Belief, error) {
	r, lost := c.screened(x, cells, opts)
	if opts.Campaigns != nil && r.exceed(gpmodel.MaxPoints-mostEarlierRows) { // so many speak for themselves
		opts.Campaigns = nil
	}
	b := &Belief{Column: c, Lost: lost, Discounted: lost, widths: opts.Widths, Kind: gpmodel.Real{}.String()}
	if b.Unmeasured = len(r.y) == 0; b.Unmeasured {
		b.Flat = true
		return b, b.fitPlain(ctx, r, opts)
	}
	b.numbers = subset.Where(subset.All(len(opts.Widths)), func(i int) bool { return opts.Roles == nil || opts.Roles[i] == gpmodel.Number })
	b.Flat = opts.Given == nil && slices.Min(r.y)/2 == slices.Max(r.y)/2
	if opts.Plain {
		return b, b.fitPlain(ctx, r, opts)
	}
	if low, high, is := c.passOrFail(r); is && !opts.Unscreened {
		return b, b.fitBinary(ctx, r, low, high, opts)
	}
	if err := b.fitReal(ctx, r, -1, opts); err != nil {
		return nil, err
	}
	if b.Shifts != nil && b.Kind == (gpmodel.Real{}).String() && !opts.Linear {
		// The shifts hid where the good values lie, and so where the warp must bend.
		r = r.lessShifts(b.Shifts)
		if err := b.fitReal(ctx, r, -1, opts); err != nil {
			return nil, err
		}
	}
	if only := c.soleSuccess(r); only >= 0 && slices.Contains(b.Discounted, r.trials[only]) {
		b.Unconfirmed = []int{r.trials[only]}
		return b, b.fitReal(ctx, r, r.trials[only], opts)
	}
	return b, nil
}

// vanish tells whether the values' differences are nothing, or nothing beside their distance
// from the level. That leaves nothing to warp.
func (w Want) vanish(values []float64) bool {
	low, high := slices.Min(values), slices.Max(values)
	return low/2 == high/2 || w.Level != nil && high/2-low/2 <= 1e-9*math.Abs(high-*w.Level)
}

// soleSuccess returns the row that alone meets a limit, or alone comes near a target that
// all others miss on one side, or else -1. A row that was measured again is none.
func (w Want) soleSuccess(r rows) int {
	if w.Level == nil {
		return -1
	}
	best := 0
	for i, v := range r.y {
		if w.Worth(v) > w.Worth(r.y[best]) {
			best = i
		}
	}
	side := w.towards(r.y)
	for i, v := range r.y {
		if i != best && (side.Worth(v) >= 0 || slices.Equal(r.x[i], r.x[best])) {
			return -1
		}
	}
	if w.isLimit() && w.Worth(r.y[best]) < 0 {
		return -1
	}
	return best
}

func (b *Belief) fitPlain(ctx context.Context, r rows, opts Options) (err error) {
	b.Scale = Scale{units: b.plainUnits(r.y, opts.Given), link: &gpmodel.Robust{Warp: gpmodel.Warp{Scale: 1}}}
	b.robust = nil
	data, fit := r.in(b.Scale.units, opts.FitOptions)
	h := gpmodel.Hyperparameters{Lengthscales: opts.Widths, SignalVariance: 1, NoiseVariance: fit.NoiseVariance}
	if opts.Given != nil {
		h.Lengthscales = opts.Given.Lengthscales
		opts.Given = &h
	}
	switch {
	case b.Unmeasured: // a model needs one observation, so it has one that is all noise
		h.NoiseVariance = 1e6
		b.GP, err = gpmodel.New(ctx, nil, h, gpmodel.Data{X: design.Rows(1, len(opts.Widths)), Y: []float64{0}})
	case r.exceed(gpmodel.MaxPoints) || r.blocking().kinds != nil && !b.vanish(r.y): // only the robust fit has groups and blocks
		fit.Kernel = cmp.Or[gpmodel.Kernel](fit.Kernel, gpmodel.Matern52{})
		textbook := gpmodel.RobustOptions{FitOptions: fit, Given: opts.Given, Warp: &gpmodel.Warp{}, NormalNoise: true, Smooth: true}
		err = b.fit(ctx, r, framing{units: b.Scale.units, capped: make([]bool, len(r.y))}, Options{RobustOptions: textbook})
	case opts.Given != nil:
		b.GP, err = gpmodel.New(ctx, opts.Kernel, h, data)
	default:
		b.GP, err = gpmodel.Fit(ctx, data, fit)
	}
	return err
}

func (b *Belief) fitBinary(ctx context.Context, r rows, low, high float64, opts Options) error {
	f := framing{units: Units{Scale: b.towards(r.y).direction()}, capped: make([]bool, len(r.y))}
	if b.Level != nil {
		f.units.Center = *b.Level
	}
	low, high = f.units.FromUser(low), f.units.FromUser(high)
	opts.Likelihood, opts.Smooth = gpmodel.Binary{Low: min(low, high), High: max(low, high)}, true
	return b.fit(ctx, r, f, opts)
}

// fitReal takes the trusted trial, unless that is -1, as it is.
func (b *Belief) fitReal(ctx context.Context, r rows, trusted int, opts Options) error {
	var lone []int
	if trusted < 0 && !opts.Unscreened && (r.sds == nil || slices.Max(r.sds) > 0) { // nothing could bear out an exact value
		r, lone = r.without(r.inAnyBlock(func(y []float64) []bool {
			return lonePeaks(r.x, b.towards(y).oriented(y), opts.Widths, peakGap)
		}))
	}
	b.Discounted = slices.Concat(b.Lost, lone)
	if b.vanish(r.y) {
		return b.fitPlain(ctx, r, opts)
	}
	f := b.frame(r, opts)
	if b.vanish(f.values) { // only the values that were capped differed
		return b.fitPlain(ctx, r, opts)
	}
	opts.Readings = b.readings(r, f.capped, trusted, opts.Widths)
	r.y = f.values
	opts.Warp, opts.Smooth = &f.warp, opts.Smooth || b.Level != nil
	if !opts.Linear {
		opts.Likelihood = b.likelihood(r, f)
	}
	if bounded, is := opts.Likelihood.(gpmodel.Bounded); is && b.Traded && b.Level == nil {
		for i, v := range r.y { // KG would spend trials on the end of a front, for gains beyond the bound
			if f.units.FromUser(v) == bounded.High {
				opts.Readings[i] = gpmodel.Genuine
			}
		}
	}
	return b.fit(ctx, r, f, opts)
}

// fit has gpmodel fit the rows in the framing's units.
func (b *Belief) fit(ctx context.Context, r rows, f framing, opts Options) error {
	data, fit := r.in(f.units, opts.FitOptions)
	opts.FitOptions, opts.NearZero, opts.Limit = fit, b.Level != nil && opts.Given == nil, b.isLimit()
	blocking := r.blocking()
	var campaigns []string
	opts.Blocks = blocking.removing(r.removed, f.units.Scale)
	b.Confounded = r.confounded()
	for i, kind := range blocking.kinds {
		opts.Blocks[i].Confounded = b.Confounded[kind]
	}
	opts.Earlier, campaigns = b.earlier(f.units, opts)
	robust, err := gpmodel.FitRobust(ctx, data, opts.RobustOptions)
	if err != nil {
		return err
	}
	b.Shifts, b.ShiftSDs = blocking.named(robust.Shifts, f.units.Scale), blocking.named(robust.ShiftSDs, math.Abs(f.units.Scale))
	b.Trust, b.earlierRows = map[string]float64{}, 0
	for i, name := range campaigns {
		b.earlierRows += len(opts.Earlier[i].Y)
		b.Trust[name] = robust.Correlations[i]
	}
	b.Scale, b.sites = Scale{units: f.units, link: robust, zero: f.zero}, map[string]site{}
	if opts.Likelihood != nil {
		b.Kind = opts.Likelihood.String()
	}
	if r.sds != nil {
		b.knownSD = &r.future
	}
	b.take(robust, r, f.capped)
	return nil
}

// take gives the belief a model whose latest observations are the rows.
func (b *Belief) take(robust *gpmodel.Robust, r rows, capped []bool) {
	b.robust, b.GP, b.leftOut = robust, robust.Process, leftOut{}
	b.sites, b.Discounted = maps.Clone(b.sites), slices.Clone(b.Discounted)
	outliers := robust.Outliers[len(robust.Outliers)-len(r.y):]
	for i, x := range r.x {
		key := space.Key(x)
		s := b.sites[key]
		if s.rows++; capped[i] {
			s.capped++
		}
		if b.sites[key] = s; capped[i] || outliers[i] {
			b.Discounted = append(b.Discounted, r.trials[i])
		}
	}
	b.Discounted = slices.Compact(slices.Sorted(slices.Values(b.Discounted)))
}

// readings say what the fit should make of each row.
func (w Want) readings(r rows, capped []bool, trusted int, widths []float64) []gpmodel.Reading {
	// A lesser lone peak is left to the fit, which also tries it as an outlier.
	y := w.towards(r.y).oriented(r.y)
	suspect, genuine := lonePeaks(r.x, y, widths, 0.5), narrowPeak(r.x, y, widths)
	readings := make([]gpmodel.Reading, len(y))
	for i := range r.y {
		switch {
		case r.trials[i] == trusted:
			readings[i] = gpmodel.Exact
		case slices.Contains(genuine, i):
			readings[i] = gpmodel.Genuine
		case capped[i] || suspect[i]:
			readings[i] = gpmodel.Suspect
		}
	}
	return readings
}
