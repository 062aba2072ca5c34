package acquisitions_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	. "github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/design"
)

var ctx = context.Background()

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

var (
	fiveKGs = []Acquisition{DiscreteKG{Size: 60}, MonteCarloKG{Size: 4}, HybridKG{}, OneShotKG{Size: 8}, OneShotHybridKG{}}
	scored  = append(slices.Clip(fiveKGs), MonteCarloKG{Size: 4, Resample: true}, LogEI{}, LogNEI{Size: 8}, DiscreteKG{Size: 60, Plain: true}, UCB{}, Thompson{Size: 24})
)

// wavyModel observes a sum of waves with a random phase, on the unit cube.
func wavyModel(seed uint64, dim, count int, lengthscale, noise float64) *gpmodel.Model {
	rng := rand.New(rand.NewPCG(seed, 9))
	data, phase := gpmodel.Data{X: design.LatinHypercube(rand.New(rand.NewPCG(seed/100, 8)), count, dim)}, 7*rng.Float64()
	for _, x := range data.X {
		y := math.Sqrt(noise) * rng.NormFloat64()
		for i, v := range x {
			y += math.Sin(v/lengthscale+phase*float64(i+1)) / math.Sqrt(float64(dim))
		}
		data.Y = append(data.Y, y)
	}
	h := gpmodel.Hyperparameters{Lengthscales: slices.Repeat([]float64{lengthscale}, dim), SignalVariance: 1, NoiseVariance: noise}
	return must(gpmodel.New(ctx, []gpmodel.Kernel{gpmodel.RBF{}, gpmodel.Matern52{}}[seed%2], h, data))
}

func onUnitCube(m *gpmodel.Model) Problem {
	return Problem{Model: m, Space: Space{Lower: make([]float64, m.Dim()), Upper: slices.Repeat([]float64{1}, m.Dim())}}
}

func grid(count int) [][]float64 {
	points := make([][]float64, count)
	for i := range points {
		points[i] = []float64{float64(i) / float64(count-1)}
	}
	return points
}

func valueAt(a Acquisition, p Problem, x []float64, opts Options) float64 {
	return must(Values(ctx, a, p, [][]float64{x}, opts))[0]
}

// quadratureKG is KG over the points, integrated numerically: it shares no code
// with the envelope.
func quadratureKG(m *gpmodel.Model, points [][]float64, x []float64) float64 {
	mean, slope := must(m.Mean(ctx, points)), must(m.SigmaTilde(ctx, points, x))
	const step = 0.01
	total, top := 0.0, slices.Index(mean, slices.Max(mean))
	for z := -8.0; z < 8; z += step {
		best := math.Inf(-1)
		for i := range mean {
			if v := mean[i] + slope[i]*z; v > best {
				best = v
			}
		}
		total += (best - mean[top] - slope[top]*z) * math.Exp(-z*z/2) * step / math.Sqrt(2*math.Pi)
	}
	return total
}

// observeAtRandom returns the model after an observation at x that is drawn from it.
func observeAtRandom(rng *rand.Rand, m *gpmodel.Model, x []float64) *gpmodel.Model {
	one, noise := [][]float64{x}, m.Hyperparameters().NoiseVariance
	return must(m.Observe(ctx, x, must(m.Mean(ctx, one))[0]+rng.NormFloat64()*math.Sqrt(must(m.Variance(ctx, one))[0]+noise), noise))
}
