package table

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// Clean returns text as a cell yields it: composed, without surrounding space.
func Clean(text string) string { return norm.NFC.String(trim(text)) }

// trim also drops invisible padding: NULs, a DOS end mark, zero-width spaces.
func trim(text string) string {
	return strings.TrimFunc(text, func(r rune) bool {
		return unicode.IsSpace(r) || r == 0 || r == '\x1a' || r == '\ufeff' || r == '\u200b'
	})
}

// Key is equal for texts that differ only in case, spacing or character width.
func Key(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) {
		text = cases.Fold().String(norm.NFKC.String(text))
	}
	return strings.Join(strings.Fields(strings.ToLower(text)), " ")
}

var dropSpacing = strings.NewReplacer(" ", "", "_", "")

// looseKey also makes dose_g the same as "Dose g", and "T(K)" as "T (K)".
func looseKey(text string) string { return dropSpacing.Replace(Key(text)) }

// ErrNoName is wrapped by Find's error when nothing matches.
var ErrNoName = errors.New("none is named")

// Find returns the index of name in names. An exact match wins over one in
// another case or spacing, so T and t can be different columns.
func Find(names []string, name string) (int, error) {
	for _, key := range []func(string) string{Clean, Key, looseKey} {
		found, want := -1, key(name)
		for i, candidate := range names {
			if candidate == "" || key(candidate) != want {
				continue
			}
			if found >= 0 {
				return -1, fmt.Errorf("numbers %d and %d both match %s; rename one", found+1, i+1, Quote(name))
			}
			found = i
		}
		if found >= 0 {
			return found, nil
		}
	}
	return -1, &NoName{name, names}
}

// Column returns the index of the column that Find matches to name.
func (t *Table) Column(name string) (int, error) {
	column, err := Find(t.Names(), name)
	if err != nil && t.headerless {
		return -1, fmt.Errorf("%s has no header, so its columns go by position, from 1 to %d: %w", t.Name, t.Width(), err)
	} else if err != nil {
		return -1, fmt.Errorf("%s: row %d has the columns %s: %w", t.Name, t.header.Number, QuoteList(t.Names()), err)
	}
	return column, nil
}

// Quote shows a user's text in a message: short, and with control characters escaped.
func Quote(text string) string {
	const most = 60
	if utf8.RuneCountInString(text) > most {
		return fmt.Sprintf("%.*q…", most, text)
	}
	return strconv.Quote(text)
}

// QuoteList quotes the first few texts.
func QuoteList(texts []string) string {
	const most = 20
	var quoted []string
	for _, text := range texts[:min(len(texts), most)] {
		quoted = append(quoted, Quote(text))
	}
	if len(texts) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(texts)-most))
	}
	return strings.Join(quoted, ", ")
}

// guard puts an apostrophe before text that a spreadsheet would run as a formula.
// Text that already looks guarded gets one more, so that unguard is its inverse.
func guard(text string) string {
	if isFormula(text) {
		return "'" + text
	}
	return text
}

func unguard(text string) string {
	if rest, ok := strings.CutPrefix(text, "'"); ok && isFormula(rest) {
		return rest
	}
	return text
}

func isFormula(text string) bool {
	first, _ := utf8.DecodeRuneInString(strings.TrimLeft(text, "'"))
	return strings.ContainsRune("=+-@＝＋－＠", first) && !IsPlainNumber(text)
}
