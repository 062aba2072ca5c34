// Package quantile measures where values lie, whatever a few wild ones do.
package quantile

import (
	"math"
	"slices"
)

// Ranks are distinct values in rising order. Ties, as of a penalty value, would
// otherwise take over the quantiles.
type Ranks []float64

// Of returns the ranks of the values.
func Of(values []float64) Ranks { return slices.Compact(slices.Sorted(slices.Values(values))) }

// At returns the quantile q, between 0 and 1.
func (r Ranks) At(q float64) float64 {
	i, share := math.Modf(q * float64(len(r)-1))
	if share == 0 {
		return r[int(i)]
	}
	return r[int(i)] + share*(r[int(i)+1]-r[int(i)])
}

// Top is a high value that one wild value does not affect.
func (r Ranks) Top() float64 {
	if len(r) < 5 {
		return r[len(r)-1]
	}
	return min(r.At(0.9), r[len(r)-2])
}

// Upper returns where the highest third begins, and the spread of the higher half.
func (r Ranks) Upper() (start, spread float64) { return r.At(0.65), r.Top() - r.At(0.5) }

// Fence is Tukey's outer one, beyond which a high value is far out.
func (r Ranks) Fence() float64 { return r.At(0.75) + 3*(r.At(0.75)-r.At(0.25)) }
