package gpmodel

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/subset"
)

// average returns each variance's and the common length scale's posterior power mean. One
// process then has about the spread of the mixture of all, and KG keeps its closed form.
//
// The mean is a Gauss-Hermite sum along each principal axis of the Laplace approximation at
// the top, in which each node is weighted by its true density.
func (d *density) average(ctx context.Context, top estimate) (estimate, error) {
	program, err := d.Compile(graph.CPU(), d.total)
	if err != nil {
		return nil, err
	}
	defer program.Close()
	evaluator, value := program.NewEvaluator(), make([]float64, 1)
	heightAt := func(e estimate, gradient []float64) float64 {
		if err == nil {
			err = cmp.Or(ctx.Err(), evaluator.Evaluate(e, value, gradient))
		}
		return value[0]
	}
	free := subset.Where(subset.All(len(top)), func(i int) bool { return d.priors[i].power != 0 })
	if free == nil {
		return top, nil
	}
	height, axes := d.principalAxes(top, free, heightAt)
	mean := slices.Clone(top)
	for _, axis := range axes {
		// The outer nodes lie √3 standard deviations out, and would each weigh a quarter of the middle one.
		nodes, logWeights := []estimate{top}, []float64{0}
		for _, side := range []float64{-math.Sqrt(3), math.Sqrt(3)} {
			node := slices.Clone(top)
			for j, i := range free {
				node[i] = min(max(node[i]+side*axis[j], d.priors[i].lower), d.priors[i].upper)
			}
			if rise := heightAt(node, nil) - height; !math.IsNaN(rise) {
				nodes, logWeights = append(nodes, node), append(logWeights, min(rise, 0)+side*side/2-math.Log(4))
			}
		}
		for _, i := range free {
			power, logs := d.priors[i].power, slices.Clone(logWeights)
			for j, node := range nodes {
				logs[j] += power * (node[i] - top[i])
			}
			mean[i] += (floats.LogSumExp(logs) - floats.LogSumExp(logWeights)) / power
		}
	}
	return mean, err
}

// principalAxes returns the density at the top, and the axes of the free numbers'
// Laplace approximation, each one standard deviation long.
func (d *density) principalAxes(top estimate, free []int, heightAt func(e estimate, gradient []float64) float64) (float64, [][]float64) {
	const step = 0.2
	slope, moved := make([]float64, len(top)), make([]float64, len(top))
	height, widest := heightAt(top, slope), 0.0
	curvature := mat.NewDense(len(free), len(free), nil)
	for a, i := range free {
		if math.IsNaN(heightAt(top.shifted(variable{first: i, size: 1}, step), moved)) {
			return height, nil
		}
		for b, j := range free {
			curvature.Set(a, b, (slope[j]-moved[j])/(2*step))
		}
		widest = max(widest, d.priors[i].sd)
	}
	var symmetric, vectors mat.Dense
	var eigen mat.EigenSym
	symmetric.Add(curvature, curvature.T())
	if !eigen.Factorize(mat.NewSymDense(len(free), symmetric.RawMatrix().Data), true) {
		return height, nil
	}
	eigen.VectorsTo(&vectors)
	var axes [][]float64
	for j, precision := range eigen.Values(nil) {
		axis := mat.Col(nil, j, &vectors)
		floats.Scale(1/math.Sqrt(max(precision, 1/(widest*widest))), axis)
		axes = append(axes, axis)
	}
	return height, axes
}
