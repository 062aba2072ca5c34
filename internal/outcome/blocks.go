package outcome

import (
	"maps"
	"math"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/quantile"
)

// blocking numbers the blocks of some rows. Rows that name none of a kind share one.
type blocking struct {
	kinds  []string
	labels [][]string // of each kind's blocks
	of     []gpmodel.Blocking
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
			b.kinds, b.labels, b.of = append(b.kinds, kind), append(b.labels, labels), append(b.of, gpmodel.Blocking{Of: of})
		}
	}
	return b
}

// confounded returns, for each kind of block, the dimensions that change only from block to
// block. One whose values have several blocks each is left out.
func (r rows) confounded() map[string][]int {
	const several = 3
	b, hidden := r.blocking(), map[string][]int{}
	for kind, blocks := range b.of {
		for at := range r.x[0] {
			valueIn, values, constant := map[int]float64{}, map[float64]bool{}, true
			for row, block := range blocks.Of {
				other, seen := valueIn[block]
				constant = constant && (!seen || other == r.x[row][at])
				valueIn[block], values[r.x[row][at]] = r.x[row][at], true
			}
			if constant && len(values) > 1 && len(valueIn) < several*len(values) {
				hidden[b.kinds[kind]] = append(hidden[b.kinds[kind]], at)
			}
		}
	}
	return hidden
}

// Shifts has that of each block of each kind, in the user's units.
type Shifts map[string]map[string]float64

// named converts the shifts that a fit found, whose values had this unit.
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

// lessShifts returns the rows as they would be in an average block.
func (r rows) lessShifts(shifts Shifts) rows {
	r.y, r.removed = slices.Clone(r.y), shifts
	for i, blocks := range r.blocks {
		r.y[i] = min(max(r.y[i]-shifts.Of(blocks), -math.MaxFloat64), math.MaxFloat64)
	}
	return r
}

// removing returns the blocks for a fit to values that have this unit, and lack these shifts.
func (b blocking) removing(shifts Shifts, unit float64) []gpmodel.Blocking {
	for i, kind := range b.kinds {
		for _, label := range b.labels[i] {
			b.of[i].Removed = append(b.of[i].Removed, shifts[kind][label]/unit)
		}
	}
	return b.of
}

// Of returns the shift of a trial in these blocks.
func (s Shifts) Of(blocks map[string]string) (total float64) {
	for _, kind := range slices.Sorted(maps.Keys(s)) {
		total += s[kind][blocks[kind]]
	}
	return total
}

// inAnyBlock marks the values that are far off both as they are and from the medians of their
// blocks. Screening needs no model, and would otherwise take a good day for a row of slips.
func (r rows) inAnyBlock(farOff func(values []float64) []bool) []bool {
	const leastRows = 3 // of which the median is no slip
	marked := farOff(r.y)
	for _, kind := range r.blocking().of {
		members := make([][]float64, slices.Max(kind.Of)+1)
		for row, block := range kind.Of {
			members[block] = append(members[block], r.y[row])
		}
		middle, shifts := quantile.Of(r.y).At(0.5), make([]float64, len(members))
		for block, own := range members {
			if len(own) >= leastRows {
				shifts[block] = quantile.Of(own).At(0.5) - middle
			}
		}
		centred := make([]float64, len(r.y))
		for row, block := range kind.Of {
			centred[row] = min(max(r.y[row]-shifts[block], -math.MaxFloat64), math.MaxFloat64)
		}
		for row, far := range farOff(centred) {
			marked[row] = marked[row] && far
		}
	}
	return marked
}

// Clone returns a copy that shares nothing.
func (s Shifts) Clone() Shifts {
	clone := maps.Clone(s)
	for kind, shifts := range s {
		clone[kind] = maps.Clone(shifts)
	}
	return clone
}
