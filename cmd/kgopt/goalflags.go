package main

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/definition"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// An aim is one use of --maximize, --minimize or --target.
type aim struct{ flag, value string }

// aimFlag is one of those three, which add to one list.
type aimFlag struct {
	flags *studyFlags
	name  string
}

func (aimFlag) String() string { return "" }
func (aimFlag) Type() string   { return "string" }

func (f aimFlag) Set(value string) error {
	a := aim{f.name, table.Clean(value)}
	if (a.value != "" || a.flag == "target") && !slices.Contains(f.flags.aims, a) {
		f.flags.aims = append(f.flags.aims, a)
	}
	return nil
}

func (a aim) objective() (definition.Objective, error) {
	if a.flag != "target" {
		return definition.Objective{Name: a.value, Goal: a.flag}, nil
	}
	column, value, err := experiment.ParseAssignment("--target", a.value)
	return definition.Objective{Name: column, Goal: a.flag, Target: &value}, err
}

func (f *studyFlags) addGoalFlags() {
	flags := f.cmd.Flags()
	flags.Var(aimFlag{f, "maximize"}, "maximize", "make column `COL` large; repeat for several objectives")
	flags.Var(aimFlag{f, "minimize"}, "minimize", "make column `COL` small; likewise")
	flags.Var(aimFlag{f, "target"}, "target", "bring a column to a value, `COL=V`; likewise")
	f.changes = append(f.changes, change{[]string{"maximize", "minimize", "target"}, f.setObjectives})
	f.each("constraint", "a `LIMIT` on a measured column, 'COL<=V' or 'COL>=V'; may be repeated", (*plan).setLimit)
	f.each("threshold", "the worst value worth having of one of several objectives, `COL=V`; may be repeated",
		(*plan).setThreshold)
	worth := flags.Float64("worth", 0,
		"the least `GAIN` in the objective that is worth one experiment, or one unit of cost")
	within(f, "worth", worth, 0, math.MaxFloat64, func(p *plan) *float64 { return &p.Worth })
	if f.cmd.Name() != "suggest" && f.cmd.Name() != "predict" {
		size := flags.Int("front-size", 0,
			"recommend at most `N` settings for several objectives (default: 10 for two, 20 for three, 30 for four)")
		within(f, "front-size", size, 0, definition.MaxFront, func(p *plan) *int { return &p.FrontSize })
	}
}

// setObjectives replaces them all. What the study file says in a column's units stays with that column.
func (f *studyFlags) setObjectives(p *plan) error {
	before := p.Study
	p.Objectives = nil
	for _, a := range f.aims {
		o, err := a.objective()
		if err != nil {
			return err
		}
		if slices.Contains(p.ObjectiveNames(), o.Name) {
			return experiment.Misusef("give %s to either --maximize, --minimize or one --target", table.Quote(o.Name))
		}
		if i, err := table.Find(before.ObjectiveNames(), o.Name); err == nil {
			old := before.Objectives[i]
			o.Noise, o.NoiseName = cmp.Or(old.Noise, before.Noise), cmp.Or(old.NoiseName, before.NoiseName)
			if old.Goal == o.Goal && len(f.aims) > 1 {
				o.Threshold = old.Threshold
			}
		}
		p.Objectives = append(p.Objectives, o)
	}
	if len(p.Objectives) > definition.MaxObjectives {
		return experiment.Misusef("there are %d objectives and the limit is %d; make the others a --constraint",
			len(p.Objectives), definition.MaxObjectives)
	}
	p.Noise, p.NoiseName = nil, ""
	if !slices.EqualFunc(p.ObjectiveNames(), before.ObjectiveNames(), sameName) {
		p.Worth, p.FrontSize = 0, 0
	}
	return nil
}

func sameName(a, b string) bool {
	_, err := table.Find([]string{a}, b)
	return err == nil
}

// setLimit replaces the study file's limit on the same side of the same column, and keeps its others.
func (p *plan) setLimit(spec string) error {
	limit, err := experiment.ParseLimit(spec)
	if err != nil {
		return err
	}
	p.Constraints = override(p.Constraints, p.saved.Constraints, limit.String(), func(text string) bool {
		old, _ := experiment.ParseLimit(text) // The study file was checked.
		return sameName(old.Column, limit.Column) && old.AtLeast == limit.AtLeast
	})
	return nil
}

// override adds a text to a list, in place of the saved ones that it supersedes.
func override(list, saved []string, text string, supersedes func(old string) bool) []string {
	if slices.Contains(list, text) {
		return list
	}
	kept := slices.DeleteFunc(slices.Clone(list), func(old string) bool {
		return slices.Contains(saved, old) && supersedes(old)
	})
	return append(kept, text)
}

func (p *plan) setThreshold(spec string) error {
	column, value, err := experiment.ParseAssignment("--threshold", spec)
	if err != nil {
		return err
	}
	i, err := table.Find(p.ObjectiveNames(), column)
	if err != nil {
		return experiment.Misusef("--threshold: the objectives are %s: %v", table.QuoteList(p.ObjectiveNames()), err)
	}
	p.Objectives[i].Threshold = &value
	return nil
}

func (f *studyFlags) addNoiseFlags() {
	noises := f.cmd.Flags().StringArray("noise", nil,
		"the known `SD` of one measurement, or COL=SD for one objective; 0 if results repeat exactly (default: fitted)")
	f.on("noise", func(p *plan) error { return p.setNoises(*noises) })
	f.each("noise-column", "column `SDCOL` holds each measurement's SD; with several objectives, write COL=SDCOL for each",
		(*plan).setNoiseColumn)
}

// setNoises lets an objective's own noise override that of all, in whichever order they come.
func (p *plan) setNoises(specs []string) error {
	const all = -1
	noises := map[int]*float64{}
	for _, spec := range specs {
		owner, text := splitOwner(spec, p.ObjectiveNames())
		sd, err := strconv.ParseFloat(text, 64)
		if err != nil || !(sd >= 0) || math.IsInf(sd, 0) {
			return experiment.Misusef("--noise %s: write a finite number, 0 or more, or COL=SD for one of %s",
				table.Quote(spec), table.QuoteList(p.ObjectiveNames()))
		}
		noises[owner] = &sd
	}
	for i, o := range p.Objectives {
		p.Objectives[i].Noise = cmp.Or(noises[i], noises[all], o.Noise)
	}
	return nil
}

func (p *plan) setNoiseColumn(spec string) error {
	owner, column := splitOwner(spec, p.ObjectiveNames())
	switch {
	case owner >= 0:
		p.Objectives[owner].NoiseName = column
	case len(p.Objectives) == 1:
		p.Objectives[0].NoiseName = column
	case len(p.Objectives) > 1 && column != "":
		return experiment.Misusef("--noise-column %s: write COL=SDCOL, where COL is one of %s",
			table.Quote(spec), table.QuoteList(p.ObjectiveNames()))
	}
	return nil
}

// splitOwner reads COL=VALUE, where either may hold "=". If no objective is named, the owner is -1.
func splitOwner(spec string, objectives []string) (owner int, value string) {
	for at, r := range spec {
		if r != '=' {
			continue
		}
		if i, err := table.Find(objectives, spec[:at]); err == nil {
			return i, table.Clean(spec[at+1:])
		}
	}
	return -1, table.Clean(spec)
}
