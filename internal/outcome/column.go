// Package outcome takes one column of measurements to a belief, whether that column is
// an objective, a constraint or a cost. It is told only which values are wanted.
// docs/model.md gives the reasons.
//
// [Believe] (fit.go) screens the values (screen.go), frames them (frame.go), infers their
// likelihood (kind.go) and has gpmodel fit them. The result (belief.go) holds an ordinary
// Gaussian process, so every acquisition works on it unchanged.
package outcome

import (
	"cmp"
	"math"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/space"
	"github.com/kgopt/kgopt/internal/subset"
)

// Want says which values are wanted: the highest or the lowest, those on one side of a
// limit, or those near a target.
type Want struct {
	Sign  float64  // 1 if higher is better, -1 if lower is, and 0 for a target
	Level *float64 // the limit or the target
	// Traded tells that a poor value may be accepted, for a gain in another column.
	Traded bool
}

func (w Want) isLimit() bool { return w.Level != nil && w.Sign != 0 }

// Worth rises as a value gets better. With a level, it is not negative if the value meets that.
func (w Want) Worth(value float64) float64 {
	switch {
	case w.Level == nil:
		return w.Sign * value
	case w.Sign == 0:
		return -math.Abs(value - *w.Level)
	}
	return w.Sign * (value - *w.Level)
}

// Column is an outcome that evaluations report.
type Column struct {
	Name string
	Want
	NoiseSD *float64 // of a cell without its own; nil if it is to be fitted
}

// Cell is one trial's measurement.
type Cell struct {
	Value   float64 // NaN if there is none
	NoiseSD *float64
	Blocks  map[string]string // of each kind
}

// Measured tells whether the cell has a value.
func (c Cell) Measured() bool { return !math.IsNaN(c.Value) }

// Options describe the space, and say how to model.
type Options struct {
	// Of the fit's options, the noise is left to the column.
	gpmodel.RobustOptions
	// Plain believes every value as it is. Given is then in the user's units and the cube's length scales.
	Plain bool
	// Linear does without a warp, and Unscreened believes far-off values.
	Linear, Unscreened bool
	Campaigns          []Campaign
}

// rows are the cells of a column that go into a fit.
type rows struct {
	trials []int
	x      [][]float64
	y      []float64
	blocks []map[string]string
	// removed, if not nil, was taken from the values.
	removed Shifts
	// sds is nil if the noise is to be fitted. future is that of a measurement to come.
	sds    []float64
	future float64
}

func (c Column) rows(x [][]float64, cells []Cell) (r rows) {
	for i, cell := range cells {
		if !cell.Measured() {
			continue
		}
		r.trials = append(r.trials, i)
		r.x = append(r.x, x[i])
		r.y = append(r.y, cell.Value)
		r.blocks = append(r.blocks, cell.Blocks)
		if sd := cmp.Or(cell.NoiseSD, c.NoiseSD); sd != nil {
			r.sds = append(r.sds, *sd)
		}
	}
	for _, sd := range r.sds {
		r.future = math.Hypot(r.future, sd/math.Sqrt(float64(len(r.sds))))
	}
	if c.NoiseSD != nil {
		r.future = *c.NoiseSD
	}
	return r
}

// exceed tells whether the rows lie at more than so many points.
func (r rows) exceed(most int) bool {
	points := map[string]bool{}
	for i := 0; most < len(r.x) && i < len(r.x) && len(points) <= most; i++ {
		points[space.Key(r.x[i])] = true
	}
	return len(points) > most
}

// without returns the rows that are not marked, and the trials of those that are.
func (r rows) without(marked []bool) (_ rows, removed []int) {
	keep := func(i int) bool { return !marked[i] }
	removed = subset.Where(r.trials, func(i int) bool { return !keep(i) })
	r.trials, r.x = subset.Where(r.trials, keep), subset.Where(r.x, keep)
	r.y, r.sds = subset.Where(r.y, keep), subset.Where(r.sds, keep)
	r.blocks = subset.Where(r.blocks, keep)
	return r, removed
}

// in returns the rows in a model's units, and the options with the noise to come.
func (r rows) in(u Units, opts gpmodel.FitOptions) (gpmodel.Data, gpmodel.FitOptions) {
	variance := func(sd float64) float64 { return min(math.Pow(sd/u.Scale, 2), farthest) }
	data := gpmodel.Data{X: r.x, Y: make([]float64, len(r.y))}
	for i, v := range r.y {
		data.Y[i] = u.FromUser(v)
	}
	for _, sd := range r.sds {
		data.NoiseVariances = append(data.NoiseVariances, variance(sd))
	}
	opts.FixNoise, opts.NoiseVariance = r.sds != nil, variance(r.future)
	return data, opts
}
