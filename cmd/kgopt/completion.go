package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// oneOf is a flag with a fixed list of values, which the shell can complete.
type oneOf struct {
	value   string
	allowed []string
}

func (o *oneOf) String() string { return o.value }
func (o *oneOf) Type() string   { return "string" }

func (o *oneOf) Set(value string) error {
	if !slices.Contains(o.allowed, value) {
		return fmt.Errorf("choose from %s", strings.Join(o.allowed, ", "))
	}
	o.value = value
	return nil
}

func addOneOf(cmd *cobra.Command, name, usual, usage string, allowed ...string) *string {
	o := &oneOf{usual, allowed}
	cmd.Flags().Var(o, name, usage+": "+strings.Join(allowed, ", "))
	complete(cmd, name, cobra.FixedCompletions(allowed, cobra.ShellCompDirectiveNoFileComp))
	return &o.value
}

func complete(cmd *cobra.Command, flag string, f cobra.CompletionFunc) {
	// It fails only for a flag that is unknown or has its function already.
	_ = cmd.RegisterFlagCompletionFunc(flag, f)
}

// completeColumn offers the column names of the file on the command line.
func completeColumn(suffix string) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, _ string) (names []string, directive cobra.ShellCompDirective) {
		directive = cobra.ShellCompDirectiveNoFileComp
		if suffix != "" {
			directive |= cobra.ShellCompDirectiveNoSpace
		}
		if cmd.Flags().Changed("log") {
			args = []string{cmd.Flag("log").Value.String()}
		}
		if len(args) == 0 {
			return nil, directive
		}
		var opts table.Options // An absent flag or file leaves nothing to offer, and is no error here.
		opts.Encoding, _ = cmd.Flags().GetString("encoding")
		opts.Sheet, _ = cmd.Flags().GetString("sheet")
		data, _ := table.ReadFile(args[0])
		t, err := table.Parse(args[0], data, opts)
		if err != nil {
			return nil, directive
		}
		for _, name := range t.Names() {
			if name != "" && name == visible(name) {
				names = append(names, name+suffix)
			}
		}
		return names, directive
	}
}
