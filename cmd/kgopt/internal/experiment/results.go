package experiment

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

const (
	// A column follows from others if they leave this share of its variance. Files round their numbers.
	unexplained = 0.005
	// The objective is needed if the other columns alone leave this much.
	unexplainedWithout = 0.05
	// The rows that it takes beyond the numbers fitted, and the most that are looked at.
	spareRows, mostRows = 3, 200
	// mostForPairs is the most parameters of which pairs are tried as the other columns.
	mostForPairs = 12
)

// noteSecondResults warns of a parameter that is a sum or a product of the objective and up
// to two other parameters, as a turnover is the yield over the loading. A model would
// learn to predict the objective from it, and the search would simply ask for more.
func (e *Experiment) noteSecondResults(s *sheet) {
	trials := e.Successes()
	trials = trials[:min(len(trials), mostRows)]
	params := slices.DeleteFunc(slices.Clone(e.Params), func(p Param) bool { return p.IsChoice() || p.gates != nil || p.Lower == p.Upper })
	columns, distinct := make([][]float64, len(params)+1), make([]int, len(params))
	for _, t := range trials {
		for i, p := range params {
			columns[i] = append(columns[i], p.Number(t.Point))
		}
		columns[len(params)] = append(columns[len(params)], t.Outcome.Value)
	}
	for i := range params {
		distinct[i] = len(slices.Compact(slices.Sorted(slices.Values(columns[i]))))
	}
	if e.noteTrailingResults(s, params, distinct, len(trials)) {
		return
	}
	// The relation is symmetric. But settings repeat, and results do not; and results come last.
	for i := len(params) - 1; i >= 0; i-- {
		if e.named(params[i].Name) || 2*distinct[i] <= len(trials) {
			continue
		}
		for _, partners := range partnersOf(i, len(params)) {
			fewer := !slices.ContainsFunc(partners, func(j int) bool { return distinct[j] >= distinct[i] })
			more := slices.ContainsFunc(partners, func(j int) bool { return distinct[j] > distinct[i] })
			// With no parameter left over, the relation may be the objective's own formula.
			leftOver := len(e.Params) > 1+len(partners)
			if more || !leftOver && (!fewer || partners == nil) {
				continue
			}
			related := [][]float64{columns[i], columns[len(params)]}
			names := []string{e.Objective}
			for _, j := range partners {
				related, names = append(related, columns[j]), append(names, params[j].Name)
			}
			if followsWithSecond(related) || followsWithSecond(logarithms(related)) {
				s.Notef("warning: column %s looks like a result, not a setting, since it follows from %s; if so, add --ignore %s",
					table.Quote(params[i].Name), table.QuoteList(names), forShell(params[i].Name))
				return
			}
		}
	}
}

// noteTrailingResults warns of columns that stand after the objective and hardly ever repeat a
// value, where the settings stand before it and do repeat. It tells whether there are any.
func (e *Experiment) noteTrailingResults(s *sheet, params []Param, distinct []int, rows int) bool {
	const leastRows = 12
	var names, flags []string
	for i, p := range params {
		column, _ := s.Column(p.Name)
		switch varied := 5*distinct[i] > 4*rows; {
		case column < s.outputs[0] && varied:
			return false
		case varied && !e.named(p.Name):
			names, flags = append(names, p.Name), append(flags, "--ignore "+forShell(p.Name))
		}
	}
	if rows < leastRows || names == nil || slices.Min(s.inputs) > s.outputs[0] {
		return false
	}
	s.Notef("warning: %s may be results, not settings, since they follow the objective's column and hardly repeat; if so, add %s", table.QuoteList(names), strings.Join(flags, " "))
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

// logarithms keeps the rows in which all columns are positive.
func logarithms(columns [][]float64) [][]float64 {
	logs := make([][]float64, len(columns))
	for row := range columns[0] {
		if !slices.ContainsFunc(columns, func(c []float64) bool { return c[row] <= 0 }) {
			for i, c := range columns {
				logs[i] = append(logs[i], math.Log(c[row]))
			}
		}
	}
	return logs
}

// followsWithSecond tells whether the first column is linear in the others, and needs the second for that.
func followsWithSecond(columns [][]float64) bool {
	return len(columns[0]) >= len(columns)+spareRows &&
		residualShare(columns[0], columns[1:]) < unexplained && residualShare(columns[0], columns[2:]) > unexplainedWithout
}

// residualShare returns the share of y's variance that a regression on the columns leaves.
func residualShare(y []float64, columns [][]float64) float64 {
	basis := [][]float64{slices.Repeat([]float64{1}, len(y))}
	without := func(v []float64) []float64 {
		v = slices.Clone(v)
		for _, b := range basis {
			floats.AddScaled(v, -floats.Dot(v, b)/floats.Dot(b, b), b)
		}
		return v
	}
	whole := floats.Norm(without(y), 2)
	for _, c := range columns {
		if rest := without(c); floats.Norm(rest, 2) > 1e-9*floats.Norm(c, 2) {
			basis = append(basis, rest)
		}
	}
	return math.Pow(floats.Norm(without(y), 2)/whole, 2)
}
