package experiment

import (
	"fmt"
	"math"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
	"github.com/kgopt/kgopt/internal/expr"
)

func TestDatesAsPeopleWriteThem(t *testing.T) {
	for column, want := range map[string]string{
		"2024-05-06":                      "2024-05-06",
		"2024/5/6":                        "2024-05-06",
		"2024-05-06T14:30:00.25+02:00":    "2024-05-06 14:30:00",
		"6-MAY-24":                        "2024-05-06",
		`"May 6, 2024 2:30 pm"`:           "2024-05-06 14:30:00",
		"06.05.2024":                      "2024-05-06",
		"06/05/2024\n13/05/2024":          "2024-05-06",
		"5/6/24\n5/13/24":                 "2024-05-06",
		"05/05/2024":                      "2024-05-05",
		"06/05/2024":                      "",
		"06/05/2024\n13/05/2024\n5/13/24": "",
		"2024-02-30":                      "",
		"45418":                           "",
	} {
		file, err := table.Parse("f", []byte("date\n"+column), table.Options{Columns: []string{"date"}})
		testenv.Must(t, err)
		days, err := newDateColumn(file.Rows, 0).read(file, file.Rows[0], 0)
		if (err != nil) != (want == "") || err == nil && formatDate(days) != want {
			t.Errorf("%q gives %s and %v, want %q", column, formatDate(days), err, want)
		}
	}
}

func FuzzDates(f *testing.F) {
	f.Add("2024-05-06 14:30")
	f.Add("6 May 24 2:30:01pm Z")
	f.Fuzz(func(t *testing.T, text string) {
		if days, ok := parseDate(text); ok {
			if again, ok := parseDate(formatDate(days)); !ok || again != days {
				t.Errorf("%q is written as %q, which is %v and not %v", text, formatDate(days), again, days)
			}
		}
	})
}

func TestConditionsShareTheGrammarOfRules(t *testing.T) {
	for text, want := range map[string]string{
		"opt in (sgd, 'a b') and 2 <= n < 5": `[m if opt=sgd,a b m if n>=2 m if n<5]`,
		"not opt=sgd":                        `[m if opt!=sgd]`,
		`"feed rate" ≥ 2`:                    `[m if feed rate>=2]`,
		"opt=sgd or n>2":                     `[]`,
		// These need no quotes, and never did.
		"feed type=wet mix,n-BuOH": `[m if feed type=wet mix,n-BuOH]`,
		"spice=salt and pepper":    `[m if spice=salt and pepper]`,
		"T (K)>300":                `[m if T (K)>300]`,
		"2=sgd":                    `[m if 2=sgd]`,
		"n-layers=a-b,c":           `[m if n-layers=a-b,c]`,
	} {
		if got, err := ParseConditions("m if " + text); fmt.Sprint(got) != want {
			t.Errorf("%s gives %v and %v, want %s", text, got, err, want)
		}
	}
}

func TestARuleMaySpellItsWordsInAnyCase(t *testing.T) {
	params := []Param{{Name: "A"}, {Name: "n!"}, {Name: "flow rate"}, {Name: "kind", Choices: []string{"a", "n-BuOH"}}}
	for text, want := range map[string]string{
		`N!=1`: `"n!"=1`, `a + "Flow Rate" <= 1`: `A + "flow rate" <= 1`, `Kind=a and A>1`: `kind=a and A>1`,
	} {
		if got, _, err := respell(text, params, (*expr.Expr).Require); got != want {
			t.Errorf("%s becomes %s, with %v; want %s", text, got, err, want)
		}
	}
}

func FuzzEarlierAndDescriptors(f *testing.F) {
	f.Add([]byte("x,kind,date,y\n1,a,2024-01-02,3\n2,q,,failed\n"), []byte("kind,u,v\na,1,\nb,2,true\nc,oops,3\n"))
	f.Add([]byte("y;X\n1,5;2\n"), []byte(",0,1,2\na,1,2,3\nb,2,2,2\n"))
	f.Fuzz(func(t *testing.T, earlier, descriptors []byte) {
		for _, data := range []string{"", "x,kind,date,y\n1,a,2024-01-01,2\n3,b,2024-01-03,1\n"} {
			r := Request{
				Path: "data", Goal: Goal{Column: "y"}, Context: map[string]any{"date": "2024-02-01"},
				Earlier:     []Source{{Path: "old", Content: append([]byte{}, earlier...)}},
				Descriptors: []DescriptorSource{{Source{"kinds", append([]byte{}, descriptors...), 0}, "kind"}},
			}
			e, _, err := LoadContent(r, []byte(data), nil)
			if err != nil {
				continue
			}
			for _, row := range e.Campaigns[0].Rows {
				if y := row.Values["y"]; math.IsNaN(y) || math.IsInf(y, 0) {
					t.Errorf("a value is %v", y)
				}
			}
			for _, p := range e.Params {
				if p.Descriptors != nil && len(p.Descriptors) != len(p.Choices) {
					t.Errorf("%v has the descriptors %v", p, p.Descriptors)
				}
			}
		}
	})
}
