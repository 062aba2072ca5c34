package outcome

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
)

// shiftWidening multiplies the error that a fit gives its shifts. The poor values of an
// initial design can lie anywhere, so its blocks are less well tied to the rest than they seem.
const shiftWidening = 2

// blocking numbers the blocks of some rows. Rows that name none of a kind share one.
type blocking struct {
	kinds  []string
	labels [][]string // of each kind's blocks
	of     [][]int    // for each kind, the block of each row
}

// blocking leaves out the kinds that have one block, or one for each row. Neither has a
// shift that can be told from the mean or from noise.
func (r rows) blocking() (b blocking) {
	kinds := map[string]bool{}
	for _, named := range r.blocks {
		for kind := range named {
			kinds[kind] = true
		}
	}
	for _, kind := range slices.Sorted(maps.Keys(kinds)) {
		var labels []string
		index, of := map[string]int{}, make([]int, len(r.blocks))
		for i, named := range r.blocks {
			if _, seen := index[named[kind]]; !seen {
				index[named[kind]] = len(labels)
				labels = append(labels, named[kind])
			}
			of[i] = index[named[kind]]
		}
		if 1 < len(labels) && len(labels) < len(of) {
			b.kinds, b.labels, b.of = append(b.kinds, kind), append(b.labels, labels), append(b.of, of)
		}
	}
	return b
}

// Shifts has that of each block of each kind, in the user's units.
type Shifts map[string]map[string]float64

// given describes the blocks to a fit whose values have this unit, and lack these shifts.
func (b blocking) given(removed Shifts, unit float64) (kinds []gpmodel.Blocking) {
	for i, kind := range b.kinds {
		shifts := make([]float64, len(b.labels[i]))
		for j, label := range b.labels[i] {
			shifts[j] = removed[kind][label] / unit
		}
		kinds = append(kinds, gpmodel.Blocking{Of: b.of[i], Removed: shifts})
	}
	return kinds
}

// named converts the shifts that such a fit found.
func (b blocking) named(fitted [][]float64, unit float64) (shifts Shifts) {
	for i, kind := range b.kinds {
		if shifts == nil {
			shifts = Shifts{}
		}
		shifts[kind] = map[string]float64{}
		for j, label := range b.labels[i] {
			shifts[kind][label] = unit * fitted[i][j]
		}
	}
	return shifts
}

// Of returns the shift of a trial in these blocks.
func (s Shifts) Of(blocks map[string]string) (total float64) {
	for _, kind := range slices.Sorted(maps.Keys(s)) {
		total += s[kind][blocks[kind]]
	}
	return total
}

// takenFrom returns a value without the shift of its blocks. The result is finite.
func (s Shifts) takenFrom(value float64, blocks map[string]string) float64 {
	return min(max(value-s.Of(blocks), -math.MaxFloat64), math.MaxFloat64)
}

// unshift takes the greater part of the blocks' shifts out of the rows. Screening and the
// warp go by the values, and would otherwise take a good day for a good place. The last fit,
// which is the caller's, finds what remains.
func (b *Belief) unshift(ctx context.Context, r rows, opts Options) (rows, error) {
	if r.blocking().kinds == nil {
		return r, nil
	}
	// Results that pile up at a floor or a ceiling show that blocks do not shift the values
	// themselves. Taking anything from them would hide the pile.
	if !opts.Plain && (r.pileAt(slices.Min(r.y)) || r.pileAt(slices.Max(r.y))) {
		return r, nil
	}
	measured := r.y
	for pass := range 2 {
		opts := opts
		opts.Linear = opts.Linear || pass == 0 // no warp can be chosen before the shifts are roughly known
		trial := Belief{Column: b.Column, Shifts: b.Shifts}
		if err := trial.fitRobust(ctx, r, -1, opts); err != nil {
			return r, err
		}
		b.Shifts, r.y = trial.Shifts, slices.Clone(measured)
		for i := range r.y {
			r.y[i] = b.Shifts.takenFrom(r.y[i], r.blocks[i])
		}
	}
	return r, nil
}

// Clone returns a copy that shares nothing.
func (s Shifts) Clone() Shifts {
	clone := maps.Clone(s)
	for kind, shifts := range s {
		clone[kind] = maps.Clone(shifts)
	}
	return clone
}

// Shifted tells whether some block's shift is larger than one row's scatter could be, at the highest value.
func (b *Belief) Shifted() bool {
	unit := b.Scale.UnitAt(slices.Max(b.own().Y))
	for _, shifts := range b.Shifts {
		for _, shift := range shifts {
			if math.Abs(shift) > z95*math.Sqrt(b.noise+b.roughness)*unit {
				return true
			}
		}
	}
	return false
}
