package kgopt_test

import (
	"context"
	"encoding/csv"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"

	. "github.com/kgopt/kgopt"
)

// These are small tables on which a careless model gives a confident wrong answer.

// field returns a study that knows the rows of a file. Options with one objective take
// it from the named column; the other columns are named as the options name them.
func field(file string, space Space, opts Options, objective string, objectives, constraints []string) *Study {
	f := must(os.Open("testdata/field/" + file + ".csv"))
	defer f.Close()
	rows, s := must(csv.NewReader(f).ReadAll()), must(NewStudy(space, opts))
	for _, row := range rows[1:] {
		p, o := Point{}, Outcome{Objectives: map[string]float64{}, Constraints: map[string]float64{}}
		for i, name := range rows[0] {
			v, err := strconv.ParseFloat(row[i], 64)
			switch {
			case err != nil:
				o.Unmeasured = append(o.Unmeasured, name)
			case name == objective:
				o.Value = v
			case name == "seconds":
				o.Cost = v
			case slices.Contains(objectives, name):
				o.Objectives[name] = v
			case slices.Contains(constraints, name):
				o.Constraints[name] = v
			case slices.ContainsFunc(space, func(p Param) bool { return p.Name() == name }):
				p[name] = v
			}
		}
		check(s.TellOutcome(p, o))
	}
	return s
}

func unit(names ...string) (space Space) {
	for _, name := range names {
		space = append(space, Real(name, 0, 1))
	}
	return space
}

func TestTheOnlyGoodRowIsTheAnswerAndIsMeasuredAgain(t *testing.T) {
	for name, s := range map[string]*Study{
		"at least": field("lone-feasible", square, Options{Constraints: []Constraint{AtLeast("purity", 80)}}, "yield", nil, []string{"purity"}),
		"at most":  field("lone-feasible", square, Options{Constraints: []Constraint{AtMost("neg", -80)}}, "yield", nil, []string{"neg"}),
		"target":   field("lone-feasible", square, Options{Target: new(96.0)}, "purity", nil, nil),
		"negated":  field("lone-feasible", square, Options{Target: new(-96.0)}, "neg", nil, nil),
	} {
		best, next := must(s.Recommend(ctx)), must(s.Ask(ctx))
		if best.Point["x"] != 0.35 || best.Point["y"] != 0.65 || best.Trials != 1 || !slices.Equal(best.Caveats, []Caveat{Unconfirmed}) {
			t.Errorf("%s: recommends %+v", name, best)
		}
		if beside := must(s.Predict(ctx, Point{"x": 0.5, "y": 0.65}))[0]; len(s.Trials()[0].Constraints) > 0 && beside.Feasibility > 0.5 {
			t.Errorf("%s: beside the row, it predicts %+v", name, beside)
		}
		if next.Reason != Confirming || next.Point["x"] != 0.35 || !slices.Equal(must(s.Model(ctx)).Doubted, []int{6}) {
			t.Errorf("%s: suggests %+v", name, next)
		}
		check(s.TellOutcome(next.Point, s.Trials()[6].Outcome))
		best = must(s.Recommend(ctx))
		if math.Hypot(best.Point.Float("x")-0.35, best.Point.Float("y")-0.65) > 0.1 || slices.Contains(best.Caveats, Unconfirmed) {
			t.Errorf("%s: once confirmed, recommends %+v", name, best)
		}
	}
}

func TestEvidenceOverrulesTheLookOfANumber(t *testing.T) {
	for _, noise := range []Noise{{}, KnownNoise(0)} {
		s := field("true-999", square, Options{Noise: noise}, "score", nil, nil)
		observed, _ := s.BestObserved()
		if best := must(s.Recommend(ctx)); math.Abs(best.Mean-999) > 5 || math.Abs(best.Point.Float("y")-0.65) > 0.02 || observed.Value != 999 {
			t.Errorf("recommends %+v, and observed %v", best, observed)
		}
	}
}

func TestRoundingDoesNotSetTheScale(t *testing.T) {
	s := field("near-zero", unit("angle", "gap"), Options{Objectives: []Objective{Lower("drag"), Lower("lift")}}, "", []string{"drag", "lift"}, nil)
	front := must(s.Front(ctx, 10))
	for _, p := range front {
		if math.Abs(math.Hypot(p.Mean, p.Objectives["lift"].Mean)-1) > 0.04 || math.Abs(p.Point.Float("gap")-0.4) > 0.05 {
			t.Errorf("%+v is on the front", p)
		}
	}
	if named := discountedTrials(s); len(front) < 8 || named != nil {
		t.Errorf("the front has %d points, and %v are discounted", len(front), named)
	}
}

func TestAValueAtALimitMeetsIt(t *testing.T) {
	opts := Options{Minimize: true, Constraints: []Constraint{AtMost("defects", 0)}}
	s := field("zeros", unit("dose", "time"), opts, "cost", nil, []string{"defects"})
	if best := must(s.Recommend(ctx)); best.Mean > 2.15 || best.Point.Float("dose") < 0.345 || best.Feasibility < 0.9 {
		t.Errorf("recommends %+v", best)
	}
	if inside := must(s.Predict(ctx, Point{"dose": 0.6, "time": 0.5}))[0]; inside.Feasibility < 0.95 {
		t.Errorf("among the rows without defects, it predicts %+v", inside)
	}
}

// The best feasible value is -0.1, on the edge.
func TestAClippedConstraintOrAFlagLeadsToTheEdge(t *testing.T) {
	for name, report := range map[string]func(excess float64) float64{
		"clipped": func(v float64) float64 { return max(v, 0) },
		"flag":    func(v float64) float64 { return math.Ceil(max(v, 0) / 10) },
	} {
		total := 0.0
		for seed := range uint64(4) {
			s := must(NewStudy(square, Options{Seed: seed, Restarts: 4, Constraints: []Constraint{AtMost("c", 0)}}))
			value := func(p Point) float64 { return -math.Hypot(p.Float("x")-0.7, p.Float("y")-0.7) }
			excess := func(p Point) float64 { return p.Float("x") - 0.6 }
			check(s.Run(ctx, 25, func(_ context.Context, p Point) (Outcome, error) {
				return Outcome{Value: value(p), Constraints: map[string]float64{"c": report(excess(p))}}, nil
			}))
			best := must(s.Recommend(ctx))
			total += value(best.Point) / 4
			if excess(best.Point) > 0.002 {
				t.Errorf("%s, seed %d: recommends %+v", name, seed, best)
			}
		}
		if total < -0.13 {
			t.Errorf("%s: the recommendations average %v", name, total)
		}
	}
}

// The rows lie along the limit, and noise hides how steeply the margin falls across them.
func TestAFrontDoesNotRestOnASlopeThatNoiseHides(t *testing.T) {
	opts := Options{Objectives: []Objective{Lower("mass"), Lower("price")}, Constraints: []Constraint{AtLeast("margin", 0)}}
	s, rng := must(NewStudy(Space{Real("x", 0, 1.1), Real("y", 0, 1.1)}, opts)), rand.New(rand.NewPCG(1, 1))
	for i := range 20 {
		radius := 1 + 0.02*rng.Float64()
		sin, cos := math.Sincos(0.12 + 0.07*float64(i))
		check(s.TellOutcome(Point{"x": radius * cos, "y": radius * sin}, Outcome{
			Objectives:  map[string]float64{"mass": radius * cos, "price": radius * sin},
			Constraints: map[string]float64{"margin": 2*(radius-1) + 0.06*rng.Float64()},
		}))
	}
	front := must(s.Front(ctx, 10))
	for _, p := range front {
		if math.Hypot(p.Point.Float("x"), p.Point.Float("y")) < 0.985 {
			t.Errorf("%+v is on the front", p)
		}
	}
	if far := must(s.Predict(ctx, Point{"x": 0.2, "y": 0.2}))[0]; len(front) < 8 || front[0].Trials != 1 || far.Feasibility > 0.6 {
		t.Errorf("the front has %d points, and far from the rows it predicts %+v", len(front), far)
	}
}

func TestAFrontDoesNotRestOnExtrapolation(t *testing.T) {
	opts := Options{Objectives: []Objective{Lower("mass"), Lower("price")}, Constraints: []Constraint{AtLeast("margin", 0)}}
	s := field("doubtful-front", Space{Real("x", 0, 1.1), Real("y", 0, 1.1)}, opts, "", []string{"mass", "price"}, []string{"margin"})
	front := must(s.Front(ctx, 10))
	for _, p := range front {
		x, y := p.Point.Float("x"), p.Point.Float("y")
		if margin := 2*(math.Hypot(x, y)-1) + 0.03*(1-math.Cos(14*math.Atan2(y, x))); margin < 0 {
			t.Errorf("%+v is on the front", p)
		}
	}
	if far := must(s.Predict(ctx, Point{"x": 0.2, "y": 0.2}))[0]; len(front) < 8 || far.Feasibility > 0.6 {
		t.Errorf("the front has %d points, and far from the rows it predicts %+v", len(front), far)
	}
}

func TestASlippedDecimalPointDoesNotShapeAFront(t *testing.T) {
	space := Space{Real("resin", 30, 78), Real("hardener", 10, 40), Real("filler", 10, 50), Real("cure_C", 60, 120)}
	opts := Options{Objectives: []Objective{Lower("price"), Higher("strength")}, Rules: []string{"resin+hardener+filler=100"}}
	s := field("decimal-slip", space, opts, "", []string{"strength", "price"}, nil)
	cheapest, named := must(s.Front(ctx, 10))[0], must(s.Model(ctx)).Discounted
	if cheapest.Mean < 4.8 || !slices.Equal(named, []Discount{{Trial: 4, Objective: "price"}}) {
		t.Errorf("the front starts at %+v, and %v are discounted", cheapest, named)
	}
}

func TestObjectivesThatDoNotConflictHaveOnePoint(t *testing.T) {
	opts := Options{Objectives: []Objective{Lower("ma"), Lower("mb")}}
	front := must(field("aligned-objectives", Space{Real("a", 1, 2), Real("b", 1, 2)}, opts, "", []string{"ma", "mb"}, nil).Front(ctx, 10))
	if len(front) != 1 || front[0].Point.Float("a")+front[0].Point.Float("b") < 3.999 || !slices.Equal(front[0].Caveats, []Caveat{NoConflict}) {
		t.Errorf("the front is %+v", front)
	}
}

func TestEveryMeasuredCellIsUsed(t *testing.T) {
	for _, objectives := range [][]Objective{{Higher("y1"), Lower("y2")}, {Lower("y2"), Higher("y1")}} {
		s := field("partial-objectives", line, Options{Objectives: objectives}, "", []string{"y1", "y2"}, nil)
		if y1 := must(s.Predict(ctx, Point{"x": 0}))[0].Objectives["y1"]; math.Abs(y1.Mean+0.64) > 1e-3 || y1.SD > 1e-3 {
			t.Errorf("where only y1 was measured, it is %+v", y1)
		}
	}
	s := must(NewStudy(line, Options{Constraints: []Constraint{AtMost("c", 0.5)}}))
	for _, x := range []float64{0, 0.3, 0.6, 0.9} {
		check(s.TellOutcome(Point{"x": x}, Outcome{Unmeasured: []string{""}, Constraints: map[string]float64{"c": x}}))
	}
	_, err := s.Recommend(ctx)
	p := must(s.Predict(ctx, Point{"x": 0.9}))[0]
	if !errors.Is(err, ErrNoData) || !math.IsNaN(p.Mean) || p.Feasibility > 0.05 || s.Trials()[0].Failed || must(s.Ask(ctx)).Reason != Filling {
		t.Errorf("with constraints alone, it predicts %+v and recommends with error %v", p, err)
	}
}

func TestATargetOutOfReachIsSaidToBe(t *testing.T) {
	for target, want := range map[float64][]Caveat{5: {OutOfReach}, 8.1: nil, 9.5: {OutOfReach}} {
		s := field("target-out-of-reach", Space{Real("acid_mL", 0, 8)}, Options{Target: &target}, "pH", nil, nil)
		if best := must(s.Recommend(ctx)); !slices.Equal(best.Caveats, want) {
			t.Errorf("target %v: recommends %+v", target, best)
		}
	}
}

func TestAFidelityMayBeRealAtItsLowEnd(t *testing.T) {
	for _, step := range []Param{Real("timestep", 0.5, 4), LogReal("timestep", 0.5, 4), Discrete("timestep", 0.5, 2, 4), Stepped("timestep", 0.5, 4, 0.5)} {
		space := Space{Real("T", 310, 390), step}
		s := field("fidelity-backwards", space, Options{Fidelity: "timestep", RealAtLow: true}, "rate", nil, nil)
		observed, _ := s.BestObserved()
		if best := must(s.Recommend(ctx)); best.Point["timestep"] != 0.5 || math.Abs(best.Point.Float("T")-336) > 3 || best.Caveats != nil || observed.Value != 9.91 {
			t.Errorf("recommends %+v, and observed %v", best, observed)
		}
		if nearest := must(s.Nearest(Point{"T": 350, "timestep": 2})); nearest["timestep"] != 2.0 {
			t.Errorf("a step of 2 becomes %v", nearest)
		}
		backwards := field("fidelity-backwards", space, Options{Fidelity: "timestep"}, "rate", nil, nil)
		if best := must(backwards.Recommend(ctx)); !slices.Contains(best.Caveats, CheapTop) {
			t.Errorf("with the wrong end as the top, it recommends %+v", best)
		}
	}
}

// A cost that rises towards the top by next to nothing leaves KG a flat summit beside it.
func TestNoSuggestionLiesJustBelowTheTopFidelity(t *testing.T) {
	cost := func(p Point) float64 { return 1 + 0.02*p.Float("f") }
	s := must(NewStudy(unit("x", "y", "f"), Options{Fidelity: "f", Cost: cost, Restarts: 4}))
	for _, p := range advance(s, func(p Point) float64 { return hill(p) * (0.2 + 0.8*p.Float("f")) }, 30)[8:] {
		if f := p.Float("f"); 0.99 <= f && f < 1 {
			t.Errorf("suggests %v", p)
		}
	}
}

func TestASentinelOrADivergedRunIsLostInEveryColumn(t *testing.T) {
	for _, wild := range []float64{-9999, 9999, 1e12, -1e30} {
		for name, opts := range map[string]Options{
			"best":   {},
			"target": {Target: new(0.5)},
			"limit":  {Constraints: []Constraint{AtLeast("f", 0.2)}},
			"front":  {Objectives: []Objective{Higher("g"), Higher("f")}},
		} {
			s, wildRows := must(NewStudy(square, opts)), 0
			for _, trial := range scatter(must(NewStudy(square, Options{})), hill, 30).Trials() {
				f, g := trial.Value, trial.Point.Float("x")
				if g > 0.75 {
					f = wild
					wildRows++
				}
				check(s.TellOutcome(trial.Point, map[string]Outcome{
					"best": {Value: f}, "target": {Value: f},
					"limit": {Value: g, Constraints: map[string]float64{"f": f}},
					"front": {Objectives: map[string]float64{"f": f, "g": g}},
				}[name]))
			}
			observed, _ := s.BestObserved()
			answer, lost := must(s.Front(ctx, 5))[0], must(s.Model(ctx)).Lost
			if len(lost) != wildRows || observed.Point.Float("x") > 0.75 || answer.Point.Float("x") > 0.75 {
				t.Errorf("%s with %g: %d of %d are lost; it observed %v and recommends %v", name, wild, len(lost), wildRows, observed.Point, answer.Point)
			}
		}
	}
}
