// Package neighbour finds the rows that can bear out another, or contradict it.
package neighbour

import "math"

// SquaredDistance is in the given scales.
func SquaredDistance(a, b, scales []float64) (total float64) {
	for i, scale := range scales {
		d := (a[i] - b[i]) / scale
		total += d * d
	}
	return total
}

// Nearest returns the row nearest to row i.
func Nearest(x [][]float64, i int, scales []float64) (nearest int) {
	least := math.Inf(1)
	for j, other := range x {
		if d := SquaredDistance(x[i], other, scales); j != i && d <= least {
			nearest, least = j, d
		}
	}
	return nearest
}

// Highest returns the highest of the rows that are about as near to row i as the nearest is.
func Highest(x [][]float64, y []float64, i int, scales []float64) int {
	highest := Nearest(x, i, scales)
	reach := 2 * SquaredDistance(x[i], x[highest], scales)
	for j, other := range x {
		if j != i && y[j] > y[highest] && SquaredDistance(x[i], other, scales) <= reach {
			highest = j
		}
	}
	return highest
}
