// Package design spreads points evenly over the unit cube, and draws evenly
// from the normal distribution.
package design

import (
	"math"
	"math/rand/v2"

	"github.com/kgopt/kgopt/internal/normal"
)

// LatinHypercube returns points that have, along each axis, one point in each
// of count equal intervals.
func LatinHypercube(rng *rand.Rand, count, dim int) [][]float64 {
	points := Rows(count, dim)
	for axis := range dim {
		for i, interval := range rng.Perm(count) {
			points[i][axis] = (float64(interval) + rng.Float64()) / float64(count)
		}
	}
	return points
}

// CentreFirst moves the first point of a Latin hypercube to the middle of an
// axis. The point that had that interval takes the first one's place.
func CentreFirst(points [][]float64, axis int) {
	for _, p := range points {
		if int(p[axis]*float64(len(points))) == len(points)/2 {
			p[axis] = points[0][axis]
			break
		}
	}
	points[0][axis] = 0.5
}

// QuasiRandom returns the start of a randomly shifted Kronecker sequence. Its
// steps are the powers of 1/γ, where γ^(dim+1) = γ + 1, which spread evenly for
// any count. Those steps grow alike as dim rises, so above 12 dimensions it
// returns a Latin hypercube.
func QuasiRandom(rng *rand.Rand, count, dim int) [][]float64 {
	if dim >= len(gammas) {
		return LatinHypercube(rng, count, dim)
	}
	points, step, gamma := Rows(count, dim), 1.0, gammas[dim]
	for axis := range dim {
		step /= gamma
		u := rng.Float64()
		for _, p := range points {
			if u += step; u >= 1 {
				u--
			}
			p[axis] = u
		}
	}
	return points
}

// gammas has γ for each number of dimensions.
var gammas = func() (roots [13]float64) {
	for dim := range roots {
		roots[dim] = 1.5
		for range 40 {
			roots[dim] = math.Pow(1+roots[dim], 1/float64(dim+1))
		}
	}
	return roots
}()

// Rows returns points at the origin, in one allocation.
func Rows(count, dim int) [][]float64 {
	flat, points := make([]float64, count*dim), make([][]float64, count)
	for i := range points {
		points[i] = flat[i*dim:][:dim:dim]
	}
	return points
}

// Normals returns, in rising order, a standard normal draw from each of count
// equally likely intervals. All lie at one place within their intervals: offset,
// between 0 and 1. A uniform offset gives unbiased quasi-random draws, and 0.5
// gives evenly spaced quantiles.
func Normals(count int, offset float64) []float64 {
	offset = min(max(offset, 1e-9), 1-1e-9)
	z := make([]float64, count)
	for i := range z {
		z[i] = normal.Quantile((float64(i) + offset) / float64(count))
	}
	return z
}

// ShuffledNormals returns evenly spaced quantiles in random order: one axis of
// a Latin hypercube of normal draws.
func ShuffledNormals(rng *rand.Rand, count int) []float64 {
	z := Normals(count, 0.5)
	rng.Shuffle(count, func(i, j int) { z[i], z[j] = z[j], z[i] })
	return z
}
