package report

import (
	"math"
	"slices"
	"strconv"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
)

// An axis is a labelled range. A logarithmic one is linear in the exponent.
type axis struct {
	label     string
	low, high float64
	ticks     []tick
	// logarithms tells that values are placed by their logarithms. Ticks are in place already.
	logarithms bool
}

type tick struct {
	at    float64
	label string
}

// fraction says how far along the axis x lies. Halving first avoids an overflow.
func (a axis) fraction(x float64) float64 { return (x/2 - a.low/2) / (a.high/2 - a.low/2) }

// linearAxis covers the values with a little room, and has ticks at round numbers.
func linearAxis(label string, values ...float64) axis {
	low, high := slices.Min(values), slices.Max(values)
	room := high/25 - low/25
	if size := max(math.Abs(low), math.Abs(high)); room <= size*1e-14 {
		if room = size / 10; room == 0 {
			room = 1
		}
	}
	a := axis{label: label, low: max(low-room, -math.MaxFloat64), high: min(high+room, math.MaxFloat64)}
	step := roundStep(a.high/6 - a.low/6)
	for i := range 8 {
		at := experiment.Round((math.Ceil(a.low/step)+float64(i))*step, 15)
		if at <= a.high {
			a.ticks = append(a.ticks, tick{at, tickLabel(at)})
		}
	}
	return a
}

// roundStep returns the least of 1, 2 and 5 times a power of ten that reaches least.
func roundStep(least float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= least {
			return factor * power
		}
	}
	return 10 * power
}

func tickLabel(x float64) string {
	if x == 0 {
		return "0" // never -0
	}
	plain, short := strconv.FormatFloat(x, 'f', -1, 64), strconv.FormatFloat(x, 'e', -1, 64)
	if len(plain) > 7 && len(short) < len(plain) {
		return short
	}
	return plain
}

func (a axis) wholeTicks() axis {
	a.ticks = slices.DeleteFunc(a.ticks, func(t tick) bool { return t.at != math.Trunc(t.at) })
	return a
}

func countAxis(label string, n int) axis { return linearAxis(label, 1, float64(n)).wholeTicks() }

func logAxis(label string, low, high float64) axis {
	a := linearAxis(label, math.Log10(low), math.Log10(high)).wholeTicks()
	for i, t := range a.ticks {
		a.ticks[i].label = tickLabel(math.Pow10(int(t.at)))
	}
	if len(a.ticks) < 2 {
		a.ticks = nil
		for _, x := range slices.Compact([]float64{low, high}) {
			a.ticks = append(a.ticks, tick{math.Log10(x), tickLabel(experiment.Round(x, 4))})
		}
	}
	return a
}

// outcomeAxis is logarithmic for positive values that span decades, of which a
// linear one would show only the largest.
func outcomeAxis(label string, values ...float64) axis {
	sorted := slices.Sorted(slices.Values(values))
	low, median, high := sorted[0], sorted[len(sorted)/2], sorted[len(sorted)-1]
	if low <= 0 || high < 1000*low || high < 10*median {
		return linearAxis(label, values...)
	}
	a := logAxis(label, low, high)
	a.logarithms = true
	return a
}

// place returns where a value lies, or the end of the axis if it lies below.
func (a axis) place(x float64) float64 {
	if a.logarithms {
		x = math.Log10(max(x, 0))
	}
	return max(x, a.low)
}

func choiceAxis(label string, choices []string) axis {
	a := axis{label: label, low: -0.5, high: float64(len(choices)) - 0.5}
	for i, choice := range choices {
		a.ticks = append(a.ticks, tick{float64(i), choice})
	}
	return a
}

// legible returns the axis with labels that fit at the side of a chart.
func (a axis) legible() axis {
	const mostTicks, mostLetters = 24, 14
	var ticks []tick
	for i := 0; i < len(a.ticks); i += (len(a.ticks) + mostTicks - 1) / mostTicks {
		t := a.ticks[i]
		if letters := []rune(t.label); len(letters) > mostLetters {
			t.label = string(letters[:mostLetters-1]) + "…"
		}
		ticks = append(ticks, t)
	}
	a.ticks = ticks
	return a
}
