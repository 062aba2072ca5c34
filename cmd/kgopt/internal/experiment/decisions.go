package experiment

import (
	"context"
	"fmt"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// Importance returns each parameter's total Sobol index for the goal, or nil if the model cannot say.
func (r Request) Importance(ctx context.Context, study *kgopt.Study, g Goal) (map[string]float64, error) {
	if r.Several() {
		return study.Importance(ctx, g.Column)
	}
	return study.Importance(ctx, onlyObjective)
}

// WhyNotWorthwhile sets the best expected gain against the least that is worth having.
func (r Request) WhyNotWorthwhile(gain, worth float64) string {
	unit := "in " + table.Quote(r.Goal.Column)
	if r.Several() {
		unit = "of the hypervolume"
	}
	if r.Fidelity != "" || r.Cost != "" {
		unit += " for a unit of cost"
	}
	return fmt.Sprintf("no experiment is worth doing: the best is expected to gain %s %s, and the worth is %s",
		Short(Round(gain, 2)), unit, Short(worth))
}
