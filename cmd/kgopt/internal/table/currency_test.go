package table

import (
	"math"
	"strings"
	"testing"
)

func TestCurrenciesDoNotMix(t *testing.T) {
	table := parse(t, "x,y\n$7,1\n€8,1\n", Options{})
	_, err := table.Number(table.Rows[1], 0)
	wantError(t, err, `row 3, column "x"`, "another currency")
}

// FuzzCurrency checks that a symbol changes no number, and that only a symbol is ever cut.
func FuzzCurrency(f *testing.F) {
	for _, seed := range []string{"7.39", "1,234.5", "($1)", "1 €", "R$ -2", "$$1", "(1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		number, symbol := cutCurrency(text)
		if symbol == "" && number != text || !strings.Contains(text, symbol) {
			t.Errorf("%q gives %q and %q", text, number, symbol)
		}
		plain, money := read(text).point, read("$"+text).point
		if !math.IsNaN(plain) && !math.IsNaN(money) && plain != money {
			t.Errorf("%q is %v, and in dollars %v", text, plain, money)
		}
	})
}
