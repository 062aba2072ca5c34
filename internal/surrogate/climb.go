package surrogate

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/tunable"
	"github.com/kgopt/kgopt/solvers"
)

const (
	// heat is how many evaluations each start gets. Only the leader goes on.
	heat = 10
	// tolerance is in nats, of which it takes about one to prefer a model.
	tolerance = 0.02
)

// starts returns two, since the density often has a mode for each: surprising
// rows may show the shape of a rough function, or be mishaps on a smooth one.
// The user's kernel may add more.
func (d *density) starts(raised []bool) [][]float64 {
	starts := append([][]float64{d.start}, tunable.MoreStarts(d.ownParameters, d.start, d.own)...)
	if d.inflations < 0 {
		return starts
	}
	smooth := slices.Clone(d.start)
	if d.detail >= 0 {
		smooth[d.detail] -= 4
	}
	for i, isRaised := range raised {
		if isRaised {
			smooth[d.inflations+i] = min(8, d.priors[d.inflations+i].upper)
		}
	}
	return append(starts, smooth)
}

// climb returns the highest point that it reaches from the starts.
func (d *density) climb(ctx context.Context, starts [][]float64) ([]float64, error) {
	program, err := d.Compile(graph.CPU(), d.total)
	if err != nil {
		return nil, err
	}
	defer program.Close()
	var lower, upper []float64
	for _, p := range d.priors {
		lower, upper = append(lower, p.lower), append(upper, p.upper)
	}
	type runner struct {
		solvers.Ascent
		status solvers.Status
	}
	evaluator, value, gradient := program.NewEvaluator(), make([]float64, 1), make([]float64, len(lower))
	advance := func(r *runner, evaluations int) error {
		for ; evaluations != 0 && r.status == solvers.Running; evaluations-- {
			if err := cmp.Or(ctx.Err(), evaluator.Evaluate(r.Next(), value, gradient)); err != nil {
				return err
			}
			r.status = r.Step(value[0], gradient)
		}
		return nil
	}
	var leader *runner
	var highest float64
	for _, start := range starts {
		r := &runner{Ascent: solvers.LBFGS{Memory: 10, FirstStep: 0.7, Tolerance: tolerance, Steps: 100}.Start(start, lower, upper)}
		if err := advance(r, heat); err != nil {
			return nil, err
		}
		if _, height := r.Best(); leader == nil || height > highest {
			leader, highest = r, height
		}
	}
	if highest-highest != 0 {
		return nil, errors.New("the density is not finite at any start")
	}
	err = advance(leader, -1)
	theta, _ := leader.Best()
	return theta, err
}
