package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
)

// front is the recommended set for several objectives.
type front struct {
	Header   []string
	Rows     [][]string
	Charts   []*chart // one for each pair of objectives
	Doubtful bool     // some objective is predicted no better than by its average
	Missed   bool     // no point is predicted to pass the thresholds
}

func describeFront(e *experiment.Experiment, points []kgopt.Prediction, model kgopt.ModelSummary) *front {
	f := &front{Header: []string{"Point"}, Missed: !slices.ContainsFunc(points, func(p kgopt.Prediction) bool { return !e.MissesThresholds(p) })}
	for _, g := range e.Goals() {
		f.Header = append(f.Header, g.Column)
	}
	if len(e.Limits) > 0 {
		f.Header = append(f.Header, "feasible")
	}
	f.Header = append(f.Header, experiment.Names(e.Columns())...)
	f.Header = append(f.Header, "Basis")
	for i, at := range points {
		row := []string{fmt.Sprint(i + 1)}
		for _, g := range e.Goals() {
			mean, sd := experiment.Estimate(g.Of(at).Mean, g.Of(at).SD)
			row = append(row, mean+"\u00a0±\u00a0"+sd)
		}
		if len(e.Limits) > 0 {
			row = append(row, experiment.Percent(at.Feasibility))
		}
		for _, p := range e.Columns() {
			row = append(row, p.Short(at.Point))
		}
		f.Rows = append(f.Rows, append(row, cmp.Or(experiment.Standing(at), "predicted")))
	}
	for i, y := range e.Goals() {
		for _, x := range e.Goals()[:i] {
			f.Charts = append(f.Charts, frontChart(e, x, y, points, model))
		}
	}
	return f
}

// frontChart sets the predictions, with their 95% intervals, among the measurements.
func frontChart(e *experiment.Experiment, x, y experiment.Goal, points []kgopt.Prediction, model kgopt.ModelSummary) *chart {
	discountedX, discountedY := e.For(x).DiscountedRows(model), e.For(y).DiscountedRows(model)
	trials := slices.DeleteFunc(e.Successes(), func(t experiment.Trial) bool {
		return t.Lost || discountedX[t.Row] || discountedY[t.Row] || t.Lacks(x.Column) || t.Lacks(y.Column)
	})
	extent := func(g experiment.Goal) (values []float64) {
		for _, at := range points {
			values = append(values, g.Of(at).Low, g.Of(at).High)
		}
		for _, t := range trials {
			values = append(values, t.Outcome.Objectives[g.Column])
		}
		return append(values, g.Marks()...)
	}
	label := func(g experiment.Goal) string { return g.Column + " (" + g.Preference() + ")" }
	xs, ys := extent(x), extent(y)
	c := newChart(square, outcomeAxis(label(x), xs...), outcomeAxis(label(y), ys...))
	for _, mark := range x.Marks() {
		c.line([]float64{mark, mark}, []float64{slices.Min(ys), slices.Max(ys)}, "guide")
	}
	c.levels(y.Marks(), slices.Min(xs), slices.Max(xs))
	for _, t := range trials {
		class := ""
		if !t.Feasible || t.Approximate || t.Elsewhere {
			class = "hollow"
		}
		c.dot(t.Outcome.Objectives[x.Column], t.Outcome.Objectives[y.Column], class, rowLabel(t))
	}
	for i, at := range points {
		a, b := x.Of(at), y.Of(at)
		c.line([]float64{a.Low, a.High}, []float64{b.Mean, b.Mean}, "whisker")
		c.line([]float64{a.Mean, a.Mean}, []float64{b.Low, b.High}, "whisker")
		class := "chosen"
		if at.Trials > 0 {
			class += " measured"
		}
		c.dot(a.Mean, b.Mean, class, fmt.Sprint("point ", i+1))
	}
	return c
}
