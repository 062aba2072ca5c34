package surrogate

import "math"

// The priors were chosen by the final regret of whole runs on the arena's
// problems, with other seeds than those that docs/arena.md reports.

// prior is a normal prior on one hyperparameter, with limits that always hold.
// Variances refer to warped values with variance one, and length scales to the
// widths of the data and the space together.
type prior struct{ center, sd, lower, upper float64 }

// lengthscalePrior is on a logarithm, as the following ones are. Distances in a
// cube grow with the root of its dimension.
func lengthscalePrior(params int) prior {
	return prior{math.Log(0.22 * math.Sqrt(float64(params))), 1, math.Log(0.005), math.Log(100)}
}

var (
	// Two choices lie √2 apart, so at this length scale they correlate by 0.6.
	choicePrior = prior{math.Log(1.5), 0.8, math.Log(0.05), math.Log(100)}

	// At this length scale the lowest fidelity and the top correlate by 0.9.
	fidelityPrior = prior{math.Log(2.2), 0.8, math.Log(0.05), math.Log(100)}
	offsetPrior   = prior{-2, 2, -14, 4}

	// With a wider prior the trend can vanish, and then the search stops exploring.
	signalPrior = prior{1, 0.7, math.Log(1e-4), math.Log(1e4)}
	detailPrior = prior{-1.5, 1.5, -14, 4}
	ratioPrior  = prior{math.Log(6), 0.7, 0, math.Log(200)}
	// The scatter is noise and roughness together.
	scatterPrior = prior{-5, 2.5, math.Log(1e-7), math.Log(4)}
	// The width of the warp is in the units that screening chose.
	widthPrior = prior{math.Log(2), 1.5, -8, 8}
)

const (
	// degreesOfFreedom is that of the noise's Student distribution.
	degreesOfFreedom = 3
	// studentShare is the squared scale that this distribution fits to normal noise
	// of variance one: the s² with E[(ν+1)·Z²/(ν·s² + Z²)] = 1.
	studentShare = 0.63
	// The limits on the logarithm of the factor on one row's noise variance.
	leastInflation, mostInflation = -2, 25
)

// meanPrior is low for the objective. Trials gather where results are good, so an
// untried place is likely to be worse than their average. This also weakens the
// pull of the corners.
func (s *screened) meanPrior() prior {
	if s.constraint {
		return prior{0, 1, -20, 20}
	}
	return prior{-0.5, 0.7, -20, 20}
}

// roughOddsPrior is on the ratio of roughness to noise. It leans to noise, unless
// replicates repeat exactly. Once may be chance, where results are coarse.
func (s *screened) roughOddsPrior() prior {
	p, first := prior{-1, 2, -12, 14}, map[int]float64{}
	for row, site := range s.site {
		if y, seen := first[site]; seen && y != s.y[row] {
			return p
		}
		first[site] = s.y[row]
	}
	if len(s.site)-s.sites >= 2 {
		p.center = 8
	}
	return p
}
