package outcome

import (
	"context"
	"math"

	"github.com/kgopt/kgopt/internal/neighbour"
	"github.com/kgopt/kgopt/internal/space"
)

// Without replicates, fine detail and noise look alike. The fit then leans to detail, which
// serves the search. But the recommendation often lies at the luckiest row, so what is
// reported must allow that the row's surprise was noise.

const (
	// luckyShare of the squared pull of a row joins the variance. The interval then reaches
	// about as far as the other rows alone predict.
	luckyShare = 0.25
	// enoughReplicates settle the noise.
	enoughReplicates = 3
	// mostLuck is in standard deviations of the largest noise that the rows allow.
	mostLuck = 3
)

// Report is Predict for a reader: its variances allow for the luck of the nearest rows.
func (b *Belief) Report(ctx context.Context, points [][]float64) (means, variances []float64, err error) {
	means, variances, err = b.Predict(ctx, points)
	share := luckyShare * b.noiseInDoubt()
	if err != nil || share == 0 {
		return means, variances, err
	}
	left, err := b.leaveOut(ctx)
	if err != nil {
		return nil, nil, err
	}
	data := b.own()
	limit := mostLuck * mostLuck * left.noiseBound(data.Y)
	surprises := make([]float64, len(data.Y)) // squared, and over their variance
	for row, x := range data.X {
		if s := b.sites[space.Key(x)]; !s.outlier && !s.onLimit {
			square := min(math.Pow(data.Y[row]-left.means[row], 2), limit)
			surprises[row] = square / (left.variances[row] + data.NoiseVariances[row])
		}
	}
	scales := b.GP.Hyperparameters().Lengthscales
	for i, x := range points {
		// A row pulls the mean at x as far as it lowers the variance there.
		after := variances[i] / b.widen(1)
		variances[i] += share * neighbour.Blend(data.X, x, scales, func(row int) float64 {
			return surprises[row] * max(left.variances[row]+b.roughness-after, 0)
		})
	}
	return means, variances, nil
}

// noiseInDoubt is one without replicates, and zero once the noise is known.
func (b *Belief) noiseInDoubt() float64 {
	if b.sites == nil || b.knownSD != nil {
		return 0
	}
	replicates := 0
	for _, s := range b.sites {
		replicates += s.rows - 1
	}
	return max(1-float64(replicates)/enoughReplicates, 0)
}

// leftOut has the process's moments at each of its rows, given all the others.
type leftOut struct{ means, variances []float64 }

func (b *Belief) leaveOut(ctx context.Context) (_ leftOut, err error) {
	if b.leftOut.means == nil {
		b.leftOut.means, b.leftOut.variances, err = b.GP.LeaveOneOut(ctx)
	}
	return b.leftOut, err
}

// noiseBound returns the mean squared error at the rows that the others say most about.
// Noise is part of that error.
func (l leftOut) noiseBound(y []float64) (bound float64) {
	const share, least = 4, 8
	order := rankedBy(l.variances[:len(y)])
	surest := order[len(y)-min(len(y), max(len(y)/share, least)):]
	for _, row := range surest {
		bound += math.Pow(y[row]-l.means[row], 2) / float64(len(surest))
	}
	return bound
}

// Windfalls returns those of the points at which a single row is far better than all the others predict.
func (b *Belief) Windfalls(ctx context.Context, points [][]float64) (found []int, err error) {
	const leastSurprise = 2.5                                  // in standard deviations
	if b.sites == nil || b.knownSD != nil && *b.knownSD == 0 { // nothing could contradict an exact value
		return nil, nil
	}
	left, err := b.leaveOut(ctx)
	if err != nil {
		return nil, err
	}
	data := b.GP.Data()
	for i, x := range points {
		s := b.sites[space.Key(x)]
		if s == nil || s.rows > 1 || s.summary {
			continue
		}
		gain := b.Expected(data.Y[s.index], 0) - b.Expected(left.means[s.index], 0)
		if gain > leastSurprise*math.Sqrt(left.variances[s.index]+data.NoiseVariances[s.index]) {
			found = append(found, i)
		}
	}
	return found, nil
}
