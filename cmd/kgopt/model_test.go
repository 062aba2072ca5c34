package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

// The library's real_data_test.go has more inputs of each of these kinds.

func bestOf(t *testing.T, path, flags string) (item, string) {
	t.Helper()
	o := succeed(t, words("best --format json "+flags, path)...)
	return decode[item](t, o), o.stderr
}

func TestADivergedRowIsNamedAndDoesNotMislead(t *testing.T) {
	for _, last := range []string{"1e12", "5", "-9999"} {
		path := newFile(t, strings.Replace(testenv.Read(t, "testdata/diverged.csv"), "1e12", last, 1))
		best, notes := bestOf(t, path, "--minimize loss")
		if math.Abs(best.Params.Float("x")-0.3) > 0.02 || math.Abs(*best.Mean-0.1) > 0.005 ||
			*best.Low > 0.1 || *best.High < 0.1 ||
			best.BestObserved.Discounted || best.BestObserved.Value != 0.1 {
			t.Errorf("%s: recommends %v, with a loss of %v, from %v to %v", last, best.Params, *best.Mean, *best.Low, *best.High)
		}
		const named = "is far off, and discounted, in row 12 ("
		wantText(t, notes, named)
		wantText(t, succeed(t, words("suggest --minimize loss", path)...).stderr, named)
		wantText(t, succeed(t, words("report --minimize loss --out -", path)...).stdout, named, `class="discounted"`, "of 10</strong>")
		if plain, notes := bestOf(t, path, "--minimize loss --plain"); strings.Contains(notes, named) || last != "5" && math.Abs(*plain.Mean) < 1 {
			t.Errorf("%s: --plain predicts %v, and says %s", last, *plain.Mean, notes)
		}
	}
}

func TestAFarOffConstraintIsNamed(t *testing.T) {
	path := newFile(t, "x,y,cost\n0,0,0\n0.1,1,10\n0.2,2,1e9\n0.3,3,30\n0.4,4,40\n0.5,5,50\n0.6,6,60\n0.7,7,70\n0.8,8,80\n")
	best, notes := bestOf(t, path, "--maximize y --constraint cost<=65 --constraint cost<=90")
	if x := best.Params.Float("x"); x < 0.59 || x > 0.651 || strings.Count(notes, `"cost" is far off, and discounted, in row 4 (`) != 1 {
		t.Errorf("recommends %v, and says %s", x, notes)
	}
}

func TestValuesOverManyDecades(t *testing.T) {
	best, _ := bestOf(t, "testdata/many-decades.csv", "--minimize y")
	a, b := best.Params.Float("a"), best.Params.Float("b")
	goldsteinPrice := (1 + math.Pow(a+b+1, 2)*(19-14*a+3*a*a-14*b+6*a*b+3*b*b)) * (30 + math.Pow(2*a-3*b, 2)*(18-32*a+12*a*a+48*b-36*a*b+27*b*b))
	// The mean counts the long tail that the interval shows, so it lies far above the median.
	if goldsteinPrice > 30 || *best.Low < 0 || *best.Low > goldsteinPrice || *best.High < goldsteinPrice || *best.Mean > *best.High/4 || *best.High > 1000 {
		t.Errorf("predicts %v, from %v to %v, where the truth is %v", *best.Mean, *best.Low, *best.High, goldsteinPrice)
	}
	page := succeed(t, words("report testdata/many-decades.csv --minimize y --out -")...).stdout
	wantText(t, page, "logarithmic above", ">100</text>", ">10000</text>")
}

func TestNarrowingTheBoundsForgetsNothing(t *testing.T) {
	best, _ := bestOf(t, "testdata/narrowed.csv", "--maximize y --param x=44:46")
	if math.Abs(best.Params.Float("x")-45) > 0.2 || math.Abs(*best.Mean-100) > 0.5 || !best.BestObserved.OutsideBounds {
		t.Errorf("recommends %v, with %v, beside %+v", best.Params, *best.Mean, best.BestObserved)
	}
	wantText(t, succeed(t, words("best testdata/narrowed.csv --maximize y --param x=44:46")...).stdout, "best observed (outside the bounds)", "95% interval")
	for _, humidity := range []string{"70", "69.8:70.2", "69.999:70.001"} {
		if best, _ := bestOf(t, "testdata/narrowed-context.csv", "--maximize y --param T=100:200 --param hum="+humidity); math.Abs(best.Params.Float("T")-168) > 3 {
			t.Errorf("hum=%s: recommends %v", humidity, best.Params)
		}
	}
}

func TestAModelNoBetterThanTheAverageGetsAWarning(t *testing.T) {
	rng, noise := rand.New(rand.NewPCG(1, 1)), "x,y\n"
	for range 30 {
		noise += fmt.Sprintf("%v,%v\n", rng.Float64(), rng.NormFloat64())
	}
	for content, want := range map[string]bool{noise: true, hill: false} {
		for _, command := range []string{"best", "suggest"} {
			if notes := succeed(t, command, newFile(t, content), "--maximize", "y").stderr; strings.Contains(notes, "no better than the average") != want {
				t.Errorf("%s says %q of\n%s", command, notes, content)
			}
		}
	}
}

func TestASuggestionMayConfirmAndTheReportStillHasAGain(t *testing.T) {
	if reason := decode[[]item](t, succeed(t, words("suggest --maximize y --format json", newFile(t, hill))...))[0].Reason; reason != "confirming" {
		t.Errorf("the reason is %q", reason)
	}
	wantText(t, succeed(t, words("report --maximize y --out -", newFile(t, hill))...).stdout, "Expected gain")
}
