package kgopt

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/internal/ablation"
	"github.com/kgopt/kgopt/internal/design"
	"github.com/kgopt/kgopt/internal/private"
	"github.com/kgopt/kgopt/internal/space"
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
	// good to be true, and a measurement there will tell.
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
	err = s.think(ctx, func(h history) error {
		choices, err := s.choose(ctx, h, count)
		if errors.Is(err, ErrExhausted) {
			exhausted = fmt.Errorf("kgopt: %w", err)
		} else if err != nil {
			return err
		}
		points := make([]location, len(choices))
		for i, c := range choices {
			points[i] = c.location
		}
		predictions, err := s.predict(ctx, h, points)
		if err != nil {
			return err
		}
		for i, c := range choices {
			suggestions = append(suggestions, Suggestion{predictions[i], c.reason, c.value})
		}
		return s.addPending(points...)
	})
	if err != nil {
		return nil, err
	}
	return suggestions, exhausted
}

// choice is a suggestion without its prediction.
type choice struct {
	location
	reason Reason
	value  float64
}

// choose fills the space for as long as the model cannot lead, and leaves the
// rest of the points to the model.
func (s *Study) choose(ctx context.Context, h history, count int) (choices []choice, err error) {
	p, opts := s.problem(h, count), s.searchOptions(h)
	var observed, hypercube [][]float64
	for _, r := range h.trials {
		observed = append(observed, r.x)
	}
	for len(choices) < count {
		var preferred [][]float64
		if len(observed)+len(p.Pending) < s.opts.InitialPoints {
			if hypercube == nil {
				hypercube = s.initialDesign(ctx)
			}
			preferred = hypercube
		} else if s.canLead(h, len(p.Pending)) {
			m, err := s.modelsFor(ctx, h)
			if err != nil {
				return nil, err
			}
			if !m.flat || len(m.constraints) > 0 {
				led, err := s.lead(ctx, h, m, m.attach(p), count-len(choices))
				return append(choices, led...), err
			}
		}
		x, err := s.encoding.geometryOf(p).Fill(ctx, opts.Seed+uint64(len(choices)), preferred, slices.Concat(observed, p.Pending), p.Avoid)
		if err != nil {
			return choices, err
		}
		l, err := s.locate(x)
		if err != nil {
			return nil, err
		}
		choices = append(choices, choice{l, Filling, math.NaN()})
		s.take(h, &p, x)
	}
	return choices, nil
}

// take makes x pending for the rest of a batch.
func (s *Study) take(h history, p *acquisitions.Problem, x []float64) {
	if p.Pending = append(p.Pending, x); s.deterministic(h) {
		p.Avoid = append(p.Avoid, x)
	}
}

// initialDesign is a Latin hypercube. People set their bounds around what they
// think is good, so its first point is the centre.
func (s *Study) initialDesign(ctx context.Context) [][]float64 {
	rng, centred := rand.New(rand.NewPCG(s.opts.Seed, 0x6c6873)), !s.opts.Plain && ablation.Centre.On(ctx)
	points := design.LatinHypercube(rng, s.opts.InitialPoints, len(s.encoding.owners))
	for axis, owner := range s.encoding.owners {
		if centred && s.encoding.params[owner].kind != categoricalKind {
			design.CentreFirst(points, axis)
		}
	}
	if s.fidelity >= 0 {
		s.lowerFidelities(points)
	}
	s.encoding.geometry().ObeyRules(rng, points, centred)
	return points
}

// lead chooses count points by the models: at most one that confirms, and the
// others by the acquisition.
func (s *Study) lead(ctx context.Context, h history, m *models, p acquisitions.Problem, count int) (choices []choice, err error) {
	l, found, err := s.toConfirm(ctx, h, m, p, count)
	if err != nil {
		return nil, err
	}
	if found {
		if choices = []choice{{l, Confirming, math.NaN()}}; count == 1 {
			return choices, nil
		}
		s.take(h, &p, l.x)
	}
	p.LogCost = m.logCost
	results, exhausted := s.maximize(ctx, h, p, count-len(choices))
	for _, r := range results {
		c := choice{reason: Filling, value: math.NaN()}
		if c.location, err = s.locate(r.X); err != nil {
			return nil, err
		}
		if r.SeekingFeasibility {
			c.reason = SeekingFeasibility
		} else if !math.IsNaN(r.Value) {
			c.reason, c.value = Improving, m.gainToUser(r.Value*r.Cost)
		}
		choices = append(choices, c)
	}
	return choices, exhausted
}

// canLead tells whether enough results are in for a model. When many workers
// start together, the first few to finish are too little to steer the rest by.
func (s *Study) canLead(h history, pending int) bool {
	if s.opts.Hyperparameters != nil {
		return h.successes >= 1
	}
	enough := min(s.opts.InitialPoints, s.encoding.active+1)
	return h.successes >= 2 && (pending == 0 || len(h.trials) >= enough)
}

// deterministic tells whether a point, once evaluated, has nothing more to teach.
func (s *Study) deterministic(h history) bool {
	if s.opts.Noise.known {
		return s.opts.Noise.sd == 0
	}
	return h.ownNoise > 0 && !slices.ContainsFunc(h.trials, func(r record) bool { return r.Noise.sd > 0 })
}

// tableSize is the most points of a finite space that are scored one by one.
const tableSize = 1024

// problem describes the search for count more points, without its models.
func (s *Study) problem(h history, count int) acquisitions.Problem {
	p := acquisitions.Problem{Space: private.PublicSpace(s.encoding.cube).(acquisitions.Space), Fidelity: s.fidelityCoordinates()}
	// In a space that is half used up, only a table is sure to find the rest.
	if s.pool != nil {
		p.Space.Table = s.pool.table
	} else {
		p.Space.Table = s.encoding.geometry().Enumerate(max(tableSize, 2*min(len(h.trials)+len(h.pending)+count, 2*MaxObservations)))
	}
	deterministic := s.deterministic(h)
	for _, l := range h.pending {
		p.Pending = append(p.Pending, l.x)
	}
	if deterministic {
		p.Avoid = slices.Clone(p.Pending)
		for _, r := range h.trials {
			p.Avoid = append(p.Avoid, r.x)
		}
	} else {
		p.Avoid = h.onlyFailed()
	}
	return p
}

func (m *models) attach(p acquisitions.Problem) acquisitions.Problem {
	p.Model, p.Failures, p.Target = m.objective.GP, m.failures, m.target
	for i, objective := range m.several {
		if p.Thresholds = append(p.Thresholds, objective.threshold); i > 0 {
			p.Others = append(p.Others, objective.GP)
		}
	}
	for _, c := range m.constraints {
		p.Constraints = append(p.Constraints, c.GP)
	}
	return p
}

// searchOptions gives each state of the study a seed of its own.
func (s *Study) searchOptions(h history) acquisitions.Options {
	seed := rand.NewPCG(s.opts.Seed, uint64(len(h.trials))<<32|uint64(len(h.pending))).Uint64()
	return acquisitions.Options{Seed: seed, Solver: s.opts.Solver, Restarts: s.opts.Restarts, Threads: s.opts.Threads, Device: s.device}
}

// locate returns the point at x. A candidate comes back exactly as it was given.
func (s *Study) locate(x []float64) (location, error) {
	if s.pool != nil {
		if l, ok := s.pool.byKey[space.Key(x)]; ok {
			return l, nil
		}
	}
	x = slices.Clone(x)
	s.encoding.geometry().Tidy(x)
	return s.encoding.decode(x)
}
