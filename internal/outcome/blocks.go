package outcome

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
)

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

// plus returns the sum with a fit's shifts, which are in the given unit.
func (s Shifts) plus(b blocking, fitted [][]float64, unit float64) Shifts {
	if fitted == nil {
		return s
	}
	sum := Shifts{}
	for i, kind := range b.kinds {
		sum[kind] = map[string]float64{}
		for j, label := range b.labels[i] {
			sum[kind][label] = s[kind][label] + unit*fitted[i][j]
		}
	}
	return sum
}

// Of returns the shift of a trial in these blocks.
func (s Shifts) Of(blocks map[string]string) (total float64) {
	for _, kind := range slices.Sorted(maps.Keys(s)) {
		total += s[kind][blocks[kind]]
	}
	return total
}

// unshift takes the greater part of the blocks' shifts out of the rows. Screening and the
// warp go by the values, and would otherwise take a good day for a good place. The last fit,
// which is the caller's, finds what remains.
func (b *Belief) unshift(ctx context.Context, r rows, opts Options) (rows, error) {
	if r.blocking().kinds == nil {
		return r, nil
	}
	measured := r.y
	// Results that pile up at a floor or a ceiling were not shifted there.
	onFloor, onCeiling := piled(r.x, r.y, slices.Min(r.y)), piled(r.x, r.y, slices.Max(r.y))
	for pass := range int(gpmodel.X("passes", 2)) {
		opts := opts
		opts.Linear = opts.Linear || pass == 0 && gpmodel.X("lin", 1) > 0
		trial := Belief{Column: b.Column, Shifts: b.Shifts}
		if err := trial.fitRobust(ctx, r, -1, opts); err != nil {
			return r, err
		}
		b.Shifts, r.y = trial.Shifts, slices.Clone(measured)
		for i := range r.y {
			if !onFloor[i] && !onCeiling[i] {
				r.y[i] = min(max(r.y[i]-b.Shifts.Of(r.blocks[i]), -math.MaxFloat64), math.MaxFloat64)
			}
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
