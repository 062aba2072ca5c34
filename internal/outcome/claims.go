package outcome

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/internal/neighbour"
	"github.com/kgopt/kgopt/internal/normal"
	"github.com/kgopt/kgopt/internal/space"
)

// farShare is the share of the prior's variance from which the rows say little about a point.
const farShare = 0.5

// Extrapolates tells for each point whether it was not measured, and the rows say little about it.
func (b *Belief) Extrapolates(ctx context.Context, points [][]float64) ([]bool, error) {
	variances, err := b.GP.Variance(ctx, points)
	far, prior := make([]bool, len(points)), b.GP.Hyperparameters().SignalVariance
	for i, variance := range variances {
		far[i] = variance > farShare*prior && b.sites[space.Key(points[i])] == nil
	}
	return far, err
}

// Chances returns, for each point, the probability that a limit is met. A point that was
// measured on the limit meets it. Away from the rows it claims less than the process does,
// and discounts has by how much.
func (b *Belief) Chances(ctx context.Context, points [][]float64, moments Moments) (chances, discounts []float64, err error) {
	const exact = 0.01 // the variance of noise too small to have put a value on the limit
	chance := func(mean, variance float64) float64 {
		return math.Exp(normal.LogCDF(-mean / math.Sqrt(max(variance, 1e-300))))
	}
	means, variances, err := moments(b, ctx, points)
	chances, discounts = make([]float64, len(means)), make([]float64, len(means))
	for i := 0; i < len(means) && err == nil; i++ {
		mean, variance := means[i], variances[i]
		chances[i] = chance(mean, variance)
		switch s := b.sites[space.Key(points[i])]; {
		case s != nil && s.onLimit && !s.outlier && b.noise < exact:
			chances[i] = 1
		case s == nil && b.sites != nil && mean < 0:
			// Far from the rows, the mean is only their average, which tells of the place where they are.
			unknown := min(variance/b.widen(b.GP.Hyperparameters().SignalVariance), 1)
			var hidden float64
			hidden, err = b.hiddenVariance(ctx, points[i])
			discounts[i] = chances[i] - chance(mean*(1-unknown*unknown), variance+hidden)
			chances[i] -= discounts[i]
			if b.Unconfirmed != nil { // all that speaks for the point is one row, as likely as not a slip
				chances[i] /= 2
			}
		}
	}
	return chances, discounts, err
}

// Moments are a belief's means and variances at some points.
type Moments func(b *Belief, ctx context.Context, points [][]float64) (means, variances []float64, err error)

// hiddenVariance is that of a slope in a direction in which the rows near x hardly spread.
// The process takes such a slope for noise, so it may be as steep as would explain all
// that the process does not.
func (b *Belief) hiddenVariance(ctx context.Context, x []float64) (float64, error) {
	const among = 2 // the leverage up to which a point lies among the rows
	data := b.own()
	nearest, leverage := neighbour.Leverage(data.X, x, b.widths, b.numbers)
	if leverage <= among {
		return 0, nil
	}
	left, err := b.leaveOut(ctx)
	if err != nil {
		return 0, err
	}
	var squares []float64
	for _, row := range nearest {
		if s := b.sites[space.Key(data.X[row])]; !s.outlier && !s.onLimit {
			squares = append(squares, math.Pow(data.Y[row]-left.means[row], 2))
		}
	}
	return floats.Sum(squares) / float64(max(len(squares), 1)) * (leverage - among), nil
}

// Reaches tells whether some point's interval holds the target, or some row lies beyond
// it. Without a target it is true.
func (b *Belief) Reaches(ctx context.Context, points [][]float64) (bool, error) {
	target, y := b.Target(), b.own().Y
	if target == nil || slices.Min(y) <= *target && *target <= slices.Max(y) {
		return true, nil
	}
	means, variances, err := b.Predict(ctx, points)
	for i, mean := range means {
		if math.Abs(mean-*target) <= z95*math.Sqrt(variances[i]) {
			return true, nil
		}
	}
	return false, err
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
	for i, mean := range means {
		if v := b.Scale.ToUser(mean); b.bounded(v) != v {
			mean = b.Scale.FromUser(b.bounded(v))
		}
		means[i] = b.Expected(mean, variances[i])
	}
	c, err := b.GP.Covariance(ctx, points, points)
	return func(i, j int) (gain, sd float64) {
		return means[i] - means[j], math.Sqrt(max(c[i][i]+c[j][j]-2*c[i][j], 0))
	}, err
}
