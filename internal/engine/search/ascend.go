package search

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/internal/design"
	"github.com/kgopt/kgopt/internal/engine/scaled"
	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/solvers"
)

// start is one restart of the search.
type start struct {
	inputs  []float64
	initial []float64 // the inputs before the ascent
	score   float64
	held    []bool // the coordinates that a race leaves alone; nil for the stepped ones
	climber *scaled.Climber
	rng     *rand.Rand // for fresh draws
}

// newStarts returns a start at each set of candidates, with its inner points
// solved for.
func (o *scorer) newStarts(member int, candidates [][]float64) ([]*start, error) {
	starts := make([]*start, len(candidates))
	return starts, o.state.Pool.InGroups(member, len(starts), 1, func(member, from, to int) error {
		inputs := make([]float64, (to-from)*o.program.Inputs)
		for i := from; i < to; i++ {
			starts[i] = &start{inputs: inputs[(i-from)*o.program.Inputs:][:o.program.Inputs]}
			o.reset(starts[i].inputs, candidates[i])
		}
		if err := o.solveInner(member, inputs); err != nil {
			return err
		}
		scores, _, err := o.program.Run(member, inputs, false)
		for i, score := range scores {
			starts[from+i].score = orWorst(score)
		}
		return err
	})
}

func orWorst(score float64) float64 {
	if guard.Finite(score) {
		return score
	}
	return math.Inf(-1)
}

// defaultSolver stops early unless values are to be reported: a search only compares.
func (o *scorer) defaultSolver() solvers.Solver {
	switch {
	case o.resamples():
		return solvers.Adam{Steps: 60}
	case o.state.Thorough:
		return solvers.LBFGS{Tolerance: 1e-6}
	case o.formula.Log:
		return solvers.LBFGS{Memory: 5, FirstStep: 0.35, Tolerance: 2e-3, Steps: 60}
	}
	return solvers.LBFGS{Memory: 5, Tolerance: 1e-6, Steps: 60}
}

// prepare gives a start a fresh ascent, with the held coordinates of the
// candidates fixed.
func (o *scorer) prepare(s *start, solver solvers.Solver, held []bool) {
	m, n := o.state.Space, o.program.Variables
	if s.initial == nil {
		s.initial = slices.Clone(s.inputs)
	}
	// Beside the incumbent it is the model's detail that shapes the score.
	zoom := min(max(2*math.Sqrt(m.SquaredDistance(s.inputs, o.state.Peaks[0])), m.Detail), 1)
	work := make([]float64, 3*n)
	lower, upper, scale := work[:0:n], work[n:n:2*n], work[2*n:2*n]
	for i, b := range o.formula.Blocks {
		values, factor := s.inputs[len(lower):][:b.Size], zoom
		if b.Start != nil {
			lower, upper = append(lower, b.Lower...), append(upper, b.Upper...)
			for j := range b.Start {
				scale = append(scale, cmp.Or(b.Upper[j]-b.Lower[j], 1)/4)
			}
			continue
		}
		if i > 0 {
			m = o.state.Choices
			held, factor = m.Stepped, o.innerScale(s.score)*zoom
		}
		lower, upper = m.Bounds(lower, upper, values, held)
		for j := range values {
			scale = append(scale, factor*m.Scale[j%m.Dim()])
		}
	}
	weight := 1.0
	if !o.formula.Log {
		weight = 1 / max(math.Abs(s.score), 1e-12*o.state.SD)
	}
	s.climber = scaled.NewClimber(solver, s.inputs[:n], lower, upper, scale, weight)
	s.climber.Confine(o.state.Space, 0, o.width())
	if set := o.formula.Inner; set != nil && !set.Nested {
		s.climber.Confine(o.state.Choices, set.Offset, set.Offset+set.Count*m.Dim())
	}
}

// innerScale is how far inner points should move while the candidate moves one
// length scale. A point that is δ length scales off its peak loses about δ² of
// the prior's standard deviation, weighted by its share of the outcomes, and
// that loss counts relative to the gain. Without this, ascents late in a run
// are too ill-conditioned to move the candidate.
func (o *scorer) innerScale(score float64) float64 {
	if o.inner == nil {
		return 1
	}
	const leastInnerScale, mostInnerScale = 0.01, 1.5
	share := 2 * float64(o.inner.Count)
	return min(max(math.Sqrt(share*math.Abs(o.plain(score))/o.state.SD), leastInnerScale), mostInnerScale)
}

// ascend advances prepared starts by at most the given number of evaluations.
// Afterwards each has its best inputs and their score.
func (o *scorer) ascend(starts []*start, steps int, prepare func(s *start)) error {
	return o.state.Pool.InGroups(0, len(starts), 1, func(member, from, to int) error {
		var running []*start
		for _, s := range starts[from:to] {
			if !guard.Finite(s.score) {
				continue
			}
			if s.climber == nil {
				prepare(s)
			}
			if s.climber.Running() {
				s.climber.Resume()
				running = append(running, s)
			}
		}
		climbed := slices.Clone(running)
		for step := 0; step < steps && len(running) > 0; step++ {
			o.resample(running)
			scores, gradients, err := o.evaluate(member, running, true)
			if err != nil {
				return err
			}
			for i, s := range running {
				s.climber.Step(scores[i], gradients[i*o.program.Variables:][:o.program.Variables])
			}
			running = slices.DeleteFunc(running, func(s *start) bool { return !s.climber.Running() })
		}
		return o.settle(member, climbed)
	})
}

// judgingRounds is how many sets of draws score a start that was climbed with
// fresh ones. All starts get the same sets.
const judgingRounds = 8

func (o *scorer) settle(member int, starts []*start) error {
	if len(starts) == 0 {
		return nil
	}
	if !o.resamples() {
		for _, s := range starts {
			s.climber.Settle()
			s.score = s.climber.Value()
		}
		if o.inner == nil || !o.inner.Nested {
			return nil
		}
		_, _, err := o.evaluate(member, starts, false) // brings the maximizers back too
		return err
	}
	// The best value seen is only the luckiest, so each stays where it has got to.
	totals, rng := make([]float64, len(starts)), rand.New(rand.NewPCG(0, 0))
	for round := range judgingRounds {
		draws := o.state.Scenarios(rng, design.Normals(o.inner.Count, (float64(round)+0.5)/judgingRounds), o.formula.Batch)
		for _, s := range starts {
			copy(o.draws(s.inputs), draws)
		}
		scores, _, err := o.evaluate(member, starts, false)
		if err != nil {
			return err
		}
		floats.Add(totals, scores)
	}
	for i, s := range starts {
		s.score = orWorst(totals[i] / judgingRounds)
	}
	return nil
}

func (o *scorer) resample(starts []*start) {
	if !o.resamples() {
		return
	}
	for _, s := range starts {
		copy(o.draws(s.inputs), o.state.Scenarios(s.rng, design.Normals(o.inner.Count, s.rng.Float64()), o.formula.Batch))
	}
}

// evaluate runs the score for the starts, after solving for nested points.
func (o *scorer) evaluate(member int, starts []*start, withGradient bool) (scores, gradients []float64, err error) {
	inputs, width := starts[0].inputs, o.program.Inputs
	if len(starts) > 1 {
		inputs = o.program.Scratch(member, 0, len(starts)*width)
		for i, s := range starts {
			copy(inputs[i*width:], s.inputs)
		}
	}
	if o.inner != nil && o.inner.Nested {
		if err := o.solveInner(member, inputs); err != nil {
			return nil, nil, err
		}
		for i, s := range starts {
			copy(s.inputs, inputs[i*width:])
		}
	}
	return o.program.Run(member, inputs, withGradient)
}
