package gpmodel

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/internal/neighbour"
	"github.com/kgopt/kgopt/internal/subset"
)

const (
	// outlierFactor is the factor on its noise variance from which a row counts as
	// an outlier. A residual of about four standard deviations brings it about.
	outlierFactor = 7
	// noticeableVariance is the noise, in the model's units, below which an outlier
	// is not worth a word. Where results are exact, the tiniest residual is one.
	noticeableVariance = 0.01
	// largest keeps variances finite.
	largest = 1e100
)

// condition returns the model that an estimate describes, and the factor on each row's noise.
func (f *robustFit) condition(ctx context.Context, e estimate) (r *Robust, factors []float64, err error) {
	kernel, h := f.fitted(e)
	r = &Robust{Warp: f.warp}
	r.Warp.Width = e.positive("warp")
	r.Warp = r.Warp.standardizing(subset.Pick(f.data.Y, f.rows))
	if f.campaigns != nil {
		r.Warp.Scale /= e.positive("gain")
		r.Correlations = f.campaigns.correlations(e)
	}
	if f.options.NearZero {
		zero := r.Warp.Apply(0)
		h.Mean -= zero
		r.Warp.Center += zero * r.Warp.Scale
	}
	r.Noise = e.positive("scatter") / (1 + e.positive("rough odds"))
	r.Roughness = r.Noise * e.positive("rough odds")

	data := Data{f.data.X, r.Warp.applyAll(f.data.Y), slices.Repeat([]float64{r.Noise}, len(f.data.Y))}
	for row, variance := range f.data.NoiseVariances {
		data.NoiseVariances[row] = variance * math.Pow(r.Warp.Slope(f.data.Y[row]), 2)
	}
	if f.data.NoiseVariances != nil {
		r.Noise = min(f.NoiseVariance*math.Pow(r.Warp.Slope(f.wanted()), 2), largest)
	}
	h.NoiseVariance = r.Noise + r.Roughness
	// Replicates have the roughness of their site once, however many they are.
	conditionOn := func(rows []int) error {
		picked := data.pick(rows)
		sites, err := picked.sites()
		if err == nil {
			merged := picked.atSites(sites, 0)
			floats.AddConst(r.Roughness, merged.NoiseVariances)
			if f.campaigns != nil {
				merged = f.campaigns.join(merged, e, h.Mean)
			}
			r.Model, err = New(ctx, kernel, h, merged)
		}
		return err
	}

	factors = slices.Repeat([]float64{1}, len(data.Y))
	for i, logFactor := range e["inflations"] {
		// Noise that the user gave stands, unless the row is an outlier.
		if factor := math.Exp(logFactor); f.data.NoiseVariances == nil || factor > outlierFactor {
			factors[f.rows[i]] = factor
		}
	}
	floats.Mul(data.NoiseVariances, factors)
	if len(f.options.Blocks) > 0 {
		if err := f.unshift(e, r, data, conditionOn); err != nil {
			return nil, nil, err
		}
	}
	if len(f.rows) < len(data.Y) && f.inflations != nil {
		if err := conditionOn(f.rows); err != nil {
			return nil, nil, err
		}
		if err := f.weighUnsampled(ctx, r, data, factors); err != nil {
			return nil, nil, err
		}
	}
	for row, factor := range factors {
		r.Outliers = append(r.Outliers, factor > outlierFactor && data.NoiseVariances[row] > noticeableVariance)
	}
	return r, factors, conditionOn(subset.All(len(data.Y)))
}

// weighUnsampled finds the outliers among the rows that the fit did not see, by
// predicting them from those that it did.
func (f *robustFit) weighUnsampled(ctx context.Context, r *Robust, data Data, factors []float64) error {
	const surprise = 4 * 4 // squared, in standard deviations
	points := make([][]float64, len(f.sites))
	for i, s := range f.sites {
		points[i] = s.x
	}
	means, variances, err := r.Model.Predict(ctx, points)
	for i := range means {
		for _, row := range f.sites[i].members {
			_, seen := slices.BinarySearch(f.rows, row)
			square, noise := math.Pow(data.Y[row]-means[i], 2), data.NoiseVariances[row]
			if !seen && f.readings[row] != AtMost && noise > 0 && square > surprise*(variances[i]+r.Roughness+noise) {
				factors[row] = square / noise
				data.NoiseVariances[row] = min(square, largest)
			}
		}
	}
	return err
}

// narrowPeak returns the best row and its best neighbour, as indices into the fit's
// rows, if the fit took both for outliers on the good side. Outliers strike singly.
// Near zero, either side may be the good one.
func (f *robustFit) narrowPeak(ctx context.Context, r *Robust, factors []float64) ([]int, error) {
	sides := []float64{1}
	if f.options.NearZero {
		sides = append(sides, -1)
	}
	for _, side := range sides {
		s := f.data.pick(f.rows)
		floats.Scale(side, s.Y)
		best := floats.MaxIdx(s.Y)
		next := neighbour.Highest(s.X, s.Y, best, r.Model.hyper.Lengthscales)
		if min(factors[f.rows[best]], factors[f.rows[next]]) <= outlierFactor {
			continue
		}
		means, err := r.Model.Mean(ctx, s.X[next:][:1])
		if err != nil || s.Y[next] >= side*r.Warp.Invert(means[0]) {
			return []int{best, next}, err
		}
	}
	return nil, nil
}
