package expr

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

var bench = []Variable{
	{Name: "a"}, {Name: "b"}, {Name: "flow rate"},
	{Name: "solvent", Choices: []string{"thf", "n-BuOH", "1,4-dioxane", "2"}},
	{Name: "rinse", Choices: []string{"water", "thf"}},
	{Name: "size", Choices: []string{"s", "m", "l"}, Ordered: true},
}

func require(text string, variables []Variable) (*Rule, error) {
	var names []string
	for _, v := range variables {
		names = append(names, v.Name)
	}
	e, err := Parse(text, names...)
	if err != nil {
		return nil, err
	}
	return e.Require(variables)
}

// truths has texts, and whether they hold at a=2, b=3, flow rate=0.1, solvent=n-BuOH, rinse=thf and size=m.
var truths = map[string]bool{
	"a*b <= 6":                                true,
	"a*b < 6":                                 false,
	"2*(a+b) = 10":                            true,
	"-a^2 <= -4 and 2**3**2 >= 256*a":         true,
	"a^-1 > 0.5":                              false,
	"12/a/b <= 2 and b - a - 1 = 0":           true,
	`"flow rate" + 0.2 <= 0.3`:                true,
	`"flow rate" + 0.2 > 0.3`:                 false,
	"1 <= a <= b <= 2":                        false,
	"a!=2":                                    false,
	"a != b":                                  true,
	"a=2 or a=1 and b=1":                      true,
	"(a=2 or a=1) and b=1":                    false,
	"not a=1 AND NOT (b=1 or b>3)":            true,
	"a in (1, 2) and b not in [1,2]":          true,
	"a in {1,b}":                              false,
	"solvent=n-BuOH":                          true,
	"thf = solvent":                           false,
	"solvent=thf,2 or solvent = 2.0":          false,
	`solvent in thf, "1,4-dioxane", n-BuOH`:   true,
	"solvent != rinse":                        true,
	"solvent = rinse":                         false,
	"s < size and size <= m and size >= m":    true,
	"size > m":                                false,
	"sqrt(a^2 + b^2) < 3.61 and pi*a > 6.28":  true,
	"max(a,b,1) - min(a, b) >= abs(a - b)":    true,
	"log(exp(a)) + log10(50*a) + log2(a) < 5": false,
}

func TestTruthAndItsOpposite(t *testing.T) {
	at := []float64{2, 3, 0.1, 1, 1, 1}
	for text, want := range truths {
		e, err := Parse(text)
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		required, err := e.Require(bench)
		if err != nil || required.Holds(at, Rounding) != want {
			t.Errorf("%s is not %v: %v", text, want, err)
		}
		forbidden, err := e.Forbid(bench)
		if err != nil || forbidden.Holds(at, Rounding) == want {
			t.Errorf("a ban on %s is not %v: %v", text, !want, err)
		}
	}
}

func TestWhatHasNoValue(t *testing.T) {
	at := []float64{-1, math.NaN(), 0, math.NaN(), 0, 0}
	for text, want := range map[string][2]bool{ // when required, and when forbidden
		"b > 1": {true, true}, "solvent = thf": {true, true}, "b > 1 and a > 0": {false, true},
		"sqrt(a) > 1": {false, false}, `a/"flow rate" < 1`: {true, false},
	} {
		e, _ := Parse(text)
		required, _ := e.Require(bench)
		forbidden, _ := e.Forbid(bench)
		if got := [2]bool{required.Holds(at, Rounding), forbidden.Holds(at, Rounding)}; got != want {
			t.Errorf("%s gives %v", text, got)
		}
	}
}

// No word is reserved, and a name may have any character but a space or a sign.
var linearForms = map[string]string{
	"a + b + c = 100":             "[a b c] [1 1 1] -100 2",
	"a - 2*b >= 0":                "[a b] [-1 2] 0 0",
	"-a/4+1e-1≤b*3−2":             "[a b] [-0.25 -3] 2.1 0",
	`"flow rate" + 'x-y' == 2b+a`: "[flow rate x-y 2b a] [1 1 -1 -1] 0 2",
	"1 <= a + a <= 温度":            "[a] [-2] 1 0; [a 温度] [2 -1] 0 0",
	"not - and + or*2 <= in+log":  "[not and or in log] [1 -1 2 -1 -1] 0 0",
	"x[0] + p,q + pi + n!=3":      "[x[0] p,q pi n!] [1 1 1 1] -3 2",
	"(a + 1)/2 - 3*(b - a) < 2^2": "[a b] [3.5 -3] -3.5 1",
}

func TestLinearForms(t *testing.T) {
	var variables []Variable
	for name := range strings.SplitSeq("a;b;c;flow rate;x-y;2b;温度;not;and;or;in;log;x[0];p,q;pi;n!", ";") {
		variables = append(variables, Variable{Name: name})
	}
	for text, want := range linearForms {
		rule, err := require(text, variables)
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		var forms []string
		for _, part := range rule.Conjuncts() {
			c, names := part.Comparison, []string{}
			for _, i := range c.Uses {
				names = append(names, variables[i].Name)
			}
			forms = append(forms, fmt.Sprint(names, c.Weights, c.Constant, c.Relation))
		}
		if got := strings.Join(forms, "; "); got != want {
			t.Errorf("%s gives %s", text, got)
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	deep := strings.Repeat("(", MaxDepth+1) + "a" + strings.Repeat(")", MaxDepth+1)
	for _, c := range [][2]string{
		{"", "ends where"}, {"a + b", "needs ="}, {"a > 1 and b", "needs ="}, {"1 = 1", "no parameter"},
		{"flow rate = 1", "quotes around"}, {`"a = 1`, "hold no name"}, {"a/0 = 1", "finite"}, {"a = 1e999", "finite"},
		{"a*b = 1", "solve it for one"}, {"not a^2 != 1", "solve it for one"}, {"(a > 1", "closing )"},
		{"(a > 1) + 1 > 0", "true or false"}, {"mass(g) > 1", `no function "mass"`}, {"min(a) > 1", "cannot take 1"},
		{"solvent = water", `"water" is not one of`}, {"solvent > thf", "without an order"},
		{"size + 1 > a", "not a number"}, {"a = 1,5", "decimals with a point"}, {"z > 1", `no parameter "z"`},
		{deep + " > 1", "limit of 32"}, {strings.Repeat("-", 99) + "a > 1", "limit of 32"},
		{strings.Repeat("a+", MaxLength) + "a > 1", "limit of 65536"},
		{strings.Repeat("a+", 9000) + "a in " + strings.Repeat("1,", 9000) + "1", "too many values"},
	} {
		if _, err := require(c[0], bench); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%.50q gives %v, not %q", c[0], err, c[1])
		}
	}
}

func TestSlopesAgreeWithFiniteDifferences(t *testing.T) {
	texts := []string{"a*b - b/a + a^b - (-a)^3 + b^2 > 0"}
	for name, f := range functions {
		texts = append(texts, name+map[bool]string{false: "(a*b - 0.2) < a", true: "(a, b*b) < a"}[f.binary])
	}
	slices.Sort(texts)
	rng := rand.New(rand.NewPCG(1, 1))
	for _, text := range slices.Repeat(texts, 10) {
		rule, _ := require(text, bench)
		at, slopes := []float64{0.5 + rng.Float64()/2, 0.5 + rng.Float64()/2}, [2]float64{}
		value := func(i int) float64 { return at[i] }
		rule.Comparison.Excess(value, func(i int, part float64) { slopes[i] += part })
		for i, v := range at {
			const h = 1e-6
			at[i] = v + h
			above, _ := rule.Comparison.Excess(value, nil)
			at[i] = v - h
			below, _ := rule.Comparison.Excess(value, nil)
			at[i] = v
			if want := (above - below) / (2 * h); !(math.Abs(slopes[i]-want) < 1e-6) {
				t.Errorf("%s has the slope %v at %v, not %v", text, slopes[i], at, want)
			}
		}
	}
}

func TestRespell(t *testing.T) {
	e, _ := Parse(`ab + 2*a - 'a' ≥ 1e-1*min(a,ab) or a in (1,2)`)
	got := e.Respell(func(word string) string { return strings.Replace("<"+word, "<a", "A (g)", 1) })
	if got != `"A (g)b" + 2*"A (g)" - "A (g)" ≥ 1e-1*min("A (g)","A (g)b") or "A (g)" in (1,2)` {
		t.Error(got)
	}
}

func TestConditions(t *testing.T) {
	for text, want := range map[string]string{
		"opt=sgd,adam and 2 <= layers < 4":          "[{opt = [sgd adam]} {layers >= [2]} {layers < [4]}]",
		`not (k in ("a b", n-1) or 3 < "x y")`:      "[{k != [a b n-1]} {x y <= [3]}]",
		"s < size <= l and t >= -2 and base!=K2CO3": "[{size > [s]} {size <= [l]} {t >= [-2]} {base != [K2CO3]}]",
		"a=1 or b=1": "must all hold",
		"a*b > 1":    "one parameter",
		"a > 1,2":    "takes one value",
	} {
		e, _ := Parse(text)
		if conditions, err := e.Conditions(); !strings.Contains(fmt.Sprint(conditions, err), want) {
			t.Errorf("%s gives %v, %v", text, conditions, err)
		}
	}
}

func TestAtMost(t *testing.T) {
	a, err := ParseAtMost(` 1 of a, flow rate ,"b"`)
	if err != nil {
		t.Fatal(err)
	}
	rule, _ := a.Require(bench)
	if !rule.Holds([]float64{0, math.NaN(), 5}, Rounding) || rule.Holds([]float64{1e-30, 0, 5}, Rounding) {
		t.Errorf("%v is misjudged", a)
	}
	for _, text := range []string{"", "3", "of a", "-1 of a", "1 of a,,b", "1 of a,a", `1 of "a" b`, `1 of "a`} {
		if a, err := ParseAtMost(text); err == nil {
			t.Errorf("%q gives %v", text, a)
		}
	}
}

// A text and its ban never both hold, and renaming its parameters changes nothing.
func FuzzParse(f *testing.F) {
	for text := range truths {
		f.Add(text)
	}
	for text := range linearForms {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		e, err := Parse(text)
		if err != nil {
			return
		}
		_, _ = e.Conditions() // must not panic
		variables, at := slices.Clone(bench), []float64{2, 3, 0.1, 1, 1, 1}
		required, err := e.Require(variables)
		if err != nil {
			return
		}
		holds := required.Holds(at, Rounding)
		if forbidden, err := e.Forbid(variables); err == nil && holds && forbidden.Holds(at, Rounding) {
			t.Errorf("%q holds, and so does its ban", text)
		}
		variables[0].Name = "a, (g)"
		renamed := e.Respell(func(word string) string {
			if word == "a" {
				return variables[0].Name
			}
			return word
		})
		again, err := require(renamed, variables)
		if len(renamed) <= MaxLength && (err != nil || again.Holds(at, Rounding) != holds) {
			t.Errorf("%q differs from %q: %v", text, renamed, err)
		}
	})
}

func FuzzParseAtMost(f *testing.F) {
	f.Add(`3 of a, flow rate,"b,c",'"'`)
	f.Fuzz(func(t *testing.T, text string) {
		a, err := ParseAtMost(text)
		if err != nil {
			return
		}
		again, err := ParseAtMost(a.String())
		if err != nil || again.Count != a.Count || !slices.Equal(again.Names, a.Names) {
			t.Errorf("%q gives %q, and then %q, %v", text, a, again, err)
		}
	})
}
