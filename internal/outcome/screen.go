package outcome

import (
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/kgopt/kgopt/internal/neighbour"
	"github.com/kgopt/kgopt/internal/quantile"
)

// Screening deals with values that lie so far from the rest that they would
// set the scale of a fit. It needs no model. Higher is better here.

const (
	// farGap is the gap that sets bad values apart, in the logarithm of their
	// distance from the median.
	farGap = 2
	// cliffGap does so even for most of the values, in ranges of the better
	// ones, if there are cliffValues of those.
	cliffGap, cliffValues = 1e4, 5
	// peakGap is the gap that sets good values apart, in ranges of the rest.
	peakGap = 8
	// The ratios of distances from which values count as spanning decades. To
	// squeeze the good values takes more than to squeeze the bad ones.
	risingDecades, fallingDecades = 100, 20
)

// risesOverDecades tells whether the better values are orders of magnitude
// farther from the worst than the poorer ones are.
func risesOverDecades(r quantile.Ranks) bool {
	return len(r) >= 8 && r.Top()-r[0] > risingDecades*(r.At(0.25)-r[0])
}

// fallsOverDecades is its mirror image.
func fallsOverDecades(r quantile.Ranks) bool {
	best := r[len(r)-1]
	return len(r) >= 8 && best-r.At(0.25) > fallingDecades*(best-r.At(0.75))
}

// floor returns the value to which far-off bad values are raised: a little below
// the others, since all that they tell is that their place is bad.
func floor(r quantile.Ranks) float64 {
	best := r[len(r)-1]
	for i := len(r) - cliffValues; i > len(r)/2-1 && i > 0; i-- {
		if r[i]-r[i-1] > cliffGap*(best-r[i]) {
			return r[i] - (best-r[i])/2
		}
	}
	median := r.At(0.5)
	spread, reached := r.Top()-median, 1.0
	for _, v := range slices.Backward(r) {
		distance := math.Asinh((median - v) / spread)
		if distance > reached+farGap {
			return median - spread*math.Sinh(reached+0.5)
		}
		reached = max(reached, distance)
	}
	return r[0]
}

// lonePeaks marks far-off good values that no neighbour bears
// out. One row cannot tell a narrow peak from a slip of the pen: two can.
func lonePeaks(x [][]float64, y, widths []float64) []bool {
	r, lone := quantile.Of(y), make([]bool, len(y))
	if len(r) < 6 || risesOverDecades(r) {
		return lone
	}
	for first := len(r) - max(1, len(r)/4); first < len(r); first++ {
		rest := r[:first]
		quartile := rest.At(0.25)
		if r[first]-r[first-1] <= peakGap*(r[first-1]-quartile) {
			continue
		}
		raised := rest.At(0.75) + 3*(rest.At(0.75)-quartile)
		for i, v := range y {
			lone[i] = v >= r[first] && y[neighbour.Highest(x, y, i, widths)] <= raised
		}
		break
	}
	return lone
}

var (
	nines    = regexp.MustCompile(`^-?9\.99+e\+(0[2-9]|[1-9]\d+)$`)
	oneDigit = regexp.MustCompile(`^-?\de\+(0[3-9]|[1-9]\d+)$`)
)

// sentinels marks the values that stand for a missing result and look better
// than any real one, such as a loss of -9999 or -1e30. It returns nil if there
// are none. The sign is 1 if higher is better, and otherwise -1.
//
// Their digits give them away. A region full of them is otherwise a fine peak.
func sentinels(values []float64, sign float64) (marked []bool) {
	// reach is how many ranges of the other values a value must lie beyond them.
	reach := make([]float64, len(values))
	var others []float64
	for i, v := range values {
		if sign*v >= 999 {
			switch digits := strconv.FormatFloat(v, 'e', -1, 64); {
			case nines.MatchString(digits):
				reach[i] = 1
			case oneDigit.MatchString(digits) || math.Abs(v) >= math.MaxFloat32:
				reach[i] = 1000
			}
		}
		if reach[i] == 0 {
			others = append(others, sign*v)
		}
	}
	if len(others) == len(values) {
		return nil
	}
	r := quantile.Of(others)
	if len(r) < 3 {
		return nil
	}
	low, high := r.At(0.25), r[len(r)-1]
	for i, v := range values {
		if reach[i] > 0 && sign*v-high > reach[i]*(high-low) {
			if marked == nil {
				marked = make([]bool, len(values))
			}
			marked[i] = true
		}
	}
	return marked
}
