package gpmodel

import (
	"slices"

	"github.com/kgopt/kgopt/graph"
)

// varianceFloor is relative to the signal variance. Without noise, σ̃ would be
// 0/0 at an observed point, and rounding can make a variance negative.
const varianceFloor = 1e-14

// Posterior builds a model's posterior in a graph. Its arguments are matrices
// with a point to a row. Calls with the same node share their work.
type Posterior struct {
	g         *graph.Graph
	model     *Model
	transform Transform // nil for the outcome itself

	inverseScales, observed, factor, weights *graph.Node
	parts                                    map[*graph.Node]*parts
}

// parts are the nodes that belong to one set of points P.
type parts struct {
	scaled   *graph.Node // P in length scales
	cross    *graph.Node // its correlations with the data
	whitened *graph.Node // L⁻¹ of each row of cross, made when needed
	solved   *graph.Node // L⁻ᵀ of each row of whitened, likewise
	variance *graph.Node
	// observed has the parts of observations at P, which differ by their block's shift. It
	// has the variance of that.
	observed *parts
	shift    float64
}

// Posterior returns the model's posterior in g.
func (m *Model) Posterior(g *graph.Graph) *Posterior {
	inverseScales := make([]float64, m.Dim())
	for i, l := range m.hyper.Lengthscales {
		inverseScales[i] = 1 / l
	}
	return &Posterior{
		g: g, model: m, parts: map[*graph.Node]*parts{},
		inverseScales: g.Constant(inverseScales), observed: m.observedIn(g),
	}
}

// Transform approximates a function of a normal outcome by another normal. From the
// outcome's moments it builds the function's mean, and the factor on the standard deviation.
type Transform func(g *graph.Graph, mean, variance *graph.Node) (newMean, stretch *graph.Node)

// Through returns the posterior of a function of the model's outcome.
func (p *Posterior) Through(t Transform) *Posterior {
	through := *p
	through.transform = t
	return &through
}

// stretch scales deviations of the outcome, with a column for each point, to those of the function.
func (p *Posterior) stretch(deviations, points *graph.Node) *graph.Node {
	if p.transform == nil {
		return deviations
	}
	_, factors := p.transform(p.g, p.mean(points), p.variance(points))
	return p.g.Mul(deviations, factors)
}

func (p *Posterior) at(points *graph.Node) *parts {
	t := p.parts[points]
	if t == nil {
		rows, columns := p.g.Dims(points)
		if columns != p.model.Dim() {
			p.g.Failf("points of %d coordinates were given to a model of %d", columns, p.model.Dim())
		}
		t = &parts{scaled: p.g.Mul(p.g.Reshape(points, rows, columns), p.inverseScales)}
		t.cross = p.model.correlation(p.g, t.scaled, p.observed)
		p.parts[points] = t
	}
	return t
}

// observedAt returns the parts of observations at the points, without their noise.
func (p *Posterior) observedAt(points *graph.Node) *parts {
	t, b := p.at(points), p.model.blocks
	if b == nil {
		return t
	}
	if n := len(p.model.points); t.observed == nil {
		shared := make([]float64, n)
		b.withNext(1).addCovariances(shared, len(b.slopes))
		t.observed = &parts{scaled: t.scaled, cross: p.g.Add(t.cross, p.g.Constant(shared)), shift: b.nextVariance()}
	}
	return t.observed
}

func (p *Posterior) whitened(t *parts) *graph.Node {
	if p.factor == nil {
		n := len(p.model.points)
		p.factor = p.g.Constant(p.model.factor, n, n)
	}
	if t.whitened == nil {
		t.whitened = p.g.SolveLower(p.factor, t.cross)
	}
	return t.whitened
}

// Mean returns μ at each point, as a vector.
func (p *Posterior) Mean(points *graph.Node) *graph.Node {
	if p.transform == nil {
		return p.mean(points)
	}
	mean, _ := p.transform(p.g, p.mean(points), p.variance(points))
	return mean
}

func (p *Posterior) mean(points *graph.Node) *graph.Node {
	if p.weights == nil {
		p.weights = p.g.Constant(p.model.weights)
	}
	return p.g.Affine(p.g.MatMul(p.at(points).cross, p.weights), 1, p.model.hyper.Mean)
}

// Variance returns the variance at each point, without noise, as a vector. It
// is at least 1e-14 of the signal variance.
func (p *Posterior) Variance(points *graph.Node) *graph.Node {
	return p.stretch(p.stretch(p.g.Affine(p.variance(points), 1, p.model.irreducible), points), points)
}

func (p *Posterior) variance(points *graph.Node) *graph.Node { return p.varianceOf(p.at(points)) }

func (p *Posterior) varianceOf(t *parts) *graph.Node {
	g, signal := p.g, p.model.hyper.SignalVariance
	if t.variance == nil {
		prior := signal * (p.model.priorVariance() + t.shift)
		t.variance = g.AtLeast(g.Affine(g.SquaredNorms(p.whitened(t)), -signal, prior), varianceFloor*signal)
	}
	return t.variance
}

// NoiseVariance returns that of an observation at each point, as a vector. It is the
// outcome's own, whatever [Posterior.Through] makes of that.
func (p *Posterior) NoiseVariance(points *graph.Node) *graph.Node {
	if p.model.noise == nil {
		count, _ := p.g.Dims(points)
		return p.g.Constant(slices.Repeat([]float64{p.model.hyper.NoiseVariance}, count))
	}
	rows, columns := p.g.Dims(points)
	return p.model.noise(p.g, p.g.Reshape(points, rows, columns), p.mean(points), p.variance(points))
}

// Covariance returns the matrix of covariances between the rows of a and those
// of b. It solves a system for each row of a, so let a be the smaller set.
func (p *Posterior) Covariance(a, b *graph.Node) *graph.Node {
	covariance := p.g.Affine(p.covariance(p.at(a), p.at(b)), 1, p.model.irreducible)
	if p.transform == nil {
		return covariance
	}
	return p.stretch(p.g.Transpose(p.stretch(p.g.Transpose(covariance), a)), b)
}

func (p *Posterior) covariance(ta, tb *parts) *graph.Node {
	g, signal := p.g, p.model.hyper.SignalVariance
	if ta.solved == nil {
		w := p.whitened(ta)
		ta.solved = g.SolveLowerT(p.factor, w)
	}
	correlation := g.Sub(p.model.correlation(g, ta.scaled, tb.scaled), g.MatMulT(ta.solved, tb.cross))
	return g.Affine(correlation, signal, signal*min(ta.shift, tb.shift))
}

// SigmaTilde returns σ̃(points; x), with a row for each row of x and a column
// for each point. After noisy observations at x the mean at the points is
// μ + Σᵢ Zᵢ·σ̃ᵢ, where the Zᵢ are independent and standard normal: Zᵢ is the
// surprise in observation i, given those before it.
func (p *Posterior) SigmaTilde(points, x *graph.Node) *graph.Node {
	g, observed := p.g, p.observedAt(x)
	noise := g.Affine(p.NoiseVariance(x), 1, p.model.Jitter())
	covariance := p.stretch(p.covariance(observed, p.at(points)), points)
	count, _ := g.Dims(x)
	if count == 1 {
		return g.Div(covariance, g.Sqrt(g.Add(p.varianceOf(observed), noise)))
	}
	// A Cholesky factorization, unrolled: each observation's share is taken out
	// of the covariances of the later ones.
	among, rows := p.covariance(observed, observed), make([]*graph.Node, count)
	for i := range rows {
		shared := g.Transpose(g.Rows(among, i, i+1))
		sd := g.Sqrt(g.Add(g.AtLeast(g.Rows(shared, i, i+1), varianceFloor*p.model.hyper.SignalVariance), g.Rows(noise, i, i+1)))
		rows[i] = g.Div(g.Rows(covariance, i, i+1), sd)
		if i < count-1 {
			shared = g.Div(shared, sd)
			among, covariance = g.Sub(among, g.MatMulT(shared, shared)), g.Sub(covariance, g.MatMul(shared, rows[i]))
		}
	}
	return g.Concat(rows...)
}

// PendingSlopes is SigmaTilde for the observations that [Model.WithPending]
// supposed, with a row for each of them.
func (p *Posterior) PendingSlopes(points *graph.Node) *graph.Node {
	m := p.model
	if m.pending == 0 {
		return p.g.Failf("PendingSlopes: the model has no pending points")
	}
	return p.stretch(p.g.MatMulT(p.g.Constant(m.responses(), m.pending, len(m.points)), p.at(points).cross), points)
}
