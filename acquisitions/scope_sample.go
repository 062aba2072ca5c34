package acquisitions

import (
	"cmp"
	"errors"
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/design"
	"github.com/kgopt/kgopt/internal/engine/scaled"
	"github.com/kgopt/kgopt/internal/simd"
)

// NearBest returns count random points within a length scale and a half of the
// best observations. It returns none if the space is a table.
func (s *Scope) NearBest(count int) [][]float64 {
	const centers, centersApart, reach = 8, 0.5, 1.5
	space, data := s.state.Choices, s.Model.Data()
	s.usedChoices = true
	if space.Table != nil || count == 0 || !s.validSize(count) {
		return nil
	}
	return space.Around(s.Rand, space.Distinct(data.X, scaled.Ranking(data.Y), centers, centersApart), count, scaled.Shell{Farthest: reach})
}

// SamplePath draws one function from the posterior, and returns the way to
// evaluate it at any points. It is drawn jointly at the anchors, and between them
// it is the mean given that draw. So it has a gradient, for any kernel.
func (s *Scope) SamplePath(anchors [][]float64) func(points *graph.Node) *graph.Node {
	weights := make([]float64, len(anchors))
	for i := range weights {
		weights[i] = s.Rand.NormFloat64()
	}
	// For a draw d = Lz from the covariance C = LLᵀ, the weights are C⁻¹d = L⁻ᵀz.
	if factor, err := s.jointFactor(anchors); err != nil {
		s.Failf("SamplePath: %w", err)
	} else {
		simd.SolveLowerT(weights, factor, 1, len(anchors))
	}
	return func(points *graph.Node) *graph.Node {
		p := s.posteriors
		deviation := s.MatMul(p.Lead().Outcome.Covariance(points, s.Points(anchors)), s.Constant(weights))
		worth, _ := p.WorthOf(s.Add(p.Lead().Outcome.Mean(points), deviation), s.Scalar(0))
		return worth
	}
}

// Rivals returns the tried and pending points that are likeliest to be the best
// final choice, at most count of them. Each is predicted to meet the constraints.
// If there is none, it returns the incumbent.
func (s *Scope) Rivals(count int) [][]float64 {
	if s.usedChoices = true; !s.validSize(count) {
		return nil
	}
	points, err := s.state.FeasibleTrials()
	if err != nil {
		s.Failf("Rivals: %w", err)
	}
	if len(points) == 0 {
		return [][]float64{slices.Clone(s.state.Peaks[0])}
	}
	return s.mostPromising(points, count)
}

// JointSamples draws the objective at the anchors count times, quasi-randomly.
// values has a row for each draw. given returns the posterior at other points
// if a draw were known to be true: means with a row for each draw, and variances
// that broadcast against them.
func (s *Scope) JointSamples(anchors [][]float64, count int) (values *graph.Node, given func(points *graph.Node) (means, variances *graph.Node)) {
	p, at, n := s.posteriors.Lead().Outcome, s.Points(anchors), len(anchors)
	var factor, draws *graph.Node
	if l, err := s.jointFactor(anchors); err != nil {
		s.Failf("JointSamples: %w", err)
	} else if s.validSize(count) {
		var z []float64
		for i := range n {
			clear(l[i*n+i+1 : (i+1)*n])
			z = append(z, design.ShuffledNormals(s.Rand, count)...)
		}
		factor, draws = s.Constant(l, n, n), s.Transpose(s.Constant(z, n, count))
	}
	floor := 1e-12 * s.state.SD * s.state.SD
	values, _ = s.posteriors.WorthOf(s.Add(p.Mean(at), s.MatMulT(draws, factor)), s.Scalar(0))
	return values, func(points *graph.Node) (means, variances *graph.Node) {
		shared := s.SolveLower(factor, p.Covariance(points, at))
		means = s.Add(p.Mean(points), s.MatMulT(draws, shared))
		return s.posteriors.WorthOf(means, s.AtLeast(s.Sub(p.Variance(points), s.SquaredNorms(shared)), floor))
	}
}

// jointFactor returns the Cholesky factor of the posterior covariance at the anchors.
func (s *Scope) jointFactor(anchors [][]float64) ([]float64, error) {
	ctx, n, sd := s.Context(), len(anchors), s.state.SD
	rows, err := s.Model.Covariance(ctx, anchors, anchors)
	if err != nil {
		return nil, err
	}
	for jitter := 1e-10; jitter < 1e-3 && ctx.Err() == nil; jitter *= 100 {
		factor := slices.Concat(rows...)
		for i := range n {
			factor[i*n+i] += jitter * sd * sd
		}
		if simd.Cholesky(factor, n, func() bool { return ctx.Err() != nil }) {
			return factor, nil
		}
	}
	return nil, cmp.Or(ctx.Err(), errors.New("the posterior covariance is not positive definite"))
}
