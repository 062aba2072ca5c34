package serve

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
)

// A stoppedTrial was cut short, as by a pruner. It is a failure as far as results go.
type stoppedTrial struct {
	experiment.Trial
	last        progress
	constraints map[string]*float64
}

const (
	// progressName is that of the fidelity which tells reports from results. Results are at 1.
	progressName = "kgopt_progress"
	// mostStopped is how many of the latest stopped trials inform the search.
	mostStopped = 1000
	// mostInARow is how many of the trials that were stopped since the last success count as failures too.
	mostInARow = 12
)

func (t *study) tellStopped(told toldTrial) error {
	if len(told.Reports) == 0 || told.Values[t.Goal.Column] != nil {
		return errors.New(`a trial that was "stopped" needs "reports", and has no value for the objective`)
	}
	failure := toldTrial{Params: told.Params, Blocks: told.Blocks, Values: map[string]*float64{t.Goal.Column: nil}}
	maps.Copy(failure.Values, told.Values)
	if err := t.tellFinished(failure); err != nil {
		return err
	}
	t.stopped = append(t.stopped, stoppedTrial{t.Trials[len(t.Trials)-1], told.Reports[len(told.Reports)-1], told.Values})
	return nil
}

// learnsFromReports is false where a report could not say all that the study needs of a result, or has no place.
func (t *study) learnsFromReports() bool {
	if len(t.stopped) == 0 || slices.ContainsFunc(t.Trials, t.AwaitsObjectives) {
		return false
	}
	return !t.Several() && t.Target == nil && t.Fidelity == "" && t.Cost == "" && t.NoiseColumn == "" &&
		t.opts.Hyperparameters == nil && len(t.Params) < kgopt.MaxParams
}

func withProgress(point kgopt.Point, share float64) kgopt.Point {
	extended := kgopt.Point{progressName: share}
	maps.Copy(extended, point)
	return extended
}

func atTheEnd(points []kgopt.Point) (extended []kgopt.Point) {
	for _, point := range points {
		extended = append(extended, withProgress(point, 1))
	}
	return extended
}

// guide returns a study that also has each stopped trial's last report, as an observation at a
// lower fidelity. That fidelity is a constant, since the client cannot choose how far a trial gets.
func (t *study) guide() (*kgopt.Study, error) {
	e := *t.Experiment
	e.Params = append(slices.Clone(e.Params), experiment.Param{Name: progressName, Kind: experiment.Real, Lower: 1, Upper: 1})
	e.Fidelity, e.Candidates = progressName, atTheEnd(e.Candidates)
	opts := t.opts
	opts.Cost = costOfProgress
	// KG probes around the best point, for results that a pruner withholds. So a stop is followed by
	// expected improvement, which asks for a point that should be good itself.
	if !t.choseMethod && t.stopped[len(t.stopped)-1].Row == len(t.Trials) {
		var err error
		if opts.Acquisition, err = kgopt.Method("log-ei", 0); err != nil {
			return nil, err
		}
	}
	guide, err := e.Study(opts, append(t.results(), t.approximations()...))
	if err != nil {
		return nil, err
	}
	for _, point := range atTheEnd(t.Pending) {
		if err := guide.AddPending(point); err != nil {
			return nil, errors.Join(err, guide.Close())
		}
	}
	return guide, nil
}

// costOfProgress makes reports free. The library would otherwise make up for their share of
// the cost by suggesting its recommendation, again and again if that is stopped.
func costOfProgress(point kgopt.Point) float64 {
	if point.Float(progressName) < 1 {
		return 1e-6
	}
	return 1
}

// results returns the trials that ended by themselves, and those stopped ones that the search should
// avoid as failures. A pruner gets so strict that if all counted, the best places would seem to fail.
// So they count only in a row, or if a report that beats every result shows another cause.
func (t *study) results() (trials []experiment.Trial) {
	successes, scale := t.Successes(), scaleAt(math.Inf(1), t.curves)
	inARow := len(t.Trials) - mostInARow
	if len(successes) > 0 {
		inARow = max(inARow, successes[len(successes)-1].Row)
	}
	best, hasBest := t.BestObserved()
	excused := map[int]bool{}
	for _, s := range t.stopped {
		looksBest := hasBest && t.Better(scale.resultFor(s.last.Value), best.Outcome.Value)
		excused[s.Row] = s.Row <= inARow && !looksBest
	}
	for _, trial := range t.Trials {
		if !excused[trial.Row] {
			trial.Point = withProgress(trial.Point, 1)
			trials = append(trials, trial)
		}
	}
	return trials
}

// approximations places the reports by the logarithm of their steps, as learning curves flatten.
func (t *study) approximations() (trials []experiment.Trial) {
	first, end := math.Inf(1), 0.0
	for _, s := range t.stopped {
		first, end = min(first, s.last.Step), max(end, s.last.Step)
	}
	for _, c := range t.curves {
		end = max(end, c.reports[len(c.reports)-1].Step)
	}
	scale := scaleAt(math.Inf(1), t.curves) // it changes nothing if the last reports are the results
	for _, s := range t.latestStopped() {
		share := math.Log((s.last.Step+1)/(first+1)) / math.Log((end+2)/(first+1)) // even the last report is no result
		trial := t.withValue(s, scale.resultFor(s.last.Value))
		trial.Point = withProgress(s.Point, share)
		trials = append(trials, trial)
	}
	return trials
}

func (t *study) latestStopped() []stoppedTrial {
	room := max(min(mostStopped, kgopt.MaxTrials-len(t.Trials)), 0)
	return t.stopped[max(len(t.stopped)-room, 0):]
}

// withValue returns the trial as if it had ended with the value.
func (t *study) withValue(s stoppedTrial, value float64) experiment.Trial {
	values := []float64{value}
	for _, name := range t.Outputs()[1:] {
		values = append(values, *cmp.Or(s.constraints[name], new(math.NaN())))
	}
	trial := t.Trial(s.Point, experiment.Result{Values: values})
	trial.Row, trial.Outcome.Blocks = s.Row, s.Outcome.Blocks
	return trial
}

// guided puts a question to the guide, if the study has one.
func guided[T any](t *study, question func(*kgopt.Study) (T, error)) (answer T, err error) {
	if !t.learnsFromReports() {
		return question(t.library)
	}
	guide, err := t.guide()
	if err != nil {
		return answer, err
	}
	defer func() { err = errors.Join(err, guide.Close()) }()
	return question(guide)
}

// replaceRepeats asks once more for each point that was tried, since a repeat may be stopped and teach nothing.
func (t *study) replaceRepeats(ctx context.Context, guide *kgopt.Study, suggestions []kgopt.Suggestion) error {
	isRepeat := func(s kgopt.Suggestion) bool {
		point := t.Typed(s.Point)
		return slices.ContainsFunc(t.Trials, func(trial experiment.Trial) bool { return maps.Equal(trial.Point, point) })
	}
	for i := range suggestions {
		if !isRepeat(suggestions[i]) {
			continue
		}
		other, err := guide.Ask(ctx)
		if err != nil {
			return err
		}
		if !isRepeat(other) {
			suggestions[i] = other
		}
	}
	return nil
}

// widen makes the guide's intervals hold those of two extremes, since no trial shows how far it would
// have kept to its reports. If not at all, the results alone are right. If wholly, as when the luck of a
// training seed lasts, the results are those of the lucky, and only the stopped trials set that right.
func (t *study) widen(ctx context.Context, predictions []kgopt.Prediction) (err error) {
	if !t.learnsFromReports() {
		return nil
	}
	trials := t.Successes()
	for _, s := range t.latestStopped() {
		if scale := scaleAt(s.last.Step, t.curves); len(scale.reports) > 0 {
			trials = append(trials, t.withValue(s, scale.resultFor(s.last.Value)))
		}
	}
	keptOn, err := t.Study(t.opts, trials)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, keptOn.Close()) }()
	var points []kgopt.Point
	for _, p := range predictions {
		delete(p.Point, progressName)
		points = append(points, p.Point)
	}
	for _, extreme := range []*kgopt.Study{t.library, keptOn} {
		others, err := extreme.Predict(ctx, points...)
		if err != nil {
			return err
		}
		for i, other := range others {
			p := &predictions[i]
			// The guide chose the point for the luck of these same trials. With 95% of each
			// extreme, 2 of 12 intervals miss where a seed's luck lasts, so this takes 99%.
			margin := (2.58 - 1.96) * other.SD
			p.Low, p.High = min(p.Low, other.Low-margin), max(p.High, other.High+margin)
			p.SD = (p.High - p.Low) / (2 * 1.96)
		}
	}
	return nil
}
