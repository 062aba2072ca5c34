package acquisitions_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	. "github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/acquisitions/acquisitiontest"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
)

type variant func(s *Scope) Score

func (v variant) Score(s *Scope) Score { return v(s) }

// pinned holds the last coordinate of the final choice at its upper bound.
func pinned(a Acquisition) variant {
	return func(s *Scope) Score {
		lower, upper := slices.Clone(s.Space().Lower), s.Space().Upper
		lower[len(lower)-1] = upper[len(lower)-1]
		s.Narrow(lower, upper)
		return a.Score(s)
	}
}

// topEdge is the grid of the unit square's final choices under pinned.
func topEdge(count int) [][]float64 {
	points := grid(count)
	for i := range points {
		points[i] = append(points[i], 1)
	}
	return points
}

func TestNarrowedKGIsThatOfTheFinalChoices(t *testing.T) {
	for seed := range uint64(4) {
		p := onUnitCube(wavyModel(seed*101, 2, 9, 0.25, 0.05))
		for _, x := range [][]float64{{0.3, 0.6}, {0.8, 0.85}, {0.1, 1}, {0.5, 0.1}} {
			kg := quadratureKG(p.Model, topEdge(801), x)
			for _, a := range []Acquisition{OneShotHybridKG{Size: 32}, DiscreteKG{}, HybridKG{Size: 40}, OneShotKG{Size: 400}} {
				if value := valueAt(pinned(a), p, x, Options{}); math.Abs(value-kg) > 0.05*kg+2e-4 {
					t.Errorf("seed %d, %T at %v: %v, and the truth is %v", seed, a, x, value, kg)
				}
			}
		}
		best := 0.0
		for i := range 121 {
			best = max(best, quadratureKG(p.Model, topEdge(101), []float64{float64(i%11) / 10, float64(i/11) / 10}))
		}
		r := must(Maximize(ctx, pinned(OneShotHybridKG{}), p, 1, Options{}))[0]
		if kg := quadratureKG(p.Model, topEdge(101), r.X); kg < 0.97*best || slices.ContainsFunc(r.Inner, func(x []float64) bool { return x[1] != 1 }) {
			t.Errorf("seed %d: %+v has KG %v, and a grid finds %v", seed, r, kg, best)
		}
	}
	for _, a := range []Acquisition{OneShotHybridKG{}, MonteCarloKG{Size: 4}} {
		acquisitiontest.Check(t, pinned(a), onUnitCube(wavyModel(1, 2, 9, 0.25, 0.05)))
	}
}

func TestNarrowRefusesWhatItCannotDo(t *testing.T) {
	p := onUnitCube(wavyModel(1, 2, 9, 0.25, 0.05))
	p.Space.Levels = []int{0, 5}
	for want, v := range map[string]func(s *Scope){
		"must come before": func(s *Scope) { s.Incumbent(); s.Narrow([]float64{0, 1}, []float64{1, 1}) },
		"no part of":       func(s *Scope) { s.Narrow([]float64{-1, 0}, []float64{1, 1}) },
		"only be pinned":   func(s *Scope) { s.Narrow([]float64{0, 0.4}, []float64{1, 0.4}) },
		"for 2 dimensions": func(s *Scope) { s.Narrow(nil, nil) },
	} {
		a := variant(func(s *Scope) Score { v(s); return LogEI{}.Score(s) })
		if _, err := Maximize(ctx, a, p, 1, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestPlainDiscreteKGIsOverItsPointsAlone(t *testing.T) {
	p, points := onUnitCube(wavyModel(2, 1, 5, 0.15, 0.1)), [][]float64{{0.1}, {0.45}, {0.9}}
	for _, x := range grid(7) {
		if value, kg := valueAt(DiscreteKG{Points: points, Plain: true}, p, x, Options{}), quadratureKG(p.Model, points, x); math.Abs(value-kg) > 1e-5 {
			t.Errorf("at %v it is %v, and quadrature gives %v", x, value, kg)
		}
	}
}

// Noisy EI is the mean of max(f(x) - max f(tried), 0) over joint draws.
func TestLogNEIMatchesSimulation(t *testing.T) {
	p, rng := onUnitCube(wavyModel(2, 1, 6, 0.15, 0.2)), rand.New(rand.NewPCG(1, 1))
	x := must(Maximize(ctx, LogNEI{}, p, 1, Options{}))[0].X
	points := append(slices.Clone(p.Model.Data().X), x)
	var gains []float64
	for range 3000 {
		m, draw := p.Model, make([]float64, len(points))
		for i := range points {
			means, variances, _ := m.Predict(ctx, points[i:i+1])
			draw[i] = means[0] + math.Sqrt(variances[0])*rng.NormFloat64()
			m = must(m.Observe(ctx, points[i], draw[i], 0))
		}
		gains = append(gains, max(draw[len(draw)-1]-slices.Max(draw[:len(draw)-1]), 0))
	}
	mean, sd := stat.MeanStdDev(gains, nil)
	if value := valueAt(LogNEI{Size: 4000}, p, x, Options{}); math.Abs(value-mean) > 4*stat.StdErr(sd, float64(len(gains))) {
		t.Errorf("it is %v, and simulation gives %v", value, mean)
	}
}

func TestANegativeValueDoesNotRewardInfeasiblePoints(t *testing.T) {
	p := onUnitCube(wavyModel(2, 1, 12, 0.15, 0.01))
	limit := gpmodel.Data{X: grid(9)}
	for _, x := range limit.X {
		limit.Y = append(limit.Y, 4*(x[0]-0.5))
	}
	p.Constraints = []*gpmodel.Model{must(gpmodel.New(ctx, nil, gpmodel.Hyperparameters{Lengthscales: []float64{1}, SignalVariance: 4, NoiseVariance: 1e-3}, limit))}
	for _, shift := range []float64{-0.1, -50} {
		a := variant(func(s *Scope) Score { return Score{Value: s.Affine(s.Exp(LogEI{}.Score(s).Log), 1, shift)} })
		if x := must(Maximize(ctx, a, p, 1, Options{}))[0].X; x[0] > 0.51 {
			t.Errorf("EI%+v suggests %v, and only points up to 0.5 are feasible", shift, x)
		}
	}
}

func TestScopeOffersTheProblem(t *testing.T) {
	p := onUnitCube(wavyModel(2, 2, 8, 0.3, 0.01))
	p.Pending, p.Constraints = [][]float64{{0.2, 0.4}}, []*gpmodel.Model{wavyModel(3, 2, 8, 0.3, 0.01)}
	var mean *graph.Node
	in := must(Inspect(ctx, variant(func(s *Scope) Score {
		if s.Context() != ctx || !slices.Equal(s.Space().Upper, p.Space.Upper) || !slices.Equal(s.Pending()[0], p.Pending[0]) {
			t.Errorf("space %v, pending %v", s.Space(), s.Pending())
		}
		mean = s.Constraints()[0].Mean(s.Points(p.Pending))
		return LogEI{}.Score(s)
	}), p, p.Pending, Options{}))
	if got, want := must(in.Graph.Value(mean))[0], must(p.Constraints[0].Mean(ctx, p.Pending))[0]; math.Abs(got-want) > 1e-9 {
		t.Errorf("the constraint's mean is %v, not %v", got, want)
	}
}
