// Package search finds the maximizer of an acquisition's formula, in the stages
// that docs/method.md describes:
//
//  1. the incumbent, in package incumbent;
//  2. proposals, in proposals.go and closedforms.go, beside the screening of search.go;
//  3. inner points, in innerpoints.go;
//  4. the race, in race.go, with ascend.go for one climb and levels.go for
//     discrete coordinates.
//
// job.go is the way in, and suggest.go turns a race into results. formula.go is
// what an acquisition hands over, and scorer.go compiles it. effort.go says how much
// each stage does. follow.go shortens the searches of a large batch, and sift.go the screening
// of a long table. Package workers runs the graphs, and package scaled measures the space.
package search

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/internal/engine/incumbent"
	"github.com/kgopt/kgopt/internal/engine/workers"
	"github.com/kgopt/kgopt/solvers"
)

// Job is one call of package acquisitions, whose Options document the settings.
// It may take several searches.
type Job struct {
	Pool    *workers.Pool
	Problem incumbent.Problem
	// WriteFeasibility takes the place of Write while no trial is believed feasible.
	Write, WriteFeasibility Writer

	Seed                uint64
	Solver              solvers.Solver
	Restarts, Fantasies int

	rng     *rand.Rand
	seeking bool        // look for feasibility, whatever the acquisition
	quick   bool        // the search only compares, and need not be thorough
	hints   [][]float64 // peaks that earlier searches overlooked
	trail   *trail      // nil unless a large batch is being chosen
}

const (
	// jointLimit is the largest batch that is optimized jointly. Its graph grows
	// with the batch, and its work with the cube of that.
	jointLimit = 64
	// attempts is the most searches for one point.
	attempts = 3
	// valuesAtOnce bounds the memory of Values.
	valuesAtOnce = 256
)

// Maximize returns count points, or with an error those found so far.
func (j *Job) Maximize(count int) (results []Result, err error) {
	p, joint := j.Problem, false
	if j.seeking, err = p.NothingFeasible(j.Pool.Ctx); err != nil {
		return nil, err
	}
	j.quick = true
	if count > smallBatch {
		j.trail = &trail{}
	}
	for len(results) < count {
		var r Result
		if r, joint, err = j.next(p); err != nil {
			return results, err
		}
		results, p.Pending = append(results, r), append(slices.Clip(p.Pending), r.X)
		if p.Goal.Traits().Lead().Hyperparameters().NoiseVariance == 0 {
			p.Avoid = append(slices.Clip(p.Avoid), r.X)
		}
	}
	if !joint || count == 1 || count > jointLimit || p.Space.Table != nil {
		return results, nil
	}
	j.trail = nil
	s, err := j.newSearch(j.Problem, count)
	if err != nil {
		return nil, err
	}
	return results, s.improveTogether(results)
}

// next finds one point, and tells whether the acquisition can take a batch.
//
// An overlooked peak of the mean looks like a large gain, so the winner is drawn
// to it. If the winner stands on one, the search runs again, knowing of it.
func (j *Job) next(p incumbent.Problem) (r Result, joint bool, err error) {
	for range attempts {
		s, err := j.newSearch(p, 1)
		if err != nil {
			return r, false, err
		}
		var peak []float64
		formula := s.scorer.formula
		if r, err = s.suggest(p); err == nil && !formula.Uniform && !s.follows() {
			peak, err = s.state.Overlooked(r.X, r.Inner)
		}
		if err == nil {
			r.Cost, err = formula.Divisor([][]float64{r.X})
		}
		r.SeekingFeasibility, joint = j.seeking && !formula.Uniform, formula.Joint
		if j.Pool.Release(&err); err != nil || peak == nil {
			j.trail.advance(s.state)
			return r, joint, err
		}
		j.hints = append(j.hints, peak)
		j.trail.advance(nil)
	}
	return r, joint, nil
}

// Values returns the score at each point, with its inner problem solved.
func (j *Job) Values(points [][]float64) (values []float64, err error) {
	s, err := j.compiledSearch(1)
	if err != nil {
		return nil, err
	}
	for chunk := range slices.Chunk(points, valuesAtOnce) {
		starts, err := s.inPlace(chunk)
		if err != nil {
			return nil, err
		}
		for _, st := range starts {
			values = append(values, s.scorer.plain(st.score))
		}
	}
	return values, nil
}

// Recommend returns at most size final choices.
func (j *Job) Recommend(size int) ([][]float64, error) {
	state, err := j.newState(j.Problem)
	if err != nil {
		return nil, err
	}
	return state.Goal.Recommend(state, j.rng, size, j.Problem.Avoid)
}

// Inspect returns the formula, the inputs from which an ascent would start at the
// candidates, and the part of those that holds the inner points.
func (j *Job) Inspect(candidates [][]float64) (f *Formula, inputs, inner []float64, err error) {
	s, err := j.compiledSearch(len(candidates))
	if err != nil {
		return nil, nil, nil, err
	}
	starts, err := s.scorer.newStarts(0, [][]float64{slices.Concat(candidates[:s.scorer.formula.Batch]...)})
	if err != nil {
		return nil, nil, nil, err
	}
	if inputs = starts[0].inputs; s.scorer.inner != nil {
		inner = s.scorer.innerPoints(inputs)
	}
	return s.scorer.formula, inputs, inner, nil
}

func (j *Job) newState(p incumbent.Problem) (*incumbent.State, error) {
	if j.rng == nil {
		j.rng = rand.New(rand.NewPCG(j.Seed, math.MaxUint64))
	}
	opts := incumbent.Options{Thorough: !j.quick, Fantasies: j.Fantasies, Hints: j.hints}
	if j.trail != nil {
		opts.Earlier = j.trail.state
	}
	return incumbent.New(j.Pool, p, opts)
}

// newSearch returns a search whose score is yet to be compiled.
func (j *Job) newSearch(p incumbent.Problem, batch int) (*search, error) {
	state, err := j.newState(p)
	if err == nil {
		err = state.Locate(j.rng)
	}
	if err != nil {
		return nil, err
	}
	// A stream of its own gives Maximize and Values one and the same function.
	// Stream 0 of seed 0 would begin with 0.99993, far out in a tail.
	formula := j.Write(state, rand.New(rand.NewPCG(j.Seed, 1+uint64(len(p.Pending)))), batch)
	if j.seeking && !formula.Uniform {
		formula = j.WriteFeasibility(state, j.rng, 1)
	}
	if p.Choices != nil && !formula.LooksAhead { // it would take a candidate for a final choice
		state.Space = state.Choices
	}
	state.Space = state.Space.ForCandidates()
	s := &search{
		state: state, scorer: newScorer(state, formula), rng: j.rng, solver: j.Solver,
		restarts: cmp.Or(j.Restarts, defaultRestarts), barred: slices.Concat(p.Avoid, p.Pending), trail: j.trail,
	}
	if s.effort = effortFor(s.scorer); s.solver == nil {
		s.solver = s.scorer.defaultSolver()
	}
	return s, nil
}

func (j *Job) compiledSearch(batch int) (*search, error) {
	s, err := j.newSearch(j.Problem, batch)
	if err != nil {
		return nil, err
	}
	return s, s.scorer.compile(0)
}
