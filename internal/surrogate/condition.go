package surrogate

import (
	"context"
	"math"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/space"
	"github.com/kgopt/kgopt/internal/subset"
)

const (
	// outlierFactor is the factor on its noise variance from which a row counts as
	// an outlier. A residual of about four standard deviations brings it about.
	outlierFactor = 7
	// noticeableVariance is the noise, in the model's units, below which an outlier
	// is not worth a word. Where results are exact, the tiniest residual is one.
	noticeableVariance = 0.01
)

// observations are screened rows in the model's units.
type observations struct {
	*screened
	values    []float64
	variances []float64 // of the noise of an ordinary row
	factors   []float64 // on those variances
}

// condition gives the model its Gaussian process. Replicates collapse to their
// weighted mean, which has the site's roughness once, however many they are.
func (m *Model) condition(ctx context.Context, kernel gpmodel.Kernel, h gpmodel.Hyperparameters, o observations, rows []int) (err error) {
	var data gpmodel.Data
	m.siteAt, m.siteNoise, m.replicates = map[string]int{}, nil, nil
	for _, row := range rows {
		key, noise := space.Key(o.x[row]), o.variances[row]*o.factors[row]
		site, seen := m.siteAt[key]
		if !seen {
			m.siteAt[key], m.siteNoise, m.replicates = len(data.X), append(m.siteNoise, noise), append(m.replicates, 1)
			data.X, data.Y = append(data.X, o.x[row]), append(data.Y, o.values[row])
			continue
		}
		m.replicates[site]++
		weight := 1 / float64(m.replicates[site]) // exact values that disagree are averaged
		if total := m.siteNoise[site] + noise; total > 0 {
			weight = m.siteNoise[site] / total
		}
		data.Y[site] += weight * (o.values[row] - data.Y[site])
		m.siteNoise[site] = weight * noise
	}
	for _, noise := range m.siteNoise {
		data.NoiseVariances = append(data.NoiseVariances, noise+m.roughness)
	}
	m.GP, err = gpmodel.New(ctx, kernel, h, data)
	return err
}

// weighUnsampled finds the outliers among the rows that the fit did not see, by
// predicting them from those that it did.
func (m *Model) weighUnsampled(ctx context.Context, kernel gpmodel.Kernel, h gpmodel.Hyperparameters, o observations, sampled []int) error {
	if err := m.condition(ctx, kernel, h, o, sampled); err != nil {
		return err
	}
	sites := make([][]float64, o.sites)
	for row, site := range o.site {
		sites[site] = o.x[row]
	}
	means, variances, err := m.Predict(ctx, sites)
	if err != nil {
		return err
	}
	for row, site := range o.site {
		const surprise = 4 * 4 // squared, in standard deviations
		square := math.Pow(o.values[row]-means[site], 2)
		if _, seen := slices.BinarySearch(sampled, row); !seen && o.variances[row] > 0 && square > surprise*(variances[site]+o.variances[row]) {
			o.factors[row] = min(square/o.variances[row], farthest)
		}
	}
	return nil
}

// narrowPeak returns the best row and its best neighbour, as indices into rows,
// if the fit took both for outliers on the good side. Outliers strike singly.
func (m *Model) narrowPeak(ctx context.Context, o observations, rows []int) ([]int, error) {
	x, y := subset.Pick(o.x, rows), subset.Pick(o.y, rows)
	best := slices.Index(y, slices.Max(y))
	next := bestNeighbour(x, y, best, m.GP.Hyperparameters().Lengthscales)
	if min(o.factors[rows[best]], o.factors[rows[next]]) <= outlierFactor {
		return nil, nil
	}
	means, err := m.GP.Mean(ctx, x[next:][:1])
	if err != nil || y[next] < m.Warp.bend.invert(m.Warp.standard.ToUser(means[0])) {
		return nil, err
	}
	return []int{best, next}, nil
}

// judgeRows notes which rows were discounted, and whether the best is in doubt.
func (m *Model) judgeRows(data Data, o observations) {
	m.raised, m.outliers = map[string]int{}, map[string]int{}
	discounted := slices.Repeat([]bool{true}, len(data.Y))
	for i, row := range o.rows {
		outlier := o.factors[i] > outlierFactor && o.factors[i]*o.variances[i] > noticeableVariance
		if discounted[row] = outlier || o.raised[i]; o.raised[i] {
			m.raised[space.Key(o.x[i])]++
		}
		if outlier {
			m.outliers[space.Key(o.x[i])]++
		}
	}
	best, tries := 0, 0
	for row, v := range data.Y {
		if discounted[row] {
			m.Discounted = append(m.Discounted, row)
		}
		if data.Sign*v > data.Sign*data.Y[best] {
			best = row
		}
	}
	for _, x := range data.X {
		if slices.Equal(x, data.X[best]) {
			tries++
		}
	}
	if discounted[best] && tries == 1 {
		m.Doubted = data.X[best]
	}
}
