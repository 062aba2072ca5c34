package gpmodel

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/simd"
)

// Observe returns the model with one more observation and the same
// hyperparameters. It takes time O(n²), unless the point is so nearly known
// already that the model needs jitter.
func (m *Model) Observe(ctx context.Context, x []float64, y, noiseVariance float64) (next *Model, err error) {
	defer guard.Recover("gpmodel: panic", &err)
	if m.pending > 0 {
		return nil, errors.New("gpmodel: Observe needs a model without pending points")
	}
	if err := (Data{[][]float64{x}, []float64{y}, []float64{noiseVariance}}).check(m.Dim()); err != nil {
		return nil, err
	}
	x = slices.Clone(x)
	data := Data{X: append(slices.Clip(m.data.X), x), Y: append(slices.Clip(m.data.Y), y)}
	if known := m.data.NoiseVariances; known != nil || noiseVariance != m.hyper.NoiseVariance {
		if known == nil {
			known = slices.Repeat([]float64{m.hyper.NoiseVariance}, len(m.data.Y))
		}
		data.NoiseVariances = append(slices.Clip(known), noiseVariance)
	}
	n := len(m.points)
	if n < MaxPoints {
		next, floored, err := m.extend(ctx, [][]float64{x}, noiseVariance)
		if err != nil {
			return nil, err
		}
		if row := next.factor[n*(n+1):]; !floored {
			next.data = data
			next.whitened[n] = (y - m.hyper.Mean - simd.Dot(row[:n], m.whitened)) / row[n]
			next.solveWeights()
			return next, nil
		}
	}
	return New(ctx, m.kernel, m.hyper, data)
}

// WithPending returns the model as it will be once the points are observed,
// supposing that each outcome is as predicted: the mean stays, and the variance
// shrinks. [Posterior.PendingSlopes] tells how other outcomes move the mean.
func (m *Model) WithPending(ctx context.Context, points [][]float64) (next *Model, err error) {
	defer guard.Recover("gpmodel: panic", &err)
	if len(points) == 0 {
		return m, nil
	}
	if m.pending+len(points) > MaxPoints {
		return nil, errors.New("gpmodel: more pending points than MaxPoints")
	}
	if err := guard.Points("gpmodel: point", points, m.Dim()); err != nil {
		return nil, err
	}
	if next, _, err = m.extend(ctx, cloneRows(points), m.hyper.NoiseVariance); err != nil {
		return nil, err
	}
	next.pending += len(points)
	next.responses = sync.OnceValue(next.solveResponses)
	next.weights = append(slices.Clip(m.weights), make([]float64, len(points))...)
	return next, nil
}

// solveResponses returns, for each pending point, the change in the weights from one unit of surprise.
func (m *Model) solveResponses() []float64 {
	n := len(m.points)
	responses := make([]float64, m.pending*n)
	for i := range m.pending {
		responses[i*n+n-m.pending+i] = math.Sqrt(m.hyper.SignalVariance)
	}
	simd.SolveLowerT(responses, m.factor, m.pending, n)
	return responses
}

// extend adds a row to the factor for each point, with a whitened value of
// zero. floored tells whether a point was so well known that it got more noise.
func (m *Model) extend(ctx context.Context, points [][]float64, noiseVariance float64) (_ *Model, floored bool, err error) {
	next, added := *m, m.scale(points)
	old, n := len(m.points), len(m.points)+len(points)
	next.points = append(slices.Clip(m.points), points...)
	next.setScaled(append(slices.Clip(m.scaled), added...))
	next.whitened = append(slices.Clip(m.whitened), make([]float64, len(points))...)
	next.factor = make([]float64, n*n)
	for i := 0; i < old && ctx.Err() == nil; i++ {
		copy(next.factor[i*n:], m.factor[i*old:][:i+1])
	}
	if err := next.correlate(ctx, next.factor[old*n:], added); err != nil {
		return nil, false, err
	}
	block := make([]float64, min(len(points), chunkRows)*old)
	for from := old; from < n && ctx.Err() == nil; from += chunkRows {
		count := min(chunkRows, n-from)
		for i := range count {
			copy(block[i*old:][:old], next.factor[(from+i)*n:])
		}
		simd.SolveLower(block, m.factor, count, old)
		for i := range count {
			copy(next.factor[(from+i)*n:], block[i*old:][:old])
		}
	}
	for i := old; i < n && ctx.Err() == nil; i++ {
		row := next.factor[i*n:][:n]
		for j := old; j < i; j++ {
			row[j] = (row[j] - simd.Dot(row[:j], next.factor[j*n:][:j])) / next.factor[j*n+j]
		}
		pivot := 1 + noiseVariance/m.hyper.SignalVariance + m.jitter - simd.Dot(row[:i], row[:i])
		if !(pivot > smallestPivot) {
			pivot, floored = firstJitter, true
		}
		clear(row[i:])
		row[i] = math.Sqrt(pivot)
	}
	return &next, floored, ctx.Err()
}
