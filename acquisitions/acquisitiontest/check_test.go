package acquisitiontest_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/acquisitions/acquisitiontest"
	"github.com/kgopt/kgopt/graph"
)

type recorder struct{ errors strings.Builder }

func (*recorder) Helper()                             {}
func (*recorder) Logf(string, ...any)                 {}
func (r *recorder) Errorf(format string, args ...any) { fmt.Fprintf(&r.errors, format+"\n", args...) }

type scoreFunc func(s *acquisitions.Scope) *graph.Node

func (f scoreFunc) Score(s *acquisitions.Scope) acquisitions.Score {
	return acquisitions.Score{Value: f(s)}
}

// squashedMean is tanh(μ), with an adjoint that is right only if one is 1.
func squashedMean(one float64) scoreFunc {
	tanh := graph.Function{Name: "tanh", Value: math.Tanh, Derivative: func(g *graph.Graph, _, y *graph.Node) *graph.Node {
		return g.Affine(g.Mul(y, y), -1, one)
	}}
	return func(s *acquisitions.Scope) *graph.Node { return s.Map(tanh, s.Posterior.Mean(s.Candidate())) }
}

func TestCheckCatchesEachKindOfFault(t *testing.T) {
	for want, a := range map[string]scoreFunc{
		"finite differences": squashedMean(1.01),
		"not finite": func(s *acquisitions.Scope) *graph.Node {
			return s.Sqrt(s.SquaredDistances(s.Candidate(), s.Points(s.Model.Data().X[:1])))
		},
		"Scope.Rand": func(s *acquisitions.Scope) *graph.Node {
			return s.Affine(s.Posterior.Mean(s.Candidate()), 1, rand.Float64())
		},
		"wherever the candidate is": func(s *acquisitions.Scope) *graph.Node { return s.Posterior.Variance(s.Incumbent()) },
		"not one":                   func(s *acquisitions.Scope) *graph.Node { return s.Concat(s.Candidate(), s.Candidate()) },
	} {
		var r recorder
		if acquisitiontest.Check(&r, a); !strings.Contains(r.errors.String(), want) {
			t.Errorf("no complaint with %q in:\n%s", want, &r.errors)
		}
	}
}

func TestCheckPassesASoundAcquisitionAndSaysWhatItSkipped(t *testing.T) {
	// Without device code, this op is skipped on a machine with CUDA too.
	if skipped := acquisitiontest.Check(t, squashedMean(1)); len(skipped) != 1 || !strings.Contains(strings.ToLower(skipped[0]), "cuda") {
		t.Errorf("skipped %q", skipped)
	}
	if skipped := strings.Join(acquisitiontest.Check(t, acquisitions.Random{}), "\n"); !strings.Contains(skipped, "flat") {
		t.Errorf("skipped %q", skipped)
	}
}
