package main

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/definition"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// studyFlags are the flags that define a study. Each changes the study file's definition, or else an empty one.
type studyFlags struct {
	cmd     *cobra.Command
	changes []change // in the order in which they apply
	aims    []aim    // in the order given
}

// A change is what some flags do to a plan, if any of them is given.
type change struct {
	flags []string
	apply func(*plan) error
}

func (f *studyFlags) on(flag string, apply func(*plan) error) {
	f.changes = append(f.changes, change{[]string{flag}, apply})
}

// sets makes a flag's value replace a field.
func sets[T any](f *studyFlags, flag string, value *T, field func(*plan) *T) {
	f.on(flag, func(p *plan) error {
		*field(p) = *value
		return nil
	})
}

// text registers a flag whose value, tidied, replaces a field.
func (f *studyFlags) text(flag, usage string, field func(*plan) *string) {
	sets(f, flag, f.cmd.Flags().String(flag, "", usage), field)
}

// each registers a flag that may be repeated.
func (f *studyFlags) each(flag, usage string, apply func(p *plan, value string) error) {
	values := f.cmd.Flags().StringArray(flag, nil, usage)
	f.on(flag, func(p *plan) error {
		for _, value := range *values {
			if err := apply(p, value); err != nil {
				return err
			}
		}
		return nil
	})
}

// within registers a number that replaces a field, and must lie between two limits.
func within[T int | float64](f *studyFlags, flag string, value *T, least, most T, field func(*plan) *T) {
	f.on(flag, func(p *plan) error {
		*field(p) = *value
		switch {
		case least <= *value && *value <= most:
			return nil
		case float64(most) < math.MaxInt32:
			return experiment.Misusef("--%s must be from %v to %v", flag, least, most)
		case least > 0:
			return experiment.Misusef("--%s must be a finite number above zero", flag)
		}
		return experiment.Misusef("--%s must be finite, and cannot be negative", flag)
	})
}

// addStudyFlags registers the shared flags, after the command's own.
func addStudyFlags(cmd *cobra.Command) *studyFlags {
	f := &studyFlags{cmd: cmd}
	topic(cmd, "Flags", func() {})
	topic(cmd, "The goal", f.addGoalFlags)
	topic(cmd, "The parameters", f.addSpaceFlags)
	topic(cmd, "Rules between the parameters", f.addRuleFlags)
	topic(cmd, "What you already know", f.addKnowledgeFlags)
	if cmd.Name() == "run" || cmd.Name() == "init" {
		topic(cmd, "The limits of a run", f.addRunFlags)
	}
	topic(cmd, "Noise, fidelity and cost", f.addMeasurementFlags)
	topic(cmd, "Reading files", f.addFileFlags)
	topic(cmd, "The search", f.addSearchFlags)
	groupHelp(cmd)
	for _, name := range []string{
		"maximize", "minimize", "ignore", "noise-column", "ordered", "fidelity", "cost", "same", "block",
	} {
		complete(cmd, name, completeColumn(""))
	}
	for _, name := range []string{"param", "target", "threshold", "context", "descriptors"} {
		complete(cmd, name, completeColumn("="))
	}
	return f
}

func (f *studyFlags) addRunFlags() {
	flags := f.cmd.Flags()
	budget := flags.Int("budget", 0, "stop when the log has `N` finished rows, failed ones included")
	within(f, "budget", budget, 1, kgopt.MaxTrials, func(p *plan) *int { return &p.Run.Budget })
	total := flags.Float64("total-cost", 0, "start no more experiments once their costs add up to `C`")
	within(f, "total-cost", total, math.SmallestNonzeroFloat64, math.MaxFloat64,
		func(p *plan) *float64 { return &p.Run.TotalCost })
	workers := flags.Int("workers", 1, "run `W` commands at once")
	within(f, "workers", workers, 1, definition.MaxWorkers, func(p *plan) *int { return &p.Run.Workers })
	timeout := flags.Duration("timeout", time.Duration(0), "end a command after `D`, such as 90s or 2h (default: never)")
	f.on("timeout", func(p *plan) error {
		if *timeout < 0 {
			return experiment.Misusef("--timeout cannot be negative")
		}
		p.Run.Timeout = timeout.String()
		return nil
	})
}

func (f *studyFlags) addMeasurementFlags() {
	f.addNoiseFlags()
	f.text("fidelity", "parameter `NAME` is the real thing at its upper end, and a cheaper approximation below",
		func(p *plan) *string { return &p.Fidelity })
	atLow := f.cmd.Flags().Bool("real-at-low", false, "the fidelity is the real thing at its lower end, as a mesh size is")
	sets(f, "real-at-low", atLow, func(p *plan) *bool { return &p.RealAtLow })
	f.text("cost", "column `COL` holds each experiment's cost (default: it grows with the fidelity)",
		func(p *plan) *string { return &p.Cost })
}

func (f *studyFlags) addFileFlags() {
	if f.cmd.Name() != "run" { // A log is never a workbook.
		f.text("sheet", "read sheet `NAME` of an .xlsx FILE (default: the one with the columns)",
			func(p *plan) *string { return &p.File.Sheet })
	}
	f.text("candidates-sheet", "read the candidates from sheet `NAME` (default: the one with the columns)",
		func(p *plan) *string { return &p.File.CandidatesSheet })
	f.text("encoding", "the files' encoding `NAME`, such as windows-1251 (default: detected)",
		func(p *plan) *string { return &p.File.Encoding })
	decimal := addOneOf(f.cmd, "decimal", "", "the files' decimal `MARK`, where 1.234 is ambiguous", "point", "comma")
	sets(f, "decimal", decimal, func(p *plan) *string { return &p.File.Decimal })
}

func (f *studyFlags) addSearchFlags() {
	flags := f.cmd.Flags()
	seed := flags.Uint64("seed", 0, "the same seed `N` and file give the same answer")
	sets(f, "seed", seed, func(p *plan) *uint64 { return &p.Seed })
	plain := flags.Bool("plain", false, "use a textbook Gaussian process, which discounts and confirms no value")
	sets(f, "plain", plain, func(p *plan) *bool { return &p.Plain })
	keep := flags.Bool("keep-outliers", false, "rare bad results are real, and count towards the mean")
	sets(f, "keep-outliers", keep, func(p *plan) *bool { return &p.KeepOutliers })
	method := addOneOf(f.cmd, "method", definition.DefaultMethod, "the acquisition's `NAME`", kgopt.Methods()...)
	sets(f, "method", method, func(p *plan) *string { return &p.Method })
	size := flags.Int("size", 0, "`N` points or samples in a method's approximation (default: the method's own)")
	within(f, "size", size, 0, math.MaxInt, func(p *plan) *int { return &p.Size })
	device := addOneOf(f.cmd, "device", "cpu", "the `DEVICE` that searches", definition.Devices...)
	sets(f, "device", device, func(p *plan) *string { return &p.Device })
	threads := flags.Int("threads", 0, "use at most `N` threads (default: all cores)")
	within(f, "threads", threads, 0, math.MaxInt, func(p *plan) *int { return &p.Threads })
}

// checkTogether refuses flags that are sound alone, in the flags' own words.
func (p *plan) checkTogether() error {
	p.Fidelity, p.Cost = table.Clean(p.Fidelity), table.Clean(p.Cost)
	switch {
	case len(p.Objectives) == 0:
		return experiment.Misusef("name the objective's column with either --maximize or --minimize, or give a --target")
	case len(p.Objectives) == 1 && (p.Objectives[0].Threshold != nil || p.FrontSize != 0):
		return experiment.Misusef("--threshold and --front-size need several objectives")
	case p.RealAtLow && p.Fidelity == "":
		return experiment.Misusef("--real-at-low needs --fidelity")
	case p.File.CandidatesSheet != "" && p.File.Candidates == "":
		return experiment.Misusef("--candidates-sheet needs --candidates")
	}
	if err := table.CheckEncoding(p.File.Encoding); err != nil {
		return experiment.Misusef("--encoding: %v", err)
	}
	return nil
}

// oneFile accepts exactly one argument.
func oneFile(_ *cobra.Command, args []string) error {
	switch len(args) {
	case 0:
		return errors.New("name the CSV file or the workbook")
	case 1:
		return nil
	}
	const advice = "put quotes around a name with spaces, and repeat --param for each parameter"
	return fmt.Errorf("expected one file and got %s; %s", table.QuoteList(args), advice)
}
