package search

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/internal/engine/scaled"
	"github.com/kgopt/kgopt/internal/simd"
	"github.com/kgopt/kgopt/internal/space"
	"github.com/kgopt/kgopt/internal/subset"
)

// A score that looks ahead costs as much as a thousand predictions, and changes little from
// one row of a long table to the next. So most rows need not be scored.

const (
	// shortTable is the most rows that are all scored.
	shortTable = 4096
	// A longer table starts with so many promising rows, and so many from all over it.
	promisingRows, spreadRows = 256, 256
	// Each round scores the rows nearest to the leaders, and to as many that lie some length scales apart.
	siftLeaders, leadersApart, nearestRows, siftRounds = 6, 0.5, 48, 8
)

// sifts tells whether the candidates are too many to score.
func (s *search) sifts() bool {
	return s.scorer.formula.LooksAhead && len(s.state.Space.Table) > s.share(shortTable)
}

// sift returns the rows of the table that it scored, and their ranking. It stops once
// the surroundings of all leaders have been scored.
func (s *search) sift(member int) (rows [][]float64, order []int, err error) {
	promising, err := s.state.Promising(member, s.share(promisingRows))
	if err != nil {
		return nil, nil, err
	}
	m, seen, surrounded := s.state.Space, map[string]bool{}, map[string]bool{}
	unseen(s.barred, seen)
	next := slices.Concat(s.state.Peaks, promising)
	if m.Limit() != nil { // they need not be candidates, but lead to some
		if next, err = s.around(member, next[:min(len(next), 2*siftLeaders)]); err != nil {
			return nil, nil, err
		}
	}
	next = unseen(append(next, m.Sample(s.rng, s.share(spreadRows), 0)...), seen)
	var scores []float64
	for round := 0; round <= siftRounds && len(next) > 0; round++ {
		more, err := s.roughScores(member, next)
		if err != nil && (round == 0 || !errors.Is(err, errNotFinite)) {
			return nil, nil, err
		}
		rows, scores = append(rows, next...), append(scores, more...)
		order = scaled.Ranking(scores)
		leaders := append(m.Apart(rows, order, siftLeaders, leadersApart), order[:min(len(order), siftLeaders)]...)
		if next, err = s.around(member, unseen(subset.Pick(rows, leaders), surrounded)); err != nil {
			return nil, nil, err
		}
		next = unseen(next, seen)
	}
	return rows, order, nil
}

// unseen returns the points that have not been seen, and notes that they now have.
func unseen(points [][]float64, seen map[string]bool) (fresh [][]float64) {
	for _, x := range points {
		if key := space.Key(x); !seen[key] {
			seen[key] = true
			fresh = append(fresh, x)
		}
	}
	return fresh
}

// around returns the rows of the table that lie nearest to each of the centres.
func (s *search) around(member int, centres [][]float64) ([][]float64, error) {
	const together = siftLeaders // centres that share a pass over the table
	m, near := s.state.Space, make([][][]float64, len(centres))
	err := s.state.Pool.InGroups(member, len(centres), together, func(_, from, to int) error {
		for i, rows := range nearest(m, centres[from:to], s.share(nearestRows)) {
			near[from+i] = subset.Pick(m.Table, rows)
		}
		return s.state.Pool.Ctx.Err()
	})
	return slices.Concat(near...), err
}

// nearest returns, for each centre, the count rows of the table that lie nearest to it.
func nearest(m *scaled.Space, centres [][]float64, count int) [][]int {
	const blockRows = 256
	dim := m.Dim()
	rows, distances := make([][]int, len(centres)), make([][]float64, len(centres)) // in rising order
	from, block := make([]float64, len(centres)*dim), make([]float64, dim*blockRows)
	for c, x := range centres {
		floats.MulTo(from[c*dim:][:dim], x, m.Inverse)
	}
	squares := make([]float64, len(centres)*blockRows)
	for first := 0; first < len(m.Table); first += blockRows {
		n := min(blockRows, len(m.Table)-first)
		for j, row := range m.Table[first:][:n] {
			for i, inverse := range m.Inverse {
				block[i*n+j] = row[i] * inverse
			}
		}
		simd.SquaredDistances(squares, from, block, len(centres), n, dim)
		for c := range centres {
			for j, d := range squares[c*n:][:n] {
				if len(rows[c]) < count || d < distances[c][count-1] {
					at, _ := slices.BinarySearch(distances[c], d)
					kept := min(len(rows[c])+1, count)
					rows[c] = slices.Insert(rows[c], at, first+j)[:kept]
					distances[c] = slices.Insert(distances[c], at, d)[:kept]
				}
			}
		}
	}
	return rows
}
