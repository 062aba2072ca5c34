package report

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
)

const slicePoints = 81

func rowLabel(trial experiment.Trial) string { return fmt.Sprintf("row %d", trial.Row) }

// sliceCurves predicts along each active parameter. The others stay as recommended,
// or move as little as the rules allow.
func sliceCurves(ctx context.Context, e *experiment.Experiment, study *kgopt.Study, best kgopt.Point) ([][]kgopt.Prediction, error) {
	curves := make([][]kgopt.Prediction, len(e.Params))
	for i, p := range e.Params {
		if best[p.Name] == nil || p.IsContext() {
			continue
		}
		var points []kgopt.Point
		for _, value := range append(grid(p, slicePoints), best[p.Name]) {
			point := maps.Clone(best)
			point[p.Name] = value
			if point, err := study.Nearest(point, p.Name); err == nil { // otherwise the rules forbid the value
				points = append(points, point)
			}
		}
		slices.SortStableFunc(points, func(a, b kgopt.Point) int { return cmp.Compare(p.Number(a), p.Number(b)) })
		var err error
		if curves[i], err = study.Predict(ctx, slices.CompactFunc(points, func(a, b kgopt.Point) bool { return a[p.Name] == b[p.Name] })...); err != nil {
			return nil, err
		}
	}
	return curves, nil
}

// sliceCharts draws the curves of one objective. They share one scale, so that a flat curve looks flat.
func sliceCharts(e *experiment.Experiment, curves [][]kgopt.Prediction, best kgopt.Prediction) (charts []*chart) {
	goal := e.Goals()[0]
	best = goal.Of(best)
	extent, own := append(goal.Marks(), best.Mean), make([][]kgopt.Prediction, len(curves))
	for i, curve := range curves {
		for _, at := range curve {
			own[i], extent = append(own[i], goal.Of(at)), append(extent, goal.Of(at).Low, goal.Of(at).High)
		}
	}
	for i, p := range e.Params {
		if own[i] != nil {
			charts = append(charts, sliceChart(e, p, own[i], best, outcomeAxis(e.Goal.Column, extent...)))
		}
	}
	return charts
}

// grid returns the values at which a parameter is drawn.
func grid(p experiment.Param, count int) []any {
	values := p.Levels(max(count, len(p.Choices)))
	if values != nil {
		return values
	}
	for i := range count {
		t := float64(i) / float64(count-1)
		x := (1-t)*p.Lower + t*p.Upper
		if p.IsLog() {
			x = math.Exp((1-t)*math.Log(p.Lower) + t*math.Log(p.Upper))
		}
		if p.IsWhole() {
			x = math.Round(x)
		}
		values = append(values, min(max(x, p.Lower), p.Upper))
	}
	return values
}

// gapBetween tells whether the rules forbid a value between two neighbours on a curve.
func gapBetween(p experiment.Param, a, b kgopt.Point) bool {
	const slack = 1e-3 // for the digits that a value loses on its way through the library
	margin := slack * (p.Number(b) - p.Number(a))
	return slices.ContainsFunc(grid(p, slicePoints), func(value any) bool {
		x := p.Number(kgopt.Point{p.Name: value})
		return p.Number(a)+margin < x && x < p.Number(b)-margin
	})
}

func sliceChart(e *experiment.Experiment, p experiment.Param, curve []kgopt.Prediction, best kgopt.Prediction, y axis) *chart {
	x, position := paramAxis(p)
	c := newChart(small, x, y)
	var xs, means, lows, highs []float64
	for _, at := range curve {
		xs, means = append(xs, position(at.Point)), append(means, at.Mean)
		lows, highs = append(lows, at.Low), append(highs, at.High)
	}
	c.levels(e.Marks(), xs[0], xs[len(xs)-1])
	const mostLevels = 12 // that are drawn apart
	if p.IsChoice() || len(curve) == 1 || len(curve) <= mostLevels && (p.Kind == experiment.Stepped || p.Kind == experiment.Discrete) {
		for i, at := range curve {
			mean, sd := experiment.Estimate(at.Mean, at.SD)
			c.line([]float64{xs[i], xs[i]}, []float64{lows[i], highs[i]}, "interval")
			c.dot(xs[i], at.Mean, "solid", p.Short(at.Point)+": "+mean+" ± "+sd)
		}
	} else {
		for from, to := 0, 1; to <= len(curve); to++ {
			if to < len(curve) && !gapBetween(p, curve[to-1].Point, curve[to].Point) {
				continue
			}
			if to-from == 1 {
				c.line([]float64{xs[from], xs[from]}, []float64{lows[from], highs[from]}, "interval")
			}
			c.band(xs[from:to], lows[from:to], highs[from:to])
			c.line(xs[from:to], means[from:to], "mean")
			from = to
		}
		for _, trial := range e.Successes() {
			if trial.Point[p.Name] != nil {
				c.rug(position(trial.Point))
			}
		}
	}
	c.dot(position(best.Point), best.Mean, "chosen", "recommended: "+p.Short(best.Point))
	return c
}

// paramAxis returns a parameter's axis, and the way to place a point on it.
func paramAxis(p experiment.Param) (axis, func(kgopt.Point) float64) {
	switch {
	case p.IsChoice():
		return choiceAxis(p.Name, p.Choices), p.Number
	case p.IsLog():
		return logAxis(p.Name, p.Lower, p.Upper), func(at kgopt.Point) float64 { return math.Log10(p.Number(at)) }
	case p.IsWhole():
		return linearAxis(p.Name, p.Lower, p.Upper).wholeTicks(), p.Number
	}
	return linearAxis(p.Name, p.Lower, p.Upper), p.Number
}
