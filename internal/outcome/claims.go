package outcome

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/kgopt/kgopt/internal/neighbour"
	"github.com/kgopt/kgopt/internal/quantile"
	"github.com/kgopt/kgopt/internal/space"
)

// This file has the questions that caveats and confirmations put to a belief. None changes it.

// leastVariance keeps weights finite.
const leastVariance = 1e-12

// reducible returns the part of each point's variance that measurements could remove.
func (b *Belief) reducible(ctx context.Context, points [][]float64) ([]float64, error) {
	variances, err := b.GP.Variance(ctx, points)
	if b.robust != nil {
		floats.AddConst(-b.robust.Irreducible, variances)
	}
	return variances, err
}

// Extrapolates tells for each point whether it was not measured, and the rows say little about it.
func (b *Belief) Extrapolates(ctx context.Context, points [][]float64) ([]bool, error) {
	variances, err := b.reducible(ctx, points)
	if err != nil {
		return nil, err
	}
	far, prior := make([]bool, len(points)), b.GP.Hyperparameters().SignalVariance
	for i := range far {
		far[i] = variances[i] > prior/2 && b.sites[space.Key(points[i])].rows == 0
	}
	return far, nil
}

// Reaches tells whether some point's interval holds the target, or some row lies beyond
// it. Without a target it is true.
func (b *Belief) Reaches(ctx context.Context, points [][]float64) (bool, error) {
	target, y := b.Target(), b.own().Y
	if target == nil || slices.Min(y) <= *target && *target <= slices.Max(y) {
		return true, nil
	}
	estimates, err := b.Estimates(ctx, points, (*Belief).Predict)
	return slices.ContainsFunc(estimates, func(e Estimate) bool { return e.Low <= *b.Level && *b.Level <= e.High }), err
}

// Difference gives by how much one of some points is better than another, in the model's
// units, and the standard deviation of that. It is small for points close together.
type Difference func(i, j int) (gain, sd float64)

// Differences returns those between the points.
func (b *Belief) Differences(ctx context.Context, points [][]float64) (Difference, error) {
	means, variances, err := b.Predict(ctx, points)
	if err != nil {
		return nil, err
	}
	for i, mean := range means { // the way there and back takes off what lies beyond a bound
		means[i] = b.Expected(b.Scale.link.Latent(b.Scale.link.Mean(mean)), variances[i])
	}
	c, err := b.GP.Covariance(ctx, points, points)
	return func(i, j int) (gain, sd float64) {
		return means[i] - means[j], math.Sqrt(max(c[i][i]+c[j][j]-2*c[i][j], 0))
	}, err
}

// Unsettled returns, for each point, the variance that measuring it could still remove.
// It is zero if that is not worth a trial.
func (b *Belief) Unsettled(ctx context.Context, points [][]float64) ([]float64, error) {
	// The share of the noise is what twenty replicates leave. Below the floor, results repeat exactly.
	const settledShare, settledVariance = 0.05, 1e-5
	variances, err := b.reducible(ctx, points)
	if err != nil {
		return nil, err
	}
	noises, err := b.Smooth().NoiseVariance(ctx, points)
	for i, noise := range noises {
		if b.sites[space.Key(points[i])].rows > 0 && variances[i] <= max(settledShare*noise, settledVariance) {
			variances[i] = 0
		}
	}
	return variances, err
}

// Capped tells whether every row at x had a far-off bad value.
func (b *Belief) Capped(x []float64) bool {
	s := b.sites[space.Key(x)]
	return s.rows > 0 && s.capped == s.rows
}

// BesideCapped tells whether x lies nearest to a capped point, or near a
// region of them. A Gaussian process blurs such a cliff, and its peak may lie over the edge.
func (b *Belief) BesideCapped(x []float64) bool {
	const edgeWidth = 0.25 // in widths
	sites := b.own().X
	for i, site := range sites {
		near := neighbour.SquaredDistance(x, site, b.widths) < edgeWidth*edgeWidth
		if near && b.Capped(site) && b.Capped(sites[neighbour.Nearest(sites, i, b.widths)]) {
			return true
		}
	}
	return b.Capped(sites[neighbour.Nearest(append(slices.Clip(sites), x), len(sites), b.widths)])
}

// Informative tells whether the model predicts points that were left out clearly
// better than their average does. It has the given number of length scales.
func (b *Belief) Informative(ctx context.Context, params int) (bool, error) {
	left, err := b.leaveOut(ctx)
	if err != nil {
		return false, err
	}
	data := b.own()
	count := len(data.Y)
	var weights []float64 // an outlier or a bound has a large noise, and counts for little
	typical := quantile.Of(left.variances[:count]).At(0.5) + leastVariance
	for _, noise := range data.NoiseVariances {
		weights = append(weights, 1/(noise+typical))
	}
	// The fit has seen every row, and so explains a share even of pure noise.
	byChance := min(0.5, 1.5*float64(params+4)/float64(count))
	return count >= 3 && stat.RSquaredFrom(left.means[:count], data.Y, weights) > byChance, nil
}

// TooGood returns those of the points at which a single row is far better than all the others
// predict. Where a smooth and a rough function both explain it, the fit cannot call it an outlier.
func (b *Belief) TooGood(ctx context.Context, points [][]float64) (found []int, err error) {
	const leastSurprise = 2.5                                   // in standard deviations
	if b.robust == nil || b.knownSD != nil && *b.knownSD == 0 { // nothing could contradict an exact value
		return nil, nil
	}
	left, err := b.leaveOut(ctx)
	if err != nil {
		return nil, err
	}
	data := b.GP.Data()
	for i, x := range points {
		row, held := left.rowAt[space.Key(x)]
		gain := b.Expected(data.Y[row], 0) - b.Expected(left.means[row], 0)
		if held && b.sites[space.Key(x)].rows == 1 && gain > leastSurprise*math.Sqrt(left.variances[row]+data.NoiseVariances[row]) {
			found = append(found, i)
		}
	}
	return found, nil
}
