package gpmodel

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/kgopt/kgopt/graph"
)

// scatters are ways to measure a mean that rises from 0.2 to 0.8 along the first dimension.
var scatters = map[string]struct {
	likelihood Likelihood
	draw       func(rng *rand.Rand, mean float64) float64
	noisier    float64 // the place whose latent value is the harder to measure, of 0.1 and 0.9
}{
	"regional": {Real{}, func(rng *rand.Rand, mean float64) float64 { return mean + (0.85-mean)*0.4*rng.NormFloat64() }, 0.1},
	"skewed":   {Real{}, func(rng *rand.Rand, mean float64) float64 { return mean * rng.ExpFloat64() }, 0.9},
	"counts": {Counts{One: 0.125}, func(rng *rand.Rand, mean float64) float64 {
		return distuv.Poisson{Lambda: 8 * mean, Src: rng}.Rand() / 8
	}, 0.9},
	"binary": {Binary{0, 1}, func(rng *rand.Rand, mean float64) float64 { return math.Floor(mean + rng.Float64()) }, 0},
}

func fitScatter(t *testing.T, name string) *Robust {
	rng, data := rand.New(rand.NewPCG(2, 8)), sampleData(1, 350, 2, 0)
	for i, x := range data.X {
		data.Y[i] = scatters[name].draw(rng, 0.2+0.6*x[0])
	}
	return must(FitRobust(t.Context(), data, RobustOptions{Likelihood: scatters[name].likelihood}))
}

func TestEachLikelihoodFindsTheMeanAndTheNoise(t *testing.T) {
	for name, scatter := range scatters {
		r := fitScatter(t, name)
		for _, x := range []float64{0.2, 0.5, 0.8} {
			latent := must(r.Model.Mean(t.Context(), [][]float64{{x, 0.5}}))[0]
			if mean := 0.2 + 0.6*x; math.Abs(r.Mean(latent)-mean) > 0.12 || math.Abs(r.Latent(r.Mean(latent))-latent) > 1e-9 {
				t.Errorf("%s: the mean at %v is %v, and not %v", name, x, r.Mean(latent), mean)
			}
		}
		noises := must(r.Model.NoiseVariance(t.Context(), [][]float64{{scatter.noisier, 0.5}, {1 - scatter.noisier, 0.5}}))
		if scatter.noisier > 0 && noises[0] < 1.5*noises[1] {
			t.Errorf("%s: the noise variances are %v", name, noises)
		}

		g := graph.New()
		p, x := r.Model.Posterior(g), g.Variable("x", 1, 2)
		slopes := g.Sum(p.SigmaTilde(g.Points([][]float64{{0.3, 0.3}, {0.6, 0.5}}), x))
		if err := g.CheckGradient(slopes, []float64{0.4, 0.45}, 1e-5); err != nil {
			t.Errorf("%s: σ̃ with the candidate's own noise: %v", name, err)
		}
	}
}

func TestValuesThatALikelihoodCannotHaveAreRefused(t *testing.T) {
	for want, likelihood := range map[string]Likelihood{"bounds": Bounded{High: 9}, "counts": Counts{One: 1}, "binary": Binary{0, 1}} {
		_, err := FitRobust(t.Context(), sampleData(1, 10, 2, 0), RobustOptions{Likelihood: likelihood})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: %v", likelihood, err)
		}
	}
}
