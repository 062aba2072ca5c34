package gpmodel

import (
	"context"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/lazygraph"
	"github.com/kgopt/kgopt/solvers"
)

// fitJitter keeps data without noise factorizable at every length scale that
// the solver tries. It is relative to the signal variance.
const fitJitter = 1e-10

// climb returns the highest point of the log posterior density, given the
// sites, that is reached from the starts.
func (f *fitting) climb(ctx context.Context, kernel Kernel, sites []site, starts [][]float64, threads int) (solvers.Result, error) {
	g := lazygraph.New()
	theta := g.Variable("hyperparameters", len(starts[0]))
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
	element := func(i int) *graph.Node { return g.Rows(theta, i, i+1) }
	logSignal, logNoise, mean := element(f.scales), element(f.scales+1), element(f.scales+2)
	if !f.fitNoise {
		logNoise = g.Affine(logNoise, 0, 0)
	}
	inverseScales := g.Exp(g.Affine(g.Columns(theta, f.groups...), -1, 0))
	scaled := g.Mul(g.Constant(x, n, dim), inverseScales)
	var correlations *graph.Node
	if k, ok := asParametric(kernel); ok {
		values := make([]*graph.Node, len(f.own))
		for i, p := range f.own {
			values[i] = p.Node(g, element(f.scales+3+i))
		}
		correlations = k.Formula(g, scaled, scaled, g.Reshape(g.Div(g.Constant(f.widths), inverseScales), dim), values)
	} else {
		correlations = kernel.Correlation(g, scaled, scaled)
	}
	residuals := g.Mul(g.Sub(g.Constant(y), mean), g.Exp(g.Affine(logSignal, -0.5, 0)))
	noiseShares := g.Mul(g.Constant(noise), g.Exp(g.Sub(logNoise, logSignal)))
	total := g.Add(g.GaussianLogDensity(residuals, correlations, g.Affine(noiseShares, 1, fitJitter)), g.Affine(logSignal, -float64(n)/2, 0))
	if f.fitNoise && replicates > 0 { // their scatter about their means
		total = g.Sub(total, g.Add(g.Affine(logNoise, replicates/2, 0), g.Affine(g.Exp(g.Affine(logNoise, -1, 0)), squares/2, 0)))
	}
	return total
}
