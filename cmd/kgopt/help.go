package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const paramHelp = `A SPEC is one of
  name=LO:HI           a number from LO to HI
  name=LO:HI:log       the same on a log scale
  name=LO:HI:int       a whole number
  name=LO:HI:int:log   the same on a log scale
  name=LO:HI:STEP      LO plus a whole number of steps
  name=a,b,c           one of these choices`

const inferHelp = `After kgopt init FILE, no flags are needed, and those given override the study
file for one call. Without a study file or --param, the other columns are the
parameters, with ranges taken from the data.` + "\n\n" + paramHelp

const topicKey = "topic"

// topic calls register, and puts every flag that has no heading yet under this one.
func topic(cmd *cobra.Command, heading string, register func()) {
	cmd.Flags().SortFlags = false
	register()
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if flag.Annotations[topicKey] == nil {
			_ = cmd.Flags().SetAnnotation(flag.Name, topicKey, []string{heading}) // The flag is known to exist.
		}
	})
}

// groupHelp makes the command list its flags by topic, in the order of their registration.
func groupHelp(cmd *cobra.Command) {
	cmd.SetUsageFunc(func(cmd *cobra.Command) error {
		topic(cmd, "Help", func() {})
		var headings []string
		groups := map[string]*pflag.FlagSet{}
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			heading := flag.Annotations[topicKey][0]
			if groups[heading] == nil {
				headings = append(headings, heading)
				groups[heading] = pflag.NewFlagSet(heading, pflag.ContinueOnError)
				groups[heading].SortFlags = false
			}
			groups[heading].AddFlag(flag)
		})
		var out strings.Builder
		fmt.Fprintf(&out, "Usage:\n  %s\n\nExamples:\n%s\n", cmd.UseLine(), cmd.Example)
		for _, heading := range headings {
			const width = 100
			fmt.Fprintf(&out, "\n%s:\n%s", heading, groups[heading].FlagUsagesWrapped(width))
		}
		_, err := io.WriteString(cmd.OutOrStderr(), out.String())
		return err
	})
}
