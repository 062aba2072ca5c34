package experiment

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
	"github.com/kgopt/kgopt/internal/expr"
)

const (
	// The part of its total by which a sum may be off: by the arithmetic, and by shares that were rounded or weighed.
	exactTotal, roundedTotal = 1e-9, 0.015
	// The fewest rows that show a mixture, and the most that are searched for one.
	leastMixed, mostMixed = 5, 40
	// mostSearched is the most parameters of which every subset is tried.
	mostSearched = 14
)

// A share is a parameter that may be part of a mixture, with its value in each trial.
type share struct {
	name   string
	values []float64
}

// A mixture is shares that add up to one total in nearly all trials.
type mixture struct {
	shares []share
	total  float64
	misses []int // the other trials
}

// noteMixtures warns of shares of a whole, which a search would vary one by one.
func (e *Experiment) noteMixtures(s *sheet, trials []Trial) {
	var shares []share
	for _, p := range e.Searched() {
		if p.IsChoice() || p.Lower == p.Upper || p.gates != nil || e.summed(p.Name) {
			continue
		}
		values := make([]float64, len(trials))
		for i, t := range trials {
			values[i] = p.Number(t.Point)
		}
		if len(values) >= leastMixed && !floats.HasNaN(values) && slices.Min(values) < slices.Max(values) {
			shares = append(shares, share{p.Name, values})
		}
	}
	for m, found := findMixture(shares); found; m, found = findMixture(shares) {
		s.Notef("%s", m.advice(trials))
		shares = slices.DeleteFunc(shares, func(a share) bool {
			return slices.ContainsFunc(m.shares, func(b share) bool { return a.name == b.name })
		})
	}
}

func (m mixture) advice(trials []Trial) string {
	var names, terms, misses []string
	for _, s := range m.shares {
		names, terms = append(names, s.name), append(terms, expr.Quote(s.name))
	}
	sums := sumsOf(m.shares, len(trials))
	for _, i := range m.misses {
		// A row or two that are slightly off may be slips. More of them were rounded.
		if len(m.misses) <= 2 || math.Abs(sums[i]-m.total) > roundedTotal*m.total {
			misses = append(misses, fmt.Sprintf("row %d (%s)", trials[i].Row, Short(sums[i])))
		}
	}
	total, where := table.FormatNumber(m.total), "every row"
	if misses != nil {
		where += " except " + listRows(misses)
	}
	return fmt.Sprintf("%s add up to %s in %s, but will not in the results; to keep the mixture, add --require %s",
		table.QuoteList(names), total, where, forShell(strings.Join(terms, " + ")+" = "+total))
}

// findMixture prefers an exact total, and then the fewest shares: two mixtures have a constant total together too.
func findMixture(shares []share) (m mixture, found bool) {
	subsets := neighbourhoods(shares, mostSearched)
	if len(shares) <= mostSearched {
		subsets = nil
		for size := 2; size <= len(shares); size++ {
			for _, indices := range combin.Combinations(len(shares), size) {
				subset := make([]share, size)
				for k, i := range indices {
					subset[k] = shares[i]
				}
				subsets = append(subsets, subset)
			}
		}
	}
	subsets = slices.DeleteFunc(subsets, func(subset []share) bool { return len(subset) < 2 })
	slices.SortStableFunc(subsets, func(a, b []share) int { return cmp.Compare(len(a), len(b)) })
	for _, tolerance := range []float64{exactTotal, roundedTotal} {
		for _, subset := range subsets {
			rows := len(subset[0].values)
			if _, holds := addUp(subset, min(rows, mostMixed), tolerance); !holds {
				continue
			}
			next, holds := addUp(subset, rows, tolerance)
			if !holds || !next.beyondChance(tolerance, len(subsets)) {
				continue
			}
			if tolerance == exactTotal {
				return next, true
			}
			// Within rounding, a small share may be left out or a stray one taken in, so go by the fit.
			if !found || next.spread() < 0.8*m.spread() {
				m, found = next, true
			}
		}
	}
	return m, found
}

func sumsOf(shares []share, rows int) []float64 {
	sums := make([]float64, rows)
	for _, s := range shares {
		floats.Add(sums, s.values[:rows])
	}
	return sums
}

// addUp finds the total of the shares in the first rows, and tells whether only a few miss it.
func addUp(shares []share, rows int, tolerance float64) (m mixture, holds bool) {
	sums := sumsOf(shares, rows)
	median := slices.Sorted(slices.Values(sums))[rows/2]
	m = mixture{shares: shares, total: Round(median, 12)}
	if !(median > 0) {
		return m, false
	}
	missesOf := func(total float64) (misses []int) {
		for i, sum := range sums {
			if math.Abs(sum-total) > tolerance*total {
				misses = append(misses, i)
			}
		}
		return misses
	}
	m.misses = missesOf(m.total)
	if len(m.misses) > max(min(2, rows/4), rows/10) {
		return m, false
	}
	for digits := 1; digits < 12; digits++ { // People choose round totals.
		if total := Round(median, digits); len(missesOf(total)) <= len(m.misses) {
			m.total, m.misses = total, missesOf(total)
			break
		}
	}
	return m, true
}

// kept returns those of a column's values that lie in rows with the total.
func (m mixture) kept(values []float64) (kept []float64) {
	for i, x := range values {
		if !slices.Contains(m.misses, i) {
			kept = append(kept, x)
		}
	}
	return kept
}

// spread is how much the total varies, relative to itself.
func (m mixture) spread() float64 {
	return stat.StdDev(m.kept(sumsOf(m.shares, len(m.shares[0].values))), nil) / m.total
}

// beyondChance tells whether columns that vary on their own would hardly keep so steady a total,
// in any of the subsets tried.
func (m mixture) beyondChance(tolerance float64, tried int) bool {
	variance, step := 0.0, math.Inf(1)
	recipes := make([]string, len(m.shares[0].values)-len(m.misses))
	for _, s := range m.shares {
		values := m.kept(s.values)
		variance += stat.Variance(values, nil)
		for i, x := range values {
			recipes[i] += " " + table.FormatNumber(x)
		}
		levels := slices.Compact(slices.Sorted(slices.Values(values)))
		for i := 1; i < len(levels); i++ {
			step = min(step, levels[i]-levels[i-1])
		}
	}
	spread := m.spread() * m.total
	if !(spread < math.Sqrt(variance)/3) {
		return false
	}
	if (m.total == 1 || m.total == 100) && m.misses == nil { // These are expected, and need no more evidence.
		return true
	}
	const density = 0.4 // of a normal distribution, at its peak
	match := density * max(step, min(2*tolerance*m.total, 4*spread)) / math.Sqrt(variance)
	repeats := len(slices.Compact(slices.Sorted(slices.Values(recipes)))) - 1
	ways := combin.GeneralizedBinomial(float64(len(m.shares[0].values)), float64(len(m.misses)))
	return float64(tried)*ways*math.Pow(match, float64(repeats)) < 0.01
}
