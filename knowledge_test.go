package kgopt_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	. "github.com/kgopt/kgopt"
)

// campaignOf measures f at random points of the square.
func campaignOf(name string, f func(Point) float64, count int, seed uint64) Campaign {
	c, rng := Campaign{Name: name}, rand.New(rand.NewPCG(seed, 23))
	for range count {
		p := Point{"x": rng.Float64(), "y": rng.Float64()}
		c.Trials = append(c.Trials, Trial{Point: p, Outcome: Outcome{Value: f(p)}})
	}
	return c
}

func TestEarlierCampaignsAreTrustedAsFarAsTheyAgree(t *testing.T) {
	earlier := []Campaign{
		campaignOf("alike", func(p Point) float64 { return 1000 + 500*hill(p) }, 30, 1),
		campaignOf("reversed", func(p Point) float64 { return -hill(p) }, 30, 2),
		campaignOf("noise", noisy(func(Point) float64 { return 0 }, 1, 3), 30, 3),
	}
	s := must(NewStudy(square, Options{Earlier: earlier}))
	if _, err := s.Recommend(ctx); !errors.Is(err, ErrNoData) || s.FillingLeft() != 4 {
		t.Errorf("without a trial of its own: %v, and %d points to fill", err, s.FillingLeft())
	}
	advance(s, noisy(hill, 0.02, 4), 8)
	best, trust := must(s.Recommend(ctx)), must(s.Model(ctx)).Trust
	if truth := hill(best.Point); truth < 0.98 || truth < best.Low || truth > best.High {
		t.Errorf("%+v is truly %v", best, truth)
	}
	if trust["alike"] < 0.7 || trust["reversed"] > -0.7 || math.Abs(trust["noise"]) > 0.4 {
		t.Errorf("the trust is %v", trust)
	}
	if observed, _ := s.BestObserved(); observed.Value > 1.1 || len(s.Trials()) != 8 || len(best.Point) != 2 {
		t.Errorf("the best of %d trials is %+v", len(s.Trials()), observed)
	}
}

func TestTheUnitsOfAnEarlierCampaignChangeLittle(t *testing.T) {
	for _, scale := range []float64{1e-6, 1, 1e6} {
		earlier := campaignOf("old", func(p Point) float64 { return scale * (hill(p) - 7) }, 30, 1)
		s := scatter(must(NewStudy(square, Options{Earlier: []Campaign{earlier}})), hill, 5)
		far := Point{"x": 0.3, "y": 0.7}
		if p := must(s.Predict(ctx, far))[0]; p.Low > 1 || p.High < 1 || math.Abs(p.Mean-1) > 0.25 {
			t.Errorf("scale %v: the peak of height 1 is predicted as %+v", scale, p)
		}
	}
}

func TestAnEarlierCampaignMayHaveAnotherSpace(t *testing.T) {
	earlier := campaignOf("old", hill, 30, 1)
	for i, trial := range earlier.Trials {
		trial.Point["stirring"], trial.Point["solvent"] = 3, []string{"water", "benzene"}[i%2]
	}
	earlier.Trials[0].Failed, earlier.Trials[1].Value = true, -9999
	space := Space{Real("x", 0, 0.5), Real("y", 0.5, 2), Integer("n", 1, 9), Categorical("solvent", "water", "thf")}
	s := must(NewStudy(space, Options{Earlier: []Campaign{earlier}}))
	for _, p := range advance(s, hill, 7) {
		if !reflect.DeepEqual(p, must(s.Nearest(p))) {
			t.Errorf("%v is not in the space", p)
		}
	}
	if best := must(s.Recommend(ctx)); hill(best.Point) < 0.97 {
		t.Errorf("recommends %+v", best)
	}
}

func TestRowsOfAnotherChoiceOfContextAreAnEarlierCampaign(t *testing.T) {
	space := append(square, Categorical("substrate", "old"))
	s := must(NewStudy(space, Options{Context: Point{"substrate": "new"}}))
	for _, trial := range campaignOf("", hill, 25, 1).Trials {
		trial.Point["substrate"] = "old"
		check(s.Tell(trial.Point, 50+trial.Value))
	}
	for _, p := range advance(s, hill, 6) {
		if p["substrate"] != "new" {
			t.Errorf("suggests %v", p)
		}
	}
	check(s.Tell(Point{"x": 0.9, "y": 0.9}, -9999))
	best, summary := must(s.Recommend(ctx)), must(s.Model(ctx))
	if observed, _ := s.BestObserved(); observed.Value > 1 || hill(best.Point) < 0.98 || math.Abs(best.Mean-1) > 0.1 {
		t.Errorf("recommends %+v, and the best trial is %+v", best, observed)
	}
	if summary.Trust["substrate=old"] < 0.7 || len(summary.Lost) != 1 || summary.Lost[0].Trial != 31 {
		t.Errorf("the model is %+v", summary)
	}
	if left := must(s.LeaveOneOut(ctx)); len(left) != 32 || !math.IsNaN(left[24].Mean) || math.IsNaN(left[25].Mean) {
		t.Errorf("%d predictions leave one out", len(left))
	}
	if _, err := s.Predict(ctx, s.Trials()[0].Point); err == nil || !strings.Contains(err.Error(), "substrate=old") {
		t.Errorf("a prediction for the old substrate gives %v", err)
	}
}

func TestTheAnswerIsForThePresentContext(t *testing.T) {
	f := func(p Point) float64 {
		return p.Float("humidity")/50 - 8*math.Pow(p.Float("x")-p.Float("humidity")/100, 2)
	}
	for _, now := range []float64{25, 85} {
		s := must(NewStudy(append(line, Real("humidity", 20, 80)), Options{Context: Point{"humidity": now}}))
		for _, trial := range campaignOf("", hill, 30, 1).Trials {
			p := Point{"x": trial.Point["x"], "humidity": 20 + 60*trial.Point.Float("y")}
			check(s.Tell(p, f(p)))
		}
		if _, found := s.BestObserved(); found {
			t.Error("a trial at another humidity is the best")
		}
		next, best := advance(s, f, 2), must(s.Recommend(ctx))
		if next[1]["humidity"] != now || best.Point["humidity"] != now || math.Abs(best.Point.Float("x")-now/100) > 0.05 {
			t.Errorf("at %v it suggests %v, and recommends %+v", now, next, best)
		}
		if importance := must(s.Importance(ctx, "")); len(importance) != 1 {
			t.Errorf("the importance is %v", importance)
		}
	}
}

func TestBlocksAreTakenOut(t *testing.T) {
	days, plates := []float64{3, -2, 0.5, -1.5, 0}, []float64{0.4, -0.4}
	for _, plain := range []bool{false, true} {
		s, measure := must(NewStudy(square, Options{Plain: plain})), noisy(hill, 0.02, 1)
		for i, trial := range campaignOf("", hill, 40, 1).Trials {
			blocks := map[string]string{"day": fmt.Sprint(i / 8), "plate": fmt.Sprint(i % 2)}
			check(s.TellOutcome(trial.Point, Outcome{Value: measure(trial.Point) + days[i/8] + plates[i%2], Blocks: blocks}))
		}
		best, shifts := must(s.Recommend(ctx)), must(s.Model(ctx)).Shifts
		if truth := hill(best.Point); truth < 0.98 || math.Abs(best.Mean-truth) > 0.1 {
			t.Errorf("plain %v: %+v is truly %v", plain, best, truth)
		}
		if math.Abs(shifts["day"]["0"]-3) > 0.1 || math.Abs(shifts["day"]["3"]+1.5) > 0.1 || math.Abs(shifts["plate"]["0"]-0.4) > 0.1 {
			t.Errorf("plain %v: the shifts are %v", plain, shifts)
		}
		if left, told := must(s.LeaveOneOut(ctx))[2], s.Trials()[2]; math.Abs(left.Mean-told.Value) > 0.3 {
			t.Errorf("plain %v: %v is predicted as %v", plain, told.Value, left.Mean)
		}
	}
}

func TestAnUntriedChoiceIsPredictedFromItsDescriptors(t *testing.T) {
	var choices []string
	descriptors := map[string][]float64{"in no space": {1}}
	for i := range 20 {
		choices = append(choices, fmt.Sprint(i))
		descriptors[choices[i]] = []float64{1e200 * float64(i), 7, math.NaN(), math.Sqrt(float64(i))}
	}
	descriptors["3"][3] = math.NaN()
	s := must(NewStudy(Space{Categorical("ligand", choices...).Described(descriptors)}, Options{}))
	for i := 0; i < 20; i += 2 {
		check(s.Tell(Point{"ligand": choices[i]}, -math.Pow(float64(i)-13, 2)))
	}
	predictions := must(s.Predict(ctx, Point{"ligand": "13"}, Point{"ligand": "1"}))
	if predictions[0].Mean < -15 || predictions[1].Mean > -90 {
		t.Errorf("0 and -144 are predicted as %+v", predictions)
	}
}

func TestKnowledgeThatCannotBeUsedIsRefusedAtOnce(t *testing.T) {
	old := campaignOf("old", hill, 3, 1)
	described := func(descriptors map[string][]float64) Space {
		return Space{Categorical("c", "a", "b").Described(descriptors)}
	}
	for want, c := range map[string]struct {
		space Space
		opts  Options
	}{
		`Context names "z"`:                  {square, Options{Context: Point{"z": 1}}},
		"none to choose":                     {line, Options{Context: Point{"x": 1}}},
		"not a finite number":                {square, Options{Context: Point{"x": "wet"}}},
		"both the fidelity":                  {square, Options{Context: Point{"x": 1}, Fidelity: "x"}},
		"a name of its own":                  {square, Options{Earlier: []Campaign{old, old}}},
		"none of this study's parameters":    {Space{Real("z", 0, 1)}, Options{Earlier: []Campaign{old}}},
		"any of this study's outcomes":       {square, Options{Earlier: []Campaign{old}, Objectives: arcObjectives}},
		"the plain model cannot":             {square, Options{Earlier: []Campaign{old}, Plain: true}},
		`no descriptors for its choice "b"`:  {described(map[string][]float64{"a": {1}}), Options{}},
		`2 descriptors for "b"`:              {described(map[string][]float64{"a": {1}, "b": {1, 2}}), Options{}},
		"no descriptor that differs":         {described(map[string][]float64{"a": {1}, "b": {1}}), Options{}},
		"which only unordered choices can h": {Space{Real("x", 0, 1).Described(nil)}, Options{}},
	} {
		if _, err := NewStudy(c.space, c.opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

// BenchmarkEarlierRows alternates a suggestion from 500 rows of a study's own with one from
// 500 earlier rows and 10 of its own, and reports the ratio of their least times. Both are fitted from nothing.
func BenchmarkEarlierRows(b *testing.B) {
	rows := observedStudy(510, Options{}).Trials()
	earlier := []Campaign{{"a", rows[:170]}, {"b", rows[170:340]}, {"c", rows[340:500]}}
	timed := func(opts Options, own []Trial) float64 {
		start, s := time.Now(), must(NewStudy(manyParams(6), opts))
		for _, t := range own {
			check(s.Tell(t.Point, t.Value))
		}
		must(s.Ask(ctx))
		return time.Since(start).Seconds()
	}
	alone, helped := math.Inf(1), math.Inf(1)
	for b.Loop() {
		alone = min(alone, timed(Options{Threads: 1}, rows[:500]))
		helped = min(helped, timed(Options{Threads: 1, Earlier: earlier}, rows[500:]))
	}
	b.ReportMetric(helped/alone, "earlier/own")
}
