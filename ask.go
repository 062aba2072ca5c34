package kgopt

import (
	"context"
	"errors"
	"fmt"

	"github.com/kgopt/kgopt/internal/domain"
	"github.com/kgopt/kgopt/internal/policy"
)

// Suggestion is a point to evaluate, with what the model expects there. Mean,
// SD and NoiseSD are NaN until a trial has succeeded.
type Suggestion struct {
	Prediction
	Reason Reason
	// Value is the acquisition's value, as a gain over the recommendation in the
	// objective's units: an expected gain for KG and log EI, a hoped-for one for
	// UCB and Thompson sampling. An acquisition of one's own is scaled likewise.
	// It is not divided by the cost. With several objectives it is the gain in
	// hypervolume, as a share of the box between the thresholds and the best predictions.
	// It is NaN unless Reason is Improving.
	Value float64
}

// Reason tells why a point was suggested.
type Reason int

// The reasons for a suggestion.
const (
	// Filling: the point fills the space, because the study is young, all
	// values are equal, or the acquisition prefers no point.
	Filling Reason = iota
	// Improving: the point maximizes the acquisition.
	Improving
	// SeekingFeasibility: no trial is believed to meet the constraints, and the
	// point is the likeliest to.
	SeekingFeasibility
	// Confirming: the point is the recommendation, or gave a result that seems too
	// good to be true or may be its block's shift, and a measurement there will tell.
	Confirming
)

func (r Reason) String() string {
	switch r {
	case Filling:
		return "filling the space"
	case Improving:
		return "improving"
	case SeekingFeasibility:
		return "seeking a feasible point"
	case Confirming:
		return "confirming"
	}
	return "unknown reason"
}

// Ask returns the point to evaluate next. It is pending until told or abandoned,
// and later suggestions allow for what it will teach.
func (s *Study) Ask(ctx context.Context) (Suggestion, error) {
	suggestions, err := s.AskBatch(ctx, 1)
	if err != nil {
		return Suggestion{}, err
	}
	return suggestions[0], nil
}

// AskBatch returns count points to evaluate at the same time. They are distinct,
// unless a finite, noisy space has too few. With [ErrExhausted] it returns those
// that it found; after any other error, none is pending.
func (s *Study) AskBatch(ctx context.Context, count int) (suggestions []Suggestion, err error) {
	if count < 1 || count > MaxObservations {
		return nil, fmt.Errorf("kgopt: cannot ask for %d points: the limits are 1 and %d", count, MaxObservations)
	}
	var exhausted error
	err = s.think(ctx, func(h policy.History) error {
		choices, err := s.planner.Ask(ctx, h, count)
		if errors.Is(err, ErrExhausted) {
			exhausted = fmt.Errorf("kgopt: %w", err)
		} else if err != nil {
			return err
		}
		points := make([]domain.Location, len(choices))
		for i, c := range choices {
			points[i] = c.Location
		}
		predictions, err := s.predict(ctx, h, points)
		if err != nil {
			return err
		}
		for i, c := range choices {
			suggestions = append(suggestions, Suggestion{predictions[i], Reason(c.Reason), c.Gain})
		}
		return s.addPending(points...)
	})
	if err != nil {
		return nil, err
	}
	return suggestions, exhausted
}

// FillingLeft returns how many more suggestions belong to the initial design. Later ones
// also fill the space for as long as too few results are in, or all are equal.
func (s *Study) FillingLeft() int { return s.planner.FillingLeft(s.snapshot()) }

// Worthwhile returns the most that the recommendation is expected to gain from one more
// evaluation, beyond the pending ones, and whether to go on. Where evaluations have costs,
// the gain is for one unit of cost. It is in the units of [Study.KnowledgeGradient].
//
// Under noise the gain is the best mean over several evaluations at one point. Going on is
// worthwhile unless the gain and its mean over the last three trials are below Options.Worth,
// and the search has looked, as docs/decisions.md defines it. The gain is NaN during the
// initial design, while nothing is feasible, and while a trial is in doubt.
func (s *Study) Worthwhile(ctx context.Context) (gain float64, worthwhile bool, err error) {
	err = s.think(ctx, func(h policy.History) (err error) {
		gain, worthwhile, err = s.planner.Worthwhile(ctx, h, s.opts.Worth)
		return err
	})
	return gain, worthwhile, err
}
