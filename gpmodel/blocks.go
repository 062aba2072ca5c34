package gpmodel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/simd"
)

// Blocking is one kind of block, such as days or plates, each of which shifts its values.
type Blocking struct {
	// Of has the block of each observation, counted from 0.
	Of []int
	// Removed, if not nil, has for each block an estimate of its shift that was already taken
	// from the values. The fit starts from that estimate.
	Removed []float64
	// Confounded lists the dimensions that change only from block to block. Each number among
	// them gets a term of its own, which keeps its effect as uncertain as the shifts are.
	Confounded []int
}

func (b Blocking) fits(rows, dim int) bool {
	outside := func(dimension int) bool { return dimension < 0 || dimension >= dim }
	return !slices.ContainsFunc(b.Confounded, outside) && len(b.Of) == rows && slices.Min(b.Of) >= 0 && slices.Max(b.Of) < rows &&
		(b.Removed == nil || len(b.Removed) > slices.Max(b.Of))
}

// blockCovariance is that which the shifts add to the n rows of a fit. They count from the
// average block of their kind. A shift is in the data's units, so the model sees it times the
// row's slope. The variances refer to the mean slope.
func (d *density) blockCovariance(kinds [][]int, counts []float64, variances, slopes *graph.Node, n int) *graph.Node {
	total := d.Scalar(0)
	for kind, of := range kinds {
		total = d.Add(total, d.Mul(d.Affine(d.sameLabel(of, n), 1, -1/counts[kind]), d.Rows(variances, kind, kind+1)))
	}
	slopes = d.Div(slopes, d.Mean(slopes))
	if earlier := n - len(kinds[0]); earlier > 0 { // an earlier campaign has no blocks
		slopes = d.Concat(slopes, d.Constant(make([]float64, earlier)))
	}
	return d.Mul(d.Mul(total, slopes), d.Reshape(slopes, n, 1))
}

// blocks is the same term in a model. A nil one adds nothing.
type blocks struct {
	of        [][]int   // for each kind, the block of each row
	slopes    []float64 // of each row
	variances []float64 // of each kind, in the data's units and over the signal variance
	counts    []float64 // of each kind's blocks
	// Observations to come have these blocks and this slope.
	next      []int
	nextSlope float64
}

// unseenBlock is one that no observation has been in.
const unseenBlock = -1

// between returns the covariance of two blocks' shifts.
func (b *blocks) between(kind, one, other int) float64 {
	average := 1 / b.counts[kind]
	switch {
	case one == unseenBlock && other == unseenBlock:
		return b.variances[kind] * (1 + average)
	case one == unseenBlock || other == unseenBlock:
		return 0
	case one == other:
		return b.variances[kind] * (1 - average)
	}
	return -b.variances[kind] * average
}

// addCovariances adds those between row i and each of the first rows.
func (b *blocks) addCovariances(covariances []float64, i int) {
	for kind := 0; b != nil && kind < len(b.of); kind++ {
		for j := range covariances {
			covariances[j] += b.between(kind, b.of[kind][i], b.of[kind][j]) * b.slopes[i] * b.slopes[j]
		}
	}
}

func (b *blocks) nextVariance() (total float64) {
	for kind := 0; b != nil && kind < len(b.of); kind++ {
		total += b.between(kind, b.next[kind], b.next[kind]) * b.nextSlope * b.nextSlope
	}
	return total
}

// withNext returns the term with so many rows of observations to come.
func (b *blocks) withNext(count int) *blocks {
	if b == nil {
		return nil
	}
	longer := *b
	longer.of, longer.slopes = nil, slices.Concat(b.slopes, slices.Repeat([]float64{b.nextSlope}, count))
	for kind, of := range b.of {
		longer.of = append(longer.of, slices.Concat(of, slices.Repeat(b.next[kind:kind+1], count)))
	}
	return &longer
}

// rowShifts returns the posterior mean of each observation's shift, in the model's units, given its weights.
func (m *Model) rowShifts(weights []float64) []float64 {
	shifts := make([]float64, len(m.data.Y))
	if m.blocks == nil {
		return shifts
	}
	covariances := make([]float64, len(weights))
	for row := range shifts {
		clear(covariances)
		m.blocks.addCovariances(covariances, row)
		shifts[row] = floats.Dot(covariances, weights)
	}
	return shifts
}

// shifts returns the posterior mean and standard deviation of each block's shift, in the data's units.
func (m *Model) shifts(kind int) (means, sds []float64) {
	b, covariances := m.blocks, make([]float64, len(m.points))
	for block := range int(b.counts[kind]) {
		for row := range covariances {
			covariances[row] = b.between(kind, block, b.of[kind][row]) * b.slopes[row]
		}
		simd.SolveLower(covariances, m.factor, 1, len(covariances))
		left := b.between(kind, block, block) - floats.Dot(covariances, covariances)
		means = append(means, floats.Dot(covariances, m.whitened))
		sds = append(sds, math.Sqrt(max(left, 0)*m.hyper.SignalVariance))
	}
	return means, sds
}
