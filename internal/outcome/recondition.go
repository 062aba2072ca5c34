package outcome

import (
	"context"
	"math"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/space"
)

// A belief can take in rows that its fit did not see, with the scale and the hyperparameters
// as they are. schedule.go does so for the latest rows, and summary.go for very many.

const (
	// outlierSurprise is the squared distance from its prediction, in standard deviations, from
	// which such a row is an outlier. Its noise is then as large as that distance.
	outlierSurprise = 4 * 4
	// noticeableNoise is the variance below which an outlier is not worth a word.
	noticeableNoise = 0.01
)

// observation is what is known at one point, in the model's units.
type observation struct {
	site
	x        []float64
	y, noise float64 // the variance leaves out the roughness
}

// observe converts row i.
func (b *Belief) observe(r rows, i int) observation {
	o := observation{site: site{rows: 1}, x: r.x[i], y: b.Scale.FromUser(r.y[i]), noise: b.noise}
	if r.sds != nil {
		o.noise = min(math.Pow(r.sds[i]/b.Scale.UnitAt(o.y), 2), farthest)
	}
	return o
}

// weigh discounts the observation if it lies too far from a prediction.
func (o *observation) weigh(mean, variance float64) {
	if square := (o.y - mean) * (o.y - mean); o.noise > 0 && square > outlierSurprise*(variance+o.noise) {
		o.noise, o.outlier = min(square, farthest), square > noticeableNoise
	}
}

// mergeReplicates returns one observation for each point, in order of first appearance.
// Those without noise overrule the others, and are averaged if they disagree.
func mergeReplicates(observations []observation) (merged []observation) {
	index, exact := make(map[string]int, len(observations)), map[int]float64{}
	for _, o := range observations {
		key := space.Key(o.x)
		at, seen := index[key]
		if !seen {
			index[key], merged = len(merged), append(merged, o)
			continue
		}
		m := &merged[at]
		share := m.noise / (m.noise + o.noise)
		if m.noise+o.noise == 0 {
			exact[at]++
			share = 1 / (1 + exact[at])
		}
		m.rows += o.rows
		m.y, m.noise = m.y+share*(o.y-m.y), share*o.noise
		m.capped, m.outlier, m.onLimit = m.capped && o.capped, m.outlier && o.outlier, m.onLimit && o.onLimit
	}
	return merged
}

// observations returns those that a robust belief holds.
func (b *Belief) observations() []observation {
	data := b.GP.Data()
	observations := make([]observation, len(data.Y))
	for i, x := range data.X {
		observations[i] = observation{*b.sites[space.Key(x)], x, data.Y[i], max(data.NoiseVariances[i]-b.roughness, 0)}
	}
	return observations
}

// reconditioned returns the belief with other observations, each at a point of its own. So many
// of the first are known to be just those that it has, which saves factorizing them again.
func (b *Belief) reconditioned(ctx context.Context, observations []observation, same int) (_ *Belief, err error) {
	next, data := *b, gpmodel.Data{}
	next.leftOut, next.Discounted = leftOut{}, slices.Clone(b.Discounted)
	if b.sites != nil {
		next.sites = make(map[string]*site, len(observations))
	}
	for i, o := range observations {
		if !o.summary {
			o.noise += b.roughness
		}
		data.X, data.Y = append(data.X, o.x), append(data.Y, o.y)
		data.NoiseVariances = append(data.NoiseVariances, o.noise)
		if b.sites != nil {
			o.index = i
			next.sites[space.Key(o.x)] = &o.site
		}
	}
	if same > 0 {
		more := gpmodel.Data{X: data.X[same:], Y: data.Y[same:], NoiseVariances: data.NoiseVariances[same:]}
		next.GP, err = b.GP.ObserveAll(ctx, more)
		return &next, err
	}
	next.GP, err = gpmodel.New(ctx, b.GP.Kernel(), b.GP.Hyperparameters(), data)
	return &next, err
}
