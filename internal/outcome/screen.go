package outcome

import (
	"math"
	"regexp"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/internal/neighbour"
	"github.com/kgopt/kgopt/internal/quantile"
	"github.com/kgopt/kgopt/internal/subset"
)

// Screening deals with values that lie so far from the rest that they would set the
// scale of a fit. It needs no model.

const (
	// jump is a ratio between neighbouring magnitudes that no measurement bridges. To set
	// apart most of the values takes its square.
	jump = 1e4
	// rounding is the share of a number that arithmetic may have left behind.
	rounding = 1e-14
	// peakGap is the gap that sets good values apart, in ranges of the rest.
	peakGap = 8
	// farGap does so for bad ones, in the logarithm of their distance from the median.
	farGap = 2
)

func magnitudes(values []float64) quantile.Ranks {
	var sizes []float64
	for _, v := range values {
		if v != 0 {
			sizes = append(sizes, math.Abs(v))
		}
	}
	return quantile.Of(sizes)
}

// withoutDust makes equal the values that differ by rounding alone, as cos(π/2) and
// zero do. Of two groups far apart, the odd one is that whose magnitude lies farther from 1.
func withoutDust(values []float64) []float64 {
	sizes, dust := magnitudes(values), 0.0
	for i := 1; i < len(sizes); i++ {
		small, large := sizes[i-1], sizes[i]
		if large > jump*jump*small && small < rounding*sizes.Top() && small*large < 1 {
			dust = small
		}
	}
	r, tidy := quantile.Of(values), make([]float64, len(values))
	for i, v := range values {
		if math.Abs(v) <= dust {
			continue
		}
		// Of the values within rounding of v, the one of least magnitude stands for all.
		first, _ := slices.BinarySearch(sizes, math.Abs(v)*(1-rounding))
		tidy[i] = math.Copysign(sizes[first], v)
	}
	if len(quantile.Of(tidy)) < min(len(r), 2) { // then the last digits are all that varies
		return values
	}
	return tidy
}

// lost marks the values that stand for a failure: sentinels and diverged runs.
func (w Want) lost(x [][]float64, values, widths []float64) []bool {
	marked := sentinels(x, values, widths)
	sizes := magnitudes(subset.Where(values, func(i int) bool { return !marked[i] }))
	for i := 1; i < len(sizes); i++ {
		small, large := sizes[i-1], sizes[i]
		few := i >= 3 && 2*i >= len(sizes)
		// Tiny values may be the odd ones, as are those of a search that closes in on zero. Ordinary ones are alike.
		ordinary := small*large >= 1 || few && small < math.Sqrt(jump)*sizes[0] && small > rounding*large
		if !ordinary || !(large > jump*jump*small || few && large > jump*small) {
			continue
		}
		for row, v := range values {
			worse := w.Worth(v) < min(w.Worth(small), w.Worth(-small)) && (w.Level == nil || w.Worth(v) < 0)
			marked[row] = marked[row] || math.Abs(v) >= large && worse
		}
		break
	}
	return marked
}

var (
	nines    = regexp.MustCompile(`^-?9\.99+e\+(0[2-9]|[1-9]\d+)$`)
	oneDigit = regexp.MustCompile(`^-?\de\+(0[3-9]|[1-9]\d+)$`)
)

// beyondBelief is how many ranges of the other values make a sentinel of any round number.
const beyondBelief = 1000

// suspicion returns how many ranges of the other values v must lie beyond them to be a
// sentinel, or zero if its digits are not those of one.
func suspicion(v float64) float64 {
	if math.Abs(v) < 999 {
		return 0
	}
	switch digits := strconv.FormatFloat(v, 'e', -1, 64); {
	case nines.MatchString(digits):
		return 1
	case oneDigit.MatchString(digits) || math.Abs(v) >= math.MaxFloat32:
		return beyondBelief
	}
	return 0
}

// sentinels marks the values that stand for a missing result, such as -9999 or 1e30. Their
// digits give them away, unless other rows bear them out. A region of them is otherwise a fine peak.
func sentinels(x [][]float64, values, widths []float64) []bool {
	marked := make([]bool, len(values))
	ordinary := subset.Where(subset.All(len(values)), func(i int) bool { return suspicion(values[i]) == 0 })
	if len(ordinary) == len(values) || len(ordinary) < 3 {
		return marked
	}
	for _, v := range quantile.Of(subset.Where(values, func(i int) bool { return suspicion(values[i]) > 0 })) {
		y := Want{Sign: math.Copysign(1, v)}.oriented(subset.Pick(values, ordinary))
		r := quantile.Of(y)
		lead := (math.Abs(v)/2 - r[len(r)-1]) / (r[len(r)-1] - r.At(0.25))
		if len(r) < 2 || lead <= suspicion(v) {
			continue
		}
		rows := subset.Where(subset.All(len(values)), func(i int) bool { return values[i] == v })
		// A result repeats at one point. A sentinel repeats wherever runs fail.
		replicated := len(rows) > 1 && !slices.ContainsFunc(rows, func(i int) bool { return !slices.Equal(x[i], x[rows[0]]) })
		approached := lead < peakGap && !slices.ContainsFunc(rows, func(i int) bool {
			others := append(subset.Pick(x, ordinary), x[i])
			return y[neighbour.Nearest(others, len(ordinary), widths)] < r.At(0.75)
		})
		for _, i := range rows {
			marked[i] = !approached && !(replicated && lead < beyondBelief)
		}
	}
	return marked
}

// In what follows, higher is better.

// risesOverDecades tells whether the better values are orders of magnitude farther from
// the worst than the poorer ones are.
func risesOverDecades(r quantile.Ranks) bool {
	return len(r) >= 8 && r.Top()-r[0] > 100*(r.At(0.25)-r[0])
}

// fallsOverDecades is its mirror image. To squeeze bad values takes less than to squeeze good ones.
func fallsOverDecades(r quantile.Ranks) bool {
	best := r[len(r)-1]
	return len(r) >= 8 && best-r.At(0.25) > 20*(best-r.At(0.75))
}

// floor returns the value at which far-off bad values are capped: a little below the
// others, since all that they tell is that their place is bad.
func floor(r quantile.Ranks) float64 {
	median := r.At(0.5)
	spread, reached := r.Top()-median, 1.0
	for _, v := range slices.Backward(r) {
		distance := math.Asinh((median - v) / spread)
		if len(r) >= 3 && distance > reached+farGap {
			return median - spread*math.Sinh(reached+0.5)
		}
		reached = max(reached, distance)
	}
	return math.Inf(-1)
}

// lonePeaks marks the good values that lead the rest by so many of their ranges, and that
// no neighbour bears out. One row cannot tell a narrow peak from a slip of the pen: two can.
func lonePeaks(x [][]float64, y, widths []float64, gap float64) []bool {
	r, lone := quantile.Of(y), make([]bool, len(y))
	if len(r) < 6 || risesOverDecades(r) {
		return lone
	}
	for first := len(r) - len(r)/4; first < len(r); first++ {
		rest := r[:first]
		if r[first]-r[first-1] <= gap*(r[first-1]-rest.At(0.25)) {
			continue
		}
		for i, v := range y {
			lone[i] = v >= r[first] && y[neighbour.Highest(x, y, i, widths)] <= min(rest.Fence(), (r[first]+r[first-1])/2)
		}
		break
	}
	return lone
}

// narrowPeak returns the best row and its best neighbour, if they stand out together from all
// but one of the others. Mishaps strike singly, and noise scatters both ways. A stationary kernel
// would rather call them noise than give up the flat rest, as TestANarrowPeakIsBelieved shows.
func narrowPeak(x [][]float64, y, widths []float64) []int {
	const leastLead = 3 // in distances from the worst value to the median
	if len(y) < 2*leastToTell {
		return nil
	}
	sorted, best := quantile.Ranks(slices.Sorted(slices.Values(y))), floats.MaxIdx(y)
	second, median := neighbour.Highest(x, y, best, widths), sorted.At(0.5)
	if y[second] < sorted[len(y)-3] || min(y[best]-median, 2*(y[second]-median)) <= leastLead*(median-sorted[0]) {
		return nil
	}
	return []int{best, second}
}
