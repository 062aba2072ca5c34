package search

import (
	"errors"
	"slices"

	"github.com/kgopt/kgopt/internal/engine/scaled"
	"github.com/kgopt/kgopt/internal/space"
	"github.com/kgopt/kgopt/internal/subset"
)

// A score that looks ahead costs as much as a thousand predictions, and changes little from
// one row of a long table to the next. So most rows need not be scored.

const (
	// shortTable is the most rows that are all scored.
	shortTable = 4096
	// A longer table starts with so many promising rows, and so many from all over it.
	promisingRows, spreadRows = 384, 384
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
	m, near := s.state.Space, make([][][]float64, len(centres))
	err := s.state.Pool.InGroups(member, len(centres), 1, func(_, from, to int) error {
		for i := from; i < to; i++ {
			near[i] = subset.Pick(m.Table, nearest(m, centres[i], s.share(nearestRows)))
		}
		return s.state.Pool.Ctx.Err()
	})
	return slices.Concat(near...), err
}

// nearest returns the count rows of the table that lie nearest to x.
func nearest(m *scaled.Space, x []float64, count int) (rows []int) {
	var distances []float64 // of those rows, in rising order
	for i, row := range m.Table {
		d := m.SquaredDistance(x, row)
		if len(rows) == count && d >= distances[count-1] {
			continue
		}
		at, _ := slices.BinarySearch(distances, d)
		kept := min(len(rows)+1, count)
		rows, distances = slices.Insert(rows, at, i)[:kept], slices.Insert(distances, at, d)[:kept]
	}
	return rows
}
