package kgopt

import (
	"context"
	"math"
	"slices"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/internal/ablation"
	"github.com/kgopt/kgopt/internal/engine/incumbent"
	"github.com/kgopt/kgopt/internal/space"
)

// Recommend returns the point to choose if no more are evaluated: the one with
// the best prediction. It need not have been tried. With a target, it has the least
// expected squared distance from that. With several objectives it is a balanced
// point of the [Study.Front].
//
// Under constraints it has the best expected value when an infeasible choice
// counts as worse than any trial. Check its Feasibility: a low one means that
// nothing feasible is known.
func (s *Study) Recommend(ctx context.Context) (best Prediction, err error) {
	err = s.withModels(ctx, func(h history, m *models) error {
		l, err := s.recommendation(ctx, h, m)
		if err != nil {
			return err
		}
		predictions, err := s.predict(ctx, h, []location{l})
		if err == nil {
			best = predictions[0]
		}
		return err
	})
	return best, err
}

// feasibilitySlack is how much less likely to be feasible a trial may be than the
// peak, and still be preferred for its value.
const feasibilitySlack = 0.01

// recommendation returns the peak of the posterior mean, or else the best trial:
// its own roughness can lift it above the peak.
func (s *Study) recommendation(ctx context.Context, h history, m *models) (location, error) {
	p := s.finalProblem(h, m)
	x, err := acquisitions.Recommend(ctx, p, s.finalOptions(h))
	if err != nil {
		return location{}, err
	}
	peak, err := s.locate(x)
	if err != nil || m.bestTrial == nil {
		return peak, err
	}
	predictions, err := s.predict(ctx, h, []location{*m.bestTrial, peak})
	if err != nil {
		return location{}, err
	}
	atTrial, atPeak := predictions[0], predictions[1]
	if atTrial.Feasibility < atPeak.Feasibility-feasibilitySlack {
		return peak, nil
	}
	samePoint := s.encoding.geometryOf(p).Contains([][]float64{m.bestTrial.x}, peak.x)
	if samePoint || m.target == nil && (s.sign()*atTrial.Mean >= s.sign()*atPeak.Mean || m.objective.BesideDisaster(peak.x)) {
		return *m.bestTrial, nil
	}
	return peak, nil
}

// finalProblem and finalOptions take no notice of pending points.
func (s *Study) finalProblem(h history, m *models) acquisitions.Problem {
	h.pending = nil
	p := m.attach(s.problem(h, 0))
	p.Avoid = h.onlyFailed()
	return p
}

func (s *Study) finalOptions(h history) acquisitions.Options {
	h.pending = nil
	return s.searchOptions(h)
}

// findBestTrial returns the trial with the best prediction, of those that may be
// recommended and are predicted to meet the constraints, and that prediction in
// the model's units. Without one it returns nil and zero.
func (s *Study) findBestTrial(ctx context.Context, h history, m *models) (_ *location, mean float64, err error) {
	sites := m.objective.GP.Data().X
	means, err := m.objective.SiteMeans(ctx)
	if err != nil {
		return nil, 0, err
	}
	broken, err := incumbent.Broken(ctx, m.attach(acquisitions.Problem{}).Constraints, sites)
	if err != nil {
		return nil, 0, err
	}
	for i := 0; m.target != nil && i < len(means); i++ {
		means[i] = -math.Abs(means[i] - *m.target)
	}
	best := -1
	for i, x := range sites {
		if (best < 0 || means[i] > means[best]) && !broken[i] && s.inSpace(x) && s.atTop(x) && !m.objective.Disastrous(x) {
			best = i
		}
	}
	if best < 0 {
		return nil, 0, nil
	}
	return new(h.locationAt(sites[best])), means[best], nil
}

// inSpace tells whether a trial's point could have been suggested.
func (s *Study) inSpace(x []float64) bool {
	if s.pool != nil {
		_, listed := s.pool.byKey[space.Key(x)]
		return listed
	}
	return s.encoding.geometry().Admits(x)
}

// locationAt returns a trial's point exactly as it was told, so that a new trial
// there is a replicate.
func (h history) locationAt(x []float64) location {
	r := h.trials[slices.IndexFunc(h.trials, func(r record) bool { return slices.Equal(r.x, x) })]
	return location{r.Point, r.x}
}

// confirmEvery is the period, in trials, of those that measure the recommendation.
const confirmEvery = 4

// toConfirm returns a point that is due to be measured for its own sake, among
// the next count. KG would seldom do so: it samples around a peak, not on it. But
// people trust what was measured, and only replicates tell roughness from noise
// and a narrow peak from an outlier.
func (s *Study) toConfirm(ctx context.Context, h history, m *models, p acquisitions.Problem, count int) (l location, found bool, err error) {
	if _, random := s.opts.Acquisition.(acquisitions.Random); random || s.opts.Plain || m.flat || m.several != nil || !ablation.Confirmation.On(ctx) {
		return l, false, nil
	}
	free := func(x []float64) bool {
		return !s.encoding.geometryOf(p).Contains(slices.Concat(p.Pending, p.Avoid), x)
	}
	if x := m.objective.Doubted; x != nil && m.target == nil && s.inSpace(x) && free(x) {
		return h.locationAt(x), true, nil
	}
	led := max(0, len(h.trials)+len(p.Pending)-s.opts.InitialPoints)
	due := (led+count)/confirmEvery != led/confirmEvery
	if s.fidelity >= 0 {
		due = s.topIsDue(h, p.Pending)
	}
	if !due || m.bestTrial == nil && len(m.constraints) > 0 {
		return l, false, nil
	}
	if l, err = s.recommendation(ctx, h, m); err != nil || !free(l.x) {
		return l, false, err
	}
	found, err = m.objective.WorthMeasuring(ctx, l.x)
	return l, found, err
}
