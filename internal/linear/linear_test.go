package linear

import (
	"fmt"
	"strings"
	"testing"
)

var sound = map[string]string{
	"a + b + c = 100":             "[{[a b c] [1 1 1] 100 100}]",
	"a - 2*b >= 0":                "[{[a b] [1 -2] 0 +Inf}]",
	"-a/4+1e-1≤b*3-2":             "[{[a b] [-0.25 -3] -Inf -2.1}]",
	`"flow rate" + 'x-y' == 2b+a`: "[{[flow rate x-y 2b a] [1 1 -1 -1] 0 0}]",
	"1 <= a + a <= 温度":            "[{[a] [-2] -Inf -1} {[a 温度] [2 -1] -Inf 0}]",
}

func TestParse(t *testing.T) {
	for text, want := range sound {
		if rules, err := Parse(text); err != nil || fmt.Sprint(rules) != want {
			t.Errorf("%s gives %v, %v", text, rules, err)
		}
	}
	for text, want := range map[string]string{
		"": "ends where", "a + b": "needs =", "a < b": "write <=", "a*b = 1": "not linear in b", "1/a = 1": "not linear in a", "1 = 1": "no parameter",
		"2*(a+b) = 1": "brackets", "flow rate = 1": "quotes around", `"a = 1`: "hold no name", "a/0 = 1": "finite", "a = 1e999": "finite", "a^2 = 1": "cannot read",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, not %q", text, err, want)
		}
	}
}

func TestRename(t *testing.T) {
	if got := Rename(`ab + 2*a - 'a' ≥ 1e-1*a`, "a", "A (g)"); got != `ab + 2*"A (g)" - "A (g)" ≥ 1e-1*"A (g)"` {
		t.Error(got)
	}
}

// What is read can be written out, and reads back the same.
func FuzzParse(f *testing.F) {
	for text := range sound {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		rules, _ := Parse(text)
		for _, r := range rules {
			var written string
			for i, name := range r.Names {
				written += fmt.Sprintf("%+g*%s ", r.Weights[i], Quote(name))
			}
			again, err := Parse(written + "= 0")
			if err != nil || !(r.Lower <= r.Upper) || fmt.Sprint(again[0].Names, again[0].Weights) != fmt.Sprint(r.Names, r.Weights) {
				t.Errorf("%q gives %v, and %q then %v, %v", text, r, written, again, err)
			}
		}
	})
}
