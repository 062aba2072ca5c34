package experiment

import (
	"cmp"
	"math"
	"regexp"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// A Goal is one objective.
type Goal struct {
	Column    string
	Minimize  bool
	Threshold *float64 // the worst value worth having, if given
}

// Goals returns the objectives, of which there is mostly one.
func (r Request) Goals() []Goal {
	return append([]Goal{{r.Objective, r.Minimize, r.Threshold}}, r.Others...)
}

// frontPerObjective is how many points a front has by default, for each objective after the first.
const frontPerObjective = 10

// SetGoals is the inverse of Goals. A front size of 0 is the default.
func (r *Request) SetGoals(goals []Goal, frontSize int) {
	r.Objective, r.Minimize, r.Threshold, r.Others = goals[0].Column, goals[0].Minimize, goals[0].Threshold, goals[1:]
	r.FrontSize = cmp.Or(frontSize, frontPerObjective*len(r.Others))
}

// Several tells whether there is more than one objective.
func (r Request) Several() bool { return len(r.Others) > 0 }

var assignmentShape = regexp.MustCompile(`(?s)^(.*\S)\s*=([^=]*)$`)

// ParseAssignment reads COL=V for the given flag.
func ParseAssignment(flag, spec string) (column string, value float64, err error) {
	parts := assignmentShape.FindStringSubmatch(spec)
	if parts == nil || table.Clean(parts[1]) == "" || limitShape.MatchString(spec) {
		return "", 0, Misusef("%s %s: write COL=V", flag, table.Quote(spec))
	}
	if value, err = parseNumber(parts[2]); err != nil {
		return "", 0, Misusef("%s %s: %v", flag, table.Quote(spec), err)
	}
	return table.Clean(parts[1]), value, nil
}

func (g Goal) forLibrary() kgopt.Objective {
	objective := kgopt.Higher(g.Column)
	if g.Minimize {
		objective = kgopt.Lower(g.Column)
	}
	if g.Threshold != nil {
		return objective.Threshold(*g.Threshold)
	}
	return objective
}

// Better reports whether a is a better value of the objective than b.
func (r Request) Better(a, b float64) bool {
	if r.Target != nil {
		return math.Abs(a-*r.Target) < math.Abs(b-*r.Target)
	}
	return r.Minimize && a < b || !r.Minimize && a > b
}

// Of returns the part of a prediction that concerns the goal.
func (g Goal) Of(p kgopt.Prediction) kgopt.Prediction {
	own, several := p.Objectives[g.Column]
	if !several {
		return p
	}
	own.Point = p.Point
	return own
}

// MissesThresholds tells whether a prediction falls short of any objective's threshold.
func (r Request) MissesThresholds(p kgopt.Prediction) bool {
	return slices.ContainsFunc(r.Goals(), func(g Goal) bool {
		return g.Threshold != nil && Request{Minimize: g.Minimize}.Better(*g.Threshold, g.Of(p).Mean)
	})
}

// Measured tells whether any trial has a value for the goal.
func (e *Experiment) Measured(g Goal) bool {
	return slices.ContainsFunc(e.Trials, func(t Trial) bool { return !t.Failed() && !t.Lacks(g.Column) })
}

// For returns the experiment as if the goal were its only one.
func (e *Experiment) For(g Goal) *Experiment {
	if !e.Several() {
		return e
	}
	view := *e
	view.Objective, view.Minimize, view.Threshold, view.Others = g.Column, g.Minimize, g.Threshold, nil
	view.Trials = slices.Clone(e.Trials)
	for i, trial := range view.Trials {
		if !trial.Failed() {
			view.Trials[i].Outcome.Value = trial.Outcome.Objectives[g.Column]
		}
	}
	return &view
}
