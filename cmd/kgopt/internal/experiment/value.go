package experiment

import (
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// value returns the column's value at a point, or nil if it is inactive.
func (p Param) value(at kgopt.Point) any {
	if p.follows != nil {
		return p.follows.value(at)
	}
	return at[p.Name]
}

// shown is value, with a date as a text.
func (p Param) shown(at kgopt.Point) any {
	if days, isNumber := at[p.Name].(float64); isNumber && p.dates {
		return formatDate(days)
	}
	return p.value(at)
}

// Number returns the value of an active parameter: of a choice, its place in the list.
func (p Param) Number(at kgopt.Point) float64 {
	if choice, ok := p.value(at).(string); ok {
		return float64(slices.Index(p.Choices, choice))
	}
	return kgopt.Point{"": p.value(at)}.Float("")
}

// Exact returns the parameter's value as text that reads back unchanged. It is
// empty if the parameter is inactive.
func (p Param) Exact(at kgopt.Point) string {
	switch value := p.shown(at).(type) {
	case nil:
		return ""
	case string:
		return value
	}
	return table.FormatNumber(p.Number(at))
}

// Levels returns all values of the parameter, or nil if there are more than most.
func (p Param) Levels(most int) (levels []any) {
	for _, choice := range p.Choices {
		levels = append(levels, choice)
	}
	for _, v := range p.Values {
		levels = append(levels, v)
	}
	step := p.Step
	if p.IsWhole() {
		step = 1
	}
	for i := 0.0; step > 0 && i <= (p.Upper-p.Lower)/step+stepSlack && len(levels) <= most; i++ {
		level := Round(p.Lower+i*step, 14)
		if i > 0 && math.Abs(level) < stepSlack*step { // all its digits are rounding error
			level = 0
		}
		levels = append(levels, level)
	}
	if len(levels) > most {
		return nil
	}
	return levels
}

// stepSlack is how far off its grid, in steps, rounding may have left a value.
const stepSlack = 1e-9

// Cell returns the parameter's value for a CSV file.
func (p Param) Cell(at kgopt.Point) table.Value {
	text := p.Exact(at)
	// A choice such as 0.5 takes the file's decimal mark; one such as 1.10 is a label.
	if x, err := parseNumber(text); err == nil && table.FormatNumber(x) == text {
		return table.Number(x)
	}
	return table.Text(text)
}

func (p Param) contains(at kgopt.Point) bool {
	return p.IsChoice() || p.IsContext() || p.value(at) == nil || p.Lower <= p.Number(at) && p.Number(at) <= p.Upper
}

// offers tells whether the value, if within the bounds, is one that could be suggested.
func (p Param) offers(at kgopt.Point) bool {
	switch x := p.Number(at); {
	case p.value(at) == nil || p.IsContext():
	case p.Kind == Discrete:
		return slices.Contains(p.Values, x)
	case p.Kind == Stepped:
		return math.Abs(math.Remainder((x-p.Lower)/p.Step, 1)) < stepSlack
	}
	return true
}

// These mark a row that has no place in the search space, and is left out.
var (
	errOtherChoice = errors.New("is not among the choices")
	errGap         = errors.New("the cell is empty, and no condition (--active) explains that")
)

// read returns the parameter's value in a cell, typed as in a kgopt.Point.
func (p Param) read(t *table.Table, row table.Row, column int) (any, error) {
	switch {
	case row.Text(column) != "":
	case p.ingredient && p.IsWhole():
		return 0, nil
	case p.ingredient:
		return 0.0, nil
	default:
		return nil, t.Errorf(row, column, "%w", errGap)
	}
	if p.Kind == Ordered && p.IsContext() && choiceKey(row.Text(column)) == choiceKey(p.context.(string)) {
		return p.context, nil // which may be none of its levels
	}
	if p.IsChoice() {
		return p.readChoice(t, row, column)
	}
	x, err := t.Number(row, column)
	switch {
	case err != nil:
		return nil, err
	case p.IsLog() && x <= 0:
		return nil, t.Errorf(row, column, "%v has no place on a log scale", x)
	case p.IsWhole() && !isWhole(x):
		return nil, t.Errorf(row, column, "%v is not a whole number within ±1e12, but the parameter is int", x)
	case p.IsWhole():
		return int(x), nil
	}
	return x, nil
}

func (p Param) readChoice(t *table.Table, row table.Row, column int) (any, error) {
	text := row.Text(column)
	if slices.Contains(p.Choices, text) {
		return text, nil
	}
	if err := t.CheckText(row, column); err != nil {
		return nil, err
	}
	key := choiceKey(text)
	number, numberErr := t.Number(row, column)
	var matches []string
	for _, choice := range p.Choices {
		if x, err := parseNumber(choice); choiceKey(choice) == key || err == nil && numberErr == nil && x == number {
			matches = append(matches, choice)
		}
	}
	switch len(matches) {
	case 0:
		return nil, t.Errorf(row, column, "%s %w", table.Quote(text), errOtherChoice)
	case 1:
		return matches[0], nil
	}
	return nil, t.Errorf(row, column, "%s could be any of %s", table.Quote(text), table.QuoteList(matches))
}

// choiceKey is equal for the ways in which people type one word.
func choiceKey(text string) string { return strings.TrimSuffix(table.Key(text), ".") }
