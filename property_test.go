package kgopt_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	. "github.com/kgopt/kgopt"
)

var randomStudies = flag.Uint64("studies", 40, "how many random studies to run")

// randomSpace also returns a test of whether a point lies in the space.
func randomSpace(rng *rand.Rand) (space Space, inside func(Point) bool) {
	bounds := map[string][2]float64{}
	for i := range 1 + rng.IntN(4) {
		name := fmt.Sprint("p", i)
		low := math.Round(100 * rng.NormFloat64())
		high := low + []float64{0, 1, 3, 40, 1e9}[rng.IntN(5)]
		switch rng.IntN(4) {
		case 0:
			low, high = low/7e5, high/7e5
			space = append(space, Real(name, low, high))
		case 1:
			low, high = math.Exp(low/10), math.Exp(low/10)*(1+high-low)
			space = append(space, LogReal(name, low, high))
		case 2:
			space = append(space, Integer(name, int(low), int(high)))
		default:
			space = append(space, Categorical(name, []string{"a", "bb", "ccc"}[:1+rng.IntN(3)]...))
			continue
		}
		bounds[name] = [2]float64{low, high}
	}
	return space, func(p Point) bool {
		for name, b := range bounds {
			if !(b[0] <= p.Float(name) && p.Float(name) <= b[1]) {
				return false
			}
		}
		return len(p) == len(space)
	}
}

// Whatever the space, options and outcomes, a study answers with points of the
// space and finite predictions.
func TestRandomStudiesAlwaysAnswer(t *testing.T) {
	for seed := range *randomStudies {
		rng := rand.New(rand.NewPCG(seed, 77))
		space, inside := randomSpace(rng)
		method := Methods()[int(seed)%len(Methods())]
		opts := Options{
			Seed: seed, Acquisition: must(Method(method, 1+rng.IntN(6))), Restarts: 1 + rng.IntN(2), InitialPoints: rng.IntN(4),
			Minimize: rng.IntN(2) == 0, NoPriors: rng.IntN(4) == 0, Noise: []Noise{{}, KnownNoise(0), KnownNoise(0.3)}[rng.IntN(3)],
			Constraints: []Constraint{AtMost("c", 0), AtLeast("c", -1)}[:rng.IntN(3)],
		}
		s, failing, spread := must(NewStudy(space, opts)), 0.4*float64(rng.IntN(2)), []float64{0, 1e-9, 1, 1e9}[rng.IntN(4)]
		for range 5 {
			batch, err := s.AskBatch(ctx, 1+rng.IntN(3))
			if err != nil && !errors.Is(err, ErrExhausted) {
				t.Fatalf("seed %d, %s: %v", seed, method, err)
			}
			for _, next := range batch {
				o := Outcome{Value: spread * math.Round(3*rng.NormFloat64())}
				if rng.Float64() < failing {
					o.Value = math.NaN()
				}
				if len(opts.Constraints) > 0 {
					o.Constraints = map[string]float64{"c": math.Round(rng.NormFloat64()) / 2}
				}
				if !inside(next.Point) || next.Reason == Improving && math.IsInf(next.Value, 0) {
					t.Fatalf("seed %d, %s: %+v", seed, method, next)
				}
				if rng.IntN(6) > 0 {
					check(s.TellOutcome(next.Point, o))
				}
			}
			best, err := s.Recommend(ctx)
			if errors.Is(err, ErrNoData) {
				continue
			}
			kg, kgErr := s.KnowledgeGradient(ctx, best.Point)
			if total := best.Mean + best.SD + best.Feasibility + kg; err != nil || kgErr != nil || !inside(best.Point) || total-total != 0 || kg < 0 {
				t.Fatalf("seed %d, %s: recommends %+v with KG %v: %v, %v", seed, method, best, kg, err, kgErr)
			}
		}
	}
}
