package main

import (
	"cmp"
	"errors"

	"github.com/spf13/cobra"
)

func predictCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "predict FILE SETTINGS.csv [flags]",
		Short: "Say what other settings would give",
		Long: `Predict each row of SETTINGS.csv from the experiments in FILE, with its 95%
interval and its chance of meeting the constraints. SETTINGS.csv needs a column
for each parameter, and may be a workbook. Its other columns are not read.
A gap or an unknown choice is an error. A row outside the bounds or the rules is
predicted, with a warning.

` + inferHelp,
		Example: `  kgopt predict coffee.csv ideas.csv
  kgopt predict sim.csv grid.csv --minimize loss --format csv`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 {
				return errors.New("name two files: the experiments, and the settings to predict")
			}
			return nil
		},
	}
	format := addFormatFlag(cmd)
	sheet := cmd.Flags().String("settings-sheet", "",
		"read the settings from sheet `NAME` (default: the one with the columns)")
	flags := addStudyFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		s, err := flags.open(args[0], false)
		if err != nil {
			return err
		}
		defer s.close()
		points, notes, err := s.ReadSettings(args[1], *sheet)
		s.note(notes)
		if err := cmp.Or(err, s.needResults()); err != nil {
			return err
		}
		model, err := s.examineModel(cmd.Context())
		if err != nil {
			return err
		}
		s.warnIfUninformative(model, false)
		predictions, err := s.study.Predict(cmd.Context(), points...)
		if err != nil {
			return err
		}
		list := listing{Experiment: s.Experiment, exact: true, intervals: true}
		for _, p := range predictions {
			list.items = append(list.items, newItem(s.Experiment, p))
		}
		return list.print(cmd.OutOrStdout(), *format)
	}
	return cmd
}
