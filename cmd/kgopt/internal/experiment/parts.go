package experiment

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// mostParts is the longest run of neighbouring columns that is searched for an objective's formula.
const mostParts = 6

// A partFinder looks for the measurements from which an objective was computed. A model would learn
// the formula from them, and the search would simply ask for more of each.
type partFinder struct {
	*sheet
	measured  []table.Row
	objective int
	columns   []int             // those that vary, and would be parameters
	numeric   []int             // those of them that could be parts
	values    map[int][]float64 // by column, with NaN for a gap
}

// withoutParts leaves out the columns that an objective is made of, or warns of them if they could be settings.
func (r Request) withoutParts(s, pool *sheet, columns []int) []int {
	if s.isLog || s.isExport || len(s.outputs) == 0 || len(columns) > kgopt.MaxParams {
		return columns
	}
	names := s.Names()
	isSetting := func(column int) bool { // Candidates have their settings before they are measured.
		return r.named(names[column]) || pool != nil && !SameFile(r.Path, r.Pool) && pool.has(names[column])
	}
	for _, objective := range s.outputs[:s.objectives] {
		f := newPartFinder(s, objective, columns, isSetting)
		parts, certain := f.replicates(), true
		if parts == nil {
			parts, certain = f.factors(r.hasTradeOff())
		}
		if parts == nil {
			continue
		}
		f.warn(parts, certain)
		if certain {
			columns = without(columns, parts)
		}
	}
	return columns
}

// hasTradeOff tells whether an objective may well be computed from settings, as a price is.
// Alone, such an objective would need no experiment.
func (r Request) hasTradeOff() bool { return r.Several() || len(r.Limits) > 0 }

func without[T comparable](all, some []T) []T {
	return slices.DeleteFunc(slices.Clone(all), func(one T) bool { return slices.Contains(some, one) })
}

func newPartFinder(s *sheet, objective int, columns []int, isSetting func(int) bool) *partFinder {
	f := &partFinder{sheet: s, measured: s.measuredRows(), objective: objective, values: map[int][]float64{}}
	f.measured = f.measured[:min(len(f.measured), mostRows)]
	f.values[objective] = s.numbers(f.measured, objective)
	for _, column := range columns {
		if s.distinct(f.measured, column) < 2 {
			continue
		}
		f.columns = append(f.columns, column)
		if !isSetting(column) && !s.holdsText(column) {
			f.numeric, f.values[column] = append(f.numeric, column), s.numbers(f.measured, column)
		}
	}
	return f
}

// numbers reads a column, with NaN for whatever is no number.
func (s *sheet) numbers(rows []table.Row, column int) []float64 {
	values := make([]float64, len(rows))
	for i, row := range rows {
		x, err := s.Number(row, column)
		if err != nil {
			x = math.NaN()
		}
		values[i] = x
	}
	return values
}

func (f *partFinder) valuesOf(columns []int) (values [][]float64) {
	for _, column := range columns {
		values = append(values, f.values[column])
	}
	return values
}

// replicates returns the columns that each stay near the objective and together enclose it in every row,
// as they do their mean, their median or the best of them. Their spread, if the table has it, goes with them.
func (f *partFinder) replicates() []int {
	y := f.values[f.objective]
	near := slices.DeleteFunc(slices.Clone(f.numeric), func(column int) bool {
		pair := completeRows([][]float64{y, f.values[column]}, func(x float64) float64 { return x })
		// Two independent settings lie a whole standard deviation from their mean.
		return len(pair[0]) < spareRows ||
			!(floats.Distance(pair[0], pair[1], 2) < 0.7*stat.StdDev(pair[0], nil)*math.Sqrt(float64(len(pair[0]))))
	})
	if len(near) < 2 || len(near) == len(f.columns) {
		return nil
	}
	spreads, enclosed, outside := make([]float64, len(y)), 0, 0
	for row, mean := range y {
		var values []float64
		for _, column := range near {
			values = append(values, f.values[column][row])
		}
		values = slices.DeleteFunc(values, math.IsNaN)
		spreads[row] = stat.StdDev(values, nil)
		if len(values) < 2 || math.IsNaN(mean) {
			continue
		}
		if slices.Min(values) <= mean && mean <= slices.Max(values) {
			enclosed++
		} else {
			outside++ // by rounding, or a slip
		}
	}
	if enclosed <= spareRows || 5*outside > enclosed {
		return nil
	}
	for _, column := range without(f.numeric, near) {
		pair := completeRows([][]float64{spreads, f.values[column]}, func(x float64) float64 { return x })
		if len(pair[0]) > 2*spareRows && stat.Correlation(pair[0], pair[1], nil) > 0.98 {
			near = append(near, column)
		}
	}
	return near
}

// factors returns the terms of a formula for the objective, if they look like measurements. A formula
// holds either way round, so the evidence is that they stand with the objective, and that they vary
// more than the other columns do.
func (f *partFinder) factors(tradeOff bool) (parts []int, certain bool) {
	for _, tried := range neighbourhoods(f.numeric, mostParts) {
		found, ok := findFormula(f.values[f.objective], f.valuesOf(tried))
		if !ok {
			continue
		}
		parts = nil
		for _, term := range found.terms {
			parts = append(parts, tried[term])
		}
		others := without(f.columns, parts)
		if len(others) == 0 || !f.standTogether(parts, others) || !slices.ContainsFunc(parts, f.hardlyRepeats) {
			continue
		}
		designed := !slices.ContainsFunc(others, func(other int) bool {
			return !f.repeats(other) || slices.ContainsFunc(parts, func(part int) bool {
				return f.distinct(f.measured, part) <= f.distinct(f.measured, other)
			})
		})
		switch {
		case len(parts) == 1:
			// A multiple of one column, as a yield is of a mass, and not just a steep response to it.
			if designed && !tradeOff && found.product && found.weights[0] == 1 && found.residual < unexplainedIfExact {
				return parts, false
			}
		case tradeOff:
			if designed && len(parts) > 2 {
				return parts, false
			}
		default:
			return parts, designed || len(parts) > 2
		}
	}
	return nil, false
}

// neighbourhoods returns all the items, and then each run of up to longest of them, the longer ones first.
// With few rows, only a few columns can be tried at once.
func neighbourhoods[T any](items []T, longest int) (runs [][]T) {
	if len(items) > 0 {
		runs = append(runs, items)
	}
	for size := min(len(items)-1, longest); size > 0; size-- {
		for first := 0; first+size <= len(items); first++ {
			runs = append(runs, items[first:first+size])
		}
	}
	return runs
}

// standTogether tells whether the parts are on one side of the objective, with none of the others between.
func (f *partFinder) standTogether(parts, others []int) bool {
	first, last := min(slices.Min(parts), f.objective), max(slices.Max(parts), f.objective)
	return (f.objective == first || f.objective == last) &&
		!slices.ContainsFunc(others, func(other int) bool { return first < other && other < last && f.repeats(other) })
}

func (f *partFinder) hardlyRepeats(column int) bool {
	return hardlyRepeat(f.distinct(f.measured, column), len(f.measured))
}

func (f *partFinder) warn(parts []int, certain bool) {
	f.partsNoted = true
	names, objective := table.QuoteList(f.namesOf(parts)), table.Quote(f.Names()[f.objective])
	if certain {
		f.Notef("warning: %s is made of %s, so these are taken as results, not settings; "+
			"to confirm that, add %s, or else list the parameters with --param",
			objective, names, ignoreFlags(f.namesOf(parts)))
		return
	}
	// Of two terms, one is often a setting, as a loading is beside a turnover.
	suspects := slices.DeleteFunc(slices.Clone(parts), func(part int) bool {
		return len(parts) == 2 && !f.hardlyRepeats(part)
	})
	f.Notef("warning: %s is made of %s, and what was measured is no setting; if so, add %s",
		objective, names, ignoreFlags(f.namesOf(suspects)))
}

func ignoreFlags(names []string) string {
	flags := make([]string, len(names))
	for i, name := range names {
		flags[i] = "--ignore " + forShell(name)
	}
	return strings.Join(flags, " ")
}
