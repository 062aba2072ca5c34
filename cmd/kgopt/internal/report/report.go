// Package report draws a study as one HTML page that needs no script and no other file.
package report

import (
	"bytes"
	"cmp"
	"context"
	_ "embed"
	"html/template"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
)

//go:embed page.html
var pageSource string

var pageTemplate = template.Must(template.New("page").
	Funcs(template.FuncMap{"capitalized": capitalized}).Parse(pageSource))

// z95 is the half-width of a normal 95% interval, in standard deviations.
const z95 = 1.96

// page is what the template shows.
type page struct {
	*experiment.Experiment
	File                  string
	Succeeded, Failed     int
	Foreign               int // rows of another choice of context
	Title                 string
	Discounts, Caveats    []string
	Likelihoods, Warnings []string // of the model
	Recommendation        recommendation
	Front                 *front // in its place, with several objectives
	Objectives            []objective
	Inactive              []string // parameters that have no slice
	Leeway                *leeway  // nil unless the model and the recommendation can be trusted
	Remaining             remaining
	Setting               []string // each context with its value
	Trusts                []experiment.Trust
	Shifts                []experiment.Shifts
	Others                bool // in some rows a context had another number
}

// objective is the part of the page that each objective has.
type objective struct {
	Name     string
	Progress *chart
	Slices   []*chart
	Matters  *matters     // nil if the model predicts no better than the average
	Check    *check       // nil with too few results
	Scale    *kgopt.Scale // nil with several objectives
}

type recommendation struct {
	Settings                   []setting
	Mean, SD, Low, High, Noise string
	Feasibility                string // empty without constraints
	Observed                   string // empty while nothing is feasible
	ObservedRow                int
	Flaws                      string // of the best observation
	Standing                   string
}

type setting struct{ Name, Range, Recommended, Observed, Next string }

// Build returns the page for an experiment with at least one result. The study
// knows its trials and was made with opts.
func Build(ctx context.Context, e *experiment.Experiment, study *kgopt.Study, opts kgopt.Options) ([]byte, error) {
	e = new(*e) // Its trials get marks that hold for this model alone.
	e.Trials = slices.Clone(e.Trials)
	best, err := study.Recommend(ctx)
	if err != nil {
		return nil, err
	}
	answer := []kgopt.Prediction{best}
	if e.Several() {
		if answer, err = study.Front(ctx, e.FrontSize); err != nil {
			return nil, err
		}
	}
	model, err := study.Model(ctx)
	if err != nil {
		return nil, err
	}
	p := page{Experiment: e, File: filepath.Base(e.Path), Succeeded: len(e.Successes()), Discounts: e.DiscountNotes(model)}
	p.Likelihoods, p.Warnings = e.LikelihoodNotes(model), e.ModelWarnings(model)
	e.MarkLost(model)
	p.Title, p.Caveats = title(e), e.CaveatNotes(answer)
	p.Failed, p.Foreign = len(e.Own())-p.Succeeded, len(e.Trials)-len(e.Own())
	p.Trusts, p.Shifts = experiment.Trusts(model), e.Shifts(model)
	p.Others = slices.ContainsFunc(e.Own(), func(t experiment.Trial) bool { return t.Elsewhere })
	for _, param := range e.Contexts() {
		p.Setting = append(p.Setting, param.Name+" = "+param.Short(best.Point))
	}
	for _, param := range e.Params {
		if best.Point[param.Name] == nil {
			p.Inactive = append(p.Inactive, param.Name)
		}
	}
	curves, err := sliceCurves(ctx, e, study, best.Point)
	if err != nil {
		return nil, err
	}
	for _, g := range e.Goals() {
		view := e.For(g)
		discounted := view.DiscountedRows(model)
		o := objective{Name: g.Column, Progress: progressChart(view, discounted), Slices: sliceCharts(view, curves, best)}
		if o.Check, err = checkModel(ctx, view, study, discounted, model.Informative || e.Several()); err != nil {
			return nil, err
		}
		if o.Matters, err = findWhatMatters(ctx, e, g, study, best.Point); err != nil {
			return nil, err
		}
		p.Objectives = append(p.Objectives, o)
	}
	shaky := slices.Contains(best.Caveats, kgopt.Unconfirmed) || slices.Contains(best.Caveats, kgopt.Guess)
	if model.Informative && !shaky {
		p.Leeway = findLeeway(e, curves, best, model)
	}
	discounted := e.DiscountedRows(model)
	if p.Remaining, err = findRemaining(ctx, e, opts, spread(believed(e, discounted))); err != nil {
		return nil, err
	}
	if p.Remaining.Verdict, err = verdict(ctx, e, study, opts.Worth); err != nil {
		return nil, err
	}
	if e.Several() {
		p.Front = describeFront(e, answer, model)
		p.Front.Doubtful = !model.Informative
	} else {
		p.Objectives[0].Scale = &model.Scale
		// On such an axis the largest result decides the spread, and any gain is small beside it.
		p.Remaining.Small = p.Remaining.Small && !p.Objectives[0].Progress.y.logarithms
	}
	p.Recommendation = describeBest(e, best, p.Remaining.next, model)
	var out bytes.Buffer
	err = pageTemplate.Execute(&out, p)
	return out.Bytes(), err
}

func title(e *experiment.Experiment) string {
	var aims []string
	for _, g := range e.Goals() {
		aims = append(aims, g.Aim())
	}
	return capitalized(strings.Join(aims, ", "))
}

// capitalized makes a sentence of a note, which begins with an English word or a quote.
func capitalized(note string) string { return strings.ToUpper(note[:1]) + note[1:] }

func describeBest(
	e *experiment.Experiment, best kgopt.Prediction, next kgopt.Point, model kgopt.ModelSummary,
) recommendation {
	r := recommendation{Standing: experiment.Standing(best)}
	r.Mean, r.SD = experiment.Estimate(best.Mean, best.SD)
	r.Low, r.High = experiment.Interval(best.Low, best.Mean, best.High)
	r.Noise = twoDigits(best.NoiseSD)
	if len(e.Limits) > 0 {
		r.Feasibility = experiment.Percent(best.Feasibility)
	}
	observed, found := e.BestObserved()
	if found {
		r.Observed, r.ObservedRow = experiment.Short(observed.Outcome.Value), observed.Row
		r.Flaws = e.FlawsOf(observed, model).Remark()
	}
	for _, p := range e.Columns() {
		show := func(at kgopt.Point) string { return cmp.Or(p.Short(at), "inactive") }
		s := setting{Name: p.Name, Range: describeRange(p), Recommended: show(best.Point)}
		if p.Name == e.Fidelity {
			s.Range += ", the fidelity"
		}
		if found {
			s.Observed = show(observed.Point)
		}
		if next != nil {
			s.Next = show(next)
		}
		r.Settings = append(r.Settings, s)
	}
	return r
}

func describeRange(p experiment.Param) string {
	if p.IsContext() {
		return "a context"
	}
	text := experiment.Short(p.Lower) + " to " + experiment.Short(p.Upper) + map[experiment.Kind]string{
		experiment.LogReal: ", log scale", experiment.Integer: ", whole", experiment.LogInteger: ", whole, log scale",
		experiment.Stepped: " in steps of " + experiment.Short(p.Step), experiment.Discrete: ", " + experiment.Count(len(p.Values), "level"),
	}[p.Kind]
	if p.IsChoice() {
		text = experiment.Count(len(p.Choices), map[bool]string{false: "choice", true: "level"}[p.Kind == experiment.Ordered])
	}
	if p.Descriptors != nil {
		text += ", with descriptors"
	}
	for _, c := range p.Conditions() {
		text += "," + strings.TrimPrefix(c.String(), c.Child)
	}
	return text
}

func twoDigits(x float64) string { return experiment.Short(experiment.Round(x, 2)) }

// believed returns the trials with a result that the model takes as it is.
func believed(e *experiment.Experiment, discounted map[int]bool) []experiment.Trial {
	return slices.DeleteFunc(e.Successes(), func(trial experiment.Trial) bool {
		return discounted[trial.Row] || trial.Lacks(e.Goal.Column)
	})
}

func progressChart(e *experiment.Experiment, discounted map[int]bool) *chart {
	var values []float64
	for _, trial := range believed(e, discounted) {
		values = append(values, trial.Outcome.Value)
	}
	values = append(values, e.Marks()...)
	trials := e.Own()
	c := newChart(wide, countAxis("experiment", len(trials)), outcomeAxis(e.Goal.Column, values...))
	c.levels(e.Marks(), 1, float64(len(trials)))
	var xs, ys []float64
	best := math.NaN()
	for i, trial := range trials {
		x, y := float64(i+1), trial.Outcome.Value
		switch {
		case trial.Lacks(e.Goal.Column):
		case trial.Failed():
			c.cross(x, rowLabel(trial)+": failed")
		case discounted[trial.Row] || trial.Lost:
			c.dot(x, min(max(y, slices.Min(values)), slices.Max(values)), "discounted", rowLabel(trial)+": "+experiment.Short(y)+", discounted")
		case !trial.Feasible:
			c.dot(x, y, "hollow", rowLabel(trial)+": "+experiment.Short(y)+", not known to meet the constraints")
		case trial.Elsewhere:
			c.dot(x, y, "hollow", rowLabel(trial)+": "+experiment.Short(y)+", in another context")
		case trial.Approximate:
			c.dot(x, y, "hollow", rowLabel(trial)+": "+experiment.Short(y)+", below the top fidelity")
		default:
			c.dot(x, y, "", rowLabel(trial)+": "+experiment.Short(y))
			if math.IsNaN(best) {
				xs, ys, best = []float64{x}, []float64{y}, y
			} else if e.Better(y, best) {
				xs, ys, best = append(xs, x, x), append(ys, best, y), y
			}
		}
	}
	if len(xs) > 0 {
		c.line(append(xs, float64(len(trials))), append(ys, best), "best")
	}
	return c
}
