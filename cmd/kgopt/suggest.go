package main

import (
	"context"
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

func suggestCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "suggest FILE [--maximize COL] [--param SPEC]... [flags]",
		Short: "Say which experiments to do next",
		Long: `Suggest the experiments that should teach the most about where the best settings
lie. Pending rows are taken into account. A missing file starts a study.

A number keeps to its column's decimals if that gives its range 50 to 100,000
steps. Otherwise it gets at least 1,000 steps, and on a log scale three digits.
It gets more where that keeps it inside the rules, apart from the other rows, or
predicted as before. Candidates and repeats of a row are not rounded.

` + inferHelp,
		Example: `  kgopt suggest coffee.csv --maximize taste
  kgopt suggest new.csv --minimize 'time (s)' --param 'T (K)=300:400' --param solvent=water,ethanol --count 4 --append
  kgopt suggest alloys.csv --maximize hardness --constraint 'cost<=12' --candidates stock.csv`,
		Args: oneFile,
	}
	count := cmd.Flags().Int("count", 1, "suggest `N` experiments to do side by side")
	appendRows := cmd.Flags().Bool("append", false, "add the suggestions to FILE as pending rows")
	format := addFormatFlag(cmd)
	flags := addStudyFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *count < 1 || *count > kgopt.MaxObservations {
			return experiment.Misusef("--count must be from 1 to %d", kgopt.MaxObservations)
		}
		if *appendRows && table.IsWorkbook(args[0]) {
			return experiment.Misusef("--append: kgopt never writes a workbook; leave out --append and copy the suggestions into %s, or save its sheet as CSV and use that", args[0])
		}
		s, err := flags.open(args[0], *appendRows)
		if err != nil {
			return err
		}
		defer s.close()
		if !s.Exists {
			say(s.stderr, "there is no file %s, so this is a new study", s.Path)
		} else if len(s.Pending) > 0 {
			say(s.stderr, "allowing for %s", experiment.Count(len(s.Pending), "pending experiment"))
		}
		s.warnIfInfeasible()
		suggestions, err := s.suggest(cmd.Context(), *count)
		if err != nil {
			return err
		}
		s.noteFilling(suggestions[len(suggestions)-1])
		if len(s.Successes()) > 0 {
			if err := s.warnAboutSuggestions(cmd.Context(), suggestions); err != nil {
				return err
			}
		} else {
			s.note(s.UntestedNotes())
		}
		if *appendRows {
			var points []kgopt.Point
			for _, suggestion := range suggestions {
				points = append(points, suggestion.Point)
			}
			if err := s.AppendPending(s.file, points); err != nil {
				return err
			}
			say(s.stderr, "added %s to %s", experiment.Count(len(points), "pending row"), s.Path)
			s.warnOfUnfilled()
			if s.plan.source == nil {
				say(s.stderr, "kgopt init, with the same flags, remembers this study for the next rounds")
			}
		}
		return printSuggestions(cmd.OutOrStdout(), *format, s.Experiment, suggestions)
	}
	return cmd
}

// noteFilling says how long it is until the model leads.
func (s *session) noteFilling(last kgopt.Suggestion) {
	switch left := s.study.FillingLeft(); {
	case last.Reason != kgopt.Filling:
	case left > 0:
		say(s.stderr, "filling the space: %s to go after this, and then the model leads", experiment.Count(left, "more run"))
	default:
		say(s.stderr, "filling the space: no more such runs remain, and the model leads once it has results that differ")
	}
}

func (s *session) warnAboutSuggestions(ctx context.Context, suggestions []kgopt.Suggestion) error {
	model, err := s.examineModel(ctx)
	last := suggestions[len(suggestions)-1]
	if err != nil || last.Reason == kgopt.Filling {
		return err
	}
	s.warnIfUninformative(model, last.Reason == kgopt.Confirming && len(model.Doubted) >= len(suggestions))
	hasTarget := slices.ContainsFunc(s.Goals(), func(g experiment.Goal) bool { return g.Target != nil })
	if !hasTarget && (s.Fidelity == "" || s.Cost == "") { // There is nothing to find, and a front takes time.
		return nil
	}
	answer, err := s.study.Front(ctx, max(s.FrontSize, 1))
	if err == nil {
		s.warn(s.SetupNotes(answer))
	} else if !errors.Is(err, kgopt.ErrNoData) {
		return err
	}
	return nil
}
