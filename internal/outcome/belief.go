package outcome

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/space"
)

// Belief is what a column's cells show. Every number that it gives comes from GP, through Scale.
type Belief struct {
	Column
	// Threshold is the least worth that counts in a front, in the model's units, or NaN.
	Threshold  float64
	GP         *gpmodel.Model
	Scale      Scale
	Kind       string // that of the likelihood
	Flat       bool   // all values are equal
	Unmeasured bool   // there is none
	// These list trials. A lost one has a value that stands for a failure. A discounted one
	// was left out, capped or given little weight. An unconfirmed one would have been,
	// but is the only one that is any good.
	Lost, Discounted, Unconfirmed []int
	// Trust has the correlation with each earlier campaign that is in the model.
	Trust            map[string]float64
	Shifts, ShiftSDs Shifts
	// Confounded has the dimensions whose effects each kind of block's shifts could equally explain.
	Confounded map[string][]int

	robust      *gpmodel.Robust // nil if GP is a plain fit
	widths      []float64
	numbers     []int           // the dimensions that are
	leftOut     leftOut         // once needed
	earlierRows int             // the last so many of the process's data
	knownSD     *float64        // of the noise to come, in the user's units
	sites       map[string]site // by key
}

// site describes all rows at one point.
type site struct{ rows, capped int }

// Target returns that of the column in the model's units, or nil.
func (b *Belief) Target() *float64 {
	if b.Sign != 0 {
		return nil
	}
	return new(b.Scale.FromUser(*b.Level))
}

// Expected returns the worth, in the model's units, of an objective with these moments.
func (b *Belief) Expected(mean, variance float64) float64 {
	if target := b.Target(); target != nil {
		return -math.Hypot(mean-*target, math.Sqrt(variance))
	}
	return mean
}

// Worths returns what each point is expected to be worth.
func (b *Belief) Worths(ctx context.Context, points [][]float64) ([]float64, error) {
	if b.Sign != 0 { // the variances would cost far more, and go unused
		return b.GP.Mean(ctx, points)
	}
	means, variances, err := b.Predict(ctx, points)
	for i, mean := range means {
		means[i] = b.Expected(mean, variances[i])
	}
	return means, err
}

// Sites returns a new list of the points in the model.
func (b *Belief) Sites() [][]float64 {
	if b.Unmeasured {
		return nil
	}
	return slices.Clone(b.own().X)
}

// own returns the process's data, less the earlier campaigns'.
func (b *Belief) own() gpmodel.Data {
	data := b.GP.Data()
	if b.earlierRows > 0 {
		count := len(data.Y) - b.earlierRows
		data = gpmodel.Data{X: data.X[:count], Y: data.Y[:count], NoiseVariances: data.NoiseVariances[:count]}
	}
	return data
}

// Centred returns the model of a linear scale in the user's units, less the scale's centre.
// To it, roughness is noise.
func (b *Belief) Centred(ctx context.Context) (*gpmodel.Model, error) {
	_, u := b.Scale.Parts()
	h, data := b.Smooth().Hyperparameters(), b.Smooth().Data()
	data.Y, data.NoiseVariances = slices.Clone(data.Y), slices.Clone(data.NoiseVariances)
	floats.Scale(u.Scale, data.Y)
	floats.Scale(u.Scale*u.Scale, data.NoiseVariances)
	h.Mean *= u.Scale
	h.SignalVariance *= u.Scale * u.Scale
	h.NoiseVariance *= u.Scale * u.Scale
	return gpmodel.New(ctx, b.GP.Kernel(), h, data)
}

// Smooth returns the process that takes roughness for noise.
func (b *Belief) Smooth() *gpmodel.Model {
	if b.robust == nil {
		return b.GP
	}
	return b.robust.Model
}

// GainToUser converts a gain in worth over a point with this mean.
func (b *Belief) GainToUser(gain, mean float64) float64 {
	if target := b.Target(); target != nil {
		return gain * b.Scale.UnitOver(*target, *target)
	}
	return gain * b.Scale.UnitOver(mean, mean+gain)
}

// Moments are a belief's means and variances at some points, in the model's units.
type Moments func(b *Belief, ctx context.Context, points [][]float64) (means, variances []float64, err error)

// Predict gives the Moments of the true value.
func (b *Belief) Predict(ctx context.Context, points [][]float64) (means, variances []float64, err error) {
	return b.GP.Predict(ctx, points)
}

// leftOut has the process's moments at each of its rows, given those at all other points.
type leftOut struct {
	means, variances []float64
	rowAt            map[string]int
}

func (b *Belief) leaveOut(ctx context.Context) (_ leftOut, err error) {
	if left := &b.leftOut; left.means == nil {
		left.means, left.variances, err = b.GP.LeaveOneOut(ctx)
		left.rowAt = map[string]int{}
		for row, x := range b.GP.Data().X {
			left.rowAt[space.Key(x)] = row
		}
	}
	return b.leftOut, err
}

// LeaveOneOut is Predict from the rows at all other points.
func (b *Belief) LeaveOneOut(ctx context.Context, points [][]float64) (means, variances []float64, err error) {
	left, err := b.leaveOut(ctx)
	if err != nil {
		return nil, nil, err
	}
	means, variances, err = b.Predict(ctx, points)
	for i := range means {
		if row, measured := left.rowAt[space.Key(points[i])]; measured {
			means[i], variances[i] = left.means[row], left.variances[row]
		}
	}
	return means, variances, err
}

// Estimate describes the mean of the measurements at a point, in the user's units, with its 95% interval.
type Estimate struct{ Mean, SD, NoiseSD, Low, High float64 }

// z95 is the half-width of a normal 95% interval, in standard deviations.
const z95 = 1.959963984540054

// A Gauss-Hermite rule for the standard normal distribution.
var normalNodes, normalWeights = func() (nodes, weights []float64) {
	const count = 24
	nodes, weights = make([]float64, count), make([]float64, count)
	quad.Hermite{}.FixedLocations(nodes, weights, math.Inf(-1), math.Inf(1))
	floats.Scale(math.Sqrt2, nodes)
	return nodes, weights
}()

// Estimates takes the distribution at each point through the scale.
func (b *Belief) Estimates(ctx context.Context, points [][]float64, moments Moments) ([]Estimate, error) {
	means, variances, err := moments(b, ctx, points)
	if err != nil {
		return nil, err
	}
	noises, err := b.GP.NoiseVariance(ctx, points)
	estimates, values := make([]Estimate, len(noises)), make([]float64, len(normalNodes))
	for i, noise := range noises {
		mean, sd, units := means[i], math.Sqrt(variances[i]), b.Scale.units
		if b.Unmeasured {
			mean = math.NaN()
		}
		for j, z := range normalNodes {
			values[j] = b.Scale.Unwarp(mean + z*sd)
		}
		expected, spread := stat.PopMeanStdDev(values, normalWeights)
		from, to := b.Scale.Unwarp(mean-z95*sd), b.Scale.Unwarp(mean+z95*sd)
		if from == to && spread < 1e-6 { // what is left lies far out in a tail
			spread = 0
		}
		from, to = units.ToUser(min(from, expected)), units.ToUser(max(to, expected)) // nearly all can lie on a bound
		estimates[i] = Estimate{
			Mean: units.ToUser(expected), SD: spread * math.Abs(units.Scale), Low: min(from, to), High: max(from, to),
			NoiseSD: math.Sqrt(noise) * b.Scale.UnitOver(mean, mean),
		}
		if b.knownSD != nil {
			estimates[i].NoiseSD = *b.knownSD
		}
	}
	return estimates, err
}
