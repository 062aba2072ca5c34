package acquisitiontest_test

import (
	"strings"
	"testing"

	"github.com/kgopt/kgopt/acquisitions/acquisitiontest"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/solvers"
)

type kernelFunc func(g *graph.Graph, a, b *graph.Node) *graph.Node

func (k kernelFunc) Correlation(g *graph.Graph, a, b *graph.Node) *graph.Node { return k(g, a, b) }

func TestCheckKernel(t *testing.T) {
	acquisitiontest.CheckKernel(t, gpmodel.RBF{}, 1)
	acquisitiontest.CheckKernel(t, gpmodel.Matern52{}, 3)
	for want, k := range map[string]kernelFunc{
		"and itself":    func(g *graph.Graph, a, b *graph.Node) *graph.Node { return g.Affine(g.RBF(a, b), 2, 0) },
		"semi-definite": func(g *graph.Graph, a, b *graph.Node) *graph.Node { return g.Cos(g.SquaredDistances(a, b)) },
		"not symmetric": func(g *graph.Graph, a, b *graph.Node) *graph.Node {
			return g.Exp(g.Sub(g.Columns(a, 0), g.Transpose(g.Columns(b, 0))))
		},
		"not finite": func(g *graph.Graph, a, b *graph.Node) *graph.Node {
			return g.Exp(g.Affine(g.Sqrt(g.SquaredDistances(a, b)), -1, 0))
		},
		"panic": func(*graph.Graph, *graph.Node, *graph.Node) *graph.Node { panic("oh") },
	} {
		var r recorder
		if acquisitiontest.CheckKernel(&r, k, 2); !strings.Contains(r.errors.String(), want) {
			t.Errorf("no complaint with %q in:\n%s", want, &r.errors)
		}
	}
}

type solverFunc func(x, lower, upper []float64) solvers.Ascent

func (s solverFunc) Start(x, lower, upper []float64) solvers.Ascent { return s(x, lower, upper) }

type forgetful struct{ solvers.Ascent }

func (f forgetful) Best() ([]float64, float64) { return f.Next(), -100 }

func TestCheckSolver(t *testing.T) {
	for _, s := range []solvers.Solver{solvers.LBFGS{}, solvers.GradientAscent{}, solvers.Adam{}} {
		acquisitiontest.CheckSolver(t, s)
	}
	for want, s := range map[string]solverFunc{
		"the peak is": solvers.Adam{Steps: 3}.Start,
		"leaves the box": func(x, lower, upper []float64) solvers.Ascent {
			upper[2]++
			return solvers.LBFGS{}.Start(x, lower, upper)
		},
		"its Best": func(x, lower, upper []float64) solvers.Ascent {
			return forgetful{solvers.LBFGS{}.Start(x, lower, upper)}
		},
		"changes the start": func(x, lower, upper []float64) solvers.Ascent {
			x[0] = 0.5
			return solvers.LBFGS{}.Start(x, lower, upper)
		},
	} {
		var r recorder
		if acquisitiontest.CheckSolver(&r, s); !strings.Contains(r.errors.String(), want) {
			t.Errorf("no complaint with %q in:\n%s", want, &r.errors)
		}
	}
}
