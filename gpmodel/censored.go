package gpmodel

import (
	"context"
	"math"
	"slices"

	"github.com/kgopt/kgopt/internal/normal"
	"github.com/kgopt/kgopt/internal/quantile"
	"github.com/kgopt/kgopt/internal/subset"
)

// censored returns the model in which the marked observations, each at a point of its own, are
// only upper bounds. Expectation propagation (Rasmussen and Williams 2006, section 3.6) gives
// each a value and a noise that stand for its bound, so the result is an ordinary model.
func censored(ctx context.Context, kernel Kernel, h Hyperparameters, bounds Data, bounded []bool) (*Model, error) {
	const sweeps, damping, leastPrecision = 8, 0.6, 1e-4
	signal := h.SignalVariance
	data := bounds.pick(subset.All(len(bounds.Y)))
	for i, isBounded := range bounded {
		if isBounded {
			data.Y[i] -= math.Sqrt(signal) / 2
			data.NoiseVariances[i] += signal
		}
	}
	for sweep := 0; ; sweep++ {
		next, err := New(ctx, kernel, h, data)
		if err != nil || sweep == sweeps {
			return next, err
		}
		means, variances, err := next.LeaveOneOut(ctx)
		if err != nil {
			return nil, err
		}
		for i, mean := range means {
			if !bounded[i] {
				continue
			}
			total := variances[i] + bounds.NoiseVariances[i] + firstJitter*signal
			z := max((bounds.Y[i]-mean)/math.Sqrt(total), -30) // beyond, z + hazard loses its digits
			hazard := normal.LogCDFSlope(z)
			value := min(mean-math.Sqrt(total)/(z+hazard), bounds.Y[i])
			precision := damping * max(1/(total/(hazard*(z+hazard))-variances[i]), leastPrecision/signal)
			kept := (1 - damping) / data.NoiseVariances[i]
			data.Y[i] = (precision*value + kept*data.Y[i]) / (precision + kept)
			data.NoiseVariances[i] = 1 / (precision + kept)
		}
	}
}

// measuredRows returns the rows that are no bounds, if those can choose the noise and the
// warp. A pile of bounds would be taken for exact values, and draw the warp to itself.
func (f *robustFit) measuredRows() []int {
	const enough = 4 // distinct values
	rows := slices.DeleteFunc(slices.Clone(f.rows), func(row int) bool { return f.readings[row] == AtMost })
	if len(quantile.Of(subset.Pick(f.data.Y, rows))) < enough {
		return f.rows
	}
	return rows
}

// censor treats as bounds the points at which every row is one. It fits the kernel once
// more, to the values that stand for them.
func (f *robustFit) censor(ctx context.Context, r *Robust) error {
	bounded := make([]bool, len(r.Model.data.Y))
	for i, s := range f.sites {
		bounded[i] = !slices.ContainsFunc(s.members, func(row int) bool { return f.readings[row] != AtMost })
	}
	if !slices.Contains(bounded, true) {
		return nil
	}
	bounds, h := r.Model.data, r.Model.hyper
	first, err := censored(ctx, r.Model.kernel, h, bounds, bounded)
	if err != nil || f.campaigns != nil { // earlier campaigns have settled the kernel
		r.Model = first
		return err
	}
	opts := f.options
	opts.Readings, opts.Blocks, opts.Warp, opts.NormalNoise = nil, nil, &Warp{}, true
	refit, err := FitRobust(ctx, first.data, opts)
	if err != nil {
		return err
	}
	fitted := refit.Model.hyper
	h.Lengthscales, h.Mean = fitted.Lengthscales, refit.Warp.Invert(fitted.Mean)
	h.SignalVariance = fitted.SignalVariance * refit.Warp.Scale * refit.Warp.Scale
	r.Model, err = censored(ctx, refit.Model.kernel, h, bounds, bounded)
	return err
}
