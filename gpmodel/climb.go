package gpmodel

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/parallel"
	"github.com/kgopt/kgopt/solvers"
)

// manyRows is the size from which the work on a matrix is worth sharing among threads.
const manyRows = 256

// climbing says how hard a fit tries.
type climbing struct {
	// trial is how many evaluations each start gets. Only the leader goes on, up to the limit.
	trial, limit int
	// tolerance is in nats, of which it takes about one to prefer a model.
	tolerance float64
	// units, if not nil, has for each number a step that bends the density about as the others' do.
	units   []float64
	threads int
}

// summit is the highest point of a climb, the density there, and its rise from the start.
type summit struct {
	estimate
	height, rise float64
}

// climb returns the highest point that it reaches from the starts.
func (d *density) climb(ctx context.Context, starts []estimate, c climbing) (summit, error) {
	program, err := d.Compile(graph.CPU(), d.total)
	if err != nil {
		return summit{}, err
	}
	defer program.Close()
	if c.units == nil {
		c.units = slices.Repeat([]float64{1}, len(d.priors))
	}
	var lower, upper []float64
	for i, p := range d.priors {
		lower = append(lower, p.lower/c.units[i])
		upper = append(upper, p.upper/c.units[i])
	}
	solver := solvers.LBFGS{Memory: 10, FirstStep: 0.7, Tolerance: c.tolerance, Steps: c.limit}
	team := parallel.NewTeam(min(cmp.Or(c.threads, len(starts)), len(starts)))
	evaluators := make([]*graph.Evaluator, team.Size())
	runners := make([]runner, len(starts))
	err = team.For(0, len(starts), func(member, i int) error {
		if evaluators[member] == nil {
			evaluators[member] = program.NewEvaluator()
		}
		start := floats.DivTo(make([]float64, len(lower)), starts[i], c.units)
		runners[i] = runner{Ascent: solver.Start(start, lower, upper), evaluator: evaluators[member], units: c.units}
		return runners[i].advance(ctx, c.trial)
	})
	team.Close()
	if err != nil {
		return summit{}, err
	}
	leader := slices.MaxFunc(runners, func(a, b runner) int { return cmp.Compare(a.height(), b.height()) })
	if math.IsInf(leader.height(), 0) {
		return summit{}, errors.New("the density is not finite at any start")
	}
	if d.rows >= manyRows {
		defer leader.evaluator.Spread(c.threads)()
	}
	err = leader.advance(ctx, c.limit)
	top, height := leader.Best()
	floats.Mul(top, c.units)
	return summit{estimate: top, height: height, rise: height - leader.firstHeight}, err
}

type runner struct {
	solvers.Ascent
	evaluator   *graph.Evaluator
	units       []float64
	status      solvers.Status
	firstHeight float64
}

func (r runner) height() float64 {
	_, height := r.Best()
	return height
}

func (r *runner) advance(ctx context.Context, evaluations int) error {
	value, next, gradient := make([]float64, 1), make([]float64, len(r.units)), make([]float64, len(r.units))
	for ; evaluations > 0 && r.status == solvers.Running; evaluations-- {
		floats.MulTo(next, r.Next(), r.units)
		if err := cmp.Or(ctx.Err(), r.evaluator.Evaluate(next, value, gradient)); err != nil {
			return err
		}
		r.firstHeight = cmp.Or(r.firstHeight, value[0])
		floats.Mul(gradient, r.units)
		r.status = r.Step(value[0], gradient)
	}
	return nil
}
