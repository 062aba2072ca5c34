package surrogate

import (
	"context"
	"math"
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/ablation"
	"github.com/kgopt/kgopt/internal/lazygraph"
	"github.com/kgopt/kgopt/internal/subset"
	"github.com/kgopt/kgopt/internal/tunable"
)

// fitJitter keeps data without noise factorizable at every length scale that
// the solver tries. It is relative to the trend's variance.
const fitJitter = 1e-10

// density is the log posterior density of all that a fit chooses, as a graph.
type density struct {
	*graph.Graph
	variables []*graph.Node
	priors    []prior // of each of their elements
	start     []float64
	terms     []*graph.Node // their elements add up to the total
	total     *graph.Node

	// Where the variables are. Those that a fit does without are at -1.
	lengthscales, signal, mean, detail, ratio, scatter, roughOdds, width, inflations, own, offset int
	ownParameters                                                                                 []tunable.Parameter // of the user's kernel
}

// variable adds a vector of hyperparameters, and sets *at to its place.
func (d *density) variable(at *int, name string, priors ...prior) *graph.Node {
	*at, d.priors = len(d.priors), append(d.priors, priors...)
	for _, p := range priors {
		d.start = append(d.start, p.center)
	}
	d.variables = append(d.variables, d.Variable(name, len(priors)))
	return d.variables[len(d.variables)-1]
}

func (d *density) add(factor float64, term *graph.Node) {
	d.terms = append(d.terms, d.Affine(term, factor, 0))
}

// newDensity builds the density of the rows. All variances are divided by the
// trend's, which saves some n×n matrices.
func newDensity(ctx context.Context, s *screened, rows []int, opts Options) *density {
	d := &density{Graph: lazygraph.New(), detail: -1, ratio: -1, scatter: -1, roughOdds: -1, width: -1, inflations: -1, offset: -1}
	n := len(rows)
	logSignal := d.variable(&d.signal, "log signal variance", signalPrior)
	perSignal := d.Exp(d.Affine(logSignal, -1, 0))
	d.add(-float64(n)/2, logSignal)

	values, squaredSlopes := d.warped(s, rows)
	residuals := d.Mul(d.Sub(values, d.variable(&d.mean, "mean", s.meanPrior())), d.Sqrt(perSignal))
	covariance := d.correlations(ctx, subset.Pick(s.x, rows), perSignal, opts)

	var noise, roughness *graph.Node
	if s.noise != nil {
		noise = d.Mul(d.Mul(d.Constant(subset.Pick(s.noise, rows)), squaredSlopes), perSignal)
	} else {
		noise = d.Mul(d.Exp(d.variable(&d.scatter, "log scatter variance", scatterPrior)), perSignal)
		d.start[d.scatter] += 2 // from above, a climb finds outliers before it explains them away
		if !s.constraint && ablation.Roughness.On(ctx) {
			odds := d.Exp(d.variable(&d.roughOdds, "log odds of roughness", s.roughOddsPrior()))
			noise = d.Div(noise, d.Affine(odds, 1, 1))
			roughness = d.Mul(noise, odds)
		}
	}
	if ablation.HeavyTails.On(ctx) && (s.noise == nil || slices.Max(s.noise) > 0) {
		noise = d.Mul(noise, d.studentFactors(n))
	} else {
		noise = d.Mul(noise, d.Constant(slices.Repeat([]float64{1}, n)))
	}
	if roughness != nil && s.sites == len(s.site) {
		noise = d.Add(noise, roughness)
	} else if roughness != nil {
		covariance = d.Add(covariance, d.Mul(d.Constant(sameSite(subset.Pick(s.site, rows)), n, n), roughness))
	}
	d.add(1, d.Reshape(d.GaussianLogDensity(residuals, covariance, d.Affine(noise, 1, fitJitter)), 1))
	d.addPriors(opts)
	d.total = d.Sum(d.Concat(d.terms...))
	return d
}

// warped returns the rows' values in the model's units, and the squared slope of
// the warp at each. The logarithms of the slopes join the density, which is
// what makes fits with different warps comparable.
func (d *density) warped(s *screened, rows []int) (values, squaredSlopes *graph.Node) {
	n := len(rows)
	straight, bent := make([]float64, n), make([]float64, n)
	for i, v := range subset.Pick(s.y, rows) {
		inside := min(max(v, s.bend.Low), s.bend.High)
		straight[i], bent[i] = v-inside, inside-s.bend.Pivot
	}
	values, stretch := d.Constant(straight), d.Constant(slices.Repeat([]float64{1}, n))
	if s.bend.Low < s.bend.High {
		signs, distances := make([]float64, n), make([]float64, n)
		for i, v := range bent {
			signs[i], distances[i] = math.Copysign(1, v), math.Abs(v)
		}
		width := d.Exp(d.variable(&d.width, "log width of the warp", widthPrior))
		r := d.Div(d.Constant(distances), width)
		stretch = d.Affine(d.Mul(r, r), 1, 1)
		asinh := d.Log(d.Add(r, d.Sqrt(stretch)))
		values = d.Add(values, d.Mul(d.Mul(asinh, width), d.Constant(signs)))
	}
	values = d.Sub(values, d.Mean(values))
	variance := d.Mean(d.Mul(values, values))
	stretch = d.Mul(stretch, variance)
	d.add(-0.5, d.Log(stretch))
	return d.Div(values, d.Sqrt(variance)), d.Div(d.Scalar(1), stretch)
}

func (d *density) correlations(ctx context.Context, x [][]float64, perSignal *graph.Node, opts Options) *graph.Node {
	dim, params := len(opts.Widths), len(opts.Choices)
	priors := slices.Repeat([]prior{lengthscalePrior(params)}, params)
	for i, isChoice := range opts.Choices {
		if isChoice {
			priors[i] = choicePrior
		}
	}
	for _, at := range opts.Fidelity {
		priors[opts.Owners[at]] = fidelityPrior
	}
	owners, points := make([]float64, dim*params), make([]float64, 0, len(x)*dim)
	for i, owner := range opts.Owners {
		owners[i*params+owner] = -1
	}
	for _, point := range x {
		for i, v := range point {
			points = append(points, v/opts.Widths[i])
		}
	}
	inverseScales := d.Exp(d.MatMul(d.Constant(owners, dim, params), d.variable(&d.lengthscales, "log length scales", priors...)))
	scaled := d.Mul(d.Constant(points, len(x), dim), inverseScales)
	if k, ok := opts.parametric(); ok {
		return d.parametricCorrelations(k, scaled, d.Div(d.Constant(opts.Widths), inverseScales))
	}
	if kernel := opts.oneScale(ctx); kernel != nil {
		return kernel.Correlation(d.Graph, scaled, scaled)
	}
	fine := d.Mul(scaled, d.Exp(d.variable(&d.ratio, "log ratio of the scales", ratioPrior)))
	detail := d.Mul(d.Exp(d.variable(&d.detail, "log variance of the detail", detailPrior)), perSignal)
	correlations := d.Add(d.RBF(scaled, scaled), d.Mul(d.Matern52(fine, fine), detail))
	if len(opts.Fidelity) == 0 {
		return correlations
	}
	fidelities := d.Affine(d.Columns(d.Constant(points, len(x), dim), opts.Fidelity[0]), 1/offsetLengthscale, 0)
	offset := d.Mul(d.Exp(d.variable(&d.offset, "log variance of the offset", offsetPrior)), perSignal)
	return d.Add(correlations, d.Mul(d.Matern52(fidelities, fidelities), offset))
}

// studentFactors returns a factor on each row's noise variance. Their inverses
// have gamma priors, which makes the noise Student's t while the posterior, given
// the factors, stays Gaussian. So KG keeps its closed form.
func (d *density) studentFactors(n int) *graph.Node {
	logs := d.variable(&d.inflations, "log factors on the noise", slices.Repeat([]prior{{0, math.Inf(1), leastInflation, mostInflation}}, n)...)
	factors := d.Exp(logs)
	d.add(-degreesOfFreedom/2.0, d.Add(logs, d.Div(d.Scalar(1), factors)))
	return d.Affine(factors, studentShare, 0)
}

func sameSite(sites []int) []float64 {
	same := make([]float64, len(sites)*len(sites))
	for i, a := range sites {
		for j, b := range sites {
			if a == b {
				same[i*len(sites)+j] = 1
			}
		}
	}
	return same
}

// addPriors adds the normal priors. Without those of the Gaussian process, the
// rest remain: the data often leave them open.
func (d *density) addPriors(opts Options) {
	centers, precisions := make([]float64, len(d.priors)), make([]float64, len(d.priors))
	for i, p := range d.priors {
		centers[i] = p.center
		if !opts.NoPriors || i == d.width || i == d.roughOdds || i == d.ratio {
			precisions[i] = 1 / (p.sd * p.sd)
		}
	}
	deviations := d.Sub(d.Concat(d.variables...), d.Constant(centers))
	d.add(-0.5, d.Mul(d.Mul(deviations, deviations), d.Constant(precisions)))
}
