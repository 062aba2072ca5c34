package outcome

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// backfit finds the shifts of blocks whose rows are too many for one fit, from the residuals of
// a belief that knows no blocks. It returns what believe makes of the rows without those shifts.
func (b *Belief) backfit(
	ctx context.Context, r rows, blocking blocking, believe func(rows) (*Belief, []int, error),
) (*Belief, []int, error) {
	const sweeps = 3 // over the kinds of block
	residuals, err := b.GP.Mean(ctx, r.x)
	if err != nil {
		return nil, nil, err
	}
	units := b.Scale.units
	for i, mean := range residuals {
		residuals[i] = units.FromUser(r.y[i]) - b.Scale.Unwarp(mean)
	}
	fitted, errors := make([][]float64, len(blocking.kinds)), make([]float64, len(blocking.kinds))
	for sweep := range sweeps * len(fitted) {
		kind := sweep % len(fitted)
		of := blocking.of[kind]
		for i := 0; i < len(of) && fitted[kind] != nil; i++ {
			residuals[i] += fitted[kind][of[i]]
		}
		fitted[kind], errors[kind] = blockMedians(residuals, of, len(blocking.labels[kind]))
		for i := range of {
			residuals[i] -= fitted[kind][of[i]]
		}
	}
	shifts := blocking.named(fitted, units.Scale)
	// Results that pile up at a floor or a ceiling were not shifted there.
	onFloor, onCeiling := piled(r.x, r.y, slices.Min(r.y)), piled(r.x, r.y, slices.Max(r.y))
	r.y = slices.Clone(r.y)
	for i := range r.y {
		if !onFloor[i] && !onCeiling[i] {
			r.y[i] = shifts.takenFrom(r.y[i], r.blocks[i])
		}
	}
	next, discounted, err := believe(r)
	if err == nil {
		next.Shifts, next.shiftSD = shifts, math.Sqrt(floats.Sum(errors))*math.Abs(units.Scale)
	}
	return next, discounted, err
}

// blockMedians returns each block's median residual, about the average block's and shrunk as far
// as chance explains it, and the mean variance of their errors.
func blockMedians(residuals []float64, of []int, count int) (medians []float64, variance float64) {
	// For normal residuals: the standard deviation over the median deviation, and the
	// variance of a median over that of a mean.
	const sdPerDeviation, inefficiency = 1.4826, math.Pi / 2
	members := make([][]float64, count)
	for i, block := range of {
		members[block] = append(members[block], residuals[i])
	}
	var steps []float64 // between rows of one block, which its shift does not affect
	for _, own := range members {
		for i := 1; i < len(own); i++ {
			steps = append(steps, math.Abs(own[i]-own[i-1])/math.Sqrt2)
		}
		medians = append(medians, median(own))
	}
	floats.AddConst(-stat.Mean(medians, nil), medians)
	chance := make([]float64, count)
	perRow := inefficiency * math.Pow(sdPerDeviation*median(steps), 2)
	for block, own := range members {
		chance[block] = perRow / float64(len(own))
	}
	spread := max(stat.Variance(medians, nil)-stat.Mean(chance, nil), math.SmallestNonzeroFloat64)
	for block := range medians {
		share := spread / (spread + chance[block])
		medians[block] *= share
		variance += share * chance[block] / float64(count)
	}
	return medians, variance
}

// median sorts the values.
func median(values []float64) float64 {
	slices.Sort(values)
	return values[(len(values)-1)/2]/2 + values[len(values)/2]/2
}
