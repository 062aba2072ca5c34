package outcome

import (
	"context"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/neighbour"
	"github.com/kgopt/kgopt/internal/normal"
	"github.com/kgopt/kgopt/internal/space"
)

// Chances returns, for each point, the probability that a limit is met, and whether that
// rests on extrapolation.
func (b *Belief) Chances(ctx context.Context, points [][]float64, moments Moments) (chances []float64, unfounded []bool, err error) {
	const noticeable = 0.02
	chance := func(mean, variance float64) float64 {
		return math.Exp(normal.LogCDF(-mean / math.Sqrt(max(variance, 1e-300))))
	}
	means, variances, err := moments(b, ctx, points)
	chances, unfounded = make([]float64, len(means)), make([]bool, len(means))
	data := b.own()
	for i := 0; i < len(means) && err == nil; i++ {
		hidden, unmeasured := 0.0, b.sites[space.Key(points[i])].rows == 0
		if b.robust != nil && unmeasured && means[i] < 0 {
			hidden, err = b.hiddenVariance(ctx, data, points[i])
		}
		chances[i] = chance(means[i], variances[i]+hidden)
		if b.Unconfirmed != nil && unmeasured { // one row speaks for it, as likely as not a slip
			chances[i] /= 2
		}
		unfounded[i] = chance(means[i], variances[i])-chances[i] > noticeable
	}
	return chances, unfounded, err
}

// hiddenVariance is that of a slope in a direction in which the rows near x hardly spread. The
// process takes such a slope for noise, so it may be as steep as would explain all of that.
//
// This is a repair after the fit. Without it, TestAFrontDoesNotRestOnASlopeThatNoiseHides
// finds the limit likely to be met far from the rows, where it is broken.
func (b *Belief) hiddenVariance(ctx context.Context, data gpmodel.Data, x []float64) (float64, error) {
	const among = 2 // the leverage up to which a point lies among the rows
	nearest, leverage := neighbour.Leverage(data.X, x, b.widths, b.numbers)
	if leverage <= among {
		return 0, nil
	}
	left, err := b.leaveOut(ctx)
	if err != nil {
		return 0, err
	}
	var squares, weights []float64 // an outlier or a bound has a large noise, and counts for little
	for _, row := range nearest {
		squares = append(squares, math.Pow(data.Y[row]-left.means[row], 2))
		weights = append(weights, 1/(data.NoiseVariances[row]+leastVariance))
	}
	return min(stat.Mean(squares, weights), b.Smooth().Hyperparameters().NoiseVariance) * (leverage - among), nil
}
