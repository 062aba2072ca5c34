package experiment

import (
	"fmt"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// Likelihoods returns the kind of each modelled column.
func (e *Experiment) Likelihoods(model kgopt.ModelSummary) map[string]string {
	kinds := map[string]string{}
	for _, l := range e.Limits {
		kinds[l.Column] = model.Likelihoods[l.String()]
	}
	for _, g := range e.Goals() {
		name := g.Column
		if !e.Several() {
			name = onlyObjective
		}
		kinds[g.Column] = model.Likelihoods[name]
	}
	return kinds
}

var likelihoodMeanings = map[string]string{
	"binary":  "pass or fail, and modelled by its chance",
	"counts":  "counts, whose noise grows with their mean",
	"bounded": "cut off where its values pile up",
}

// LikelihoodNotes names the columns that are not taken for plain real numbers.
func (e *Experiment) LikelihoodNotes(model kgopt.ModelSummary) (notes []string) {
	kinds := e.Likelihoods(model)
	for _, column := range e.Outputs() {
		if meaning := likelihoodMeanings[kinds[column]]; meaning != "" {
			notes = append(notes, fmt.Sprintf("%s is taken as %s", table.Quote(column), meaning))
		}
	}
	return slices.Compact(notes)
}

// ModelWarnings says where the answer turns on what the rows cannot settle.
func (e *Experiment) ModelWarnings(model kgopt.ModelSummary) []string {
	return append(e.badRowWarnings(model), e.confoundingWarnings(model)...)
}
