package main

import (
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

func TestResultsAreToldFromSettings(t *testing.T) {
	for line, c := range map[string]struct{ params, note string }{
		"results-before-objective.csv --maximize PCE":               {"Speed Temp", `made of "Jsc", "Voc", "FF"`},
		"false-result-warning.csv --minimize spend --maximize conv": {"T catalyst", "assuming"},
		"ax-summarize.csv --maximize output":                        {"hours solvent temp", `parameters: "impurity"`},
		"mixture-200uL.csv --maximize signal":                       {"buffer enzyme substrate", "substrate = 200'"},
	} {
		o := onFile(t, "suggest "+line+" --method random")
		wantText(t, o.stderr, c.note)
		params := strings.Join(slices.Sorted(maps.Keys(decode[[]item](t, o)[0].Params)), " ")
		if params != c.params || strings.Contains(o.stderr, "--ignore catalyst") {
			t.Errorf("%s has the parameters %s, and says %s", line, params, o.stderr)
		}
	}
	best := decode[item](t, onFile(t, "best ax-summarize.csv --maximize output")).Params
	if math.Abs(best.Float("temp")-80) > 10 || math.Abs(best.Float("hours")-7) > 1 || best["solvent"] != "ethanol" {
		t.Errorf("it recommends %v", best)
	}
}

func TestDescriptorsOfAPoolAreNoDimensions(t *testing.T) {
	o := onFile(t, "suggest pool-descriptors.csv --maximize y --candidates testdata/pool-descriptors.csv")
	it := decode[[]item](t, o)[0]
	row := it.Params.Choice("ligand")
	for _, name := range strings.Fields("T conc d0 d1 d2 d3 d4 d5 d6 d7 d8 d9 d10 d11") {
		row += fmt.Sprint(",", it.Params[name])
	}
	wantText(t, testenv.Read(t, "testdata/pool-descriptors.csv"), row+",PENDING")
	if it.Reason != "improving" || it.Params.Int("T") != 80 {
		t.Errorf("it suggests %v, as %s", it.Params, it.Reason)
	}
}

func TestAppendNamesTheColumnsThatItLeavesEmpty(t *testing.T) {
	path := newFile(t, testenv.Read(t, filepath.Join("testdata", "round-two.csv")))
	flags := "--maximize strength --minimize price --param resin=20:60 --param hardener=10:35 --param filler=5:70"
	o := succeed(t, words("suggest --append --method random "+flags, path)...)
	wantText(t, o.stderr, `new rows leave "cure_C" empty`, "--require 'resin + hardener + filler = 100'")
}

func TestEveryMeasuredObjectiveIsUsed(t *testing.T) {
	for _, flags := range []string{"--maximize y1 --minimize y2", "--minimize y2 --maximize y1"} {
		o := onFile(t, "best partial-objectives.csv "+flags)
		wantText(t, o.stderr, "row 2 has no value for y2; 4 such rows will inform the other columns alone")
		for _, it := range decode[[]item](t, o) {
			x := it.Params.Float("x")
			y1, y2 := *it.Objectives["y1"].Mean, *it.Objectives["y2"].Mean
			if math.Abs(y1+(x-0.8)*(x-0.8)) > 0.01 || math.Abs(y2-(x-0.2)*(x-0.2)) > 0.01 {
				t.Errorf("%s: at %v it predicts %v and %v", flags, x, y1, y2)
			}
		}
		page := succeed(t, words("report testdata/partial-objectives.csv --out - "+flags)...).stdout
		if strings.Contains(page, "NaN") || strings.Count(page, "row 2: ") != 1 {
			t.Errorf("%s: the report shows a value that was not measured", flags)
		}
	}
	args := words("--maximize b --maximize a --format json", newFile(t, "x,a,b\n0,1,\n1,2,\n"))
	wantText(t, try(t, append([]string{"best"}, args...)...).stderr, `no result for "b" yet`)
	o := succeed(t, append([]string{"suggest"}, args...)...)
	if predicted := decode[[]item](t, o)[0].Objectives; predicted["b"].Mean != nil || predicted["a"].Mean == nil {
		t.Errorf("with no value of b, it suggests %s", o.stdout)
	}
}
