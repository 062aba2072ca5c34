package acquisitions_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	. "github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/acquisitions/acquisitiontest"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/design"
)

func TestOurAcquisitionsPassTheKit(t *testing.T) {
	for _, a := range scored {
		t.Run(fmt.Sprintf("%T%+v", a, a), func(t *testing.T) {
			for _, skipped := range acquisitiontest.Check(t, a) {
				if skipped[:len("agreement with CUDA")] != "agreement with CUDA" {
					t.Errorf("skipped %s", skipped)
				}
			}
		})
	}
}

func TestOurAcquisitionsPassTheKitWithATarget(t *testing.T) {
	free, limited := onUnitCube(wavyModel(1, 2, 9, 0.25, 0.05)), onUnitCube(wavyModel(2, 2, 9, 0.25, 0))
	free.Target, free.Pending = new(0.3), [][]float64{{0.2, 0.6}}
	limited.Target, limited.Constraints = new(-0.2), []*gpmodel.Model{wavyModel(3, 2, 9, 0.25, 0.05)}
	for _, a := range scored {
		acquisitiontest.Check(t, a, free, limited)
	}
}

func TestKGIsNeverNegative(t *testing.T) {
	for seed := range uint64(12) {
		dim := 1 + int(seed%3)
		p := onUnitCube(wavyModel(seed*101, dim, 1+2*int(seed), 0.2, []float64{0, 1e-4, 0.3, 0.01}[seed%4]))
		points := append(design.LatinHypercube(rand.New(rand.NewPCG(seed, 1)), 8, dim), p.Model.Data().X[0], must(Recommend(ctx, p, Options{})))
		for _, a := range fiveKGs {
			for i, kg := range must(Values(ctx, a, p, points, Options{Seed: seed})) {
				// The sampled ones subtract two means, each rounded.
				if !(kg >= -1e-12) {
					t.Errorf("seed %d: %T is %v at %v", seed, a, kg, points[i])
				}
			}
		}
	}
}

// forEachDenseCase gives one-dimensional problems with their true KG at a point.
func forEachDenseCase(test func(p Problem, x []float64, kg float64)) {
	for seed := range uint64(6) {
		p := onUnitCube(wavyModel(seed*101, 1, 3+int(seed), 0.12, 0.1))
		x := must(Maximize(ctx, nil, p, 1, Options{}))[0].X
		test(p, x, quadratureKG(p.Model, grid(2001), x))
	}
}

func TestDiscreteKGRisesToTheTrueKGFromBelow(t *testing.T) {
	forEachDenseCase(func(p Problem, x []float64, kg float64) {
		points, previous := design.QuasiRandom(rand.New(rand.NewPCG(1, 1)), 1024, 1), 0.0
		for count := 1; count <= len(points); count *= 2 {
			value := valueAt(DiscreteKG{Points: points[:count]}, p, x, Options{})
			if value < previous*(1-1e-12) || value > kg*(1+1e-4) {
				t.Errorf("%d points give %v, after %v; the true KG is %v", count, value, previous, kg)
			}
			previous = value
		}
		if previous < kg*(1-1e-3) {
			t.Errorf("reached %v of %v", previous, kg)
		}
	})
}

// Ten lines under a smooth peak lose what a ten-level quantizer of Z loses, 2.3%.
func TestHybridKGsAreTightLowerBounds(t *testing.T) {
	forEachDenseCase(func(p Problem, x []float64, kg float64) {
		for a, least := range map[Acquisition]float64{HybridKG{Size: 20}: 0.95, OneShotHybridKG{}: 0.97, OneShotHybridKG{Size: 32}: 0.995} {
			if value := valueAt(a, p, x, Options{}); value > kg*(1+1e-4) || value < kg*least {
				t.Errorf("%#v gives %v of %v", a, value, kg)
			}
		}
	})
}

func TestSampledKGsConvergeToTheTrueKG(t *testing.T) {
	forEachDenseCase(func(p Problem, x []float64, kg float64) {
		for _, sized := range []func(int) Acquisition{
			func(size int) Acquisition { return MonteCarloKG{Size: size} },
			func(size int) Acquisition { return OneShotKG{Size: size} },
		} {
			miss := func(size int) (total float64) {
				for seed := range uint64(4) {
					total += math.Abs(valueAt(sized(size), p, x, Options{Seed: seed})/kg-1) / 4
				}
				return total
			}
			if few, many := miss(8), miss(1000); many > 0.02 || many > few {
				t.Errorf("%T misses by %v with 8 samples and by %v with 1000", sized(1), few, many)
			}
		}
	})
}

// The graph holds the maximizers fixed. Differences that solve for them anew
// must give the same slope, by the envelope theorem.
func TestMonteCarloGradientIsThatOfTheSolvedProblem(t *testing.T) {
	p, a, x := onUnitCube(wavyModel(2, 1, 5, 0.15, 0.1)), MonteCarloKG{Size: 16}, 0.41
	in := must(Inspect(ctx, a, p, [][]float64{{x}}, Options{}))
	gradient := make([]float64, 1)
	must(0, must(in.Graph.Compile(nil, in.Score)).NewEvaluator().Evaluate(in.Inputs, make([]float64, 1), gradient))
	v := must(Values(ctx, a, p, [][]float64{{x - 1e-4}, {x + 1e-4}}, Options{}))
	if slope := (v[1] - v[0]) / 2e-4; math.Abs(gradient[0]/slope-1) > 1e-3 {
		t.Errorf("gradient %v, differences %v", gradient[0], slope)
	}
}

func TestDiscreteKGIsExactOnATable(t *testing.T) {
	p := onUnitCube(wavyModel(3, 2, 12, 0.2, 0.1))
	p.Space.Table = design.LatinHypercube(rand.New(rand.NewPCG(2, 2)), 70, 2)
	best := 0.0
	for _, x := range p.Space.Table {
		best = max(best, quadratureKG(p.Model, p.Space.Table, x))
	}
	for _, a := range []Acquisition{DiscreteKG{}, OneShotHybridKG{}, HybridKG{}} {
		r := must(Maximize(ctx, a, p, 1, Options{}))[0]
		if math.Abs(r.Value/best-1) > 1e-4 || math.Abs(quadratureKG(p.Model, p.Space.Table, r.X)/best-1) > 1e-9 {
			t.Errorf("%T gives %v at %v, the best is %v", a, r.Value, r.X, best)
		}
	}
}
