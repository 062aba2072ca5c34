package gpmodel

import "math"

// The priors of [FitRobust], which docs/model.md explains. They were chosen by the regret and
// the coverage of whole runs and finished tables, on other seeds than those that are reported.
var (
	// With a wider prior the trend could vanish, and the search would stop exploring. Its power, and
	// the noise's, is that of a fourth moment, since a mixture has heavier tails than one process.
	trendPrior  = prior{mean: -0.8, sd: 1, freedom: 3, power: 2, shifts: shifts{exact: 3.5}}.ofVariance()
	detailPrior = prior{mean: -7, sd: 2.5, shifts: shifts{exact: -4, rough: 5}}.ofVariance()
	// This is for few rows. Roughness is what the rows cannot resolve, so it falls with their number.
	roughnessPrior = prior{mean: -4.6, sd: 2, always: true, shifts: shifts{exact: -6}}.ofVariance()
	noisePrior     = prior{mean: -0.7, sd: 1.3, freedom: 3, power: 2, shifts: shifts{exact: -9, rough: -4}}.ofVariance()
	blockPrior     = prior{mean: -1, sd: 2}.ofVariance()
	offsetPrior    = prior{mean: 0, sd: 2}.ofVariance()
	// The noise of a pass or a fail only sets the latent scale. The check of a limit is often certain.
	chanceNoisePrior = prior{mean: 0.2, sd: 0.4, freedom: 3}.ofVariance()
	checkNoisePrior  = prior{mean: -4.7, sd: 3}.ofVariance()

	// This is for one dimension. Its power favours the short scales, which vary the most.
	commonScalePrior = prior{mean: math.Log(0.25), sd: 0.7, freedom: 3, power: -2.5, shifts: shifts{exact: 1.4}}.ofScale()
	// The sd is for each dimension, since among many some are likely to have no effect.
	// Only under noise do length scales need to be tied.
	ownScalePrior = prior{sd: 0.065, freedom: 3, shifts: shifts{loose: 1}}.ofScale()
	// Two choices lie √2 apart, and so correlate by 0.9: their effects mostly add up.
	choiceScalePrior = logScale(3, 0.8)
	// A fidelity or a context is likelier to shift the results than to move the best point.
	contextScalePrior = logScale(2, 0.8)

	// Trials gather where results are good, so an untried place is likely to be worse
	// than their average. This also weakens the pull of the corners.
	meanPrior = around(-0.6, 0.45)
	// This is about the width that was guessed.
	widthPrior = prior{sd: 1.5, lower: -20, upper: 20, always: true, shifts: shifts{exact: 2}}

	// Noise is the same everywhere until the rows insist. The dimensions share the weights' sd.
	noisePowerPrior  = prior{sd: 0.18, lower: -3, upper: 3, freedom: 3, always: true}
	noiseWeightPrior = prior{sd: 0.65, lower: -8, upper: 8, freedom: 3, always: true}

	regimes = []regime{
		{shift: func(s shifts) float64 { return s.exact }, odds: 0.5},
		{shift: func(s shifts) float64 { return s.rough }, odds: 0.03},
	}
)

const (
	// detailRatio is how many times shorter the detail's length scales are expected to be.
	detailRatio = 6
	// offsetScale is the length scale of a term in one dimension alone, in widths.
	offsetScale = 0.6
	// One row in so many is expected to be a mishap, as if that had been seen in mishapRows rows.
	rowsPerMishap, mishapRows = 80, 25
	// mishapScale is that of a mishap, in standard deviations of the noise.
	mishapScale = 3
)
