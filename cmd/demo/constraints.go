package main

import (
	"context"
	"flag"
	"fmt"
	"io"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/acquisitions/compare"
	"github.com/kgopt/kgopt/internal/testfn"
	"github.com/kgopt/kgopt/internal/testfn/blackbox"
)

var constraintsCommand = command{
	name:    "constraints",
	purpose: "Compare constrained KG with constrained log EI",
	details: `
The default problems are those of Ungredda and Branke, "Bayesian Optimisation
for Constrained Problems". All models are plain and fitted, their noise too.
Noise falls on the objective and on every constraint. An infeasible
recommendation counts as the lowest value that the objective has in the box.`,
	define: func(flags *flag.FlagSet) action {
		var s constraintStudy
		s.campaign.define(flags, "50", "40", "")
		parsedVar(flags, &s.problems, "problems", "mystery,new-branin,test-function-2", "`names` of the problems; there are also gramacy, gardner-1 and gardner-2",
			listOf(oneOf("mystery", "new-branin", "test-function-2", "gramacy", "gardner-1", "gardner-2")))
		parsedVar(flags, &s.shares, "noise", "0,0.1", "sds of the noise, as `shares` of each output's sd over the box", listOf(parseSD))
		return s.run
	},
}

type constraintStudy struct {
	campaign
	problems []string
	shares   []float64
}

func noisyName(problem string, share float64) string {
	return fmt.Sprintf("%s-noise-%g", problem, share)
}

func (s *constraintStudy) run(ctx context.Context, c console, _ []string) error {
	plan := compare.Plan{Methods: []compare.Method{{Name: "kg"}, {Name: "log-ei", Acquisition: acquisitions.LogEI{}}}}
	for _, share := range s.shares {
		for _, name := range s.problems {
			f, err := testfn.ByName(name)
			if err != nil {
				return err
			}
			box := blackbox.NewRelative(f, share)
			plan.Problems = append(plan.Problems, compare.Problem{
				Name: noisyName(name, share), Space: blackbox.Space(f.Lower, f.Upper), Options: kgopt.Options{Plain: true, Constraints: box.Limits()},
				Instance: func(uint64) compare.Instance {
					return compare.Instance{Value: box.ValueAt, Feasible: box.FeasibleAt, Measure: box.Measure, Best: f.Maximum, Worst: f.Minimum}
				},
			})
		}
	}
	return s.conduct(ctx, c, plan, nil, s.present)
}

func (s *constraintStudy) present(w io.Writer, report compare.Report) error {
	fmt.Fprintf(w, "Recommendations after %d evaluations, with 95%% intervals. Noise is a share of each output's sd over the box.\n", s.budget)
	fmt.Fprint(w, "An infeasible recommendation counts as the objective's lowest value.\n\n")
	writeHeader(w, "Problem", "Noise", "Method", "Truly feasible", "Opportunity cost", "Median", "Cost less log EI's, paired", "Time (ms)")
	for _, share := range s.shares {
		for _, name := range s.problems {
			for _, summary := range report.Summaries {
				if summary.Problem == noisyName(name, share) {
					writeRow(w, name, fmt.Sprintf("%.3g%%", 100*share), summary.Method, feasibleShare(summary), summary.Cost.String(),
						rounded(medianCost(summary)), excessOver(report, summary, "log-ei"), milliseconds(summary))
				}
			}
		}
	}
	return nil
}

func feasibleShare(s compare.Summary) string {
	low, high := wilson(s.Feasible, len(s.Costs))
	return fmt.Sprintf("%d of %d (%.0f%% to %.0f%%)", s.Feasible, len(s.Costs), 100*low, 100*high)
}
