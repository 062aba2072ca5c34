package table

import (
	"cmp"
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

var (
	plainNumber = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)
	// Digits in threes, or in the Indian manner, with a space or the other mark between.
	groupedForPoint = regexp.MustCompile(`^[-+]?[1-9](\d{0,2}([ ,']\d{3})+|\d?(,\d\d)+,\d{3})(\.\d*)?$`)
	groupedForComma = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([ .']\d{3})+(,\d*)?$`)

	typography = strings.NewReplacer("−", "-", "–", "-", "’", "'", "\u00a0", " ", "\u202f", " ", "\u2009", " ")
	ungroup    = strings.NewReplacer(" ", "", "'", "", ",", "")
	swapMarks  = strings.NewReplacer(",", ".", ".", ",")
)

// IsPlainNumber reports whether text is a decimal number as programs write it.
func IsPlainNumber(text string) bool { return plainNumber.MatchString(text) }

// IsNumber reports whether text is a number in any style that Table.Number knows.
func IsNumber(text string) bool { return read(text).valid() }

// A reading is the value of a text under each decimal mark, or NaN where it has none.
type reading struct {
	point, comma float64
	grouped      bool // both marks occur, or one of them twice
	percent      bool
	currency     string
}

func (r reading) valid() bool { return !math.IsNaN(r.point) || !math.IsNaN(r.comma) }

func read(text string) reading {
	if strings.ContainsFunc(text, func(r rune) bool { return r > '~' }) {
		// Not NFKC, which would turn 10² into 102.
		text = typography.Replace(width.Fold.String(text))
	}
	if strings.HasPrefix(text, "'-") { // as MLflow keeps a spreadsheet from running a negative number
		text = text[1:]
	}
	text, currency := cutCurrency(text)
	text, percent := strings.CutSuffix(text, "%")
	text = strings.TrimSuffix(text, " ")
	marks := strings.Count(text, ".") + strings.Count(text, ",")
	r := reading{math.NaN(), math.NaN(), marks > 1, percent, currency}
	if text == "" || !strings.Contains("+-.,0123456789", text[:1]) {
		return r
	}
	if IsPlainNumber(text) || groupedForPoint.MatchString(text) {
		r.point, _ = strconv.ParseFloat(ungroup.Replace(text), 64) // ±Inf on overflow
	}
	if swapped := swapMarks.Replace(text); IsPlainNumber(swapped) || groupedForComma.MatchString(text) {
		r.comma, _ = strconv.ParseFloat(ungroup.Replace(swapped), 64)
	}
	return r
}

// numbers is what the cells that can be read in only one way say about the rest.
type numbers struct {
	point, comma bool // the decimal marks seen
	grouped      bool // a thousands mark was seen
	percent      bool
	currency     string // the first seen
}

func (n *numbers) add(other numbers) {
	n.point = n.point || other.point
	n.comma = n.comma || other.comma
	n.grouped = n.grouped || other.grouped
	n.percent = n.percent || other.percent
	n.currency = cmp.Or(n.currency, other.currency)
}

// mark returns the one decimal mark seen, or 0.
func (n numbers) mark() byte {
	switch {
	case n.point == n.comma:
		return 0
	case n.point:
		return '.'
	}
	return ','
}

func (t *Table) learnNumbers() {
	t.styles = make([]numbers, t.Width())
	lead := make([]int, t.Width()) // of numbers over other text
	for _, row := range t.Rows {
		for column, c := range row.cells[:row.width()] {
			if c.stored {
				lead[column]++
			} else if r := read(c.text); r.valid() {
				seen := numbers{math.IsNaN(r.comma), math.IsNaN(r.point), r.grouped, r.percent, r.currency}
				t.styles[column].add(seen)
				lead[column]++
			} else if c.text != "" {
				lead[column]--
			}
		}
	}
	for column, style := range t.styles {
		if lead[column] > 0 {
			t.style.add(style)
		}
	}
}

func (t *Table) columnStyle(column int) numbers {
	if column < len(t.styles) {
		return t.styles[column]
	}
	return numbers{}
}

// knownMark returns the decimal mark that the user, the column or the file shows, or 0.
func (t *Table) knownMark(column int) byte {
	if t.decimal != 0 {
		return t.decimal
	}
	if style := t.columnStyle(column); style.point || style.comma {
		return style.mark()
	}
	return t.style.mark()
}

// usualMark is the decimal mark of the programs that write the file's separator.
func (t *Table) usualMark() byte {
	if t.separator == ';' {
		return ','
	}
	return '.'
}

// Number returns the finite number in a cell. A percentage keeps its digits: 12% is 12.
// An amount of money loses its symbol.
func (t *Table) Number(row Row, column int) (float64, error) {
	text := row.Text(column)
	r := read(text)
	value := r.point
	switch {
	case text == "":
		return 0, t.Errorf(row, column, "the cell is empty and needs a number")
	case row.Fault(column) != "":
		return 0, t.Errorf(row, column, "%s", row.Fault(column))
	case !r.valid():
		return 0, t.Errorf(row, column, "%s is not a number", Quote(text))
	case t.columnStyle(column).percent && !r.percent && value != 0:
		return 0, t.Errorf(row, column, "%s has no %% sign and others in the column do; write them all one way", Quote(text))
	case r.currency != "" && r.currency != t.columnStyle(column).currency:
		return 0, t.Errorf(row, column, "%s is in another currency than the column's %s; convert it",
			Quote(text), t.columnStyle(column).currency)
	case row.cells[column].stored:
	case math.IsNaN(r.point):
		value = r.comma
	case !math.IsNaN(r.comma) && r.comma != r.point:
		switch t.settle(column, math.Abs(r.point) < math.Abs(r.comma)) {
		case ',':
			value = r.comma
		case 0:
			return 0, t.Errorf(row, column, "%s could be %v or %v; pass --decimal point or --decimal comma", Quote(text), r.point, r.comma)
		}
	}
	if math.IsInf(value, 0) {
		return 0, t.Errorf(row, column, "%s is too large a number", Quote(text))
	}
	return value, nil
}

// settle returns the decimal mark under which to read 1.234 (hasPoint) or 1,234,
// or 0 if the file leaves it open.
func (t *Table) settle(column int, hasPoint bool) byte {
	own := byte(',')
	if hasPoint {
		own = '.'
	}
	known, style := t.knownMark(column), t.columnStyle(column)
	switch {
	case t.decimal != 0 || known == own:
		return known
	case known != 0 && (t.style.grouped || known == '.' && t.separator == ','):
		return known
	case known == 0 && own == t.usualMark() && !style.point && !style.comma:
		return own
	}
	return 0
}

// FormatNumber returns the shortest text that reads back as exactly x.
func FormatNumber(x float64) string {
	if size := math.Abs(x); size != 0 && (size < 1e-6 || size >= 1e21) {
		return strconv.FormatFloat(x, 'e', -1, 64)
	}
	return strconv.FormatFloat(x, 'f', -1, 64)
}

// restyle rewrites a plain number in a column's style.
func (t *Table) restyle(plain string, column int) string {
	mark := t.knownMark(column)
	if mark == 0 {
		mark = t.usualMark()
	}
	// 1.2340 cannot be taken for thousands, whatever else the file holds.
	ordinary := t.separator == ',' && mark == '.' && !t.style.comma
	if !ordinary && strings.Contains(plain, ".") && groupedForComma.MatchString(plain) {
		plain += "0"
	}
	if t.columnStyle(column).percent {
		plain += "%"
	}
	return strings.Replace(plain, ".", string(mark), 1)
}
