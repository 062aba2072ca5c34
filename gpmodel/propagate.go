package gpmodel

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/simd"
	"github.com/kgopt/kgopt/internal/subset"
)

// propagate chooses each row's stand-in anew, one at a time and the most surprising first: an
// outlier makes its neighbours look surprising too, until it is set aside.
func (s fitted) propagate(ctx context.Context, rows []measurement) error {
	noises, slopes, err := s.noises(rows)
	if err != nil {
		return err
	}
	data, _, err := s.observations(rows)
	if err != nil {
		return err
	}
	s.apart, s.campaigns = true, s.campaigns.sampledBeside(len(rows))
	m, err := s.condition(ctx, data, s.blocks(rows, slopes))
	if err != nil {
		return err
	}
	p := newPrecision(m)
	for i := range rows {
		p.values[i], p.doubts[i] = s.standIn(rows[i])
	}
	cavityOf := func(i int) cavity {
		mean, variance := p.leaveOut(i)
		return cavity{mean: mean, variance: max(variance, noises[i]+firstJitter), noise: noises[i]}
	}
	const sweeps = 2
	for range sweeps {
		order, surprises := subset.All(len(rows)), make([]float64, len(rows))
		for i := range rows {
			c := cavityOf(i)
			surprises[i] = math.Pow(p.values[i]-c.mean, 2) / c.variance
		}
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(surprises[b], surprises[a]) })
		for _, i := range order {
			s.reduce(&rows[i], cavityOf(i))
			value, doubt := s.standIn(rows[i])
			p.set(i, value, doubt)
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	cavities, shifts := make([]cavity, len(rows)), m.rowShifts(p.weights)
	for i := range rows {
		cavities[i] = cavityOf(i)
	}
	return s.anchor(rows, cavities, shifts)
}

// reduceAgainst is propagate for rows that the process has not seen, or that it hardly turns on.
// shifts are in the data's units, and may be nil.
func (s fitted) reduceAgainst(ctx context.Context, process *Model, rows []measurement, shifts []float64) (means []float64, err error) {
	means, variances, err := process.Predict(ctx, pointsOf(rows))
	if err != nil {
		return nil, err
	}
	floats.AddConst(-process.irreducible, variances)
	if err := s.predict(rows, means, variances); err != nil {
		return nil, err
	}
	noises, slopes, err := s.noises(rows)
	if err != nil {
		return nil, err
	}
	cavities, latentShifts := make([]cavity, len(rows)), make([]float64, len(rows))
	if shifts != nil {
		floats.MulTo(latentShifts, shifts, slopes)
	}
	for i := range rows {
		cavities[i] = cavity{mean: means[i] + latentShifts[i], variance: max(variances[i], 0) + noises[i] + firstJitter, noise: noises[i]}
		s.reduce(&rows[i], cavities[i])
	}
	return means, s.anchor(rows, cavities, latentShifts)
}

// anchor moves each row's anchor towards the posterior mean, and notes what the others predict of it.
func (s fitted) anchor(rows []measurement, cavities []cavity, shifts []float64) error {
	means, variances := make([]float64, len(rows)), make([]float64, len(rows))
	for i, c := range cavities {
		m := &rows[i]
		means[i], variances[i] = c.mean-shifts[i], c.variance-c.noise
		if m.side != 0 {
			continue
		}
		value, doubt := s.standIn(*m)
		// The gain is squared, since an anchor that follows its row's own noise would bias the mean.
		posterior := means[i] + math.Pow(variances[i]/(c.variance+doubt), 2)*(value-c.mean)
		m.anchor = min(max(s.warp.Invert(posterior), s.lowest), s.highest)
		if m.outlier > 0.5 { // the tangent could take it beyond all bounds
			m.anchor = min(max(m.y, s.lowest), s.highest)
		}
		m.doubt = doubt / math.Pow(s.warp.Slope(m.anchor), 2)
	}
	return s.predict(rows, means, variances)
}

// predict notes the moments by which each row's noise goes.
func (s fitted) predict(rows []measurement, means, variances []float64) error {
	g := graph.NewLazy()
	logs, err := g.Value(logDistances(g, s.ends(), g.Constant(means), g.Constant(variances)))
	for i := 0; i < len(rows) && err == nil; i++ {
		rows[i].predicted, rows[i].logDistances = true, [2]float64(logs[2*i:])
	}
	return err
}

// precision is the inverse of a model's matrix, and its weights, as stand-ins change.
type precision struct {
	inverse, weights, column []float64
	values, doubts           []float64 // as the matrix has them
	signal                   float64
}

// newPrecision uses up the model.
func newPrecision(m *Model) precision {
	n := len(m.points)
	p := precision{inverse: m.factor, weights: m.weights, signal: m.hyper.SignalVariance}
	p.column, p.values, p.doubts = make([]float64, n), make([]float64, n), make([]float64, n)
	simd.CholeskyInverse(p.inverse, n, make([]float64, n*n), nil)
	return p
}

// leaveOut predicts a measurement from all others.
func (p precision) leaveOut(i int) (mean, variance float64) {
	own := p.inverse[i*len(p.weights)+i]
	return p.values[i] - p.weights[i]/own, p.signal/own - p.doubts[i]
}

// set changes a stand-in, by the Sherman-Morrison formula.
func (p precision) set(i int, value, doubt float64) {
	const negligible = 0.03 // of the variance with which the stand-in is predicted
	n := len(p.weights)
	copy(p.column, p.inverse[i*n:])
	simd.Axpy(p.weights, value-p.values[i], p.column)
	p.values[i] = value
	change := (doubt - p.doubts[i]) / p.signal
	if math.Abs(change*p.column[i]) < negligible {
		return
	}
	p.doubts[i] = doubt
	factor := -change / max(1+change*p.column[i], smallestPivot)
	simd.Axpy(p.weights, factor*p.weights[i], p.column)
	for j, v := range p.column {
		simd.Axpy(p.inverse[j*n:][:n], factor*v, p.column)
	}
}
