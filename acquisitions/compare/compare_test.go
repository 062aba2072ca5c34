package compare

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/graph"
)

func parabola(p kgopt.Point) float64 { return -math.Pow(p.Float("x")-0.3, 2) }

func onLine(f Instance) Problem {
	return Problem{Name: "line", Space: kgopt.Space{kgopt.Real("x", 0, 1)}, Instance: func(uint64) Instance { return f }}
}

func smallPlan(problem Problem) Plan {
	return Plan{
		Problems: []Problem{problem}, Budget: 9, Seeds: 3, FirstSeed: 5,
		Methods: []Method{{Name: "kg"}, {Name: "batch", Batch: 3}, {Name: "random", Acquisition: acquisitions.Random{}}},
	}
}

func mustRun(t *testing.T, plan Plan) Report {
	t.Helper()
	report, err := Run(t.Context(), plan)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func sameButForTime(a, b []Result) bool {
	return slices.EqualFunc(a, b, func(r, s Result) bool {
		r.Seconds = s.Seconds
		return r == s
	})
}

func TestMethodsShareDesignAndNoise(t *testing.T) {
	var xs, noise []float64
	plan := smallPlan(onLine(Instance{Value: parabola, Measure: func(p kgopt.Point, rng *rand.Rand) kgopt.Outcome {
		xs, noise = append(xs, p.Float("x")), append(noise, 0.01*rng.NormFloat64())
		if p.Float("x") > 0.5 {
			rng.Uint64() // must not put the methods out of step
		}
		return kgopt.Outcome{Value: parabola(p) + noise[len(noise)-1]}
	}}))
	plan.Seeds, plan.Threads = 2, 1
	mustRun(t, plan)
	if len(xs) != 6*plan.Budget {
		t.Fatalf("%d evaluations in 6 runs with a budget of %d", len(xs), plan.Budget)
	}
	const design = 4
	points, draws := slices.Collect(slices.Chunk(xs, plan.Budget)), slices.Collect(slices.Chunk(noise, plan.Budget))
	for run := 1; run < 6; run++ {
		sameSeed := run < 3
		if slices.Equal(points[run][:design], points[0][:design]) != sameSeed || slices.Equal(draws[run], draws[0]) != sameSeed {
			t.Errorf("run %d has points %v and noise %v; the first has %v and %v", run, points[run], draws[run], points[0], draws[0])
		}
		if slices.Equal(points[run], points[0]) {
			t.Errorf("run %d chose the same points as the first", run)
		}
	}
}

func TestResumingOnOtherThreadsGivesTheSameResults(t *testing.T) {
	plan := smallPlan(PaperProblem(1, 0.5))
	plan.Threads = 2
	whole := mustRun(t, plan)

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	plan.Threads, plan.Seeds = 1, 1000
	plan.Progress = func(Result, int, int) { cancel() }
	part, err := Run(ctx, plan)
	if !errors.Is(err, context.Canceled) || len(part.Results) == 0 {
		t.Fatalf("cancelled: %d results and error %v", len(part.Results), err)
	}

	var counts []int
	plan.Seeds, plan.Finished = 3, append(part.Results[:1], Result{Problem: "another", Method: "kg", Seed: 5})
	plan.Progress = func(_ Result, done, total int) { counts = append(counts, total-done) }
	if resumed := mustRun(t, plan); !sameButForTime(resumed.Results, whole.Results) {
		t.Errorf("resumed: %v\nunbroken: %v", resumed.Results, whole.Results)
	}
	if !slices.Equal(counts, []int{7, 6, 5, 4, 3, 2, 1, 0}) {
		t.Errorf("runs left at each report: %v", counts)
	}
}

func TestKGBeatsRandomSearchOnThePapersProblem(t *testing.T) {
	plan := smallPlan(PaperProblem(2, 0))
	plan.Budget, plan.Seeds = 50, 6
	plan.Skip = func(_, method string) bool { return method == "batch" }
	report := mustRun(t, plan)
	if len(report.Summaries) != 2 {
		t.Fatalf("summaries: %v", report.Summaries)
	}
	kg, random := report.Summaries[0], report.Summaries[1]
	if !(kg.Minus(random).Mean < 0) || kg.Beaten+random.Beaten > 0 || !(kg.Seconds.Mean > 0) {
		t.Errorf("KG: %+v\nrandom: %+v", kg, random)
	}
}

func TestAnInfeasibleRecommendationCostsTheWorstValue(t *testing.T) {
	problem := onLine(Instance{
		Value: parabola, Best: -0.25, Worst: -0.49,
		Feasible: func(p kgopt.Point) bool { return p.Float("x") >= 0.8 },
		Measure: func(p kgopt.Point, _ *rand.Rand) kgopt.Outcome { // the gauge misleads
			return kgopt.Outcome{Value: parabola(p), Constraints: map[string]float64{"c": p.Float("x") - 0.6}}
		},
	})
	problem.Options.Constraints = []kgopt.Constraint{kgopt.AtMost("c", 0)}
	plan := smallPlan(problem)
	plan.Methods, plan.Seeds = plan.Methods[:1], 1
	if s := mustRun(t, plan).Summaries[0]; s.Feasible != 0 || math.Abs(s.Cost.Mean-0.24) > 1e-12 || s.Beaten != 0 {
		t.Errorf("got %+v", s)
	}
}

func TestARunEndsWhenItsPoolIsExhausted(t *testing.T) {
	problem := onLine(Instance{Value: parabola})
	problem.Options.Noise = kgopt.KnownNoise(0)
	for _, x := range []float64{0, 0.1, 0.3, 0.6, 0.8, 1} {
		problem.Options.Candidates = append(problem.Options.Candidates, kgopt.Point{"x": x})
	}
	for _, s := range mustRun(t, smallPlan(problem)).Summaries {
		if s.Cost.Mean != 0 {
			t.Errorf("%s saw every candidate, and costs %v", s.Method, s.Cost)
		}
	}
}

func TestBadPlansAreNamed(t *testing.T) {
	instance := func(f Instance) func(*Plan) { return func(p *Plan) { p.Problems[0] = onLine(f) } }
	for want, spoil := range map[string]func(*Plan){
		"one method":       func(p *Plan) { p.Methods = nil },
		"0 seeds":          func(p *Plan) { p.Seeds = 0 },
		"threads":          func(p *Plan) { p.Threads = -1 },
		"initial points":   func(p *Plan) { p.Budget = 4 },
		"name of its own":  func(p *Plan) { p.Methods[1].Name = "kg" },
		"batch size":       func(p *Plan) { p.Methods[0].Batch = -1 },
		"Instance is nil":  func(p *Plan) { p.Problems[0].Instance = nil },
		"Minimize":         func(p *Plan) { p.Problems[0].Options.Minimize = true },
		"Feasible and":     func(p *Plan) { p.Problems[0].Options.Constraints = []kgopt.Constraint{kgopt.AtMost("c", 0)} },
		"on gp--1, seed":   func(p *Plan) { p.Problems[0] = PaperProblem(-1, 0) },
		"Value is nil":     instance(Instance{}),
		"Worst":            instance(Instance{Value: parabola, Feasible: func(kgopt.Point) bool { return true }}),
		"best value NaN":   instance(Instance{Value: parabola, Best: math.NaN()}),
		"panic: simulator": instance(Instance{Value: func(kgopt.Point) float64 { panic("simulator") }}),
	} {
		plan := smallPlan(onLine(Instance{Value: parabola}))
		spoil(&plan)
		if _, err := Run(t.Context(), plan); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}

// countingKernel is RBF, and counts its uses.
type countingKernel struct{ uses *atomic.Int64 }

func (k countingKernel) Correlation(g *graph.Graph, a, b *graph.Node) *graph.Node {
	k.uses.Add(1)
	return g.RBF(a, b)
}

func TestAMethodsKernelTakesThePlaceOfTheProblems(t *testing.T) {
	var shared, own atomic.Int64
	problem := PaperProblem(1, 0)
	problem.Options.Kernel = countingKernel{&shared}
	methods := []Method{{Name: "own", Kernel: countingKernel{&own}}}
	_, err := Run(t.Context(), Plan{Problems: []Problem{problem}, Methods: methods, Budget: 5, Seeds: 1})
	if err != nil || shared.Load() != 0 || own.Load() == 0 {
		t.Errorf("the problem's was used %d times and the method's %d, with error %v", shared.Load(), own.Load(), err)
	}
}
