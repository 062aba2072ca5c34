package gpmodel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/graph"
)

// prior is a normal prior on one number of a fit, with limits that hold even without
// priors. Variances refer to values with variance one, and length scales to the widths.
type prior struct{ center, sd, lower, upper float64 }

// preset is what a fit assumes. fit.go and robust.go each make one.
type preset struct {
	FitOptions           // with Widths and Groups filled in
	lengthscales []prior // of each group, on the logarithm
	terms        []term
	modifiers    []modifier
	mean         prior
	scatter      prior   // on the logarithm of the variance of noise and roughness together
	roughOdds    *prior  // on the logarithm of roughness over noise; nil for no roughness
	inflations   []prior // on the logarithm of a factor on each row's noise; nil for normal noise
	warp         Warp    // if it bends, its width is fitted and its units follow
}

// sample is the rows that a fit sees.
type sample struct {
	Data  // its noise variances are factors on the fitted one, unless known
	known bool
	sites []int // of each row, if some share one
	// Replicates that were merged left so many degrees of freedom, and squared deviations.
	freedom, squares float64
	blocks           blocks
	campaigns        *campaigns // nil without earlier ones
}

// estimate has numbers for each variable of a density, by name.
type estimate map[string][]float64

// positive returns a variable that is a logarithm, or zero if the fit did without it.
func (e estimate) positive(name string) float64 {
	if e[name] == nil {
		return 0
	}
	return math.Exp(e[name][0])
}

// shift adds to all numbers of a variable.
func (e estimate) shift(name string, by float64) estimate {
	floats.AddConst(by, e[name])
	return e
}

// density is the log posterior density of all that a fit chooses, as a graph.
type density struct {
	*graph.Graph
	names     []string
	variables []*graph.Node
	priors    map[string][]prior
	summands  []*graph.Node // their elements add up to the total
	total     *graph.Node
	rows      int
}

// fitJitter keeps data without noise factorizable at every length scale that
// the solver tries. It is relative to the first term's variance.
const fitJitter = 1e-10

// newDensity omits what no variable affects. It divides all variances by the first
// term's, which saves some n×n matrices.
func newDensity(p preset, s sample) *density {
	d := &density{Graph: graph.NewLazy(), priors: map[string][]prior{}, rows: len(s.Y)}
	logSignal := d.variable(p.terms[0].name, p.terms[0].variance)
	perSignal := d.Exp(d.Affine(logSignal, -1, 0))

	values, squaredSlopes := d.warped(p.warp, s.Y)
	if s.campaigns != nil {
		values, squaredSlopes = s.campaigns.rescaled(d, values, squaredSlopes)
	}
	if s.blocks != nil {
		values = d.Add(values, d.Mul(d.Constant(s.blocks.removed()), d.Sqrt(squaredSlopes)))
	}
	x, residuals := s.X, d.Sub(values, d.variable("mean", p.mean))
	noise, roughness := d.noise(p, s, squaredSlopes)
	if roughness != nil && s.sites == nil {
		noise = d.Add(noise, roughness)
	}
	if s.campaigns != nil {
		moreX, moreResiduals, moreNoise := s.campaigns.rows(d)
		x, residuals, noise = slices.Concat(x, moreX), d.Concat(residuals, moreResiduals), d.Concat(noise, moreNoise)
	}

	n := len(x)
	covariance := d.covariance(p, x, perSignal)
	if roughness != nil && s.sites != nil {
		covariance = d.Add(covariance, d.Mul(d.Constant(sameSite(s.sites, n), n, n), d.Mul(roughness, perSignal)))
	}
	if s.blocks != nil {
		covariance = d.Add(covariance, d.Mul(s.blocks.covariance(d, squaredSlopes, n), perSignal))
	}
	residuals = d.Mul(residuals, d.Sqrt(perSignal))
	d.add(-float64(n)/2, logSignal)
	d.add(1, d.Reshape(d.GaussianLogDensity(residuals, covariance, d.Affine(d.Mul(noise, perSignal), 1, fitJitter)), 1))
	d.addPriors(p.NoPriors)
	d.total = d.Sum(d.Concat(d.summands...))
	return d
}

func (d *density) variable(name string, priors ...prior) *graph.Node {
	node := d.Variable(name, len(priors))
	d.names = append(d.names, name)
	d.variables = append(d.variables, node)
	d.priors[name] = priors
	return node
}

func (d *density) add(factor float64, summand *graph.Node) {
	d.summands = append(d.summands, d.Affine(summand, factor, 0))
}

// warped returns the values in standard units, and the squared slope of the warp at
// each. The logarithms of the slopes join the density, which is what makes fits with
// different widths comparable.
func (d *density) warped(w Warp, y []float64) (values, squaredSlopes *graph.Node) {
	if !w.bends() {
		return d.Constant(w.applyAll(y)), d.Scalar(1 / (w.Scale * w.Scale))
	}
	var straight, signs, distances []float64
	for _, v := range y {
		inside := min(max(v, w.Low), w.High)
		straight = append(straight, v-inside)
		signs = append(signs, math.Copysign(1, inside-w.Pivot))
		distances = append(distances, math.Abs(inside-w.Pivot))
	}
	guess := math.Log(w.Width)
	width := d.Exp(d.variable("warp", prior{guess, 1.5, guess - 8.7, guess + 7.3}))
	r := d.Div(d.Constant(distances), width)
	stretch := d.Affine(d.Mul(r, r), 1, 1)
	asinh := d.Log(d.Add(r, d.Sqrt(stretch)))
	values = d.Add(d.Constant(straight), d.Mul(d.Mul(asinh, width), d.Constant(signs)))
	values = d.Sub(values, d.Mean(values))
	variance := d.Mean(d.Mul(values, values))
	stretch = d.Mul(stretch, variance)
	d.add(-0.5, d.Log(stretch))
	return d.Div(values, d.Sqrt(variance)), d.Div(d.Scalar(1), stretch)
}

func (d *density) covariance(p preset, x [][]float64, perSignal *graph.Node) *graph.Node {
	dim, groups := len(p.Widths), len(p.lengthscales)
	// A nearby origin keeps the digits of distances, but only a stationary kernel ignores it.
	origin := make([]float64, dim)
	switch p.terms[0].kernel.(type) {
	case RBF, Matern52:
		origin = x[0]
	}
	points := make([]float64, 0, len(x)*dim)
	for _, point := range x {
		for i, v := range point {
			points = append(points, (v-origin[i])/p.Widths[i])
		}
	}
	membership := make([]float64, dim*groups)
	for i, group := range p.Groups {
		membership[i*groups+group] = -1
	}
	inverseScales := d.Exp(d.MatMul(d.Constant(membership, dim, groups), d.variable("lengthscales", p.lengthscales...)))
	scaled := d.Mul(d.Constant(points, len(x), dim), inverseScales)
	lengthscales := d.Div(d.Constant(p.Widths), inverseScales)

	kernel := func(points, _ *graph.Node) *graph.Node {
		total := d.correlations(p.terms[0], points, lengthscales)
		for _, t := range p.terms[1:] {
			variance := d.Mul(d.Exp(d.variable(t.name, t.variance)), perSignal)
			total = d.Add(total, d.Mul(d.correlations(t, points, lengthscales), variance))
		}
		return total
	}
	for _, m := range p.modifiers {
		kernel = m.around(d.Graph, d.variable(m.name, m.priors...), kernel)
	}
	return kernel(scaled, scaled)
}

// correlations makes variables of the term's parameters.
func (d *density) correlations(t term, scaled, lengthscales *graph.Node) *graph.Node {
	k, ok := asParametric(t.kernel)
	if !ok {
		return t.kernel.Correlation(d.Graph, scaled, scaled)
	}
	values := make([]*graph.Node, len(k.Parameters))
	for i, p := range k.Parameters {
		values[i] = p.node(d.Graph, d.variable(t.parameter(i), p.prior()))
	}
	return k.Formula(d.Graph, scaled, scaled, lengthscales, values)
}

const (
	// degreesOfFreedom is that of the noise's Student distribution.
	degreesOfFreedom = 3
	// studentShare is the squared scale that this distribution fits to normal noise
	// of variance one: the s² with E[(ν+1)·Z²/(ν·s² + Z²)] = 1.
	studentShare = 0.63
)

// noise returns the variance of each row's, and that of the roughness or nil.
func (d *density) noise(p preset, s sample, squaredSlopes *graph.Node) (noise, roughness *graph.Node) {
	scale := squaredSlopes
	if !s.known {
		logScatter := d.variable("scatter", p.scatter)
		scale = d.Exp(logScatter)
		if s.freedom > 0 {
			d.add(-s.freedom/2, logScatter)
			d.add(-s.squares/2, d.Div(d.Scalar(1), scale))
		}
	}
	if !s.known && p.roughOdds != nil {
		odds := d.Exp(d.variable("rough odds", *p.roughOdds))
		scale = d.Div(scale, d.Affine(odds, 1, 1))
		roughness = d.Mul(scale, odds)
	}
	noise = d.Mul(d.Constant(s.NoiseVariances), scale)
	if p.inflations != nil {
		// The inverses of the factors have gamma priors. That makes the noise Student's t,
		// while the posterior, given the factors, stays Gaussian. So KG keeps its closed form.
		logs := d.variable("inflations", p.inflations...)
		factors := d.Exp(logs)
		d.add(-degreesOfFreedom/2.0, d.Add(logs, d.Div(d.Scalar(1), factors)))
		noise = d.Mul(noise, d.Affine(factors, studentShare, 0))
	}
	return noise, roughness
}

// sameSite returns an n×n matrix, whose first rows have the sites.
func sameSite(sites []int, n int) []float64 {
	same := make([]float64, n*n)
	for i, a := range sites {
		for j, b := range sites {
			if a == b {
				same[i*n+j] = 1
			}
		}
	}
	return same
}

// leftOpen are the variables that the data often cannot settle. They always have their priors.
var leftOpen = []string{"warp", "rough odds", detail.parameter(0), "gain", "earlier gains", "loadings"}

func (d *density) addPriors(noPriors bool) {
	var centers, precisions []float64
	for _, name := range d.names {
		for _, p := range d.priors[name] {
			if noPriors && !slices.Contains(leftOpen, name) {
				p.sd = math.Inf(1)
			}
			centers = append(centers, p.center)
			precisions = append(precisions, 1/(p.sd*p.sd))
		}
	}
	deviations := d.Sub(d.Concat(d.variables...), d.Constant(centers))
	d.add(-0.5, d.Mul(d.Mul(deviations, deviations), d.Constant(precisions)))
}
