package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

// The files are the library's small tables on which a careless model gives a confident wrong answer.
const fieldFiles = "../../testdata/field/"

// answerOf runs best on one of those files.
func answerOf(t *testing.T, line string) (answer []item, notes string) {
	t.Helper()
	o := succeed(t, words("best "+fieldFiles+line+" --format json")...)
	if strings.HasPrefix(o.stdout, "[") {
		return decode[[]item](t, o), o.stderr
	}
	return []item{decode[item](t, o)}, o.stderr
}

func TestTheOnlyGoodRowIsTheAnswerAndIsMeasuredAgain(t *testing.T) {
	for _, goal := range []string{"--maximize yield --constraint purity>=80", "--target purity=96", "--target neg=-96"} {
		line := "lone-feasible.csv --param x=0:1 --param y=0:1 " + goal
		answer, notes := answerOf(t, line)
		best := answer[0]
		if best.Params["x"] != 0.35 || best.Measured != 1 || !slices.Equal(best.Caveats, []string{"unconfirmed"}) {
			t.Errorf("%s: recommends %+v", goal, best)
		}
		wantText(t, notes, "is unconfirmed", "surprising value in row 8; suggest measures such a row again")
		next := succeed(t, words("suggest "+fieldFiles+line+" --format json")...)
		if it := decode[[]item](t, next)[0]; it.Reason != "confirming" || it.Params["y"] != 0.65 {
			t.Errorf("%s: suggests %+v", goal, it)
		}
		if strings.Contains(notes+next.stderr, "guess") {
			t.Errorf("%s: a measured row is called a guess:\n%s%s", goal, notes, next.stderr)
		}
		wantText(t, succeed(t, words("best "+fieldFiles+line)...).stdout, "measured once, unconfirmed")
	}
	const flags = "lone-feasible.csv --maximize yield --constraint purity>=80 --ignore neg --out -"
	page := succeed(t, words("report "+fieldFiles+flags)...).stdout
	wantText(t, page, "The recommendation is unconfirmed", "in row 8", "measured once")
	if strings.Contains(page, "About as good") {
		t.Error("one unconfirmed row is given a range that is as good")
	}
}

func TestFieldFilesGiveTheRightAnswer(t *testing.T) {
	near := func(it item, name string, want, within float64) bool {
		return math.Abs(it.Params.Float(name)-want) <= within
	}
	mean := func(it item, name string) float64 { return *it.Objectives[name].Mean }
	partial := func(it item) bool {
		x := it.Params.Float("x")
		return math.Abs(mean(it, "y1")+(x-0.8)*(x-0.8)) < 0.005 && math.Abs(mean(it, "y2")-(x-0.2)*(x-0.2)) < 0.005
	}
	for _, c := range []struct {
		line, note  string
		least, most int // points
		right       func(item) bool
	}{
		{"true-999.csv --maximize score --noise 0", "", 1, 1, func(it item) bool {
			return near(it, "x", 0.35, 0.02) && near(it, "y", 0.65, 0.02) && it.BestObserved.Value == 999
		}},
		{"near-zero.csv --minimize drag --minimize lift --param angle=0:1 --param gap=0:1", "", 8, 10, func(it item) bool {
			return near(it, "gap", 0.4, 0.05) && math.Abs(math.Hypot(mean(it, "drag"), mean(it, "lift"))-1) < 0.04
		}},
		{"zeros.csv --minimize cost --constraint defects<=0 --param dose=0:1 --param time=0:1", "", 1, 1, func(it item) bool {
			return near(it, "dose", 0.37, 0.025) && *it.Mean < 2.15
		}},
		{"doubtful-front.csv --minimize mass --minimize price --constraint margin>=0", "", 8, 10, func(it item) bool {
			x, y := it.Params.Float("x"), it.Params.Float("y")
			return 2*(math.Hypot(x, y)-1)+0.03*(1-math.Cos(14*math.Atan2(y, x))) >= 0 // the true margin
		}},
		{"decimal-slip.csv --maximize strength --minimize price --require resin+hardener+filler=100", "row 6 (0.859)", 2, 10,
			func(it item) bool { return mean(it, "price") > 4.8 }},
		{"aligned-objectives.csv --minimize ma --minimize mb --param a=1:2 --param b=1:2", "do not conflict", 1, 1,
			func(it item) bool { return near(it, "a", 2, 0.001) && slices.Contains(it.Caveats, "no-conflict") }},
		{"partial-objectives.csv --maximize y1 --minimize y2", "4 such rows", 8, 10, partial},
		{"partial-objectives.csv --minimize y2 --maximize y1", "4 such rows", 8, 10, partial},
		{"target-out-of-reach.csv --target pH=5", `"pH" = 5 is out of reach`, 1, 1,
			func(it item) bool { return slices.Contains(it.Caveats, "out-of-reach") }},
		{"fidelity-backwards.csv --maximize rate --fidelity timestep --cost seconds", "add --real-at-low", 1, 1,
			func(it item) bool { return slices.Contains(it.Caveats, "cheap-top") }},
		{"fidelity-backwards.csv --maximize rate --fidelity timestep --cost seconds --real-at-low", "", 1, 1,
			func(it item) bool { return near(it, "T", 336, 3) && it.Caveats == nil && it.BestObserved.Value == 9.91 }},
	} {
		answer, notes := answerOf(t, c.line)
		wantText(t, notes, c.note)
		if len(answer) < c.least || len(answer) > c.most {
			t.Errorf("%s: the answer has %d points", c.line, len(answer))
		}
		for _, it := range answer {
			if !c.right(it) {
				t.Errorf("%s: recommends %+v", c.line, it)
			}
		}
	}
	wantText(t, succeed(t, words("suggest --target pH=5 "+fieldFiles+"target-out-of-reach.csv")...).stderr, "out of reach")
	front := "doubtful-front.csv --minimize mass --minimize price --constraint margin>=0 --param x=0:1.1 --param y=0:1.1"
	wantText(t, succeed(t, words("best "+fieldFiles+front)...).stdout, "basis", "measured once")
}

// titration has a pH of 7 at x = 0.5, and a yield that rises with x.
func titration() string {
	file := "x,pH,yield,sd (n=3)\n"
	for x := 0.0; x < 1.01; x += 0.125 {
		file += fmt.Sprintf("%v,%v,%v,0.5\n", x, 5+4*x, 10*x)
	}
	return file
}

func TestATargetAmongSeveralObjectives(t *testing.T) {
	path := newFile(t, titration())
	for flags, span := range map[string][2]float64{
		"--target pH=7 --maximize yield":                  {0.5, 1},
		"--maximize yield --target pH=7 --threshold pH=6": {0.5, 0.75},
		"--target pH=7 --target yield=2":                  {0.2, 0.5},
	} {
		o := succeed(t, words("best --param x=0:1 --format json "+flags, path)...)
		var xs []float64
		for _, it := range decode[[]item](t, o) {
			xs = append(xs, it.Params.Float("x"))
		}
		if math.Abs(slices.Min(xs)-span[0]) > 0.04 || math.Abs(slices.Max(xs)-span[1]) > 0.04 || o.stderr != "" {
			t.Errorf("%s: the front is at %v, with the notes %q", flags, xs, o.stderr)
		}
	}
	page := succeed(t, words("report --param x=0:1 --maximize yield --target pH=7 --out -", path)...).stdout
	wantText(t, page, "<h1>Maximizing yield, bringing pH to 7</h1>", "nearer 7 is better")
}

func TestEachObjectiveHasItsOwnNoise(t *testing.T) {
	path := newFile(t, titration())
	for flags, noisy := range map[string][]string{
		"--noise|0.5":                 {"pH", "yield"},
		"--noise|yield=0.5|--noise|0": {"yield"},
		"--noise-column|pH=sd (n=3)":  {"pH"},
	} {
		args := words("best --param x=0:1 --minimize pH --maximize yield --format json", path)
		first := decode[[]item](t, succeed(t, append(args, strings.Split(flags, "|")...)...))[0]
		for name, estimate := range first.Objectives {
			if *estimate.SD > 0.1 != slices.Contains(noisy, name) {
				t.Errorf("%s: %s has an SD of %v", flags, name, *estimate.SD)
			}
		}
	}
	succeed(t, words("best --param x=0:1 --maximize yield --noise-column", "sd (n=3)", path)...)
}

func TestAPendingRowsConstraintInformsTheModel(t *testing.T) {
	const file = "x,y,c\n0,0,0\n0.1,1,0.1\n0.2,2,0.2\n0.3,3,0.3\n0.45,,0.45\n0.6,,9\n0.8,,9.2\n1,,9.4\n"
	flags := " --maximize y --constraint c<=5 --param x=0:1 --format json"
	best := decode[item](t, succeed(t, words("best"+flags, newFile(t, file))...))
	if x := best.Params.Float("x"); x < 0.3 || x > 0.56 || best.BestObserved.Value != 3 {
		t.Errorf("recommends %+v", best)
	}
	wantText(t, succeed(t, words("suggest"+flags, newFile(t, file))...).stderr, "4 pending experiments")
}

func TestALostRowIsNeverTheBest(t *testing.T) {
	path := newFile(t, strings.Replace(testenv.Read(t, "testdata/diverged.csv"), "1e12", "-9999", 1))
	best, notes := bestOf(t, path, "--minimize loss")
	wantText(t, notes, "row 12 (-9999); such a row counts as failed")
	page := succeed(t, words("report --minimize loss --out -", path)...).stdout
	if best.BestObserved.Value < 0 || strings.Contains(page, "observation is -9999") {
		t.Errorf("the best observation is %+v", best.BestObserved)
	}
}

func TestABestObservationThatBreaksARuleIsMarked(t *testing.T) {
	args := words("best --maximize y --require x<=0.3", newFile(t, hill))
	wantText(t, succeed(t, args...).stdout, "best observed (breaks a rule)")
	wantText(t, succeed(t, append(args, "--format", "json")...).stdout, `"breaks_rule": true`)
}

func TestGorgoniaIsADevice(t *testing.T) {
	path := newFile(t, hill)
	cpu, _ := bestOf(t, path, "--maximize y")
	if other, _ := bestOf(t, path, "--maximize y --device gorgonia"); math.Abs(*other.Mean-*cpu.Mean) > 1e-6 {
		t.Errorf("gorgonia predicts %v, and the CPU %v", *other.Mean, *cpu.Mean)
	}
}
