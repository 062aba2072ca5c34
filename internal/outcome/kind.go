package outcome

import (
	"math"
	"slices"
	"strconv"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/quantile"
	"github.com/kgopt/kgopt/internal/space"
	"github.com/kgopt/kgopt/internal/subset"
)

// This file infers a column's likelihood, where its values make that plain.

// leastToTell is the number of rows from which they can.
const leastToTell = 4

// passOrFail returns the two values of a binary column: 0 and 1, 0 and -1, or -1 and 1. A
// column of zeros or of ones is taken for one whose other value has not come up yet.
func (w Want) passOrFail(r rows) (low, high float64, is bool) {
	if len(r.y) < leastToTell || r.sds != nil {
		return 0, 0, false
	}
	pairs := [][2]float64{{0, 1}, {-1, 0}, {-1, 1}}
	if w.Level == nil && w.Sign < 0 { // the value that has not come up may be the better one
		pairs[0], pairs[1] = pairs[1], pairs[0]
	}
	for _, pair := range pairs {
		other := func(v float64) bool { return v != pair[0] && v != pair[1] }
		if !slices.ContainsFunc(r.y, other) && (w.Level == nil || pair[0] <= *w.Level && *w.Level <= pair[1]) {
			return pair[0], pair[1], true
		}
	}
	return 0, 0, false
}

// likelihood is that of a column that is not binary. The values are framed.
func (w Want) likelihood(r rows, f framing) gpmodel.Likelihood {
	bounds := []float64{math.Inf(-1), math.Inf(1)}
	for end, extreme := range []float64{slices.Min(r.y), slices.Max(r.y)} {
		if !f.capped[slices.Index(r.y, extreme)] && w.cutsOff(r, extreme) {
			bounds[end] = extreme
		}
	}
	if one := w.counted(r, bounds); one != 0 {
		return gpmodel.Counts{Zero: f.units.FromUser(0), One: f.units.FromUser(one)}
	}
	if math.IsInf(bounds[0], 0) && math.IsInf(bounds[1], 0) {
		return gpmodel.Real{}
	}
	for end, bound := range bounds {
		if bounds[end] = f.units.FromUser(bound); math.IsInf(bound, 0) {
			bounds[end] = bound * math.Copysign(1, f.units.Scale)
		}
	}
	return gpmodel.Bounded{Low: slices.Min(bounds), High: slices.Max(bounds)}
}

// counted returns 1 or -1 if the values are small counts with that sign, and otherwise 0. A
// limit at zero asks whether there are any, so to it zero is a bound like another.
func (w Want) counted(r rows, bounds []float64) (one float64) {
	const few = 20
	one = math.Copysign(1, slices.Min(r.y)+slices.Max(r.y))
	sizes := slices.Clone(r.y)
	for i, v := range r.y {
		if sizes[i] = one * v; sizes[i] < 0 || v != math.Trunc(v) {
			return 0
		}
	}
	slices.Sort(sizes)
	ceiling := slices.ContainsFunc(bounds, func(bound float64) bool { return bound != 0 && !math.IsInf(bound, 0) })
	if len(sizes) < leastToTell || sizes[0] != 0 || sizes[len(sizes)/2] > few || ceiling || r.sds != nil || w.Level != nil && *w.Level == 0 {
		return 0
	}
	return one
}

// cutsOff tells whether results pile up at an extreme value because they cannot pass it. Coarse
// results pile up at every value, and the best of a table at every point that leads to it. So
// there the value must also look like a bound.
func (w Want) cutsOff(r rows, extreme float64) bool {
	const leastPoints = 3
	points := map[string]bool{}
	for _, x := range subset.Where(r.x, func(i int) bool { return r.y[i] == extreme }) {
		points[space.Key(x)] = true
	}
	if len(points) < leastPoints {
		return false
	}
	others := subset.Where(r.y, func(i int) bool { return r.y[i] != extreme })
	best := !slices.ContainsFunc(others, func(v float64) bool { return w.Worth(v) > w.Worth(extreme) })
	gaps := quantile.Of(Want{Sign: math.Copysign(1, others[0]/2-extreme/2)}.oriented(append(others, extreme)))
	if !best && gaps[1]-gaps[0] < (gaps[len(gaps)-1]-gaps[0])/float64(20*len(gaps)*len(gaps)) {
		return false // the others fade into it, as into a baseline
	}
	digits := strconv.FormatFloat(math.Abs(extreme), 'e', -1, 64)
	if extreme == 0 || digits[:2] == "1e" || w.Level != nil && extreme == *w.Level {
		return true
	}
	coarse := 2*(len(gaps)-1) <= len(others)
	return !coarse && (!best || w.isLimit() || len(digits) <= len("1.23e+00"))
}
