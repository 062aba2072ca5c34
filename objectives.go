package kgopt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kgopt/kgopt/acquisitions"
)

// maxObjectives is the most for which a front can be searched, or taken in.
const maxObjectives = 4

// Objective is one of several outcomes to trade against each other.
type Objective struct {
	name      string
	sign      float64
	threshold float64
	limited   bool
}

// Higher is an outcome to make large.
func Higher(name string) Objective { return Objective{name: name, sign: 1} }

// Lower is an outcome to make small.
func Lower(name string) Objective { return Objective{name: name, sign: -1} }

// Threshold returns the objective with the worst value that is worth having. The
// search spends nothing on the part of the front beyond it. The default lies a
// tenth of the front's extent beyond the front's worst value.
func (o Objective) Threshold(worst float64) Objective {
	o.threshold, o.limited = worst, true
	return o
}

func (o Options) checkObjectives() error {
	switch count := len(o.Objectives); {
	case count == 0:
		return nil
	case count < 2 || count > maxObjectives:
		return fmt.Errorf("kgopt: Objectives has %d, outside the limits of 2 and %d; for one, leave it empty", count, maxObjectives)
	case o.Minimize || o.Target != nil || o.Hyperparameters != nil || o.Noise.sd != 0:
		return errors.New("kgopt: Minimize, Target, Hyperparameters and a Noise other than zero describe one objective, and cannot go with Objectives")
	}
	for i, objective := range o.Objectives {
		if objective.name == "" || !isFinite(objective.threshold) || slices.ContainsFunc(o.Objectives[:i], func(other Objective) bool { return other.name == objective.name }) {
			return fmt.Errorf("kgopt: objective %d needs a name of its own and a finite threshold, and has %q and %v", i, objective.name, objective.threshold)
		}
	}
	return nil
}

// firstObjective checks an outcome's objectives, and returns the Value that the
// trial gets: NaN if it failed.
func (s *Study) firstObjective(o Outcome) (float64, error) {
	for _, name := range sortedKeys(o.Objectives) {
		if !slices.ContainsFunc(s.opts.Objectives, func(objective Objective) bool { return objective.name == name }) {
			return 0, fmt.Errorf("kgopt: the outcome has a value for %q, which is not in Options.Objectives", name)
		}
	}
	if len(s.opts.Objectives) == 0 || !isFinite(o.Value) {
		return o.Value, nil
	}
	if o.Noise.sd != 0 {
		return 0, errors.New("kgopt: a Noise other than zero describes one objective, and the study has several")
	}
	first := o.Objectives[s.opts.Objectives[0].name]
	for _, objective := range s.opts.Objectives {
		if v, present := o.Objectives[objective.name]; !present {
			return 0, fmt.Errorf("kgopt: the outcome has no value for objective %q: give all in Outcome.Objectives", objective.name)
		} else if !isFinite(v) {
			first = math.NaN()
		}
	}
	return first, nil
}

// modelOthers fits the objectives after the first, and converts all thresholds.
func (s *Study) modelOthers(ctx context.Context, m *models, successes []record, ownNoise []float64) error {
	for i, objective := range s.opts.Objectives {
		model := m.objective
		if i > 0 {
			var err error
			data := dataOf(successes, func(r record) float64 { return r.Objectives[objective.name] })
			m.flat = m.flat && isFlat(data.Y)
			if model, err = s.modelObjective(ctx, data, objective.sign, ownNoise); err != nil {
				return fmt.Errorf("%w, for %q", err, objective.name)
			}
		}
		threshold := math.NaN()
		if objective.limited {
			threshold = model.Warp.FromUser(objective.threshold)
		}
		m.several = append(m.several, namedModel{model, objective.name, threshold})
	}
	return nil
}

// maxFront keeps the choice of a front within a second or so.
const maxFront = 500

// Front returns at most size points to choose among if no more are evaluated: the
// set whose predictions dominate the most hypervolume beyond the thresholds. They
// go from the best to the worst in the first objective, and need not have been
// tried. If nothing is predicted to pass the thresholds, they are the nearest misses.
//
// With one objective the front is the recommendation alone.
func (s *Study) Front(ctx context.Context, size int) (front []Prediction, err error) {
	if size < 1 || size > maxFront {
		return nil, fmt.Errorf("kgopt: the size of a front is %d, not between 1 and %d", size, maxFront)
	}
	if len(s.opts.Objectives) == 0 {
		best, err := s.Recommend(ctx)
		if err != nil {
			return nil, err
		}
		return []Prediction{best}, nil
	}
	err = s.withModels(ctx, func(h history, m *models) error {
		points, err := acquisitions.RecommendSet(ctx, s.finalProblem(h, m), size, s.finalOptions(h))
		if err != nil {
			return err
		}
		locations := make([]location, len(points))
		for i, x := range points {
			if locations[i], err = s.locate(x); err != nil {
				return err
			}
		}
		front, err = s.predict(ctx, h, locations)
		return err
	})
	slices.SortStableFunc(front, func(a, b Prediction) int { return cmp.Compare(s.sign()*b.Mean, s.sign()*a.Mean) })
	return front, err
}
