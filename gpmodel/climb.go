package gpmodel

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/parallel"
	"github.com/kgopt/kgopt/solvers"
)

// centers returns the estimate that the priors favour.
func (d *density) centers() estimate {
	e := estimate{}
	for name, priors := range d.priors {
		for _, p := range priors {
			e[name] = append(e[name], p.center)
		}
	}
	return e
}

// furtherStarts returns those that the term's parameters ask for. The other variables start as first has them.
func furtherStarts(t term, first func() estimate) (starts []estimate) {
	k, _ := asParametric(t.kernel)
	for i, p := range k.Parameters {
		for j, value := range p.Starts {
			if j == len(starts) {
				starts = append(starts, first())
			}
			starts[j][t.parameter(i)][0] = p.coordinate(value)
		}
	}
	return starts
}

func (d *density) flatten(e estimate) (theta []float64) {
	for _, name := range d.names {
		theta = append(theta, e[name]...)
	}
	return theta
}

// climbing says how hard a fit tries.
type climbing struct {
	// trial is how many evaluations each start gets. Only the leader goes on.
	trial int
	// tolerance is in nats, of which it takes about one to prefer a model.
	tolerance float64
	threads   int
}

// climb returns the highest point that it reaches from the starts, and the density there.
func (d *density) climb(ctx context.Context, starts []estimate, c climbing) (estimate, float64, error) {
	program, err := d.Compile(graph.CPU(), d.total)
	if err != nil {
		return nil, 0, err
	}
	defer program.Close()
	var lower, upper []float64
	for _, name := range d.names {
		for _, p := range d.priors[name] {
			lower = append(lower, p.lower)
			upper = append(upper, p.upper)
		}
	}
	solver := d.solver(c.tolerance)
	team := parallel.NewTeam(min(cmp.Or(c.threads, len(starts)), len(starts)))
	evaluators := make([]*graph.Evaluator, team.Size())
	runners := make([]runner, len(starts))
	err = team.For(0, len(starts), func(member, i int) error {
		if evaluators[member] == nil {
			evaluators[member] = program.NewEvaluator()
		}
		runners[i] = runner{Ascent: solver.Start(d.flatten(starts[i]), lower, upper), evaluator: evaluators[member]}
		return runners[i].advance(ctx, c.trial)
	})
	team.Close()
	if err != nil {
		return nil, 0, err
	}
	leader := slices.MaxFunc(runners, func(a, b runner) int { return cmp.Compare(a.height(), b.height()) })
	if math.IsInf(leader.height(), 0) {
		return nil, 0, errors.New("the density is not finite at any start")
	}
	if d.rows >= manyRows {
		defer leader.evaluator.Spread(c.threads)()
	}
	err = leader.advance(ctx, math.MaxInt)
	theta, height := leader.Best()
	top := estimate{}
	for _, name := range d.names {
		size := len(d.priors[name])
		top[name], theta = theta[:size], theta[size:]
	}
	return top, height, err
}

type runner struct {
	solvers.Ascent
	evaluator *graph.Evaluator
	status    solvers.Status
}

func (r runner) height() float64 {
	_, height := r.Best()
	return height
}

func (r *runner) advance(ctx context.Context, evaluations int) error {
	value, gradient := make([]float64, 1), make([]float64, len(r.Next()))
	for ; evaluations > 0 && r.status == solvers.Running; evaluations-- {
		if err := cmp.Or(ctx.Err(), r.evaluator.Evaluate(r.Next(), value, gradient)); err != nil {
			return err
		}
		r.status = r.Step(value[0], gradient)
	}
	return nil
}

// fitted returns the kernel and hyperparameters that an estimate describes, in standard
// units and without the noise.
func (p preset) fitted(e estimate) (Kernel, Hyperparameters) {
	h := Hyperparameters{Mean: e["mean"][0]}
	for i, width := range p.Widths {
		h.Lengthscales = append(h.Lengthscales, width*math.Exp(e["lengthscales"][p.Groups[i]]))
	}
	for _, t := range p.terms {
		h.SignalVariance += e.positive(t.name)
	}
	total := sum{finest: 1, modifiers: p.modifiers}
	for _, m := range p.modifiers {
		total.values = append(total.values, e[m.name])
	}
	for _, t := range p.terms {
		if k, ok := asParametric(t.kernel); ok {
			k.Parameters = slices.Clone(k.Parameters)
			for i, parameter := range k.Parameters {
				k.Parameters[i].Value = parameter.valueAt(e[t.parameter(i)][0])
			}
			if t.finer {
				total.finest = min(total.finest, 1/k.Parameters[0].Value)
			}
			t.kernel = k
		}
		total.kernels = append(total.kernels, t.kernel)
		total.shares = append(total.shares, e.positive(t.name)/h.SignalVariance)
	}
	if len(p.terms) == 1 && p.modifiers == nil {
		return total.kernels[0], h
	}
	return total, h
}
