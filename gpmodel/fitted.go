package gpmodel

import (
	"context"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/kgopt/kgopt/graph"
)

// fitted is a robust fit at one estimate.
type fitted struct {
	*robustFit
	estimate
	warp    Warp
	zero    float64 // what was taken from the density's values, so that the data's zero is the model's
	mishaps float64 // the share of rows that are outliers
	apart   bool    // replicates keep rows of their own
}

// largest keeps variances finite.
const largest = 1e100

func (f *robustFit) at(e estimate, mishaps float64) fitted {
	s := fitted{robustFit: f, estimate: e, warp: f.bend, mishaps: mishaps}
	s.warp.Width = e.exp(f.width)
	s.warp = f.standard(s.warp)
	if f.campaigns != nil {
		s.warp.Scale /= e.exp(f.campaigns.gain)
	}
	switch {
	case f.atFloor():
		s.zero = s.warp.Apply(0)
	case f.NearZero:
		s.zero = f.Likelihood.latent(s, 0)
	}
	s.warp.Center += s.zero * s.warp.Scale
	return s
}

// atFloor tells whether a limit is the least value that can be measured. No mean could meet
// it, so the latent value must.
func (f *robustFit) atFloor() bool { return f.Limit && f.Likelihood.floor() == 0 }

// ends returns the lowest and the highest value in the model's units.
func (s fitted) ends() [2]float64 { return [2]float64{s.warp.Apply(s.lowest), s.warp.Apply(s.highest)} }

// noises returns that of each row, without its doubt, and the warp's slope at its anchor.
func (s fitted) noises(rows []measurement) (noises, slopes []float64, err error) {
	g := graph.NewLazy()
	slopes = mapped(rows, func(m measurement) float64 { return s.warp.Slope(m.anchor) })
	noises, err = g.Value(s.rowNoise(g, func(v variable) *graph.Node { return g.Constant(s.of(v)) }, rows, g.Constant(slopes)))
	return noises, slopes, err
}

// standIn returns the value and the doubt of a row in the model's units.
func (s fitted) standIn(m measurement) (value, doubt float64) {
	slope := s.warp.Slope(m.anchor)
	return s.warp.Apply(m.anchor) + slope*(m.y-m.anchor+m.beyond), min(m.doubt*slope*slope, largest)
}

// observations returns the stand-ins, and the warp's slope at each.
func (s fitted) observations(rows []measurement) (Data, []float64, error) {
	noises, slopes, err := s.noises(rows)
	data := Data{X: pointsOf(rows), Y: make([]float64, len(rows)), NoiseVariances: noises}
	for i := range noises {
		value, doubt := s.standIn(rows[i])
		data.Y[i], noises[i] = value, noises[i]+doubt
	}
	return data, slopes, err
}

// blocks returns the term of the rows' blocks, or nil.
func (s fitted) blocks(rows []measurement, slopes []float64) *blocks {
	if rows[0].blocks == nil {
		return nil
	}
	b := &blocks{of: blockLabels(rows), slopes: slopes, counts: s.blockCounts, next: rows[len(rows)-1].blocks, nextSlope: s.warp.Slope(s.wanted())}
	_, h := s.preset.fitted(s.estimate)
	mean := stat.Mean(slopes, nil)
	b.variances = mapped(s.of(s.blockVariances), func(log float64) float64 { return math.Exp(log) / (mean * mean * h.SignalVariance) })
	return b
}

// condition returns the process, given observations that each keep a row of their own.
func (s fitted) condition(ctx context.Context, data Data, b *blocks) (*Model, error) {
	kernel, h := s.preset.fitted(s.estimate)
	h.Mean -= s.zero
	h.NoiseVariance = s.noiseAtValue(s.wanted())
	more := extras{roughness: s.exp(s.roughness) / h.SignalVariance, noise: s.Likelihood.noiseLaw(s), apart: s.apart || b != nil}
	if _, is := s.Likelihood.(Binary); is && s.atFloor() { // the chance of being feasible is then that of passing
		more.irreducible = h.NoiseVariance
	}
	if s.campaigns != nil {
		data = s.campaigns.join(data, s.estimate, h.Mean)
	}
	if b != nil {
		for kind, count := range b.counts { // the average of the blocks so far is not that of all blocks
			more.irreducible += b.variances[kind] / count * b.nextSlope * b.nextSlope * h.SignalVariance
		}
		more.blocks = b.withNext(len(data.Y) - len(b.slopes))
		clear(more.blocks.slopes[len(b.slopes):]) // an earlier campaign has no blocks
	}
	return condition(ctx, boundTo(kernel, h.Lengthscales), h, data, more)
}
