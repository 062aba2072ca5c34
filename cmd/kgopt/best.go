package main

import (
	"context"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
)

func bestCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "best FILE [--maximize COL] [--param SPEC]... [flags]",
		Short: "Recommend the best settings known so far",
		Long: `Recommend the settings with the best predicted result, with that prediction's
standard deviation and 95% interval. On noisy data this is a safer choice than
the best observation, which owes something to luck and is shown beside it.
With several objectives, recommend a front: settings that trade them in turn.

` + inferHelp,
		Example: `  kgopt best coffee.csv --maximize taste
  kgopt best sim.csv --minimize loss --constraint 'seconds<=60' --format json`,
		Args: oneFile,
	}
	format := addFormatFlag(cmd)
	flags := addStudyFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		s, err := flags.open(args[0], false)
		if err != nil {
			return err
		}
		defer s.close()
		return s.recommend(cmd.Context(), cmd.OutOrStdout(), *format)
	}
	return cmd
}

func (s *session) recommend(ctx context.Context, stdout io.Writer, format string) error {
	if err := s.needResults(); err != nil {
		return err
	}
	s.warnIfInfeasible()
	front, err := s.study.Front(ctx, max(s.FrontSize, 1))
	if err != nil {
		return err
	}
	model, err := s.examineModel(ctx)
	if err != nil {
		return err
	}
	s.warnIfUninformative(model, experiment.AllMeasured(front))
	s.warn(s.CaveatNotes(front))
	items := make([]item, len(front))
	for i, p := range front {
		items[i] = newItem(s.Experiment, p)
		items[i].Trust, items[i].Shifts = model.Trust, model.Shifts
		items[i].ShiftSDs, items[i].Likelihoods = model.ShiftSDs, s.Likelihoods(model)
	}
	if format == "json" { // No other shows it, and it takes time.
		if err := s.addImportance(ctx, items); err != nil {
			return err
		}
	}
	if !s.Several() {
		return printBest(stdout, format, s.Experiment, items[0], model)
	}
	if !slices.ContainsFunc(front, func(p kgopt.Prediction) bool { return !s.MissesThresholds(p) }) {
		say(s.stderr, "warning: no setting is predicted to pass the thresholds; these come nearest")
	}
	return listing{Experiment: s.Experiment, items: items}.print(stdout, format)
}

func (s *session) addImportance(ctx context.Context, items []item) error {
	for _, g := range s.Goals() {
		importance, err := s.Importance(ctx, s.study, g)
		if err != nil {
			return err
		}
		for _, it := range items {
			it.of(g).Importance = importance
		}
	}
	return nil
}
