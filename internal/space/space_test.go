package space

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

func cube(t *testing.T, dim int, rules ...Rule) *Space {
	s := &Space{Lower: make([]float64, dim), Upper: slices.Repeat([]float64{1}, dim)}
	if !s.Restrict(nil, nil, rules) {
		t.Fatalf("nothing meets %v", rules)
	}
	return s
}

// A point is the projection if no other point of the polytope lies at an acute angle.
func TestProjectionIsTheNearestPoint(t *testing.T) {
	for seed := range uint64(1000) {
		rng := rand.New(rand.NewPCG(seed, 1))
		dim := 2 + rng.IntN(7)
		draw := func(f func() float64) (x []float64) {
			for range dim {
				x = append(x, f())
			}
			return x
		}
		inside, rules := draw(rng.Float64), []Rule{}
		for range 1 + rng.IntN(6) {
			weights := draw(func() float64 { return math.Round(rng.NormFloat64()) / float64(dim) })
			v := floats.Dot(weights, inside)
			rules = append(rules, []Rule{{weights, v, v}, {weights, v - 0.02, math.Inf(1)}, {weights, math.Inf(-1), v}}[rng.IntN(3)])
		}
		s, from, metric := cube(t, dim, rules...), draw(rng.Float64), draw(func() float64 { return math.Exp(2 * rng.NormFloat64()) })
		x := slices.Clone(from)
		s.Confine(x, metric)
		for _, other := range append(s.Sample(rng, 40, 0.1), inside) {
			angle := 0.0
			for i := range x {
				angle += (from[i] - x[i]) * (other[i] - x[i]) / metric[i]
			}
			if angle > 1e-7 || !s.Admits(x) || !s.Admits(other) {
				t.Errorf("seed %d: angle %v, allowed %v: %v goes to %v, beside %v", seed, angle, s.Admits(x), from, x, other)
				break
			}
		}
	}
}

// A share of a uniform mixture of D components has the distribution Beta(1, D-1).
func TestMixturesAreSampledUniformly(t *testing.T) {
	for _, dim := range []int{3, 30} {
		share, d := slices.Repeat([]float64{1 / float64(dim)}, dim), float64(dim)
		exact, slab := []Rule{{share, 1 / d, 1 / d}}, []Rule{{share, 0.999 / d, math.Inf(1)}, {share, math.Inf(-1), 1.001 / d}}
		for _, rules := range [][]Rule{exact, slab} {
			points := cube(t, dim, rules...).Sample(rand.New(rand.NewPCG(1, 1)), 6000, 0)
			for _, i := range []int{0, dim / 2, dim - 1} {
				var shares []float64
				for _, x := range points {
					shares = append(shares, x[i])
				}
				mean, sd := stat.MeanStdDev(shares, nil)
				if want := math.Sqrt((d - 1) / (d + 1)); math.Abs(mean*d-1) > 0.12 || math.Abs(sd*d/want-1) > 0.12 {
					t.Errorf("%d components, %d rules: share %d has mean %v and sd %v", dim, len(rules), i, mean, sd)
				}
			}
		}
	}
}

func TestEnumerateListsWhatTheRulesAllow(t *testing.T) {
	s := &Space{Lower: make([]float64, 4), Upper: []float64{1, 1, 1, 1}, Levels: []int{11, 11, 11, 11}}
	s.Restrict(nil, nil, []Rule{{[]float64{0.25, 0.25, 0.25, 0.25}, 0.25, 0.25}})
	if table := s.Enumerate(286); len(table) != 286 || s.Enumerate(285) != nil { // 13 choose 3
		t.Errorf("%d points", len(table))
	}
}
