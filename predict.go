package kgopt

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/internal/normal"
	"github.com/kgopt/kgopt/internal/surrogate"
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
}

// z95 is the half-width of a normal 95% interval, in standard deviations.
const z95 = 1.959963984540054

// withModels is think for what cannot do without a model.
func (s *Study) withModels(ctx context.Context, f func(h history, m *models) error) error {
	return s.think(ctx, func(h history) error {
		m, err := s.modelsFor(ctx, h)
		if err != nil {
			return err
		}
		return f(h, m)
	})
}

// Predict returns what the model believes of each point.
func (s *Study) Predict(ctx context.Context, points ...Point) (predictions []Prediction, err error) {
	locations := make([]location, len(points))
	for i, p := range points {
		if locations[i], err = s.encoding.encode(p); err != nil {
			return nil, err
		}
	}
	err = s.withModels(ctx, func(h history, _ *models) (err error) {
		predictions, err = s.predict(ctx, h, locations)
		return err
	})
	return predictions, err
}

// LeaveOneOut predicts each successful trial, in order, from the trials at all
// other points. Comparing the two shows how far the model can be trusted.
func (s *Study) LeaveOneOut(ctx context.Context) (predictions []Prediction, err error) {
	err = s.withModels(ctx, func(h history, m *models) (err error) {
		successes := slices.DeleteFunc(slices.Clone(h.trials), func(r record) bool { return r.Failed })
		var modelled, sentinels []location
		for _, r := range successes {
			if r.sentinel {
				sentinels = append(sentinels, location{r.Point, r.x})
			} else {
				modelled = append(modelled, location{r.Point, r.x})
			}
		}
		leftOut, err := m.describe(modelled, func(model *surrogate.Model) ([]float64, []float64, error) {
			return model.LeaveOneOutAt(ctx, coordinates(modelled))
		})
		if err != nil {
			return err
		}
		neverIn, err := s.predict(ctx, h, sentinels)
		if err != nil {
			return err
		}
		for _, r := range successes {
			from := &leftOut
			if r.sentinel {
				from = &neverIn
			}
			p := (*from)[0]
			if *from = (*from)[1:]; r.Noise.known {
				p.NoiseSD = r.Noise.sd
			}
			predictions = append(predictions, p)
		}
		return nil
	})
	return predictions, err
}

func (s *Study) predict(ctx context.Context, h history, points []location) ([]Prediction, error) {
	if h.successes == 0 {
		unknown := make([]Prediction, len(points))
		for i, l := range points {
			nan := math.NaN()
			unknown[i] = Prediction{maps.Clone(l.point), nan, nan, nan, nan, nan, nan, nil}
			if len(s.opts.Constraints) == 0 {
				unknown[i].Feasibility = 1
			}
		}
		return unknown, nil
	}
	m, err := s.modelsFor(ctx, h)
	if err != nil {
		return nil, err
	}
	x := coordinates(points)
	return m.describe(points, func(model *surrogate.Model) ([]float64, []float64, error) { return model.Predict(ctx, x) })
}

func coordinates(points []location) [][]float64 {
	x := make([][]float64, len(points))
	for i, l := range points {
		x[i] = l.x
	}
	return x
}

// describe builds predictions from the moments that each model gives the points.
func (m *models) describe(points []location, moments func(*surrogate.Model) (means, variances []float64, err error)) ([]Prediction, error) {
	predictions, err := estimate(m.objective, moments)
	if err != nil {
		return nil, err
	}
	for i, l := range points {
		predictions[i].Point = maps.Clone(l.point)
	}
	for _, c := range m.constraints {
		means, variances, err := moments(c)
		if err != nil {
			return nil, err
		}
		for i := range predictions {
			predictions[i].Feasibility *= math.Exp(normal.LogCDF(-means[i] / math.Sqrt(max(variances[i], 1e-300))))
		}
	}
	for _, objective := range m.several {
		own, err := estimate(objective.Model, moments)
		if err != nil {
			return nil, err
		}
		for i := range predictions {
			if predictions[i].Objectives == nil {
				predictions[i].Objectives = map[string]Prediction{}
			}
			own[i].Feasibility = predictions[i].Feasibility
			predictions[i].Objectives[objective.name] = own[i]
		}
	}
	return predictions, nil
}

// estimate converts one objective's moments to the user's units.
func estimate(model *surrogate.Model, moments func(*surrogate.Model) (means, variances []float64, err error)) ([]Prediction, error) {
	means, variances, err := moments(model)
	if err != nil {
		return nil, err
	}
	predictions, warp := make([]Prediction, len(means)), model.Warp
	for i, mean := range means {
		sd := math.Sqrt(variances[i])
		a, b := warp.ToUser(mean-z95*sd), warp.ToUser(mean+z95*sd)
		predictions[i] = Prediction{
			Mean: warp.ToUser(mean), SD: sd * warp.UnitOver(mean-z95*sd, mean+z95*sd),
			NoiseSD: model.NoiseSD(mean), Feasibility: 1, Low: min(a, b), High: max(a, b),
		}
	}
	return predictions, nil
}

// preciseSize is the discretization that brings One-Shot Hybrid KG within a
// percent or so of the true KG.
const preciseSize = 32

// KnowledgeGradient returns by how much one evaluation at the point is expected
// to improve the recommendation, beyond what pending points will. It is in the
// objective's units and never negative, whatever the study's acquisition is.
// With several objectives it is a share of the hypervolume, as [Suggestion] has it.
func (s *Study) KnowledgeGradient(ctx context.Context, p Point) (kg float64, err error) {
	l, err := s.encoding.encode(p)
	if err != nil {
		return 0, err
	}
	err = s.withModels(ctx, func(h history, m *models) error {
		opts := s.searchOptions(h)
		opts.Solver = nil
		values, err := acquisitions.Values(ctx, acquisitions.OneShotHybridKG{Size: preciseSize}, m.attach(s.problem(h, 0)), [][]float64{l.x}, opts)
		if err == nil {
			kg = m.gainToUser(values[0])
		}
		return err
	})
	return kg, err
}
