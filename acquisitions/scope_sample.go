package acquisitions

import (
	"cmp"
	"errors"
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/engine/scaled"
	"github.com/kgopt/kgopt/internal/simd"
)

// NearBest returns count random points within a length scale and a half of the
// best observations. It returns none if the space is a table.
func (s *Scope) NearBest(count int) [][]float64 {
	const centers, centersApart, reach = 8, 0.5, 1.5
	space, data := s.state.Space, s.Model.Data()
	if space.Table != nil || count == 0 || !s.validSize(count) {
		return nil
	}
	return space.Around(s.Rand, space.Distinct(data.X, scaled.Ranking(data.Y), centers, centersApart), count, scaled.Shell{Farthest: reach})
}

// SamplePath draws one function from the posterior, and returns the way to
// evaluate it at any points. It is drawn jointly at the anchors, and between them
// it is the mean given that draw. So it has a gradient, for any kernel.
func (s *Scope) SamplePath(anchors [][]float64) func(points *graph.Node) *graph.Node {
	weights, err := s.drawWeights(anchors)
	if err != nil {
		s.Failf("SamplePath: %w", err)
	}
	return func(points *graph.Node) *graph.Node {
		deviation := s.MatMul(s.Posterior.Covariance(points, s.Points(anchors)), s.Constant(weights))
		return s.Add(s.Posterior.Mean(points), deviation)
	}
}

// drawWeights returns C⁻¹d, for a draw d from the posterior covariance C at the
// anchors. With C = LLᵀ that is L⁻ᵀz.
func (s *Scope) drawWeights(anchors [][]float64) ([]float64, error) {
	ctx, n, sd := s.Context(), len(anchors), s.state.Models.SD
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
			weights := make([]float64, n)
			for i := range weights {
				weights[i] = s.Rand.NormFloat64()
			}
			simd.SolveLowerT(weights, factor, 1, n)
			return weights, nil
		}
	}
	return nil, cmp.Or(ctx.Err(), errors.New("the posterior covariance is not positive definite"))
}
