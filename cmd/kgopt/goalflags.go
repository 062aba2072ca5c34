package main

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// The library's limits, checked here for messages that name the flags.
const maxObjectives, maxFront = 4, 500

// goalFlags say what the experiments are for.
type goalFlags struct {
	aims                             []aim // in the order given
	thresholds, noises, noiseColumns []string
	frontSize                        int
}

// An aim is one use of --maximize, --minimize or --target.
type aim struct{ flag, value string }

// aimFlag is one of those three, which add to one list.
type aimFlag struct {
	flags *goalFlags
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

func (a aim) goal() (experiment.Goal, error) {
	if a.flag != "target" {
		return experiment.Goal{Column: a.value, Minimize: a.flag == "minimize"}, nil
	}
	column, value, err := experiment.ParseAssignment("--target", a.value)
	return experiment.Goal{Column: column, Target: &value}, err
}

func (f *goalFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var(aimFlag{f, "maximize"}, "maximize", "make column `COL` large; repeat for several objectives")
	flags.Var(aimFlag{f, "minimize"}, "minimize", "make column `COL` small; likewise")
	flags.Var(aimFlag{f, "target"}, "target", "bring a column to a value, `COL=V`; likewise")
	flags.StringArrayVar(&f.thresholds, "threshold", nil, "the worst value worth having of one of several objectives, `COL=V`; may be repeated")
	flags.StringArrayVar(&f.noises, "noise", nil,
		"the known `SD` of one measurement, or COL=SD for one objective; 0 if results repeat exactly (default: fitted)")
	flags.StringArrayVar(&f.noiseColumns, "noise-column", nil,
		"column `SDCOL` holds each measurement's SD; with several objectives, write COL=SDCOL for each")
	if cmd.Name() != "suggest" {
		flags.IntVar(&f.frontSize, "front-size", 0, "recommend at most `N` settings for several objectives (default: 10 for two, 20 for three, 30 for four)")
	}
}

// fill sets the request's objectives.
func (f *goalFlags) fill(r *experiment.Request) error {
	var goals []experiment.Goal
	for _, a := range f.aims {
		g, err := a.goal()
		if err != nil {
			return err
		}
		goals = append(goals, g)
	}
	switch {
	case len(goals) == 0:
		return experiment.Misusef("name the objective's column with either --maximize or --minimize, or give a --target")
	case len(goals) > maxObjectives:
		return experiment.Misusef("there are %d objectives and the limit is %d; make the others a --constraint", len(goals), maxObjectives)
	}
	var columns []string
	for _, g := range goals {
		if slices.Contains(columns, g.Column) {
			return experiment.Misusef("give %s to either --maximize, --minimize or one --target", table.Quote(g.Column))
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
	if err := cmp.Or(f.setNoises(goals, columns), f.setNoiseColumns(goals, columns)); err != nil {
		return err
	}
	r.SetGoals(goals, f.frontSize)
	return nil
}

// setNoises lets an objective's own noise override that of all, in whichever order they come.
func (f *goalFlags) setNoises(goals []experiment.Goal, columns []string) error {
	var ofAll *float64
	for _, spec := range f.noises {
		owner, text := splitOwner(spec, columns)
		sd, err := strconv.ParseFloat(text, 64)
		switch {
		case err != nil || !(sd >= 0) || math.IsInf(sd, 0):
			return experiment.Misusef("--noise %s: write a finite number, 0 or more, or COL=SD for one of %s",
				table.Quote(spec), table.QuoteList(columns))
		case owner < 0:
			ofAll = &sd
		default:
			goals[owner].Noise = &sd
		}
	}
	for i := range goals {
		goals[i].Noise = cmp.Or(goals[i].Noise, ofAll)
	}
	return nil
}

func (f *goalFlags) setNoiseColumns(goals []experiment.Goal, columns []string) error {
	for _, spec := range f.noiseColumns {
		owner, column := splitOwner(spec, columns)
		if owner < 0 && len(goals) > 1 && column != "" {
			return experiment.Misusef("--noise-column %s: write COL=SDCOL, where COL is one of %s",
				table.Quote(spec), table.QuoteList(columns))
		}
		goals[max(owner, 0)].NoiseColumn = column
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
