package kgopt_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	. "github.com/kgopt/kgopt"
)

func TestTheFirstPointsAreALatinHypercube(t *testing.T) {
	points := advance(must(NewStudy(square, Options{Seed: 4})), hill, 6)
	for _, name := range []string{"x", "y"} {
		var cells []int
		for _, p := range points {
			cells = append(cells, int(6*p.Float(name)))
		}
		if slices.Sort(cells); !slices.Equal(cells, []int{0, 1, 2, 3, 4, 5}) {
			t.Errorf("%s falls in cells %v", name, cells)
		}
	}
}

func TestAMixedSpaceIsOptimized(t *testing.T) {
	space := Space{Real("x", -3, 3), LogReal("rate", 1e-5, 1), Integer("depth", 0, 6), Categorical("kind", "a", "b", "c")}
	r := must(Minimize(ctx, func(p Point) float64 {
		return math.Pow(p.Float("x")-1, 2) + math.Pow(math.Log10(p.Float("rate"))+2, 2) + math.Pow(float64(p.Int("depth")-3), 2) +
			map[string]float64{"a": 2, "c": 1}[p.Choice("kind")]
	}, space, 40, Options{}))
	if p := r.Recommended.Point; math.Abs(p.Float("x")-1) > 0.1 || math.Abs(math.Log10(p.Float("rate"))+2) > 0.1 || p["depth"] != 3 || p["kind"] != "b" {
		t.Errorf("recommends %v", p)
	}
}

func TestConstraintsAreLearnedAndMet(t *testing.T) {
	// Only a small disc is feasible. Its best point is 0.74 high.
	s := must(NewStudy(square, Options{Restarts: 4, Constraints: []Constraint{AtMost("distance", 0.1), AtLeast("x", 0.2)}}))
	distance := func(p Point) float64 { return math.Hypot(p.Float("x")-0.3, p.Float("y")-0.355) }
	seeking := false
	for range 35 {
		next := must(s.Ask(ctx))
		seeking = seeking || next.Reason == SeekingFeasibility
		check(s.TellOutcome(next.Point, Outcome{Value: hill(next.Point), Constraints: map[string]float64{"distance": distance(next.Point), "x": next.Point.Float("x")}}))
	}
	best, peak := must(s.Recommend(ctx)), must(s.Predict(ctx, Point{"x": 0.3, "y": 0.7}))[0]
	observed, found := s.BestObserved()
	if !seeking || distance(best.Point) > 0.1 || hill(best.Point) < 0.72 || best.Feasibility < 0.95 || peak.Feasibility > 0.01 || !found || distance(observed.Point) > 0.1 {
		t.Errorf("sought feasibility: %v; recommends %+v; at the peak %+v; observed %+v", seeking, best, peak, observed)
	}
}

func TestResultsAreToldInAnyOrderOrNever(t *testing.T) {
	for _, name := range Methods() {
		s := scatter(must(NewStudy(square, Options{Acquisition: must(Method(name, 8)), Restarts: 2})), noisy(hill, 0.1, 1), 8)
		first := pointsOf(must(s.AskBatch(ctx, 3)))
		check(errors.Join(s.Tell(first[2], 0.5), s.Abandon(first[0])))
		later := pointsOf(must(s.AskBatch(ctx, 2)))
		if want := append(first[1:2], later...); !reflect.DeepEqual(s.Pending(), want) || closestPair(want, "x", "y") == 0 {
			t.Errorf("%s: %v are pending, want %v", name, s.Pending(), want)
		}
	}
}

func TestAStudyIsSafeForConcurrentUse(t *testing.T) {
	s := must(NewStudy(square, Options{Restarts: 2}))
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			for range 5 {
				advance(s, hill, 1)
				must(s.Recommend(ctx))
				s.Trials()[0].Point["x"] = "spoilt"
			}
		})
	}
	wg.Wait()
	if trials := s.Trials(); len(trials) != 20 || len(s.Pending()) != 0 || trials[0].Point["x"] == "spoilt" {
		t.Errorf("%d trials, %d pending, the first %v", len(trials), len(s.Pending()), trials[0])
	}
}

func TestWorkersRunAtOnce(t *testing.T) {
	var started atomic.Int32
	together, reported := make(chan struct{}), 0
	r := must(Maximize(ctx, func(p Point) float64 {
		if started.Add(1) == 4 {
			close(together)
		}
		<-together
		return hill(p)
	}, square, 22, Options{Workers: 4, Restarts: 3, Progress: func(Trial) { reported++ }}))
	if len(r.Trials) != 22 || reported != 22 || hill(r.Recommended.Point) < 0.95 {
		t.Errorf("%d trials, %d reported, recommends %+v", len(r.Trials), reported, r.Recommended)
	}
}

func TestAnErrorOrPanicInTheFunctionLosesNoTrial(t *testing.T) {
	broken := errors.New("broken")
	for _, fail := range []func() error{func() error { return broken }, func() error { panic(broken) }} {
		s, calls := must(NewStudy(square, Options{})), 0
		err := s.Run(ctx, 10, func(_ context.Context, p Point) (Outcome, error) {
			if calls++; calls == 4 {
				return Outcome{}, fail()
			}
			return Outcome{Value: hill(p)}, nil
		})
		if err == nil || !strings.Contains(err.Error(), "broken") || len(s.Trials()) != 3 || len(s.Pending()) != 0 {
			t.Errorf("error %v, %d trials, %d pending", err, len(s.Trials()), len(s.Pending()))
		}
	}
}

func TestRunKeepsToItsBudgetAfterACancellation(t *testing.T) {
	for _, lateErr := range []error{nil, context.Canceled} {
		s, release := must(NewStudy(square, Options{Workers: 4, Restarts: 1})), make(chan struct{})
		cancellable, cancel := context.WithCancel(ctx)
		var started, measured atomic.Int32
		err := s.Run(cancellable, 12, func(_ context.Context, p Point) (Outcome, error) {
			if started.Add(1) == 4 {
				cancel()
			}
			<-release
			return Outcome{Value: hill(p)}, lateErr
		})
		if cancel(); !errors.Is(err, context.Canceled) {
			t.Fatalf("got error %v", err)
		}
		check(s.Run(ctx, 12, func(_ context.Context, p Point) (Outcome, error) {
			if measured.Add(1) == 8 {
				close(release)
			}
			return Outcome{Value: hill(p)}, nil
		}))
		if want := map[error]int32{nil: 8, context.Canceled: 12}[lateErr]; measured.Load() != want || len(s.Trials()) != 12 || len(s.Pending()) != 0 {
			t.Errorf("late error %v: %d more evaluations, %d trials, %d pending", lateErr, measured.Load(), len(s.Trials()), len(s.Pending()))
		}
	}
}

func TestCandidatesComeBackExactly(t *testing.T) {
	rng, pool := rand.New(rand.NewPCG(1, 1)), make([]Point, 40)
	for i := range pool {
		pool[i] = Point{"x": 0.01 + rng.Float64()/3, "y": rng.Float64()}
	}
	r := must(Maximize(ctx, hill, Space{LogReal("x", 0.001, 3), Real("y", -0.7, 1.1)}, 20, Options{Candidates: pool, Noise: KnownNoise(0)}))
	for _, trial := range r.Trials {
		if !slices.ContainsFunc(pool, func(p Point) bool { return reflect.DeepEqual(p, trial.Point) }) {
			t.Errorf("%v is no candidate", trial.Point)
		}
	}
	if best := slices.MaxFunc(pool, func(a, b Point) int { return int(math.Copysign(1, hill(a)-hill(b))) }); !reflect.DeepEqual(r.Recommended.Point, best) {
		t.Errorf("recommends %v, the best is %v", r.Recommended.Point, best)
	}
}

func TestKnownNoiseWeighsEachObservation(t *testing.T) {
	s := must(NewStudy(line, Options{}))
	for _, o := range [][3]float64{{0.1, 0, 0.1}, {0.9, 30, 0.1}, {0.5, 10, 0.01}, {0.5, 20, 10}} {
		check(s.TellOutcome(Point{"x": o[0]}, Outcome{Value: o[1], Noise: KnownNoise(o[2])}))
	}
	if p := must(s.Predict(ctx, Point{"x": 0.5}))[0]; math.Abs(p.Mean-10) > 0.001 || math.Abs(p.SD-0.01) > 1e-4 {
		t.Errorf("%+v", p)
	}
	if left := must(s.LeaveOneOut(ctx)); len(left) != 4 || math.Abs(left[3].NoiseSD-10) > 1e-9 || left[2].Mean != left[3].Mean || left[2].SD < 1 {
		t.Errorf("%+v", left)
	}
	if err := s.Tell(Point{"x": 0.2}, 1); err == nil || len(s.Trials()) != 4 {
		t.Errorf("an outcome without its noise gave error %v", err)
	}
}

func TestPointsOutsideTheBoundsInformTheModel(t *testing.T) {
	s := must(NewStudy(line, Options{}))
	for _, x := range []float64{-1, -0.8, -0.6, -0.4, -0.2, 1.2, 1.4, 1.6, 1.8, 2} {
		check(s.Tell(Point{"x": x}, -(x-0.4)*(x-0.4)))
	}
	if x := must(s.Recommend(ctx)).Point.Float("x"); math.Abs(x-0.4) > 0.1 {
		t.Errorf("recommends %v", x)
	}
}

func TestAPlainFittedModelCanBeGivenBack(t *testing.T) {
	space, at := Space{Real("x", -2, 3), LogReal("y", 1e-3, 1)}, Point{"x": 0.4, "y": 0.4}
	study := func(opts Options) *Study {
		opts.Minimize = true
		return scatter(must(NewStudy(space, opts)), noisy(func(p Point) float64 { return 50 * hill(p) }, 5, 1), 20)
	}
	fitted := study(Options{Plain: true})
	model := must(fitted.Model(ctx))
	given := study(Options{Kernel: model.Kernel, Hyperparameters: &model.Hyperparameters})
	if a, b := must(fitted.Predict(ctx, at))[0], must(given.Predict(ctx, at))[0]; math.Abs(a.Mean-b.Mean)+math.Abs(a.SD-b.SD)+math.Abs(a.NoiseSD-b.NoiseSD) > 1e-9 {
		t.Errorf("fitted %+v, given %+v", a, b)
	}
}

func manyParams(count int) (space Space) {
	for i := range count {
		space = append(space, Real(fmt.Sprint("x", i), 0, 1))
	}
	return space
}

func TestLimits(t *testing.T) {
	if _, err := NewStudy(manyParams(MaxParams+1), Options{}); err == nil || !strings.Contains(err.Error(), "101 parameters") {
		t.Errorf("got error %v", err)
	}
	wide := must(NewStudy(manyParams(MaxParams), Options{InitialPoints: 10, Restarts: 2}))
	advance(wide, func(p Point) float64 { return p.Float("x7") }, 10)
	if next := must(wide.Ask(ctx)); next.Reason != Improving {
		t.Errorf("%+v", next)
	}

	s := scatter(must(NewStudy(square, Options{})), hill, MaxTrials)
	if err := s.Tell(Point{"x": 2, "y": 2}, 1); err == nil || !strings.Contains(err.Error(), "limit of 100000") {
		t.Errorf("got error %v", err)
	}
	if err := s.Tell(s.Trials()[0].Point, 1); err != nil {
		t.Errorf("a replicate was refused: %v", err)
	}
}

func TestBadInputIsNamed(t *testing.T) {
	errorOf := func(_ any, err error) error { return err }
	spaceOf := func(params ...Param) error { return errorOf(NewStudy(params, Options{})) }
	optionsOf := func(o Options) error { return errorOf(NewStudy(line, o)) }
	s, closed := must(NewStudy(Space{Integer("n", 0, 3), LogReal("l", 1, 2), Categorical("c", "a")}, Options{})), must(NewStudy(line, Options{}))
	check(closed.Close())
	for want, err := range map[string]error{
		"0 parameters":        spaceOf(),
		"no name":             spaceOf(Param{}),
		"occurs twice":        spaceOf(line[0], line[0]),
		"not finite":          spaceOf(Real("x", 0, math.NaN())),
		"must be positive":    spaceOf(LogReal("x", 0, 1)),
		"no choices":          spaceOf(Categorical("c")),
		`"a" twice`:           spaceOf(Categorical("c", "a", "a")),
		"Threads is -1":       optionsOf(Options{Threads: -1}),
		"deviation is -1":     optionsOf(Options{Noise: KnownNoise(-1)}),
		"Lengthscales []":     optionsOf(Options{Hyperparameters: &Hyperparameters{SignalVariance: 1}}),
		"constraint 0":        optionsOf(Options{Constraints: []Constraint{{}}}),
		"in candidate 0":      optionsOf(Options{Candidates: []Point{{"x": 2}}}),
		"not a whole number":  s.Tell(Point{"n": 1.5, "l": 1, "c": "a"}, 0),
		"on a log scale":      s.Tell(Point{"n": 1, "l": 0, "c": "a"}, 0),
		"not one of":          s.Tell(Point{"n": 1, "l": 1, "c": "b"}, 0),
		"not a finite number": s.Tell(Point{"n": "1", "l": 1, "c": "a"}, 0),
		"not pending":         s.Abandon(Point{"n": 1, "l": 1, "c": "a"}),
		"ask for 0":           errorOf(s.AskBatch(ctx, 0)),
		"no trial":            errorOf(s.Recommend(ctx)),
		"closed":              errorOf(closed.Ask(ctx)),
		"budget is 0":         errorOf(Maximize(ctx, hill, square, 0, Options{})),
		"is nil":              errorOf(Maximize(ctx, nil, square, 1, Options{})),
		"Minimize set":        errorOf(Maximize(ctx, hill, square, 1, Options{Minimize: true})),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want one with %q", err, want)
		}
	}
}

func TestFailuresThatStrikeAnywhereDoNotMisleadTheSearch(t *testing.T) {
	for seed := range uint64(3) {
		rng, f := rand.New(rand.NewPCG(seed, 1)), noisy(hill, 0.05, seed)
		r := must(Maximize(ctx, func(p Point) float64 {
			if rng.Float64() < 0.25 {
				return math.NaN()
			}
			return f(p)
		}, square, 50, Options{Seed: seed, Restarts: 4}))
		if hill(r.Recommended.Point) < 0.99 {
			t.Errorf("seed %d: recommends %+v", seed, r.Recommended)
		}
	}
}

func TestAPointThatOnlyFailedIsNotRecommended(t *testing.T) {
	s := must(NewStudy(Space{Integer("n", 1, 5)}, Options{}))
	for i, y := range []float64{1, 2, 3, 4, math.NaN()} {
		check(s.Tell(Point{"n": i + 1}, y))
	}
	if best := must(s.Recommend(ctx)); best.Point["n"] != 4 {
		t.Errorf("%+v", best)
	}
}
