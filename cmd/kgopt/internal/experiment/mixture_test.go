package experiment

import (
	"fmt"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

func TestAnyConstantTotalIsOffered(t *testing.T) {
	recipe := func(total float64, format string, slips map[int]float64) func(int, func() float64) string {
		return func(i int, u func() float64) string {
			a, b := float64(int(40*u()))/100*total, float64(int(40*u()))/100*total
			return fmt.Sprintf("%.1f,"+format+","+format+","+format+",%.2f", 300*u(), a, b, total-a-b+slips[i], u())
		}
	}
	for want, row := range map[string]func(int, func() float64) string{
		"add up to 2.5 in every row, but":                   recipe(2.5, "%g", nil),
		"--require 'a + b + c = 750'":                       recipe(750, "%.0f", nil),
		"200 in every row except row 4 (202), row 9 (170),": recipe(200, "%g", map[int]float64{2: 2, 7: -30}),
		"add up to 1 in every row except row 2 (1.1), but":  recipe(1, "%g", map[int]float64{0: 0.1}),
	} {
		for seed := range uint64(10) {
			_, notes, err := inferred(t, generated(seed, "T,a,b,c,y", 12, row), Request{})
			testenv.Must(t, err)
			if !strings.Contains(notes, want) {
				t.Errorf("seed %d: %q is not in:\n%s", seed, want, notes)
			}
		}
	}
}

func TestTwoMixturesAreKeptApart(t *testing.T) {
	file := generated(1, "a,b,c,p,q,r,y", 14, func(_ int, u func() float64) string {
		a, b, p, q := int(40*u()), int(40*u()), int(20*u()), int(20*u())
		return fmt.Sprintf("%d,%d,%d,%d,%d,%d,%.2f", a, b, 100-a-b, p, q, 50-p-q, u())
	})
	_, notes, _ := inferred(t, file, Request{})
	if !strings.Contains(notes, "'a + b + c = 100'") || !strings.Contains(notes, "'p + q + r = 50'") {
		t.Error(notes)
	}
}

func TestFreeSettingsAreNoMixture(t *testing.T) {
	for name, setting := range map[string]func(u float64) float64{
		"a few levels":  func(u float64) float64 { return float64(1 + int(3*u)) },
		"far from zero": func(u float64) float64 { return Round(300+5*u, 4) },
		"shares":        func(u float64) float64 { return Round(u, 2) },
	} {
		for seed := range uint64(60) {
			file := generated(seed, "a,b,c,d,e,f,y", 5+int(seed%12), func(_ int, u func() float64) (row string) {
				for range 6 {
					row += fmt.Sprint(setting(u()), ",")
				}
				return row + fmt.Sprint(u())
			})
			if _, notes, _ := inferred(t, file, Request{}); strings.Contains(notes, "--require") {
				t.Errorf("%s, seed %d: %s", name, seed, notes)
			}
		}
	}
}

func TestRowsThatBreakARuleAreNamed(t *testing.T) {
	const file = "a,b,c,y\n20,30,50,1\n33.3,33.3,33.3,2\n50,40,20,3\n10,10,80,4\n60,30,5,\n"
	_, notes, err := inferred(t, file, Request{Rules: []string{"a+b+c=100", "a<=70"}})
	testenv.Must(t, err)
	if !strings.Contains(notes, `"a+b+c=100" is broken in row 4, row 6;`) || strings.Contains(notes, "a<=70") {
		t.Error(notes)
	}
}
