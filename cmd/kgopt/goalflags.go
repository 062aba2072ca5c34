package main

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// The library's limits, checked here for messages that name the flags.
const maxObjectives, maxFront = 4, 500

// goalFlags say what the experiments are for.
type goalFlags struct {
	goals               []experiment.Goal // in the order given
	targets, thresholds []string
	frontSize           int
}

// direction is --maximize or --minimize, which add to one list.
type direction struct {
	flags    *goalFlags
	minimize bool
}

func (direction) String() string { return "" }
func (direction) Type() string   { return "string" }

func (d direction) Set(column string) error {
	if g := (experiment.Goal{Column: table.Clean(column), Minimize: d.minimize}); g.Column != "" && !slices.Contains(d.flags.goals, g) {
		d.flags.goals = append(d.flags.goals, g)
	}
	return nil
}

func (f *goalFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var(direction{f, false}, "maximize", "make column `COL` large; repeat for several objectives")
	flags.Var(direction{f, true}, "minimize", "make column `COL` small; likewise")
	flags.StringArrayVar(&f.targets, "target", nil, "bring a column to a value, `COL=V`, in place of --maximize")
	flags.StringArrayVar(&f.thresholds, "threshold", nil, "the worst value worth having of one of several objectives, `COL=V`; may be repeated")
	if cmd.Name() != "suggest" {
		flags.IntVar(&f.frontSize, "front-size", 0, "recommend at most `N` settings for several objectives (default: 10 for two, 20 for three, 30 for four)")
	}
}

// fill sets the request's objectives.
func (f *goalFlags) fill(r *experiment.Request) error {
	goals := slices.Clone(f.goals)
	switch {
	case len(f.targets) > 0 && len(f.targets)+len(goals) > 1:
		return experiment.Misusef("--target is the one objective, and cannot go with another; to bound a further column, use --constraint")
	case len(f.targets) > 0:
		column, value, err := experiment.ParseAssignment("--target", f.targets[0])
		if err != nil {
			return err
		}
		goals, r.Target = []experiment.Goal{{Column: column}}, &value
	case len(goals) == 0:
		return experiment.Misusef("name the objective's column with either --maximize or --minimize, or give a --target")
	case len(goals) > maxObjectives:
		return experiment.Misusef("there are %d objectives and the limit is %d; make the others a --constraint", len(goals), maxObjectives)
	}
	var columns []string
	for _, g := range goals {
		if slices.Contains(columns, g.Column) {
			return experiment.Misusef("give %s to either --maximize or --minimize", table.Quote(g.Column))
		}
		columns = append(columns, g.Column)
	}
	if len(goals) == 1 && (len(f.thresholds) > 0 || f.frontSize != 0) {
		return experiment.Misusef("--threshold and --front-size need several objectives")
	}
	for _, spec := range f.thresholds {
		column, value, err := experiment.ParseAssignment("--threshold", spec)
		if err != nil {
			return err
		}
		i, err := table.Find(columns, column)
		if err != nil {
			return experiment.Misusef("--threshold: the objectives are %s: %v", table.QuoteList(columns), err)
		}
		goals[i].Threshold = &value
	}
	if f.frontSize < 0 || f.frontSize > maxFront {
		return experiment.Misusef("--front-size must be from 1 to %d", maxFront)
	}
	r.SetGoals(goals, f.frontSize)
	return nil
}
