package compare

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/kgopt/kgopt"
)

// Result is the end of one run.
type Result struct {
	Problem, Method string
	Seed            uint64

	Value    float64 // the recommendation's true value, or Instance.Worst if it is infeasible
	Feasible bool    // whether it is truly feasible
	Best     float64 // Instance.Best
	Highest  float64 // the highest of Value and the true values of the feasible points evaluated

	// Seconds is the wall-clock time that the study took for each point after
	// the initial design, updating the model included.
	Seconds float64
}

// noiseStream keeps the noise apart from a study's own use of the seed.
const noiseStream = 0x6e6f_6973_6500_0000

// run is one optimization. It sets j.result.
func (j *job) run(ctx context.Context, budget int) (err error) {
	defer func() { // the caller's functions run here, where the caller cannot recover
		if r := recover(); r != nil {
			err = fmt.Errorf("panic: %v", r)
		}
	}()
	f := j.instance()
	if err := f.check(len(j.problem.Options.Constraints) > 0); err != nil {
		return err
	}
	opts := j.problem.Options
	opts.Acquisition, opts.Solver, opts.Restarts = j.method.Acquisition, j.method.Solver, j.method.Restarts
	if j.method.Kernel != nil {
		opts.Kernel = j.method.Kernel
	}
	opts.Seed, opts.Threads, opts.InitialPoints = j.seed, 1, j.problem.initialPoints()
	study, err := kgopt.NewStudy(j.problem.Space, opts)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, study.Close()) }()

	r := runner{study: study, f: f, seed: j.seed, totalCost: opts.TotalCost, approximate: opts.Fidelity != "", highest: math.Inf(-1)}
	if err := r.advance(ctx, opts.InitialPoints, 1); err != nil {
		return err
	}
	designed := r.evaluations
	r.elapsed = 0
	if err := r.advance(ctx, budget, max(1, j.method.Batch)); err != nil {
		return err
	}
	recommended, err := study.Recommend(ctx)
	if err != nil {
		return err
	}
	value, feasible := f.worth(recommended.Point)
	if math.IsNaN(value - f.Best) {
		return fmt.Errorf("no opportunity cost follows from the value %v at %v and the best value %v", value, recommended.Point, f.Best)
	}
	j.result = Result{
		Problem: j.problem.Name, Method: j.method.Name, Seed: j.seed,
		Value: value, Feasible: feasible, Best: f.Best, Highest: max(r.highest, value),
		Seconds: r.elapsed.Seconds() / float64(max(1, r.evaluations-designed)),
	}
	return nil
}

// runner feeds a study with measurements.
type runner struct {
	study       *kgopt.Study
	f           Instance
	seed        uint64
	totalCost   float64
	approximate bool // a value may be that of a lower fidelity, and so says nothing of the optimum
	evaluations int
	highest     float64
	elapsed     time.Duration
}

// advance evaluates batches until there are total evaluations, the total cost is
// spent, or no point is left.
func (r *runner) advance(ctx context.Context, total, batch int) error {
	for exhausted := false; r.evaluations < total && !exhausted && !r.spent(); {
		start := time.Now()
		suggestions, err := r.study.AskBatch(ctx, min(batch, total-r.evaluations))
		r.elapsed += time.Since(start)
		if exhausted = errors.Is(err, kgopt.ErrExhausted); err != nil && !exhausted {
			return err
		}
		for _, s := range suggestions {
			if err := r.evaluate(s.Point); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *runner) spent() bool {
	finished, _ := r.study.Spent()
	return r.totalCost > 0 && finished >= r.totalCost
}

func (r *runner) evaluate(p kgopt.Point) error {
	value, _ := r.f.worth(p)
	if value > r.highest && !r.approximate {
		r.highest = value
	}
	outcome := kgopt.Outcome{Value: value}
	if r.f.Measure != nil {
		// A generator for each evaluation keeps methods in step, however many numbers Measure takes.
		outcome = r.f.Measure(p, rand.New(rand.NewPCG(r.seed, noiseStream+uint64(r.evaluations))))
	}
	r.evaluations++
	start := time.Now()
	defer func() { r.elapsed += time.Since(start) }()
	return r.study.TellOutcome(p, outcome)
}

// worth is what recommending p would earn.
func (f Instance) worth(p kgopt.Point) (value float64, feasible bool) {
	if f.Feasible != nil && !f.Feasible(p) {
		return f.Worst, false
	}
	return f.Value(p), true
}
