package outcome

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/neighbour"
	"github.com/kgopt/kgopt/internal/space"
)

// widening multiplies the standard deviations that a robust model reports. They
// would otherwise leave out that the hyperparameters are estimates, and that
// the recommendation was picked for looking good.
const widening = 1.15

// fewSites is the number of points at which the errors of the hyperparameters double the
// variance of an estimate. Their part falls as that of any estimated variance does.
const fewSites = 4

// Belief is what a column's cells show.
type Belief struct {
	Column
	// Threshold is the least worth that counts in a front, in the model's units, or NaN.
	Threshold  float64
	GP         *gpmodel.Model
	Scale      Scale
	Flat       bool // all values are equal
	Unmeasured bool // there is none
	// These list trials. A lost one has a value that stands for a failure. A discounted one
	// was left out, capped or given little weight. An unconfirmed one would have been,
	// but is the only one that is any good.
	Lost, Discounted, Unconfirmed []int
	// Trust has the correlation with each earlier campaign that is in the model.
	Trust  map[string]float64
	Shifts Shifts

	widths           []float64
	numbers          []int   // the coordinates that are no choices
	leftOut          leftOut // once needed
	noise, roughness float64 // variances
	widening         float64
	spread           float64          // the variance of replicates, in the model's units, whatever weight the fit gave them
	earlierRows      int              // the last so many of the process's data
	shiftSD          float64          // the error of a block's shift, in the user's units
	knownSD          *float64         // of the noise to come, in the user's units
	least, most      *float64         // bounds that no prediction crosses, in the user's units
	sites            map[string]*site // by key; nil for a plain model
}

// site describes all rows at one point.
type site struct {
	index                    int // in the process's data
	capped, outlier, onLimit bool
	rows                     int
	summary                  bool // it speaks for a group of points, and has no roughness of its own
}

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
	moments := b.Predict
	if b.Sign != 0 { // the variances would cost far more, and go unused
		moments = func(ctx context.Context, points [][]float64) (means, variances []float64, err error) {
			means, err = b.GP.Mean(ctx, points)
			return means, b.withRoughness(points, means, make([]float64, len(means))), err
		}
	}
	means, variances, err := moments(ctx, points)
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
func (b *Belief) Centred(ctx context.Context) (*gpmodel.Model, error) {
	_, u := b.Scale.Parts()
	h, data := b.GP.Hyperparameters(), b.GP.Data()
	data.Y, data.NoiseVariances = slices.Clone(data.Y), slices.Clone(data.NoiseVariances)
	floats.Scale(u.Scale, data.Y)
	floats.Scale(u.Scale*u.Scale, data.NoiseVariances)
	h.Mean *= u.Scale
	h.SignalVariance *= u.Scale * u.Scale
	h.NoiseVariance *= u.Scale * u.Scale
	return gpmodel.New(ctx, b.GP.Kernel(), h, data)
}

// Repeated returns the belief for evaluations that are each the mean of so many.
func (b *Belief) Repeated(ctx context.Context, count int) (_ *Belief, err error) {
	repeated, h, data := *b, b.GP.Hyperparameters(), b.GP.Data()
	if data.NoiseVariances == nil {
		data.NoiseVariances = slices.Repeat([]float64{h.NoiseVariance}, len(data.Y))
	}
	h.NoiseVariance = b.roughness + b.noise/float64(count)
	repeated.GP, err = gpmodel.New(ctx, b.GP.Kernel(), h, data)
	return &repeated, err
}

// GainToUser converts a gain in worth over a point with this mean.
func (b *Belief) GainToUser(gain, mean float64) float64 {
	if target := b.Target(); target != nil {
		return gain * b.Scale.UnitAt(*target)
	}
	return gain * b.Scale.UnitOver(mean, mean+gain)
}

// Estimate is a prediction in the user's units, with its 95% interval.
type Estimate struct{ Median, SD, NoiseSD, Low, High float64 }

// z95 is the half-width of a normal 95% interval, in standard deviations.
const z95 = 1.959963984540054

// Estimate converts moments.
func (b *Belief) Estimate(mean, variance float64) Estimate {
	if b.Unmeasured {
		mean, variance = math.NaN(), math.NaN()
	}
	sd := math.Sqrt(variance)
	if b.sites != nil && b.knownSD == nil {
		sd *= math.Sqrt(1 + fewSites/float64(len(b.sites)))
	}
	from, to := b.Scale.ToUser(mean-z95*sd), b.Scale.ToUser(mean+z95*sd)
	e := Estimate{
		Median: b.Scale.ToUser(mean), SD: sd * b.Scale.UnitOver(mean-z95*sd, mean+z95*sd),
		NoiseSD: math.Sqrt(b.noise) * b.Scale.UnitAt(mean), Low: min(from, to), High: max(from, to),
	}
	if b.shiftSD > 0 {
		e.SD = math.Hypot(e.SD, b.shiftSD)
		e.Low = e.Median - math.Hypot(e.Median-e.Low, z95*b.shiftSD)
		e.High = e.Median + math.Hypot(e.High-e.Median, z95*b.shiftSD)
	}
	if b.knownSD != nil {
		e.NoiseSD = *b.knownSD
	}
	e.Median, e.Low, e.High = b.bounded(e.Median), b.bounded(e.Low), b.bounded(e.High)
	return e
}

func (b *Belief) bounded(v float64) float64 {
	if b.least != nil {
		v = max(v, *b.least)
	}
	if b.most != nil {
		v = min(v, *b.most)
	}
	return v
}

// Predict returns the mean and variance of the true value at each point, in the
// model's units. A point that was measured has its own roughness.
func (b *Belief) Predict(ctx context.Context, points [][]float64) (means, variances []float64, err error) {
	means, variances, err = b.GP.Predict(ctx, points)
	return means, b.withRoughness(points, means, variances), err
}

// withRoughness changes the process's moments in place, and returns the variances.
func (b *Belief) withRoughness(points [][]float64, means, variances []float64) []float64 {
	data := b.GP.Data()
	for i := range means {
		s := b.sites[space.Key(points[i])]
		if s == nil || s.summary {
			variances[i] = b.widen(variances[i] + b.roughness)
			continue
		}
		noise, share := data.NoiseVariances[s.index]-b.roughness, 0.0
		if b.roughness > 0 {
			share = b.roughness / (b.roughness + noise)
		}
		means[i] += share * (data.Y[s.index] - means[i])
		variance := (1-share)*(1-share)*variances[i] + share*noise
		variances[i] = b.widen(variance)
		if b.knownSD != nil { // no less is known than was measured
			variances[i] = max(variance, min(variances[i], noise))
		} else if b.spread > b.noise { // coarse results that often repeat make the noise seem less than it is
			variances[i] += (b.spread - b.noise) / float64(s.rows)
		}
	}
	return variances
}

func (b *Belief) widen(variance float64) float64 { return b.widening * b.widening * variance }

// LeaveOneOut is Predict from the rows at all other points.
func (b *Belief) LeaveOneOut(ctx context.Context, points [][]float64) (means, variances []float64, err error) {
	left, err := b.leaveOut(ctx)
	if err != nil {
		return nil, nil, err
	}
	rowAt := map[string]int{}
	for row, x := range b.GP.Data().X {
		rowAt[space.Key(x)] = row
	}
	means, variances, err = b.Predict(ctx, points)
	for i := range means {
		if row, measured := rowAt[space.Key(points[i])]; measured {
			means[i], variances[i] = left.means[row], b.widen(left.variances[row]+b.roughness)
		}
	}
	return means, variances, err
}

// Unsettled returns, for each point, the variance that measuring it could still remove.
// It is zero if that is not worth a trial.
func (b *Belief) Unsettled(ctx context.Context, points [][]float64) ([]float64, error) {
	// A tenth of the scatter is what about ten replicates leave. Below the floor,
	// results repeat exactly.
	const settledShare, settledVariance = 0.1, 1e-5
	_, variances, err := b.Predict(ctx, points)
	settled := b.widen(max(settledShare*(b.noise+b.roughness), settledVariance))
	for i, variance := range variances {
		if b.sites[space.Key(points[i])] != nil && variance <= settled {
			variances[i] = 0
		}
	}
	return variances, err
}

// Capped tells whether every row at x had a far-off bad value.
func (b *Belief) Capped(x []float64) bool {
	s := b.sites[space.Key(x)]
	return s != nil && s.capped
}

// BesideCapped tells whether x lies nearest to a capped point, or near a
// region of them. A Gaussian process blurs such a cliff, and its peak may lie over the edge.
func (b *Belief) BesideCapped(x []float64) bool {
	const edgeWidth = 0.25 // in widths
	sites := b.own().X
	for i, site := range sites {
		near := neighbour.SquaredDistance(x, site, b.widths) < edgeWidth*edgeWidth
		if near && b.Capped(site) && b.Capped(sites[neighbour.Nearest(sites, i, b.widths)]) {
			return true
		}
	}
	return b.Capped(sites[neighbour.Nearest(append(slices.Clip(sites), x), len(sites), b.widths)])
}

// Informative tells whether the model predicts points that were left out clearly
// better than their average does. It has the given number of length scales.
func (b *Belief) Informative(ctx context.Context, params int) (bool, error) {
	left, err := b.leaveOut(ctx)
	if err != nil {
		return false, err
	}
	data := b.own()
	means := left.means[:len(data.Y)]
	var measured, predicted []float64
	for i, mean := range means {
		if s := b.sites[space.Key(data.X[i])]; s == nil || !s.outlier {
			measured = append(measured, data.Y[i])
			predicted = append(predicted, mean)
		}
	}
	// The fit has seen every row, and so explains a share even of pure noise.
	byChance := min(0.5, 1.5*float64(params+4)/float64(len(means)))
	return len(measured) >= 3 && stat.RSquaredFrom(predicted, measured, nil) > byChance, nil
}
