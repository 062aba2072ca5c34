package report

import (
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

// sliceCharts draws the model along each parameter, with the others as
// recommended. They share one scale, so that a flat curve looks flat.
func sliceCharts(ctx context.Context, e *experiment.Experiment, study *kgopt.Study, best kgopt.Prediction) ([]*chart, error) {
	curves := make([][]kgopt.Prediction, len(e.Params))
	extent := []float64{best.Mean}
	for i, p := range e.Params {
		var points []kgopt.Point
		for _, value := range grid(p) {
			point := maps.Clone(best.Point)
			point[p.Name] = value
			points = append(points, point)
		}
		var err error
		if curves[i], err = study.Predict(ctx, points...); err != nil {
			return nil, err
		}
		for _, at := range curves[i] {
			extent = append(extent, at.Low, at.High)
		}
	}
	var charts []*chart
	for i, p := range e.Params {
		charts = append(charts, sliceChart(e, p, curves[i], best, outcomeAxis(e.Objective, extent...)))
	}
	return charts, nil
}

// grid returns the values at which a parameter is drawn.
func grid(p experiment.Param) []any {
	var values []any
	if p.Kind == experiment.Categorical {
		for _, choice := range p.Choices {
			values = append(values, choice)
		}
		return values
	}
	for i := range slicePoints {
		t := float64(i) / (slicePoints - 1)
		x := (1-t)*p.Lower + t*p.Upper
		if p.Kind == experiment.LogReal {
			x = math.Exp((1-t)*math.Log(p.Lower) + t*math.Log(p.Upper))
		}
		if x = min(max(x, p.Lower), p.Upper); p.Kind == experiment.Integer {
			values = append(values, int(math.Round(x)))
		} else {
			values = append(values, x)
		}
	}
	return slices.Compact(values)
}

func sliceChart(e *experiment.Experiment, p experiment.Param, curve []kgopt.Prediction, best kgopt.Prediction, y axis) *chart {
	x, position := paramAxis(p)
	c := newChart(small, x, y)
	var xs, means, lows, highs []float64
	for _, at := range curve {
		xs, means = append(xs, position(at.Point)), append(means, at.Mean)
		lows, highs = append(lows, at.Low), append(highs, at.High)
	}
	if p.Kind == experiment.Categorical || len(curve) == 1 {
		for i, at := range curve {
			mean, sd := experiment.Estimate(at.Mean, at.SD)
			c.line([]float64{xs[i], xs[i]}, []float64{lows[i], highs[i]}, "interval")
			c.dot(xs[i], at.Mean, "solid", p.Short(at.Point)+": "+mean+" ± "+sd)
		}
	} else {
		c.band(xs, lows, highs)
		c.line(xs, means, "mean")
		for _, trial := range e.Successes() {
			c.rug(position(trial.Point))
		}
	}
	c.dot(position(best.Point), best.Mean, "chosen", "recommended: "+p.Short(best.Point))
	return c
}

// paramAxis returns a parameter's axis, and the way to place a point on it.
func paramAxis(p experiment.Param) (axis, func(kgopt.Point) float64) {
	switch p.Kind {
	case experiment.Categorical:
		return choiceAxis(p.Name, p.Choices), func(at kgopt.Point) float64 { return float64(slices.Index(p.Choices, at.Choice(p.Name))) }
	case experiment.LogReal:
		return logAxis(p.Name, p.Lower, p.Upper), func(at kgopt.Point) float64 { return math.Log10(p.Number(at)) }
	case experiment.Integer:
		return linearAxis(p.Name, p.Lower, p.Upper).wholeTicks(), p.Number
	}
	return linearAxis(p.Name, p.Lower, p.Upper), p.Number
}

// check compares each believed measurement with its prediction from all the others.
type check struct {
	Chart           *chart
	Error, Baseline string // root mean square: of the model, and of always guessing the mean
	Covered, Total  int    // measurements inside their 95% interval
	Informative     bool
}

func checkModel(ctx context.Context, e *experiment.Experiment, study *kgopt.Study, discounted map[int]bool, informative bool) (*check, error) {
	trials := believed(e, discounted)
	distinct := map[string]bool{}
	for _, trial := range trials {
		distinct[fmt.Sprintf("%#v", trial.Point)] = true
	}
	if len(distinct) < 3 {
		return nil, nil
	}
	all, err := study.LeaveOneOut(ctx)
	if err != nil {
		return nil, err
	}
	var predictions []kgopt.Prediction
	for i, trial := range e.Successes() {
		if !discounted[trial.Row] {
			predictions = append(predictions, all[i])
		}
	}
	// More bars than this would hide the dots.
	withBars := len(trials) <= 60
	var measured, predicted, extent []float64
	k := &check{Total: len(trials), Informative: informative}
	for i, p := range predictions {
		y, ends := trials[i].Outcome.Value, measurementInterval(p)
		measured, predicted, extent = append(measured, y), append(predicted, p.Mean), append(extent, y, p.Mean)
		if withBars {
			extent = append(extent, p.Low, ends[1])
			if p.Low <= 0 || ends[0] > 0 { // noise alone must not rule out a logarithmic axis
				extent = append(extent, ends[0])
			}
		}
		if ends[0] <= y && y <= ends[1] {
			k.Covered++
		}
	}
	k.Chart = newChart(square, outcomeAxis("measured "+e.Objective, extent...), outcomeAxis("predicted "+e.Objective, extent...))
	diagonal := []float64{slices.Min(extent), slices.Max(extent)}
	k.Chart.line(diagonal, diagonal, "guide")
	var errorSum float64
	for i, y := range measured {
		if withBars {
			k.Chart.line([]float64{y, y}, measurementInterval(predictions[i]), "bar")
		}
		k.Chart.dot(y, predicted[i], "", rowLabel(trials[i]))
		errorSum = math.Hypot(errorSum, y-predicted[i])
	}
	k.Error, k.Baseline = twoDigits(errorSum/math.Sqrt(float64(len(trials)))), twoDigits(spread(trials))
	return k, nil
}

// measurementInterval widens a prediction's 95% interval by the noise.
func measurementInterval(p kgopt.Prediction) []float64 {
	return []float64{p.Mean - math.Hypot(p.Mean-p.Low, z95*p.NoiseSD), p.Mean + math.Hypot(p.High-p.Mean, z95*p.NoiseSD)}
}

// spread is the standard deviation of the trials' results.
func spread(trials []experiment.Trial) float64 {
	n := float64(len(trials))
	var mean, norm float64
	for _, trial := range trials {
		mean += trial.Outcome.Value / n
	}
	for _, trial := range trials {
		norm = math.Hypot(norm, trial.Outcome.Value-mean)
	}
	return norm / math.Sqrt(max(n-1, 1))
}
