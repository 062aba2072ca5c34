package policy

import (
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/kgopt/kgopt/internal/outcome"
)

// Importance returns each parameter's total Sobol index under the belief's prediction, in
// the user's units, by Jansen's estimator: half the mean squared change from drawing that
// parameter anew, over the variance. It is nil if the belief is not informative.
func (p *Planner) Importance(ctx context.Context, b *outcome.Belief) (map[string]float64, error) {
	const predictions, leastPoints = 6000, 128
	params := p.Domain.Shown()
	if informative, err := b.Informative(ctx, len(params)); !informative || err != nil {
		return nil, err
	}
	count := max(leastPoints, predictions/(len(params)+1))
	base, varied := p.Domain.Vary(rand.New(rand.NewPCG(p.Search.Seed, 0x736f626f6c)), count)
	values, err := b.GP.Mean(ctx, slices.Concat(base, slices.Concat(varied...)))
	if err != nil {
		return nil, err
	}
	// Units of their own keep the squares finite.
	for i, v := range values {
		values[i] = b.Scale.Unwarp(v)
	}
	variance, importance := stat.PopVariance(values, nil), map[string]float64{}
	for i, param := range params {
		if !param.Chosen() {
			continue
		}
		squares := 0.0
		for j, v := range values[(i+1)*count:][:count] {
			squares += (v - values[j]) * (v - values[j])
		}
		importance[param.Name] = 0
		if variance > 0 {
			importance[param.Name] = min(squares/float64(2*count)/variance, 1)
		}
	}
	return importance, nil
}
