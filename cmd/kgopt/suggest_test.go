package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

func TestSuggestIsTheLibrarysAnswer(t *testing.T) {
	study, err := kgopt.NewStudy(kgopt.Space{kgopt.Real("x", 0.1, 0.8)}, kgopt.Options{Seed: 7, Minimize: true, Noise: kgopt.KnownNoise(0.1)})
	testenv.Must(t, err)
	defer study.Close()
	file := "note,X,y\n"
	for _, row := range [][2]float64{{0, 3}, {0.3, 1}, {0.45, math.NaN()}, {0.6, 2}, {0.7, 2.2}, {1, 5}} {
		testenv.Must(t, study.Tell(kgopt.Point{"x": row[0]}, row[1]))
		file += fmt.Sprintf("text,%v,%v\n", row[0], row[1])
	}
	testenv.Must(t, study.AddPending(kgopt.Point{"x": 0.25}))
	want, err := study.Ask(t.Context())
	testenv.Must(t, err)
	rounded, err := study.Predict(t.Context(), kgopt.Point{"x": math.Round(100*want.Point.Float("x")) / 100})
	testenv.Must(t, err)
	want.Prediction = rounded[0]

	got := decode[[]item](t, succeed(t, words("suggest --minimize y --param x=0.1:0.8 --seed 7 --noise 0.1 --format json", newFile(t, file+",0.25,\n"))...))
	if len(got) != 1 || got[0].Params["x"] != want.Point["x"] || *got[0].Mean != want.Mean || *got[0].SD != want.SD {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestBestInTheUsersUnitsAndSign(t *testing.T) {
	valley := strings.ReplaceAll(strings.ReplaceAll(hill, ",", ",-"), "-y", "y")
	for flag, c := range map[string]struct {
		file string
		sign float64
	}{"--maximize": {hill, 1}, "--minimize": {valley, -1}} {
		o := succeed(t, "best", newFile(t, c.file), flag, "y", "--format", "json")
		best := decode[item](t, o)
		if math.Abs(best.Params.Float("x")-0.6) > 0.05 || math.Abs(*best.Mean-10*c.sign) > 0.2 || best.BestObserved.Value != 9.9*c.sign {
			t.Errorf("%s: %s", flag, o.stdout)
		}
		wantText(t, o.stderr, "assuming --param x=0:1")
	}
}

func TestMissingFileStartsAStudy(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new.csv")
	args := []string{"suggest", path, "--maximize", "yield [%]", "--param", "T (K)=300:400:int", "--param", "@c=1e-3:1:log", "--count", "2", "--format", "json"}
	succeed(t, args...)
	if _, err := os.Stat(path); err == nil {
		t.Fatal("suggest made a file without --append")
	}
	want := "T (K),'@c,yield [%]\n"
	seen := map[any]bool{}
	for range 2 {
		for _, it := range decode[[]item](t, succeed(t, append(args, "--append")...)) {
			if it.Mean != nil || it.Reason != "filling" || seen[it.Params["@c"]] {
				t.Errorf("got %+v", it)
			}
			seen[it.Params["@c"]] = true
			want += fmt.Sprintf("%v,%v,\n", it.Params["T (K)"], it.Params["@c"])
		}
	}
	if got := testenv.Read(t, path); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAppendInTheFilesDialect(t *testing.T) {
	before := "Versuch \xdc\r\n" + strings.NewReplacer(",", ";", ".", ",", "\n", "\r\n").Replace(hill)
	path := newFile(t, before)
	want := succeed(t, words("suggest --maximize y --format json", newFile(t, hill))...)
	if got := succeed(t, words("suggest --maximize Y --format json --append", path)...); got.stdout != want.stdout {
		t.Errorf("got %s, want %s", got.stdout, want.stdout)
	}
	row := strings.Replace(fmt.Sprint(decode[[]item](t, want)[0].Params["x"], ";\r\n"), ".", ",", 1)
	if got := testenv.Read(t, path); got != before+row {
		t.Errorf("got %q, want %q added", got, row)
	}
}

func TestCandidates(t *testing.T) {
	pool := newFile(t, "name;X\nfirst;0,55\nsecond;0,65\nagain;0,65\nfar;7\n")
	o := succeed(t, words("suggest --maximize y --param x=0:1 --count 3 --noise 0 --format csv --candidates", pool, newFile(t, hill))...)
	if wantText(t, o.stdout, "x,mean,sd\n", "\n0.55,", "\n0.65,"); strings.Count(o.stdout, "\n") != 3 {
		t.Errorf("got %s", o.stdout)
	}
	wantText(t, o.stderr, "1 row outside the bounds", "only 2 of the 3")
}

func TestConstraints(t *testing.T) {
	file := "x,y,cost\n"
	for x := 0.0; x < 1.01; x += 0.125 {
		file += fmt.Sprintf("%v,%v,%v\n", x, x, 10*x)
	}
	path := newFile(t, file)
	best := decode[item](t, succeed(t, words("best --maximize y --constraint cost<=4 --constraint cost>=1 --format json", path)...))
	if x := best.Params.Float("x"); x < 0.3 || x > 0.41 || *best.Feasibility < 0.5 || best.BestObserved.Value != 0.375 || len(best.Params) != 1 {
		t.Errorf("got %+v", best)
	}
	o := succeed(t, words("suggest --maximize y --constraint cost<=-50", path)...)
	wantText(t, o.stderr, "no experiment has met the constraints")
	wantText(t, o.stdout, "<1%", "seeking-feasibility")
}

func TestTextStaysTextInTheOutput(t *testing.T) {
	args := []string{"suggest", newFile(t, ""), "--maximize", "y", "--param", "mean=@a\x1b[2J"}
	if got := succeed(t, append(args, "--format", "csv")...).stdout; got != "mean,kgopt_mean,sd\n'@a\x1b[2J,,\n" {
		t.Errorf("got %q", got)
	}
	wantText(t, succeed(t, args...).stdout, `@a\x1b[2J`)
}

func TestExample(t *testing.T) {
	o := succeed(t, words("suggest ../../examples/coffee.csv --maximize taste")...)
	wantText(t, o.stdout, "predicted taste", "improving")
	wantText(t, o.stderr, "grind=400:1000:int", "roast=dark,light,medium")
}
