package kgopt

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/space"
	"github.com/kgopt/kgopt/internal/surrogate"
)

var (
	// ErrExhausted is returned when a finite space has no point left to suggest.
	ErrExhausted = acquisitions.ErrExhausted
	// ErrNoData is returned by what needs a model before any trial has succeeded.
	ErrNoData = errors.New("kgopt: no trial has succeeded")

	errClosed = errors.New("kgopt: the study is closed")
)

// Study is one optimization in progress. Make it with [NewStudy]. It is safe for
// concurrent use, and results can be told while it works on a suggestion.
//
// A study keeps nothing but its trials and pending points, so a new one that is
// told the same carries on exactly as the old one would have.
type Study struct {
	opts     Options
	encoding *encoding
	pool     *pool // nil without Candidates
	fidelity int   // the index of that parameter, or -1
	device   graph.Device

	// thinking is held, as a token, by whatever uses the models. A channel lets a
	// waiting caller be cancelled.
	thinking  chan struct{}
	models    *models
	knownCost *gpmodel.Model // of the cost's logarithm, if that does not depend on the trials
	closed    bool

	mu       sync.Mutex
	history  history
	distinct map[string]bool
	// evaluating counts the evaluations that Run has started and that have not
	// ended. anyEnded is closed, and replaced, when one does.
	evaluating int
	anyEnded   chan struct{}
}

// history only ever grows or is replaced, so a copy of it is a snapshot.
type history struct {
	trials    []record
	pending   []location
	successes int
	ownNoise  int // successes that gave their own noise
	ownCost   int // and their own cost
}

type record struct {
	Trial
	x    []float64
	cost float64 // as measured, or else as expected
	// sentinel marks a value such as -9999, which stands for a failure.
	sentinel bool
}

// lost tells whether the trial gave no usable value.
func (r record) lost() bool { return r.Failed || r.sentinel }

// NewStudy returns a study without trials.
func NewStudy(space Space, opts Options) (*Study, error) {
	e, err := newEncoding(space, opts.Rules)
	if err != nil {
		return nil, err
	}
	if err := opts.check(len(space)); err != nil {
		return nil, err
	}
	s := &Study{encoding: e, thinking: make(chan struct{}, 1), distinct: map[string]bool{}, anyEnded: make(chan struct{})}
	if s.fidelity, err = e.findFidelity(opts.Fidelity); err != nil {
		return nil, err
	}
	if opts.Candidates != nil {
		if s.pool, err = e.newPool(opts.Candidates); err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(s.pool.table, s.atTop) {
			return nil, fmt.Errorf("kgopt: no candidate has the top value of the fidelity %q", opts.Fidelity)
		}
	}
	if opts.Hyperparameters != nil {
		h := *opts.Hyperparameters
		opts.Plain = true
		h.Lengthscales = slices.Clone(h.Lengthscales)
		if opts.Hyperparameters = &h; !opts.Noise.known {
			opts.Noise = KnownNoise(math.Sqrt(h.NoiseVariance))
		}
	}
	if opts.Target != nil {
		opts.Target = new(*opts.Target)
	}
	if opts.InitialPoints == 0 {
		opts.InitialPoints = 2 * (e.active + 1)
	}
	opts.Constraints, opts.Objectives, opts.Candidates = slices.Clone(opts.Constraints), slices.Clone(opts.Objectives), nil
	s.opts = opts
	if s.device, err = graph.Open(opts.Device); err != nil {
		return nil, err
	}
	return s, nil
}

// Close frees what the study holds on a GPU. On the CPU it is not needed.
// Afterwards the trials can still be read and told.
func (s *Study) Close() error {
	err := s.think(context.Background(), func(history) error {
		s.closed, s.models = true, nil
		return s.device.Close()
	})
	if errors.Is(err, errClosed) {
		return nil
	}
	return err
}

// think runs f with the models to itself, on the history as it then is.
func (s *Study) think(ctx context.Context, f func(h history) error) error {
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
	return f(s.markSentinels(s.snapshot()))
}

// markSentinels is done anew each time, since a value is one only beside the others.
func (s *Study) markSentinels(h history) history {
	if s.opts.Plain || s.opts.Target != nil || len(s.opts.Objectives) > 0 {
		return h
	}
	var told []int
	var values []float64
	for i, r := range h.trials {
		if !r.Failed {
			told, values = append(told, i), append(values, r.Value)
		}
	}
	if sentinels := surrogate.Sentinels(values, s.sign()); sentinels != nil {
		h.trials = slices.Clone(h.trials)
		for i, trial := range told {
			if h.trials[trial].sentinel = sentinels[i]; sentinels[i] {
				h.successes--
			}
		}
	}
	return h
}

func (s *Study) snapshot() history {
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
	l, err := s.encoding.encode(p)
	if err != nil {
		return Trial{}, err
	}
	if o.Value, err = s.firstObjective(o); err != nil {
		return Trial{}, err
	}
	failed, err := s.failed(o)
	if err != nil {
		return Trial{}, err
	}
	cost, err := s.costOf(l, o, failed)
	if err != nil {
		return Trial{}, err
	}
	o.Constraints, o.Objectives, o.Unmeasured = maps.Clone(o.Constraints), maps.Clone(o.Objectives), slices.Clone(o.Unmeasured)
	trial, place := Trial{l.point, o, failed}, space.Key(l.x)

	s.mu.Lock()
	defer s.mu.Unlock()
	h := &s.history
	if !s.distinct[place] && len(s.distinct) == MaxObservations {
		return Trial{}, fmt.Errorf("kgopt: the study has reached its limit of %d distinct observations", MaxObservations)
	}
	if !failed && !s.opts.Noise.known && h.successes > 0 && o.Noise.known != (h.ownNoise > 0) {
		return Trial{}, errors.New("kgopt: some outcomes give their noise and some do not: give it for all, or set Options.Noise for the others")
	}
	if !failed && s.opts.Cost == nil && h.successes > 0 && (o.Cost > 0) != (h.ownCost > 0) {
		return Trial{}, errSomeCosts
	}
	s.distinct[place], h.trials = true, append(h.trials, record{Trial: trial, x: l.x, cost: cost})
	if !failed {
		h.successes++
		if o.Noise.known {
			h.ownNoise++
		}
		if o.Cost > 0 {
			h.ownCost++
		}
	}
	h.resolve(l)
	return trial, nil
}

// resolve removes a pending point, and tells whether there was one.
func (h *history) resolve(l location) bool {
	i := slices.IndexFunc(h.pending, func(p location) bool { return slices.Equal(p.x, l.x) })
	if i >= 0 {
		h.pending = slices.Concat(h.pending[:i], h.pending[i+1:])
	}
	return i >= 0
}

// AddPending declares that a point is being evaluated, although this study did
// not suggest it.
func (s *Study) AddPending(p Point) error {
	l, err := s.encoding.encode(p)
	if err != nil {
		return err
	}
	return s.addPending(l)
}

func (s *Study) addPending(points ...location) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.history.pending)+len(points) > MaxObservations {
		return fmt.Errorf("kgopt: more than the limit of %d pending points", MaxObservations)
	}
	s.history.pending = append(s.history.pending, points...)
	return nil
}

// Abandon declares that a pending point will get no result. Until then, the
// study counts on learning it.
func (s *Study) Abandon(p Point) error {
	l, err := s.encoding.encode(p)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.history.resolve(l) {
		return fmt.Errorf("kgopt: point %v is not pending", p)
	}
	return nil
}

// Trials returns copies of the trials, in the order told.
func (s *Study) Trials() []Trial {
	records := s.snapshot().trials
	trials := make([]Trial, len(records))
	for i, r := range records {
		trials[i] = r.clone()
	}
	return trials
}

// Pending returns copies of the points that await a result, oldest first.
func (s *Study) Pending() (points []Point) {
	for _, l := range s.snapshot().pending {
		points = append(points, maps.Clone(l.point))
	}
	return points
}

// BestObserved returns the trial with the best measured value, or the one nearest the target, among those that
// met the constraints at the top fidelity, and whether there is one. With several
// objectives it goes by the first.
func (s *Study) BestObserved() (best Trial, found bool) {
	for _, r := range s.snapshot().trials {
		broken := func(c Constraint) bool { return !c.measured(r.Outcome) || c.excess(r.Outcome) > 0 }
		if !r.Failed && s.atTop(r.x) && !slices.ContainsFunc(s.opts.Constraints, broken) && (!found || s.worth(r.Value) > s.worth(best.Value)) {
			best, found = r.Trial, true
		}
	}
	return best.clone(), found
}

// worth rises as a value of the objective gets better.
func (s *Study) worth(value float64) float64 {
	if s.opts.Target != nil {
		return -math.Abs(value - *s.opts.Target)
	}
	return s.sign() * value
}

func (s *Study) sign() float64 {
	if len(s.opts.Objectives) > 0 {
		return s.opts.Objectives[0].sign
	}
	if s.opts.Minimize {
		return -1
	}
	return 1
}
