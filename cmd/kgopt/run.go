package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/command"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

func runCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run FILE [--maximize COL] [--param SPEC]... [--budget N] [flags] -- COMMAND [ARG]...",
		Short: "Optimize a command, on this machine or a Slurm cluster",
		Long: `Run COMMAND again and again, with each {name} replaced by a parameter's value,
then print the recommendation. There is no shell.

The last line of the command's output is its result: a number, or a JSON object
keyed by column, such as {"loss": 0.31, "seconds": 42}. A crash, a time-out or
any other output makes a failed row.

Every result goes into the log at once. The same command line resumes the run.
After kgopt init FILE, only FILE and the command are needed. A pending row of
another context is not run, unless that is a number and the command has its {name}.

An interruption or a time-out sends SIGTERM to a command and its children, and
SIGKILL after 5 seconds or a second Ctrl-C. Children that a finished command
leaves behind are ended too. If kgopt is killed, "kgopt __guard" does all this.
The children are the command's session and its descendants on Linux, and its
process group on macOS. On Windows they are its job object, which ends at once.

On Windows, a .bat or .cmd file goes through cmd.exe. A value such as R&D comes
in quotes, so pass it on as %1. A ", % or line end in its arguments is refused.

` + paramHelp,
		Example: `  kgopt run --log sim.csv --minimize loss --param rate=1e-4:1:log --budget 30 -- ./simulate --rate {rate}
  kgopt run --log sim.csv --minimize loss --param rate=1e-4:1:log --budget 500 --workers 64 -- srun ./simulate {rate}`,
		Args: func(cmd *cobra.Command, args []string) error {
			files := cmd.ArgsLenAtDash()
			if files < 0 || files > 1 || files == 1 && cmd.Flags().Changed("log") || len(args) == files {
				return errors.New("give one file, and the command after --, as in: -- ./simulate {rate}")
			}
			return nil
		},
	}
	var l loop
	path := cmd.Flags().String("log", "", "keep the experiments in the CSV `FILE`, which may also come before the flags")
	format := addFormatFlag(cmd)
	flags := addStudyFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.ArgsLenAtDash() == 1 {
			*path, args = args[0], args[1:]
		}
		switch {
		case *path == "":
			return experiment.Misusef("name the log with --log")
		case table.IsWorkbook(*path):
			return experiment.Misusef("--log: kgopt never writes a workbook; name a .csv file, "+
				"and to continue from %s, save its sheet as that file first", *path)
		}
		p, err := flags.plan(*path)
		if err != nil {
			return err
		}
		if err := l.setLimits(p); err != nil {
			return err
		}
		if l.session, err = p.open(cmd.ErrOrStderr(), true); err != nil {
			return err
		}
		defer l.close()
		l.template = args
		if err := l.checkTemplate(); err != nil {
			return experiment.Misusef("%v", err)
		}
		l.warnOfUnfilled()
		if l.runner.Guard, err = command.StartGuard(); err != nil {
			say(l.stderr, "warning: commands may run on if kgopt is killed: %v", err)
		}
		defer l.runner.Guard.Close()
		ctx, stop := watchSignals(cmd.Context(), &l.runner)
		err = l.run(ctx)
		stop()
		if err != nil {
			return err
		}
		// Read the log again, so that the answer is the one that best gives.
		if err := l.reload(); err != nil {
			return err
		}
		return l.recommend(cmd.Context(), cmd.OutOrStdout(), *format)
	}
	return cmd
}

// setLimits refuses a run that would not end, or could not be resumed.
func (l *loop) setLimits(p *plan) (err error) {
	switch {
	case p.Run.Budget == 0 && p.Run.TotalCost == 0 && p.Worth == 0:
		return experiment.Misusef("say when to stop, with --budget, --total-cost or --worth")
	case len(p.Params) == 0 && p.File.Candidates == "":
		// Ranges taken from the log would change between a run and its resumption.
		return experiment.Misusef("describe each parameter with --param, or give --candidates")
	}
	l.budget, l.workers = cmp.Or(p.Run.Budget, kgopt.MaxTrials), cmp.Or(p.Run.Workers, 1)
	l.totalCost = p.Run.TotalCost
	l.runner.Timeout, err = p.Run.TimeLimit()
	return err
}

// checkTemplate refuses a command that cannot work, and warns of one that may not do what was meant.
func (l *loop) checkTemplate() error {
	unused, err := l.template.Check(experiment.Names(l.Columns()))
	if err != nil {
		return err
	}
	for _, p := range l.Columns() {
		for _, choice := range p.Choices {
			if err := l.template.CheckChoice(p.Name, choice); err != nil {
				return err
			}
		}
	}
	for _, name := range unused {
		if slices.Contains(experiment.Names(l.Searched()), name) { // The others restate one, or are not set.
			say(l.stderr, "warning: the command has no {%s}, so it never learns that parameter", name)
		}
	}
	if warning := l.template.AllocationWarning(os.Getenv, l.workers); warning != "" {
		say(l.stderr, "warning: %s", warning)
	}
	return nil
}

func (s *session) reload() (err error) {
	if s.Experiment, err = experiment.Load(s.request); err != nil {
		return err
	}
	return s.retell()
}

// retell replaces the study with one that knows the rows as they now are.
func (s *session) retell() (err error) {
	if err := s.study.Close(); err != nil {
		return err
	}
	s.study, err = s.Study(s.opts, s.Told())
	return err
}

// An interruption is the signal that ended a run.
type interruption struct{ signal syscall.Signal }

func (i interruption) Error() string {
	return fmt.Sprintf("stopped (%v); the same command line resumes the run", i.signal)
}

// watchSignals cancels the context at the first signal. A further Ctrl-C hurries the runner.
func watchSignals(parent context.Context, runner *command.Runner) (ctx context.Context, stop func()) {
	ctx, cancel := context.WithCancelCause(parent)
	signals, hurry := make(chan os.Signal, 2), make(chan struct{})
	runner.Hurry = hurry
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGPIPE)
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	go func() {
		for s := range signals {
			if s == os.Interrupt && ctx.Err() != nil {
				close(hurry)
				return
			}
			cancel(interruption{s.(syscall.Signal)})
		}
	}()
	return ctx, func() {
		signal.Stop(signals)
		close(signals)
		cancel(nil)
	}
}
