package kgopt

import (
	"math"
	"math/rand/v2"
	"testing"
)

// modelledShare returns the share of asks in which failures steer the search.
func modelledShare(t *testing.T, runs uint64, fails func(p Point, rng *rand.Rand) bool) float64 {
	var modelled, asks float64
	for seed := range runs {
		s, err := NewStudy(Space{Real("x", 0, 1), Real("y", 0, 1)}, Options{Seed: seed, Restarts: 1})
		if err != nil {
			t.Fatal(err)
		}
		rng := rand.New(rand.NewPCG(seed, 9))
		for trial := range 35 {
			next, err := s.Ask(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			if trial >= 20 {
				if asks++; s.models.failures != nil {
					modelled++
				}
			}
			value := 0.02*rng.NormFloat64() - math.Hypot(next.Point.Float("x")-0.7, next.Point.Float("y")-0.65)
			if fails(next.Point, rng) {
				value = math.NaN()
			}
			if err := s.Tell(next.Point, value); err != nil {
				t.Fatal(err)
			}
		}
	}
	return modelled / asks
}

func TestOnlyARegionOfFailuresSteersTheSearch(t *testing.T) {
	if share := modelledShare(t, 12, func(_ Point, rng *rand.Rand) bool { return rng.Float64() < 0.2 }); share > 0.05 {
		t.Errorf("random failures steer %.0f%% of the asks", 100*share)
	}
	for name, inside := range map[string]func(x, y float64) bool{
		"slanted edge": func(x, y float64) bool { return x+y > 1.2 },
		"disc":         func(x, y float64) bool { return math.Hypot(x-0.7, y-0.7) < 0.2 },
	} {
		if share := modelledShare(t, 2, func(p Point, _ *rand.Rand) bool { return inside(p.Float("x"), p.Float("y")) }); share < 0.9 {
			t.Errorf("a %s steers only %.0f%% of the asks", name, 100*share)
		}
	}
}
