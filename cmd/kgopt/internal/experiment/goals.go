package experiment

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// A Goal is one objective.
type Goal struct {
	Column      string
	Minimize    bool
	Target      *float64 // the value to hit, in place of being high or low
	Threshold   *float64 // the worst value worth having, if given
	Noise       *float64 // the standard deviation of a measurement, if known
	NoiseColumn string   // where each row gives its own
}

// onlyObjective is the library's name for a single objective.
const onlyObjective = ""

// Goals returns the objectives, of which there is mostly one.
func (r Request) Goals() []Goal { return append([]Goal{r.Goal}, r.Others...) }

// NoiseColumns names the columns of standard deviations, each once.
func (r Request) NoiseColumns() (names []string) {
	for _, g := range r.Goals() {
		if g.NoiseColumn != "" && !slices.Contains(names, g.NoiseColumn) {
			names = append(names, g.NoiseColumn)
		}
	}
	return names
}

// frontPerObjective is how many points a front has by default, for each objective after the first.
const frontPerObjective = 10

// SetGoals is the inverse of Goals. A front size of 0 is the default.
func (r *Request) SetGoals(goals []Goal, frontSize int) {
	r.Goal, r.Others = goals[0], goals[1:]
	r.FrontSize = cmp.Or(frontSize, frontPerObjective*len(r.Others))
}

// Several tells whether there is more than one objective.
func (r Request) Several() bool { return len(r.Others) > 0 }

var assignmentShape = regexp.MustCompile(`(?s)^(.*\S)\s*=([^=]*)$`)

// CutAssignment reads NAME=TEXT, and tells whether it has both.
func CutAssignment(spec string) (name, text string, ok bool) {
	name, text, _ = strings.Cut(spec, "=")
	name, text = table.Clean(name), table.Clean(text)
	return name, text, name != "" && text != ""
}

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

func (r Request) setObjectives(opts *kgopt.Options) {
	if !r.Several() {
		opts.Minimize, opts.Target, opts.Noise = r.Minimize, r.Target, r.Goal.knownNoise()
		return
	}
	for _, g := range r.Goals() {
		opts.Objectives = append(opts.Objectives, g.forLibrary())
	}
}

func (g Goal) knownNoise() kgopt.Noise {
	if g.Noise == nil {
		return kgopt.Noise{}
	}
	return kgopt.KnownNoise(*g.Noise)
}

func (g Goal) forLibrary() kgopt.Objective {
	objective := kgopt.Higher(g.Column)
	if g.Target != nil {
		objective = kgopt.Near(g.Column, *g.Target)
	} else if g.Minimize {
		objective = kgopt.Lower(g.Column)
	}
	if g.Threshold != nil {
		objective = objective.Threshold(*g.Threshold)
	}
	return objective.Noise(g.knownNoise())
}

// Merit is higher for a better value, in the objective's units.
func (g Goal) Merit(value float64) float64 {
	switch {
	case g.Target != nil:
		return -math.Abs(value - *g.Target)
	case g.Minimize:
		return -value
	}
	return value
}

// Better reports whether a is a better value of the objective than b.
func (g Goal) Better(a, b float64) bool { return g.Merit(a) > g.Merit(b) }

// Aim says what is being done to the column, as in "maximizing yield".
func (g Goal) Aim() string {
	switch {
	case g.Target != nil:
		return "bringing " + g.Column + " to " + table.FormatNumber(*g.Target)
	case g.Minimize:
		return "minimizing " + g.Column
	}
	return "maximizing " + g.Column
}

// Preference says which values are better.
func (g Goal) Preference() string {
	switch {
	case g.Target != nil:
		return "nearer " + table.FormatNumber(*g.Target) + " is better"
	case g.Minimize:
		return "lower is better"
	}
	return "higher is better"
}

// Marks returns the values that a chart should show: the target, and the threshold on each side of it.
func (g Goal) Marks() (values []float64) {
	if g.Target != nil {
		values = append(values, *g.Target)
	}
	if g.Threshold != nil {
		values = append(values, *g.Threshold)
	}
	if len(values) == 2 {
		values = append(values, 2*values[0]-values[1])
	}
	return values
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
		return g.Threshold != nil && g.Better(*g.Threshold, g.Of(p).Mean)
	})
}

// Measured tells whether any trial has a value for the goal.
func (e *Experiment) Measured(g Goal) bool {
	return slices.ContainsFunc(e.Trials, func(t Trial) bool { return !t.Foreign && !t.Failed() && !t.Lacks(g.Column) })
}

// For returns the experiment as if the goal were its only one.
func (e *Experiment) For(g Goal) *Experiment {
	if !e.Several() {
		return e
	}
	view := *e
	view.Goal, view.Others = g, nil
	view.Trials = slices.Clone(e.Trials)
	for i, trial := range view.Trials {
		if !trial.Failed() {
			view.Trials[i].Outcome.Value = trial.Outcome.Objectives[g.Column]
		}
	}
	return &view
}

// exact tells whether all results are declared to repeat exactly.
func (r Request) exact() bool {
	return !slices.ContainsFunc(r.Goals(), func(g Goal) bool { return g.Noise == nil || *g.Noise > 0 })
}
