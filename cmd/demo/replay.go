package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"strconv"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/acquisitions/compare"
)

var replayCommand = command{
	name:     "replay",
	operands: []string{"FILE.csv"},
	purpose:  "Compare KG, log EI and random search on a table of measurements",
	details: `
FILE.csv has a header, then rows of numbers separated by commas, with the
objective last. Its distinct points are the candidates. Each pick reveals one
of that point's replicates, drawn with replacement, and a point's true mean is
the mean of them all. Every method, random search too, ends by recommending
the candidate that its plain fitted model expects to be best.`,
	define: func(flags *flag.FlagSet) action {
		var r replay
		r.campaign.define(flags, "60", "50", "")
		flags.BoolVar(&r.minimize, "minimize", false, "minimize the objective")
		return r.run
	},
}

type replay struct {
	campaign
	minimize bool
}

func (r *replay) run(ctx context.Context, c console, operands []string) error {
	data, err := readInput(operands[0], c.in)
	if err != nil {
		return err
	}
	table, err := parsePool(data)
	if err != nil {
		return fmt.Errorf("%s: %w", operands[0], err)
	}
	sign := 1.0
	if r.minimize {
		sign = -1
	}
	plan := compare.Plan{
		Problems: []compare.Problem{table.problem(sign)},
		Methods: []compare.Method{
			{Name: "kg"}, {Name: "log-ei", Acquisition: acquisitions.LogEI{}}, {Name: "random", Acquisition: acquisitions.Random{}},
		},
	}
	extra := settings{"table": digest(data), "minimize": strconv.FormatBool(r.minimize)}
	return r.conduct(ctx, c, plan, extra, func(w io.Writer, report compare.Report) error {
		r.present(w, report, len(table.points), sign)
		return nil
	})
}

func (r *replay) present(w io.Writer, report compare.Report, candidates int, sign float64) {
	best := report.Results[0].Best
	fmt.Fprintf(w, "Recommendations after %d picks among %d candidates, whose best true mean is %.4g: means with 95%% intervals.\n\n", r.budget, candidates, sign*best)
	writeHeader(w, "Method", "Seeds", "True mean", "Opportunity cost", "Cost less random's, paired", "Cost less log EI's, paired")
	for _, s := range report.Summaries {
		trueMean := compare.Estimate{Mean: sign * (best - s.Cost.Mean), Margin: s.Cost.Margin}
		writeRow(w, s.Method, runs(s), trueMean.String(), s.Cost.String(), excessOver(report, s, "random"), excessOver(report, s, "log-ei"))
	}
}
