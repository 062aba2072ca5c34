package gpmodel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/kgopt/kgopt/graph"
)

// Warp takes values to the scale of a model. From Low to High it bends v to
// Pivot + Width·asinh((v - Pivot)/Width), which is linear near the pivot and
// logarithmic far from it. Beyond those ends it goes straight on, so that no
// prediction explodes. It then subtracts Center and divides by Scale.
type Warp struct {
	Pivot, Width, Low, High float64
	Center, Scale           float64
}

func (w Warp) bends() bool { return w.Low < w.High }

// Apply converts a value.
func (w Warp) Apply(v float64) float64 {
	if w.bends() {
		inside := min(max(v, w.Low), w.High)
		v = w.Pivot + w.Width*math.Asinh((inside-w.Pivot)/w.Width) + (v-inside)*w.bentSlope(v)
	}
	return (v - w.Center) / w.Scale
}

// Invert converts a model's value back.
func (w Warp) Invert(modelled float64) float64 {
	if !w.bends() {
		return w.Center + w.Scale*modelled
	}
	inside := min(max(modelled, w.Apply(w.Low)), w.Apply(w.High))
	v := w.Pivot + w.Width*math.Sinh((w.Center+w.Scale*inside-w.Pivot)/w.Width)
	return v + (modelled-inside)/w.Slope(v)
}

// Slope is the derivative of Apply.
func (w Warp) Slope(v float64) float64 { return w.bentSlope(v) / w.Scale }

func (w Warp) bentSlope(v float64) float64 {
	if !w.bends() {
		return 1
	}
	return 1 / math.Hypot(1, (min(max(v, w.Low), w.High)-w.Pivot)/w.Width)
}

func (w Warp) applyAll(values []float64) []float64 {
	warped := make([]float64, len(values))
	for i, v := range values {
		warped[i] = w.Apply(v)
	}
	return warped
}

// standardizing returns the warp that gives these values mean zero and, if they differ, variance one.
func (w Warp) standardizing(values []float64) Warp {
	w.Center, w.Scale = 0, 1
	bent := w.applyAll(values)
	w.Center = bent[0]
	if slices.Min(bent) < slices.Max(bent) {
		w.Center, w.Scale = stat.PopMeanStdDev(bent, nil)
	}
	return w
}

// in is the bend of a warp whose width is a node. It returns each value's place, up to a
// constant, and the slope there.
func (w Warp) in(g *graph.Graph, width *graph.Node, values []float64) (bent, slopes *graph.Node) {
	var beyond, signs, distances []float64
	for _, v := range values {
		inside := min(max(v, w.Low), w.High)
		beyond = append(beyond, v-inside)
		signs = append(signs, math.Copysign(1, inside-w.Pivot))
		distances = append(distances, math.Abs(inside-w.Pivot))
	}
	r := g.Div(g.Constant(distances), width)
	stretch := g.Sqrt(g.Affine(g.Mul(r, r), 1, 1))
	asinh := g.Mul(g.Log(g.Add(r, stretch)), g.Constant(signs))
	slopes = g.Div(g.Scalar(1), stretch)
	return g.Add(g.Mul(asinh, width), g.Mul(g.Constant(beyond), slopes)), slopes
}
