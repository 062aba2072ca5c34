package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

const onTheSquare = " --param a=0:1 --param b=0:1 --maximize y"

func (it item) holds(truth float64) bool { return *it.Low <= truth && truth <= *it.High }

func (it item) isNear(param string, want, within float64) bool {
	return math.Abs(it.Params.Float(param)-want) <= within
}

func TestOneBeliefAnswersUnderEachKindOfNoise(t *testing.T) {
	bowl := func(it item) float64 {
		return 10 - 8*math.Pow(it.Params.Float("a")-0.6, 2) - 6*math.Pow(it.Params.Float("b")-0.4, 2)
	}
	for _, c := range []struct {
		line, note string
		right      func(it item) bool
	}{
		{"rare-hits.csv --maximize crystals", "pass or fail", func(it item) bool {
			return it.isNear("pH", 6.5, 0.6) && it.isNear("salt", 1.4, 0.4) && it.holds(0.4) && it.Likelihoods["crystals"] == "binary"
		}},
		{"emulsion-stable.csv --maximize feel --constraint stable>=0.5", "pass or fail", func(it item) bool {
			return it.Params.Float("surf") > 1+0.12*it.Params.Float("oil")
		}},
		{"noisy-end.csv --maximize score", "", func(it item) bool { return it.isNear("gain", 0.25, 0.05) && it.holds(13) }},
		{"ccd-quadratic.csv --maximize yield", "", func(it item) bool {
			return it.isNear("temp", 64, 1) && it.isNear("minutes", 35.5, 1) && it.holds(80)
		}},
		{"narrow-peak.csv --maximize signal", "", func(it item) bool { return it.holds(42) && *it.SD < 3 }},
		{"negative-time.csv --minimize seconds", "cut off", func(it item) bool { return *it.Low > 0 && it.holds(21) }},
		{"ceiling.csv --maximize y", "cut off", func(it item) bool { return *it.Low > 99.9 && *it.High <= 100 && *it.SD < 0.05 }},
		{"block-is-setting.csv --maximize strength --block day", `each "day" has one value of "oven"`,
			func(it item) bool { // no day truly has a shift
				return math.Abs(it.Shifts["day"]["thu"]) < 2*it.ShiftSDs["day"]["thu"] && it.isNear("oven", 90, 10)
			}},
		{"one-setting-a-day.csv --block day" + onTheSquare, `one value of "a"`, func(it item) bool { return it.holds(bowl(it)) }},
		{"one-fidelity-a-day.csv --block day --param e=1:10:int --fidelity e" + onTheSquare, `one value of "e"`,
			func(it item) bool { return it.holds(bowl(it)) }},
		{"large-shift.csv --block day" + onTheSquare, " ± ", func(it item) bool {
			return math.Abs(it.Shifts["day"]["d3"]-it.Shifts["day"]["d0"]-30) < 0.5 && it.ShiftSDs["day"]["d3"] < 0.2
		}},
	} {
		answer, notes := answerOf(t, c.line)
		wantText(t, notes, c.note)
		if best := answer[0]; !c.right(best) {
			t.Errorf("%s: recommends %v, from %v to %v", c.line, best.Params, *best.Low, *best.High)
		}
	}
}

func TestABatchRepeatsOneSettingThatTheBlocksHide(t *testing.T) {
	path := newFile(t, testenv.Read(t, fieldFiles+"one-setting-a-day.csv"))
	suggest := func(path string) []item {
		return decode[[]item](t, succeed(t, words("suggest --format json --block day --same a --count 2"+onTheSquare, path)...))
	}
	batch, file := suggest(path), testenv.Read(t, path)
	a := batch[0].Params.Float("a")
	if !strings.Contains(file, fmt.Sprintf("\n%v,", a)) || batch[0].Reason != "confirming" || batch[1].Params.Float("a") != a {
		t.Fatalf("suggests %+v", batch)
	}
	file += fmt.Sprintf("%v,0.3,d6,9.5\n%v,0.7,d6,9.1\n", a, a)
	if next := suggest(newFile(t, file)); next[0].Params.Float("a") == a {
		t.Errorf("after one repeat it suggests %+v", next)
	}
}

// bowlRows returns random rows of a bowl whose least value is 1, as measure gives them.
func bowlRows(rng *rand.Rand, count int, measure func(a, truth float64) float64) string {
	file := "a,b,y\n"
	for range count {
		a, b := rng.Float64(), rng.Float64()
		file += fmt.Sprintf("%v,%v,%v\n", a, b, measure(a, 1+20*(math.Pow(a-0.6, 2)+math.Pow(b-0.4, 2))))
	}
	return file
}

const leastOnTheSquare = "--param a=0:1 --param b=0:1 --minimize y"

func TestReplicatesOfABadRowDoNotNarrowTheIntervalOfAGoodOne(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	measure := func(_, truth float64) float64 { return truth * (1 + 0.25*rng.NormFloat64()) }
	file := bowlRows(rng, 40, measure)
	before, _ := bestOf(t, newFile(t, file), leastOnTheSquare)
	for range 4 {
		file += fmt.Sprintf("0,1,%v\n", measure(0, 15.4))
	}
	after, _ := bestOf(t, newFile(t, file), leastOnTheSquare)
	if *after.SD < 0.7**before.SD {
		t.Errorf("the standard deviation falls from %v to %v", *before.SD, *after.SD)
	}
}

func TestDivergedRowsGiveOneAnswerInAnyUnit(t *testing.T) {
	answerIn := func(unit float64) item {
		rng := rand.New(rand.NewPCG(1, 2))
		best, _ := bestOf(t, newFile(t, bowlRows(rng, 25, func(a, truth float64) float64 {
			if a > 0.85 {
				return unit * 1e6 * truth
			}
			return unit * (truth + 0.3*rng.NormFloat64())
		})), leastOnTheSquare)
		return best
	}
	first := answerIn(1)
	for _, unit := range []float64{1e-3, 1e-7} {
		if other := answerIn(unit); !other.isNear("a", first.Params.Float("a"), 1e-4) || math.Abs(*other.Mean/unit-*first.Mean) > 1e-4 {
			t.Errorf("recommends %v, and in units of %v, %v", first.Params, unit, other.Params)
		}
	}
}

func TestAResultThatMustPassKeepsFartherFromTheEdge(t *testing.T) {
	const line = "passfail-limit.csv --maximize output --constraint stuck>="
	mostly, _ := answerOf(t, line+"0.5")
	always, _ := answerOf(t, line+"1")
	if always[0].Params.Float("speed") >= mostly[0].Params.Float("speed") || *always[0].Feasibility > 0.99 {
		t.Errorf("recommends %v, and where it must pass %v, with a chance of %v", mostly[0].Params, always[0].Params, *always[0].Feasibility)
	}
}

func TestALooserLimitIsNoLessLikelyToBeMet(t *testing.T) {
	ideas := newFile(t, "T,hours\n53,15\n")
	feasibility := func(limit string) float64 {
		line := "predict " + fieldFiles + "on-the-limit.csv --maximize yield --format json --constraint impurity<=" + limit
		return *decode[[]item](t, succeed(t, words(line, ideas)...))[0].Feasibility
	}
	if on, looser := feasibility("0.1"), feasibility("0.1001"); on > looser+0.01 || looser > on+0.1 {
		t.Errorf("the feasibility is %v on the limit, and %v just inside it", on, looser)
	}
}

func TestStoppingWaitsUntilTheSearchHasLooked(t *testing.T) {
	choices := "k0"
	for i := 1; i < 30; i++ {
		choices += fmt.Sprint(",k", i)
	}
	for line, stops := range map[string]bool{
		"stop-blind.csv --maximize signal --param tilt=0:1 --param shift=0:1 --worth 0.1":           false,
		"two-peaks.csv --worth 0.02 --earlier " + fieldFiles + "one-peak-earlier.csv" + onTheSquare: false,
		"two-settings-tried.csv --same a --worth 1" + onTheSquare:                                   false,
		"untried-choices.csv --worth 1 --param c=" + choices + onTheSquare:                          false,
		"ceiling.csv --maximize y --worth 0.05":                                                     true,
	} {
		if notes := succeed(t, words("suggest "+fieldFiles+line)...).stderr; strings.Contains(notes, "you could stop") != stops {
			t.Errorf("%s: %s", line, notes)
		}
	}
}

// Runs that go well are best at high x, where one in five breaks down.
func TestRareBadResultsCountOnlyIfTheyAreKept(t *testing.T) {
	rng, file := rand.New(rand.NewPCG(1, 2)), "x,loss\n"
	for i := range 200 {
		x := float64(i) / 199
		loss := 1 - 0.3*x + 0.05*rng.NormFloat64()
		if x > 0.5 && i%5 == 0 {
			loss += 4
		}
		file += fmt.Sprintf("%.3f,%.3f\n", x, loss)
	}
	path := newFile(t, file)
	usual, notes := bestOf(t, path, "--minimize loss")
	wantText(t, notes, `warning: 20 bad results in "loss"`, "--keep-outliers")
	kept, notes := bestOf(t, path, "--minimize loss --keep-outliers")
	if x := kept.Params.Float("x"); !usual.isNear("x", 1, 0.1) || x > 0.5 || !kept.holds(1-0.3*x) || strings.Contains(notes, "discounted") {
		t.Errorf("recommends %v, and with outliers kept %v: %s", usual.Params, kept.Params, notes)
	}
}
