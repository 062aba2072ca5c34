package scaled

import (
	"math"
	"math/bits"
	"slices"

	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/subset"
)

// Ranking returns the indices of the finite values, highest first. It sorts
// integers that hold the index in place of a value's last bits, which is five
// times faster than comparing. Values that differ only there go by index.
func Ranking(values []float64) []int {
	indexBits := uint64(1)<<bits.Len(uint(len(values))) - 1
	keys := make([]uint64, 0, len(values))
	for i, v := range values {
		if guard.Finite(v) {
			key := math.Float64bits(v)
			if key>>63 == 0 { // so that keys rise as values fall
				key ^= 1<<63 - 1
			}
			keys = append(keys, key&^indexBits|uint64(i))
		}
	}
	slices.Sort(keys)
	order := make([]int, len(keys))
	for i, key := range keys {
		order[i] = int(key & indexBits)
	}
	return order
}

// Apart returns at most count indices of order, skipping each point that lies
// within radius length scales of an earlier pick.
func (m *Space) Apart(points [][]float64, order []int, count int, radius float64) (picks []int) {
	for _, i := range order {
		if len(picks) == count {
			break
		}
		if !slices.ContainsFunc(picks, func(j int) bool { return m.SquaredDistance(points[i], points[j]) <= radius*radius }) {
			picks = append(picks, i)
		}
	}
	return picks
}

// Distinct returns the points that Apart picks.
func (m *Space) Distinct(points [][]float64, order []int, count int, radius float64) [][]float64 {
	return subset.Pick(points, m.Apart(points, order, count, radius))
}
