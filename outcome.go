package kgopt

import (
	"fmt"
	"maps"
	"slices"
)

// Outcome is what an evaluation gave.
type Outcome struct {
	// Value is the objective. NaN or an infinity, here or among the constraints,
	// marks a failed evaluation.
	Value float64
	// Constraints has a value for each of Options.Constraints, by name.
	Constraints map[string]float64
	// Unmeasured names constraints that have no value this time. The trial informs the
	// other models, and does not count as known to be feasible.
	Unmeasured []string
	// Noise is that of this Value. Give it for all outcomes or for none, unless
	// Options.Noise is known.
	Noise Noise
	// Objectives has a value for each of Options.Objectives, by name. Value is then
	// needed only to mark a failure; a Trial's is that of the first objective.
	Objectives map[string]float64
	// Cost is what the evaluation cost, in any unit. Give a positive one for all
	// outcomes that succeed or for none, unless Options.Cost is known.
	Cost float64
}

// Trial is a finished evaluation. A failed one stays out of the objective's
// model, and the search learns to keep away from where trials fail.
type Trial struct {
	Point Point
	Outcome
	Failed bool
}

func (t Trial) clone() Trial {
	t.Point, t.Constraints, t.Objectives = maps.Clone(t.Point), maps.Clone(t.Constraints), maps.Clone(t.Objectives)
	t.Unmeasured = slices.Clone(t.Unmeasured)
	return t
}

// failed checks an outcome and tells whether it marks a failure.
func (s *Study) failed(o Outcome) (bool, error) {
	if !isFinite(o.Value) {
		return true, nil
	}
	failed := false
	for _, c := range s.opts.Constraints {
		if !c.measured(o) {
			continue
		}
		if _, present := o.Constraints[c.name]; !present {
			return false, fmt.Errorf("kgopt: the outcome has no value for constraint %q", c.name)
		}
		failed = failed || !isFinite(c.excess(o))
	}
	for _, name := range append(sortedKeys(o.Constraints), o.Unmeasured...) {
		if !slices.ContainsFunc(s.opts.Constraints, func(c Constraint) bool { return c.name == name }) {
			return false, fmt.Errorf("kgopt: the outcome has a value for %q, which is not in Options.Constraints", name)
		}
	}
	return failed, o.Noise.check()
}

// sortedKeys spares most outcomes, which have no such map, the cost of an iterator.
func sortedKeys(values map[string]float64) []string {
	if len(values) == 0 {
		return nil
	}
	return slices.Sorted(maps.Keys(values))
}
