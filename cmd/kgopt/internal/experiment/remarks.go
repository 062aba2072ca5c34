package experiment

import (
	"math"
	"slices"
	"strings"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// dropRemarks removes the rows that are for people: units below the header, a
// line of totals, a note in the margin. Inputs are the columns that may hold
// parameters, and numeric tells those of numbers.
func (s *sheet) dropRemarks(inputs []int, numeric func(column int) bool) {
	used := slices.Concat(inputs, s.outputs)
	isNumbers := func(column int) bool { return slices.Contains(s.outputs, column) || numeric(column) }
	var kept []table.Row
	for i, row := range s.Rows {
		filled, numbers, misplaced := 0, 0, 0
		for _, column := range used {
			switch text := row.Text(column); {
			case text == "":
				continue
			case table.IsNumber(text) || startsNumber.MatchString(text) && !isUnit(text):
				numbers++
			case isNumbers(column) && !isFailure(text) && !isPendingWord(text):
				misplaced++
			}
			filled++
		}
		switch {
		case filled == 0:
		case i == 0 && len(s.Rows) > 1 && numbers == 0 && misplaced > 0:
			s.Notef("row %d has no numbers and is skipped as a row of units", row.Number)
		case filled == 1 && numbers == 0 && s.result(row) == "" && (misplaced > 0 || len(inputs) > 1):
			s.Notef("row %d is skipped as a remark", row.Number)
		case s.isSummary(i, func(column int) bool { return slices.Contains(inputs, column) && !numeric(column) }):
			s.Notef("row %d is skipped as a summary", row.Number)
		default:
			kept = append(kept, row)
		}
	}
	s.rows, s.sifted = s.withoutStopped(kept), true
}

// isUnit recognizes 1/s, which begins like a number.
func isUnit(text string) bool { return strings.HasPrefix(strings.TrimLeft(text, "(["), "1/") }

var summaryWords = []string{"total", "totals", "sum", "mean", "average", "avg", "median", "min", "max", "sd", "stdev"}

// isSummary recognizes one of the last rows by a first word such as Total, which
// labels no other row. Among choices such as max and mean, its result must show it too.
func (s *sheet) isSummary(i int, hasChoices func(column int) bool) bool {
	if i < 2 || i < len(s.Rows)-len(summaryWords) {
		return false
	}
	row, column := s.Rows[i], 0
	for row.Text(column) == "" { // No row is blank.
		column++
	}
	word := row.Text(column)
	return slices.Contains(summaryWords, strings.TrimSuffix(choiceKey(word), ":")) && (!hasChoices(column) || s.sumsUp(i)) &&
		!slices.ContainsFunc(s.Rows, func(other table.Row) bool { return other.Number != row.Number && other.Text(column) == word })
}

// sumsUp tells whether a row's result is the sum or the mean of those above it.
func (s *sheet) sumsUp(i int) bool {
	if len(s.outputs) == 0 {
		return false
	}
	own, err := s.Number(s.Rows[i], s.outputs[0])
	sum, count := 0.0, 0.0
	for _, row := range s.Rows[:i] {
		if x, err := s.Number(row, s.outputs[0]); err == nil {
			sum, count = sum+x, count+1
		}
	}
	near := func(x float64) bool { return math.Abs(own-x) < 1e-6*math.Abs(x) }
	return err == nil && count > 2 && (near(sum) || near(sum/count))
}
