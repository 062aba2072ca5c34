package kgopt

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/outcome"
	"github.com/kgopt/kgopt/internal/policy"
)

// Outcome is what an evaluation gave.
type Outcome struct {
	// Value is the objective. NaN or an infinity, here or among the constraints,
	// marks a failed evaluation.
	Value float64
	// Constraints has a value for each of Options.Constraints, by name.
	Constraints map[string]float64
	// Unmeasured names constraints and objectives that have no value this time; a single
	// objective's name is "". The trial informs the other models. Without a constraint it
	// does not count as known to be feasible, and without its first objective its Value is NaN.
	Unmeasured []string
	// Noise is that of this Value. Give it for all outcomes or for none, unless
	// Options.Noise is known. With several objectives, Noises overrides it by name.
	Noise  Noise
	Noises map[string]Noise
	// Objectives has a value for each of Options.Objectives, by name. Value is then
	// needed only to mark a failure; a Trial's is that of the first objective.
	Objectives map[string]float64
	// Cost is what the evaluation cost, in any unit. Give a positive one for all
	// outcomes that succeed or for none, unless Options.Cost is known.
	Cost float64
	// Blocks names the block of each kind that the evaluation was in, as {"day": "mon"}
	// does. Each block's shift is fitted and taken out, and predictions are for an average block.
	Blocks map[string]string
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
	t.Noises, t.Blocks = maps.Clone(t.Noises), maps.Clone(t.Blocks)
	t.Unmeasured = slices.Clone(t.Unmeasured)
	return t
}

// record checks an outcome, and returns its trial as the user and the planner see it.
func (s *Study) record(p Point, o Outcome) (told Trial, t policy.Trial, err error) {
	if t.Location, err = s.planner.Domain.Encode(p); err != nil {
		return told, t, err
	}
	// A trial that is told again has NaN for a first objective that was not measured.
	t.Failed = !guard.Finite(o.Value) && !slices.Contains(o.Unmeasured, s.planner.Objectives[0].Name)
	t.Cells = make([]outcome.Cell, len(s.planner.Objectives)+len(s.planner.Constraints))
	if !t.Failed {
		if err := s.fill(&t, &o); err != nil {
			return told, t, err
		}
	}
	for i := 0; t.Failed && i < len(t.Cells); i++ {
		t.Cells[i] = outcome.Cell{Value: math.NaN()}
	}
	blocks := maps.Clone(o.Blocks)
	for i := range t.Cells {
		t.Cells[i].Blocks = blocks
	}
	t.Cost, t.CostMeasured = o.Cost, o.Cost > 0 && guard.Finite(o.Cost)
	if !t.CostMeasured && o.Cost != 0 && !t.Failed {
		return told, t, fmt.Errorf("kgopt: the cost at %v is %v, and must be positive", t.Point, o.Cost)
	}
	if !t.CostMeasured {
		t.Cost, err = s.planner.ExpectedCost(t.Location)
	}
	told = Trial{nil, o, t.Failed}.clone()
	told.Point = t.Point // which is the study's own, and never changes
	return told, t, err
}

// fill sets the trial's cells, or marks it as failed. With several objectives it also sets the outcome's Value.
func (s *Study) fill(t *policy.Trial, o *Outcome) error {
	read := func(cell int, kind, name string, values map[string]float64) error {
		value, present := values[name]
		switch {
		case slices.Contains(o.Unmeasured, name):
			value = math.NaN()
		case !present && !t.Failed:
			return fmt.Errorf("kgopt: the outcome has no value for %s %q: give it in Outcome.%ss, or name it in Unmeasured",
				strings.ToLower(kind), name, kind)
		case !guard.Finite(value):
			t.Failed = true
		}
		t.Cells[cell].Value = value
		return nil
	}
	var objectives, constraints []string
	t.Cells[0] = outcome.Cell{Value: o.Value, NoiseSD: o.Noise.pointer()}
	if len(s.opts.Objectives) == 0 && slices.Contains(o.Unmeasured, "") {
		t.Cells[0].Value, objectives = math.NaN(), []string{""}
	}
	for i, objective := range s.opts.Objectives {
		noise := cmp.Or(o.Noises[objective.name], o.Noise)
		if err := cmp.Or(read(i, "Objective", objective.name, o.Objectives), noise.check()); err != nil {
			return err
		}
		t.Cells[i].NoiseSD = noise.pointer()
		objectives = append(objectives, objective.name)
	}
	o.Value = t.Cells[0].Value
	if t.Failed {
		o.Value = math.NaN()
	}
	for i, c := range s.opts.Constraints {
		if err := read(len(s.planner.Objectives)+i, "Constraint", c.name, o.Constraints); err != nil {
			return err
		}
		constraints = append(constraints, c.name)
	}
	if !t.Failed && !slices.ContainsFunc(t.Cells, outcome.Cell.Measured) {
		return errors.New("kgopt: every outcome is Unmeasured: leave the point pending until one has a value")
	}
	if len(o.Objectives)+len(o.Noises)+len(o.Constraints)+len(o.Unmeasured) == 0 {
		return o.Noise.check()
	}
	return cmp.Or(o.Noise.check(),
		among(maps.Keys(o.Objectives), objectives, "Objectives"), among(maps.Keys(o.Noises), objectives, "Objectives"),
		among(maps.Keys(o.Constraints), constraints, "Constraints"),
		among(slices.Values(o.Unmeasured), append(constraints, objectives...), "Constraints"))
}

func among(names iter.Seq[string], known []string, option string) error {
	for _, name := range slices.Sorted(names) {
		if !slices.Contains(known, name) {
			return fmt.Errorf("kgopt: the outcome has a value for %q, which is not in Options.%s", name, option)
		}
	}
	return nil
}

// consistent checks that a trial gives its noise and cost if and only if the earlier ones do.
func (s *Study) consistent(t policy.Trial) error {
	for i, objective := range s.planner.Objectives {
		first := slices.IndexFunc(s.history.Trials, func(other policy.Trial) bool { return other.Cells[i].Measured() })
		if first < 0 || !t.Cells[i].Measured() {
			continue
		}
		earlier := s.history.Trials[first]
		if objective.NoiseSD == nil && (t.Cells[i].NoiseSD == nil) != (earlier.Cells[i].NoiseSD == nil) {
			return errors.New("kgopt: some outcomes give their noise and some do not: give it for all, or set Options.Noise for the others")
		}
		if s.opts.Cost == nil && t.CostMeasured != earlier.CostMeasured {
			return errors.New("kgopt: some outcomes give a cost and some do not: give a positive one for all, or set Options.Cost")
		}
	}
	return nil
}

// Campaign is an earlier study of a related problem.
type Campaign struct {
	Name string
	// Trials may have values on another scale, and lie outside the bounds. They may lack
	// parameters and outcomes, and have ones that this study lacks. Their Blocks, noise
	// and costs are not used.
	Trials []Trial
}

// recall returns the trials of the earlier campaigns as the planner sees them.
func (s *Study) recall(campaigns []Campaign) (earlier []policy.Trial, err error) {
	for i, c := range campaigns {
		measured, shared := false, false
		for _, told := range c.Trials {
			t := policy.Trial{Cells: s.earlierCells(told)}
			var known int
			t.X, known = s.planner.Domain.Recall(told.Point, i)
			usable := !told.Failed && slices.ContainsFunc(t.Cells, outcome.Cell.Measured)
			if usable && known > 0 {
				earlier = append(earlier, t)
			}
			measured, shared = measured || usable, shared || usable && known > 0
		}
		if !measured {
			return nil, fmt.Errorf("kgopt: earlier campaign %q has no value of any of this study's outcomes", c.Name)
		}
		if !shared {
			return nil, fmt.Errorf("kgopt: earlier campaign %q has none of this study's parameters", c.Name)
		}
	}
	return earlier, nil
}

func (s *Study) earlierCells(t Trial) (cells []outcome.Cell) {
	read := func(name string, values map[string]float64) {
		value, present := values[name]
		if !present || !guard.Finite(value) || slices.Contains(t.Unmeasured, name) {
			value = math.NaN()
		}
		cells = append(cells, outcome.Cell{Value: value})
	}
	if len(s.opts.Objectives) == 0 {
		read("", map[string]float64{"": t.Value})
	}
	for _, objective := range s.opts.Objectives {
		read(objective.name, t.Objectives)
	}
	for _, c := range s.opts.Constraints {
		read(c.name, t.Constraints)
	}
	return cells
}
