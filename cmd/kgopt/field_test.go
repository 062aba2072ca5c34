package main

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

// onFile runs a command, whose second word is a file in testdata, for JSON.
func onFile(t *testing.T, line string) outcome {
	t.Helper()
	args := words(line, "--format", "json")
	args[1] = filepath.Join("testdata", args[1])
	return succeed(t, args...)
}

func TestOtherPeoplesFilesGiveTheRightParameters(t *testing.T) {
	for line, c := range map[string]struct{ params, note string }{
		"whole-decades.csv --maximize accuracy":                 {"C", "C=1:10000:int:log"},
		"row-counter.csv --maximize yield":                      {"T", "counts the rows"},
		"optuna-export.csv --minimize value":                    {"params_x", "which rows failed"},
		"cv-results.csv --maximize mean_test_score":             {"param_C param_kernel", "scikit-learn"},
		"second-result.csv --maximize yield":                    {"loading temperature time turnover", "--ignore turnover"},
		"twin-columns.csv --maximize yield":                     {"T base base_name", `"base_name" follows from "base"`},
		"conditional.csv --minimize loss":                       {"layers units2", "--active 'units2 if layers>=2'"},
		"constraint-gap.csv --maximize y --constraint cost<=65": {"x", "row 4 has no value for cost<=65"},
		"pending-word.csv --maximize yield":                     {"T", "1 pending experiment"},
		"headerless.csv --maximize 2":                           {"1", "by position"},
	} {
		o := onFile(t, "suggest "+line+" --count 4")
		wantText(t, o.stderr, c.note)
		for _, it := range decode[[]item](t, o) {
			p := it.Params
			twinned := p["base"] == nil || (p["base"] == "KOAc") == (p["base_name"] == "potassium acetate")
			conditioned := p["layers"] == nil || (p["units2"] == nil) == (p.Int("layers") == 1)
			if strings.Join(slices.Sorted(maps.Keys(p)), " ") != c.params || !twinned || !conditioned {
				t.Errorf("%s suggests %v", line, p)
			}
		}
		succeed(t, words("report testdata/"+line+" --out -")...)
	}
}

func TestOtherPeoplesFilesGiveTheRightAnswer(t *testing.T) {
	for _, c := range []struct {
		line, name string
		low, high  float64
	}{
		{"whole-decades.csv --maximize accuracy", "C", 5, 60},
		{"constraint-gap.csv --maximize y --constraint cost<=65", "x", 0.58, 0.66},
		{"headerless.csv --maximize 2", "1", 100, 118},
	} {
		if x := decode[item](t, onFile(t, "best "+c.line)).Params.Float(c.name); !(c.low <= x && x <= c.high) {
			t.Errorf("%s recommends %v", c.line, x)
		}
	}
	wantText(t, try(t, "best", "testdata/headerless.csv", "--maximize", "20").stderr, "no header", "from 1 to 2")
	wantText(t, succeed(t, "best", newFile(t, "90,failed\n105,61\n120,55\n"), "--maximize", "2").stderr, "1=90:120")
	wantText(t, succeed(t, "best", newFile(t, "0,1,2\n5,7,1\n6,9,2\n"), "--maximize", "2").stderr, "--param 0=5:6:int --param 1=7:9:int")
}

func TestAppendingKeepsOtherPeoplesFilesReadable(t *testing.T) {
	for file, objective := range map[string]string{"twin-columns.csv": "yield", "headerless.csv": "2", "row-counter.csv": "yield", "optuna-export.csv": "value", "conditional.csv": "loss"} {
		before := testenv.Read(t, filepath.Join("testdata", file))
		path := newFile(t, before)
		first := succeed(t, "suggest", path, "--maximize", objective, "--count", "2", "--append")
		second := succeed(t, "suggest", path, "--maximize", objective)
		wantText(t, second.stderr, "2 pending experiments")
		if !strings.HasPrefix(testenv.Read(t, path), before) || strings.Fields(first.stdout)[1] != strings.Fields(second.stdout)[1] || strings.Contains(second.stderr, "left out") {
			t.Errorf("%s became:\n%s\n%s", file, testenv.Read(t, path), second.stderr)
		}
	}
}

func TestAFileCanBeItsOwnCandidates(t *testing.T) {
	path := newFile(t, "x,y\n0.1,1\n0.9,2\n0.25,TODO\n0.5,TODO\n0.75,TODO\n")
	o := succeed(t, "suggest", path, "--maximize", "y", "--candidates", path, "--format", "json")
	if x := decode[[]item](t, o)[0].Params.Float("x"); !slices.Contains([]float64{0.25, 0.5, 0.75}, x) || strings.Contains(o.stderr, "pending") {
		t.Errorf("it suggests %v, and says %s", x, o.stderr)
	}
}

func TestOnlyASecondResultIsWarnedOf(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for name, c := range map[string]struct {
		last   func(a, b, y float64) float64
		warned bool
	}{
		"a setting":       {func(_, _, _ float64) float64 { return 1 + rng.Float64() }, false},
		"the remainder":   {func(_, _, y float64) float64 { return 100 - y }, true},
		"a rate":          {func(a, _, y float64) float64 { return y / a }, true},
		"a rate per unit": {func(a, b, y float64) float64 { return y / a / b }, true},
	} {
		file := "a,b,T,last,y\n"
		for range 14 {
			a, b, y := 1+3*rng.Float64(), 1+3*rng.Float64(), 10+80*rng.Float64()
			file += fmt.Sprintf("%.2f,%.2f,%d,%.4g,%.3g\n", a, b, 10*rng.IntN(4), c.last(a, b, y), y)
		}
		if o := succeed(t, "suggest", newFile(t, file), "--maximize", "y"); strings.Contains(o.stderr, "--ignore last") != c.warned || !c.warned && strings.Contains(o.stderr, "--ignore") {
			t.Errorf("%s: %s", name, o.stderr)
		}
	}
}

func TestColumnsAfterTheObjectiveThatNeverRepeatAreWarnedOf(t *testing.T) {
	file := "a,b,y,size,batch\n"
	for i := range 16 {
		file += fmt.Sprintf("%d,%d,%d,%.3f,%d\n", i%4, i/4, i*i%7, 5+rand.New(rand.NewPCG(uint64(i), 1)).NormFloat64(), i%3)
	}
	wantText(t, succeed(t, "suggest", newFile(t, file), "--maximize", "y").stderr, "if so, add --ignore size\n")
}
