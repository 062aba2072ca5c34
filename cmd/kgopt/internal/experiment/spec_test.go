package experiment

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/kgopt/kgopt"
)

func TestParseParam(t *testing.T) {
	choices := func(c ...string) Param { return Param{Name: "k", Kind: Categorical, Choices: c} }
	for spec, want := range map[string]Param{
		" T (K) = -1 : 2e3": {Name: "T (K)", Lower: -1, Upper: 2000},
		"a=b=1:2:log":       {Name: "a=b", Kind: LogReal, Lower: 1, Upper: 2},
		"n=1:5:int":         {Name: "n", Kind: Integer, Lower: 1, Upper: 5},
		"n=1:500:int:log":   {Name: "n", Kind: LogInteger, Lower: 1, Upper: 500},
		"T=90:150:15":       {Name: "T", Kind: Stepped, Lower: 90, Upper: 150, Step: 15},
		"c=5":               {Name: "c", Lower: 5, Upper: 5},
		"k=a, b c":          choices("a", "b c"),
		`k="a,b",=c`:        choices("a,b", "=c"),
		"k=1:1,1:2":         choices("1:1", "1:2"),
		"k=1,2,4":           choices("1", "2", "4"),
	} {
		if got, err := ParseParam(spec); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", spec, got, err)
		}
	}
	for spec, want := range map[string]string{
		"x": "name=LO:HI", "=1:2": "name=LO:HI", "x=0:inf": "finite", "x=0:1:log": "above zero", "x=0:1.5:int": "whole",
		"x=0:1:lin": "lin", "x=0:1:0": "above zero", "x=0:0.1:1": "LO:HI:STEP", "x=0:9:int:log": "above zero", "x=0-1": "LO:HI", "x=0,5:2,5": "decimal points", "x=a,,b": "empty", "x=a,a": "twice",
	} {
		if _, err := ParseParam(spec); !errors.As(err, new(Misuse)) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", spec, err, want)
		}
	}
}

// FuzzSpecs checks that what is accepted can be printed and given again.
func FuzzSpecs(f *testing.F) {
	for _, seed := range []string{"x=0:1:int", `k="a:b",c`, "a<b >= -1e3", "a=b=1:2", "x=0:1:0.1", "n=1:9:log:int", `m if opt=a,"b,c"`, "u if n >= 2"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, spec string) {
		if p, err := ParseParam(spec); err == nil {
			if again, err := ParseParam(p.String()); err != nil || !reflect.DeepEqual(again, p) {
				t.Errorf("%q gave %#v, then %#v, %v", spec, p, again, err)
			}
		}
		if c, err := ParseConditions(spec); err == nil && !compound.MatchString(spec) {
			if again, err := ParseConditions(c[0].String()); err != nil || !reflect.DeepEqual(again, c) {
				t.Errorf("%q gave %#v, then %#v, %v", spec, c, again, err)
			}
		}
		if column, value, err := ParseAssignment("--target", spec); err == nil && (column == "" || value-value != 0) {
			t.Errorf("%q gave %q and %v", spec, column, value)
		}
		if limit, err := ParseLimit(spec); err == nil {
			if again, err := ParseLimit(limit.String()); err != nil || again != limit {
				t.Errorf("%q gave %#v, then %#v, %v", spec, limit, again, err)
			}
		}
	})
}

func TestNumbersForPeople(t *testing.T) {
	short := func(lower, upper, x float64) string {
		return Param{Name: "x", Lower: lower, Upper: upper}.Short(kgopt.Point{"x": x})
	}
	estimate := func(mean, sd float64) string { m, s := Estimate(mean, sd); return m + " " + s }
	got := []string{
		short(0, 1, 1.0/3), short(1e6, 1e6+1, 1e6+1.0/3), short(0, 2.0/3, 2.0/3),
		estimate(8.1234, 0.256), estimate(123456, 7890), estimate(-0.0012, 3), estimate(-2, 0), Percent(0.996),
	}
	want := []string{"0.33333", "1000000.3333", "0.6666666666666666", "8.12 0.26", "123500 7900", "0.0 3.0", "-2 0", ">99%"}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
