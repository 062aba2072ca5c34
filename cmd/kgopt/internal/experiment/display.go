package experiment

import (
	"fmt"
	"math"
	"strconv"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// Short returns the value for a person to read. One of many digits is rounded,
// to five or more, so as to resolve a ten-thousandth of the range.
func (p Param) Short(at kgopt.Point) string {
	exact := p.Exact(at)
	if p.Kind != Real && p.Kind != LogReal || len(exact) <= 10 || p.Lower == p.Upper || p.IsContext() {
		return exact
	}
	x := p.Number(at)
	digits := max(5, 4+int(math.Ceil(math.Log10(math.Abs(x)/(p.Upper-p.Lower)+1))))
	rounded := Round(x, digits)
	if (rounded < p.Lower || rounded > p.Upper) && p.contains(at) {
		return exact
	}
	return table.FormatNumber(rounded)
}

// Round rounds x to a number of significant digits.
func Round(x float64, digits int) float64 {
	rounded, err := strconv.ParseFloat(strconv.FormatFloat(x, 'e', max(digits, 1)-1, 64), 64)
	if err != nil {
		return x
	}
	return rounded
}

// Estimate returns a mean and its standard deviation with the digits that the
// latter warrants: two of its own, and those of the mean down to the same place.
func Estimate(mean, sd float64) (string, string) {
	if sd = Round(sd, 2); !(sd > 1e-13*math.Abs(mean)) {
		return Short(mean), Short(sd)
	}
	place := int(math.Floor(math.Log10(sd)+1e-9)) - 1
	show := func(x float64) string {
		x = math.Round(x/math.Pow10(place))*math.Pow10(place) + 0 // not -0
		if place < 0 && place > -8 {
			return strconv.FormatFloat(x, 'f', -place, 64)
		}
		return table.FormatNumber(Round(x, 15))
	}
	return show(mean), show(sd)
}

// Interval returns the ends of a 95% interval, each with the digits that its
// distance from the mean warrants.
func Interval(low, mean, high float64) (from, to string) {
	from, _ = Estimate(low, (mean-low)/2)
	to, _ = Estimate(high, (high-mean)/2)
	return from, to
}

// Short returns a measured value for a person to read.
func Short(x float64) string { return table.FormatNumber(Round(x, 7)) }

// Percent returns a probability, which it never rounds to a certainty.
func Percent(p float64) string {
	switch {
	case p < 0.01:
		return "<1%"
	case p > 0.99:
		return ">99%"
	}
	return fmt.Sprintf("%.0f%%", 100*p)
}

// Count returns "1 row" or "2 rows".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// Reasons are part of the output's format, whatever the library calls them.
var Reasons = map[kgopt.Reason]string{
	kgopt.Filling:            "filling",
	kgopt.Improving:          "improving",
	kgopt.SeekingFeasibility: "seeking-feasibility",
	kgopt.Confirming:         "confirming",
}
