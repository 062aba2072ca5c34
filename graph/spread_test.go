package graph_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/kgopt/kgopt/graph"
)

func TestLargeOpsKeepTheirGradientAndTheirBitsWhenSpread(t *testing.T) {
	const n, dim = 230, 2
	g, rng := graph.New(), rand.New(rand.NewPCG(1, 1))
	inputs, direction := make([]float64, n*dim), make([]float64, n*dim)
	for i := range inputs {
		inputs[i], direction[i] = 10*rng.Float64(), rng.NormFloat64()
	}
	x := g.Variable("x", n, dim)
	covariance := g.Add(g.RBF(x, x), g.Mul(g.Affine(g.Matern52(x, x), 0.5, 0), g.Scalar(3)))
	density := g.GaussianLogDensity(g.Constant(direction[:n]), covariance, g.Constant(slices.Repeat([]float64{1}, n)))
	program, err := g.Compile(nil, density)
	if err != nil {
		t.Fatal(err)
	}
	at := func(step float64, threads int) (value float64, gradient []float64) {
		e, moved, out := program.NewEvaluator(), slices.Clone(inputs), make([]float64, 1+n*dim)
		if threads > 1 {
			defer e.Spread(threads)()
		}
		for i, d := range direction {
			moved[i] += step * d
		}
		if err := e.Evaluate(moved, out[:1], out[1:]); err != nil {
			t.Fatal(err)
		}
		return out[0], out[1:]
	}
	value, gradient := at(0, 1)
	if spreadValue, spreadGradient := at(0, 2); value != spreadValue || !slices.Equal(gradient, spreadGradient) {
		t.Error("the threads matter")
	}
	slope := 0.0
	for i, d := range direction {
		slope += d * gradient[i]
	}
	above, _ := at(1e-6, 1)
	below, _ := at(-1e-6, 1)
	if difference := (above - below) / 2e-6; math.Abs(difference-slope) > 1e-5*math.Abs(slope) {
		t.Errorf("the slope is %v, and the difference %v", slope, difference)
	}
}
