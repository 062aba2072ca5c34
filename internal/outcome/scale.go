package outcome

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/kgopt/kgopt/gpmodel"
)

// farthest keeps the squares of values and of noise finite.
const farthest = 1e100

// Units convert a value v to the user's: Center + Scale·v. The scale is negative when minimizing.
type Units struct{ Center, Scale float64 }

// ToUser converts a value.
func (u Units) ToUser(v float64) float64 { return u.Center + u.Scale*v }

// FromUser is the inverse of ToUser, within reach of a model.
func (u Units) FromUser(v float64) float64 {
	return min(max((v/2-u.Center/2)/u.Scale*2, -farthest), farthest)
}

// standardUnits give the values mean zero and variance one.
func standardUnits(values []float64) Units {
	if len(values) == 0 {
		return Units{0, 1}
	}
	low, high := slices.Min(values), slices.Max(values)
	if low == high {
		return Units{low, 1}
	}
	// Values near the ends of float64's range have no variance within it.
	rough := Units{low/2 + high/2, max(high/2-low/2, math.SmallestNonzeroFloat64)}
	shrunk := make([]float64, len(values))
	for i, v := range values {
		shrunk[i] = rough.FromUser(v)
	}
	mean, sd := stat.PopMeanStdDev(shrunk, nil)
	return Units{rough.ToUser(mean), max(rough.Scale*sd, math.SmallestNonzeroFloat64)}
}

// Scale takes the user's values to a model's: to units that far-off values do not
// affect, and then through the fit's link.
type Scale struct {
	units Units
	link  *gpmodel.Robust
	// zero, if positive, is where the user's zero lies in those units. Values that
	// fall towards it are not predicted to cross it.
	zero float64
}

// ToUser converts a model's value.
func (s Scale) ToUser(v float64) float64 { return s.units.ToUser(s.Unwarp(v)) }

// FromUser converts a user's value. It takes no notice of the zero.
func (s Scale) FromUser(v float64) float64 { return s.link.Latent(s.units.FromUser(v)) }

// Unwarp converts a model's value to one that is linear in the user's.
func (s Scale) Unwarp(v float64) float64 {
	v = s.link.Mean(v)
	if last := s.zero / 10; last > 0 && v > s.zero-last {
		return s.zero - last*last/(v-s.zero+2*last)
	}
	return v
}

// UnitOver returns how many of the user's units one of the model's is, between two of its values.
func (s Scale) UnitOver(from, to float64) float64 {
	const leastStep = 1e-4
	if middle := from/2 + to/2; !(to-from > leastStep) {
		from, to = middle-leastStep/2, middle+leastStep/2
	}
	return math.Abs(s.units.Scale * ((s.Unwarp(to) - s.Unwarp(from)) / (to - from)))
}

// Bend is the curved part of a warp, in the user's units.
type Bend struct{ Pivot, Width, Low, High float64 }

// Parts splits the scale in two: a bend of the user's values, and the units that
// convert the model's values to the bent ones.
func (s Scale) Parts() (Bend, Units) {
	u, w := s.units, s.link.Warp
	units := Units{u.ToUser(w.Center), u.Scale * w.Scale}
	if w.Low == w.High {
		return Bend{}, units
	}
	low, high := u.ToUser(w.Low), u.ToUser(w.High)
	return Bend{u.ToUser(w.Pivot), math.Abs(u.Scale) * w.Width, min(low, high), max(low, high)}, units
}
