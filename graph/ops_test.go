package graph

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/kgopt/kgopt/internal/reference"
	"github.com/kgopt/kgopt/internal/simd"
)

func forEachCase(t *testing.T, test func(t *testing.T, g *Graph, output *Node, inputs []float64)) {
	for seed, s := range caseSizes {
		for _, c := range append(opCases(s[0], s[1], s[2]), densityCase(s[1], s[2])) {
			t.Run(fmt.Sprint(c.name, c.shapes), func(t *testing.T) {
				g, output, inputs := c.instance(uint64(seed))
				test(t, g, output, inputs)
			})
		}
	}
}

func TestOpsPassFiniteDifferencesOnEveryPath(t *testing.T) {
	for _, path := range simd.Paths() {
		t.Run(path, func(t *testing.T) {
			defer simd.Use(path)()
			forEachCase(t, func(t *testing.T, g *Graph, output *Node, inputs []float64) {
				if err := g.CheckGradient(output, inputs, 1e-5); err != nil {
					t.Error(err)
				}
			})
		})
	}
}

func TestProgramsAgreeWithTheTapeMachine(t *testing.T) {
	forEachCase(t, func(t *testing.T, g *Graph, output *Node, inputs []float64) {
		value, gradient := evaluate(t, CPU(), g, output, inputs)
		wantValue, wantGradient := evaluate(t, TapeMachine(), g, output, inputs)
		reference.Near(t, "value", value, wantValue, 1e-13)
		reference.Near(t, "gradient", gradient, wantGradient, 1e-13)
	})
}

func TestProgramsAllocateNothing(t *testing.T) {
	forEachCase(t, func(t *testing.T, g *Graph, output *Node, inputs []float64) {
		program, err := g.Compile(CPU(), output)
		if err != nil {
			t.Fatal(err)
		}
		e, value, gradient := program.NewEvaluator(), make([]float64, program.outputs), make([]float64, program.variables)
		if count := testing.AllocsPerRun(3, func() {
			for i := range inputs {
				inputs[i] += 1e-3
			}
			err = e.Evaluate(inputs, value, gradient)
		}); count != 0 || err != nil {
			t.Errorf("%v allocations, error %v", count, err)
		}
	})
}

func TestOpValues(t *testing.T) {
	g := New()
	a, v := g.Constant([]float64{1, 2, 3, 6, 5, 4}, 2, 3), g.Constant([]float64{1, 0, 2})
	l := g.Constant([]float64{2, 0, 1, 4}, 2, 2)
	for name, c := range map[string]struct {
		node *Node
		want []float64
	}{
		"Sub repeats a row":    {g.Sub(a, v), []float64{0, 2, 1, 5, 5, 2}},
		"Div repeats a column": {g.Div(a, g.Constant([]float64{1, 2}, 2, 1)), []float64{1, 2, 3, 3, 2.5, 2}},
		"Mean":                 {g.Mean(a), []float64{3.5}},
		"RowSums":              {g.RowSums(a), []float64{6, 15}},
		"SquaredNorms":         {g.SquaredNorms(a), []float64{14, 77}},
		"ColumnSums":           {g.ColumnSums(a), []float64{7, 7, 7}},
		"RowMaxima":            {g.RowMaxima(a), []float64{3, 6}},
		"LogMeanExp":           {g.LogMeanExp(g.Affine(g.Log(a), 1, -2000)), []float64{math.Log(3.5) - 2000}},
		"Rows":                 {g.Rows(a, 1, 2), []float64{6, 5, 4}},
		"Columns":              {g.Columns(a, 2, 0, 1), []float64{3, 1, 2, 4, 6, 5}},
		"Sin":                  {g.Sin(v), []float64{math.Sin(1), 0, math.Sin(2)}},
		"Cos":                  {g.Cos(v), []float64{math.Cos(1), 1, math.Cos(2)}},
		"NormalPDF":            {g.NormalPDF(v), []float64{0.24197072451914337, 0.3989422804014327, 0.05399096651318806}},
		"Concat":               {g.Concat(v, g.Rows(v, 2, 3)), []float64{1, 0, 2, 2}},
		"Transpose":            {g.Transpose(a), []float64{1, 6, 2, 5, 3, 4}},
		"MatMul":               {g.MatMul(l, a), []float64{2, 4, 6, 25, 22, 19}},
		"MatMul by a vector":   {g.MatMul(a, v), []float64{7, 14}},
		"MatMulT":              {g.MatMulT(a, a), []float64{14, 28, 28, 77}},
		"SolveLower":           {g.SolveLower(l, g.Constant([]float64{2, 9})), []float64{1, 2}},
		"SolveLowerT":          {g.SolveLowerT(l, g.Constant([]float64{4, 8})), []float64{1, 2}},
		"SquaredDistances":     {g.SquaredDistances(a, v), []float64{5, 54}},
		"AtLeast":              {g.AtLeast(v, 1), []float64{1, 1, 2}},
	} {
		got, err := g.Value(c.node)
		if err != nil {
			t.Fatal(err)
		}
		reference.Near(t, name, got, c.want, 1e-15)
	}
}

func TestEnvelopeMatchesTheReference(t *testing.T) {
	for _, c := range reference.Envelopes(t) {
		t.Run(c.Name, func(t *testing.T) {
			g := New()
			output := g.LogEnvelope(g.Variable("mean", len(c.Mean)), g.Variable("slope", len(c.Mean)))
			value, gradient := evaluate(t, CPU(), g, output, slices.Concat(c.Mean, c.Slope))
			reference.Near(t, "kg", []float64{math.Exp(value[0])}, []float64{c.KG}, reference.ValueTolerance)
			if c.LogKG == nil {
				if !math.IsInf(value[0], -1) || slices.Max(gradient) != 0 || slices.Min(gradient) != 0 {
					t.Errorf("got %v with gradient %v, want -Inf and zeros", value, gradient)
				}
				return
			}
			reference.Near(t, "log kg", value, []float64{*c.LogKG}, reference.ValueTolerance)
			if c.GradMean != nil {
				reference.Near(t, "gradient", gradient, slices.Concat(c.GradMean, c.GradSlope), reference.GradientTolerance)
			}
		})
	}
}

func TestEnvelopeMatchesQuadrature(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, lines := range []int{2, 7, 48, 49, 300} {
		mean, slope := make([]float64, lines), make([]float64, lines)
		for i := range mean {
			// Rounding makes ties in both.
			mean[i], slope[i] = math.Round(8*rng.NormFloat64())/16, math.Round(8*rng.NormFloat64())/8
		}
		const step = 1e-3
		expected := 0.0
		for z := -9.0; z < 9; z += step {
			top := math.Inf(-1)
			for i := range mean {
				top = max(top, mean[i]+slope[i]*z)
			}
			expected += top * math.Exp(-z*z/2) * step / math.Sqrt(2*math.Pi)
		}
		g := New()
		a, b := g.Constant(mean), g.Constant(slope)
		got, err := g.Value(g.Exp(g.Concat(g.Reshape(g.LogEnvelope(a, b), 1), g.Reshape(g.LogEnvelopeOverFirst(a, b), 1))))
		if err != nil {
			t.Fatal(err)
		}
		reference.Near(t, fmt.Sprint(lines, " lines"), got, []float64{expected - slices.Max(mean), expected - mean[0]}, 1e-5)
	}
}
