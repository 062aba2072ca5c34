package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/acquisitions/compare"
)

var experimentCommand = command{
	name:    "experiment",
	purpose: "Run the paper's comparison of Knowledge Gradients",
	details: `
Each seed draws a function from a Gaussian process (RBF kernel, length scale
0.1, variance 1), and the model knows these hyperparameters. Every method runs
without noise; with noise, only these do:
` + wrap(strings.Join(practicalMethods, ", "), "  ", 78) + `

Functions are taken in order, each with all methods, so an interrupted
experiment is a smaller one. The folder gets runs.csv, summary.csv, summary.md
and a figure for each level of noise. A time is that of one suggestion on one
thread, averaged over a run.`,
	define: func(flags *flag.FlagSet) action {
		var e experiment
		e.campaign.define(flags, "100", "100", filepath.Join("demo-results", "experiment"))
		parsedVar(flags, &e.methods, "methods", "", "`names` such as hybrid-3,log-ei; a name without its size means all sizes (default: all)", listOf(oneOf(methodChoices()...)))
		parsedVar(flags, &e.dims, "dims", "2,6", "`numbers` of dimensions", listOf(parseDrawDim))
		parsedVar(flags, &e.noises, "noise", "0,0.5", "`sds` of the noise", listOf(parseSD))
		quick := flags.Bool("quick", false, "make the defaults 3 seeds, a budget of 24, and a folder of their own")
		return func(ctx context.Context, c console, _ []string) error {
			if *quick {
				e.shorten(flags)
			}
			return e.run(ctx, c)
		}
	},
}

var practicalMethods = []string{"discrete-1000", "hybrid-3", "one-shot-10", "one-shot-hybrid-3", "one-shot-hybrid-10", "log-ei", "log-nei", "random"}

// experimentMethods adds a stronger baseline to the paper's, and Discrete KG without the
// candidate and the incumbent.
func experimentMethods() []compare.Method {
	methods := append(compare.PaperMethods(), compare.Method{Name: "log-nei", Acquisition: acquisitions.LogNEI{}})
	for _, size := range []int{3, 10, 1000} {
		methods = append(methods, compare.Method{Name: fmt.Sprint("plain-discrete-", size), Acquisition: acquisitions.DiscreteKG{Size: size, Plain: true}})
	}
	return methods
}

// proposedMethod is the one that the others are measured against.
const proposedMethod = "one-shot-hybrid-10"

type experiment struct {
	campaign
	methods []string
	dims    []int
	noises  []float64
}

// splitMethod parts a name such as "hybrid-3". The size is empty if there is none.
func splitMethod(name string) (family, size string) {
	family = strings.TrimRight(name, "0123456789")
	return strings.TrimSuffix(family, "-"), name[len(family):]
}

func methodChoices() []string {
	var choices []string
	for _, m := range experimentMethods() {
		if family, size := splitMethod(m.Name); size != "" && !slices.Contains(choices, family) {
			choices = append(choices, family)
		}
		choices = append(choices, m.Name)
	}
	return choices
}

func (e *experiment) shorten(flags *flag.FlagSet) {
	if !wasGiven(flags, "seeds") {
		e.seeds = 3
	}
	if !wasGiven(flags, "budget") {
		e.budget = 24
	}
	if !wasGiven(flags, "out") {
		e.folder += "-quick"
	}
}

func (e *experiment) run(ctx context.Context, c console) error {
	var plan compare.Plan
	for _, m := range experimentMethods() {
		if family, _ := splitMethod(m.Name); e.methods == nil || slices.Contains(e.methods, m.Name) || slices.Contains(e.methods, family) {
			plan.Methods = append(plan.Methods, m)
		}
	}
	noisy := map[string]bool{}
	for _, noise := range e.noises {
		for _, dim := range e.dims {
			problem := compare.PaperProblem(dim, noise)
			plan.Problems, noisy[problem.Name] = append(plan.Problems, problem), noise > 0
		}
	}
	plan.Skip = func(problem, method string) bool { return noisy[problem] && !slices.Contains(practicalMethods, method) }
	isPractical := func(m compare.Method) bool { return slices.Contains(practicalMethods, m.Name) }
	if !slices.Contains(e.noises, 0) && !slices.ContainsFunc(plan.Methods, isPractical) {
		return misusef("nothing to run: with noise, the methods are %s", strings.Join(practicalMethods, ", "))
	}
	return e.conduct(ctx, c, plan, nil, e.present)
}

func (e *experiment) present(w io.Writer, report compare.Report) error {
	fmt.Fprintf(w, "Opportunity cost after %d evaluations, and time for a suggestion on one thread: means with 95%% intervals.\n", e.budget)
	for _, noise := range e.noises {
		var panels []costPanel
		for _, dim := range e.dims {
			name := compare.PaperProblem(dim, noise).Name
			summaries := slices.DeleteFunc(slices.Clone(report.Summaries), func(s compare.Summary) bool { return s.Problem != name })
			if len(summaries) == 0 {
				continue
			}
			panel := costPanel{title: fmt.Sprintf("%d dimensions, %s", dim, describeNoise(noise)), summaries: summaries}
			panels = append(panels, panel)
			fmt.Fprintf(w, "\n### %s\n\n", panel.title)
			writeHeader(w, "Method", "Functions", "Opportunity cost", "Median", "Cost less "+proposedMethod+"'s, paired", "Time (ms)")
			for _, s := range summaries {
				writeRow(w, s.Method, runs(s), s.Cost.String(), rounded(medianCost(s)), excessOver(report, s, proposedMethod), milliseconds(s))
			}
		}
		if e.folder == "" || panels == nil {
			continue
		}
		file := "opportunity-cost.png"
		if noise > 0 {
			file = fmt.Sprintf("opportunity-cost-noise-%g.png", noise)
		}
		if err := drawCosts(filepath.Join(e.folder, file), panels); err != nil {
			return err
		}
	}
	if !slices.ContainsFunc(report.Summaries, func(s compare.Summary) bool { return s.Beaten > 0 }) {
		fmt.Fprintln(w, "\nNo run found a value above its function's estimated optimum.")
	}
	return nil
}

func describeNoise(sd float64) string {
	if sd == 0 {
		return "no noise"
	}
	return fmt.Sprintf("noise sd %g", sd)
}
