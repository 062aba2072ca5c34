package kgopt_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	. "github.com/kgopt/kgopt"
)

// phrasing is one of the ways to state the same problem.
type phrasing struct {
	sign                          float64 // on the outcome f and its goal
	swapParams, swapOtherOutcomes bool
}

// answer returns the final choices after random trials, of which one has a slipped decimal point.
func (how phrasing) answer(goal string, seed uint64) []Prediction {
	space, better, limit := unit("x", "y"), Higher, AtLeast
	if how.sign < 0 {
		better, limit = Lower, AtMost
	}
	opts := map[string]Options{
		"best":   {Minimize: how.sign < 0},
		"target": {Target: new(how.sign * 2.6), Constraints: []Constraint{AtLeast("g", 0.5)}},
		"limits": {Constraints: []Constraint{limit("f", how.sign*2.5), AtLeast("g", 0.2)}},
		"front":  {Objectives: []Objective{better("f"), Higher("g")}},
		"aimed":  {Objectives: []Objective{Near("f", how.sign*2.6), Higher("g")}},
	}[goal]
	if how.swapParams {
		slices.Reverse(space)
	}
	if how.swapOtherOutcomes {
		slices.Reverse(opts.Objectives)
		slices.Reverse(opts.Constraints)
	}
	s, rng := must(NewStudy(space, opts)), rand.New(rand.NewPCG(seed, 5))
	for i := range 30 {
		p := Point{"x": rng.Float64(), "y": rng.Float64()}
		f, g := how.sign*(2+hill(p)+0.01*rng.NormFloat64()), p.Float("x")-math.Pow(p.Float("y")-0.6, 2)
		if i == 7 {
			f *= []float64{10, 0.1}[seed%2]
		}
		both := map[string]float64{"f": f, "g": g}
		check(s.TellOutcome(p, map[string]Outcome{
			"best": {Value: f}, "target": {Value: f, Constraints: map[string]float64{"g": g}},
			"limits": {Value: g, Constraints: both}, "front": {Objectives: both}, "aimed": {Objectives: both},
		}[goal]))
	}
	return must(s.Front(ctx, 4))
}

func TestThePhrasingOfAProblemDoesNotChangeItsAnswer(t *testing.T) {
	for seed := range uint64(2) {
		for _, goal := range []string{"best", "target", "limits", "front", "aimed"} {
			want := phrasing{sign: 1}.answer(goal, seed)
			// Another order of the parameters gives the search other random starts. Many points hit a
			// target about equally well, and a front's points can slide along it.
			moved := map[string]float64{"best": 1e-3, "limits": 1e-3, "target": 0.02, "front": 0.06, "aimed": 0.06}[goal]
			for how, tolerance := range map[phrasing]float64{{-1, false, false}: 1e-9, {1, false, true}: 1e-9, {1, true, false}: moved} {
				got := how.answer(goal, seed)
				for _, w := range want {
					near := func(g Prediction) bool { return closestPair([]Point{w.Point, g.Point}, "x", "y") <= tolerance }
					if len(got) != len(want) || !slices.ContainsFunc(got, near) {
						t.Errorf("%s, seed %d, %+v: %v is not among %+v", goal, seed, how, w.Point, pointsIn(got))
					}
				}
			}
		}
	}
}

func pointsIn(predictions []Prediction) (points []Point) {
	for _, p := range predictions {
		points = append(points, p.Point)
	}
	return points
}
