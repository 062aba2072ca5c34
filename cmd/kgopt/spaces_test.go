//go:build unix

package main

import (
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

// runAwk runs a study whose experiment is an awk program, given the parameters as variables.
func runAwk(t *testing.T, log string, flags []string, names, program string) outcome {
	t.Helper()
	args := append(words("run --format json --threads 1 --log", log), flags...)
	args = append(args, "--", "awk")
	for name := range strings.FieldsSeq(names) {
		args = append(args, "-v", name+"={"+name+"}")
	}
	return succeed(t, append(args, "BEGIN { "+program+" }")...)
}

func TestARunInASpaceOfStepsRulesAndConditions(t *testing.T) {
	log := filepath.Join(t.TempDir(), "log.csv")
	flags := words("--maximize y --param a=0:1:0.1 --param b=0:1:0.1 --param c=0:1 --param opt=adam,sgd --param m=1:1000:int:log "+
		"--param size=s,m,l --ordered size --param dose=8,1,2 --ordered dose", "--require", "A + b + c = 1", "--require", "a - b >= 0.1", "--active", "m if opt=sgd")
	const program = `if ((m == "") != (opt == "adam")) exit 1; print a * (1 - a) + c / 9 + (size == "l") + dose / 8 + (m == "" ? 0 : log(m))`
	runAwk(t, log, append(flags, "--budget", "10"), "a b c opt m size dose", program)
	best := decode[item](t, runAwk(t, log, append(flags, "--budget", "26", "--workers", "2"), "a b c opt m size dose", program))
	if p := best.Params; p["opt"] != "sgd" || p.Int("m") < 300 || math.Abs(p.Float("a")+p.Float("b")+p.Float("c")-1) > 1e-9 {
		t.Errorf("it recommends %v", p)
	}
	rows := strings.Split(strings.TrimSpace(testenv.Read(t, log)), "\n")[1:]
	clean := regexp.MustCompile(`^(1|0\.\d),(0|0\.\d),[\d.]+,(adam,|sgd,\d+),[sml],[128],[\d.]+,$`)
	if i := slices.IndexFunc(rows, func(row string) bool { return !clean.MatchString(row) }); i >= 0 || len(rows) != 26 {
		t.Fatalf("of %d rows, row %d is not clean:\n%s", len(rows), i, strings.Join(rows, "\n"))
	}
	wantText(t, succeed(t, "best", log, "--maximize", "y").stderr, "--active 'm if opt=sgd'", "--require 'a + b + c = 1'")
	wantText(t, succeed(t, append(words("suggest --count 8 --format json", log), append(flags, "--method", "random")...)...).stdout, `"m": null`)
	wantText(t, succeed(t, append(words("report --out -", log), flags...)...).stdout, "as little as the rules allow", "if opt=sgd", "in steps of 0.1")
}

func TestEachRelationOfACondition(t *testing.T) {
	for condition, want := range map[string]string{
		"k=s,l": "s l", "k != m": "s l", "k>=m": "m l", "k<l": "s m", "n>2": "3", "n<3": "1 2", "n<=1": "1", "n!=2": "1 3", "n==2": "2",
	} {
		flags := words("suggest none.csv --maximize y --param k=s,m,l --ordered k --param n=1:3:int --param x=5 --count 9 --noise 0 --format json", "--active", "x if "+condition)
		for _, it := range decode[[]item](t, succeed(t, flags...)) {
			parent := it.Params.Choice("k")
			if condition[0] == 'n' {
				parent = string(rune('0' + it.Params.Int("n")))
			}
			if (it.Params["x"] != nil) != strings.Contains(want, parent) {
				t.Errorf("x if %s: %v", condition, it.Params)
			}
		}
	}
}

func TestATargetIsHitAndPredictedAsTheOutcome(t *testing.T) {
	log := filepath.Join(t.TempDir(), "log.csv")
	best := decode[item](t, runAwk(t, log, words("--target pH=7 --param x=0:1 --budget 10"), "x", "print 2 + 10 * x * x"))
	if x := best.Params.Float("x"); math.Abs(x-math.Sqrt(0.5)) > 0.005 || math.Abs(*best.Mean-7) > 0.05 || math.Abs(best.BestObserved.Value-7) > 0.1 {
		t.Errorf("it recommends %v, predicting %v", x, *best.Mean)
	}
	wantText(t, succeed(t, "report", log, "--target", "pH=7", "--out", "-").stdout, "Bringing pH to 7")
}

func TestARunStopsAtItsTotalCostAndRecommendsTheTopFidelity(t *testing.T) {
	log := filepath.Join(t.TempDir(), "log.csv")
	flags := words("--minimize loss --param x=0:1 --param epochs=1:64:int:log --fidelity epochs --cost seconds")
	const program = `printf "{\"loss\": %g, \"seconds\": %g}", (x - 0.3)^2 + 1 / epochs, 2 + epochs`
	runAwk(t, log, append(flags, "--total-cost", "100"), "x epochs", program)
	o := runAwk(t, log, append(flags, "--total-cost", "300"), "x epochs", program)
	rows, spent, last := (&bench{T: t, log: log}).rows(), 0.0, 0.0
	for _, row := range rows {
		last = decode[float64](t, outcome{stdout: row[4]})
		spent += last
	}
	best := decode[item](t, o)
	if spent < 300 || spent-last >= 300 || len(rows) < 10 || best.Params.Int("epochs") != 64 || best.BestObserved.Params.Int("epochs") != 64 || math.Abs(best.Params.Float("x")-0.3) > 0.05 {
		t.Errorf("%d rows cost %v, and it recommends %v", len(rows), spent, best.Params)
	}
	wantText(t, succeed(t, append(words("report --out -", log), flags...)...).stdout, "below the top fidelity")
	bad := try(t, "best", newFile(t, "x,y,c\n0,1,2\n1,2,0\n"), "--maximize", "y", "--cost", "c")
	if wantText(t, bad.stderr, `row 3, column "c"`, "above zero"); bad.status != 1 {
		t.Errorf("status %d", bad.status)
	}
}

func TestSeveralObjectivesGiveAFront(t *testing.T) {
	log := filepath.Join(t.TempDir(), "log.csv")
	flags := words("--maximize gain --minimize loss --threshold loss=0.8 --constraint c>=0.1 --param x=0:1 --param z=0:1")
	const program = `printf "{\"gain\": %g, \"loss\": %g, \"c\": %g}", x * x, x + (z - 0.5)^2, x`
	front := decode[[]item](t, runAwk(t, log, append(flags, "--budget", "16", "--workers", "2"), "x z", program))
	for i, it := range front {
		x, gain := it.Params.Float("x"), *it.Objectives["gain"].Mean
		if x < 0.08 || x > 0.83 || math.Abs(it.Params.Float("z")-0.5) > 0.2 || math.Abs(gain-x*x) > 0.05 || it.Appraisal != nil || i > 0 && gain > *front[i-1].Objectives["gain"].Mean {
			t.Errorf("point %d is %v, with gain %v", i, it.Params, gain)
		}
	}
	if len(front) != 10 || !strings.HasPrefix(testenv.Read(t, log), "x,z,gain,kgopt_failure,loss,c\n") {
		t.Errorf("%d points, from:\n%s", len(front), testenv.Read(t, log))
	}
	wantText(t, succeed(t, append(words("best --front-size 3 --format csv", log), flags...)...).stdout, "x,z,gain_mean,gain_sd,loss_mean,loss_sd,feasibility\n")
	wantText(t, succeed(t, append(words("suggest", log), flags...)...).stdout, "predicted gain", "predicted loss")
	wantText(t, succeed(t, append(words("report --out -", log), flags...)...).stdout, "Maximizing gain, minimizing loss", "whisker", "in hypervolume")
	wantText(t, succeed(t, append(words("best --threshold gain=5", log), flags...)...).stderr, "no setting is predicted to pass")
	// Naming one objective twice still means one.
	wantText(t, succeed(t, "best", log, "--maximize", "gain", "--maximize", "gain", "--format", "json").stdout, "best_observed")
}
