package kgopt_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	. "github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/acquisitions"
)

// titrate has a yield that rises with x, while the pH is 7 along x + y = 1 and leaves it
// on both sides. Only y = 0 pushes the yield further, at the price of the pH.
func titrate(_ context.Context, p Point) (Outcome, error) {
	x, y := p.Float("x"), p.Float("y")
	return Outcome{Objectives: map[string]float64{"pH": 7 + 4*(x+y-1), "yield": 50 + 30*x - 20*(x-0.5)*(x-0.5) + 10*y}}, nil
}

func TestATargetAmongSeveralObjectives(t *testing.T) {
	for _, objectives := range [][]Objective{{Near("pH", 7), Higher("yield")}, {Higher("yield"), Near("pH", 7)}} {
		s := must(NewStudy(square, Options{Objectives: objectives}))
		check(s.Run(ctx, 20, titrate))
		nearest, highest := math.Inf(1), 0.0
		for _, p := range must(s.Front(ctx, 10)) {
			truth := must(titrate(ctx, p.Point)).Objectives
			nearest, highest = min(nearest, math.Abs(truth["pH"]-7)), max(highest, truth["yield"])
			if truth["pH"] < 6.8 || math.Abs(p.Objectives["pH"].Mean-truth["pH"]) > 0.2 {
				t.Errorf("%+v is truly %v", p, truth)
			}
		}
		if nearest > 0.2 || highest < 82 {
			t.Errorf("the front comes within %v of the target, and reaches a yield of %v", nearest, highest)
		}
	}
}

func TestKnownNoiseWithSeveralObjectives(t *testing.T) {
	objectives := []Objective{Lower("a").Noise(KnownNoise(0.3)), Higher("b"), Lower("c")}
	s := must(NewStudy(square, Options{Objectives: objectives}))
	for _, trial := range scatter(must(NewStudy(square, Options{})), hill, 15).Trials() {
		o := must(arc(ctx, trial.Point))
		o.Objectives["c"], o.Noises = trial.Value, map[string]Noise{"b": KnownNoise(0.002)}
		check(s.TellOutcome(trial.Point, o))
	}
	p := must(s.Predict(ctx, s.Trials()[3].Point))[0].Objectives
	if p["a"].NoiseSD != 0.3 || math.Abs(p["b"].NoiseSD-0.002) > 1e-9 || p["a"].SD < 0.05 || p["b"].SD > 0.003 {
		t.Errorf("predicts %+v", p)
	}
	bare := Outcome{Objectives: map[string]float64{"a": 1, "b": 1, "c": 1}}
	if err := s.TellOutcome(Point{"x": 0, "y": 0}, bare); err == nil || !strings.Contains(err.Error(), "give their noise") {
		t.Errorf("an outcome without the noise of b gives %v", err)
	}
}

func reasonsOf(s *Study, f func(context.Context, Point) (Outcome, error), count int) (reasons []Reason) {
	for range count {
		next := must(s.Ask(ctx))
		check(s.TellOutcome(next.Point, must(f(ctx, next.Point))))
		reasons = append(reasons, next.Reason)
	}
	return reasons
}

func TestSeveralObjectivesAreConfirmed(t *testing.T) {
	reasons := reasonsOf(must(NewStudy(square, Options{Objectives: arcObjectives})), arc, 14)
	if slices.Index(reasons, Confirming) != 13 {
		t.Errorf("the reasons are %v", reasons)
	}
}

func TestTheTopFidelityGetsItsShareWithSeveralObjectives(t *testing.T) {
	cost := func(p Point) float64 { return 0.02 + p.Float("f") }
	s := must(NewStudy(append(square, Real("f", 0, 1)), Options{Objectives: arcObjectives, Fidelity: "f", Cost: cost}))
	for i := range 200 {
		p := Point{"x": float64(i%8) / 7, "y": float64(i/8%5) / 4, "f": 0.0}
		check(s.TellOutcome(p, must(arc(ctx, p))))
	}
	if next := must(s.Ask(ctx)); next.Reason != Confirming || next.Point["f"] != 1.0 {
		t.Errorf("after cheap trials alone, it suggests %+v", next)
	}
}

type ownRandom struct{}

func (ownRandom) Score(*acquisitions.Scope) acquisitions.Score {
	return acquisitions.Score{Uniform: true}
}

func TestNoKindOfRandomSearchConfirms(t *testing.T) {
	measure := func(_ context.Context, p Point) (Outcome, error) { return Outcome{Value: hill(p)}, nil }
	for _, a := range []acquisitions.Acquisition{acquisitions.Random{}, &acquisitions.Random{}, ownRandom{}, acquisitions.LogEI{}} {
		confirms := slices.Contains(reasonsOf(must(NewStudy(square, Options{Acquisition: a})), measure, 11), Confirming)
		if confirms != (a == acquisitions.LogEI{}) {
			t.Errorf("%T confirms: %v", a, confirms)
		}
	}
}

func TestAMethodForOneObjectiveIsRefusedAtOnce(t *testing.T) {
	for _, name := range Methods() {
		_, err := NewStudy(square, Options{Objectives: arcObjectives, Acquisition: must(Method(name, 0))})
		works := slices.Contains([]string{"discrete", "hybrid", "one-shot-hybrid", "random"}, name)
		if (err == nil) != works || err != nil && !strings.Contains(err.Error(), "scores one objective") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

var combinations = flag.Uint64("combinations", 90, "how many random combinations of goals, features and mishaps to try")

// awkward turns a smooth value into one of the kinds that real columns have.
func awkward(kind int, v float64, rng *rand.Rand) float64 {
	if rng.IntN(12) == 0 {
		return []float64{-9999, 1e30, 10 * v, 6e-17}[rng.IntN(4)]
	}
	return []float64{v, max(v, 0), math.Ceil(max(v, 0)), math.Round(3 * v), math.Exp(12 * v), 1e-200 * v, 0}[kind%7]
}

func TestAnyCombinationGivesAnAnswerThatCanBeUsed(t *testing.T) {
	for seed := range *combinations {
		rng := rand.New(rand.NewPCG(seed, 20))
		one := func(in int) bool { return rng.IntN(in) == 0 }
		space := Space{Real("x", 0, 1), Categorical("c", "a", "b"), Integer("f", 1, 4)}
		opts := Options{Seed: seed, Restarts: 2, Threads: 1, Plain: one(6), Worth: 0.01}
		switch rng.IntN(4) {
		case 0:
			opts.Target = new(0.0)
		case 1:
			opts.Objectives = []Objective{Near("p", 1), Lower("q")}
		}
		if one(2) {
			opts.Constraints = []Constraint{[]Constraint{AtMost("r", 0), AtLeast("r", 1)}[rng.IntN(2)]}
		}
		if one(3) {
			opts.Fidelity, opts.RealAtLow = "f", one(2)
		}
		if one(4) {
			opts.Noise = KnownNoise(0.1 * float64(rng.IntN(2)))
		}
		kind, costly, blocked := rng.IntN(1000), one(3), one(4)
		trial := func(i int) Trial {
			x := math.Round(20*rng.Float64()) / 20
			o := Outcome{Value: awkward(kind, math.Sin(5*x), rng)}
			if opts.Objectives != nil {
				o.Objectives = map[string]float64{"p": o.Value, "q": awkward(kind/7, x-0.5, rng)}
				o.Unmeasured = []string{"p"}[:min(i, rng.IntN(6)/5)]
			}
			if opts.Constraints != nil {
				o.Constraints = map[string]float64{"r": awkward(kind/49, 2*x-0.7, rng)}
			}
			if costly {
				o.Cost = 1e-3 + math.Abs(awkward(0, x, rng))
			}
			if blocked {
				o.Blocks = map[string]string{"day": fmt.Sprint(i / 4)}
			}
			return Trial{Point: Point{"x": x, "c": []string{"a", "b"}[min(i, rng.IntN(2))], "f": 1 + rng.IntN(4)}, Outcome: o}
		}
		switch knowledge := rng.IntN(8); {
		case knowledge == 0:
			opts.Context = Point{"x": 0.5}
		case opts.Plain:
		case knowledge == 1:
			opts.Context = Point{"c": "a"}
		case knowledge == 2:
			space[1] = Categorical("c", "a", "b", "z").Described(map[string][]float64{"a": {0}, "b": {1}, "z": {3}})
		case knowledge <= 4:
			opts.Earlier = []Campaign{{Name: "old"}}
			for i := range 1 + rng.IntN(15) {
				opts.Earlier[0].Trials = append(opts.Earlier[0].Trials, trial(i))
			}
		}
		allowed := func(p Point) bool { return true }
		if seed%3 == 0 {
			opts.Rules, opts.Forbidden = []string{"x^2 <= 0.64"}, []string{"c=a and x<0.3"}
			allowed = func(p Point) bool { return p.Float("x") <= 0.8+1e-9 && (p["c"] != "a" || p.Float("x") >= 0.3-1e-9) }
		}
		if seed%5 == 0 && opts.Context == nil {
			opts.Same = []string{"c"}
		}
		s := must(NewStudy(space, opts))
		for i := range 2 + rng.IntN(25) {
			told := trial(i)
			check(s.TellOutcome(told.Point, told.Outcome))
		}
		front, frontErr := s.Front(ctx, 3)
		batch, askErr := s.AskBatch(ctx, 2)
		_, _, worthErr := s.Worthwhile(ctx)
		_, importanceErr := s.Importance(ctx, "")
		_, leftOutErr := s.LeaveOneOut(ctx)
		if err := errors.Join(frontErr, askErr, worthErr, importanceErr, leftOutErr); err != nil || len(front) == 0 {
			t.Errorf("seed %d: %v", seed, err)
		}
		for _, next := range batch {
			if !allowed(next.Point) || opts.Same != nil && next.Point["c"] != batch[0].Point["c"] {
				t.Errorf("seed %d: suggests %v", seed, pointsOf(batch))
			}
		}
		for _, p := range front {
			if !allowed(p.Point) {
				t.Errorf("seed %d: recommends %v", seed, p.Point)
			}
			top := opts.Fidelity == "" || p.Point["f"] == map[bool]int{false: 4, true: 1}[opts.RealAtLow]
			if !top || !(p.Low <= p.Mean && p.Mean <= p.High && p.SD >= 0 && 0 <= p.Feasibility && p.Feasibility <= 1) {
				t.Errorf("seed %d: recommends %+v", seed, p)
			}
		}
	}
}
