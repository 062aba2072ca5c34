package kgopt_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	. "github.com/kgopt/kgopt"
)

// surveyed returns a study that has f at so many points of its initial design.
func surveyed(space Space, opts Options, count int, f func(Point) float64) *Study {
	opts.InitialPoints = count
	s := must(NewStudy(space, opts))
	for _, next := range must(s.AskBatch(ctx, count)) {
		check(s.Tell(next.Point, f(next.Point)))
	}
	return s
}

func TestImportanceIsIshigamisTotalSobolIndex(t *testing.T) {
	var space Space
	for _, name := range []string{"a", "b", "c", "idle"} {
		space = append(space, Real(name, -math.Pi, math.Pi))
	}
	ishigami := func(p Point) float64 {
		return math.Sin(p.Float("a"))*(1+0.1*math.Pow(p.Float("c"), 4)) + 7*math.Pow(math.Sin(p.Float("b")), 2)
	}
	for seed := range uint64(4) {
		got := must(surveyed(space, Options{Seed: seed, Minimize: seed%2 == 0}, 250, ishigami).Importance(ctx, ""))

		if max(math.Abs(got["a"]-0.558), math.Abs(got["b"]-0.442), math.Abs(got["c"]-0.244)) > 0.1 || !(got["idle"] < 0.03) {
			t.Errorf("seed %d: %v", seed, got)
		}
	}
}

func TestImportanceKeepsWithinRulesAndConditions(t *testing.T) {
	ofX := func(p Point) float64 { return p.Float("x") }
	if got := must(surveyed(square, Options{Rules: []string{"x + y <= 1"}}, 40, ofX).Importance(ctx, "")); got["x"] < 0.5 || got["y"] > 0.01 {
		t.Errorf("under an inequality: %v", got)
	}
	got := must(surveyed(unit("x", "y", "z", "free"), Options{Rules: []string{"x + y + z = 1"}}, 40, ofX).Importance(ctx, ""))
	if got["x"] < 0.8 || got["y"] > got["x"]/2 || got["free"] > 0.01 {
		t.Errorf("in a mixture: %v", got)
	}
	// Half the time the value is 0, and otherwise uniform: the variance is 5/48, of which x has 2/48.
	space := Space{Categorical("mode", "off", "on"), Real("x", 0, 1).When("mode", "on"), Real("y", 0, 1)}
	got = must(surveyed(space, Options{}, 40, func(p Point) float64 {
		if p["mode"] == "off" {
			return 0
		}
		return ofX(p)
	}).Importance(ctx, ""))
	if math.Abs(got["x"]-0.4) > 0.1 || math.Abs(got["mode"]-0.8) > 0.1 || got["y"] > 0.01 {
		t.Errorf("under a condition: %v", got)
	}
}

func TestImportanceIsByObjectiveAndNeedsAnInformativeModel(t *testing.T) {
	s, rng := must(NewStudy(square, Options{Objectives: []Objective{Higher("a"), Near("b", 0.5), Lower("noise")}})), rand.New(rand.NewPCG(1, 1))
	for range 40 {
		x, y := rng.Float64(), rng.Float64()
		check(s.TellOutcome(Point{"x": x, "y": y}, Outcome{Objectives: map[string]float64{"a": x, "b": y, "noise": rng.NormFloat64()}}))
	}
	if first, b := must(s.Importance(ctx, "")), must(s.Importance(ctx, "b")); first["x"] < 0.9 || b["x"] > 0.01 || b["y"] < 0.9 {
		t.Errorf("the first has %v, and b %v", first, b)
	}
	if _, err := s.Importance(ctx, "c"); err == nil || must(s.Importance(ctx, "noise")) != nil {
		t.Errorf("an unknown objective gives error %v, or noise has importances", err)
	}
}

func TestARunStopsSoonerAtAHigherPrice(t *testing.T) {
	var lengths []int
	for _, worth := range []float64{0.03, 0.0003} {
		r, err := Maximize(ctx, noisy(hill, 0.02, 1), square, 100, Options{Worth: worth})
		if !errors.Is(err, ErrNotWorthwhile) || 1-hill(r.Recommended.Point) > 30*worth {
			t.Errorf("at %v it ends with %v, and recommends %+v", worth, err, r.Recommended)
		}
		lengths = append(lengths, len(r.Trials))
	}
	if lengths[0] < 8 || lengths[1] < lengths[0]+3 {
		t.Errorf("the runs have %v trials", lengths)
	}
}

func TestWorthIsInTheObjectivesUnitsForAUnitOfCost(t *testing.T) {
	gain := func(opts Options, unit, cost float64) float64 {
		s := must(NewStudy(square, opts))
		for _, trial := range scatter(must(NewStudy(square, Options{})), noisy(hill, 0.1, 1), 12).Trials() {
			check(s.TellOutcome(trial.Point, Outcome{Value: unit * trial.Value, Cost: cost}))
		}
		gain, _, err := s.Worthwhile(ctx)
		return must(gain, err)
	}
	usual := gain(Options{}, 1, 0)
	for name, ratio := range map[string]float64{
		"other units":     gain(Options{Minimize: true}, -1000, 0) / 1000,
		"a measured cost": gain(Options{}, 1, 50) * 50,
		"a known cost":    gain(Options{Cost: func(p Point) float64 { return 50 + 0.01*p.Float("x") }}, 1, 0) * 50,
	} {
		if !(math.Abs(ratio/usual-1) < 0.05) {
			t.Errorf("with %s the gain is %v, not %v", name, ratio, usual)
		}
	}
}

func TestNoRunStopsBeforeItCanTell(t *testing.T) {
	s := must(NewStudy(square, Options{Worth: 1e9, Workers: 2, Constraints: []Constraint{AtMost("c", 0)}}))
	err := s.Run(ctx, 12, func(_ context.Context, p Point) (Outcome, error) {
		return Outcome{Value: hill(p), Constraints: map[string]float64{"c": 1 + p.Float("x")}}, nil
	})
	if gain, worthwhile, _ := s.Worthwhile(ctx); err != nil || !math.IsNaN(gain) || !worthwhile {
		t.Errorf("with nothing feasible, the run ends with %v and a gain of %v", err, gain)
	}
}

func TestTheDesignCountsAMixturesFreeDimensions(t *testing.T) {
	for want, rules := range map[int][]string{10: {"a <= b"}, 8: {"a + b + c = 1", "2*a + 2*b + 2*c = 2"}, 6: {"a + b = 1", "c = d"}} {
		s := must(NewStudy(unit("a", "b", "c", "d"), Options{Rules: rules}))
		if must(s.Ask(ctx)); s.FillingLeft() != want-1 {
			t.Errorf("%v: %d are left after one", rules, s.FillingLeft())
		}
	}
}
