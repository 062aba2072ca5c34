package gpmodel

import (
	"context"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/solvers"
)

// fitJitter keeps data without noise factorizable at every length scale that
// the solver tries. It is relative to the signal variance.
const fitJitter = 1e-10

// climb returns the highest point of the log posterior density, given the
// sites, that is reached from the starts.
func (f *fitting) climb(ctx context.Context, kernel Kernel, sites []site, starts [][]float64, threads int) (solvers.Result, error) {
	g := graph.New()
	theta := g.Variable("hyperparameters", f.scales+3)
	objective := f.logLikelihood(g, kernel, theta, sites)
	if f.priors {
		objective = g.Add(objective, f.logPrior(g, theta))
	}
	program, err := g.Compile(graph.CPU(), objective)
	if err != nil {
		return solvers.Result{}, err
	}
	defer program.Close()
	problem := solvers.Problem{NewFunc: func() solvers.Func {
		evaluator, value := program.NewEvaluator(), make([]float64, 1)
		return func(theta, gradient []float64) (float64, error) {
			err := evaluator.Evaluate(theta, value, gradient)
			return value[0], err
		}
	}}
	problem.Lower, problem.Upper = f.bounds()
	results, err := solvers.Maximize(ctx, solvers.LBFGS{Memory: 10, FirstStep: 0.7, Tolerance: fitTolerance(len(sites)), Steps: 100}, problem, starts, threads)
	if err != nil {
		return solvers.Result{}, err
	}
	return results[0], nil
}

// logLikelihood omits the terms that no parameter affects. It divides the
// signal variance out of the covariance, which saves three n×n matrices.
func (f *fitting) logLikelihood(g *graph.Graph, kernel Kernel, theta *graph.Node, sites []site) *graph.Node {
	n, dim := len(sites), len(f.widths)
	common := f.fixedNoise / (f.unit * f.unit)
	if f.fitNoise {
		common = 1
	}
	x, y, noise := make([]float64, 0, n*dim), make([]float64, n), make([]float64, n)
	// A nearby origin keeps the digits of distances, but only a stationary kernel ignores it.
	origin := make([]float64, dim)
	switch kernel.(type) {
	case RBF, Matern52:
		origin = sites[0].x
	}
	var replicates, squares float64
	for i, s := range sites {
		for j, v := range s.x {
			x = append(x, (v-origin[j])/f.widths[j])
		}
		y[i], noise[i] = f.data.collapse(s, common)
		replicates += float64(len(s.members) - 1)
		for _, member := range s.members {
			squares += (f.data.Y[member] - y[i]) * (f.data.Y[member] - y[i])
		}
	}
	// Everything that the parameters decide is the exponential of a sum of them,
	// or the mean. sums(count, term) has count elements, each a sum of the terms.
	width, signal, noisy, mean := f.scales+3, f.scales, f.scales+1, f.scales+2
	sums := func(count int, term func(row []float64, i int)) *graph.Node {
		weights := make([]float64, count*width)
		for i := range count {
			term(weights[i*width:], i)
		}
		return g.MatMul(g.Constant(weights, count, width), theta)
	}
	fitted := 0.0
	if f.fitNoise {
		fitted = 1
	}
	inverseScales := g.Exp(sums(dim, func(row []float64, i int) { row[f.groups[i]] = -1 }))
	inverseSD := g.Exp(sums(1, func(row []float64, _ int) { row[signal] = -0.5 }))
	noiseShare := g.Exp(sums(1, func(row []float64, _ int) { row[signal], row[noisy] = -1, fitted }))

	scaled := g.Mul(g.Constant(x, n, dim), inverseScales)
	residual := g.Mul(g.Add(g.Constant(y), sums(1, func(row []float64, _ int) { row[mean] = -1 })), inverseSD)
	total := g.GaussianLogDensity(residual, kernel.Correlation(g, scaled, scaled), g.Affine(g.Mul(g.Constant(noise), noiseShare), 1, fitJitter))
	total = g.Add(total, sums(1, func(row []float64, _ int) { row[signal], row[noisy] = -float64(n)/2, -fitted*replicates/2 }))
	if f.fitNoise && replicates > 0 {
		total = g.Add(total, g.Affine(g.Exp(sums(1, func(row []float64, _ int) { row[noisy] = -1 })), -squares/2, 0))
	}
	return total
}
