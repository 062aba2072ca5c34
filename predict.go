package kgopt

import (
	"context"
	"errors"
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
	// Mean and SD describe the objective without noise. Where the model's [Scale]
	// bends, Mean is the median, and SD follows from the interval's width.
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

// Predict returns what the model believes of each point.
func (s *Study) Predict(ctx context.Context, points ...Point) (predictions []Prediction, err error) {
	locations := make([]domain.Location, len(points))
	for i, p := range points {
		if locations[i], err = s.planner.Domain.Encode(p); err != nil {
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
// other points. Comparing the two shows how far the model can be trusted.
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
		}
		return err
	})
	return predictions, err
}

func (s *Study) predict(ctx context.Context, h policy.History, points []domain.Location) (unknown []Prediction, err error) {
	b, err := s.planner.Believe(ctx, h)
	if err == nil {
		return describe(ctx, b, points, (*outcome.Belief).Predict)
	}
	if !errors.Is(err, ErrNoData) {
		return nil, err
	}
	nan := math.NaN()
	for _, l := range points {
		p := Prediction{Point: maps.Clone(l.Point), Mean: nan, SD: nan, NoiseSD: nan, Feasibility: nan, Low: nan, High: nan}
		if len(s.opts.Constraints) == 0 {
			p.Feasibility = 1
		}
		unknown = append(unknown, p)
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
		means, variances, err := moments(belief, ctx, x)
		if err != nil {
			return nil, err
		}
		for i, mean := range means {
			e := belief.Estimate(mean, variances[i])
			p := Prediction{Mean: e.Median, SD: e.SD, NoiseSD: e.NoiseSD, Feasibility: chances[i], Low: e.Low, High: e.High}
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
	l, err := s.planner.Domain.Encode(p)
	if err != nil {
		return 0, err
	}
	err = s.withBeliefs(ctx, func(h policy.History, b *policy.Beliefs) (err error) {
		kg, err = s.planner.KnowledgeGradient(ctx, h, b, l.X)
		return err
	})
	return kg, err
}
