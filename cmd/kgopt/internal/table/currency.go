package table

import (
	"regexp"
	"strings"
	"unicode"
)

const (
	currencySymbol = `([A-Z]{0,2}\p{Sc})` // also US$ and R$
	unsignedAmount = `([\d.,][\d.,' ]*)`
)

var (
	symbolFirst = regexp.MustCompile(`^([-+(]?) ?` + currencySymbol + ` *([-+(]?)` + unsignedAmount + `(\)?)$`)
	symbolLast  = regexp.MustCompile(`^([-+(]?)` + unsignedAmount + currencySymbol + `(\)?)$`)
)

// cutCurrency takes the symbol off an amount of money. Accountants' parentheses become a minus.
// Any other text comes back as it is.
func cutCurrency(text string) (number, symbol string) {
	if !strings.ContainsFunc(text, func(r rune) bool { return unicode.Is(unicode.Sc, r) }) {
		return text, ""
	}
	var sign, digits, closing string
	if parts := symbolFirst.FindStringSubmatch(text); parts != nil {
		sign, symbol, digits, closing = parts[1]+parts[3], parts[2], parts[4], parts[5]
	} else if parts := symbolLast.FindStringSubmatch(text); parts != nil {
		sign, digits, symbol, closing = parts[1], parts[2], parts[3], parts[4]
	} else {
		return text, ""
	}
	switch sign + closing {
	case "", "+", "-":
		return sign + strings.TrimSpace(digits), symbol
	case "()":
		return "-" + strings.TrimSpace(digits), symbol
	}
	return text, ""
}
