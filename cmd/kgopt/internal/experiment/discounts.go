package experiment

import (
	"fmt"
	"slices"
	"strings"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// namedRows is the most rows that one note lists.
const namedRows = 20

func listRows(rows []string) string {
	if len(rows) > namedRows {
		return fmt.Sprintf("%s, and %d more", strings.Join(rows[:namedRows], ", "), len(rows)-namedRows)
	}
	return strings.Join(rows, ", ")
}

// DiscountNotes names the rows that a model of all the trials discounts, in a
// sentence for each column.
func (e *Experiment) DiscountNotes(model kgopt.ModelSummary) (notes []string) {
	for _, column := range e.Outputs() {
		var cells []string
		for _, d := range model.Discounted {
			trial, name := e.Trials[d.Trial], e.Objective
			value := trial.Outcome.Value
			if d.Objective != "" {
				name, value = d.Objective, trial.Outcome.Objectives[d.Objective]
			}
			if i := slices.IndexFunc(e.Limits, func(l Limit) bool { return l.String() == d.Constraint }); i >= 0 {
				name, value = e.Limits[i].Column, trial.Outcome.Constraints[d.Constraint]
			}
			if name == column {
				cells = append(cells, fmt.Sprintf("row %d (%s)", trial.Row, Short(value)))
			}
		}
		cells = slices.Compact(cells) // Two limits on a column may name a row twice.
		if len(cells) > 0 {
			const format = "%s is far off, and discounted, in %s; --plain takes every value as it is"
			notes = append(notes, fmt.Sprintf(format, table.Quote(column), listRows(cells)))
		}
	}
	return slices.Compact(notes)
}

// DiscountedRows returns the numbers of the rows whose objective the model discounts.
func (e *Experiment) DiscountedRows(model kgopt.ModelSummary) map[int]bool {
	rows := map[int]bool{}
	for _, d := range model.Discounted {
		if d.Constraint == "" && (d.Objective == "" || d.Objective == e.Objective) {
			rows[e.Trials[d.Trial].Row] = true
		}
	}
	return rows
}

// Contains tells whether a point lies within the bounds.
func (e *Experiment) Contains(point kgopt.Point) bool {
	return !slices.ContainsFunc(e.Params, func(p Param) bool { return !p.contains(point) })
}

// Caveats returns what to add where the best observation is shown.
func Caveats(discounted, outsideBounds bool) (text string) {
	if discounted {
		text += " (discounted)"
	}
	if outsideBounds {
		text += " (outside the bounds)"
	}
	return text
}
