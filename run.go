package kgopt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/kgopt/kgopt/internal/guard"
)

// Result is the end of [Maximize] or [Minimize].
type Result struct {
	// Recommended is the answer: see [Study.Recommend].
	Recommended  Prediction
	BestObserved Trial
	Trials       []Trial
}

// Maximize evaluates f budget times, and recommends the point where it believes
// f's expected value is highest. f returns NaN for a failed evaluation.
//
// After an error the result still has the trials so far. After [ErrExhausted] or
// [ErrNotWorthwhile] it is complete. With Options.Target it aims at that. For constraints, use [Study.Run].
func Maximize(ctx context.Context, f func(Point) float64, space Space, budget int, opts Options) (Result, error) {
	if opts.Minimize {
		return Result{}, errors.New("kgopt: Maximize was called with Options.Minimize set")
	}
	return optimize(ctx, f, space, budget, opts)
}

// Minimize is [Maximize] for the lowest value.
func Minimize(ctx context.Context, f func(Point) float64, space Space, budget int, opts Options) (Result, error) {
	opts.Minimize = true
	return optimize(ctx, f, space, budget, opts)
}

func optimize(ctx context.Context, f func(Point) float64, space Space, budget int, opts Options) (r Result, err error) {
	if f == nil {
		return r, errNoFunction
	}
	if len(opts.Constraints)+len(opts.Objectives) > 0 {
		return r, errors.New("kgopt: this function cannot return constraint values or several objectives: use Study.Run")
	}
	s, err := NewStudy(space, opts)
	if err != nil {
		return r, err
	}
	err = s.Run(ctx, budget, func(_ context.Context, p Point) (Outcome, error) { return Outcome{Value: f(p)}, nil })
	r.Trials = s.Trials()
	r.BestObserved, _ = s.BestObserved()
	var recommendErr error
	if r.Recommended, recommendErr = s.Recommend(ctx); errors.Is(recommendErr, ErrNoData) {
		recommendErr = fmt.Errorf("%w: the function gave NaN or an infinity each time, as it would for a misspelt parameter", ErrNoData)
	}
	if errors.Is(err, ErrExhausted) && recommendErr != nil {
		err = nil
	}
	return r, cmp.Or(err, recommendErr, s.Close())
}

var errNoFunction = errors.New("kgopt: the function is nil")

// Run asks, evaluates and tells until the study has budget trials, failed ones
// included, has spent Options.TotalCost, or has nothing left that is worth Options.Worth.
// Options.Workers evaluations run at once, and each that ends is replaced. With
// Options.Same they are one batch, and the next starts when all have ended.
//
// A NaN value is a failed trial, and the run goes on. An error or a panic from f
// ends it, once the other evaluations are in. If ctx is cancelled, Run returns
// at once, and evaluations still going tell their results when they end.
// They count towards the budget of a later call, which waits for them.
func (s *Study) Run(ctx context.Context, budget int, f func(context.Context, Point) (Outcome, error)) (err error) {
	if f == nil {
		return errNoFunction
	}
	if budget < 1 {
		return fmt.Errorf("kgopt: the budget is %d, not a positive number", budget)
	}
	workers := max(s.opts.Workers, 1)
	ended := make(chan evaluation, workers)
	for running := 0; ; {
		s.mu.Lock()
		missing, evaluating, anyEnded := budget-len(s.history.Trials), s.evaluating, s.anyEnded
		s.mu.Unlock()
		free := min(workers-running, missing-evaluating)
		inBatches := len(s.opts.Same) > 0
		if inBatches && evaluating+running > 0 {
			free = 0
		}
		if s.opts.TotalCost > 0 {
			finished, pending := s.Spent()
			if !inBatches { // each suggestion's cost decides whether another follows
				free = min(free, 1)
			}
			if finished+pending >= s.opts.TotalCost {
				free = 0
				if evaluating == 0 {
					missing = 0
				}
			}
		}
		if err == nil && free > 0 && len(ended) == 0 && s.opts.Worth > 0 {
			var worthwhile bool
			_, worthwhile, err = s.Worthwhile(ctx)
			if err == nil && !worthwhile && evaluating == 0 {
				return ErrNotWorthwhile
			}
			if !worthwhile { // the evaluations that are going may change that
				free = 0
			}
		}
		if err == nil && free > 0 && len(ended) == 0 {
			var suggestions []Suggestion
			suggestions, err = s.AskBatch(ctx, free)
			if inBatches && len(suggestions) > 0 { // only one setting is exhausted
				err = nil
			}
			s.mu.Lock()
			s.evaluating += len(suggestions)
			s.mu.Unlock()
			for _, suggestion := range suggestions {
				go s.evaluate(ctx, f, suggestion.Point, ended)
			}
			running += len(suggestions)
			if s.opts.TotalCost > 0 {
				continue
			}
		}
		if running == 0 && (err != nil || missing <= 0) {
			return err
		}
		select {
		case <-anyEnded:
		case e := <-ended:
			running--
			if e.err == nil {
				e.err = s.report(e.trial)
			}
			if err == nil || errors.Is(err, ErrExhausted) && e.err != nil {
				err = e.err
			}
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

type evaluation struct {
	trial Trial
	err   error
}

// evaluate sends exactly one evaluation, however f ends.
func (s *Study) evaluate(ctx context.Context, f func(context.Context, Point) (Outcome, error), p Point, ended chan<- evaluation) {
	e := evaluation{err: errors.New("the function ended its goroutine")}
	defer func() {
		if r := recover(); r != nil {
			e.err = fmt.Errorf("panic: %v", r)
		}
		if e.err != nil {
			_ = s.Abandon(p) // fails only if the caller has resolved the point
			e.err = fmt.Errorf("kgopt: evaluating %v: %w", p, e.err)
		}
		s.mu.Lock()
		s.evaluating--
		close(s.anyEnded)
		s.anyEnded = make(chan struct{})
		ended <- e // has room, and so is there for a Run that sees the count fall
		s.mu.Unlock()
	}()
	outcome, err := f(ctx, maps.Clone(p))
	if e.err = err; err == nil {
		e.trial, e.err = s.tell(p, outcome)
	}
}

func (s *Study) report(t Trial) (err error) {
	defer guard.Recover("kgopt: panic in Progress", &err)
	if s.opts.Progress != nil {
		s.opts.Progress(t.clone())
	}
	return nil
}
