package kgopt

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/kgopt/kgopt/internal/domain"
	"github.com/kgopt/kgopt/internal/outcome"
	"github.com/kgopt/kgopt/internal/policy"
)

// Prediction is what the model believes of a point.
type Prediction struct {
	Point Point
	// Mean and SD describe the objective without noise, which is the mean of its
	// measurements. Of results that are 0 or 1, that is the chance of a 1.
	Mean, SD float64
	// NoiseSD is the noise that a measurement adds.
	NoiseSD float64
	// Feasibility is the probability that all constraints hold: 1 if there are
	// none, and otherwise NaN until a trial has succeeded.
	Feasibility float64
	// Low and High bound the objective without noise, with a probability of 95%.
	// They need not lie equally far from Mean.
	Low, High float64
	// Objectives has the prediction of each of Options.Objectives, without a Point.
	// The fields above then describe the first.
	Objectives map[string]Prediction
	// Trials counts the successful trials at a recommended point, and Caveats say why it
	// should be taken with care. Only [Study.Recommend] and [Study.Front] set them.
	Trials  int
	Caveats []Caveat
}

// withBeliefs is think for what cannot do without a model.
func (s *Study) withBeliefs(ctx context.Context, f func(h policy.History, b *policy.Beliefs) error) error {
	return s.think(ctx, func(h policy.History) error {
		b, err := s.planner.Believe(ctx, h)
		if err != nil {
			return err
		}
		return f(h, b)
	})
}

// encodeOwn refuses a point of an earlier campaign, whose values have a scale of their own.
func (s *Study) encodeOwn(p Point) (domain.Location, error) {
	l, err := s.planner.Domain.Encode(p)
	if err == nil && s.planner.Domain.Campaign(l.X) != "" {
		err = fmt.Errorf("kgopt: the study predicts for its own context: make %s the context to predict there",
			s.planner.Domain.Campaign(l.X))
	}
	return l, err
}

// Predict returns what the model believes of each point. A context that is a number may have any value.
func (s *Study) Predict(ctx context.Context, points ...Point) (predictions []Prediction, err error) {
	locations := make([]domain.Location, len(points))
	for i, p := range points {
		if locations[i], err = s.encodeOwn(p); err != nil {
			return nil, err
		}
	}
	err = s.withBeliefs(ctx, func(h policy.History, _ *policy.Beliefs) (err error) {
		predictions, err = s.predict(ctx, h, locations)
		return err
	})
	return predictions, err
}

// LeaveOneOut predicts each successful trial, in order, from the trials at all
// other points, and with its blocks' shifts. Comparing the two shows how far the model
// can be trusted. The numbers are NaN for a trial whose context is another choice.
func (s *Study) LeaveOneOut(ctx context.Context) (predictions []Prediction, err error) {
	err = s.withBeliefs(ctx, func(h policy.History, b *policy.Beliefs) (err error) {
		successes := slices.DeleteFunc(slices.Clone(h.Trials), func(t policy.Trial) bool { return t.Failed })
		locations := make([]domain.Location, len(successes))
		for i, t := range successes {
			locations[i] = t.Location
		}
		predictions, err = describe(ctx, b, locations, (*outcome.Belief).LeaveOneOut)
		for i := range predictions {
			if own := successes[i].Cells[0].NoiseSD; own != nil {
				predictions[i].NoiseSD = *own
			}
			predictions[i].shift(b.Objectives, successes[i].Cells[0].Blocks)
		}
		if err == nil {
			predictions = s.amongOthers(predictions, len(h.Trials))
		}
		return err
	})
	return predictions, err
}

// shift moves a prediction from an average block to the given ones.
func (p *Prediction) shift(objectives []*outcome.Belief, blocks map[string]string) {
	moved := func(p Prediction, b *outcome.Belief) Prediction {
		by := b.Shifts.Of(blocks)
		p.Mean, p.Low, p.High = p.Mean+by, p.Low+by, p.High+by
		return p
	}
	*p = moved(*p, objectives[0])
	for i := 0; i < len(objectives) && p.Objectives != nil; i++ {
		p.Objectives[objectives[i].Name] = moved(p.Objectives[objectives[i].Name], objectives[i])
	}
}

// amongOthers spreads the predictions of the successes among the history's first so many
// trials over all that were told, with an unknown one for each success of another context.
func (s *Study) amongOthers(own []Prediction, trials int) (all []Prediction) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, t := range s.told {
		trial, isOwn := slices.BinarySearch(s.own, i)
		switch {
		case isOwn && trial >= trials: // it was told meanwhile
			return all
		case t.Failed:
		case isOwn:
			all, own = append(all, own[0]), own[1:]
		default:
			all = append(all, s.unknown(t.Point))
		}
	}
	return all
}

func (s *Study) unknown(point Point) Prediction {
	nan := math.NaN()
	p := Prediction{Point: maps.Clone(point), Mean: nan, SD: nan, NoiseSD: nan, Feasibility: nan, Low: nan, High: nan}
	if len(s.opts.Constraints) == 0 {
		p.Feasibility = 1
	}
	return p
}

func (s *Study) predict(ctx context.Context, h policy.History, points []domain.Location) (unknown []Prediction, err error) {
	b, err := s.planner.Believe(ctx, h)
	if err == nil {
		return describe(ctx, b, points, (*outcome.Belief).Predict)
	}
	if !errors.Is(err, ErrNoData) {
		return nil, err
	}
	for _, l := range points {
		unknown = append(unknown, s.unknown(l.Point))
	}
	return unknown, nil
}

// describe converts the moments that each belief gives the points to the user's units.
func describe(ctx context.Context, b *policy.Beliefs, points []domain.Location, moments outcome.Moments) ([]Prediction, error) {
	x, predictions := domain.Coordinates(points), make([]Prediction, len(points))
	chances, _, err := b.Feasibility(ctx, x, moments)
	if err != nil {
		return nil, err
	}
	for column, belief := range b.Objectives {
		estimates, err := belief.Estimates(ctx, x, moments)
		if err != nil {
			return nil, err
		}
		for i, e := range estimates {
			p := Prediction{Mean: e.Mean, SD: e.SD, NoiseSD: e.NoiseSD, Feasibility: chances[i], Low: e.Low, High: e.High}
			if column == 0 {
				predictions[i] = p
				predictions[i].Point = maps.Clone(points[i].Point)
			}
			if column == 0 && len(b.Objectives) > 1 {
				predictions[i].Objectives = map[string]Prediction{}
			}
			if len(b.Objectives) > 1 {
				predictions[i].Objectives[belief.Name] = p
			}
		}
	}
	return predictions, nil
}

// KnowledgeGradient returns by how much one evaluation at the point is expected
// to improve the recommendation, beyond what pending points will. It is in the
// objective's units and never negative, whatever the study's acquisition is.
// With several objectives it is a share of the hypervolume, as [Suggestion] has it.
func (s *Study) KnowledgeGradient(ctx context.Context, p Point) (kg float64, err error) {
	l, err := s.encodeOwn(p)
	if err != nil {
		return 0, err
	}
	err = s.withBeliefs(ctx, func(h policy.History, b *policy.Beliefs) (err error) {
		kg, err = s.planner.KnowledgeGradient(ctx, h, b, l.X)
		return err
	})
	return kg, err
}
