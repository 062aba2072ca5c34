package experiment

import (
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/durable"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

// TestLogVersion1 holds the writer, the reader and the manual to one sample, which must never change.
func TestLogVersion1(t *testing.T) {
	sample := testenv.Read(t, "testdata/log-v1.csv")
	if manual := testenv.Read(t, "../../../../docs/log-format.md"); !strings.Contains(manual, "```csv\n"+sample+"```") {
		t.Error("docs/log-format.md does not show the sample")
	}
	r := Request{Path: filepath.Join(t.TempDir(), "log.csv"), Goal: Goal{Column: "loss", Minimize: true},
		Limits: []Limit{{Column: "seconds", Value: 60}}}
	for _, spec := range []string{"rate=1e-7:1:log", "layers=1:8:int", `solver=adam,"sgd, plain",-fast`} {
		p, err := ParseParam(spec)
		testenv.Must(t, err)
		r.Params = append(r.Params, p)
	}
	at := func(rate float64, layers int, solver string) kgopt.Point {
		return kgopt.Point{"rate": rate, "layers": layers, "solver": solver}
	}
	points := []kgopt.Point{
		at(0.03162277660168379, 2, "adam"), at(1e-4, 5, "sgd, plain"), at(1, 1, "-fast"), at(1e-7, 8, "adam"), at(0.004, 4, "-fast"), at(0.01, 3, "adam"),
	}
	results := []Result{
		{Values: []float64{0.4125, 31.5}}, {Values: []float64{0.9, 12}}, {Failure: `exit status 1: diverged, "nan" at step 7`},
		{Values: []float64{1.25, 75.25}}, {Values: []float64{0.25, 61}},
	}
	file, err := durable.Lock(r.Path)
	testenv.Must(t, err)
	defer file.Unlock()
	log, _, err := OpenLog(&Experiment{Request: r}, file, 1, t.Errorf)
	testenv.Must(t, err)
	for _, point := range points {
		testenv.Must(t, log.AddPending(point))
	}
	for _, i := range []int{3, 0, 4, 2, 1} {
		testenv.Must(t, log.Finish(points[i], results[i]))
	}
	testenv.Must(t, log.Close())
	if got := testenv.Read(t, r.Path); got != sample {
		t.Errorf("the writer gave\n%s", got)
	}

	e, err := Load(Request{Path: "testdata/log-v1.csv", Goal: Goal{Column: "loss", Minimize: true}, Limits: r.Limits})
	testenv.Must(t, err)
	var read []kgopt.Point
	for _, trial := range e.Trials {
		read = append(read, trial.Point)
	}
	best, _ := e.BestObserved()
	if !reflect.DeepEqual(append(read, e.Pending...), points) || !e.Trials[2].Failed() || best.Outcome.Value != 0.4125 {
		t.Errorf("the reader gave %+v and %v", e.Trials, e.Pending)
	}
}
