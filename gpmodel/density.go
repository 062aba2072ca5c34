package gpmodel

import (
	"slices"

	"github.com/kgopt/kgopt/graph"
)

// preset is what a fit assumes of the latent function. fit.go and assumptions.go each make one.
type preset struct {
	FitOptions // with Widths and Groups filled in
	unknowns
	terms     []term
	modifiers []modifier
	// All but the mean are logarithms. The length scale of each group is its own, times the
	// common one if it is tied.
	mean, lengthscales, common, roughness, blockVariances variable
	tied                                                  []bool
	blockCounts                                           []float64 // of each kind
}

// sample is the rows that a fit sees.
type sample struct {
	x [][]float64
	// observe writes them as normal observations of the latent function.
	observe   func(d *density) observations
	sites     []int      // of each row, if some share one
	blocks    [][]int    // of each row, for each kind
	campaigns *campaigns // nil without earlier ones
}

// observations are in the model's units. The slopes convert the data's to those.
type observations struct{ values, noise, slopes *graph.Node }

// density is the log posterior density of all that a fit chooses, as a graph.
type density struct {
	*graph.Graph
	unknowns
	nodes    map[variable]*graph.Node
	summands []*graph.Node // their elements add up to the total
	total    *graph.Node
	rows     int
}

// newDensity omits what no variable affects. It divides all variances by the first
// term's, which saves some n×n matrices.
func newDensity(p preset, s sample) *density {
	d := &density{Graph: graph.NewLazy(), unknowns: p.unknowns, nodes: map[variable]*graph.Node{}, rows: len(s.x)}
	for _, v := range p.variables {
		d.nodes[v] = d.Variable("unknown", v.size)
	}
	logSignal := d.nodes[p.terms[0].variance]
	perSignal := d.Exp(d.Affine(logSignal, -1, 0))

	o := s.observe(d)
	x, residuals, noise := s.x, d.Sub(o.values, d.nodes[p.mean]), o.noise
	if s.campaigns != nil {
		moreX, moreResiduals, moreNoise := s.campaigns.rows(d)
		x, residuals, noise = slices.Concat(x, moreX), d.Concat(residuals, moreResiduals), d.Concat(noise, moreNoise)
	}
	n := len(x)
	covariance := d.covariance(p, x, perSignal)
	switch {
	case p.roughness.used() && s.sites == nil:
		noise = d.Add(noise, d.exp(p.roughness))
	case p.roughness.used():
		covariance = d.Add(covariance, d.Mul(d.sameLabel(s.sites, n), d.Mul(d.exp(p.roughness), perSignal)))
	}
	if s.blocks != nil {
		covariance = d.Add(covariance, d.blockCovariance(s.blocks, p.blockCounts, d.Mul(d.exp(p.blockVariances), perSignal), o.slopes, n))
	}
	residuals = d.Mul(residuals, d.Sqrt(perSignal))
	d.add(-float64(n)/2, logSignal)
	// The jitter keeps data without noise factorizable at every length scale that the solver tries.
	d.add(1, d.Reshape(d.GaussianLogDensity(residuals, covariance, d.Affine(d.Mul(noise, perSignal), 1, firstJitter)), 1))
	d.addPriors(p.NoPriors)
	d.total = d.Sum(d.Concat(d.summands...))
	return d
}

func (d *density) exp(v variable) *graph.Node { return d.Exp(d.nodes[v]) }

func (d *density) add(factor float64, summand *graph.Node) {
	d.summands = append(d.summands, d.Affine(summand, factor, 0))
}

func (d *density) covariance(p preset, x [][]float64, perSignal *graph.Node) *graph.Node {
	dim, groups := len(p.Widths), p.lengthscales.size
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
	membership, ties := make([]float64, dim*groups), make([]float64, dim)
	for i, group := range p.Groups {
		membership[i*groups+group] = -1
		if p.common.used() && p.tied[group] {
			ties[i] = -1
		}
	}
	logs := d.MatMul(d.Constant(membership, dim, groups), d.nodes[p.lengthscales])
	if p.common.used() {
		logs = d.Add(logs, d.Mul(d.Constant(ties), d.nodes[p.common]))
	}
	inverseScales := d.Exp(logs)
	scaled := d.Mul(d.Constant(points, len(x), dim), inverseScales)
	lengthscales := d.Div(d.Constant(p.Widths), inverseScales)

	kernel := func(points, _ *graph.Node) *graph.Node {
		total := d.correlations(p.terms[0], points, lengthscales)
		for _, t := range p.terms[1:] {
			total = d.Add(total, d.Mul(d.correlations(t, points, lengthscales), d.Mul(d.exp(t.variance), perSignal)))
		}
		return total
	}
	for _, m := range p.modifiers {
		kernel = m.around(d.Graph, d.nodes[m.parameters], kernel)
	}
	return kernel(scaled, scaled)
}

func (d *density) correlations(t term, scaled, lengthscales *graph.Node) *graph.Node {
	k, ok := asParametric(t.kernel)
	if !ok {
		return t.kernel.Correlation(d.Graph, scaled, scaled)
	}
	values := make([]*graph.Node, len(k.Parameters))
	for i, p := range k.Parameters {
		values[i] = p.node(d.Graph, d.nodes[t.parameters[i]])
	}
	return k.Formula(d.Graph, scaled, scaled, lengthscales, values)
}

// sameLabel returns an n×n matrix of ones and zeros. Rows beyond the labels have one each.
func (d *density) sameLabel(labels []int, n int) *graph.Node {
	same := make([]float64, n*n)
	for i := range n {
		same[i*n+i] = 1
	}
	for i, a := range labels {
		for j, b := range labels {
			if a == b {
				same[i*n+j] = 1
			}
		}
	}
	return d.Constant(same, n, n)
}
