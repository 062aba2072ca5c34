package outcome

import (
	"cmp"
	"math"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/neighbour"
	"github.com/kgopt/kgopt/internal/quantile"
)

// framing is how a robust fit is to see some values.
type framing struct {
	values []float64 // the user's, with far-off bad ones capped
	capped []bool
	units  Units // which far-off values do not affect
	warp   gpmodel.Warp
	zero   float64 // as a Scale has it
}

// towards returns the Want with a sign. A target's leads from most values to it, so that
// negating both changes nothing.
func (w Want) towards(values []float64) Want {
	if w.Sign != 0 {
		return w
	}
	w.Sign = 1
	for _, v := range append([]float64{quantile.Of(append(slices.Clip(values), *w.Level)).At(0.5)}, values...) {
		if v != *w.Level {
			w.Sign = math.Copysign(1, *w.Level-v)
			break
		}
	}
	return w
}

// oriented returns the values with the better ones higher, and at half their size so
// that their differences are finite.
func (w Want) oriented(values []float64) []float64 {
	halves := make([]float64, len(values))
	for i, v := range values {
		halves[i] = w.Sign * v / 2
	}
	return halves
}

// direction is 1 if the model's values rise with the user's, and otherwise -1.
func (w Want) direction() float64 {
	if w.Level != nil {
		return -w.Sign
	}
	return w.Sign
}

// floor returns the oriented value at which those on the bad side are capped.
func (w Want) floor(y []float64) float64 {
	r := quantile.Of(y)
	if w.Level != nil { // a value on one side of the level must stay there
		_, spread := r.Upper()
		return min(floor(r), w.Sign**w.Level/2-spread)
	}
	if risesOverDecades(r) {
		return math.Inf(-1)
	}
	return floor(r)
}

// cap limits the far-off values on the bad side, which would set the scale of the fit. In a
// trade-off bad values may be chosen, so there it spares those that a neighbour bears out.
func (f *framing) cap(w Want, r rows, widths []float64) {
	r.y = f.values
	capped := r.inAnyBlock(func(values []float64) []bool {
		y, marked := w.oriented(values), make([]bool, len(values))
		least := w.floor(y)
		for i, v := range y {
			marked[i] = v < least && !(w.Traded && y[neighbour.Nearest(r.x, i, widths)] < least)
		}
		return marked
	})
	least := w.floor(w.oriented(f.values))
	for i, is := range capped {
		if is {
			f.values[i], f.capped[i] = 2*w.Sign*least, true
		}
	}
}

// frame bends the values whose exact size matters little: the worse ones, or those far
// from a level. Values over many decades are bent throughout.
func (want Want) frame(rows rows, opts Options) framing {
	w, f := want.towards(rows.y), framing{values: slices.Clone(rows.y), capped: make([]bool, len(rows.y))}
	if !opts.Unscreened && !opts.KeepOutliers {
		f.cap(w, rows, opts.Widths)
		if want.Sign == 0 {
			f.cap(Want{Sign: -w.Sign, Level: w.Level, Traded: w.Traded}, rows, opts.Widths)
		}
	}
	y := w.oriented(f.values)
	r := quantile.Of(y)
	origin, unit := r[0], r[len(r)-1]-r[0]
	var bendsBelow, bendsAbove, towardsZero bool
	switch {
	case w.Level != nil:
		origin = w.Sign * *w.Level / 2
		for i, v := range y {
			y[i] = math.Abs(v - origin)
		}
		distances := quantile.Of(y)
		unit = max(distances.At(0.25), distances[min(1, len(distances)-1)])
		bendsBelow, bendsAbove = true, true
	case len(r) < 3:
	case risesOverDecades(r):
		unit, bendsAbove = r.At(0.25)-r[0], true
	case fallsOverDecades(r):
		origin, unit = r[len(r)-1], r[len(r)-1]-r.Top()
		bendsBelow, towardsZero = true, true
	default:
		origin, unit = r.Upper()
		bendsBelow = true
	}
	unit = min(max(unit, math.SmallestNonzeroFloat64), math.MaxFloat64/2)
	f.units = Units{2 * w.Sign * origin, 2 * w.direction() * unit}
	ends := []float64{0, f.units.FromUser(slices.Min(f.values)), f.units.FromUser(slices.Max(f.values))}
	f.warp.Width = want.expectedWidth()
	if rows.removed != nil { // the shifts' errors spread the best values, which give the unit
		f.warp.Width /= 3
	}
	// A bend would let a few rare results set their own weight. It would also seem to tell a
	// block's shift from a setting's effect, since only the former is linear in the user's units.
	opts.Linear = opts.Linear || !bendsAbove && (opts.KeepOutliers || !towardsZero && len(rows.confounded()) > 0)
	if bendsBelow && !opts.Linear {
		f.warp.Low = slices.Min(ends)
	}
	if bendsAbove && !opts.Linear {
		f.warp.High = slices.Max(ends)
	}
	if towardsZero {
		f.zero = f.units.FromUser(0)
	}
	if 0 < f.zero && f.zero < 1 && !opts.Linear { // the logarithm is then among the warps
		f.warp.Pivot, f.warp.High = f.zero, f.zero
	}
	return f
}

// expectedWidth is that of the warp, in the units of a framing. A wide one bends only if
// the data insist.
func (w Want) expectedWidth() float64 {
	switch {
	case w.isLimit(): // squeezed violations would hide how near another feasible region is
		return 1000
	case w.Traded: // poor values are part of a front
		return 30
	}
	return 4
}

// plainUnits give the values a spread of one, and a limit the place of zero.
func (w Want) plainUnits(values []float64, given *gpmodel.Hyperparameters) Units {
	u := standardUnits(values)
	if given != nil {
		u = Units{given.Mean, math.Sqrt(given.SignalVariance)}
	}
	if w.isLimit() {
		if len(values) > 0 && slices.Min(values) == slices.Max(values) {
			// Equal values are taken to lie one unit from the limit, and those on it inside.
			u.Scale = cmp.Or(math.Abs(u.Center-*w.Level), 1)
			if u.Center == *w.Level {
				return Units{u.Center - w.Sign, -w.Sign}
			}
		}
		u.Center = *w.Level
	}
	u.Scale *= w.towards(values).direction()
	return u
}
