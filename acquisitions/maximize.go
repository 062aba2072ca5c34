package acquisitions

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/engine/search"
	"github.com/kgopt/kgopt/internal/engine/workers"
	"github.com/kgopt/kgopt/internal/guard"
)

// Result is a point to evaluate.
type Result struct {
	X []float64
	// Value is the acquisition's value at X, never a logarithm. Points that were
	// optimized jointly all have the value of their batch. It is NaN if the
	// acquisition preferred no point.
	Value float64
	// Inner holds the InnerPoints or Maximizers. StartX and StartInner tell where
	// the winning ascent began.
	Inner      [][]float64
	StartX     []float64
	StartInner [][]float64
	// SeekingFeasibility tells that no observed point is believed feasible, so X
	// was chosen for its probability of being so, which is then the Value.
	SeekingFeasibility bool
	// Cost is that by which Value was divided, or 1.
	Cost float64
}

// Maximize returns count points to evaluate next. They repeat only if the space
// has too few and the model has noise. If it runs out of points, it returns
// those it found and [ErrExhausted].
func Maximize(ctx context.Context, a Acquisition, p Problem, count int, opts Options) (results []Result, err error) {
	if count < 1 || count > maxSize {
		return nil, fmt.Errorf("acquisitions: count %d is not between 1 and %d", count, maxSize)
	}
	err = withJob(ctx, a, p, nil, opts, func(j *search.Job) error {
		found, err := j.Maximize(count)
		for _, r := range found {
			results = append(results, Result(r))
		}
		return err
	})
	if err != nil && !errors.Is(err, ErrExhausted) {
		return nil, err
	}
	return results, err
}

// Values returns the acquisition's value at each point, with its inner problem
// solved, and never as a logarithm.
func Values(ctx context.Context, a Acquisition, p Problem, points [][]float64, opts Options) (values []float64, err error) {
	err = withJob(ctx, a, p, points, opts, func(j *search.Job) (err error) {
		values, err = j.Values(points)
		return err
	})
	if err != nil {
		return nil, err
	}
	return values, nil
}

// Recommend returns the point to choose if no more are evaluated: the maximizer
// of the posterior mean or, under constraints, of the utility. It keeps clear of
// failures and of the points to avoid. With several objectives it is the point
// that alone dominates the most hypervolume.
func Recommend(ctx context.Context, p Problem, opts Options) (x []float64, err error) {
	points, err := RecommendSet(ctx, p, 1, opts)
	if err != nil {
		return nil, err
	}
	return points[0], nil
}

// RecommendSet returns at most size points whose posterior means dominate much
// hypervolume, each the one that adds the most to those before it. With one
// objective that is the point of [Recommend].
func RecommendSet(ctx context.Context, p Problem, size int, opts Options) (points [][]float64, err error) {
	if size < 1 || size > maxSize {
		return nil, fmt.Errorf("acquisitions: size %d is not between 1 and %d", size, maxSize)
	}
	p.Pending = nil
	err = withJob(ctx, nil, p, nil, opts, func(j *search.Job) error {
		found, err := j.Recommend(size)
		for _, x := range found {
			points = append(points, slices.Clone(x))
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return points, nil
}

// Inspection is an acquisition's graph, to draw, check or time.
type Inspection struct {
	Graph *graph.Graph
	Score *graph.Node
	// Inputs is what a program for Score takes: the candidates, and the inner
	// points where an ascent would start them.
	Inputs []float64
	// Inner is the part of Inputs that holds the inner points, end to end.
	Inner []float64
	// Uniform tells that the acquisition prefers no candidate.
	Uniform bool
}

// Inspect builds the acquisition's graph with the given candidates. Only an
// acquisition that uses [Scope.Batch] takes more than the first of them.
func Inspect(ctx context.Context, a Acquisition, p Problem, candidates [][]float64, opts Options) (in Inspection, err error) {
	if len(candidates) == 0 {
		return in, errors.New("acquisitions: Inspect needs a candidate")
	}
	err = withJob(ctx, a, p, candidates, opts, func(j *search.Job) error {
		j.Write = writerOf(orDefault(a), p.LogCost, graph.New) // the caller may hand the nodes to gorgonia
		formula, inputs, inner, err := j.Inspect(candidates)
		if err == nil {
			in = Inspection{formula.Graph, formula.Output, inputs, inner, formula.Uniform}
		}
		return err
	})
	return in, err
}

// withJob checks the arguments, and lends body the engine.
func withJob(ctx context.Context, a Acquisition, p Problem, candidates [][]float64, opts Options, body func(j *search.Job) error) (err error) {
	defer guard.Recover("acquisitions: panic", &err)
	if err := cmp.Or(p.check(), opts.check(), ctx.Err()); err != nil {
		return err
	}
	if err := guard.Points("acquisitions: candidate point", candidates, p.Model.Dim()); err != nil {
		return err
	}
	problem, err := p.forEngine()
	if err != nil {
		return err
	}
	pool := workers.NewPool(ctx, opts.Device, opts.Threads)
	defer pool.Close(&err)
	return body(&search.Job{
		Pool:             pool,
		Problem:          problem,
		Write:            writerOf(orDefault(a), p.LogCost, graph.NewLazy),
		WriteFeasibility: writerOf(feasibility{}, p.LogCost, graph.NewLazy),
		Seed:             opts.Seed, Solver: opts.Solver, Restarts: opts.Restarts, Fantasies: opts.Fantasies,
	})
}

func orDefault(a Acquisition) Acquisition {
	if a == nil {
		return OneShotHybridKG{}
	}
	return a
}
