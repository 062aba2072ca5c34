package acquisitions_test

import (
	"errors"
	"fmt"
	"log"
	"math"
	"slices"
	"strings"
	"testing"

	. "github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/solvers"
)

func TestEverySolverMaximizesEveryAcquisition(t *testing.T) {
	p := onUnitCube(wavyModel(8, 1, 5, 0.15, 0.02))
	for _, a := range scored {
		if a == (MonteCarloKG{Size: 4, Resample: true}) {
			continue // its target moves: see the next test
		}
		best := slices.Max(must(Values(ctx, a, p, grid(101), Options{})))
		for _, solver := range []solvers.Solver{nil, solvers.LBFGS{}, solvers.GradientAscent{}, solvers.Adam{}} {
			if r := must(Maximize(ctx, a, p, 1, Options{Solver: solver}))[0]; !(r.Value >= best-0.01*math.Abs(best)) {
				t.Errorf("%T with %T: %v at %v, but a grid reaches %v", a, solver, r.Value, r.X, best)
			}
		}
	}
}

func TestAdamWithFreshSamplesFindsTheTrueMaximizer(t *testing.T) {
	p := onUnitCube(wavyModel(8, 1, 5, 0.15, 0.02))
	best := must(Maximize(ctx, OneShotHybridKG{Size: 32}, p, 1, Options{}))[0].Value
	r := must(Maximize(ctx, MonteCarloKG{Size: 16, Resample: true}, p, 1, Options{}))[0]
	if kg := quadratureKG(p.Model, grid(501), r.X); kg < 0.95*best || slices.Equal(r.X, r.StartX) {
		t.Errorf("went from %v to %v, with KG %v of %v", r.StartX, r.X, kg, best)
	}
}

func TestDiscreteCoordinatesAreScoredWhereTheyAre(t *testing.T) {
	p := onUnitCube(wavyModel(10, 4, 15, 0.5, 0.01))
	for _, levels := range []int{4, 200} { // stepped through, and climbed
		p.Space.Levels, p.Space.Categories = []int{levels, 0, 0, 0}, [][]int{{2, 3}}
		for _, a := range []Acquisition{LogEI{}, OneShotHybridKG{}} {
			r := must(Maximize(ctx, a, p, 1, Options{}))[0]
			level := r.X[0] * float64(levels-1)
			if math.Abs(level-math.Round(level)) > 1e-9 || r.X[2]+r.X[3] != 1 || r.X[2]*r.X[3] != 0 {
				t.Errorf("%T: %v is not in the space", a, r.X)
			}
			if there := valueAt(a, p, r.X, Options{}); math.Abs(r.Value/there-1) > 0.02 {
				t.Errorf("%T: reported %v, but the point has %v", a, r.Value, there)
			}
		}
	}
}

func TestATableRunsOut(t *testing.T) {
	for _, a := range append(scored, Random{}) {
		p := onUnitCube(wavyModel(1, 1, 3, 0.2, 0))
		p.Space.Table, p.Avoid = grid(4), grid(4)[:1]
		results, err := Maximize(ctx, a, p, 5, Options{})
		var seen []float64
		for _, r := range results {
			seen = append(seen, r.X[0])
		}
		if slices.Sort(seen); !errors.Is(err, ErrExhausted) || !slices.Equal(seen, slices.Concat(grid(4)[1:]...)) {
			t.Errorf("%T: got %v, %v", a, seen, err)
		}
	}
}

func TestALongTableIsScreenedInFull(t *testing.T) {
	p := onUnitCube(wavyModel(8, 1, 5, 0.15, 0.02))
	want := must(Maximize(ctx, nil, p, 1, Options{}))[0]
	p.Space.Table = grid(1500)
	if got := must(Maximize(ctx, nil, p, 1, Options{}))[0]; math.Abs(got.Value/want.Value-1) > 0.03 {
		t.Errorf("the table gives %+v, the interval %+v", got, want)
	}
}

type scoreFunc func(s *Scope) Score

func (f scoreFunc) Score(s *Scope) Score { return f(s) }

func TestAnInnerVariableIsOptimizedWithTheCandidate(t *testing.T) {
	a := scoreFunc(func(s *Scope) Score {
		v := s.InnerVariable([]float64{5}, []float64{0}, []float64{10})
		far := s.Add(s.SquaredDistances(s.Candidate(), v), s.SquaredDistances(v, s.Scalar(0.7)))
		return Score{Log: s.Affine(far, -50, 0)}
	})
	if r := must(Maximize(ctx, a, onUnitCube(wavyModel(1, 1, 3, 0.2, 0)), 1, Options{}))[0]; math.Abs(r.X[0]-0.7) > 0.01 {
		t.Errorf("%+v", r)
	}
}

func TestTheScopeOffersTheProblem(t *testing.T) {
	p := onUnitCube(wavyModel(1, 1, 6, 0.2, 0.01))
	p.Space.Upper, p.Pending, p.Constraints = []float64{2}, [][]float64{{0.4}}, []*gpmodel.Model{wavyModel(2, 1, 6, 0.2, 0.01)}
	want := must(p.Constraints[0].Mean(ctx, p.Pending))
	valueAt(scoreFunc(func(s *Scope) Score {
		got := must(s.Value(s.Constraints()[0].Mean(s.Points(s.Pending()))))
		if s.Context() != ctx || s.Space().Upper[0] != 2 || math.Abs(got[0]-want[0]) > 1e-12 {
			t.Errorf("the space is %v, and the constraint at the pending point %v, not %v", s.Space(), got, want)
		}
		return LogEI{}.Score(s)
	}), p, []float64{0.5}, Options{})
}

func TestSamplePathsFollowThePosterior(t *testing.T) {
	const paths = 400
	p, anchors := onUnitCube(wavyModel(1, 1, 3, 0.2, 0.01)), [][]float64{{0.3}, {0.4}}
	means, covariance := must(p.Model.Mean(ctx, anchors)), must(p.Model.Covariance(ctx, anchors, anchors))
	product := 0.0
	valueAt(scoreFunc(func(s *Scope) Score {
		for range paths {
			v := must(s.Value(s.SamplePath(anchors)(s.Points(anchors))))
			product += (v[0] - means[0]) * (v[1] - means[1]) / paths
		}
		return LogEI{}.Score(s)
	}), p, anchors[0], Options{})
	if math.Abs(product-covariance[0][1]) > 0.2*math.Sqrt(covariance[0][0]*covariance[1][1]) {
		t.Errorf("the paths covary by %v, the posterior by %v", product, covariance)
	}
}

func TestAStartThatTurnsNonFiniteIsDroppedAlone(t *testing.T) {
	a := scoreFunc(func(s *Scope) Score {
		x := s.Candidate()
		return Score{Log: s.Add(s.Log(s.Affine(x, -1, 0.5)), s.Affine(x, 10, 0))} // NaN above 0.5
	})
	for _, solver := range []solvers.Solver{nil, solvers.Adam{Rate: 1}} {
		if r := must(Maximize(ctx, a, onUnitCube(wavyModel(1, 1, 3, 0.2, 0)), 1, Options{Solver: solver}))[0]; math.Abs(r.X[0]-0.4) > 0.02 {
			t.Errorf("%T: %+v", solver, r)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	good := onUnitCube(wavyModel(1, 2, 3, 0.2, 0))
	with := func(change func(p *Problem)) error {
		p := good
		change(&p)
		_, err := Maximize(ctx, nil, p, 1, Options{})
		return err
	}
	using := func(a Acquisition) error {
		_, err := Maximize(ctx, a, good, 1, Options{})
		return err
	}
	for want, err := range map[string]error{
		"no Model":        with(func(p *Problem) { p.Model = nil }),
		"1 lower bounds":  with(func(p *Problem) { p.Space.Lower = []float64{0} }),
		"lower bound 2":   with(func(p *Problem) { p.Space.Lower = []float64{0, 2} }),
		"constraint 0":    with(func(p *Problem) { p.Constraints = []*gpmodel.Model{nil} }),
		"Pending point 0": with(func(p *Problem) { p.Pending = [][]float64{{0, math.NaN()}} }),
		"category [2]":    with(func(p *Problem) { p.Space.Categories = [][]int{{2}} }),
		"size -1":         using(OneShotHybridKG{Size: -1}),
		"size -2":         using(DiscreteKG{Size: -2}),
		"size -3":         using(OneShotKG{Size: -3}),
		"size -4":         using(Thompson{Size: -4}),
		"size 1000000":    using(MonteCarloKG{Size: 1e6}),
		"empty Score":     using(scoreFunc(func(*Scope) Score { return Score{} })),
		"broken":          using(scoreFunc(func(*Scope) Score { panic("broken") })),
		"InnerVariable":   using(scoreFunc(func(s *Scope) Score { return Score{Value: s.Variable("mine")} })),
		"first call":      using(scoreFunc(func(s *Scope) Score { return Score{Value: s.Sum(s.Add(s.Candidate(), s.Batch()))} })),
		"not finite at any": using(scoreFunc(func(s *Scope) Score {
			return Score{Value: s.Log(s.Affine(s.Sum(s.Candidate()), -1, -1))}
		})),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want one with %q", err, want)
		}
	}
}

func TestTheSearchIsTheSameOnABatchedDevice(t *testing.T) {
	p := onUnitCube(wavyModel(2, 2, 4, 0.3, 0.01))
	want := must(Maximize(ctx, LogEI{}, p, 1, Options{Restarts: 1}))[0]
	if got := must(Maximize(ctx, LogEI{}, p, 1, Options{Restarts: 1, Device: graph.TapeMachine()}))[0]; !slices.Equal(got.X, want.X) {
		t.Errorf("got %v, want %v", got.X, want.X)
	}
}

func TestGorgoniaSuggestsWhatTheCPUDoes(t *testing.T) {
	p, device := onUnitCube(wavyModel(2, 1, 5, 0.2, 0.05)), must(graph.Open("gorgonia"))
	for _, a := range fiveKGs {
		opts := Options{Restarts: 1, Solver: solvers.LBFGS{Steps: 6}}
		want := must(Maximize(ctx, a, p, 1, opts))[0]
		opts.Device = device
		got := must(Maximize(ctx, a, p, 1, opts))[0]
		if !(want.Value > 0) || math.Abs(got.Value/want.Value-1) > 1e-9 || math.Abs(got.X[0]-want.X[0]) > 1e-9 {
			t.Errorf("%T: KG is %v at %v, and on the CPU %v at %v", a, got.Value, got.X, want.Value, want.X)
		}
	}
}

func ExampleMaximize_defaultModel() {
	data := gpmodel.Data{
		X: [][]float64{{0}, {0.15}, {0.3}, {0.45}, {0.6}, {0.75}, {0.9}, {1}},
		Y: []float64{-36, -20, -9, -2, 0, -2, -9, -16},
	}
	fit, err := gpmodel.FitRobust(ctx, data, gpmodel.RobustOptions{})
	if err != nil {
		log.Fatal(err)
	}
	problem := Problem{Model: fit.Model, Space: Space{Lower: []float64{0}, Upper: []float64{1}}}
	results, err := Maximize(ctx, nil, problem, 1, Options{})
	if err != nil {
		log.Fatal(err)
	}
	peak, err := Recommend(ctx, problem, Options{})
	if err != nil {
		log.Fatal(err)
	}
	// KG measures on a flank, since the slope there tells most about where the peak is.
	fmt.Printf("the peak is at %.1f, and the next trial beside it: %v\n", peak[0], math.Abs(results[0].X[0]-peak[0]) < 0.2)
	// Output: the peak is at 0.6, and the next trial beside it: true
}

func ExampleMaximize() {
	data := gpmodel.Data{X: [][]float64{{0}, {0.3}, {0.7}, {1}}, Y: []float64{-1, 1, 1, -1}}
	model, err := gpmodel.New(ctx, gpmodel.RBF{}, gpmodel.Hyperparameters{Lengthscales: []float64{0.1}, SignalVariance: 1, NoiseVariance: 0.01}, data)
	if err != nil {
		log.Fatal(err)
	}
	problem := Problem{Model: model, Space: Space{Lower: []float64{0}, Upper: []float64{0.5}}}
	results, err := Maximize(ctx, OneShotHybridKG{}, problem, 1, Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("evaluate at %.1f\n", results[0].X)
	// Output: evaluate at [0.4]
}
