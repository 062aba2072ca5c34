package gpmodel

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/simd"
)

// Observe returns the model with one more observation and the same
// hyperparameters. It takes time O(n²), unless the point is so nearly known
// already that the model needs jitter.
func (m *Model) Observe(ctx context.Context, x []float64, y, noiseVariance float64) (next *Model, err error) {
	return m.ObserveAll(ctx, Data{[][]float64{x}, []float64{y}, []float64{noiseVariance}})
}

// ObserveAll is Observe for several observations, and copies the model only once. Without
// noise variances of their own, they have the model's.
func (m *Model) ObserveAll(ctx context.Context, more Data) (next *Model, err error) {
	defer guard.Recover("gpmodel: panic", &err)
	if m.pending > 0 {
		return nil, errors.New("gpmodel: Observe needs a model without pending points")
	}
	if err := more.check(m.Dim()); err != nil {
		return nil, err
	}
	common, points := m.hyper.NoiseVariance, cloneRows(more.X)
	noise := more.noises(common)
	data := Data{X: slices.Concat(m.data.X, points), Y: slices.Concat(m.data.Y, more.Y)}
	if m.data.NoiseVariances != nil || slices.ContainsFunc(noise, func(v float64) bool { return v != common }) {
		data.NoiseVariances = slices.Concat(m.data.noises(common), noise)
	}
	old, n := len(m.points), len(m.points)+len(points)
	afresh := func() (*Model, error) {
		more := m.extras
		more.blocks = m.blocks.withNext(len(points))
		return condition(ctx, m.kernel, m.hyper, data, more)
	}
	if n > MaxPoints {
		return afresh()
	}
	next, floored, err := m.extend(ctx, points, noise)
	if err != nil {
		return nil, err
	}
	if floored {
		return afresh()
	}
	next.data = data
	for i := old; i < n; i++ {
		row := next.factor[i*n:]
		next.whitened[i] = (more.Y[i-old] - m.hyper.Mean - simd.Dot(row[:i], next.whitened[:i])) / row[i]
	}
	next.solveWeights()
	return next, nil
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
	noise := slices.Repeat([]float64{m.hyper.NoiseVariance}, len(points))
	if m.noise != nil {
		if noise, err = m.NoiseVariance(ctx, points); err != nil {
			return nil, err
		}
	}
	if next, _, err = m.extend(ctx, cloneRows(points), noise); err != nil {
		return nil, err
	}
	next.pending += len(points)
	next.responses = sync.OnceValue(next.solveResponses)
	next.weights = append(slices.Clip(m.weights), make([]float64, len(points))...)
	return next, nil
}

// Expecting returns the model for observations to come that are each the mean of so many
// replicates. They share the blocks of the last observation or, with newBlock, one new block of each kind.
func (m *Model) Expecting(replicates int, newBlock bool) *Model {
	next, share := *m, 1/float64(max(replicates, 1))
	next.data.NoiseVariances = m.data.noises(m.hyper.NoiseVariance)
	next.hyper.NoiseVariance *= share
	if m.noise != nil {
		next.noise = func(g *graph.Graph, points, mean, variance *graph.Node) *graph.Node {
			return g.Affine(m.noise(g, points, mean, variance), share, 0)
		}
	}
	if m.blocks != nil && newBlock {
		next.blocks = new(*m.blocks)
		next.blocks.next = slices.Repeat([]int{unseenBlock}, len(m.blocks.of))
	}
	return &next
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
func (m *Model) extend(ctx context.Context, points [][]float64, noise []float64) (_ *Model, floored bool, err error) {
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
	next.blocks = m.blocks.withNext(len(points))
	for i := old; i < n; i++ {
		next.blocks.addCovariances(next.factor[i*n:][:n], i)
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
		pivot := m.priorVariance() + m.blocks.nextVariance() + noise[i-old]/m.hyper.SignalVariance + m.jitter - simd.Dot(row[:i], row[:i])
		if !(pivot > smallestPivot) {
			pivot, floored = firstJitter, true
		}
		clear(row[i:])
		row[i] = math.Sqrt(pivot)
	}
	return &next, floored, ctx.Err()
}
