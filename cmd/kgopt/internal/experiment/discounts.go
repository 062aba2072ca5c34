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

// cell returns the column and the value that the library names.
func (e *Experiment) cell(trial Trial, d kgopt.Discount) (column string, value float64) {
	if i := slices.IndexFunc(e.Limits, func(l Limit) bool { return l.String() == d.Constraint }); i >= 0 {
		return e.Limits[i].Column, trial.Outcome.Constraints[d.Constraint]
	}
	if d.Objective != "" {
		return d.Objective, trial.Outcome.Objectives[d.Objective]
	}
	return e.Goal.Column, trial.Outcome.Value
}

// noteCells fills in the format for each column that has cells among those named, with its name and their rows.
func (e *Experiment) noteCells(named []kgopt.Discount, format string) (notes []string) {
	told := e.Told()
	for _, column := range e.Outputs() {
		var cells []string
		for _, d := range named {
			if name, value := e.cell(told[d.Trial], d); name == column {
				cells = append(cells, fmt.Sprintf("row %d (%s)", told[d.Trial].Row, Short(value)))
			}
		}
		cells = slices.Compact(cells) // Two limits on a column may name a row twice.
		if len(cells) > 0 {
			notes = append(notes, fmt.Sprintf(format, table.Quote(column), listRows(cells)))
		}
	}
	return notes
}

// DiscountNotes names the rows that a model of all the trials discounts, has lost or doubts.
func (e *Experiment) DiscountNotes(model kgopt.ModelSummary) []string {
	const discounted = "%s is far off, and discounted, in %s; "
	kept := slices.DeleteFunc(slices.Clone(model.Discounted), func(d kgopt.Discount) bool {
		return slices.Contains(model.Lost, d)
	})
	notes := slices.Concat(
		e.noteCells(kept, discounted+"--plain takes every value as it is"),
		e.noteCells(model.Lost, discounted+"such a row counts as failed, unless --plain is given"))
	var doubted []string
	told := e.Told()
	for _, trial := range model.Doubted {
		doubted = append(doubted, fmt.Sprint("row ", told[trial].Row))
	}
	if doubted != nil {
		notes = append(notes, "the answer turns on a surprising value in "+listRows(doubted)+"; "+e.remeasuring(model))
	}
	return notes
}

// badRowWarnings names the columns in which several discounted rows are worse than most. If
// those are real, the mean that is predicted is too good.
func (e *Experiment) badRowWarnings(model kgopt.ModelSummary) (warnings []string) {
	const several = 2
	counts, told := map[string]int{}, e.Told()
	for _, d := range model.Discounted {
		if !slices.Contains(model.Lost, d) && e.worseThanMost(told, d) {
			column, _ := e.cell(told[d.Trial], d)
			counts[column]++
		}
	}
	for _, column := range e.Outputs() {
		if counts[column] >= several {
			warnings = append(warnings, fmt.Sprintf("%d bad results in %s are left out as mishaps; "+
				"if such results are real and must count, give --keep-outliers", counts[column], table.Quote(column)))
		}
	}
	return warnings
}

func (e *Experiment) worseThanMost(told []Trial, d kgopt.Discount) bool {
	column, value := e.cell(told[d.Trial], d)
	var isBetter func(other float64) bool
	if i := slices.IndexFunc(e.Limits, func(l Limit) bool { return l.String() == d.Constraint }); i >= 0 {
		isBetter = func(other float64) bool { return other > value == e.Limits[i].AtLeast }
	} else {
		goal := e.Goals()[slices.IndexFunc(e.Goals(), func(g Goal) bool { return g.Column == column })]
		isBetter = func(other float64) bool { return goal.Better(other, value) }
	}
	lead := 0
	for _, t := range told {
		switch _, other := e.cell(t, d); {
		case t.Failed():
		case isBetter(other):
			lead++
		default:
			lead--
		}
	}
	return lead > 0
}

// remeasuring says what becomes of the rows in doubt.
func (e *Experiment) remeasuring(model kgopt.ModelSummary) string {
	told := e.Told()
	excluded := func(i int) bool { return !e.Contains(told[i].Point) || e.breaksRule(told[i].Point) }
	switch {
	case e.exact():
		return "check it, since nothing is measured again with a noise of 0"
	case slices.ContainsFunc(model.Doubted, excluded):
		return "suggest measures such a row again if it lies within the bounds and rules"
	}
	return "suggest measures such a row again"
}

// MarkLost marks the trials that a model of them all takes for failures.
func (e *Experiment) MarkLost(model kgopt.ModelSummary) {
	for i := range e.Trials {
		e.Trials[i].Lost = slices.ContainsFunc(model.Lost, func(d kgopt.Discount) bool { return d.Trial == i })
	}
}

// DiscountedRows returns the numbers of the rows whose objective the model discounts.
func (e *Experiment) DiscountedRows(model kgopt.ModelSummary) map[int]bool {
	rows, told := map[int]bool{}, e.Told()
	for _, d := range model.Discounted {
		if d.Constraint == "" && (d.Objective == "" || d.Objective == e.Goal.Column) {
			rows[told[d.Trial].Row] = true
		}
	}
	return rows
}

// Contains tells whether a point lies within the bounds.
func (e *Experiment) Contains(point kgopt.Point) bool {
	return !slices.ContainsFunc(e.Params, func(p Param) bool { return !p.contains(point) })
}

// Flaws are the reasons not to go by an observation, in the shape of their JSON.
type Flaws struct {
	Discounted    bool `json:"discounted,omitempty"`
	OutsideBounds bool `json:"outside_bounds,omitempty"`
	BreaksRule    bool `json:"breaks_rule,omitempty"`
}

// FlawsOf returns those of a trial.
func (e *Experiment) FlawsOf(t Trial, model kgopt.ModelSummary) Flaws {
	return Flaws{e.DiscountedRows(model)[t.Row], !e.Contains(t.Point), e.missesRule(t.Point, roundedRule)}
}

// Remark returns what to add where the observation is shown.
func (f Flaws) Remark() (text string) {
	if f.Discounted {
		text += " (discounted)"
	}
	if f.OutsideBounds {
		text += " (outside the bounds)"
	}
	if f.BreaksRule {
		text += " (breaks a rule)"
	}
	return text
}
