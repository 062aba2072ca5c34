package experiment

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

// generated returns a table of rows that are drawn in turn.
func generated(seed uint64, header string, rows int, row func(i int, u func() float64) string) string {
	rng := rand.New(rand.NewPCG(seed, 1))
	lines := []string{header}
	for i := range rows {
		lines = append(lines, row(i, rng.Float64))
	}
	return strings.Join(lines, "\n") + "\n"
}

// inferred loads a file with the objective y, and returns the names of its parameters and its notes.
func inferred(t *testing.T, file string, r Request) (params, notes string, err error) {
	t.Helper()
	r.Path, r.Goal.Column = t.TempDir()+"/f.csv", "y"
	testenv.Must(t, os.WriteFile(r.Path, []byte(file), 0o600))
	e, err := Load(r)
	return strings.Join(Names(e.Params), " "), strings.Join(e.Notes, "\n"), err
}

const (
	mlflow     = "Start Time,Duration,Run ID,Name,Source Type,Source Name,User,Status,"
	mlflowCell = "2025-03-01 10:00:00,36.8s,9f%d,calm-owl,LOCAL,train.py,kim,FINISHED,"
)

func TestExportsWithoutPrefixes(t *testing.T) {
	runs := func(header string, cells func(i int, u func() float64) string) string {
		return generated(1, mlflow+header, 12, func(i int, u func() float64) string {
			return fmt.Sprintf(mlflowCell, i) + cells(i, u)
		})
	}
	tagged := runs("lr,opt,y,loss,team", func(i int, u func() float64) string {
		return fmt.Sprint(u(), ",", []string{"sgd", "adam"}[i%2], ",'", -u(), ",", u(), ",red")
	})
	unclear := runs("batch_size,lr,recall,y", func(i int, u func() float64) string {
		return fmt.Sprint(16<<(i%3), ",", u(), ",", u(), ",", u())
	})
	xopt := func(header, more string) string {
		header = "," + header + ",xopt_runtime,xopt_error,xopt_error_str"
		return generated(1, header, 8, func(i int, u func() float64) string {
			return fmt.Sprint(i, ",", u(), ",", u(), ",", u(), ",", u(), ",", u(), ",False,")
		}) + more
	}
	for name, c := range map[string]struct {
		file, ignore, params, asks string
	}{
		"MLflow, with a tag": {file: tagged, params: "lr opt"},
		"MLflow, unclear":    {file: unclear, asks: `"lr", "recall" could be results`},
		"MLflow, answered":   {file: unclear, ignore: "recall", params: "batch_size lr"},
		"MLflow, a failure":  {file: unclear + ",,1,,,,,FAILED,16,0.5,,\n", params: "batch_size lr"},
		"MLflow, half done":  {file: unclear + ",,1,,,,,RUNNING,16,0.5,0.3,0.2\n", asks: `"recall" could be results`},
		"Xopt":               {file: xopt("x1,x2,y,c", ""), params: "x1 x2"},
		"Xopt, unclear":      {file: xopt("quad,phase,size,y", ""), asks: "--param phase="},
		"Xopt, a failure":    {file: xopt("quad,phase,size,y", "8,0.5,0.5,,,0.1,True,oops\n"), params: "quad phase"},
		"Xopt, by name": {params: "x z",
			file: "c,x,xopt_error,xopt_runtime,y,z\n1,0.5,False,1,2,4\n3,0.7,False,2,1,5\n,0.1,True,1,,7\n"},
		"Ax, edited by hand": {params: "a k", file: "Trial index,Arm name,Trial status,y,m,a,k,Remarks\n" +
			",,,%,%,mm,,\n0,0_0,COMPLETED,1,4,0.5,p,fine\n1,1_0,COMPLETED,2,5,0.7,q,\n2,2_0,FAILED,,,0.9,q,spilt\n"},
		"Ax, unclear": {asks: `"a" could be results`,
			file: "trial_index,arm_name,trial_status,y,a,b\n0,0_0,COMPLETED,1,0.5,3\n1,1_0,COMPLETED,2,0.7,4\n"},
	} {
		params, _, err := inferred(t, c.file, Request{Ignore: strings.Fields(c.ignore)})
		asked := errors.As(err, &Misuse{}) && strings.Contains(err.Error(), c.asks)
		if params != c.params || asked != (c.asks != "") || !asked && err != nil {
			t.Errorf("%s: got %q, %v", name, params, err)
		}
	}
}

func TestExportsSayHowRowsEnded(t *testing.T) {
	for file, want := range map[string]string{
		"x,y,xopt_runtime,xopt_error\n0.5,1,3,False\n2,,4,True\n":     "[x=0.5:2] [1 NaN] 0 0",
		mlflow + "x,y\n,,1,,,,,FINISHED,0.5,1\n,,2,,,,,RUNNING,2,7\n": "[x=0.5:2] [1] 1 0",
	} {
		e, err := load(t, file, "")
		testenv.Must(t, err)
		if summary(e) != want {
			t.Errorf("%q: got %s", file, summary(e))
		}
	}
}

func TestWhatAnObjectiveIsMadeOf(t *testing.T) {
	design := func(i int) string { return fmt.Sprint(20*(i%4), ",", 5*(i%3), ",") }
	for name, c := range map[string]struct {
		header, params, advice string
		row                    func(i int, u func() float64) string
	}{
		"a product": {"T,t,conv,sel,y", "T t", "--ignore conv --ignore sel", func(i int, u func() float64) string {
			conv, sel := 40+60*u(), 50+50*u()
			return design(i) + fmt.Sprintf("%.1f,%.1f,%.1f", conv, sel, conv*sel/100)
		}},
		"a difference": {"T,t,y,in,out", "T t", "--ignore in --ignore out", func(i int, u func() float64) string {
			in, out := 90*u(), 60*u()
			return design(i) + fmt.Sprintf("%.1f,%.1f,%.1f", in-out, in, out)
		}},
		"free settings": {"T,a,b,c,d,y", "T", "--ignore a --ignore b --ignore c --ignore d",
			func(_ int, u func() float64) string {
				a, b, c, d := 1+u(), 1+u(), 1+u(), 1+u()
				return fmt.Sprintf("%.3f,%.3f,%.3f,%.3f,%.3f,%.3f", u(), a, b, c, d, a*a*b*c/d)
			}},
		"replicates": {"T,r1,r2,r3,y,sd", "T", "--ignore r1 --ignore r2 --ignore r3 --ignore sd",
			func(_ int, u func() float64) string {
				x := u()
				a, b, c := 50*x+9*u(), 50*x+9*u(), 50*x+9*u()
				y := (a + b + c) / 3
				sd := math.Sqrt((a*a + b*b + c*c - 3*y*y) / 2)
				return fmt.Sprintf("%.3f,%.1f,%.1f,%.1f,%.2f,%.2f", x, a, b, c, y, sd)
			}},
		"replicates with gaps": {"T,t,r1,r2,r3,y", "T t", "--ignore r3", func(i int, u func() float64) string {
			a, b, c := float64(3*i)+u(), float64(3*i)+u(), float64(3*i)+u()
			if i%5 == 0 {
				return design(i) + fmt.Sprintf("%.2f,%.2f,,%.2f", a, b, (a+b)/2)
			}
			return design(i) + fmt.Sprintf("%.2f,%.2f,%.2f,%.2f", a, b, c, (a+b+c)/3)
		}},
		"linear in one setting": {"T,t,x,y", "T t x", "", func(i int, u func() float64) string {
			x := 10 * u()
			return design(i) + fmt.Sprintf("%.2f,%.2f", x, 20+5*x+u())
		}},
		"linear in two": {"T,t,x,z,y", "T t x z", "", func(i int, u func() float64) string {
			x, z := 10*u(), 10*u()
			return design(i) + fmt.Sprintf("%.2f,%.2f,%.2f", x, z, 5*x+2*z+u())
		}},
		"nearly the setting": {"T,x,z,y", "T x z", "", func(_ int, u func() float64) string {
			x := 100 * u()
			return fmt.Sprintf("%.2f,%.2f,%.2f,%.2f", u(), x, u(), x+u())
		}},
	} {
		for seed := range uint64(20) {
			params, notes, err := inferred(t, generated(seed, c.header, 16, c.row), Request{})
			testenv.Must(t, err)
			advised := strings.Contains(notes, "--ignore")
			if params != c.params || !strings.Contains(notes, c.advice) || advised != (c.advice != "") {
				t.Errorf("%s, seed %d: got %s; notes:\n%s", name, seed, params, notes)
				break
			}
		}
	}
}

func TestAPriceMayBeComputedFromSettings(t *testing.T) {
	file := generated(1, "T,dose,hours,y,conv", 16, func(i int, u func() float64) string {
		dose, hours := 1+u(), 1+u()
		return fmt.Sprintf("%d,%.3f,%.3f,%.3f,%.1f", 20*(i%3), dose, hours, dose*hours, 100*u())
	})
	for _, r := range []Request{{Others: []Goal{{Column: "conv"}}}, {Limits: []Limit{{Column: "conv"}}}} {
		params, notes, err := inferred(t, file, r)
		if err != nil || params != "T dose hours" || strings.Contains(notes, "--ignore") {
			t.Errorf("got %s, %v; notes:\n%s", params, err, notes)
		}
	}
}

func TestARoundsNumberIsALabel(t *testing.T) {
	for column, isLabel := range map[string]bool{
		"Round 1 1 2 2 3 3":     true,
		"iteration 2 0 1 0 2 1": true,
		"batch 0 0 0 1 1 2":     true,
		"batch_id 7 9 9 7 4 4":  true,
		"batch 8 8 16 16 32 32": false,
		"layers 1 1 2 2 3 3":    false,
		"cycles 1 1 2 2 3 3":    false,
	} {
		cells := strings.Fields(column)
		file := generated(1, cells[0]+",x,y", 6, func(i int, u func() float64) string {
			return fmt.Sprint(cells[i+1], ",", u(), ",", u())
		})
		if params, _, err := inferred(t, file, Request{}); err != nil || (params == "x") != isLabel {
			t.Errorf("%s: got %s, %v", column, params, err)
		}
	}
}
