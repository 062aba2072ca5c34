// Demo shows kgopt at work, and runs the experiments that its documentation reports.
//
// With no arguments it optimizes a test function and prints the recommended
// point beside the true optimum. "demo -h" lists the other commands.
//
// The files:
//
//   - A command each: optimize.go, suggest.go, experiment.go, figures.go, batches.go,
//     constraints.go and replay.go. flags.go has the flags that they share.
//   - Their inputs: input.go, cases.go and pool.go.
//   - Long comparisons: campaign.go runs them, journal.go lets them resume, and
//     progress.go, statistics.go and tables.go report them.
//   - Pictures: one to each *figure.go, drawn with chart.go and labels.go.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
)

// console is where a command reads and writes: results go to out, progress to err.
type console struct {
	in       io.Reader
	out, err io.Writer
}

// action is a command whose flags have been parsed.
type action func(ctx context.Context, c console, operands []string) error

type command struct {
	name     string
	operands []string
	purpose  string // one line
	details  string
	define   func(*flag.FlagSet) action // declares the flags
}

var subcommands = []command{suggestCommand, experimentCommand, figuresCommand, batchesCommand, constraintsCommand, replayCommand}

// misuse is an error in the command line.
type misuse struct{ error }

func misusef(format string, args ...any) error { return misuse{fmt.Errorf(format, args...)} }

const (
	exitFailure     = 1
	exitMisuse      = 2
	exitInterrupted = 130
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(run(ctx, os.Args[1:], console{os.Stdin, os.Stdout, os.Stderr}))
}

// run returns the exit status.
func run(ctx context.Context, args []string, c console) int {
	cmd := optimizeCommand
	if i := slices.IndexFunc(subcommands, func(s command) bool { return len(args) > 0 && s.name == args[0] }); i >= 0 {
		cmd, args = subcommands[i], args[1:]
	}
	err := cmd.execute(ctx, args, c)
	switch {
	case err == nil:
		return 0
	case errors.As(err, new(misuse)):
		fmt.Fprintf(c.err, "%s: %v\nRun \"%[1]s -h\" for help.\n", cmd.title(), err)
		return exitMisuse
	case ctx.Err() != nil && errors.Is(err, context.Cause(ctx)), errors.Is(err, context.Canceled):
		fmt.Fprintf(c.err, "%s: interrupted\n", cmd.title())
		return exitInterrupted
	}
	fmt.Fprintf(c.err, "%s: %v\n", cmd.title(), err)
	return exitFailure
}

func (cmd command) execute(ctx context.Context, args []string, c console) error {
	flags := flag.NewFlagSet(cmd.title(), flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	act := cmd.define(flags)
	err := flags.Parse(args)
	switch {
	case errors.Is(err, flag.ErrHelp):
		cmd.help(c.out, flags)
		return nil
	case err != nil:
		return misuse{err}
	case flags.NArg() < len(cmd.operands):
		return misusef("%s is missing", cmd.operands[flags.NArg()])
	case flags.NArg() > len(cmd.operands):
		return misusef("unexpected %q: the form is %s", flags.Arg(len(cmd.operands)), cmd.form())
	}
	return act(ctx, c, flags.Args())
}

func (cmd command) title() string { return strings.TrimSpace("demo " + cmd.name) }

func (cmd command) form() string {
	return strings.Join(append([]string{cmd.title(), "[flags]"}, cmd.operands...), " ")
}

func (cmd command) help(w io.Writer, flags *flag.FlagSet) {
	fmt.Fprintf(w, "Usage: %s\n\n%s.\n%s\n\nFlags:\n", cmd.form(), cmd.purpose, cmd.details)
	flags.SetOutput(w)
	flags.PrintDefaults()
	if cmd.name == "" {
		fmt.Fprint(w, "\nOther commands, each with its own -h:\n")
		for _, sub := range subcommands {
			fmt.Fprintf(w, "  %-17s %s\n", sub.title(), sub.purpose)
		}
	}
}
