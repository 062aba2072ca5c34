// Package neighbour finds the rows that can bear out another, or contradict it.
package neighbour

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/internal/design"
	"github.com/kgopt/kgopt/internal/simd"
)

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

// Leverage returns the rows nearest to x, and how far x lies outside them: its squared
// Mahalanobis distance over the number of dimensions, which is about one among them. Rows
// along a curve have none to spare across it. Only the given dimensions count.
func Leverage(rows [][]float64, x, scales []float64, dimensions []int) (nearest []int, leverage float64) {
	const thinnest = 0.01 // the least spread that rows are taken to have, in scales
	d, distances := len(dimensions), make([]float64, len(rows))
	for i, row := range rows {
		distances[i] = SquaredDistance(x, row, scales)
	}
	nearest = make([]int, len(rows))
	floats.ArgsortStable(distances, nearest)
	nearest = nearest[:min(len(rows), 3*(d+1))]
	if d == 0 {
		return nearest, 0
	}
	offsets, centre := design.Rows(len(nearest), d), make([]float64, d)
	for i, row := range nearest {
		for j, at := range dimensions {
			offsets[i][j] = (rows[row][at] - x[at]) / scales[at]
		}
		floats.AddScaled(centre, 1/float64(len(nearest)), offsets[i])
	}
	covariance := make([]float64, d*d)
	for j := range d {
		covariance[j*d+j] = thinnest * thinnest
	}
	for _, offset := range offsets {
		floats.Sub(offset, centre)
		for j, v := range offset {
			floats.AddScaled(covariance[j*d:][:d], v/float64(len(nearest)), offset)
		}
	}
	if !simd.Cholesky(covariance, d, nil) {
		return nearest, math.MaxFloat32
	}
	simd.SolveLower(centre, covariance, 1, d)
	return nearest, floats.Dot(centre, centre) / float64(d)
}
