package search

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/subset"
)

// legs are the stages of a race. About half the field goes on to the next: an even
// number, which suits two threads. In a guided search they must also lie within reach
// of the leader, in logarithms.
var legs = [...]struct {
	evaluations int
	reach       float64
}{{5, 0.3}, {7, 0.05}, {math.MaxInt, 0}}

// mergedWithin is the distance, in length scales, at which two starts count as one.
const mergedWithin = 0.1

func sortStarts(starts []*start) {
	slices.SortStableFunc(starts, func(a, b *start) int { return cmp.Compare(b.score, a.score) })
}

// race climbs all starts a little and only the leaders to the end. It returns
// the best that ends at an allowed point, or nil.
func (s *search) race(starts []*start) (*start, error) {
	for _, st := range starts {
		if s.scorer.resamples() {
			st.rng = rand.New(rand.NewPCG(s.rng.Uint64(), 0))
		}
	}
	prepare := func(st *start) {
		held := st.held
		if held == nil {
			held = s.state.Space.Stepped
		}
		s.scorer.prepare(st, s.solver, held)
	}
	field := starts
	for _, leg := range legs {
		if err := s.scorer.ascend(field, leg.evaluations, prepare); err != nil {
			return nil, err
		}
		sortStarts(field)
		field = s.distinct(field, max(len(field)/4*2, 2))
		for s.effort.guided && len(field) > 1 && field[len(field)-1].score < field[0].score-leg.reach {
			field = field[:len(field)-1]
		}
	}
	sortStarts(starts)
	return s.firstAllowed(starts)
}

// distinct returns the first count starts that have not run into an earlier one.
func (s *search) distinct(starts []*start, count int) []*start {
	points := make([][]float64, len(starts))
	for i, st := range starts {
		points[i] = st.inputs
	}
	return subset.Pick(starts, s.state.Space.Apart(points, subset.All(len(starts)), count, mergedWithin*s.state.Space.Detail))
}

// firstAllowed returns the first start that is at an allowed point once
// rounded, or nil. Rounding reorders little, since only fine levels are climbed.
func (s *search) firstAllowed(starts []*start) (*start, error) {
	for _, st := range starts {
		if !guard.Finite(st.score) {
			break
		}
		if s.state.Space.Levels != nil && s.state.Space.Table == nil {
			if err := s.round(st); err != nil {
				return nil, err
			}
		}
		if guard.Finite(st.score) && s.allowed(st.inputs[:s.scorer.width()]) {
			return st, nil
		}
	}
	return nil, nil
}
