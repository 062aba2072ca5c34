package gpmodel

import (
	"math"
	"slices"

	"github.com/kgopt/kgopt/graph"
)

// term is one part of a kernel that is a sum. Its formula serves the fit, where its
// parameters are variables, and the model, where they are constants.
type term struct {
	kernel     Kernel // a Parametric, if it has parameters
	variance   variable
	parameters []variable
	// finer tells that the first parameter divides the length scales.
	finer bool
}

// addTerm returns the new term. The prior is on the logarithm of its variance.
func (p *preset) addTerm(kernel Kernel, variance prior) *term {
	t := term{kernel: kernel, variance: p.add(variance)}
	k, _ := asParametric(kernel)
	for _, parameter := range k.Parameters {
		t.parameters = append(t.parameters, p.add(parameter.prior()))
	}
	p.terms = append(slices.Clip(p.terms), t)
	return &p.terms[len(p.terms)-1]
}

// furtherStarts returns those that the term's parameters ask for. The other variables start as first has them.
func (t term) furtherStarts(first estimate) (starts []estimate) {
	k, _ := asParametric(t.kernel)
	for i, p := range k.Parameters {
		for j, value := range p.Starts {
			if j == len(starts) {
				starts = append(starts, slices.Clone(first))
			}
			starts[j].of(t.parameters[i])[0] = p.coordinate(value)
		}
	}
	return starts
}

// detail is Matérn 5/2 on a scale that is shorter by a ratio. Without it, ripples or a cusp
// near the best point would make the model forget the shape of the whole.
func detail(ratio float64) Parametric {
	return Parametric{
		Parameters: []KernelParameter{{Name: "ratio", Value: ratio, Lower: 1, Upper: 200, Log: true, PriorSD: 0.7}},
		Formula: func(g *graph.Graph, a, b, _ *graph.Node, ratio []*graph.Node) *graph.Node {
			return g.Matern52(both(a, b, func(points *graph.Node) *graph.Node { return g.Mul(points, ratio[0]) }))
		},
	}
}

// offset is a function of one dimension alone, on the given length scale. A cheap
// evaluation is often worse by much the same amount everywhere, and without this term
// that would be taken for a change of shape.
func offset(dimension int, lengthscale float64) Parametric {
	return Parametric{Formula: func(g *graph.Graph, a, b, lengthscales *graph.Node, _ []*graph.Node) *graph.Node {
		ratio := g.Affine(g.Columns(lengthscales, dimension), 1/lengthscale, 0)
		column := func(points *graph.Node) *graph.Node { return g.Mul(g.Columns(points, dimension), ratio) }
		return g.Matern52(both(a, b, column))
	}}
}

// samePoint is the correlation of roughness: one between a point and itself, and otherwise zero.
func samePoint(g *graph.Graph, a, b *graph.Node) *graph.Node {
	return g.RBF(both(a, b, func(points *graph.Node) *graph.Node { return g.Affine(points, 100*unseen, 0) }))
}

// fitted returns the kernel and hyperparameters that an estimate describes, in standard
// units and without the noise.
func (p preset) fitted(e estimate) (Kernel, Hyperparameters) {
	h := Hyperparameters{Mean: e.of(p.mean)[0]}
	for i, group := range p.Groups {
		h.Lengthscales = append(h.Lengthscales, p.Widths[i]*math.Exp(e.of(p.lengthscales)[group]))
		if p.common.used() && p.tied[group] {
			h.Lengthscales[i] *= e.exp(p.common)
		}
	}
	for _, t := range p.terms {
		h.SignalVariance += e.exp(t.variance)
	}
	total := sum{finest: 1, modifiers: p.modifiers}
	for _, m := range p.modifiers {
		total.values = append(total.values, e.of(m.parameters))
	}
	for _, t := range p.terms {
		if k, ok := asParametric(t.kernel); ok {
			k.Parameters = slices.Clone(k.Parameters)
			for i, parameter := range k.Parameters {
				k.Parameters[i].Value = parameter.valueAt(e.of(t.parameters[i])[0])
			}
			if t.finer {
				total.finest = min(total.finest, 1/k.Parameters[0].Value)
			}
			t.kernel = k
		}
		total.kernels = append(total.kernels, t.kernel)
		total.shares = append(total.shares, e.exp(t.variance)/h.SignalVariance)
	}
	if len(p.terms) == 1 && p.modifiers == nil {
		return total.kernels[0], h
	}
	return total, h
}

// both applies f to a and to b. Equal nodes stay equal, which halves a gradient's work.
func both(a, b *graph.Node, f func(points *graph.Node) *graph.Node) (_, _ *graph.Node) {
	first := f(a)
	if a == b {
		return first, first
	}
	return first, f(b)
}

// sum is a kernel of fitted terms.
type sum struct {
	kernels []Kernel
	shares  []float64 // of the variance
	finest  float64   // the shortest scale of any term, in length scales
	// Each modifier has the values of its parameters.
	modifiers []modifier
	values    [][]float64
}

// Correlation implements [Kernel].
func (k sum) Correlation(g *graph.Graph, a, b *graph.Node) *graph.Node {
	kernel := func(a, b *graph.Node) *graph.Node {
		total := g.Affine(k.kernels[0].Correlation(g, a, b), k.shares[0], 0)
		for i := 1; i < len(k.kernels); i++ {
			total = g.Add(total, g.Affine(k.kernels[i].Correlation(g, a, b), k.shares[i], 0))
		}
		return total
	}
	for i, m := range k.modifiers {
		kernel = m.around(g, g.Constant(k.values[i]), kernel)
	}
	return kernel(a, b)
}

// TwoScales returns the kernel of [FitRobust] with given parameters: an RBF trend plus
// Matérn 5/2 detail, which has a share of the variance and length scales shorter by a ratio.
func TwoScales(share, ratio float64) Kernel {
	return sum{kernels: []Kernel{RBF{}, detail(ratio)}, shares: []float64{1 - share, share}, finest: 1 / ratio}
}

// boundTo returns the kernel as a model with these length scales holds it.
func boundTo(kernel Kernel, lengthscales []float64) Kernel {
	if k, ok := kernel.(sum); ok {
		k.kernels = slices.Clone(k.kernels)
		for i, part := range k.kernels {
			k.kernels[i] = boundTo(part, lengthscales)
		}
		return k
	}
	if k, ok := asParametric(kernel); ok {
		k.Parameters = slices.Clone(k.Parameters)
		k.lengthscales = lengthscales
		return k
	}
	if kernel == nil {
		return Matern52{}
	}
	return kernel
}

// FinestScale returns the shortest scale on which the model varies, in length
// scales. It is below one for the kernel of [FitRobust].
func (m *Model) FinestScale() float64 {
	if k, ok := m.kernel.(sum); ok {
		return k.finest
	}
	return 1
}
