package surrogate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/ablation"
	"github.com/kgopt/kgopt/internal/subset"
)

// Data are observations in the user's units.
type Data struct {
	X    [][]float64
	Y    []float64
	Sign float64 // 1 if higher is better, and otherwise -1
	// NoiseSD, if not nil, is the known noise of each row, and FutureSD that of
	// one to come.
	NoiseSD  []float64
	FutureSD float64
}

func (d Data) exact() bool { return d.NoiseSD != nil && slices.Max(d.NoiseSD) == 0 }

// Options describe the space and steer a fit.
type Options struct {
	Kernel   gpmodel.Kernel // nil for TwoScales
	Widths   []float64      // of each coordinate
	Owners   []int          // the parameter of each coordinate
	Choices  []bool         // whether each parameter is categorical
	NoPriors bool
	Threads  int   // 0 for all cores
	Fidelity []int // its coordinate, if there is one
}

// oneScale returns the kernel to use in place of TwoScales, or nil.
func (o Options) oneScale(ctx context.Context) gpmodel.Kernel {
	if o.Kernel == nil && !ablation.FineScale.On(ctx) {
		return gpmodel.Matern52{}
	}
	return o.Kernel
}

// FitObjective models values that are not all equal. The model maximizes.
func FitObjective(ctx context.Context, data Data, opts Options) (*Model, error) {
	return fit(ctx, data, screenObjective(ctx, data, opts), opts)
}

// FitConstraint models values that are not all equal, and should be no worse
// than limit. The model is at most zero where they are.
func FitConstraint(ctx context.Context, data Data, limit float64, opts Options) (*Model, error) {
	return fit(ctx, data, screenConstraint(ctx, data, limit, opts), opts)
}

// fit chooses everything by one climb of the density, or by two if the first
// takes a narrow peak for outliers.
func fit(ctx context.Context, data Data, s *screened, opts Options) (m *Model, err error) {
	defer func() { // a user's kernel runs here
		if r := recover(); r != nil {
			m, err = nil, fmt.Errorf("panic: %v", r)
		}
	}()
	rows := s.sample()
	d := newDensity(ctx, s, rows, opts)
	for {
		theta, err := d.climb(ctx, d.starts(subset.Pick(s.raised, rows)), opts.Threads)
		if err != nil {
			return nil, fmt.Errorf("fitting: %w", err)
		}
		m, o, err := d.model(ctx, theta, s, rows, data, opts)
		if err != nil {
			return nil, err
		}
		peak, err := m.narrowPeak(ctx, o, rows)
		if peak == nil || err != nil {
			m.judgeRows(data, o)
			return m, err
		}
		for _, i := range peak {
			d.priors[d.inflations+i].upper = 0
		}
	}
}

// model builds the model that theta describes.
func (d *density) model(ctx context.Context, theta []float64, s *screened, rows []int, data Data, opts Options) (m *Model, o observations, err error) {
	value := func(at int) float64 {
		if at < 0 {
			return 0
		}
		return math.Exp(theta[at])
	}

	m = &Model{Warp: Warp{robust: s.units, bend: s.bend, ceiling: s.ceiling}, widths: opts.Widths, widening: widening}
	m.Warp.bend.Width = value(d.width)
	bent := make([]float64, len(s.y))
	for i, v := range s.y {
		bent[i] = m.Warp.bend.apply(v)
	}
	standard := StandardUnits(subset.Pick(bent, rows))
	if m.Warp.standard = standard; s.constraint {
		m.Warp.standard = Units{0, -standard.Scale}
	}

	h := gpmodel.Hyperparameters{SignalVariance: value(d.signal) + value(d.detail), Mean: m.Warp.standard.FromUser(standard.ToUser(theta[d.mean]))}
	for i, owner := range opts.Owners {
		h.Lengthscales = append(h.Lengthscales, opts.Widths[i]*value(d.lengthscales+owner))
	}
	kernel := opts.oneScale(ctx)
	if k, ok := opts.parametric(); ok {
		kernel = d.fitted(k, theta)
	} else if kernel == nil {
		kernel = TwoScales{FineShare: value(d.detail) / h.SignalVariance, Ratio: value(d.ratio)}
	}
	if d.offset >= 0 {
		at := opts.Fidelity[0]
		h.SignalVariance += value(d.offset)
		kernel = WithOffset{kernel, at, value(d.offset) / h.SignalVariance, h.Lengthscales[at] / (offsetLengthscale * opts.Widths[at])}
	}
	m.noise = value(d.scatter) / (1 + value(d.roughOdds))
	m.roughness = m.noise * value(d.roughOdds)

	o = observations{screened: s, values: bent, variances: make([]float64, len(bent)), factors: slices.Repeat([]float64{1}, len(bent))}
	for i, v := range bent {
		if o.values[i], o.variances[i] = m.Warp.standard.FromUser(v), m.noise; s.noise != nil {
			o.variances[i] = s.noise[i] * math.Pow(m.Warp.bend.slope(s.y[i])/standard.Scale, 2)
		}
	}
	for i, row := range rows {
		// Noise that the user gave stands, unless the row is an outlier.
		if d.inflations >= 0 && (s.noise == nil || value(d.inflations+i) > outlierFactor) {
			o.factors[row] = value(d.inflations + i)
		}
	}
	if m.knownNoise = s.noise != nil; m.knownNoise {
		m.futureSD = data.FutureSD
		wanted := slices.Max(o.values) // where future trials will be
		if s.constraint {
			wanted = 0
		}
		m.noise = min(math.Pow(data.FutureSD/m.Warp.UnitAt(wanted), 2), farthest)
	}
	h.NoiseVariance = m.noise + m.roughness

	if len(rows) < len(bent) && d.inflations >= 0 {
		if err := m.weighUnsampled(ctx, kernel, h, o, rows); err != nil {
			return nil, o, err
		}
	}
	return m, o, m.condition(ctx, kernel, h, o, subset.All(len(bent)))
}

// fitRows is about the most rows that choose the hyperparameters. One gradient
// costs n³ operations.
const fitRows = 400

// sample returns the rows to fit: all, or else some of each of evenly spread sites,
// and the best and the worst, which the fit must have judged.
func (s *screened) sample() (rows []int) {
	const extremes, leastReplicates = 10, 3
	if len(s.y) <= fitRows {
		return subset.All(len(s.y))
	}
	order := subset.All(len(s.y))
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(s.y[b], s.y[a]) })
	rows = append(slices.Clone(order[:extremes]), order[len(order)-1])

	perSite := max(leastReplicates, fitRows/s.sites)
	taken, eligible := make([]int, s.sites), 0
	for _, site := range s.site {
		if taken[site]++; taken[site] <= perSite {
			eligible++
		}
	}
	clear(taken)
	for row, site := range s.site {
		chosen := (site+1)*fitRows/eligible > site*fitRows/eligible
		if taken[site]++; chosen && taken[site] <= perSite {
			rows = append(rows, row)
		}
	}
	slices.Sort(rows)
	return slices.Compact(rows)
}
