package gpmodel

import (
	"cmp"
	"context"
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/parallel"
	"github.com/kgopt/kgopt/internal/simd"
)

// chunkRows bounds the memory and the time between looks at the context.
const chunkRows = 32

// mapRows applies a graph to points, a chunk at a time.
// build returns the results for its rows, in their order. They go to out, which
// is allocated if nil.
func (m *Model) mapRows(
	ctx context.Context, out, points []float64, build func(g *graph.Graph, rows *graph.Node) *graph.Node,
) (_ []float64, err error) {
	defer guard.Recover("gpmodel: panic", &err)
	dim := m.Dim()
	count := len(points) / dim
	if count == 0 {
		return nil, nil
	}
	chunks := (count + chunkRows - 1) / chunkRows
	rows := (count + chunks - 1) / chunks
	g := graph.NewLazy()
	program, err := g.Compile(graph.CPU(), build(g, g.Input("points", rows, dim)))
	if err != nil {
		return nil, err
	}
	defer program.Close()
	_, outputs, _ := program.Sizes()
	width := outputs / rows
	if out == nil {
		out = make([]float64, count*width)
	}
	team := parallel.TeamFor(ctx, chunks > 1 && count*len(m.points) >= manyRows*manyRows)
	defer team.Close()
	evaluators := make([]*graph.Evaluator, team.Size())
	evaluate := func(member, from int) error {
		if evaluators[member] == nil {
			evaluators[member] = program.NewEvaluator()
		}
		return cmp.Or(ctx.Err(), evaluators[member].Evaluate(points[from*dim:][:rows*dim], out[from*width:][:outputs], nil))
	}
	err = team.For(0, chunks-1, func(member, chunk int) error { return evaluate(member, chunk*rows) })
	if err == nil {
		err = evaluate(0, count-rows) // the last chunk overlaps the one before
	}
	if err != nil {
		return nil, err
	}
	return out, nil
}

func (m *Model) evaluate(ctx context.Context, points [][]float64, build func(p *Posterior, rows *graph.Node) *graph.Node) ([]float64, error) {
	if err := guard.Points("gpmodel: point", points, m.Dim()); err != nil {
		return nil, err
	}
	return m.mapRows(ctx, nil, slices.Concat(points...), func(g *graph.Graph, rows *graph.Node) *graph.Node {
		return build(m.Posterior(g), rows)
	})
}

// Mean returns the posterior mean at each point.
func (m *Model) Mean(ctx context.Context, points [][]float64) ([]float64, error) {
	return m.evaluate(ctx, points, (*Posterior).Mean)
}

// Variance returns the posterior variance at each point, without noise.
func (m *Model) Variance(ctx context.Context, points [][]float64) ([]float64, error) {
	return m.evaluate(ctx, points, (*Posterior).Variance)
}

// Predict returns Mean and Variance together, for little more than the second costs.
func (m *Model) Predict(ctx context.Context, points [][]float64) (means, variances []float64, err error) {
	pairs, err := m.evaluate(ctx, points, func(p *Posterior, rows *graph.Node) *graph.Node {
		count, _ := p.g.Dims(rows)
		return p.g.Transpose(p.g.Reshape(p.g.Concat(p.Mean(rows), p.Variance(rows)), 2, count))
	})
	for pair := range slices.Chunk(pairs, 2) {
		means, variances = append(means, pair[0]), append(variances, pair[1])
	}
	return means, variances, err
}

// NoiseVariance returns that of an observation at each point.
func (m *Model) NoiseVariance(ctx context.Context, points [][]float64) ([]float64, error) {
	return m.evaluate(ctx, points, (*Posterior).NoiseVariance)
}

// SigmaTilde returns σ̃(point; x) for each point: the standard deviation, with a
// sign, of the change that an observation at x makes to the mean there.
func (m *Model) SigmaTilde(ctx context.Context, points [][]float64, x []float64) ([]float64, error) {
	if err := guard.Points("gpmodel: point", [][]float64{x}, m.Dim()); err != nil {
		return nil, err
	}
	return m.evaluate(ctx, points, func(p *Posterior, rows *graph.Node) *graph.Node {
		return p.SigmaTilde(rows, p.g.Constant(x, 1, len(x)))
	})
}

// Covariance returns the posterior covariances, with a row for each point of a
// and a column for each point of b.
func (m *Model) Covariance(ctx context.Context, a, b [][]float64) ([][]float64, error) {
	if err := guard.Points("gpmodel: point", b, m.Dim()); err != nil {
		return nil, err
	}
	flat, err := m.evaluate(ctx, a, func(p *Posterior, rows *graph.Node) *graph.Node {
		return p.Covariance(rows, p.g.Points(b))
	})
	if err != nil || flat == nil {
		return nil, err
	}
	return slices.Collect(slices.Chunk(flat, len(b))), nil
}

// LeaveOneOut predicts each observation from those at all other points, with
// the hyperparameters unchanged. The variances are without noise.
func (m *Model) LeaveOneOut(ctx context.Context) (means, variances []float64, err error) {
	sites := m.sites()
	if len(sites) != len(m.points) { // rows were added, for replicates or pending points
		if m, err = condition(ctx, m.kernel, m.hyper, m.data, m.extras); err != nil {
			return nil, nil, err
		}
	}
	data := m.Data()
	n, signal := len(sites), m.hyper.SignalVariance
	means, variances = make([]float64, len(m.data.Y)), make([]float64, len(m.data.Y))
	block := make([]float64, chunkRows*n)
	for from := 0; from < n && ctx.Err() == nil; from += chunkRows {
		chunk := sites[from:min(from+chunkRows, n)]
		clear(block)
		for i := range chunk {
			block[i*n+from+i] = 1
		}
		simd.SolveLower(block[:len(chunk)*n], m.factor, len(chunk), n)
		// Rasmussen and Williams (2006), equation 5.12.
		for i, s := range chunk {
			precision := simd.Dot(block[i*n:][:n], block[i*n:][:n])
			y, noise := data.collapse(s, m.hyper.NoiseVariance)
			for _, member := range s.members {
				means[member] = y - m.weights[from+i]/precision
				variances[member] = max(signal/precision-noise-m.Jitter(), 0) + m.irreducible
			}
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, nil, err
	}
	return means, variances, nil
}
