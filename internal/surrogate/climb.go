package surrogate

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/parallel"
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
func (d *density) climb(ctx context.Context, starts [][]float64, threads int) ([]float64, error) {
	program, err := d.Compile(graph.CPU(), d.total)
	if err != nil {
		return nil, err
	}
	defer program.Close()
	var lower, upper []float64
	for _, p := range d.priors {
		lower, upper = append(lower, p.lower), append(upper, p.upper)
	}
	team := parallel.NewTeam(min(cmp.Or(threads, len(starts)), len(starts)))
	evaluators, runners := make([]*graph.Evaluator, team.Size()), make([]runner, len(starts))
	evaluator := func(member int) *graph.Evaluator {
		if evaluators[member] == nil {
			evaluators[member] = program.NewEvaluator()
		}
		return evaluators[member]
	}
	err = team.For(0, len(starts), func(member, i int) error {
		runners[i].Ascent = solvers.LBFGS{Memory: 10, FirstStep: 0.7, Tolerance: tolerance, Steps: 100}.Start(starts[i], lower, upper)
		return runners[i].advance(ctx, evaluator(member), heat)
	})
	if team.Close(); err != nil {
		return nil, err
	}
	leader := slices.MaxFunc(runners, func(a, b runner) int { return cmp.Compare(a.height(), b.height()) })
	if math.IsInf(leader.height(), 0) {
		return nil, errors.New("the density is not finite at any start")
	}
	err = leader.advance(ctx, evaluator(0), math.MaxInt)
	theta, _ := leader.Best()
	return theta, err
}

type runner struct {
	solvers.Ascent
	status solvers.Status
}

func (r runner) height() float64 {
	_, height := r.Best()
	return height
}

func (r *runner) advance(ctx context.Context, e *graph.Evaluator, evaluations int) error {
	value, gradient := make([]float64, 1), make([]float64, len(r.Next()))
	for ; evaluations > 0 && r.status == solvers.Running; evaluations-- {
		if err := cmp.Or(ctx.Err(), e.Evaluate(r.Next(), value, gradient)); err != nil {
			return err
		}
		r.status = r.Step(value[0], gradient)
	}
	return nil
}
