package outcome

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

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
	if r.exceed(gpmodel.MaxPoints) {
		return summarize(ctx, c, x, cells, r, lost, opts)
	}
	b := &Belief{Column: c, Lost: lost, Discounted: lost, widths: opts.Widths, widening: 1}
	b.numbers = subset.Where(subset.All(len(opts.Roles)), func(i int) bool { return opts.Roles[i] == gpmodel.Number })
	if len(r.y) == 0 {
		b.Flat, b.Unmeasured = true, true
		return b, b.fitPlain(ctx, r, opts)
	}
	b.Flat = opts.Given == nil && slices.Min(r.y)/2 == slices.Max(r.y)/2
	if slices.Min(r.y)/2 == slices.Max(r.y)/2 || c.vanish(r.y) {
		return b, b.fitPlain(ctx, r, opts)
	}
	r, err := b.unshift(ctx, r, opts)
	if err != nil {
		return nil, err
	}
	if opts.Plain {
		return b, b.fitPlain(ctx, r, opts)
	}
	removed := b.Shifts
	if err := b.fitRobust(ctx, r, -1, opts); err != nil {
		return nil, err
	}
	if only := c.onlyHope(r); only >= 0 && slices.Contains(b.Discounted, r.trials[only]) {
		b.Unconfirmed, b.Shifts = []int{r.trials[only]}, removed
		return b, b.fitRobust(ctx, r, only, opts)
	}
	return b, nil
}

// vanish tells whether the values' differences are nothing beside their distance from the
// level, which leaves nothing to warp.
func (w Want) vanish(values []float64) bool {
	low, high := slices.Min(values), slices.Max(values)
	return w.Level != nil && high/2-low/2 <= 1e-9*math.Abs(high-*w.Level)
}

// onlyHope returns the row that alone meets a limit, or alone comes near a target that
// all others miss on one side, or else -1. A row that was measured again is none.
func (w Want) onlyHope(r rows) int {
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
	b.Scale = Scale{units: b.plainUnits(r.y, opts.Given), warp: gpmodel.Warp{Scale: 1}}
	data, fit := r.in(b.Scale.units, opts.FitOptions)
	h := gpmodel.Hyperparameters{Lengthscales: opts.Widths, SignalVariance: 1, NoiseVariance: fit.NoiseVariance}
	switch {
	case b.Unmeasured: // a model needs one observation, so it has one that is all noise
		h.NoiseVariance = 1e6
		b.GP, err = gpmodel.New(ctx, nil, h, gpmodel.Data{X: design.Rows(1, len(opts.Widths)), Y: []float64{0}})
	case opts.Given != nil:
		h.Lengthscales = opts.Given.Lengthscales
		b.GP, err = gpmodel.New(ctx, opts.Kernel, h, data)
	default:
		b.GP, err = gpmodel.Fit(ctx, data, fit)
	}
	if err == nil {
		b.noise = b.GP.Hyperparameters().NoiseVariance
	}
	return err
}

// fitRobust takes the trusted row, unless that is -1, as it is.
func (b *Belief) fitRobust(ctx context.Context, r rows, trusted int, opts Options) error {
	var lone []int
	if trusted >= 0 {
		trusted = r.trials[trusted]
	} else if !opts.Unscreened && (r.sds == nil || slices.Max(r.sds) > 0) { // nothing could bear out an exact value
		r, lone = r.without(lonePeaks(r.x, b.towards(r.y).oriented(r.y), opts.Widths, peakGap))
	}
	b.Discounted = slices.Concat(b.Lost, lone)
	if b.vanish(r.y) {
		return b.fitPlain(ctx, r, opts)
	}
	f := b.frame(r.x, r.y, opts)
	if b.vanish(f.values) { // only the values that were capped differed
		return b.fitPlain(ctx, r, opts)
	}
	opts.Readings = b.readings(r, f.capped, trusted, opts.Widths)
	r.y = f.values
	data, fit := r.in(f.units, opts.FitOptions)
	opts.FitOptions, opts.Warp, opts.NearZero = fit, &f.warp, b.Level != nil
	opts.Smooth = opts.Smooth || opts.NearZero
	blocking := r.blocking()
	var campaigns []string
	opts.Blocks = blocking.given(b.Shifts, f.units.Scale)
	opts.Earlier, campaigns = b.earlier(f.units, opts)
	robust, err := gpmodel.FitRobust(ctx, data, opts.RobustOptions)
	if err != nil {
		return err
	}
	b.Shifts = blocking.named(robust.Shifts, f.units.Scale)
	b.shiftSD = shiftWidening * math.Sqrt(robust.ShiftVariance) * math.Abs(f.units.Scale)
	b.Trust, b.earlierRows = map[string]float64{}, 0
	for i, name := range campaigns {
		b.earlierRows += len(opts.Earlier[i].Y)
		b.Trust[name] = robust.Correlations[i]
	}
	b.GP, b.Scale = robust.Model, Scale{f.units, robust.Warp, f.ceiling}
	b.noise, b.roughness, b.widening = robust.Noise, robust.Roughness, widening
	if r.sds != nil {
		b.knownSD = &r.future
	}
	b.least, b.most = naturalBound(r, slices.Min(r.y)), naturalBound(r, slices.Max(r.y))
	b.sites = map[string]*site{}
	for i, x := range r.x {
		key := space.Key(x)
		if b.sites[key] == nil {
			b.sites[key] = &site{index: len(b.sites), capped: true, outlier: true, onLimit: true}
		}
		s := b.sites[key] // it is what all of its rows are
		s.rows++
		s.capped = s.capped && f.capped[i]
		s.outlier = s.outlier && robust.Outliers[i]
		s.onLimit = s.onLimit && b.isLimit() && (r.y[i] == *b.Level || opts.Readings[i] == gpmodel.AtMost)
	}
	b.spread = b.replicateVariance(r, func(i int) bool { return f.capped[i] || robust.Outliers[i] })
	farOff := subset.Where(r.trials, func(i int) bool { return f.capped[i] || robust.Outliers[i] })
	b.Discounted = slices.Compact(slices.Sorted(slices.Values(append(b.Discounted, farOff...))))
	return nil
}

// replicateVariance pools that of all sites, without the rows that are far off.
func (b *Belief) replicateVariance(r rows, farOff func(row int) bool) float64 {
	values := make([][]float64, len(b.sites))
	for i, x := range r.x {
		if index := b.sites[space.Key(x)].index; !farOff(i) {
			values[index] = append(values[index], b.Scale.FromUser(r.y[i]))
		}
	}
	squares, freedom := 0.0, 0.0
	for _, replicates := range values {
		if count := float64(len(replicates)); count > 1 {
			squares += (count - 1) * stat.Variance(replicates, nil)
			freedom += count - 1
		}
	}
	if freedom == 0 {
		return 0
	}
	// Coarse results repeat by chance, each time with odds of perhaps one to two.
	return squares/freedom + b.roughness*math.Pow(3, -freedom)
}

// readings say what the fit should make of each row.
func (w Want) readings(r rows, capped []bool, trusted int, widths []float64) []gpmodel.Reading {
	// A lesser lone peak is left to the fit, which also tries it as an outlier.
	y := w.towards(r.y).oriented(r.y)
	suspect := lonePeaks(r.x, y, widths, 0.5)
	// Results that pile up, as zero defects do, say only that there is room to spare.
	var onBest, onLevel []bool
	if w.isLimit() {
		onBest, onLevel = piled(r.x, y, slices.Max(y)), piled(r.x, r.y, *w.Level)
	}
	readings := make([]gpmodel.Reading, len(y))
	for i, v := range r.y {
		switch {
		case r.trials[i] == trusted:
			readings[i] = gpmodel.Exact
		case w.isLimit() && w.Worth(v) >= 0 && (onBest[i] || onLevel[i]):
			readings[i] = gpmodel.AtMost
		case capped[i] || suspect[i]:
			readings[i] = gpmodel.Suspect
		}
	}
	return readings
}

// naturalBound returns the extreme value if results pile up there and it is none, all or
// 100%. Any other pile may be a step, with further values beyond.
func naturalBound(r rows, extreme float64) *float64 {
	if slices.Contains([]float64{0, 1, 100}, math.Abs(extreme)) && r.pileAt(extreme) {
		return &extreme
	}
	return nil
}
