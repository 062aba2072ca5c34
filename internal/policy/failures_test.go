package policy

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/kgopt/kgopt/internal/domain"
	"github.com/kgopt/kgopt/internal/outcome"
)

// modelledShare returns the share of asks in which failures steer the search.
func modelledShare(t *testing.T, runs uint64, fails func(x []float64, rng *rand.Rand) bool) float64 {
	var modelled, asks float64
	for seed := range runs {
		d, err := domain.New([]domain.Param{{Name: "x", Kind: domain.Real, Upper: 1}, {Name: "y", Kind: domain.Real, Upper: 1}}, nil)
		if err != nil {
			t.Fatal(err)
		}
		p, h := New(d), History{}
		p.Objectives = []Objective{{Column: outcome.Column{Want: outcome.Want{Sign: 1}}}}
		p.Search.Seed, p.Search.Restarts = seed, 1
		rng := rand.New(rand.NewPCG(seed, 9))
		for trial := range 35 {
			next, err := p.Ask(t.Context(), h, 1)
			if err != nil {
				t.Fatal(err)
			}
			if trial >= 20 {
				asks++
				if p.beliefs.failures != nil {
					modelled++
				}
			}
			x := next[0].X
			value := 0.02*rng.NormFloat64() - math.Hypot(x[0]-0.7, x[1]-0.65)
			if fails(x, rng) {
				value = math.NaN()
			}
			h.Trials = append(h.Trials, Trial{Location: next[0].Location, Cells: []outcome.Cell{{Value: value}}, Failed: math.IsNaN(value)})
		}
	}
	return modelled / asks
}

func TestOnlyARegionOfFailuresSteersTheSearch(t *testing.T) {
	if share := modelledShare(t, 12, func(_ []float64, rng *rand.Rand) bool { return rng.Float64() < 0.2 }); share > 0.05 {
		t.Errorf("random failures steer %.0f%% of the asks", 100*share)
	}
	for name, inside := range map[string]func(x, y float64) bool{
		"slanted edge": func(x, y float64) bool { return x+y > 1.2 },
		"disc":         func(x, y float64) bool { return math.Hypot(x-0.7, y-0.7) < 0.2 },
	} {
		if share := modelledShare(t, 2, func(x []float64, _ *rand.Rand) bool { return inside(x[0], x[1]) }); share < 0.9 {
			t.Errorf("a %s steers only %.0f%% of the asks", name, 100*share)
		}
	}
}
