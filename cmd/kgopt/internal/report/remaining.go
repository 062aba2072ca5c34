package report

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
)

// checkpoints is how many stages of the study show their Knowledge Gradient. Each costs a fit.
const checkpoints = 6

// remaining answers whether another experiment is worth it.
type remaining struct {
	Unknown string // why there is no figure
	Gain    string // the Knowledge Gradient of the best next experiment
	Share   string // the same against the spread of the results
	Verdict string // against the study's worth, if it has one
	Small   bool
	Chart   *chart // nil with a single stage
	next    kgopt.Point
}

func findRemaining(ctx context.Context, e *experiment.Experiment, opts kgopt.Options, resultsSD float64) (remaining, error) {
	opts.Acquisition = nil // the Knowledge Gradient, whichever method makes the suggestions
	done := len(e.Own())
	first, next, err := askAfter(ctx, e, opts, done)
	r := remaining{next: first}
	switch {
	case errors.Is(err, kgopt.ErrExhausted) && first != nil:
		r.Unknown = "Yes: the one setting left is the one to confirm."
	case errors.Is(err, kgopt.ErrExhausted):
		r.Unknown = "No: every setting has been tried."
	case err != nil:
		return r, err
	case next.Reason == kgopt.Filling:
		r.Unknown = "Yes: there are too few different results so far to say what one would gain."
	case next.Reason == kgopt.SeekingFeasibility:
		r.Unknown = "Yes: no setting is known to meet the constraints, and the next experiment looks for one."
	}
	if r.Unknown != "" {
		return r, nil
	}
	share := next.Value / resultsSD
	if e.Several() { // the value is a share already
		share = next.Value
	}
	r.Gain, r.Share, r.Small = twoDigits(next.Value), twoDigits(100*share)+"%", share < 0.01

	var stages, gains []float64
	for i := 1; i < checkpoints; i++ {
		n := done * i / checkpoints
		if slices.Contains(stages, float64(n)) {
			continue
		}
		_, earlier, err := askAfter(ctx, e, opts, n)
		if err != nil && !errors.Is(err, kgopt.ErrExhausted) {
			return r, err
		}
		if err == nil && earlier.Reason == kgopt.Improving {
			stages, gains = append(stages, float64(n)), append(gains, earlier.Value)
		}
	}
	if len(stages) > 0 {
		r.Chart = gainChart(e, append(stages, float64(done)), append(gains, next.Value))
	}
	return r, nil
}

// verdict is empty without a worth, or while it is too early to tell.
func verdict(ctx context.Context, e *experiment.Experiment, study *kgopt.Study, worth float64) (string, error) {
	if worth == 0 {
		return "", nil
	}
	gain, worthwhile, err := study.Worthwhile(ctx)
	switch {
	case err != nil || math.IsNaN(gain):
		return "", err
	case !worthwhile:
		return capitalized(e.WhyNotWorthwhile(gain, worth)), nil
	case gain < worth:
		return "Go on for now: the gain has only just fallen below the worth of " + experiment.Short(worth), nil
	}
	return "Go on: the gain reaches the worth of " + experiment.Short(worth), nil
}

// askAfter returns the point that follows the study's first n trials, and the first
// suggestion that does not merely confirm. Its Value is computed again, more
// precisely than a search needs.
func askAfter(ctx context.Context, e *experiment.Experiment, opts kgopt.Options, n int) (first kgopt.Point, next kgopt.Suggestion, err error) {
	trials := e.Told()
	if own := e.Own(); n < len(own) {
		trials = append(slices.DeleteFunc(trials, func(t experiment.Trial) bool { return !t.Foreign }), own[:n]...)
	}
	study, err := e.Study(opts, trials)
	if err != nil {
		return nil, next, err
	}
	next, err = study.Ask(ctx)
	if err == nil {
		typed := []kgopt.Suggestion{next} // as suggest gives it
		err = e.RoundSuggestions(ctx, study, typed)
		first = typed[0].Point
	}
	for err == nil && next.Reason == kgopt.Confirming {
		next, err = study.Ask(ctx)
	}
	if err == nil && next.Reason == kgopt.Improving {
		for _, point := range study.Pending() {
			err = errors.Join(err, study.Abandon(point))
		}
		if err == nil {
			next.Value, err = study.KnowledgeGradient(ctx, next.Point)
		}
	}
	return first, next, errors.Join(err, study.Close())
}

func gainChart(e *experiment.Experiment, stages, gains []float64) *chart {
	c := newChart(strip, countAxis("experiments done", len(e.Own())), linearAxis("expected gain", 0, slices.Max(gains)))
	c.line(stages, gains, "mean")
	for i, n := range stages {
		c.dot(n, gains[i], "solid", fmt.Sprintf("after %v: %s", n, twoDigits(gains[i])))
	}
	return c
}
