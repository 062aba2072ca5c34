package gpmodel

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/simd"
	"github.com/kgopt/kgopt/internal/subset"
)

// Blocking is one kind of block, such as days or plates, each of which shifts its values.
type Blocking struct {
	// Of has the block of each observation, counted from 0.
	Of []int
	// Removed, if not nil, has for each block an estimate of its shift that was already taken
	// from the values. A shift acts before the warp, and the fit is exact near that estimate.
	Removed []float64
}

func (b Blocking) fits(rows int) bool {
	return len(b.Of) == rows && slices.Min(b.Of) >= 0 && slices.Max(b.Of) < rows &&
		(b.Removed == nil || len(b.Removed) > slices.Max(b.Of))
}

// blocks has each kind. The model sees a shift times the warp's slope.
type blocks []Blocking

// removed returns what was taken from each row.
func (b blocks) removed() []float64 {
	totals := make([]float64, len(b[0].Of))
	for _, kind := range b {
		for row := 0; row < len(totals) && kind.Removed != nil; row++ {
			totals[row] += kind.Removed[kind.Of[row]]
		}
	}
	return totals
}

// covariance is that which the shifts add to the rows of a fit.
func (b blocks) covariance(d *density, squaredSlopes *graph.Node, n int) *graph.Node {
	variances := d.Exp(d.variable("blocks", slices.Repeat([]prior{{-0.5, 2, -14, 8}}, len(b))...))
	var total *graph.Node
	for kind := range b {
		same := d.Mul(d.Constant(sameSite(b[kind].Of, n), n, n), d.Rows(variances, kind, kind+1))
		if kind > 0 {
			same = d.Add(total, same)
		}
		total = same
	}
	slopes := d.Mul(d.Constant(slices.Repeat([]float64{1}, len(b[0].Of))), d.Sqrt(squaredSlopes))
	slopes = d.Div(slopes, d.Mean(slopes))
	if n > len(b[0].Of) { // an earlier campaign has no blocks
		slopes = d.Concat(slopes, d.Constant(make([]float64, n-len(b[0].Of))))
	}
	return d.Mul(d.Mul(total, slopes), d.Reshape(slopes, n, 1))
}

// shifts returns the posterior mean of each block's shift from the average block, in the
// data's units, and the mean variance of a row's. The model is conditioned on the
// rows, which are warped and have their noise, with the shifts still in them.
//
// This is generalized least squares. Replicates in different blocks give the differences
// within their site, and the sites' means give the rest.
func (f *robustFit) shifts(e estimate, r *Robust, rows Data) (shifts [][]float64, variance float64, err error) {
	var firsts []int
	count, m, meanSlope := 0, r.Model, 0.0
	for _, b := range f.options.Blocks {
		firsts = append(firsts, count)
		count += slices.Max(b.Of) + 1
	}
	for _, row := range f.rows {
		meanSlope += r.Warp.Slope(f.data.Y[row]) / float64(len(f.rows))
	}
	n, signal := len(m.points), m.hyper.SignalVariance
	precision, pull := mat.NewSymDense(count, nil), mat.NewVecDense(count, nil)
	effects := func(row int) *mat.VecDense {
		z := mat.NewVecDense(count, nil)
		for kind, b := range f.options.Blocks {
			z.SetVec(firsts[kind]+b.Of[row], r.Warp.Slope(f.data.Y[row])/meanSlope)
		}
		return z
	}
	weight := func(row int) float64 { return 1 / max(rows.NoiseVariances[row], 1e-8*signal) }
	atSites := mat.NewDense(count, n, nil)
	for i, s := range f.sites {
		mean, total := mat.NewVecDense(count, nil), 0.0
		for _, row := range s.members {
			mean.AddScaledVec(mean, weight(row), effects(row))
			total += weight(row)
		}
		mean.ScaleVec(1/total, mean)
		atSites.SetCol(i, mean.RawVector().Data)
		for j := 0; j < len(s.members) && len(s.members) > 1; j++ {
			row := s.members[j]
			z := effects(row)
			z.SubVec(z, mean)
			precision.SymRankOne(precision, weight(row), z)
			pull.AddScaledVec(pull, weight(row)*(rows.Y[row]-m.data.Y[i]), z)
		}
	}
	simd.SolveLower(atSites.RawMatrix().Data, m.factor, count, n)
	precision.SymRankK(precision, 1/signal, atSites)
	for kind, b := range f.options.Blocks {
		for i := firsts[kind]; i <= firsts[kind]+slices.Max(b.Of); i++ {
			precision.SetSym(i, i, precision.At(i, i)+math.Exp(-e["blocks"][kind]))
			pull.SetVec(i, pull.AtVec(i)+floats.Dot(atSites.RawRowView(i), m.whitened)/signal)
		}
	}
	var factor mat.Cholesky
	var covariance mat.SymDense
	if !factor.Factorize(precision) {
		return nil, 0, errors.New("gpmodel: the blocks' shifts cannot be told apart")
	}
	_ = factor.InverseTo(&covariance) // it only warns of a poor condition
	var means mat.VecDense
	means.MulVec(&covariance, pull)
	for kind, b := range f.options.Blocks {
		from, size := firsts[kind], slices.Max(b.Of)+1
		own := floats.ScaleTo(make([]float64, size), 1/meanSlope, means.RawVector().Data[from:][:size])
		floats.AddConst(-floats.Sum(own)/float64(size), own)
		shifts = append(shifts, own)
		part := covariance.SliceSym(from, from+size)
		variance += (mat.Trace(part) - mat.Sum(part)/float64(size)) / float64(size) / (meanSlope * meanSlope)
	}
	return shifts, max(variance, 0), nil
}

// unshift fits the shifts, and takes them from the warped values. conditionOn gives r its model of those.
func (f *robustFit) unshift(e estimate, r *Robust, data Data, conditionOn func(rows []int) error) (err error) {
	removed := blocks(f.options.Blocks).removed()
	for row, y := range f.data.Y {
		data.Y[row] += r.Warp.Slope(y) * removed[row]
	}
	if err := conditionOn(subset.All(len(data.Y))); err != nil {
		return err
	}
	if r.Shifts, r.ShiftVariance, err = f.shifts(e, r, data); err != nil {
		return err
	}
	for row, y := range f.data.Y {
		for kind, b := range f.options.Blocks {
			removed[row] -= r.Shifts[kind][b.Of[row]]
		}
		data.Y[row] = r.Warp.Apply(y + removed[row])
	}
	return nil
}
