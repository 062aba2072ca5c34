package experiment

import (
	"cmp"
	"fmt"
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
	values           map[any]any // by keyOf the leader
	slope, intercept float64
}

func (l *link) value(at kgopt.Point) any {
	if l.values != nil {
		return l.values[keyOf(at, l.leader)]
	}
	return Round(l.intercept+l.slope*at.Float(l.leader), 12)
}

// keyOf takes 2 and 2.0 for equal.
func keyOf(at kgopt.Point, name string) any {
	if choice, ok := at[name].(string); ok {
		return choice
	}
	return at.Float(name)
}

// The chances below which a column is taken to follow a choice. Two texts that
// pair off are most likely two names of one thing.
const pairedChance, determinedChance = 0.1, 1e-3

// points returns those of the rows that can be read.
func (s *sheet) points() (points []kgopt.Point) {
	for _, row := range s.dataRows() {
		if point, err := s.point(row); err == nil {
			points = append(points, point)
		}
	}
	return points
}

// distinctPoints keeps a candidate that was measured, and so stands in both tables, from counting as a repeat.
func distinctPoints(points []kgopt.Point) []kgopt.Point {
	seen := map[string]bool{}
	return slices.DeleteFunc(points, func(at kgopt.Point) bool {
		key := fmt.Sprintf("%#v", at)
		again := seen[key]
		seen[key] = true
		return again
	})
}

// findTwins takes out of the parameters each column that another determines. A search would otherwise
// combine them as they never occur or, in a pool, count each as a further dimension to explore.
func (e *Experiment) findTwins(s *sheet, points []kgopt.Point, pooled bool) {
	// A choice names a thing better than a number that describes it. Of two equals the first leads.
	leaders := slices.Clone(e.Params)
	slices.SortStableFunc(leaders, func(a, b Param) int { return cmp.Compare(len(b.Choices), len(a.Choices)) })
	leads := map[string]bool{}
	for _, leader := range leaders {
		// A setting that was swept over time would seem to follow from the date.
		drifts := leader.IsContext() && !leader.IsChoice()
		if leader.gates != nil || drifts || slices.Contains(Names(e.followers), leader.Name) {
			continue
		}
		var followers []Param
		for _, p := range e.Params {
			if p.Name == leader.Name || leads[p.Name] || !e.mayFollow(p) {
				continue
			}
			p.follows = findLink(leader, p, points, pooled)
			if p.follows != nil {
				followers = append(followers, p)
			}
		}
		if pooled {
			followers = withoutDescriptors(followers)
		}
		if len(followers) == 0 {
			continue
		}
		names := Names(followers)
		noteFollowers(s, leader, names)
		leads[leader.Name] = true
		e.followers = append(e.followers, followers...)
		e.Params = slices.DeleteFunc(e.Params, func(p Param) bool { return slices.Contains(names, p.Name) })
	}
}

func (e *Experiment) mayFollow(p Param) bool {
	isParent := slices.ContainsFunc(e.Params, func(child Param) bool {
		return slices.ContainsFunc(child.gates, func(g gate) bool { return g.Parent == p.Name })
	})
	return p.gates == nil && !e.named(p.Name) && !isParent
}

// withoutDescriptors leaves a few numbers that describe many things among the parameters. Only through
// them can the model tell anything of a thing that has not been tried.
func withoutDescriptors(followers []Param) []Param {
	describes := func(p Param) bool { return !p.IsChoice() }
	descriptors, things := 0, 0
	for _, p := range followers {
		if describes(p) {
			descriptors, things = descriptors+1, len(p.follows.values)
		}
	}
	if descriptors*descriptors >= things {
		return followers
	}
	return slices.DeleteFunc(followers, describes)
}

func noteFollowers(s *sheet, leader Param, names []string) {
	subject, object := "column "+table.QuoteList(names)+" follows", "it"
	if len(names) > 1 {
		subject, object = "columns "+table.QuoteList(names)+" follow", "them"
	}
	s.Notef("%s from %s in every row, and will in the results; to search %s apart, list the parameters with --param",
		subject, table.Quote(leader.Name), object)
}

// findLink ties a column to a number by a table only in a pool, beyond which no value can be suggested.
func findLink(leader, follower Param, points []kgopt.Point, pooled bool) *link {
	switch {
	case leader.IsChoice():
		return findTable(leader, follower, points)
	case follower.IsChoice() || follower.Lower == follower.Upper:
		return nil
	case pooled:
		return findTable(leader, follower, points)
	}
	return findLine(leader, follower, points)
}

func findLine(leader, follower Param, points []kgopt.Point) *link {
	const leastValues = 4 // two fit any line, and three often do by design
	var xs, ys []float64
	for _, at := range points {
		xs, ys = append(xs, leader.Number(at)), append(ys, follower.Number(at))
	}
	if len(xs) < leastValues {
		return nil
	}
	l := &link{leader: leader.Name}
	l.intercept, l.slope = stat.LinearRegression(xs, ys, nil, false)
	for i, x := range xs {
		if !(math.Abs(l.intercept+l.slope*x-ys[i]) <= 1e-6*(follower.Upper-follower.Lower)) {
			return nil
		}
	}
	if len(slices.Compact(slices.Sorted(slices.Values(xs)))) < leastValues {
		return nil
	}
	return l
}

func findTable(leader, follower Param, points []kgopt.Point) *link {
	l := &link{leader: leader.Name, values: map[any]any{}}
	counts := map[any]float64{}
	for _, at := range points {
		key, value := keyOf(at, leader.Name), at[follower.Name]
		if before, seen := l.values[key]; seen && before != value {
			return nil
		}
		l.values[key] = value
		counts[value]++
	}
	// The chance that each row which repeats a leader's value repeats the follower's too.
	match := 0.0
	for _, count := range counts {
		match += count * count / float64(len(points)*len(points))
	}
	chance := math.Pow(match, float64(len(points)-len(l.values)))
	paired := follower.IsChoice() && len(counts) == len(l.values)
	// What has not been tried has no row to show what follows from it.
	covered := len(l.values) >= len(leader.Choices) || leader.IsContext() || leader.Descriptors != nil
	if covered && (chance < determinedChance || paired && chance < pairedChance) {
		return l
	}
	return nil
}
