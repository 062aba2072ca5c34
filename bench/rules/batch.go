package main

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/internal/design"
	"github.com/kgopt/kgopt/internal/subset"
)

// A shared space is finite, so that every batch can be valued, by a Gaussian process that owes nothing to kgopt.
type shared struct {
	small
	step, size int
}

var shareds = []shared{
	{small{"one solvent", kgopt.Space{kgopt.Stepped("a", 0, 100, 10), solvent},
		kgopt.Options{Same: []string{"solvent"}},
		func(_, _, _ float64, _ string) bool { return true }}, 10, 3},
	{small{"one temperature", kgopt.Space{kgopt.Stepped("a", 0, 100, 10), kgopt.Stepped("b", 0, 100, 10)},
		kgopt.Options{Same: []string{"a"}, Rules: []string{"a*b <= 4000"}},
		func(a, b, _ float64, _ string) bool { return a*b <= 4000 }}, 10, 3},
	{small{"one temperature, with a ban",
		kgopt.Space{kgopt.Stepped("a", 0, 100, 20), kgopt.Stepped("b", 0, 100, 20), solvent},
		kgopt.Options{Same: []string{"a"}, Forbidden: []string{"solvent=thf and a>66"}},
		func(a, _, _ float64, s string) bool { return s != "thf" || a <= 66 }}, 20, 2},
}

func matern(p, q kgopt.Point) float64 {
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

func covariances(rows, columns []kgopt.Point) *mat.Dense {
	k := mat.NewDense(len(rows), len(columns), nil)
	k.Apply(func(i, j int, _ float64) float64 { return matern(rows[i], columns[j]) }, k)
	return k
}

// belief is the posterior on a grid.
type belief struct {
	mean       []float64
	covariance *mat.Dense
}

func believe(grid []kgopt.Point, trials []kgopt.Trial) belief {
	var tried []kgopt.Point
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
	return belief{mean.RawVector().Data, &explained}
}

// normals returns draws for each outcome of a batch.
func normals(count int) (draws [3][]float64) {
	rng := rand.New(rand.NewPCG(1, 1))
	for j := range draws {
		draws[j] = design.ShuffledNormals(rng, count)
	}
	return draws
}

// All batches are valued roughly, and the leaders exactly.
var roughDraws, exactDraws = normals(512), normals(1 << 15)

const leaders = 24

// jointKG is the expected rise of the highest mean from measuring some rows of the grid.
func (b belief) jointKG(batch []int, draws [3][]float64) (total float64) {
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
	for draw := range draws[0] {
		copy(after, b.mean)
		for j, slope := range slopes {
			for i, s := range slope {
				after[i] += s * draws[j][draw]
			}
		}
		total += slices.Max(after)
	}
	return total/float64(len(draws[0])) - slices.Max(b.mean)
}

// quality is the batch's joint KG over that of the best batch of distinct points with one setting.
func (c shared) quality(seed uint64) float64 {
	opts, grid := c.opts, c.grid(c.step)
	opts.Seed, opts.Hyperparameters, opts.InitialPoints, opts.Threads = seed, known(c.space), 4, 1
	s := must(kgopt.NewStudy(c.space, opts))
	advance(s, wavy(seed), 2+int(seed%3), c.size)
	b, same := believe(grid, s.Trials()), opts.Same[0]
	var ours []int
	for _, next := range must(s.AskBatch(ctx, c.size)) {
		ours = append(ours, slices.IndexFunc(grid, func(p kgopt.Point) bool { return matern(p, next.Point) == 1 }))
	}
	type valued struct {
		batch []int
		kg    float64
	}
	var all []valued
	for _, batch := range c.batches(grid, same) {
		all = append(all, valued{batch, b.jointKG(batch, roughDraws)})
	}
	slices.SortFunc(all, func(a, b valued) int { return cmp.Compare(b.kg, a.kg) })
	slices.Sort(ours) // the draws then fall to the same points
	own := b.jointKG(ours, exactDraws)
	best := own
	for _, leader := range all[:leaders] {
		best = max(best, b.jointKG(leader.batch, exactDraws))
	}
	return own / best
}

// batches lists those that share a parameter.
func (c shared) batches(grid []kgopt.Point, same string) (all [][]int) {
	var settings []any
	rows := map[any][]int{}
	for i, p := range grid {
		if rows[p[same]] == nil {
			settings = append(settings, p[same])
		}
		rows[p[same]] = append(rows[p[same]], i)
	}
	for _, setting := range settings {
		for _, batch := range combin.Combinations(len(rows[setting]), c.size) {
			all = append(all, subset.Pick(rows[setting], batch))
		}
	}
	return all
}

func batchQuality(seed uint64) (rows []row) {
	for _, c := range shareds {
		rows = append(rows, row{Problem: c.name, Way: "kgopt", Value: c.quality(seed)})
	}
	return rows
}
