package main

import (
	"github.com/spf13/cobra"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/definition"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/durable"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/report"
)

func reportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report FILE [--maximize COL] [--param SPEC]... [--out report.html] [flags]",
		Short: "Write a page on the progress, the model and what is left to gain",
		Long: `Write one HTML page, with no script and no other file. It shows the recommendation
or the front, each earlier campaign's trust and each block's shift, the Knowledge
Gradient now and at up to five earlier stages, what matters, the progress, the
model along each parameter, how well it predicts rows that are left out, and what
was assumed in reading the file. With a study file, the page of coffee.csv is
coffee.report.html by default.

It also gives each parameter the range that is about as good as the best. There
the prediction loses at most the recommendation's standard deviation, or a
twentieth of the results' spread if that is more, and the worse end of its
interval at most twice as much. An answer that is unconfirmed or a guess has none.

` + inferHelp,
		Example: "  kgopt report coffee.csv --maximize taste --out report.html",
		Args:    oneFile,
	}
	out := cmd.Flags().String("out", "",
		"write the page to `FILE.html`, or to standard output for - (default: beside the study file, if there is one)")
	flags := addStudyFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		p, err := flags.plan(args[0])
		if err != nil {
			return err
		}
		if *out == "" && p.source != nil {
			*out = definition.Stem(args[0]) + ".report.html"
		}
		if *out == "" {
			return experiment.Misusef("name the page to write with --out")
		}
		for _, input := range append(p.File.Paths(), args[0], definition.PathBeside(args[0])) {
			if experiment.SameFile(*out, input) {
				return experiment.Misusef("--out %s would overwrite the data", *out)
			}
		}
		s, err := p.open(cmd.ErrOrStderr(), false)
		if err != nil {
			return err
		}
		defer s.close()
		if err := s.needResults(); err != nil {
			return err
		}
		s.warnIfInfeasible()
		if *out != "-" { // before the work, which can be long
			if s.file, err = durable.Lock(*out); err != nil {
				return err
			}
		}
		page, err := report.Build(cmd.Context(), s.Experiment, s.study, s.opts)
		if err != nil {
			return err
		}
		if s.file == nil {
			_, err = cmd.OutOrStdout().Write(page)
		} else if err = s.file.Replace(page); err == nil {
			say(s.stderr, "wrote %s", *out)
		}
		return err
	}
	return cmd
}
