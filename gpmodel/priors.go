package gpmodel

import (
	"math"
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/tunable"
)

// belief is a normal prior on one parameter of a fitting, with limits that hold
// even without priors.
type belief struct{ center, sd, lower, upper float64 }

// beliefs were chosen by the opportunity cost of noisy runs on ten test functions,
// none of them in the benchmark. Distances in a cube grow with the root of its
// dimension, and so does the length scale.
func (f *fitting) beliefs() []belief {
	lengthscale := belief{math.Log(0.16 * math.Sqrt(float64(f.scales))), 0.9, math.Log(0.005), math.Log(100)}
	signal := belief{1, 1, math.Log(1e-4), math.Log(1e4)}
	noise := belief{-4, 2, math.Log(1e-7), math.Log(4)}
	mean := belief{0, 1, -20, 20}
	all := append(slices.Repeat([]belief{lengthscale}, f.scales), signal, noise, mean)
	for _, p := range f.own {
		center, sd, lower, upper := p.Prior()
		all = append(all, belief{center, sd, lower, upper})
	}
	return all
}

func (f *fitting) bounds() (lower, upper []float64) {
	for _, b := range f.beliefs() {
		lower, upper = append(lower, b.lower), append(upper, b.upper)
	}
	return lower, upper
}

func (f *fitting) logPrior(g *graph.Graph, theta *graph.Node) *graph.Node {
	var centers, sds []float64
	for _, b := range f.beliefs() {
		centers, sds = append(centers, b.center), append(sds, b.sd)
	}
	return g.Affine(g.SquaredNorms(g.Div(g.Sub(theta, g.Constant(centers)), g.Constant(sds))), -0.5, 0)
}

// starts returns a smooth, noisy function and a rough one with less noise. The
// likelihood often has a mode for each.
func (f *fitting) starts() [][]float64 {
	var smooth []float64
	for _, b := range f.beliefs() {
		smooth = append(smooth, b.center)
	}
	rough := slices.Clone(smooth)
	for i := range f.scales {
		rough[i] -= 1.2
	}
	smooth[f.scales+1] += 1.5
	return append([][]float64{smooth, rough}, tunable.MoreStarts(f.own, smooth, f.scales+3)...)
}
