package experiment

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// A link computes a column from the parameter that determines it: from a choice by a
// table, as a name from a formula, or from a number by a line, as kelvins from degrees.
type link struct {
	leader           string
	values           map[string]any
	slope, intercept float64
}

func (l *link) value(at kgopt.Point) any {
	if l.values != nil {
		return l.values[at.Choice(l.leader)]
	}
	return Round(l.intercept+l.slope*at.Float(l.leader), 12)
}

// The chances below which a column is taken to follow a choice. Two texts that
// pair off are most likely two names of one thing.
const pairedChance, determinedChance = 0.1, 1e-3

// findTwins takes out of the parameters each column that another determines. A
// search would otherwise combine them as they never occur.
func (e *Experiment) findTwins(s *sheet) {
	var points []kgopt.Point
	for _, row := range s.dataRows() {
		if point, err := s.point(row); err == nil {
			points = append(points, point)
		}
	}
	isParent := func(name string) bool {
		return slices.ContainsFunc(e.Params, func(p Param) bool {
			return slices.ContainsFunc(p.gates, func(g gate) bool { return g.Parent == name })
		})
	}
	// From the right, so that of two equals the first leads.
	for i := len(e.Params) - 1; i >= 0; i-- {
		p := e.Params[i]
		if p.gates != nil || e.named(p.Name) || isParent(p.Name) || slices.ContainsFunc(e.followers, func(f Param) bool { return f.follows.leader == p.Name }) {
			continue
		}
		for j, leader := range e.Params {
			if j == i || leader.gates != nil {
				continue
			}
			if p.follows = findLink(leader, p, points); p.follows != nil {
				s.Notef("column %s follows from %s in every row, and will in the results; to search it apart, list the parameters with --param", table.Quote(p.Name), table.Quote(leader.Name))
				e.followers, e.Params = slices.Insert(e.followers, 0, p), slices.Delete(e.Params, i, i+1)
				break
			}
		}
	}
}

func findLink(leader, follower Param, points []kgopt.Point) *link {
	l := &link{leader: leader.Name}
	if !leader.IsChoice() {
		var xs, ys []float64
		for _, at := range points {
			xs, ys = append(xs, leader.Number(at)), append(ys, follower.Number(at))
		}
		const leastValues = 4 // two fit any line, and three often do by design
		if follower.IsChoice() || len(slices.Compact(slices.Sorted(slices.Values(xs)))) < leastValues || follower.Lower == follower.Upper {
			return nil
		}
		l.intercept, l.slope = stat.LinearRegression(xs, ys, nil, false)
		for i, x := range xs {
			if !(math.Abs(l.intercept+l.slope*x-ys[i]) <= 1e-6*(follower.Upper-follower.Lower)) {
				return nil
			}
		}
		return l
	}
	l.values = map[string]any{}
	counts := map[any]float64{}
	for _, at := range points {
		value := at[follower.Name]
		if before, seen := l.values[at.Choice(leader.Name)]; seen && before != value {
			return nil
		}
		l.values[at.Choice(leader.Name)] = value
		counts[value]++
	}
	// The chance that each row which repeats a leader's value repeats the follower's too.
	match := 0.0
	for _, count := range counts {
		match += count * count / float64(len(points)*len(points))
	}
	chance := math.Pow(match, float64(len(points)-len(l.values)))
	if len(l.values) == len(leader.Choices) && (chance < determinedChance || chance < pairedChance && follower.IsChoice() && len(counts) == len(l.values)) {
		return l
	}
	return nil
}
