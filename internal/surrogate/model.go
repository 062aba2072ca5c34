// Package surrogate models measured values as they really come: over many
// decades, with outliers, diverged runs and fine ripples. docs/model.md gives
// the reasons.
//
// Screening (screen.go, prepare.go) sets far-off values aside. One graph
// (density.go, priors.go, climb.go) then chooses the warp, the kernel and each row's noise
// together. The result (condition.go) is an ordinary Gaussian process, so every
// acquisition works on it unchanged.
package surrogate

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/space"
	"github.com/kgopt/kgopt/internal/subset"
)

// widening multiplies the standard deviations that a fitted model reports. They
// would otherwise leave out that the hyperparameters are estimates, and that
// the recommendation was picked for looking good.
const widening = 1.15

// Model is a Gaussian process on warped values, plus roughness: a part of the
// true value that each point has to itself. Replicates share it, and noise they
// do not. To the Gaussian process, and so to the search, both are noise.
type Model struct {
	GP   *gpmodel.Model
	Warp Warp
	// Discounted lists the rows that were left out, raised or given little weight.
	Discounted []int
	// Doubted is the point of the best row, if that is discounted and was measured once.
	Doubted []float64

	widths           []float64
	noise, roughness float64 // variances
	widening         float64
	knownNoise       bool
	futureSD         float64 // if the noise is known, in the user's units

	siteAt     map[string]int // rows of the GP's data, by key; nil for a plain model
	siteNoise  []float64      // without the roughness
	replicates []int
	// How many of the rows at a point were far-off bad values, and how many outliers.
	raised, outliers map[string]int
}

// Plain returns a Gaussian process as it is.
func Plain(gp *gpmodel.Model, u Units) *Model {
	return &Model{GP: gp, Warp: Linear(u), noise: gp.Hyperparameters().NoiseVariance, widening: 1}
}

// NoiseSD returns the noise, in the user's units, of measuring where the model has this mean.
func (m *Model) NoiseSD(mean float64) float64 {
	if m.knownNoise {
		return m.futureSD
	}
	return math.Sqrt(m.noise) * m.Warp.UnitAt(mean)
}

// ownShare returns the share of a site's residual that is roughness.
func (m *Model) ownShare(site int) float64 {
	if m.roughness == 0 {
		return 0
	}
	return m.roughness / (m.roughness + m.siteNoise[site])
}

// Predict returns the mean and variance of the true value at each point, in the
// model's units.
func (m *Model) Predict(ctx context.Context, points [][]float64) (means, variances []float64, err error) {
	if means, variances, err = m.GP.Predict(ctx, points); err != nil {
		return nil, nil, err
	}
	for i, x := range points {
		site, measured := m.siteAt[space.Key(x)]
		if !measured {
			variances[i] = m.widen(variances[i] + m.roughness)
			continue
		}
		share := m.ownShare(site)
		means[i] += share * (m.GP.Data().Y[site] - means[i])
		variance := (1-share)*(1-share)*variances[i] + share*m.siteNoise[site]
		if variances[i] = m.widen(variance); m.knownNoise { // no less is known than was measured
			variances[i] = max(variance, min(variances[i], m.siteNoise[site]))
		}
	}
	return means, variances, nil
}

func (m *Model) widen(variance float64) float64 { return m.widening * m.widening * variance }

// SiteMeans returns the mean of the true value at each point of the GP's data.
func (m *Model) SiteMeans(ctx context.Context) ([]float64, error) {
	data := m.GP.Data()
	means, err := m.GP.Mean(ctx, data.X)
	for site, mean := range means {
		means[site] += m.ownShare(site) * (data.Y[site] - mean)
	}
	return means, err
}

// WorthMeasuring tells whether a measurement at x would still teach something
// about x itself.
func (m *Model) WorthMeasuring(ctx context.Context, x []float64) (bool, error) {
	// A tenth of the scatter is what about ten replicates leave. Below the floor,
	// results repeat exactly.
	const settledShare, settledVariance = 0.1, 1e-5
	if _, measured := m.siteAt[space.Key(x)]; !measured {
		return true, nil
	}
	_, variances, err := m.Predict(ctx, [][]float64{x})
	return err == nil && variances[0] > m.widen(max(settledShare*(m.noise+m.roughness), settledVariance)), err
}

// Disastrous tells whether every row at x had a far-off bad value.
func (m *Model) Disastrous(x []float64) bool {
	raised := m.raised[space.Key(x)]
	return raised > 0 && raised == m.replicates[m.siteAt[space.Key(x)]]
}

// BesideDisaster tells whether x lies nearest to a disastrous point, or near a
// region of them. A Gaussian process blurs such a cliff, and its peak may lie
// over the edge.
func (m *Model) BesideDisaster(x []float64) bool {
	const edgeWidth = 0.25 // in widths
	if len(m.raised) == 0 {
		return false
	}
	sites, widths := m.GP.Data().X, m.widths
	for i, site := range sites {
		if squaredDistance(x, site, widths) < edgeWidth*edgeWidth && m.Disastrous(site) && m.Disastrous(sites[nearestOther(sites, i, widths)]) {
			return true
		}
	}
	return m.Disastrous(sites[nearestOther(append(slices.Clip(sites), x), len(sites), widths)])
}

// LeaveOneOutAt predicts each point from the rows at all other points.
func (m *Model) LeaveOneOutAt(ctx context.Context, points [][]float64) (means, variances []float64, err error) {
	siteMeans, siteVariances, err := m.GP.LeaveOneOut(ctx)
	if err != nil {
		return nil, nil, err
	}
	siteAt := map[string]int{}
	for site, x := range m.GP.Data().X {
		siteAt[space.Key(x)] = site
	}
	means, variances = make([]float64, len(points)), make([]float64, len(points))
	var unused []int
	for i, x := range points {
		if site, measured := siteAt[space.Key(x)]; measured {
			means[i], variances[i] = siteMeans[site], m.widen(siteVariances[site]+m.roughness)
		} else {
			unused = append(unused, i)
		}
	}
	unusedMeans, unusedVariances, err := m.Predict(ctx, subset.Pick(points, unused))
	for i := range unusedMeans {
		means[unused[i]], variances[unused[i]] = unusedMeans[i], unusedVariances[i]
	}
	return means, variances, err
}

// Informative tells whether the model predicts points that were left out clearly
// better than their average does. It has the given number of length scales.
func (m *Model) Informative(ctx context.Context, params int) (bool, error) {
	means, _, err := m.GP.LeaveOneOut(ctx)
	if err != nil {
		return false, err
	}
	data := m.GP.Data()
	var measured, predicted []float64
	for i, x := range data.X {
		if key := space.Key(x); m.siteAt == nil || m.outliers[key] < m.replicates[m.siteAt[key]] {
			measured, predicted = append(measured, data.Y[i]), append(predicted, means[i])
		}
	}
	if len(measured) < 3 {
		return false, nil
	}
	// The fit has seen every row, and so explains a share even of pure noise.
	byChance := min(0.5, 1.5*float64(params+4)/float64(len(means)))
	return stat.RSquaredFrom(predicted, measured, nil) > byChance, nil
}
