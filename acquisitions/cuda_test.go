package acquisitions_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/cuda/cudatest"
	"github.com/kgopt/kgopt/internal/space"
	"github.com/kgopt/kgopt/solvers"
)

// cudaVariant is a researcher's own acquisition, with an op of their own.
type cudaVariant struct{}

func (cudaVariant) Score(s *acquisitions.Scope) acquisitions.Score {
	softplus := graph.Function{
		Name:       "softplus",
		Value:      func(x float64) float64 { return math.Log1p(math.Exp(x)) },
		Derivative: func(g *graph.Graph, x, y *graph.Node) *graph.Node { return g.Exp(g.Sub(x, y)) },
		CUDA:       "log1p(exp(x))",
	}
	return acquisitions.Score{Value: s.Map(softplus, s.LogKG(s.Points(s.Design(20))))}
}

var cudaAcquisitions = []acquisitions.Acquisition{
	acquisitions.OneShotHybridKG{}, acquisitions.DiscreteKG{}, acquisitions.MonteCarloKG{}, acquisitions.MonteCarloKG{Resample: true},
	acquisitions.HybridKG{}, acquisitions.OneShotKG{}, acquisitions.LogEI{}, acquisitions.UCB{}, acquisitions.Thompson{},
	acquisitions.Random{}, cudaVariant{}, acquisitions.LogNEI{Size: 8},
}

func cudaPoints(seed uint64, count, dim int) [][]float64 {
	rng, points := rand.New(rand.NewPCG(seed, 5)), make([][]float64, count)
	for i := range points {
		for range dim {
			points[i] = append(points[i], rng.Float64())
		}
	}
	return points
}

// cudaModel has seen waves of the given frequency on the unit cube.
func cudaModel(t testing.TB, kernel gpmodel.Kernel, observations, dim int, frequency float64) *gpmodel.Model {
	data := gpmodel.Data{X: cudaPoints(1, observations, dim), Y: make([]float64, observations)}
	for i, x := range data.X {
		for _, v := range x {
			data.Y[i] += math.Sin(frequency*v) / math.Sqrt(float64(dim))
		}
	}
	h := gpmodel.Hyperparameters{Lengthscales: slices.Repeat([]float64{0.3}, dim), SignalVariance: 1, NoiseVariance: 0.01}
	model, err := gpmodel.New(t.Context(), kernel, h, data)
	if err != nil {
		t.Fatal(err)
	}
	return model
}

// cudaFits returns an objective in two blocks, whose noise grows along the first dimension, and a binary constraint.
func cudaFits(t testing.TB) (objective *gpmodel.Model, constraints []*gpmodel.Model) {
	rng, points := rand.New(rand.NewPCG(1, 1)), cudaPoints(1, 60, 2)
	values, passes, blocks := gpmodel.Data{X: points}, gpmodel.Data{X: points}, gpmodel.Blocking{}
	for i, x := range points {
		blocks.Of = append(blocks.Of, i%2)
		values.Y = append(values.Y, math.Sin(4*x[1])+float64(i%2)+math.Exp(4*x[0]-4)*rng.NormFloat64())
		passes.Y = append(passes.Y, math.Copysign(1, x[1]-0.7+0.2*rng.NormFloat64()))
	}
	fit, err := gpmodel.FitRobust(t.Context(), values, gpmodel.RobustOptions{Blocks: []gpmodel.Blocking{blocks}})
	if err != nil {
		t.Fatal(err)
	}
	limit, err := gpmodel.FitRobust(t.Context(), passes, gpmodel.RobustOptions{Likelihood: gpmodel.Binary{Low: -1, High: 1}, Limit: true})
	if err != nil {
		t.Fatal(err)
	}
	return fit.Model.Expecting(1, true), []*gpmodel.Model{limit.Model}
}

func cudaProblem(t testing.TB, observations, dim int) acquisitions.Problem {
	return acquisitions.Problem{
		Model: cudaModel(t, gpmodel.Matern52{}, observations, dim, 5),
		Space: acquisitions.Space{Lower: make([]float64, dim), Upper: slices.Repeat([]float64{1}, dim)},
	}
}

// cudaCase is an acquisition in one situation.
type cudaCase struct {
	name        string
	acquisition acquisitions.Acquisition
	problem     acquisitions.Problem
	batch       int
}

// cudaCases has every acquisition alone, with pending points and with a
// constraint, and the joint batch. The first and the last have all at once, and
// failed trials too.
func cudaCases(t testing.TB) (cases []cudaCase) {
	plain := cudaProblem(t, 20, 2)
	pending, constrained := plain, plain
	pending.Pending = cudaPoints(2, 2, 2)
	constrained.Constraints = []*gpmodel.Model{cudaModel(t, gpmodel.RBF{}, 20, 2, 9)}
	both := constrained
	both.Pending, both.Failures = pending.Pending, cudaModel(t, gpmodel.RBF{}, 20, 2, -2)

	add := func(a acquisitions.Acquisition, situation string, p acquisitions.Problem, batch int) {
		cases = append(cases, cudaCase{fmt.Sprintf("%T%v %s", a, a, situation), a, p, batch})
	}
	add(acquisitions.OneShotHybridKG{}, "with everything", both, 1)
	for _, a := range cudaAcquisitions {
		add(a, "alone", plain, 1)
		add(a, "with pending points", pending, 1)
		add(a, "with a constraint", constrained, 1)
	}
	aiming, cheaper, several, ruled := both, both, both, both
	aiming.Target = new(0.3)
	cheaper.Fidelity, cheaper.LogCost = []int{1}, cudaModel(t, gpmodel.RBF{}, 20, 2, 1)
	several.Others = []*gpmodel.Model{cudaModel(t, gpmodel.RBF{}, 20, 2, -4)}
	box := space.Space{Lower: both.Space.Lower, Upper: both.Space.Upper, Levels: both.Space.Levels, Categories: both.Space.Categories}
	box.Restrict(nil, nil, []space.Rule{{Weights: []float64{0.5, 0.5}, Lower: 0.2, Upper: 0.5}})
	ruled.Space = acquisitions.Space(box)
	add(acquisitions.OneShotHybridKG{}, "with a target and everything", aiming, 1)
	add(acquisitions.OneShotHybridKG{}, "with a fidelity and everything", cheaper, 1)
	add(acquisitions.OneShotHybridKG{}, "with two objectives and everything", several, 1)
	add(acquisitions.OneShotHybridKG{}, "with a rule and everything", ruled, 1)
	noisy := pending
	noisy.Model, noisy.Constraints = cudaFits(t)
	add(acquisitions.OneShotHybridKG{}, "with noise that varies, blocks and a pass or fail", noisy, 1)
	add(acquisitions.OneShotKG{}, "as a batch", plain, 3)
	add(acquisitions.OneShotKG{}, "as a batch with everything", both, 3)
	return cases
}

// inspect returns the case's graph, with inputs for count starts.
func (c cudaCase) inspect(t testing.TB, count int) (in acquisitions.Inspection) {
	var inputs []float64
	for i := range count {
		var err error
		candidates := cudaPoints(uint64(10+i), c.batch, c.problem.Model.Dim())
		if in, err = acquisitions.Inspect(t.Context(), c.acquisition, c.problem, candidates, acquisitions.Options{Seed: 1}); err != nil {
			t.Fatal(err)
		}
		inputs = append(inputs, in.Inputs...)
	}
	in.Inputs = inputs
	return in
}

// cudaEvaluation returns a function that evaluates all of in's starts in one call.
func cudaEvaluation(t testing.TB, device graph.Device, in acquisitions.Inspection) func() (values, gradients []float64) {
	program, err := in.Graph.Compile(device, in.Score)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { program.Close() })
	inputs, outputs, variables := program.Sizes()
	count, evaluator := len(in.Inputs)/inputs, program.NewEvaluator()
	values, gradients := make([]float64, count*outputs), make([]float64, count*variables)
	return func() ([]float64, []float64) {
		if err := evaluator.Evaluate(in.Inputs, values, gradients); err != nil {
			t.Fatal(err)
		}
		return values, gradients
	}
}

func cudaAgree(t *testing.T, device graph.Device, cases []cudaCase) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			in := c.inspect(t, 3)
			values, gradients := cudaEvaluation(t, device, in)()
			wantValues, wantGradients := cudaEvaluation(t, graph.CPU(), in)()
			cudatest.Agree(t, "value", values, wantValues, 1e-9)
			cudatest.Agree(t, "gradient", gradients, wantGradients, 1e-7)
		})
	}
}

// searchesAgree runs a short search on the device and on the CPU. That takes in
// the graphs that find peaks and inner points, beside the acquisition's own.
func (c cudaCase) searchesAgree(t *testing.T, device graph.Device) {
	var found [2][]float64
	for i, on := range []graph.Device{device, graph.CPU()} {
		opts := acquisitions.Options{Seed: 1, Restarts: 2, Solver: solvers.LBFGS{Steps: 3}, Device: on}
		results, err := acquisitions.Maximize(t.Context(), c.acquisition, c.problem, c.batch, opts)
		if err != nil {
			t.Fatal(err)
		}
		for _, r := range results {
			found[i] = append(append(found[i], r.X...), r.Value)
		}
	}
	cudatest.Agree(t, "points and their values", found[0], found[1], 1e-4)
}

func TestCUDAAgreesOnTheDefaultAcquisition(t *testing.T) {
	cudatest.Use(t)
	cudaAgree(t, cudatest.Open(t, graph.Open), cudaCases(t)[:2])
}

func TestCUDARunsAndNVRTCCompilesEveryAcquisition(t *testing.T) {
	cudatest.Slow(t)
	standIn := cudatest.Use(t)
	device := cudatest.Open(t, graph.Open)
	cudaAgree(t, device, cudaCases(t))
	for _, c := range cudaCases(t) {
		// The situations in between add many sources for NVRTC, but no new kind of graph.
		if strings.HasSuffix(c.name, "alone") || strings.HasSuffix(c.name, "everything") {
			t.Run("search by "+c.name, func(t *testing.T) { c.searchesAgree(t, device) })
		}
	}
	if standIn != nil {
		t.Log(len(standIn.Sources()), "sources")
		cudatest.CompileForGPUs(t, standIn.Sources()...)
	}
}

func TestCUDAAcquisitionsPassTheSanitizers(t *testing.T) {
	cudatest.Slow(t)
	cases := cudaCases(t)
	for _, sanitizer := range []string{cudatest.AddressSanitizer, cudatest.ThreadSanitizer} {
		t.Run(sanitizer, func(t *testing.T) {
			cudatest.Start(t).Sanitize(sanitizer)
			cudaAgree(t, cudatest.Open(t, graph.Open), []cudaCase{cases[0], cases[1], cases[len(cases)-1]})
		})
	}
}

func TestCUDASendsAllStartsInOneLaunchAndReusesKernels(t *testing.T) {
	standIn := cudatest.Start(t)
	standIn.Set("threads", 1)
	device := cudatest.Open(t, graph.Open)
	search := func(observations, restarts int) (blocks []int) {
		before := len(standIn.Events("launch"))
		opts := acquisitions.Options{Restarts: restarts, Solver: solvers.Adam{Steps: 5}, Device: device}
		if _, err := acquisitions.Maximize(t.Context(), nil, cudaProblem(t, observations, 2), 1, opts); err != nil {
			t.Fatal(err)
		}
		return standIn.Numbers("launch")[before:]
	}
	few := search(12, 10)
	kernels := len(standIn.Events("compile"))
	many := search(13, 100)
	if 2*len(many) > 3*len(few) || slices.Max(many) < 5*slices.Max(few) {
		t.Errorf("ten times the starts should make launches larger, not more; their blocks went\nfrom %v\nto %v", few, many)
	}
	if after := len(standIn.Events("compile")); after != kernels {
		t.Errorf("one more observation took the compilations from %d to %d", kernels, after)
	}
}

// BenchmarkCUDA times value and gradient for a number of starts at once, on one
// CPU core and on the GPU. Copies to and from the GPU are included.
func BenchmarkCUDA(b *testing.B) {
	if !cudatest.OnGPU() {
		b.Skip("skipped the benchmark of a real GPU: set KGOPT_GPU=1")
	}
	cudatest.Use(b)
	gpu := cudatest.Open(b, graph.Open)
	for _, observations := range []int{50, 500, 2000} {
		in := cudaCase{problem: cudaProblem(b, observations, 6), batch: 1}.inspect(b, 2)
		pair := in.Inputs
		for _, starts := range []int{10, 256} {
			// Neighbours differ, or the CPU would skip their steps.
			in.Inputs = slices.Repeat(pair, starts/2)
			for _, device := range []graph.Device{graph.CPU(), gpu} {
				b.Run(fmt.Sprintf("observations=%d/starts=%d/device=%v", observations, starts, device), func(b *testing.B) {
					evaluate := cudaEvaluation(b, device, in)
					evaluate()
					for b.Loop() {
						evaluate()
					}
				})
			}
		}
	}
}
