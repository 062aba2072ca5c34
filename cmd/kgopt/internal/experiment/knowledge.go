package experiment

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// A Trust is an earlier campaign's fitted correlation with the study.
type Trust struct {
	Name        string
	Correlation float64
}

// Trusts lists the campaigns, the most trusted first.
func Trusts(model kgopt.ModelSummary) (trusts []Trust) {
	for _, name := range slices.Sorted(maps.Keys(model.Trust)) {
		trusts = append(trusts, Trust{name, model.Trust[name]})
	}
	slices.SortStableFunc(trusts, func(a, b Trust) int { return cmp.Compare(b.Correlation, a.Correlation) })
	return trusts
}

// Figure is the correlation for a person to read.
func (t Trust) Figure() string { return fmt.Sprintf("%.2f", math.Round(100*t.Correlation)/100+0) }

// Meaning says in words what the model makes of the campaign.
func (t Trust) Meaning() string {
	switch {
	case t.Correlation >= 0.7:
		return "followed closely"
	case t.Correlation >= 0.3:
		return "followed in part"
	case t.Correlation > -0.3:
		return "hardly used"
	}
	return "read upside down"
}

// Shifts are those of the blocks of one kind.
type Shifts struct {
	Kind   string
	Blocks []Shift // in the order of their first rows
}

// A Shift is by how much a block's results lie above those of an average block.
type Shift struct {
	Name, Figure string // the latter with its standard deviation
	Rows         int
}

// Shifts lists those that were fitted.
func (e *Experiment) Shifts(model kgopt.ModelSummary) (all []Shifts) {
	for _, kind := range e.Blocks {
		own, places := Shifts{Kind: kind}, map[string]int{}
		for _, t := range e.Successes() {
			name := t.Outcome.Blocks[kind]
			shift, fitted := model.Shifts[kind][name]
			if _, seen := places[name]; fitted && !seen {
				figure, sd := Estimate(shift, model.ShiftSDs[kind][name])
				if !strings.HasPrefix(figure, "-") {
					figure = "+" + figure
				}
				places[name] = len(own.Blocks)
				own.Blocks = append(own.Blocks, Shift{Name: cmp.Or(name, "(empty)"), Figure: figure + " ± " + sd})
			}
			if fitted {
				own.Blocks[places[name]].Rows++
			}
		}
		if own.Blocks != nil {
			all = append(all, own)
		}
	}
	return all
}

// confoundingWarnings names each parameter whose effect the shifts of a kind of block could equally explain.
func (e *Experiment) confoundingWarnings(model kgopt.ModelSummary) (warnings []string) {
	for _, kind := range e.Blocks {
		if params := model.Confounded[kind]; params != nil {
			warnings = append(warnings, fmt.Sprintf("each %[1]s has one value of %[2]s, so the rows cannot tell the two apart; "+
				"repeat a value in another %[1]s, or vary it within one", table.Quote(kind), table.QuoteList(params)))
		}
	}
	return warnings
}

// UntestedNotes says what guides a study that has no result of its own. It makes a misspelt context plain too.
func (e *Experiment) UntestedNotes() []string {
	rows := len(e.Trials) - len(e.Own())
	for _, c := range e.Campaigns {
		rows += len(c.Rows)
	}
	if rows == 0 {
		return nil
	}
	return []string{fmt.Sprintf("there is no result%s yet, so %s of earlier campaigns guide the start; "+
		"predictions and trust follow with the first results", e.ForContext(), Count(rows, "row"))}
}

// KnowledgeNotes says how much each earlier campaign is trusted, and how far each block is shifted.
func (e *Experiment) KnowledgeNotes(model kgopt.ModelSummary) (notes []string) {
	for _, t := range Trusts(model) {
		notes = append(notes, fmt.Sprintf("the earlier campaign %s is %s: after %s its trust is %s, from -1 to 1",
			table.Quote(t.Name), t.Meaning(), Count(len(e.Successes()), "result"), t.Figure()))
	}
	for _, s := range e.Shifts(model) {
		var blocks []string
		for _, b := range s.Blocks {
			blocks = append(blocks, table.Quote(b.Name)+" "+b.Figure)
		}
		notes = append(notes, fmt.Sprintf("shifts of %s by %s, which the predictions leave out: %s",
			table.Quote(e.Goal.Column), table.Quote(s.Kind), listRows(blocks)))
	}
	return notes
}
