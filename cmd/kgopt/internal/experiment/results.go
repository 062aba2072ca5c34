package experiment

import (
	"slices"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// mostForPairs is the most parameters of which pairs are tried as the other columns.
const mostForPairs = 12

// hardlyRepeat tells whether so many different values in so many rows look like measurements.
func hardlyRepeat(distinct, rows int) bool { return 5*distinct > 4*rows }

// A suspect is a numeric parameter that was taken from the data, and might be a result.
type suspect struct {
	name     string
	column   int
	values   []float64
	distinct int
}

// noteSecondResults warns of parameters that look like further results.
func (e *Experiment) noteSecondResults(s *sheet) {
	rows := s.measuredRows()
	rows = rows[:min(len(rows), mostRows)]
	var suspects []suspect
	for i, p := range e.Params {
		if column := s.inputs[i]; !p.IsChoice() && !p.IsContext() && p.gates == nil && p.Lower < p.Upper {
			suspects = append(suspects, suspect{p.Name, column, s.numbers(rows, column), s.distinct(rows, column)})
		}
	}
	if e.noteTrailingResults(s, suspects, len(rows)) || s.partsNoted {
		return
	}
	for _, objective := range s.outputs[:s.objectives] {
		y := suspect{name: s.Names()[objective], column: objective, values: s.numbers(rows, objective)}
		// A formula holds either way round. But settings repeat, and results do not; and results come last.
		for i, own := range slices.Backward(suspects) {
			if e.named(own.name) || 2*own.distinct <= len(rows) {
				continue
			}
			if sources := e.sourcesOf(s, i, suspects, y); sources != nil {
				s.Notef("warning: column %s looks like a result, not a setting, since it follows from %s; "+
					"if so, add %s", table.Quote(own.name), table.QuoteList(sources), ignoreFlags([]string{own.name}))
				return
			}
		}
	}
}

// sourcesOf names the objective and up to two other parameters of which a suspect is a sum or a product,
// as a turnover is the yield over the loading. It returns nil if the objective is as likely to follow from it.
func (e *Experiment) sourcesOf(s *sheet, i int, suspects []suspect, y suspect) []string {
	own := suspects[i]
	trails := own.column > y.column && slices.Min(s.inputs) < y.column
	if e.hasTradeOff() && !trails {
		return nil
	}
	for _, partners := range partnersOf(i, len(suspects)) {
		names, columns, mostDistinct := []string{y.name}, [][]float64{y.values}, 0
		for _, j := range partners {
			names, columns = append(names, suspects[j].name), append(columns, suspects[j].values)
			mostDistinct = max(mostDistinct, suspects[j].distinct)
		}
		// With no parameter left over, the relation may be the objective's own formula.
		leftOver := len(e.Params) > len(names)
		if mostDistinct > own.distinct || !leftOver && (mostDistinct == own.distinct || partners == nil) {
			continue
		}
		f, found := findFormula(own.values, columns)
		if !found || len(f.terms) < len(columns) {
			continue
		}
		// An objective may simply be linear in a setting. It is hardly ever the exact remainder of one.
		if partners != nil || trails || !f.product && f.weights[0] < 0 && f.residual < unexplainedIfExact {
			return names
		}
	}
	return nil
}

// noteTrailingResults warns of columns that stand after the objective and hardly ever repeat a
// value, where the settings stand before it and do repeat. It tells whether there are any.
func (e *Experiment) noteTrailingResults(s *sheet, suspects []suspect, rows int) bool {
	const leastRows = 12
	objective := slices.Min(s.outputs[:s.objectives])
	var names []string
	for _, p := range suspects {
		switch varied := hardlyRepeat(p.distinct, rows); {
		case p.column < objective && varied:
			return false
		case varied && !e.named(p.name):
			names = append(names, p.name)
		}
	}
	if rows < leastRows || names == nil || slices.Min(s.inputs) > objective {
		return false
	}
	s.Notef("warning: %s may be results, not settings, since they follow the objective's column and hardly repeat; "+
		"if so, add %s", table.QuoteList(names), ignoreFlags(names))
	return true
}

// partnersOf returns the sets of none, one and two of the other indices.
func partnersOf(own, count int) [][]int {
	sets := [][]int{nil}
	for j := range count {
		if j != own {
			sets = append(sets, []int{j})
		}
	}
	for j := 0; j < count && count <= mostForPairs; j++ {
		for k := range j {
			if j != own && k != own {
				sets = append(sets, []int{k, j})
			}
		}
	}
	return sets
}
