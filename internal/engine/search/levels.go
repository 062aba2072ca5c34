package search

import (
	"math"
	"slices"

	"github.com/kgopt/kgopt/internal/subset"
)

// round moves the candidates to their levels, and climbs on with those held.
func (s *search) round(st *start) error {
	x := st.inputs[:s.scorer.width()]
	before := slices.Clone(x)
	for point := range slices.Chunk(x, s.state.Space.Dim()) {
		s.state.Space.Snap(point)
	}
	if slices.Equal(x, before) {
		return nil
	}
	held := slices.Clone(s.state.Space.Stepped)
	for i, levels := range s.state.Space.Levels {
		held[i] = held[i] || levels > 0
	}
	st.climber = nil
	return s.scorer.ascend([]*start{st}, math.MaxInt, func(st *start) { s.scorer.prepare(st, s.solver, held) })
}

// solvedNeighbours is how many screened neighbours have their inner points solved for.
const solvedNeighbours = 6

// walk tries the discrete neighbours of the winner for as long as one is better.
func (s *search) walk(winner *start) (*start, error) {
	const stepsPerCoordinate, rivals = 4, 2 // the most steps, and the neighbours that are climbed in each
	for range stepsPerCoordinate * s.state.Space.Dim() {
		neighbours := s.state.Space.Neighbours(winner.inputs[:s.scorer.width()])
		neighbours = slices.DeleteFunc(neighbours, func(x []float64) bool { return !s.allowed(x) })
		if s.state.Space.Coupled() && len(neighbours) > solvedNeighbours { // under rules they are many, and dearer to solve
			order, err := s.screen(0, neighbours)
			if err != nil {
				return nil, err
			}
			neighbours = subset.Pick(neighbours, order[:min(len(order), solvedNeighbours)])
		}
		starts, err := s.scorer.newStarts(0, neighbours)
		if err != nil {
			return nil, err
		}
		for _, st := range starts { // or it would climb back between two levels, and be rounded as before
			st.held = s.state.Space.SteppedBetween(winner.inputs, st.inputs)
		}
		sortStarts(starts)
		rival, err := s.race(starts[:min(len(starts), rivals)])
		if err != nil || rival == nil || rival.score <= winner.score || slices.Equal(rival.inputs[:s.scorer.width()], winner.inputs[:s.scorer.width()]) {
			return winner, err
		}
		winner = rival
	}
	return winner, nil
}
