package compare

import (
	"fmt"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/testfn"
	"github.com/kgopt/kgopt/internal/testfn/blackbox"
)

// PaperProblem is the problem of the paper's Section 5, which takes 2 and 6
// dimensions, no noise, a budget of 100 and 100 seeds. Each seed draws a
// function on the unit cube from a Gaussian process with an RBF kernel, length
// scale 0.1 and variance 1.
//
// The model knows these hyperparameters, with a noise variance of at least
// 1e-4. Set Options.Hyperparameters to nil to have them fitted.
//
// A function's best value is an estimate: the highest peaks on a grid of up to
// three million points are climbed by gradient ascent. Beyond six dimensions
// that grid is too coarse to trust.
func PaperProblem(dim int, noiseSD float64) Problem {
	const lengthscale, variance, leastNoiseVariance = 0.1, 1, 1e-4
	name := fmt.Sprintf("gp-%d", dim)
	if noiseSD != 0 {
		name += fmt.Sprintf("-noise-%g", noiseSD)
	}
	filled := func(v float64) []float64 { return slices.Repeat([]float64{v}, max(0, dim)) }
	return Problem{
		Name:  name,
		Space: blackbox.Space(filled(0), filled(1)),
		Options: kgopt.Options{
			Kernel: gpmodel.RBF{},
			Hyperparameters: &kgopt.Hyperparameters{
				Lengthscales: filled(lengthscale), SignalVariance: variance, NoiseVariance: max(noiseSD*noiseSD, leastNoiseVariance),
			},
		},
		Instance: func(seed uint64) Instance {
			box := blackbox.New(testfn.Draw(dim, lengthscale, variance, seed), noiseSD)
			return Instance{Value: box.ValueAt, Measure: box.Measure, Best: box.Maximum}
		},
	}
}

// PaperMethods returns the methods and sizes of the paper's Section 5, named
// like "one-shot-hybrid-10", and then "log-ei" and "random".
func PaperMethods() []Method {
	return []Method{
		{Name: "discrete-3", Acquisition: acquisitions.DiscreteKG{Size: 3}},
		{Name: "discrete-10", Acquisition: acquisitions.DiscreteKG{Size: 10}},
		{Name: "discrete-1000", Acquisition: acquisitions.DiscreteKG{Size: 1000}},
		{Name: "monte-carlo-3", Acquisition: acquisitions.MonteCarloKG{Size: 3}},
		{Name: "monte-carlo-10", Acquisition: acquisitions.MonteCarloKG{Size: 10}},
		{Name: "hybrid-3", Acquisition: acquisitions.HybridKG{Size: 3}},
		{Name: "hybrid-10", Acquisition: acquisitions.HybridKG{Size: 10}},
		{Name: "one-shot-3", Acquisition: acquisitions.OneShotKG{Size: 3}},
		{Name: "one-shot-10", Acquisition: acquisitions.OneShotKG{Size: 10}},
		{Name: "one-shot-128", Acquisition: acquisitions.OneShotKG{Size: 128}},
		{Name: "one-shot-500", Acquisition: acquisitions.OneShotKG{Size: 500}},
		{Name: "one-shot-hybrid-3", Acquisition: acquisitions.OneShotHybridKG{Size: 3}},
		{Name: "one-shot-hybrid-10", Acquisition: acquisitions.OneShotHybridKG{Size: 10}},
		{Name: "log-ei", Acquisition: acquisitions.LogEI{}},
		{Name: "random", Acquisition: acquisitions.Random{}},
	}
}
