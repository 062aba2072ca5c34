package gpmodel

import (
	"cmp"
	"math"
	"slices"

	"github.com/kgopt/kgopt/internal/quantile"
	"github.com/kgopt/kgopt/internal/subset"
)

// robustFit is all that [FitRobust] assumes of some data.
type robustFit struct {
	preset
	Likelihood                Likelihood
	NearZero, Limit           bool
	NormalNoise, KeepOutliers bool
	bend                      Warp      // with the width that is guessed
	width                     variable  // its logarithm, if it bends
	reference                 []float64 // the values that get mean zero and variance one; nil if they keep their units
	lowest, highest           float64   // of all values
	boundStep                 float64   // how far beyond its bound a censored value is first taken to lie
	noise                     noiseModel
	campaigns                 *campaigns // nil without earlier ones
}

// newRobustFit also returns the data's rows.
func newRobustFit(data Data, opts RobustOptions) (*robustFit, []measurement, error) {
	p, _, err := newPreset(data, opts.FitOptions)
	if err != nil {
		return nil, nil, err
	}
	opts.Likelihood = cmp.Or[Likelihood](opts.Likelihood, Real{})
	if err := cmp.Or(opts.check(len(p.Widths), len(data.Y)), opts.Likelihood.check(data)); err != nil {
		return nil, nil, err
	}
	f := &robustFit{
		preset: p, Likelihood: opts.Likelihood, NearZero: opts.NearZero || opts.Limit, Limit: opts.Limit,
		NormalNoise: opts.NormalNoise, KeepOutliers: opts.KeepOutliers,
		boundStep: 0.4, bend: opts.warp(data.Y), lowest: slices.Min(data.Y), highest: slices.Max(data.Y),
	}
	f.noise.known = opts.FixNoise || data.NoiseVariances != nil
	rows := f.measurements(data)
	for i := range rows {
		rows[i].describe(opts, i)
	}
	for _, row := range sampleRows(rows) {
		f.reference = append(f.reference, row.y)
	}
	if opts.Given != nil {
		f.assume(*opts.Given, opts)
	} else {
		f.assumeShape(opts)
	}
	f.addNoise(data, opts)
	f.Likelihood.adapt(f)
	guess := f.standard(f.bend)
	for i := range rows {
		rows[i].start(f.boundStep / guess.Slope(rows[i].y))
	}
	if opts.Limit && f.reference != nil {
		// Trials gather on one side of a limit, which says little of the places that they left alone.
		f.priorsOf(f.mean)[0] = around(min(max(guess.Apply(0), -3), 3), 0.7)
	}
	if f.bend.bends() && f.reference != nil {
		width := widthPrior.plus(math.Log(f.bend.Width))
		width.lower, width.upper = width.mean+width.lower, width.mean+width.upper
		f.width = f.add(width)
	}
	if !opts.Smooth {
		const fewRows = 30
		f.roughness = f.add(roughnessPrior.plus(-math.Log(max(float64(len(rows))/fewRows, 1))))
	}
	f.blockVariances = f.add(slices.Repeat([]prior{blockPrior}, len(opts.Blocks))...)
	f.blockCounts = mapped(opts.Blocks, func(b Blocking) float64 { return float64(slices.Max(b.Of) + 1) })
	for _, s := range opts.Similarities {
		f.modifiers = append(f.modifiers, s.modifier(len(p.Widths), f.add(around(1, 1.5))))
	}
	if len(opts.Earlier) > 0 {
		f.campaigns = f.addCampaigns(opts.Earlier, guess.Slope(f.wanted()), dimensionsOf(Campaign, opts.Roles))
		// They lead to good places at once, so the data's average says less of the rest.
		f.priorsOf(f.mean)[0].sd = 1.5
		// The model has their units, and these priors refer to the data's.
		for _, v := range []variable{f.noise.level, f.roughness} {
			for i := range v.size {
				f.priorsOf(v)[i].mean += 2 * f.priorsOf(f.campaigns.gain)[0].mean
			}
		}
	}
	return f, rows, nil
}

// assumeShape sets the priors of the mean, the terms and the length scales.
func (f *robustFit) assumeShape(opts RobustOptions) {
	f.addTerm(cmp.Or[Kernel](opts.Kernel, RBF{}), trendPrior)
	if opts.Kernel == nil {
		// A warp that squeezes a wide range leaves a cusp at the top, and that is detail.
		const mostSqueeze = 2
		squeeze := 0.0
		if f.bend.bends() {
			squeeze = min(math.Log(max((f.bend.High-f.bend.Low)/f.bend.Width, 1)), mostSqueeze)
		}
		fine := f.addTerm(detail(detailRatio), detailPrior.plus(2*squeeze))
		fine.finer = true
		f.priorsOf(fine.parameters[0])[0].always = true
	}
	f.mean = f.add(meanPrior)
	if f.NearZero {
		f.priorsOf(f.mean)[0] = around(0, 1)
	}

	const manyDimensions = 20
	groups, tie := slices.Max(f.Groups)+1, ownScalePrior
	tie.sd *= float64(min(groups, manyDimensions))
	own := slices.Repeat([]prior{tie}, groups)
	f.tied = slices.Repeat([]bool{true}, groups)
	for dimension, role := range opts.Roles {
		group := f.Groups[dimension]
		f.tied[group] = role == Number
		switch role {
		case Choice:
			own[group] = choiceScalePrior
		case Fidelity, Context:
			own[group] = contextScalePrior
			f.addTerm(offset(dimension, offsetScale*f.Widths[dimension]), offsetPrior)
		case Campaign: // only the campaigns' modifier sees it
			own[group] = fixed(math.Log(unseen / f.Widths[dimension]))
		}
	}
	for _, b := range opts.Blocks {
		for _, dimension := range b.Confounded {
			if f.tied[f.Groups[dimension]] {
				f.addTerm(offset(dimension, offsetScale*f.Widths[dimension]), offsetPrior)
			}
		}
	}
	f.lengthscales = f.add(own...)
	// Distances in a cube grow with the root of its dimensions.
	seen := max(groups-len(dimensionsOf(Campaign, opts.Roles)), 1)
	f.common = f.add(commonScalePrior.plus(math.Log(float64(seen)) / 2))
}

// assume takes the place of assumeShape, and leaves the values in their units.
func (f *robustFit) assume(h Hyperparameters, opts RobustOptions) {
	f.addTerm(cmp.Or[Kernel](opts.Kernel, Matern52{}), fixed(math.Log(h.SignalVariance)))
	f.mean, f.Groups = f.add(fixed(h.Mean)), subset.All(len(f.Widths))
	f.bend, f.reference = Warp{}, nil
	var own []prior
	for i, lengthscale := range h.Lengthscales {
		own = append(own, fixed(math.Log(lengthscale/f.Widths[i])))
	}
	f.lengthscales = f.add(own...)
}

func dimensionsOf(role Role, roles []Role) []int {
	return subset.Where(subset.All(len(roles)), func(i int) bool { return roles[i] == role })
}

// wanted returns the value near which future trials will be.
func (f *robustFit) wanted() float64 {
	if f.NearZero {
		return 0
	}
	return f.highest
}

// standard returns the warp in the units of the model, but for those of earlier campaigns.
func (f *robustFit) standard(w Warp) Warp {
	if f.reference == nil {
		w.Center, w.Scale = 0, 1
		return w
	}
	return w.standardizing(f.reference)
}

func (o RobustOptions) warp(values []float64) Warp {
	if o.Warp != nil {
		return *o.Warp
	}
	r := quantile.Of(values)
	if len(r) < 3 || o.NearZero || o.Limit {
		return Warp{}
	}
	pivot, unit := r.Upper()
	return Warp{Pivot: pivot, Width: 2 * unit, Low: r[0], High: pivot}
}
