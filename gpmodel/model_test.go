package gpmodel

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/design"
	"github.com/kgopt/kgopt/internal/reference"
	"github.com/kgopt/kgopt/internal/simd"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func referenceModel(t *testing.T, c reference.Posterior) *Model {
	kernel := map[string]Kernel{"rbf": RBF{}, "matern52": Matern52{}}[c.Kernel]
	if kernel == nil {
		t.Fatalf("unknown kernel %q", c.Kernel)
	}
	return must(New(t.Context(), kernel, Hyperparameters{c.Lengthscales, c.SignalVariance, c.PriorMean, c.NewNoiseVariance}, Data{c.X, c.Y, c.NoiseVariances}))
}

func valueAndGradient(g *graph.Graph, device graph.Device, output *graph.Node, inputs []float64) (value, gradient []float64) {
	value, gradient = make([]float64, 1), make([]float64, len(inputs))
	must(0, must(g.Compile(device, output)).NewEvaluator().Evaluate(inputs, value, gradient))
	return value, gradient
}

func TestPosteriorMatchesTheReferenceOnEveryPath(t *testing.T) {
	for _, path := range simd.Paths() {
		for _, c := range reference.Posteriors(t) {
			t.Run(path+"/"+c.Name, func(t *testing.T) {
				defer simd.Use(path)()
				m, ctx := referenceModel(t, c), t.Context()
				reference.Near(t, "mean", must(m.Mean(ctx, c.XD)), c.Mean, reference.ValueTolerance)
				reference.Near(t, "variance", must(m.Variance(ctx, c.XD)), c.Variance, reference.ValueTolerance)
				means, variances, err := m.Predict(ctx, c.XD)
				reference.Near(t, "both", must(append(means, variances...), err), slices.Concat(c.Mean, c.Variance), reference.ValueTolerance)
				reference.Near(t, "sigma tilde", must(m.SigmaTilde(ctx, c.XD, c.XNew)), c.SigmaTilde, reference.ValueTolerance)
				reference.Near(t, "log likelihood", []float64{m.LogLikelihood()}, []float64{c.LogLikelihood}, reference.ValueTolerance)
				checkReferenceEstimators(t, m, c)
				checkReferenceLikelihood(t, m, c)
			})
		}
	}
}

func checkReferenceEstimators(t *testing.T, m *Model, c reference.Posterior) {
	inputs := slices.Concat(c.XNew, slices.Concat(c.XD...))
	for name, e := range map[string]struct {
		build    func(g *graph.Graph, mean, slope *graph.Node) *graph.Node
		value    float64
		gradient [][]float64
	}{
		"discrete KG": {func(g *graph.Graph, mean, slope *graph.Node) *graph.Node { return g.Exp(g.LogEnvelope(mean, slope)) }, c.DiscreteKG, c.DiscreteKGGrad},
		"one-shot mean": {func(g *graph.Graph, mean, slope *graph.Node) *graph.Node {
			return g.Mean(g.Add(mean, g.Mul(slope, g.Constant(c.Z))))
		}, c.OneShotMean, c.OneShotMeanGrad},
	} {
		g := graph.New()
		x, xd, p := g.Variable("x", 1, m.Dim()), g.Variable("xd", len(c.XD), m.Dim()), m.Posterior(g)
		output := e.build(g, p.Mean(xd), p.SigmaTilde(xd, x))
		for _, device := range []graph.Device{graph.CPU(), graph.TapeMachine()} {
			value, gradient := valueAndGradient(g, device, output, inputs)
			reference.Near(t, name, value, []float64{e.value}, reference.ValueTolerance)
			reference.Near(t, name+" gradient", gradient, slices.Concat(e.gradient...), reference.GradientTolerance)
		}
	}
}

// checkReferenceLikelihood checks the gradient that fitting follows.
func checkReferenceLikelihood(t *testing.T, m *Model, c reference.Posterior) {
	opts := FitOptions{Widths: slices.Repeat([]float64{1}, m.Dim()), NoPriors: true}
	p, sites, err := newPreset(m.data, opts)
	must(0, err)
	f := newPlainFit(p, m.data, m.kernel)
	d := f.density(sites)
	e := estimate{math.Log(c.SignalVariance / (f.units.Scale * f.units.Scale)), f.units.Apply(c.PriorMean)}
	for _, l := range c.Lengthscales {
		e = append(e, math.Log(l))
	}
	_, gradient := valueAndGradient(d.Graph, graph.CPU(), d.total, e)
	gradient = append(gradient[2:], gradient[0]) // the length scales, and then the signal
	reference.Near(t, "likelihood gradient", gradient[:m.Dim()+1], c.LogLikelihoodGrad, reference.GradientTolerance)
}

func sampleData(seed uint64, count, dim int, noise float64) Data {
	rng := rand.New(rand.NewPCG(seed, 0))
	data := Data{X: design.LatinHypercube(rng, count, dim)}
	for _, x := range data.X {
		data.Y = append(data.Y, math.Sin(7*x[0])+0.3*x[dim-1]+noise*rng.NormFloat64())
	}
	return data
}

var sampleHyperparameters = Hyperparameters{[]float64{0.2, 0.5}, 1.4, 0.2, 0.03}

func TestSigmaTildeAgreesWithReallyObserving(t *testing.T) {
	ctx := t.Context()
	for seed := range uint64(10) {
		kernel := []Kernel{RBF{}, Matern52{}}[seed%2]
		data, points, batch := sampleData(seed, 1+3*int(seed), 2, 0.1), sampleData(99, 40, 2, 0).X, sampleData(seed+50, 3, 2, 0).X
		if seed%3 == 0 {
			batch[0] = data.X[0]
		}
		m, z := must(New(ctx, kernel, sampleHyperparameters, data)), []float64{1.3, -0.4, 2}

		g := graph.New()
		p, at := m.Posterior(g), g.Points(points)
		predicted := must(g.Value(g.Add(p.Mean(at), g.MatMul(g.Constant(z), p.SigmaTilde(at, g.Points(batch))))))
		believer := must(m.WithPending(ctx, batch))
		p = believer.Posterior(g)
		fantasy := must(g.Value(g.Add(p.Mean(at), g.MatMul(g.Constant(z), p.PendingSlopes(at)))))

		before, old := m, len(m.Data().Y)
		for i, x := range batch {
			one := [][]float64{x}
			y := must(m.Mean(ctx, one))[0] + z[i]*math.Sqrt(must(m.Variance(ctx, one))[0]+sampleHyperparameters.NoiseVariance)
			m = must(m.Observe(ctx, x, y, sampleHyperparameters.NoiseVariance))
		}
		fresh := must(New(ctx, kernel, sampleHyperparameters, m.Data()))
		want := must(fresh.Mean(ctx, points))
		reference.Near(t, "σ̃", predicted, want, 1e-9)
		reference.Near(t, "pending slopes", fantasy, want, 1e-9)
		reference.Near(t, "mean after Observe", must(m.Mean(ctx, points)), want, 1e-9)
		together := must(before.ObserveAll(ctx, Data{X: batch, Y: m.Data().Y[old:]}))
		reference.Near(t, "mean after ObserveAll", must(together.Mean(ctx, points)), want, 1e-9)
		reference.Near(t, "variance with pending", must(believer.Variance(ctx, points)), must(fresh.Variance(ctx, points)), 1e-9)
		reference.Near(t, "likelihood after Observe", []float64{m.LogLikelihood()}, []float64{fresh.LogLikelihood()}, 1e-9)
	}
}

// rationalQuadratic is a kernel that the package does not know.
type rationalQuadratic struct{}

func (rationalQuadratic) Correlation(g *graph.Graph, a, b *graph.Node) *graph.Node {
	return g.Pow(g.Affine(g.SquaredDistances(a, b), 0.25, 1), -2)
}

func TestReplicatesCollapseExactly(t *testing.T) {
	h, ctx := sampleHyperparameters, t.Context()
	k := func(a, b []float64) float64 {
		r2 := math.Pow((a[0]-b[0])/h.Lengthscales[0], 2) + math.Pow((a[1]-b[1])/h.Lengthscales[1], 2)
		return h.SignalVariance * math.Pow(1+r2/4, -2)
	}
	for _, noise := range [][]float64{nil, {0.1, 0.2, 0.01, 0.3, 0.05, 0.02, 0.5, 0.04}} {
		data := sampleData(1, 8, 2, 0.2)
		data.X[3], data.X[6], data.X[7], data.NoiseVariances = data.X[0], data.X[0], data.X[1], noise
		m, points := must(New(ctx, rationalQuadratic{}, h, data)), sampleData(2, 2, 2, 0).X

		// The same by gonum, with a row for every observation.
		full, cross := mat.NewSymDense(8, nil), mat.NewDense(8, 2, nil)
		for i, a := range data.X {
			for j, b := range data.X {
				full.SetSym(i, j, k(a, b))
			}
			full.SetSym(i, i, k(a, a)+data.noise(i, h.NoiseVariance))
			cross.SetRow(i, []float64{k(a, points[0]), k(a, points[1])})
		}
		residual := mat.NewVecDense(8, nil)
		residual.SubVec(mat.NewVecDense(8, data.Y), mat.NewVecDense(8, slices.Repeat([]float64{h.Mean}, 8)))
		var weights mat.VecDense
		must(0, weights.SolveVec(full, residual))
		density := -(mat.Dot(residual, &weights) + math.Log(mat.Det(full)) + 8*math.Log(2*math.Pi)) / 2
		var solved mat.Dense
		must(0, solved.Solve(full, cross))
		reference.Near(t, "likelihood", []float64{m.LogLikelihood()}, []float64{density}, 1e-10)
		reference.Near(t, "covariance", must(m.Covariance(ctx, points, points))[0][1:],
			[]float64{k(points[0], points[1]) - mat.Dot(cross.ColView(0), solved.ColView(1))}, 1e-10)
		reference.Near(t, "mean", must(m.Mean(ctx, points))[:1], []float64{h.Mean + mat.Dot(cross.ColView(0), &weights)}, 1e-10)
	}
}

func TestLeaveOneOutAgreesWithLeavingOut(t *testing.T) {
	data, ctx := sampleData(4, 40, 2, 0.1), t.Context()
	data.X[39] = data.X[38]
	means, variances, err := must(New(ctx, nil, sampleHyperparameters, data)).LeaveOneOut(ctx)
	if err != nil {
		t.Fatal(err)
	}
	rest := must(New(ctx, nil, sampleHyperparameters, Data{X: data.X[:38], Y: data.Y[:38]}))
	reference.Near(t, "means", means[38:], must(rest.Mean(ctx, data.X[38:])), 1e-9)
	reference.Near(t, "variances", variances[38:], must(rest.Variance(ctx, data.X[38:])), 1e-9)
}

func TestNearlyEqualPointsWithoutNoiseGetJitterThatCanBeRead(t *testing.T) {
	h, ctx := Hyperparameters{[]float64{0.2}, 3, 0, 0}, t.Context()
	for _, kernel := range []Kernel{RBF{}, Matern52{}} {
		m := must(New(ctx, kernel, h, Data{X: slices.Repeat([][]float64{{0.5}}, 17), Y: slices.Repeat([]float64{2}, 17)}))
		if m.Jitter() != 0 {
			t.Errorf("replicates needed jitter %v", m.Jitter())
		}
		m = must(m.Observe(ctx, []float64{0.5 + 1e-12}, 2, 0))
		if mean := must(m.Mean(ctx, [][]float64{{0.5}}))[0]; m.Jitter() <= 0 || m.Jitter() > 1e-8 || math.Abs(mean-2) > 1e-6 {
			t.Errorf("jitter %v, mean %v", m.Jitter(), mean)
		}
	}
}

type kernelFunc func(g *graph.Graph, a, b *graph.Node) *graph.Node

func (f kernelFunc) Correlation(g *graph.Graph, a, b *graph.Node) *graph.Node { return f(g, a, b) }

func TestBadInputIsNamed(t *testing.T) {
	ctx, good, h := t.Context(), sampleData(1, 5, 2, 0), sampleHyperparameters
	errorOf := func(_ any, err error) error { return err }
	withKernel := func(k kernelFunc) error { return errorOf(New(ctx, k, h, good)) }
	for want, err := range map[string]error{
		"no observations":     errorOf(Fit(ctx, Data{}, FitOptions{})),
		"5 points, but 4":     errorOf(New(ctx, nil, h, Data{X: good.X, Y: good.Y[:4]})),
		"has value NaN":       errorOf(New(ctx, nil, h, Data{X: good.X[:1], Y: []float64{math.NaN()}})),
		"noise variance -1":   errorOf(New(ctx, nil, h, Data{good.X[:1], good.Y[:1], []float64{-1}})),
		"length scale 1 is 0": errorOf(New(ctx, nil, Hyperparameters{Lengthscales: []float64{1, 0}}, good)),
		"1 coordinates, not":  errorOf(must(New(ctx, nil, h, good)).Mean(ctx, [][]float64{{1}})),
		"limit of 5000":       errorOf(New(ctx, nil, h, sampleData(1, MaxPoints+1, 2, 0))),
		"without FixNoise":    errorOf(Fit(ctx, good, FitOptions{NoiseVariance: 1})),
		"too large":           errorOf(Fit(ctx, Data{X: good.X[:2], Y: []float64{1e300, -1e300}}, FitOptions{})),
		"broken":              withKernel(func(*graph.Graph, *graph.Node, *graph.Node) *graph.Node { panic("broken") }),
		"5×2 matrix":          withKernel(func(_ *graph.Graph, a, _ *graph.Node) *graph.Node { return a }),
		"and itself":          withKernel(func(g *graph.Graph, a, b *graph.Node) *graph.Node { return g.MatMulT(a, b) }),
		"not positive def":    withKernel(func(g *graph.Graph, a, b *graph.Node) *graph.Node { return g.Affine(g.SquaredDistances(a, b), 1, 1) }),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want one with %q", err, want)
		}
	}
}
