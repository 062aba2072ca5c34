package incumbent

import (
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/engine/scaled"
	"github.com/kgopt/kgopt/internal/subset"
)

const (
	// A variance costs far more than a mean. So of a long table, only so many of the highest
	// rows are judged, and as many of the others.
	judgedRows = 4096
	// promiseRows is how many one evaluation takes.
	promiseRows = 32
)

// Promising returns at most count rows of the table of final choices: those whose mean plus two
// standard deviations is highest. Where the final choice is a set, there are none.
func (s *State) Promising(member, count int) (_ [][]float64, err error) {
	if s.promising == nil && s.ranked != nil {
		rows := s.ranked[:min(len(s.ranked), judgedRows)]
		rest := s.ranked[len(rows):]
		rows = slices.Clone(rows)
		for i, taken := 0, min(len(rest), judgedRows); i < taken; i++ {
			rows = append(rows, rest[i*len(rest)/taken])
		}
		s.promising, err = s.ByPromise(member, subset.Pick(s.Choices.Table, rows))
	}
	return s.promising[:min(count, len(s.promising))], err
}

// ByPromise sorts points as Promising does, and leaves out any whose posterior is not finite.
func (s *State) ByPromise(member int, rows [][]float64) ([][]float64, error) {
	g := graph.NewLazy()
	p, points := s.In(g), g.Input("rows", promiseRows, s.Space.Dim())
	optimistic := g.Add(p.Lead().Worth.Mean(points), g.Affine(g.Sqrt(p.Lead().Worth.Variance(points)), 2, 0))
	t, err := scaled.NewSurface(s.Pool, s.Choices, g, p.Height(optimistic, p.LogFeasible(points, nil, nil)))
	if err != nil {
		return nil, err
	}
	t.Rows = promiseRows // they are no variables
	heights, err := t.Heights(member, rows)
	return subset.Pick(rows, scaled.Ranking(heights)), err
}
