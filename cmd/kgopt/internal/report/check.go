package report

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
)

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
	for i, trial := range slices.DeleteFunc(slices.Clone(e.Trials), experiment.Trial.Failed) {
		if !trial.Foreign && !discounted[trial.Row] && !trial.Lacks(e.Goal.Column) {
			predictions = append(predictions, e.Goals()[0].Of(all[i]))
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
	k.Chart = newChart(square, outcomeAxis("measured "+e.Goal.Column, extent...),
		outcomeAxis("predicted "+e.Goal.Column, extent...))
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
