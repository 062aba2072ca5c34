// Package outcome takes one column of measurements to a belief, whether that column is
// an objective, a constraint or a cost. It is told only which values are wanted.
// docs/model.md gives the reasons.
//
// [Believe] screens the values (screen.go), frames them (frame.go), has gpmodel fit
// them, and notes the rows in doubt. The result (belief.go) holds an ordinary Gaussian
// process, so every acquisition works on it unchanged.
package outcome

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/design"
	"github.com/kgopt/kgopt/internal/space"
	"github.com/kgopt/kgopt/internal/subset"
)

// Want says which values are wanted: the highest or the lowest, those on one side of a
// limit, or those near a target.
type Want struct {
	Sign  float64  // 1 if higher is better, -1 if lower is, and 0 for a target
	Level *float64 // the limit or the target
}

// Worth rises as a value gets better. With a level, it is not negative if the value meets that.
func (w Want) Worth(value float64) float64 {
	switch {
	case w.Level == nil:
		return w.Sign * value
	case w.Sign == 0:
		return -math.Abs(value - *w.Level)
	}
	return w.Sign * (value - *w.Level)
}

// Column is an outcome that evaluations report.
type Column struct {
	Name string
	Want
	NoiseSD *float64 // of a cell without its own; nil if it is to be fitted
}

// Cell is one trial's measurement.
type Cell struct {
	Value   float64 // NaN if there is none
	NoiseSD *float64
}

// Measured tells whether the cell has a value.
func (c Cell) Measured() bool { return !math.IsNaN(c.Value) }

// Options describe the space, and say how to model.
type Options struct {
	// Of the fit's options, the noise is left to the column.
	gpmodel.RobustOptions
	// Plain believes every value as it is. Given, in the user's units and the cube's
	// length scales, then takes the place of a fit.
	Plain bool
	Given *gpmodel.Hyperparameters
	// Linear does without a warp, and Unscreened believes far-off values.
	Linear, Unscreened bool
}

// rows are the cells of a column that go into a fit.
type rows struct {
	trials []int
	x      [][]float64
	y      []float64
	// sds is nil if the noise is to be fitted. future is that of a measurement to come.
	sds    []float64
	future float64
}

func (c Column) rows(x [][]float64, cells []Cell) (r rows) {
	for i, cell := range cells {
		if !cell.Measured() {
			continue
		}
		r.trials = append(r.trials, i)
		r.x = append(r.x, x[i])
		r.y = append(r.y, cell.Value)
		if sd := cmp.Or(cell.NoiseSD, c.NoiseSD); sd != nil {
			r.sds = append(r.sds, *sd)
		}
	}
	for _, sd := range r.sds {
		r.future = math.Hypot(r.future, sd/math.Sqrt(float64(len(r.sds))))
	}
	if c.NoiseSD != nil {
		r.future = *c.NoiseSD
	}
	return r
}

// without returns the rows that are not marked, and the trials of those that are.
func (r rows) without(marked []bool) (_ rows, removed []int) {
	keep := func(i int) bool { return marked == nil || !marked[i] }
	removed = subset.Where(r.trials, func(i int) bool { return !keep(i) })
	r.trials, r.x = subset.Where(r.trials, keep), subset.Where(r.x, keep)
	r.y, r.sds = subset.Where(r.y, keep), subset.Where(r.sds, keep)
	return r, removed
}

// in returns the rows in a model's units, and the options with the noise to come.
func (r rows) in(u Units, opts gpmodel.FitOptions) (gpmodel.Data, gpmodel.FitOptions) {
	variance := func(sd float64) float64 { return min(math.Pow(sd/u.Scale, 2), farthest) }
	data := gpmodel.Data{X: r.x, Y: make([]float64, len(r.y))}
	for i, v := range r.y {
		data.Y[i] = u.FromUser(v)
	}
	for _, sd := range r.sds {
		data.NoiseVariances = append(data.NoiseVariances, variance(sd))
	}
	opts.FixNoise, opts.NoiseVariance = r.sds != nil, variance(r.future)
	return data, opts
}

// Believe models a column. x and cells have an element for each trial.
//
// The model of an objective is one to maximize. That of a limit is at most zero where
// the limit is met.
func Believe(ctx context.Context, c Column, x [][]float64, cells []Cell, opts Options) (*Belief, error) {
	b, r := &Belief{Column: c, widths: opts.Widths, widening: 1}, c.rows(x, cells)
	b.Flat = len(r.y) == 0 || opts.Given == nil && slices.Min(r.y)/2 == slices.Max(r.y)/2
	// Differences that vanish beside the distance from the level leave nothing to warp.
	vanishing := !b.Flat && c.Level != nil && slices.Max(r.y)/2-slices.Min(r.y)/2 <= 1e-9*math.Abs(slices.Max(r.y)-*c.Level)
	if opts.Plain || b.Flat || vanishing {
		return b, b.fitPlain(ctx, r, opts)
	}
	return b, b.fitRobust(ctx, r, opts)
}

func (b *Belief) fitPlain(ctx context.Context, r rows, opts Options) (err error) {
	b.Scale = Scale{units: b.plainUnits(r.y, opts.Given), warp: gpmodel.Warp{Scale: 1}}
	data, fit := r.in(b.Scale.units, opts.FitOptions)
	h := gpmodel.Hyperparameters{Lengthscales: opts.Widths, SignalVariance: 1, NoiseVariance: fit.NoiseVariance}
	switch {
	case len(r.y) == 0: // a model needs one observation, so it has one that is all noise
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
		b.unmeasured = len(r.y) == 0
	}
	return err
}

func (b *Belief) fitRobust(ctx context.Context, all rows, opts Options) error {
	r, lone := all, []int(nil)
	if !opts.Unscreened {
		r, b.Lost = r.without(sentinels(r.y, b.Sign))
		if r.sds == nil || slices.Max(r.sds) > 0 { // an exact value is never measured again, so nothing could bear it out
			r, lone = r.without(lonePeaks(r.x, b.oriented(r.y), opts.Widths))
		}
	}
	f := b.frame(r.y, opts)
	r.y = f.values
	data, fit := r.in(f.units, opts.FitOptions)
	opts.FitOptions, opts.Warp, opts.Readings = fit, &f.warp, f.readings
	opts.NearZero = b.Level != nil
	opts.Smooth = opts.Smooth || opts.NearZero
	robust, err := gpmodel.FitRobust(ctx, data, opts.RobustOptions)
	if err != nil {
		return err
	}
	b.GP, b.Scale = robust.Model, Scale{f.units, robust.Warp, f.ceiling}
	b.noise, b.roughness, b.widening = robust.Noise, robust.Roughness, widening
	if r.sds != nil {
		b.knownSD = &r.future
	}
	b.Discounted = slices.Concat(b.Lost, lone)
	b.sites = map[string]*site{}
	for i, x := range r.x {
		key := space.Key(x)
		if b.sites[key] == nil {
			b.sites[key] = &site{index: len(b.sites)}
		}
		capped := f.readings[i] == gpmodel.Suspect
		b.sites[key].count(capped, robust.Outliers[i])
		if capped || robust.Outliers[i] {
			b.Discounted = append(b.Discounted, r.trials[i])
		}
	}
	b.doubt(all)
	return nil
}

// doubt notes the best row if that is discounted, and was measured once.
func (b *Belief) doubt(r rows) {
	best, tries := -1, 0
	for i, v := range r.y {
		if !slices.Contains(b.Lost, r.trials[i]) && (best < 0 || b.Worth(v) > b.Worth(r.y[best])) {
			best = i
		}
	}
	for _, x := range r.x {
		if slices.Equal(x, r.x[best]) {
			tries++
		}
	}
	if tries == 1 && slices.Contains(b.Discounted, r.trials[best]) {
		b.Doubted = []int{r.trials[best]}
	}
}
