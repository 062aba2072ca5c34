package outcome

import (
	"cmp"
	"math"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/quantile"
)

// framing is how a robust fit is to see some values.
type framing struct {
	values   []float64 // the user's, with far-off bad ones capped
	readings []gpmodel.Reading
	units    Units // which far-off values do not affect
	warp     gpmodel.Warp
	ceiling  float64 // as a Scale has it
}

// oriented returns the values with the better ones higher, and at half their size so
// that their differences are finite.
func (w Want) oriented(values []float64) []float64 {
	halves := make([]float64, len(values))
	for i, v := range values {
		halves[i] = cmp.Or(w.Sign, 1) * v / 2
	}
	return halves
}

// frame bends the values whose exact size matters little: the worse ones, or those far
// from a level. Values over many decades are bent throughout.
func (w Want) frame(values []float64, opts Options) framing {
	y, toUser := w.oriented(values), 2*cmp.Or(w.Sign, 1)
	f := framing{values: slices.Clone(values), readings: make([]gpmodel.Reading, len(y))}
	r := quantile.Of(y)
	capAt := func(floor float64) {
		for i, v := range y {
			if v < floor && !opts.Unscreened {
				y[i], f.values[i], f.readings[i] = floor, toUser*floor, gpmodel.Suspect
			}
		}
		r = quantile.Of(y)
	}
	origin, unit := r[0], r[len(r)-1]-r[0]
	var bendsBelow, bendsAbove, towardsZero bool
	switch {
	case w.Level != nil:
		origin = *w.Level / toUser
		if len(r) >= 3 && floor(r) > r[0] { // a value that breaks a limit must still break it
			capAt(min(floor(r), origin-(r.Top()-r.At(0.5))))
		}
		for i, v := range y {
			y[i] = math.Abs(v - origin)
		}
		distances := quantile.Of(y)
		unit = max(distances.At(0.25), distances[min(1, len(distances)-1)])
		bendsBelow, bendsAbove = true, true
	case len(r) < 3:
	case risesOverDecades(r):
		unit, bendsAbove = r.At(0.25)-r[0], true
	default:
		capAt(floor(r))
		origin, unit = r.Upper()
		bendsBelow, towardsZero = true, fallsOverDecades(r)
		if towardsZero {
			origin, unit = r[len(r)-1], r[len(r)-1]-r.Top()
		}
	}
	unit = min(max(unit, math.SmallestNonzeroFloat64), math.MaxFloat64/2)
	f.units = Units{toUser * origin, 2 * w.direction() * unit}
	ends := []float64{0, f.units.FromUser(slices.Min(f.values)), f.units.FromUser(slices.Max(f.values))}
	f.warp.Width = 2
	if bendsBelow && !opts.Linear {
		f.warp.Low = slices.Min(ends)
	}
	if bendsAbove && !opts.Linear {
		f.warp.High = slices.Max(ends)
	}
	if towardsZero {
		f.ceiling = f.units.FromUser(0)
	}
	return f
}

// direction is 1 if the model's values rise with the user's, and otherwise -1.
func (w Want) direction() float64 {
	if w.Level != nil {
		return -cmp.Or(w.Sign, -1)
	}
	return w.Sign
}

// plainUnits give the values a spread of one, and a limit the place of zero.
func (w Want) plainUnits(values []float64, given *gpmodel.Hyperparameters) Units {
	u := standardUnits(values)
	if given != nil {
		u = Units{given.Mean, math.Sqrt(given.SignalVariance)}
	}
	if w.Level != nil && w.Sign != 0 {
		if len(values) > 0 && slices.Min(values) == slices.Max(values) {
			u.Scale = cmp.Or(math.Abs(u.Center-*w.Level), 1)
		}
		u.Center = *w.Level
	}
	u.Scale *= w.direction()
	return u
}
