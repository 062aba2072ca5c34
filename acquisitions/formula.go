package acquisitions

import (
	"math"
	"math/rand/v2"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/engine/incumbent"
	"github.com/kgopt/kgopt/internal/engine/search"
	"github.com/kgopt/kgopt/internal/goal"
)

// failureAversion is the power of the probability of success by which a score
// is weighed. The gain grows exponentially towards a failing region that holds
// good values, so with a power of one the search keeps probing its edge.
const failureAversion = 16

// writerOf has the acquisition write its score in a new scope. Its mistakes show
// when the graph is compiled.
func writerOf(a Acquisition, logCost *gpmodel.Model, newGraph func() *graph.Graph) search.Writer {
	return func(state *incumbent.State, rng *rand.Rand, batch int) *search.Formula {
		s := write(a, newGraph(), state, rng, batch)
		f, logWeight := s.formula, s.logWeight(logCost)
		f.Divisor = func(candidates [][]float64) (float64, error) {
			if logCost == nil || f.Uniform || s.signed {
				return 1, nil
			}
			logs, err := logCost.Mean(s.Context(), candidates)
			mean := 0.0
			for _, v := range logs {
				mean += math.Exp(v) / float64(len(logs))
			}
			return mean, err
		}
		switch {
		case logWeight == nil || f.Uniform || s.signed:
		case f.Log:
			f.Output = s.Add(f.Output, s.Sum(logWeight))
		default:
			// Shrinking a negative value would reward a hopeless candidate. It counts
			// instead as the floor, which lies below the values that the score takes.
			floor := 0.0
			if !s.handlesConstraints {
				lowest, err := search.Lowest(state, write(a, newGraph(), state, rng, 1).formula, rng)
				if floor = 2 * min(lowest, 0); err != nil {
					s.Failf("%w", err)
				}
			}
			f.Output = s.Affine(s.Mul(s.Affine(f.Output, 1, -floor), s.Exp(s.Sum(logWeight))), 1, floor)
		}
		f.BareKG = f.Log && f.Output == s.kg
		return f
	}
}

// write returns a scope with the acquisition's own score in it.
func write(a Acquisition, g *graph.Graph, state *incumbent.State, rng *rand.Rand, batch int) *Scope {
	p, f := state.In(g), &search.Formula{Graph: g, Batch: batch}
	s := &Scope{Graph: g, Model: state.Lead(), Posterior: p.Lead().Worth, Rand: rng, state: state, posteriors: p, formula: f}
	score := a.Score(s)
	f.Output, f.Log, f.Uniform = score.Value, score.Log != nil, score.Uniform
	x := s.candidates()
	switch {
	case f.Log && score.Value != nil || f.Uniform && (f.Log || score.Value != nil):
		s.Failf("%T set more than one field of its Score", a)
	case f.Uniform:
		f.Output = s.Affine(s.Sum(x), 0, 0)
	case f.Log:
		f.Output = score.Log
	case score.Value == nil:
		s.Failf("%T returned an empty Score", a)
	}
	if state.Plural && !s.handlesObjectives && !f.Uniform {
		s.Failf("%T %w", a, goal.ErrOneObjective)
	}
	if rows, columns := s.Dims(f.Output); rows*columns != 1 {
		s.Failf("%T gave a score of %d×%d numbers, not one", a, rows, columns)
	}
	return s
}

// logWeight discounts the score where the candidate may fail or, unless the
// acquisition has dealt with that, break a constraint, and divides it by the
// mean cost of the candidates. It is nil if none of that applies.
func (s *Scope) logWeight(logCost *gpmodel.Model) (logWeight *graph.Node) {
	weigh := func(logs *graph.Node) {
		if logWeight != nil {
			logs = s.Add(s.Sum(logs), s.Sum(logWeight))
		}
		logWeight = logs
	}
	if !s.handlesConstraints && len(s.posteriors.Others) > 0 {
		weigh(s.posteriors.LogFeasible(s.x, nil, nil))
	}
	if feasibility := s.posteriors.Feasibility; feasibility != nil {
		if logSuccess := feasibility.LogSuccess(s.x); logSuccess != nil {
			weigh(s.Affine(logSuccess, failureAversion, 0))
		}
	}
	if logCost != nil {
		weigh(s.Affine(s.LogMeanExp(logCost.Posterior(s.Graph).Mean(s.x)), -1, 0))
	}
	return logWeight
}
