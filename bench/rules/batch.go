package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"

	. "github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/internal/design"
)

// A shared space is finite, so that every batch can be valued, by a Gaussian process that owes nothing to kgopt.
type shared struct {
	small
	step, size int
}

var shareds = []shared{
	{small{"one solvent", Space{Stepped("a", 0, 100, 10), solvent}, Options{Same: []string{"solvent"}},
		func(_, _, _ float64, _ string) bool { return true }}, 10, 3},
	{small{"one temperature", Space{Stepped("a", 0, 100, 10), Stepped("b", 0, 100, 10)},
		Options{Same: []string{"a"}, Rules: []string{"a*b <= 4000"}},
		func(a, b, _ float64, _ string) bool { return a*b <= 4000 }}, 10, 3},
	{small{"one temperature, with a ban", Space{Stepped("a", 0, 100, 20), Stepped("b", 0, 100, 20), solvent},
		Options{Same: []string{"a"}, Forbidden: []string{"solvent=thf and a>66"}},
		func(a, _, _ float64, s string) bool { return s != "thf" || a <= 66 }}, 20, 2},
}

func matern(p, q Point) float64 {
	squares := 0.0
	for _, name := range []string{"a", "b"} {
		if p[name] != nil {
			squares += math.Pow((p.Float(name)-q.Float(name))/lengthscale, 2)
		}
	}
	if p["solvent"] != q["solvent"] {
		squares += 2 / (choiceLengthscale * choiceLengthscale)
	}
	r := math.Sqrt(5 * squares)
	return (1 + r + r*r/3) * math.Exp(-r)
}

func covariances(rows, columns []Point) *mat.Dense {
	k := mat.NewDense(len(rows), len(columns), nil)
	k.Apply(func(i, j int, _ float64) float64 { return matern(rows[i], columns[j]) }, k)
	return k
}

// belief is the posterior on a grid, and normal draws for the outcomes of a batch.
type belief struct {
	mean       []float64
	covariance *mat.Dense
	draws      [][]float64
}

func believe(grid []Point, trials []Trial, size int) belief {
	const draws = 2048
	var tried []Point
	var values []float64
	for _, t := range trials {
		tried, values = append(tried, t.Point), append(values, t.Value)
	}
	k, across := covariances(tried, tried), covariances(tried, grid)
	for i := range tried {
		k.Set(i, i, k.At(i, i)+noiseVariance)
	}
	var weights, explained mat.Dense
	var mean mat.VecDense
	check(weights.Solve(k, across))
	mean.MulVec(weights.T(), mat.NewVecDense(len(values), values))
	explained.Mul(across.T(), &weights)
	explained.Sub(covariances(grid, grid), &explained)
	b, rng := belief{mean: mean.RawVector().Data, covariance: &explained}, rand.New(rand.NewPCG(1, 1))
	for range size {
		b.draws = append(b.draws, design.ShuffledNormals(rng, draws))
	}
	return b
}

// jointKG is the expected rise of the highest mean from measuring some rows of the grid.
func (b belief) jointKG(batch []int) (total float64) {
	// Each outcome's slopes are what the earlier ones leave of its covariances.
	slopes := design.Rows(len(batch), len(b.mean))
	for j, at := range batch {
		for i := range b.mean {
			slopes[j][i] = b.covariance.At(at, i)
			for _, earlier := range slopes[:j] {
				slopes[j][i] -= earlier[at] * earlier[i]
			}
		}
		sd := math.Sqrt(slopes[j][at] + noiseVariance)
		for i := range slopes[j] {
			slopes[j][i] /= sd
		}
	}
	after := make([]float64, len(b.mean))
	for draw := range b.draws[0] {
		copy(after, b.mean)
		for j, slope := range slopes {
			for i, s := range slope {
				after[i] += s * b.draws[j][draw]
			}
		}
		total += slices.Max(after)
	}
	return total/float64(len(b.draws[0])) - slices.Max(b.mean)
}

// quality is the batch's joint KG over that of the best batch of distinct points with one setting.
func (c shared) quality(seed uint64) float64 {
	opts, grid := c.opts, c.grid(c.step)
	opts.Seed, opts.Hyperparameters, opts.InitialPoints, opts.Threads = seed, known(c.space), 4, 1
	s := must(NewStudy(c.space, opts))
	advance(s, wavy(seed), 2+int(seed%3), c.size)
	b, same := believe(grid, s.Trials(), c.size), opts.Same[0]
	var ours []int
	for _, next := range must(s.AskBatch(ctx, c.size)) {
		ours = append(ours, slices.IndexFunc(grid, func(p Point) bool { return matern(p, next.Point) == 1 }))
	}
	settings, best := map[any][]int{}, 0.0
	for i, p := range grid {
		settings[p[same]] = append(settings[p[same]], i)
	}
	for _, rows := range settings {
		for _, batch := range combin.Combinations(len(rows), c.size) {
			for j, at := range batch {
				batch[j] = rows[at]
			}
			best = max(best, b.jointKG(batch))
		}
	}
	slices.Sort(ours) // the draws then fall to the same points
	return b.jointKG(ours) / best
}

func batchQuality(seed uint64) (rows []row) {
	for _, c := range shareds {
		rows = append(rows, row{Problem: c.name, Way: "kgopt", Value: c.quality(seed)})
	}
	return rows
}
