package kgopt_test

import (
	"context"
	"math"
	"reflect"
	"strings"
	"testing"

	. "github.com/kgopt/kgopt"
)

// arc has a concave front at y = 0.5: a quarter circle, on which no weighted sum prefers the middle.
func arc(_ context.Context, p Point) (Outcome, error) {
	sin, cos := math.Sincos(p.Float("x") * math.Pi / 2)
	radius := 1 + 2*math.Pow(p.Float("y")-0.5, 2)
	return Outcome{Objectives: map[string]float64{"a": radius * cos, "b": -radius * sin}}, nil
}

var arcObjectives = []Objective{Lower("a").Threshold(1.1), Higher("b").Threshold(-1.1)}

func TestAConcaveFrontIsFound(t *testing.T) {
	var fronts [][]Prediction
	for threads := 1; threads <= 2; threads++ {
		s := must(NewStudy(square, Options{Objectives: arcObjectives, Threads: threads}))
		check(s.Run(ctx, 18, arc))
		fronts = append(fronts, must(s.Front(ctx, 12)))
	}
	front, gap, last := fronts[0], 0.0, 1.0
	for _, p := range front {
		truth := must(arc(ctx, p.Point)).Objectives
		if gap, last = max(gap, last-p.Point.Float("x")), p.Point.Float("x"); math.Hypot(truth["a"], truth["b"]) > 1.02 || math.Abs(p.Objectives["b"].Mean-truth["b"]) > 0.03 || p.Mean != p.Objectives["a"].Mean {
			t.Errorf("%+v is truly %v", p, truth)
		}
	}
	if len(front) != 12 || max(gap, last) > 0.2 || !reflect.DeepEqual(fronts[0], fronts[1]) {
		t.Errorf("%d points with a gap of %v, or else the threads matter", len(front), max(gap, last))
	}
}

func TestSeveralObjectivesWithBatchesFailuresAndCandidates(t *testing.T) {
	var pool []Point
	for i := range 121 {
		pool = append(pool, Point{"x": float64(i%11) / 10, "y": float64(i/11) / 10})
	}
	for _, opts := range []Options{{}, {Candidates: pool, Noise: KnownNoise(0)}, {Rules: []string{"x + y <= 1.2"}, Plain: true}} {
		opts.Objectives = []Objective{Lower("a"), Higher("b"), Lower("c"), Higher("flat")}
		s := must(NewStudy(square, opts))
		for range 4 {
			batch := pointsOf(must(s.AskBatch(ctx, 4)))
			if closestPair(batch, "x", "y") < 1e-3 {
				t.Errorf("the batch %v repeats a point", batch)
			}
			for _, p := range batch {
				o := must(arc(ctx, p))
				if o.Objectives["c"], o.Objectives["flat"] = p.Float("y"), 3; p.Float("y") > 0.85 {
					o.Objectives["c"] = math.NaN()
				}
				check(s.TellOutcome(p, o))
			}
		}
		for _, p := range append(must(s.Front(ctx, 8)), must(s.Recommend(ctx))) {
			if p.Point.Float("y") > 0.7 || opts.Rules != nil && p.Point.Float("x")+p.Point.Float("y") > 1.2+1e-9 {
				t.Errorf("%v is on the front", p.Point)
			}
		}
	}
}

func TestUnsoundObjectivesAndCostsAreNamed(t *testing.T) {
	two, tell := arcObjectives, func(outcomes ...Outcome) []Outcome { return outcomes }
	for want, c := range map[string]struct {
		opts     Options
		outcomes []Outcome
	}{
		"limits of 2 and 4":          {Options{Objectives: two[:1]}, nil},
		"name of its own":            {Options{Objectives: []Objective{two[0], two[0]}}, nil},
		"cannot go with Objectives":  {Options{Objectives: two, Minimize: true}, nil},
		`no value for objective "a"`: {Options{Objectives: two}, tell(Outcome{Value: 1})},
		"not in Options.Objectives":  {Options{}, tell(Outcome{Objectives: map[string]float64{"a": 1}})},
		`"z", which is no parameter`: {Options{Fidelity: "z"}, nil},
		"in a rule or a condition":   {Options{Fidelity: "y", Rules: []string{"x <= y"}}, nil},
		"no candidate has the top":   {Options{Fidelity: "y", Candidates: []Point{{"x": 0, "y": 0.5}}}, nil},
		"is -1, and must be":         {Options{}, tell(Outcome{Cost: -1})},
		"some outcomes give a cost":  {Options{}, tell(Outcome{Cost: 1}, Outcome{})},
		"Cost gives 0":               {Options{Cost: func(Point) float64 { return 0 }}, tell(Outcome{})},
		"panic in Cost":              {Options{Cost: func(Point) float64 { panic("oh") }}, tell(Outcome{})},
	} {
		s, err := NewStudy(square, c.opts)
		for i := 0; i < len(c.outcomes) && err == nil; i++ {
			err = s.TellOutcome(Point{"x": 0.5, "y": 0.5}, c.outcomes[i])
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestEveryKindOfFidelityIsUsedAndNeverRecommended(t *testing.T) {
	for top, fidelity := range map[any]Param{1.0: Real("f", 0, 1), 50: Integer("f", 1, 50), "fine": Ordered("f", "coarse", "medium", "fine")} {
		for _, workers := range []int{1, 3} {
			s := must(NewStudy(append(square, fidelity), Options{Fidelity: "f", TotalCost: 7, Workers: workers}))
			check(s.Run(ctx, 500, func(_ context.Context, p Point) (Outcome, error) {
				if p["f"] != top {
					return Outcome{Value: hill(p) - 0.5}, nil
				}
				return Outcome{Value: hill(p)}, nil
			}))
			best, observed := must(s.Recommend(ctx)), Trial{}
			observed, _ = s.BestObserved()
			if spent, pending := s.Spent(); spent < 7 || spent >= 8 || pending != 0 || len(s.Trials()) < 11 || best.Point["f"] != top || observed.Point["f"] != top || workers == 1 && hill(best.Point) < 0.9 {
				t.Errorf("%d trials cost %v, and it recommends %v, truly %v", len(s.Trials()), spent, best.Point, hill(best.Point))
			}
		}
	}
}

// The objective ignores y, and the cost rises with it.
func TestACostAloneSteersToCheapPoints(t *testing.T) {
	cost := func(p Point) float64 { return math.Exp(4 * p.Float("y")) }
	for _, opts := range []Options{{Plain: true, Cost: cost}, {Plain: true}} {
		s, f := must(NewStudy(square, opts)), noisy(func(p Point) float64 { return math.Sin(5 * p.Float("x")) }, 0.1, 1)
		check(s.Run(ctx, 24, func(_ context.Context, p Point) (o Outcome, _ error) {
			if o.Value = f(p); opts.Cost == nil {
				o.Cost = cost(p)
			}
			return o, nil
		}))
		mean := 0.0
		for _, trial := range s.Trials()[6:] {
			mean += trial.Point.Float("y") / 18
		}
		next := must(s.Ask(ctx))
		check(s.Abandon(next.Point))
		if kg := must(s.KnowledgeGradient(ctx, next.Point)); mean > 0.3 || math.Abs(next.Value/kg-1) > 0.1 {
			t.Errorf("y averages %v; a suggestion has the value %v and the KG %v", mean, next.Value, kg)
		}
	}
}

func TestAnUnmeasuredConstraintLeavesTheTrialToTheObjective(t *testing.T) {
	s := must(NewStudy(line, Options{Constraints: []Constraint{AtMost("c", 0.5)}}))
	check(s.TellOutcome(Point{"x": 1}, Outcome{Value: 9, Unmeasured: []string{"c"}}))
	if best := must(s.Recommend(ctx)); math.Abs(best.Feasibility-0.5) > 1e-9 {
		t.Errorf("before any measurement of the constraint, it recommends %+v", best)
	}
	for _, x := range []float64{0, 0.2, 0.4, 0.6, 0.8} {
		check(s.TellOutcome(Point{"x": x}, Outcome{Value: 9 * x, Constraints: map[string]float64{"c": x}}))
	}
	if observed, _ := s.BestObserved(); observed.Point["x"] != 0.4 || len(must(s.LeaveOneOut(ctx))) != 6 || must(s.Predict(ctx, Point{"x": 1}))[0].SD > 0.2 {
		t.Errorf("the best observation is %v", observed)
	}
}
