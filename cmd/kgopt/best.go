package main

import (
	"context"
	"io"

	"github.com/spf13/cobra"
)

func bestCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "best FILE --maximize COL [--param SPEC]... [flags]",
		Short: "Recommend the best settings known so far",
		Long: `Recommend the settings with the best predicted result, with that prediction's
standard deviation and 95% interval. On noisy data this is a safer choice than
the best observation, which owes something to luck and is shown beside it.

` + inferHelp,
		Example: `  kgopt best coffee.csv --maximize taste
  kgopt best sim.csv --minimize loss --constraint 'seconds<=60' --format json`,
		Args: oneFile,
	}
	flags := addStudyFlags(cmd)
	format := addFormatFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		s, err := flags.open(args[0], false)
		if err != nil {
			return err
		}
		defer s.close()
		return s.recommend(cmd.Context(), cmd.OutOrStdout(), format.value)
	}
	return cmd
}

func (s *session) recommend(ctx context.Context, stdout io.Writer, format string) error {
	if err := s.needResults(); err != nil {
		return err
	}
	s.warnIfInfeasible()
	best, err := s.study.Recommend(ctx)
	if err != nil {
		return err
	}
	model, err := s.study.Model(ctx)
	if err != nil {
		return err
	}
	s.warnAbout(model, true)
	return printBest(stdout, format, s.Experiment, best, model)
}
