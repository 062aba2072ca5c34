package gpmodel

import (
	"fmt"
	"math"
	"slices"

	"github.com/kgopt/kgopt/graph"
)

// term is one part of a kernel that is a sum. Its formula serves the fit, where its
// parameters are variables, and the model, where they are constants.
type term struct {
	name     string
	kernel   Kernel // a Parametric, if it has parameters
	variance prior  // on the logarithm
	// finer tells that the first parameter divides the length scales.
	finer bool
}

// parameter names the variable of one of the kernel's parameters.
func (t term) parameter(index int) string { return fmt.Sprint(t.name, " parameter ", index) }

// trend is the overall shape, which the user's kernel may describe. With a wider
// prior it could vanish, and the search would stop exploring.
func trend(kernel Kernel) term {
	return term{name: "trend", kernel: kernel, variance: prior{1, 0.7, math.Log(1e-4), math.Log(1e4)}}
}

// detail is Matérn 5/2 on a shorter scale. Without it, ripples or a cusp near the
// best point would make the model forget the shape of the whole.
var detail = term{
	name: "detail", variance: prior{-1.5, 1.5, -14, 4}, finer: true,
	kernel: Parametric{
		Parameters: []KernelParameter{{Name: "ratio", Value: 6, Lower: 1, Upper: 200, Log: true, PriorSD: 0.7}},
		Formula: func(g *graph.Graph, a, b, _ *graph.Node, ratio []*graph.Node) *graph.Node {
			return g.Matern52(both(a, b, func(points *graph.Node) *graph.Node { return g.Mul(points, ratio[0]) }))
		},
	},
}

// offset is a function of one dimension alone, on the given length scale. A cheap
// evaluation is often worse by much the same amount everywhere, and without this term
// that would be taken for a change of shape.
func offset(name string, dimension int, lengthscale float64) term {
	formula := func(g *graph.Graph, a, b, lengthscales *graph.Node, _ []*graph.Node) *graph.Node {
		ratio := g.Affine(g.Columns(lengthscales, dimension), 1/lengthscale, 0)
		column := func(points *graph.Node) *graph.Node { return g.Mul(g.Columns(points, dimension), ratio) }
		return g.Matern52(both(a, b, column))
	}
	return term{name: name, kernel: Parametric{Formula: formula}, variance: prior{-2, 2, -14, 4}}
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
	fine := detail.kernel.(Parametric)
	fine.Parameters = slices.Clone(fine.Parameters)
	fine.Parameters[0].Value = ratio
	return sum{kernels: []Kernel{RBF{}, fine}, shares: []float64{1 - share, share}, finest: 1 / ratio}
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
