package search

import (
	"math"
	"slices"

	"github.com/kgopt/kgopt/internal/engine/incumbent"
	"github.com/kgopt/kgopt/internal/engine/scaled"
)

// Result has the fields of acquisitions.Result, which documents them.
type Result struct {
	X                  []float64
	Value              float64
	Inner              [][]float64
	StartX             []float64
	StartInner         [][]float64
	SeekingFeasibility bool
	Cost               float64
}

// suggest returns the best allowed point, or failing that one that fills the space.
func (s *search) suggest(p incumbent.Problem) (Result, error) {
	const uniformTries = 64
	m := s.state.Space
	if s.scorer.formula.Uniform {
		if err := s.scorer.compile(0); err != nil {
			return Result{}, err
		}
		for _, x := range m.Sample(s.rng, max(len(m.Table), uniformTries), 0) {
			if s.allowed(x) {
				return Result{X: slices.Clone(x), Value: math.NaN()}, nil
			}
		}
	} else if winner, err := s.best(); err != nil {
		return Result{}, err
	} else if winner != nil {
		return s.result(winner, 0), nil
	}
	x, err := m.Fill(s.state.Pool.Ctx, s.rng.Uint64(), nil, slices.Concat(s.state.Lead().Data().X, p.Pending), p.Avoid)
	return Result{X: x, Value: math.NaN()}, err
}

// improveTogether climbs jointly from a batch that was chosen a point at a
// time, and from copies of it that are scattered by up to a length scale.
func (s *search) improveTogether(results []Result) error {
	if err := s.scorer.compile(0); err != nil {
		return err
	}
	batches := make([][]float64, (s.restarts+1)/2)
	for i := range batches {
		for _, r := range results {
			if i > 0 {
				r.X = s.state.Space.Around(s.rng, [][]float64{r.X}, 1, scaled.Shell{Farthest: 1})[0]
			}
			batches[i] = append(batches[i], r.X...)
		}
	}
	starts, err := s.scorer.newStarts(0, batches)
	if err != nil {
		return err
	}
	winner, err := s.race(starts)
	for i := 0; err == nil && winner != nil && i < len(results); i++ {
		results[i] = s.result(winner, i)
		results[i].Cost, err = s.scorer.formula.Divisor(slices.Collect(slices.Chunk(winner.inputs[:s.scorer.width()], s.state.Space.Dim())))
	}
	return err
}

// result describes candidate i of a start.
func (s *search) result(st *start, i int) Result {
	o, dim, initial := s.scorer, s.state.Space.Dim(), st.initial
	if initial == nil {
		initial = st.inputs
	}
	r := Result{X: slices.Clone(st.inputs[i*dim:][:dim]), StartX: slices.Clone(initial[i*dim:][:dim]), Value: o.plain(st.score)}
	if o.inner != nil {
		r.Inner = slices.Collect(slices.Chunk(slices.Clone(o.innerPoints(st.inputs)), dim))
		r.StartInner = slices.Collect(slices.Chunk(slices.Clone(o.innerPoints(initial)), dim))
	}
	return r
}
