// Package report draws a study as one HTML page that needs no script and no other file.
package report

import (
	"bytes"
	"context"
	_ "embed"
	"html/template"
	"math"
	"path/filepath"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
)

//go:embed page.html
var pageSource string

var pageTemplate = template.Must(template.New("page").Parse(pageSource))

// z95 is the half-width of a normal 95% interval, in standard deviations.
const z95 = 1.96

// page is what the template shows.
type page struct {
	*experiment.Experiment
	File              string
	Succeeded, Failed int
	Discounts         []string
	Scale             kgopt.Scale
	Recommendation    recommendation
	Progress          *chart
	Slices            []*chart
	Check             *check // nil with too few results
	Remaining         remaining
}

type recommendation struct {
	Settings                   []setting
	Mean, SD, Low, High, Noise string
	Feasibility                string // empty without constraints
	Observed                   string // empty while nothing is feasible
	ObservedRow                int
	Caveats                    string // of the best observation
}

type setting struct{ Name, Range, Recommended, Observed, Next string }

// Build returns the page for an experiment with at least one result. The study
// knows its trials and was made with opts.
func Build(ctx context.Context, e *experiment.Experiment, study *kgopt.Study, opts kgopt.Options) ([]byte, error) {
	best, err := study.Recommend(ctx)
	if err != nil {
		return nil, err
	}
	model, err := study.Model(ctx)
	if err != nil {
		return nil, err
	}
	discounted := e.DiscountedRows(model)
	p := page{
		Experiment: e, File: filepath.Base(e.Path), Succeeded: len(e.Successes()),
		Discounts: e.DiscountNotes(model), Scale: model.Scale, Progress: progressChart(e, discounted),
	}
	p.Failed = len(e.Trials) - p.Succeeded
	if p.Slices, err = sliceCharts(ctx, e, study, best); err != nil {
		return nil, err
	}
	if p.Check, err = checkModel(ctx, e, study, discounted, model.Informative); err != nil {
		return nil, err
	}
	if p.Remaining, err = findRemaining(ctx, e, opts, spread(believed(e, discounted))); err != nil {
		return nil, err
	}
	if p.Progress.y.logarithms { // the largest result decides the spread, and any gain is small beside it
		p.Remaining.Small = false
	}
	p.Recommendation = describeBest(e, best, p.Remaining.next, discounted)
	var out bytes.Buffer
	err = pageTemplate.Execute(&out, p)
	return out.Bytes(), err
}

func describeBest(e *experiment.Experiment, best kgopt.Prediction, next kgopt.Point, discounted map[int]bool) recommendation {
	var r recommendation
	r.Mean, r.SD = experiment.Estimate(best.Mean, best.SD)
	r.Low, r.High = experiment.Interval(best.Low, best.Mean, best.High)
	r.Noise = twoDigits(best.NoiseSD)
	if len(e.Limits) > 0 {
		r.Feasibility = experiment.Percent(best.Feasibility)
	}
	observed, found := e.BestObserved()
	if found {
		r.Observed, r.ObservedRow = experiment.Short(observed.Outcome.Value), observed.Row
		r.Caveats = experiment.Caveats(discounted[observed.Row], !e.Contains(observed.Point))
	}
	for _, p := range e.Params {
		s := setting{Name: p.Name, Range: describeRange(p), Recommended: p.Short(best.Point)}
		if found {
			s.Observed = p.Short(observed.Point)
		}
		if next != nil {
			s.Next = p.Short(next)
		}
		r.Settings = append(r.Settings, s)
	}
	return r
}

func describeRange(p experiment.Param) string {
	if p.Kind == experiment.Categorical {
		return experiment.Count(len(p.Choices), "choice")
	}
	kind := map[experiment.Kind]string{experiment.LogReal: ", log scale", experiment.Integer: ", whole"}[p.Kind]
	return experiment.Short(p.Lower) + " to " + experiment.Short(p.Upper) + kind
}

func twoDigits(x float64) string { return experiment.Short(experiment.Round(x, 2)) }

// believed returns the trials with a result that the model takes as it is.
func believed(e *experiment.Experiment, discounted map[int]bool) []experiment.Trial {
	return slices.DeleteFunc(e.Successes(), func(trial experiment.Trial) bool { return discounted[trial.Row] })
}

func progressChart(e *experiment.Experiment, discounted map[int]bool) *chart {
	var values []float64
	for _, trial := range believed(e, discounted) {
		values = append(values, trial.Outcome.Value)
	}
	c := newChart(wide, countAxis("experiment", len(e.Trials)), outcomeAxis(e.Objective, values...))
	var xs, ys []float64
	best := math.NaN()
	for i, trial := range e.Trials {
		x, y := float64(i+1), trial.Outcome.Value
		switch {
		case trial.Failed():
			c.cross(x, rowLabel(trial)+": failed")
		case discounted[trial.Row]:
			c.dot(x, min(max(y, slices.Min(values)), slices.Max(values)), "discounted", rowLabel(trial)+": "+experiment.Short(y)+", discounted")
		case !trial.Feasible:
			c.dot(x, y, "hollow", rowLabel(trial)+": "+experiment.Short(y)+", outside the constraints")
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
		c.line(append(xs, float64(len(e.Trials))), append(ys, best), "best")
	}
	return c
}
