package kgopt

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/domain"
	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/policy"
	"github.com/kgopt/kgopt/internal/space"
)

var (
	// ErrExhausted is returned when a finite space has no point left to suggest.
	ErrExhausted = acquisitions.ErrExhausted
	// ErrNoData is returned by what needs a model before any trial has succeeded.
	ErrNoData = policy.ErrNoData

	// ErrNotWorthwhile ends a run in which no evaluation is expected to gain Options.Worth.
	ErrNotWorthwhile = errors.New("kgopt: no further evaluation is expected to be worth its cost")

	errClosed = errors.New("kgopt: the study is closed")
)

// Study is one optimization in progress. Make it with [NewStudy]. It is safe for
// concurrent use, and results can be told while it works on a suggestion.
//
// A study keeps nothing but its trials and pending points, so a new one that is
// told the same carries on exactly as the old one would have.
type Study struct {
	opts    Options
	planner *policy.Planner

	// thinking is held, as a token, by whatever uses the planner's beliefs. A channel
	// lets a waiting caller be cancelled.
	thinking chan struct{}
	closed   bool

	mu sync.Mutex
	// The lists of trials only ever grow, and that of pending points grows or is
	// replaced. So a copy is a snapshot.
	history  policy.History
	told     []Trial
	own      []int // the index in told of each of the history's Trials; the others have another context
	distinct map[string]bool
	// evaluating counts the evaluations that Run has started and that have not
	// ended. anyEnded is closed, and replaced, when one does.
	evaluating int
	anyEnded   chan struct{}
}

// NewStudy returns a study without trials.
func NewStudy(space Space, opts Options) (*Study, error) {
	planner, err := opts.planner(space)
	if err != nil {
		return nil, err
	}
	opts.Constraints, opts.Objectives, opts.Candidates = slices.Clone(opts.Constraints), slices.Clone(opts.Objectives), nil
	s := &Study{opts: opts, planner: planner, thinking: make(chan struct{}, 1), anyEnded: make(chan struct{})}
	s.distinct = map[string]bool{}
	if s.history.Earlier, err = s.recall(opts.Earlier); err != nil {
		return nil, err
	}
	s.opts.Earlier = nil
	if planner.Search.Device, err = graph.Open(opts.Device); err != nil {
		return nil, err
	}
	return s, nil
}

// Close frees what the study holds on a GPU. On the CPU it is not needed.
// Afterwards the trials can still be read and told.
func (s *Study) Close() error {
	err := s.think(context.Background(), func(policy.History) error {
		s.closed = true
		s.planner.Forget()
		return s.planner.Search.Device.Close()
	})
	if errors.Is(err, errClosed) {
		return nil
	}
	return err
}

// think runs f with the models to itself, on the history as it then is.
func (s *Study) think(ctx context.Context, f func(h policy.History) error) (err error) {
	defer guard.Recover("kgopt", &err) // from Options.Allowed
	if err := ctx.Err(); err != nil {
		return err
	}
	select {
	case s.thinking <- struct{}{}:
		defer func() { <-s.thinking }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if s.closed {
		return errClosed
	}
	return f(s.snapshot())
}

func (s *Study) snapshot() policy.History {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.history
}

// Tell records the objective at a point, which need not have been asked for and
// may lie outside the bounds. An equal point that was pending no longer is.
// NaN or an infinity records a failure.
func (s *Study) Tell(p Point, value float64) error { return s.TellOutcome(p, Outcome{Value: value}) }

// TellOutcome is Tell with more to tell than one value. After an error
// the study is unchanged.
func (s *Study) TellOutcome(p Point, o Outcome) error {
	_, err := s.tell(p, o)
	return err
}

// tell returns the study's own trial, which must be cloned before a user sees it.
func (s *Study) tell(p Point, o Outcome) (Trial, error) {
	told, t, err := s.record(p, o)
	if err != nil {
		return Trial{}, err
	}
	place := space.Key(t.X)

	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.distinct[place] && len(s.distinct) == MaxTrials {
		return Trial{}, fmt.Errorf("kgopt: the study has reached its limit of %d distinct observations", MaxTrials)
	}
	if s.planner.Domain.Campaign(t.X) != "" {
		s.history.Earlier = append(s.history.Earlier, t)
	} else if err := s.consistent(t); err != nil {
		return Trial{}, err
	} else {
		s.history.Trials = append(s.history.Trials, t)
		s.own = append(s.own, len(s.told))
	}
	s.distinct[place] = true
	s.told = append(s.told, told)
	s.resolve(t.Location)
	return told, nil
}

// toldIndex converts the index of one of the history's trials to that in [Study.Trials].
func (s *Study) toldIndex(trial int) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.own[trial]
}

// resolve removes a pending point, and tells whether there was one.
func (s *Study) resolve(l domain.Location) bool {
	pending := s.history.Pending
	i := slices.IndexFunc(pending, func(p domain.Location) bool { return slices.Equal(p.X, l.X) })
	if i >= 0 {
		s.history.Pending = slices.Concat(pending[:i], pending[i+1:])
	}
	return i >= 0
}

// AddPending declares that a point is being evaluated, although this study did
// not suggest it.
func (s *Study) AddPending(p Point) error {
	l, err := s.planner.Domain.Encode(p)
	if err != nil {
		return err
	}
	return s.addPending(l)
}

func (s *Study) addPending(points ...domain.Location) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.history.Pending)+len(points) > MaxObservations {
		return fmt.Errorf("kgopt: more than the limit of %d pending points", MaxObservations)
	}
	s.history.Pending = append(s.history.Pending, points...)
	return nil
}

// Abandon declares that a pending point will get no result. Until then, the
// study counts on learning it.
func (s *Study) Abandon(p Point) error {
	l, err := s.planner.Domain.Encode(p)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.resolve(l) {
		return fmt.Errorf("kgopt: point %v is not pending", p)
	}
	return nil
}

// Trials returns copies of the trials, in the order told.
func (s *Study) Trials() []Trial {
	s.mu.Lock()
	defer s.mu.Unlock()
	trials := make([]Trial, len(s.told))
	for i, t := range s.told {
		trials[i] = t.clone()
	}
	return trials
}

// Pending returns copies of the points that await a result, oldest first.
func (s *Study) Pending() (points []Point) {
	for _, l := range s.snapshot().Pending {
		points = append(points, maps.Clone(l.Point))
	}
	return points
}

// BestObserved returns the trial with the best measured value, or the one nearest the target, among those that
// met the constraints at the top fidelity and in the present context, and whether there is one. With several
// objectives it goes by the first. Unless the study is Plain, a trial with a sentinel
// or a diverged value is never the best.
func (s *Study) BestObserved() (best Trial, found bool) {
	index, found := s.planner.BestObserved(s.snapshot())
	if !found {
		return Trial{}, false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.told[s.own[index]].clone(), true
}

// Spent returns the total cost of the trials, failed ones included, and what the
// pending points are expected to add. Without costs, each evaluation counts as 1.
// Where costs are measured, a point without its own counts as their mean.
func (s *Study) Spent() (finished, pending float64) { return s.planner.Spent(s.snapshot()) }
