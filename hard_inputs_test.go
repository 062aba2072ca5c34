package kgopt_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/gpmodel"
)

// These are inputs that break other optimizers. Gradients at observed points
// and at equal inner points are checked by acquisitiontest, for every acquisition.

func TestRepeatedAndNearlyEqualPointsWithoutNoise(t *testing.T) {
	for _, opts := range []Options{{}, {Noise: KnownNoise(0)}, {Noise: KnownNoise(0), Plain: true}} {
		s := must(NewStudy(line, opts))
		for range 17 {
			check(s.Tell(Point{"x": 0.5}, 1))
		}
		if x := must(s.Ask(ctx)).Point.Float("x"); math.Abs(x-0.5) < 0.01 {
			t.Errorf("suggested %v again", x)
		}
		check(errors.Join(s.Tell(Point{"x": 0.5 + 1e-12}, 1), s.Tell(Point{"x": 0.1}, 0), s.Tell(Point{"x": 0.8}, 0.4)))
		next, there := must(s.Ask(ctx)), must(s.Predict(ctx, Point{"x": 0.5}))[0]
		if next.Reason != Improving || math.Abs(next.Point.Float("x")-0.5) < 1e-4 || math.Abs(there.Mean-1) > 1e-3 {
			t.Errorf("suggested %+v, and predicts %+v", next, there)
		}
		// Roughness tells the two points apart, and the plain model has none.
		if opts.Plain != (must(s.Model(ctx)).Jitter > 0) {
			t.Errorf("%+v: %+v", opts, must(s.Model(ctx)))
		}
	}
}

func TestALineForAHundredRounds(t *testing.T) {
	for _, noise := range []Noise{{}, KnownNoise(0)} {
		s := must(NewStudy(line, Options{Noise: noise, Restarts: 3}))
		for _, p := range advance(s, func(p Point) float64 { return p.Float("x") }, 100) {
			if x := p.Float("x"); !(0 <= x && x <= 1) {
				t.Fatalf("suggested %v", x)
			}
		}
		if best := must(s.Recommend(ctx)).Point.Float("x"); best != 1 {
			t.Errorf("recommends %v", best)
		}
	}
}

func TestAConstantObjectiveSpreadsTheSuggestions(t *testing.T) {
	s := must(NewStudy(square, Options{}))
	if gap := closestPair(advance(s, func(Point) float64 { return 3 }, 25), "x", "y"); gap < 0.08 {
		t.Errorf("two points lie %v apart", gap)
	}
	if best := must(s.Recommend(ctx)); math.Abs(best.Mean-3) > 1e-9 {
		t.Errorf("%+v", best)
	}
}

func TestTenPointsAtOnceFromLittleOrNothing(t *testing.T) {
	given := &Hyperparameters{Lengthscales: []float64{0.1}, SignalVariance: 1, NoiseVariance: 1e-4}
	for observations := range 2 {
		// With hyperparameters, the acquisition leads from the first observation.
		for _, opts := range []Options{{}, {InitialPoints: 1}, {InitialPoints: 1, Hyperparameters: given}} {
			s := must(NewStudy(line, opts))
			for range observations {
				check(s.Tell(Point{"x": 0.4}, 0.2))
			}
			points := pointsOf(must(s.AskBatch(ctx, 10)))
			if gap := closestPair(points, "x"); len(points) != 10 || gap < 0.02 {
				t.Errorf("%d observations, %+v: %v", observations, opts, points)
			}
			for _, p := range points {
				check(s.Tell(p, p.Float("x")))
			}
		}
	}
}

func TestTheSearchDoesNotKeepReturningToFailures(t *testing.T) {
	for name, f := range map[string]func(x float64) float64{
		"best inside":      func(x float64) float64 { return math.Sin(4 * x) },
		"best at the edge": func(x float64) float64 { return x },
	} {
		for seed, failure := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
			r := must(Maximize(ctx, func(p Point) float64 {
				if p.Float("x") > 0.8 {
					return failure
				}
				return f(p.Float("x")) - math.Pow(p.Float("y")-0.5, 2)
			}, square, 40, Options{Seed: uint64(seed), Restarts: 3}))
			late := 0
			for i, trial := range r.Trials {
				if trial.Failed != (trial.Point.Float("x") > 0.8) {
					t.Errorf("%+v", trial)
				}
				if trial.Failed && i >= 10 {
					late++
				}
			}
			// Random points would fail 6 times in 30.
			x := r.Recommended.Point.Float("x")
			if late > 5 || x > 0.8 || f(x) < max(f(0.8), f(math.Pi/8))-0.1 {
				t.Errorf("%s, seed %d: %d late failures, recommends %v", name, seed, late, r.Recommended)
			}
		}
	}
}

func TestRescalingTheObjectiveChangesNoSuggestion(t *testing.T) {
	suggest := func(a, b float64) Suggestion {
		f := noisy(hill, 0.1, 1)
		return must(scatter(must(NewStudy(square, Options{})), func(p Point) float64 { return a*f(p) + b }, 15).Ask(ctx))
	}
	want := suggest(1, 0)
	for _, a := range []float64{1e-300, 1e-12, 1e-6, 3, 1e6, 1e12, 1e300} {
		got := suggest(a, -70*a)
		if closestPair([]Point{got.Point, want.Point}, "x", "y") > 1e-4 || math.Abs(got.Value/a/want.Value-1) > 1e-4 || math.Abs(got.Mean/a+70-want.Mean) > 1e-4 {
			t.Errorf("a = %g: %+v, want %+v", a, got, want)
		}
	}
}

func TestMinimizingEqualsMaximizingTheNegative(t *testing.T) {
	for _, name := range Methods() {
		opts := Options{Acquisition: must(Method(name, 5)), Restarts: 2}
		high := must(Maximize(ctx, hill, square, 9, opts))
		low := must(Minimize(ctx, func(p Point) float64 { return -hill(p) }, square, 9, opts))
		for i := range low.Trials {
			low.Trials[i].Value *= -1
		}
		low.BestObserved.Value, low.Recommended.Mean = -low.BestObserved.Value, -low.Recommended.Mean
		low.Recommended.Low, low.Recommended.High = -low.Recommended.High, -low.Recommended.Low
		if !reflect.DeepEqual(high, low) {
			t.Errorf("%s: maximizing gives %v, minimizing %v", name, high, low)
		}
	}
}

func TestUnevenRangesAreAsGoodAsTheUnitSquare(t *testing.T) {
	toSquare := func(p Point) Point { return Point{"x": (p.Float("x") - 1e-5) / (2e-3 - 1e-5), "y": p.Float("y") / 1e6} }
	uneven := must(Maximize(ctx, func(p Point) float64 { return hill(toSquare(p)) }, Space{Real("x", 1e-5, 2e-3), Real("y", 0, 1e6)}, 25, Options{}))
	even := must(Maximize(ctx, hill, square, 25, Options{}))
	if a, b := 1-hill(toSquare(uneven.Recommended.Point)), 1-hill(even.Recommended.Point); a > 1e-3 || b > 1e-3 {
		t.Errorf("opportunity cost %v, and %v on the square", a, b)
	}
}

func TestEqualBoundsAreAConstantAndCrossedOnesAnError(t *testing.T) {
	space := Space{Real("x", 0, 1), Real("y", 0.7, 0.7), LogReal("l", 3, 3), Integer("n", 4, 4), Categorical("c", "only")}
	r := must(Maximize(ctx, hill, space, 18, Options{}))
	for _, trial := range append(r.Trials, Trial{Point: r.Recommended.Point}) {
		if p := trial.Point; p["y"] != 0.7 || p["l"] != 3.0 || p["n"] != 4 || p["c"] != "only" {
			t.Fatalf("%v", p)
		}
	}
	if x := r.Recommended.Point.Float("x"); math.Abs(x-0.3) > 0.02 {
		t.Errorf("recommends %v", x)
	}
	if _, err := NewStudy(Space{Real("x", 0, 1), Real("rate", 2, 1)}, Options{}); err == nil || !strings.Contains(err.Error(), `"rate"`) {
		t.Errorf("got error %v", err)
	}
}

func TestALogParameterStaysWithinItsBounds(t *testing.T) {
	for bound, sign := range map[float64]float64{1e-5: -1, 10: 1} {
		s := must(NewStudy(Space{LogReal("x", 1e-5, 10)}, Options{}))
		for _, p := range advance(s, func(p Point) float64 { return sign * math.Log(p.Float("x")) }, 15) {
			if x := p.Float("x"); x < 1e-5 || x > 10 {
				t.Errorf("suggested %v", x)
			}
		}
		if best := must(s.Recommend(ctx)).Point.Float("x"); best != bound || len(s.Pending()) > 0 {
			t.Errorf("recommends %v, with %v pending", best, s.Pending())
		}
	}
}

func TestASmallIntegerGrid(t *testing.T) {
	grid := Space{Integer("i", 1, 3), Integer("j", 1, 3)}
	f := func(p Point) float64 { return -math.Abs(float64(p.Int("i")-2)) - 0.3*float64(p.Int("j")) }

	r, err := Maximize(ctx, f, grid, 15, Options{Noise: KnownNoise(0)})
	seen := map[string]bool{}
	for _, trial := range r.Trials {
		seen[fmt.Sprint(trial.Point)] = true
	}
	if !errors.Is(err, ErrExhausted) || !strings.Contains(err.Error(), "space exhausted") || len(r.Trials) != 9 || len(seen) != 9 ||
		!reflect.DeepEqual(r.Recommended.Point, Point{"i": 2, "j": 1}) {
		t.Errorf("got %+v, %v", r, err)
	}

	s := must(NewStudy(grid, Options{}))
	advance(s, noisy(f, 0.3, 1), 14)
	next := must(s.Ask(ctx))
	check(s.Abandon(next.Point))
	if kg := must(s.KnowledgeGradient(ctx, next.Point)); math.Abs(next.Value/kg-1) > 1e-9 {
		t.Errorf("scored %v, but the point has %v", next.Value, kg)
	}
}

func TestKGAtAGivenPoint(t *testing.T) {
	h := Hyperparameters{Lengthscales: []float64{1.5}, SignalVariance: 4, Mean: 100, NoiseVariance: 0.2}
	data := gpmodel.Data{X: [][]float64{{2}, {5}, {6}}, Y: []float64{101, 99, 102}}
	s := must(NewStudy(Space{Real("x", 0, 10)}, Options{Hyperparameters: &h, Acquisition: acquisitions.UCB{}}))
	for i, x := range data.X {
		check(s.Tell(Point{"x": x[0]}, data.Y[i]))
	}
	// The same process in the user's units, on a dense discretization.
	dense := acquisitions.Problem{
		Model: must(gpmodel.New(ctx, nil, gpmodel.Hyperparameters(h), data)),
		Space: acquisitions.Space{Lower: []float64{0}, Upper: []float64{10}},
	}
	var points [][]float64
	for i, peak := 0.0, must(s.Recommend(ctx)).Point.Float("x"); i <= 1000; i++ {
		points = append(points, []float64{i / 100}, []float64{peak + (i-500)*2e-5}) // far from the peak, a point barely moves it
	}
	for x := 0.0; x <= 10; x++ {
		want := must(acquisitions.Values(ctx, acquisitions.DiscreteKG{Points: points}, dense, [][]float64{{x}}, acquisitions.Options{}))[0]
		if kg := must(s.KnowledgeGradient(ctx, Point{"x": x})); kg <= 0 || math.Abs(kg/want-1) > 0.01 {
			t.Errorf("KG at %v is %v, want %v", x, kg, want)
		}
	}
}

func TestTheThreeMeaningsOfBest(t *testing.T) {
	s := scatter(must(NewStudy(square, Options{})), noisy(hill, 0.3, 2), 200)
	lucky := slices.MaxFunc(s.Trials(), func(a, b Trial) int { return cmp.Compare(a.Value, b.Value) }).Point
	observed, _ := s.BestObserved()
	recommended, next := must(s.Recommend(ctx)), must(s.Ask(ctx))
	if !reflect.DeepEqual(observed.Point, lucky) || hill(recommended.Point) < 0.9 || closestPair([]Point{lucky, recommended.Point, next.Point}, "x", "y") < 0.01 ||
		!(recommended.SD > 0 && math.Abs(recommended.Mean-hill(recommended.Point)) < 3*recommended.SD) {
		t.Errorf("observed %+v, recommended %+v, next %+v", observed, recommended, next)
	}
}

func TestRestartsAndThreadsChangeNoPoint(t *testing.T) {
	space := append(Space{LogReal("l", 1e-3, 7), Integer("n", 1, 50), Categorical("c", "a", "b")}, square...)
	f := func(p Point) float64 {
		return hill(p) + 0.1*math.Sin(p.Float("l")+p.Float("n")) + float64(len(p.Choice("c")))
	}
	for _, name := range Methods() {
		study := func(threads int) *Study {
			return must(NewStudy(space, Options{Seed: 3, Threads: threads, InitialPoints: 6, Restarts: 3, Acquisition: must(Method(name, 4))}))
		}
		straight, first, second := advance(study(1), f, 10), study(2), study(2)
		points := advance(first, f, 5)
		for _, trial := range first.Trials() {
			check(second.TellOutcome(trial.Point, trial.Outcome))
		}
		points = append(points, advance(second, f, 2)...)
		must(second.Recommend(ctx)) // looking changes nothing
		if points = append(points, advance(second, f, 3)...); !reflect.DeepEqual(points, straight) {
			t.Errorf("%s: %v, against %v", name, points, straight)
		}
	}
}

func TestFiveHundredRoundsLeaveNothingBehind(t *testing.T) {
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // empties the pools
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	goroutines, before := runtime.NumGoroutine(), heap()
	h := &Hyperparameters{Lengthscales: []float64{0.3, 0.3}, SignalVariance: 1, NoiseVariance: 0.25}
	s := must(NewStudy(square, Options{Hyperparameters: h, Restarts: 1}))
	f := noisy(hill, 0.5, 1)
	check(s.Run(ctx, 500, func(_ context.Context, p Point) (Outcome, error) { return Outcome{Value: f(p)}, nil }))
	// The factor takes 2 MB, and a suggestion's graphs about 0.5 MB.
	if grown := heap() - before; grown > 4<<20 {
		t.Errorf("the heap grew by %d bytes", grown)
	}
	for wait := 0; runtime.NumGoroutine() > goroutines; wait++ {
		if time.Sleep(time.Millisecond); wait == 5000 {
			t.Fatalf("%d goroutines, from %d", runtime.NumGoroutine(), goroutines)
		}
	}
	runtime.KeepAlive(s)
}

func TestAMisspeltNameIsReported(t *testing.T) {
	errorOf := func(_ any, err error) error { return err }
	s := must(NewStudy(line, Options{Constraints: []Constraint{AtMost("cost", 1)}}))
	for want, err := range map[string]error{
		`"one-shot-hybird"`: errorOf(Method("one-shot-hybird", 0)),
		`"gpu"`:             errorOf(NewStudy(line, Options{Device: "gpu"})),
		`"X"`:               s.Tell(Point{"X": 0.5}, 1),
		`"cost"`:            s.TellOutcome(Point{"x": 0.5}, Outcome{Constraints: map[string]float64{"cots": 1}}),
		`"extra"`:           s.TellOutcome(Point{"x": 0.5}, Outcome{Constraints: map[string]float64{"cost": 1, "extra": 1}}),
		"misspelt":          errorOf(Maximize(ctx, func(p Point) float64 { return p.Float("z") }, line, 5, Options{})),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want one with %s", err, want)
		}
	}
}

// countdown is cancelled at the given look. It measures promptness in work done,
// which a busy machine cannot upset; BenchmarkCancellation measures the time.
type countdown struct {
	context.Context
	left chan struct{}
	late chan struct{} // a token for each look after the cancellation
}

func (c countdown) Err() error {
	select {
	case c.left <- struct{}{}:
		return nil
	default:
		c.late <- struct{}{}
		return context.Canceled
	}
}

func TestACancelledContextEndsTheWorkAtTheNextLook(t *testing.T) {
	for looks := 0; ; looks += 1 + looks/3 {
		s := scatter(must(NewStudy(square, Options{Threads: 1})), hill, 20)
		c := countdown{ctx, make(chan struct{}, looks), make(chan struct{}, 1<<16)}
		_, err := s.Ask(c)
		if len(c.late) == 0 && err == nil && looks > 100 {
			break
		}
		if !errors.Is(err, context.Canceled) || len(c.late) > 5 || len(s.Pending()) > 0 {
			t.Fatalf("cancelled at look %d: error %v, %d more looks, %d pending", looks, err, len(c.late), len(s.Pending()))
		}
	}

	// Maximize does not wait for an evaluation either.
	cancellable, cancel := context.WithCancel(ctx)
	release, calls := make(chan struct{}), 0
	defer close(release)
	r, err := Maximize(cancellable, func(p Point) float64 {
		if calls++; calls == 3 {
			cancel()
			<-release
		}
		return hill(p)
	}, square, 10, Options{})
	if !errors.Is(err, context.Canceled) || len(r.Trials) != 2 {
		t.Errorf("got %d trials and error %v", len(r.Trials), err)
	}
}
