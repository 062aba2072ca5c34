// Makecases prints cases like those of cases.json: snapshots of optimization runs
// on functions drawn from a Gaussian process, each with the best KG that a long
// search finds.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"slices"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/design"
	"github.com/kgopt/kgopt/internal/testfn"
)

const (
	lengthscale = 0.1 // as in the paper's experiment
	// The best known KG is that of so many searches, each with so many restarts.
	longSearches, longRestarts = 3, 60
)

type model struct {
	Kernel         string    `json:"kernel"`
	Lengthscales   []float64 `json:"lengthscales"`
	SignalVariance float64   `json:"signal_variance"`
	PriorMean      float64   `json:"prior_mean"`
	NoiseVariance  float64   `json:"noise_variance"`
}

type benchCase struct {
	Name        string      `json:"name"`
	Lower       []float64   `json:"lower"`
	Upper       []float64   `json:"upper"`
	Model       model       `json:"model"`
	X           [][]float64 `json:"x"`
	Y           []float64   `json:"y"`
	BestKnownKG float64     `json:"best_known_kg"`
}

func (c benchCase) problem(ctx context.Context) (p acquisitions.Problem, err error) {
	h := gpmodel.Hyperparameters{Lengthscales: c.Model.Lengthscales, SignalVariance: c.Model.SignalVariance, NoiseVariance: c.Model.NoiseVariance}
	p.Space = acquisitions.Space{Lower: c.Lower, Upper: c.Upper}
	p.Model, err = gpmodel.New(ctx, gpmodel.RBF{}, h, gpmodel.Data{X: c.X, Y: c.Y})
	return p, err
}

func bestKnownKG(ctx context.Context, p acquisitions.Problem) (float64, error) {
	var winners [][]float64
	for seed := range uint64(longSearches) {
		found, err := acquisitions.Maximize(ctx, nil, p, 1, acquisitions.Options{Seed: math.MaxUint64 - seed, Restarts: longRestarts})
		if err != nil {
			return 0, err
		}
		winners = append(winners, found[0].X)
	}
	values, err := acquisitions.Values(ctx, acquisitions.OneShotHybridKG{Size: 32}, p, winners, acquisitions.Options{})
	if err != nil {
		return 0, err
	}
	return slices.Max(values), nil
}

// snapshots optimizes one function. Log EI leads every other run, so that the
// data do not all lie where KG would put them.
func snapshots(ctx context.Context, dim int, seed uint64, noiseVariance float64) (cases []benchCase, err error) {
	f, rng := testfn.Draw(dim, lengthscale, 1, seed), rand.New(rand.NewPCG(seed, uint64(dim)))
	c := benchCase{Lower: f.Lower, Upper: f.Upper, Model: model{"rbf", slices.Repeat([]float64{lengthscale}, dim), 1, 0, noiseVariance}}
	observe := func(x []float64) {
		c.X, c.Y = append(c.X, x), append(c.Y, f.Value(x)+math.Sqrt(noiseVariance)*rng.NormFloat64())
	}
	for _, x := range design.LatinHypercube(rng, 2*(dim+1), dim) {
		observe(x)
	}
	leader := []acquisitions.Acquisition{acquisitions.OneShotHybridKG{}, acquisitions.LogEI{}}[seed%2]
	for sizes := []int{len(c.Y), 30, 60, 99}; len(cases) < len(sizes); {
		p, err := c.problem(ctx)
		if err != nil {
			return nil, err
		}
		if slices.Contains(sizes, len(c.Y)) {
			c.Name = fmt.Sprintf("d%d-f%d-n%d", dim, seed, len(c.Y))
			if c.BestKnownKG, err = bestKnownKG(ctx, p); err != nil {
				return nil, err
			}
			cases = append(cases, c)
		}
		next, err := acquisitions.Maximize(ctx, leader, p, 1, acquisitions.Options{Seed: rng.Uint64()})
		if err != nil {
			return nil, err
		}
		observe(next[0].X)
	}
	return cases, nil
}

func main() {
	first := flag.Uint64("first", 1, "the seed of the first function")
	functions := flag.Uint64("functions", 3, "functions in each of 2 and 6 dimensions; each gives four cases")
	noiseVariance := flag.Float64("noise-variance", 1e-4, "of an observation")
	flag.Parse()
	var all []benchCase
	for _, dim := range []int{2, 6} {
		for i := range *functions {
			cases, err := snapshots(context.Background(), dim, *first+i, *noiseVariance)
			if err != nil {
				log.Fatal(err)
			}
			all = append(all, cases...)
		}
	}
	if err := json.NewEncoder(os.Stdout).Encode(all); err != nil {
		log.Fatal(err)
	}
}
