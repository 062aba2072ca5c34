package kgopt

import (
	"context"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/ablation"
	"github.com/kgopt/kgopt/internal/space"
)

// A function with steps, such as an error rate or a saturating yield, has
// plateaus. A smooth model keeps finding slopes on one, and the search stays there.

const (
	// plateauReach is the root mean square distance, on the unit cube, within which
	// two equal values suggest a plateau.
	plateauReach = 0.2
	// The least prior mean and variance with which the search leaves one.
	hopefulMean, hopefulVariance = 1, 4
)

// onPlateau tells whether the last trial only repeated the value of a point
// nearby. Under noise that is chance.
func (s *Study) onPlateau(h history) bool {
	last, repeats := h.trials[len(h.trials)-1], false
	if last.lost() || last.Noise.sd > 0 || s.opts.Noise.sd > 0 {
		return false
	}
	reach, values := plateauReach*plateauReach*float64(len(s.encoding.params)), map[string]float64{}
	for _, r := range h.trials {
		if r.lost() {
			continue
		}
		if earlier, seen := values[space.Key(r.x)]; seen && earlier != r.Value {
			return false
		}
		values[space.Key(r.x)] = r.Value
		d := s.encoding.geometry().Separation(r.x, last.x)
		repeats = repeats || r.Value == last.Value && 0 < d && d < reach
	}
	return repeats
}

// maximize is acquisitions.Maximize. From a plateau it takes the first point as
// if untried places were more promising than the model has come to believe.
func (s *Study) maximize(ctx context.Context, h history, p acquisitions.Problem, count int) ([]acquisitions.Result, error) {
	a, opts := s.opts.Acquisition, s.searchOptions(h)
	if s.opts.Plain || p.Target != nil || p.Others != nil || !ablation.Plateau.On(ctx) || !s.onPlateau(h) {
		return acquisitions.Maximize(ctx, a, p, count, opts)
	}
	hopeful, hyper := p, p.Model.Hyperparameters()
	hyper.Mean, hyper.SignalVariance = max(hyper.Mean, hopefulMean), max(hyper.SignalVariance, hopefulVariance)
	var err error
	if hopeful.Model, err = gpmodel.New(ctx, p.Model.Kernel(), hyper, p.Model.Data()); err != nil {
		return nil, err
	}
	results, err := acquisitions.Maximize(ctx, a, hopeful, 1, opts)
	if err != nil {
		return results, err
	}
	if first := &results[0]; isFinite(first.Value) && !first.SeekingFeasibility { // report what the real model expects
		values, err := acquisitions.Values(ctx, a, p, [][]float64{first.X}, opts)
		if err != nil {
			return nil, err
		}
		first.Value = values[0]
	}
	if count == 1 {
		return results, nil
	}
	s.take(h, &p, results[0].X)
	rest, err := acquisitions.Maximize(ctx, a, p, count-1, opts)
	return append(results, rest...), err
}
