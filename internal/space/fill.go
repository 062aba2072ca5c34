package space

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// ErrExhausted is returned when every point of the space must be avoided.
var ErrExhausted = errors.New("space exhausted: every point has been evaluated or is pending")

// Fill returns a point for when there is no model to go by. Of the preferred
// points, or failing those of a sample of the space, it is the farthest from
// the taken and avoided ones. Preferred points are given on the unit cube.
//
// It returns a taken point only if the space has no other, and never an avoided
// one: then the error is [ErrExhausted].
func (s *Space) Fill(ctx context.Context, seed uint64, preferred, taken, avoid [][]float64) ([]float64, error) {
	var placed [][]float64
	for i, u := range preferred {
		x := slices.Clone(u)
		// A point that breaks a rule gets the same stand-in in every call.
		s.place(rand.New(rand.NewPCG(math.Float64bits(floats.Sum(u)), uint64(i))), x, 0)
		if s.Table != nil {
			x = slices.MinFunc(s.Table, func(a, b []float64) int { return cmp.Compare(s.Separation(a, x), s.Separation(b, x)) })
		}
		placed = append(placed, x)
	}
	known, rng := slices.Concat(taken, avoid), rand.New(rand.NewPCG(seed, 0))
	// The last attempt settles for a taken point.
	for attempt, count := range []int{0, 128, max(len(s.Table), 8*len(known)), max(len(s.Table), 128)} {
		candidates, barred := placed, known
		if attempt > 0 {
			candidates = s.Sample(rng, count, 0)
		}
		if attempt == 3 {
			barred = avoid
		}
		var best []float64
		widest := -1.0
		for _, x := range candidates {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			if gap := s.gap(x, known, widest); gap > widest && !s.Contains(barred, x) {
				best, widest = x, gap
			}
		}
		if best != nil {
			return slices.Clone(best), nil
		}
	}
	return nil, ErrExhausted
}

// gap returns x's separation from the nearest point, or any that is at most enough.
func (s *Space) gap(x []float64, points [][]float64, enough float64) float64 {
	gap := math.MaxFloat64
	for _, p := range points {
		if gap = min(gap, s.Separation(x, p)); gap <= enough {
			break
		}
	}
	return gap
}
