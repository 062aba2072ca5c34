package kgopt_test

import (
	"math"
	"strings"
	"testing"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
)

// seasonal mixes a wave along the first coordinate with a trend.
func seasonal(period gpmodel.KernelParameter) gpmodel.Parametric {
	return gpmodel.Parametric{
		Parameters: []gpmodel.KernelParameter{period, {Name: "share", Value: 0.5, Upper: 0.99}},
		Formula: func(g *graph.Graph, a, b, lengthscales *graph.Node, p []*graph.Node) *graph.Node {
			gaps := g.Sub(g.Columns(g.Mul(a, lengthscales), 0), g.Transpose(g.Columns(g.Mul(b, lengthscales), 0)))
			wave := g.Cos(g.Affine(g.Div(gaps, p[0]), 2*math.Pi, 0))
			return g.Add(g.Mul(wave, p[1]), g.Mul(g.RBF(a, b), g.Affine(p[1], -1, 1)))
		},
	}
}

func fitSeasonal(t *testing.T, kernel gpmodel.Kernel, plain bool) (kgopt.ModelSummary, error) {
	study := must(kgopt.NewStudy(kgopt.Space{kgopt.Real("x", 0, 10)}, kgopt.Options{Kernel: kernel, Plain: plain}))
	for i := range 30 {
		x := 10 * math.Mod(0.618034*float64(i), 1)
		check(study.Tell(kgopt.Point{"x": x}, math.Sin(2*math.Pi*x/1.3)+0.05*math.Cos(77*float64(i))))
	}
	return study.Model(t.Context())
}

func TestAFitChoosesTheKernelsOwnParameters(t *testing.T) {
	period := gpmodel.KernelParameter{Name: "period", Value: 0.6, Lower: 0.05, Upper: 2, Log: true, Starts: []float64{0.3, 0.135}}
	tight, bounded := period, period
	tight.PriorSD, tight.Starts = 1e-3, nil
	bounded.Lower = 0.133
	for _, plain := range []bool{true, false} {
		for want, kernel := range map[float64]gpmodel.Kernel{0.13: new(seasonal(period)), 0.6: seasonal(tight), 0.133: seasonal(bounded)} {
			fitted := must(fitSeasonal(t, kernel, plain)).Kernel.(gpmodel.Parametric).Parameters
			if math.Abs(fitted[0].Value/want-1) > 0.01 {
				t.Errorf("plain %v: fitted %+v, and the period should be %v of the range", plain, fitted, want)
			}
		}
		period := period
		period.Value = 3
		if _, err := fitSeasonal(t, seasonal(period), plain); err == nil || !strings.Contains(err.Error(), `"period" has value 3`) {
			t.Errorf("plain %v: a value outside its bounds gives %v", plain, err)
		}
	}
}
