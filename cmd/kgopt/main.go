// Kgopt optimizes an expensive experiment that is kept in a CSV file or run by a command.
//
//	kgopt init FILE --maximize COL
//	kgopt suggest FILE
//	kgopt best FILE
//	kgopt predict FILE SETTINGS.csv
//	kgopt report FILE
//	kgopt run FILE --budget N -- COMMAND
//	kgopt serve
//
// The manual is docs/command-line.md.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/command"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
)

func main() {
	command.ServeGuard()
	os.Exit(execute(context.Background(), os.Args[1:], os.Stdout, os.Stderr))
}

// execute runs a command line and returns its exit status.
func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := &cobra.Command{
		Use:   "kgopt",
		Short: "Find the best settings of an expensive experiment in few tries",
		Long: `kgopt finds the best settings of an expensive, noisy experiment in few tries, by
Bayesian optimization with the Knowledge Gradient.

One CSV file holds the data: a row for each experiment, a column for each
parameter and one for the result. An empty result is a pending experiment;
"failed" or NaN is a failed one. An .xlsx workbook can be read too.`,
		Example: `  kgopt init coffee.csv --maximize taste
  kgopt suggest coffee.csv
  kgopt best coffee.csv
  kgopt run --log sim.csv --minimize loss --param rate=1e-4:1:log --budget 30 -- ./simulate {rate}`,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	if build, ok := debug.ReadBuildInfo(); ok {
		root.Version = cmp.Or(build.Main.Version, "(devel)")
		root.Flags().Bool("version", false, "show the version") // cobra's own would also take -v
	}
	// Whatever fails before a command's own work begins is misuse.
	begun := false
	for _, cmd := range []*cobra.Command{
		initCommand(), suggestCommand(), bestCommand(), predictCommand(), reportCommand(), runCommand(), serveCommand(),
	} {
		work := cmd.RunE
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			begun = true
			return work(cmd, args)
		}
		cmd.Flags().SortFlags = false
		cmd.DisableFlagsInUseLine = true
		root.AddCommand(cmd)
	}
	root.SetArgs(append([]string{}, args...)) // nil would mean os.Args
	root.SetOut(stdout)
	root.SetErr(stderr)
	if len(args) == 0 {
		root.SetOut(stderr)
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		if len(args) == 0 {
			return 2
		}
		return 0
	}
	for line := range strings.Lines(strings.TrimSpace(err.Error())) {
		if line = strings.TrimSpace(line); line != "" {
			// The library's errors carry the name too.
			say(stderr, "%s", strings.ReplaceAll(strings.TrimPrefix(line, "kgopt: "), ": kgopt: ", ": "))
		}
	}
	var stop interruption
	switch {
	case errors.As(err, &stop):
		return 128 + int(stop.signal)
	case !begun || errors.As(err, new(experiment.Misuse)):
		fmt.Fprintf(stderr, "See '%s --help'.\n", cmd.CommandPath())
		return 2
	}
	return 1
}

// say prints one line for the user, apart from the results.
func say(stderr io.Writer, format string, args ...any) {
	fmt.Fprintln(stderr, "kgopt:", visible(fmt.Sprintf(format, args...)))
}
