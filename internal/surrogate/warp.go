package surrogate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// Units convert a model's value v to the user's: Center + Scale·v. The scale is
// negative when minimizing.
type Units struct{ Center, Scale float64 }

// ToUser converts a model's value.
func (u Units) ToUser(v float64) float64 { return u.Center + u.Scale*v }

// FromUser is the inverse of ToUser.
func (u Units) FromUser(v float64) float64 { return v/u.Scale - u.Center/u.Scale }

// StandardUnits gives the values mean zero and variance one.
func StandardUnits(values []float64) Units {
	low, high := slices.Min(values), slices.Max(values)
	if low == high {
		return Units{low, 1}
	}
	// Values near the ends of float64's range have no variance within it.
	rough, shrunk := Units{low/2 + high/2, max(high/2-low/2, math.SmallestNonzeroFloat64)}, make([]float64, len(values))
	for i, v := range values {
		shrunk[i] = rough.FromUser(v)
	}
	mean, sd := stat.PopMeanStdDev(shrunk, nil)
	return Units{rough.ToUser(mean), max(rough.Scale*sd, math.SmallestNonzeroFloat64)}
}

// Bend is Pivot + Width·asinh((v - Pivot)/Width) from Low to High, which is
// linear near the pivot and logarithmic far from it. Beyond those ends it goes
// straight on, so that no prediction explodes. The zero value changes nothing.
type Bend struct{ Pivot, Width, Low, High float64 }

func (b Bend) apply(v float64) float64 {
	if b.Low == b.High {
		return v
	}
	inside := min(max(v, b.Low), b.High)
	return b.Pivot + b.Width*math.Asinh((inside-b.Pivot)/b.Width) + (v-inside)*b.slope(v)
}

func (b Bend) slope(v float64) float64 {
	if b.Low == b.High {
		return 1
	}
	return 1 / math.Hypot(1, (min(max(v, b.Low), b.High)-b.Pivot)/b.Width)
}

func (b Bend) invert(w float64) float64 {
	if b.Low == b.High {
		return w
	}
	inside := min(max(w, b.apply(b.Low)), b.apply(b.High))
	v := b.Pivot + b.Width*math.Sinh((inside-b.Pivot)/b.Width)
	return v + (w-inside)/b.slope(v)
}

// Warp takes the user's values to a model's in three steps: to units that
// far-off values do not affect, through a bend, and to standard units.
type Warp struct {
	robust   Units
	bend     Bend
	standard Units
	// ceiling, if positive, is where the user's zero lies in robust units. Values
	// that fall towards it over decades are not predicted to cross it.
	ceiling float64
}

// Linear returns the warp that only converts units.
func Linear(u Units) Warp { return Warp{robust: u, standard: Units{0, 1}} }

// ToUser converts a model's value.
func (w Warp) ToUser(v float64) float64 { return w.robust.ToUser(w.toRobust(v)) }

// FromUser converts a user's value, within reach of the model's own. It takes no notice of the ceiling.
func (w Warp) FromUser(v float64) float64 {
	return w.standard.FromUser(w.bend.apply(min(max(w.robust.FromUser(v), -farthest), farthest)))
}

func (w Warp) toRobust(v float64) float64 {
	if v = w.bend.invert(w.standard.ToUser(v)); v > 0 && w.ceiling > 0 {
		return v / (1 + v/w.ceiling)
	}
	return v
}

// UnitAt returns how many of the user's units one of the model's is, at its value v.
func (w Warp) UnitAt(v float64) float64 {
	return math.Abs(w.robust.Scale*w.standard.Scale) / w.bend.slope(w.bend.invert(w.standard.ToUser(v)))
}

// UnitOver is the mean of UnitAt between two of the model's values.
func (w Warp) UnitOver(from, to float64) float64 {
	if w.bend.Low == w.bend.High || to-from < 1e-6 {
		return w.UnitAt(from)
	}
	rise := w.toRobust(to) - w.toRobust(from)
	return math.Abs(w.robust.Scale * (rise / (to - from)))
}

// Parts splits the warp in two: a bend of the user's values, and the units that
// convert the model's values to the bent ones.
func (w Warp) Parts() (Bend, Units) {
	u, b := w.robust, w.bend
	units := Units{u.ToUser(w.standard.Center), u.Scale * w.standard.Scale}
	if b.Low == b.High {
		return Bend{}, units
	}
	low, high := u.ToUser(b.Low), u.ToUser(b.High)
	return Bend{u.ToUser(b.Pivot), math.Abs(u.Scale) * b.Width, min(low, high), max(low, high)}, units
}
