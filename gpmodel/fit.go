package gpmodel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/parallel"
	"github.com/kgopt/kgopt/internal/subset"
)

// FitOptions steer [Fit]. The zero value works.
type FitOptions struct {
	// Kernel, if nil, is whichever of Matern52 and RBF explains the data better.
	// The parameters of a [Parametric] are fitted too.
	Kernel Kernel
	// Widths gives the extent of the space along each dimension, to which the
	// priors and limits on length scales refer. The default is the data's.
	Widths []float64
	// Groups, if not nil, numbers the length scale of each dimension, from 0.
	// Dimensions with one number share it, as a fraction of their widths.
	Groups []int
	// FixNoise holds the noise variance at NoiseVariance. Otherwise it is fitted,
	// unless the data has noise variances: future observations get their mean.
	FixNoise      bool
	NoiseVariance float64
	// NoPriors maximizes the marginal likelihood alone.
	NoPriors bool
	// Threads is the most goroutines to use; 0 is one for each core.
	Threads int
}

const (
	// fewSites is the most points for which every kernel tries every start.
	fewSites = 64
	// roughSites is how many points the first stage of a large fit uses.
	roughSites = 200
	// fitSites is the most points that choose the hyperparameters. One gradient
	// costs n³ operations and five matrices of n² numbers.
	fitSites = 1000
	// longestClimb is in evaluations.
	longestClimb = 100
)

// Fit finds the hyperparameters of highest posterior density and conditions on
// data. The result follows any rescaling of the data, and involves no chance.
//
// Of more than 1,000 distinct points, 1,000 spread evenly through the data
// choose the hyperparameters. The model is conditioned on all.
func Fit(ctx context.Context, data Data, opts FitOptions) (m *Model, err error) {
	defer guard.Recover("gpmodel: panic", &err)
	p, sites, err := newPreset(data, opts)
	if err := cmp.Or(err, checkSize(len(sites))); err != nil {
		return nil, err
	}
	fits := []plainFit{newPlainFit(p, data, opts.Kernel)}
	if opts.Kernel == nil {
		fits = []plainFit{newPlainFit(p, data, Matern52{}), newPlainFit(p, data, RBF{})}
	}
	counts := []int{len(sites)}
	if len(sites) > 2*roughSites {
		counts = []int{roughSites, min(len(sites), fitSites)}
	}
	team := parallel.NewTeam(opts.Threads)
	defer team.Close()
	for _, count := range counts {
		effort := climbing{trial: longestClimb, limit: longestClimb, tolerance: fitTolerance(count), threads: max(1, team.Size()/len(fits))}
		err := team.For(0, len(fits), func(_, i int) (err error) {
			f := &fits[i]
			starts := f.starts()
			// With few points the likelihood has several modes, and a climb is cheap.
			// With more, two kernels share the starts.
			if len(fits) > 1 && len(sites) > fewSites {
				starts = starts[i : i+1]
			}
			f.top, err = f.density(spread(sites, count)).climb(ctx, starts, effort)
			return err
		})
		if err != nil {
			return nil, fmt.Errorf("gpmodel: fitting: %w", err)
		}
		fits = []plainFit{slices.MaxFunc(fits, func(a, b plainFit) int { return cmp.Compare(a.top.height, b.top.height) })}
	}
	f := fits[0]
	kernel, h := f.fitted(f.top.estimate)
	square := f.units.Scale * f.units.Scale
	h.Mean = f.units.Invert(h.Mean)
	h.SignalVariance *= square
	h.NoiseVariance = p.NoiseVariance + f.top.exp(f.noise)*square
	return New(ctx, kernel, h, data)
}

// plainFit is the fit of one kernel.
type plainFit struct {
	preset
	data  Data
	units Warp
	noise variable // its logarithm, unless it is known
	top   summit
}

// newPlainFit has priors that were chosen by the opportunity cost of noisy runs on ten
// test functions, none of them in the benchmark.
func newPlainFit(p preset, data Data, kernel Kernel) plainFit {
	f := plainFit{preset: p, data: data, units: Warp{}.standardizing(data.Y)}
	groups := slices.Max(p.Groups) + 1
	f.addTerm(kernel, prior{mean: 1, sd: 1}.ofVariance())
	f.mean = f.add(around(0, 1))
	if !p.FixNoise && data.NoiseVariances == nil {
		f.noise = f.add(prior{mean: -4, sd: 2}.ofVariance())
	}
	// Distances in a cube grow with the root of its dimensions.
	f.lengthscales = f.add(slices.Repeat([]prior{logScale(0.16*math.Sqrt(float64(groups)), 0.9)}, groups)...)
	return f
}

// starts returns the top of an earlier stage, or else a smooth, noisy function and a
// rough one with less noise. The likelihood often has a mode for each.
func (f plainFit) starts() []estimate {
	if f.top.estimate != nil {
		return []estimate{f.top.estimate}
	}
	smooth := f.means().shifted(f.noise, 1.5)
	return append([]estimate{smooth, f.means().shifted(f.lengthscales, -1.2)}, f.terms[0].furtherStarts(smooth)...)
}

// density has a row for each site.
func (f plainFit) density(sites []site) *density {
	common := f.NoiseVariance
	if f.noise.used() {
		common = 1
	}
	merged, scale := f.data.atSites(sites, common), f.units.Scale
	var replicates, squares float64
	for i, site := range sites {
		replicates += float64(len(site.members) - 1)
		for _, row := range site.members {
			squares += math.Pow((f.data.Y[row]-merged.Y[i])/scale, 2)
		}
	}
	return newDensity(f.preset, sample{x: merged.X, observe: func(d *density) observations {
		factor := d.Scalar(1 / (scale * scale))
		if f.noise.used() {
			factor = d.exp(f.noise)
		}
		if f.noise.used() && replicates > 0 { // their scatter tells of the noise too
			d.add(-replicates/2, d.nodes[f.noise])
			d.add(-squares/2, d.Div(d.Scalar(1), factor))
		}
		return observations{values: d.Constant(f.units.applyAll(merged.Y)), noise: d.Mul(d.Constant(merged.NoiseVariances), factor)}
	}})
}

// fitTolerance is small with few points, where the density has long, gentle slopes
// that are worth following.
func fitTolerance(sites int) float64 {
	if sites <= fewSites {
		return 1e-3
	}
	return 0.05
}

func spread(sites []site, count int) []site {
	picked := make([]site, count)
	for i := range picked {
		picked[i] = sites[i*len(sites)/count]
	}
	return picked
}

// newPreset checks the arguments of any fit, and fills in their defaults.
func newPreset(data Data, opts FitOptions) (p preset, sites []site, err error) {
	dim := 0
	if len(data.X) > 0 {
		dim = len(data.X[0])
	}
	if err := errors.Join(data.check(dim), opts.check(dim)); err != nil {
		return p, nil, err
	}
	if opts.Widths == nil {
		opts.Widths = extent(data.X)
	}
	if opts.Groups == nil {
		opts.Groups = subset.All(dim)
	}
	if !opts.FixNoise && data.NoiseVariances != nil {
		opts.NoiseVariance = stat.Mean(data.NoiseVariances, nil)
	}
	if !guard.Finite(math.Pow(Warp{}.standardizing(data.Y).Scale, 2)) {
		return p, nil, errors.New("gpmodel: the values are too large: their variance overflows")
	}
	return preset{FitOptions: opts}, data.sites(), nil
}

func (o FitOptions) check(dim int) error {
	if k, ok := asParametric(o.Kernel); ok && k.check() != nil {
		return fmt.Errorf("gpmodel: %w", k.check())
	}
	switch {
	case o.Widths != nil && len(o.Widths) != dim || o.Groups != nil && len(o.Groups) != dim:
		return fmt.Errorf("gpmodel: %d Widths and %d Groups for %d dimensions", len(o.Widths), len(o.Groups), dim)
	case slices.ContainsFunc(o.Widths, func(w float64) bool { return !guard.Finite(w) || w <= 0 }):
		return fmt.Errorf("gpmodel: Widths %v are not all positive", o.Widths)
	case slices.ContainsFunc(o.Groups, func(g int) bool { return g < 0 || g >= dim }):
		return fmt.Errorf("gpmodel: Groups %v are not all between 0 and %d", o.Groups, dim-1)
	case !guard.Finite(o.NoiseVariance) || o.NoiseVariance < 0:
		return fmt.Errorf("gpmodel: NoiseVariance is %v", o.NoiseVariance)
	case o.NoiseVariance != 0 && !o.FixNoise:
		return errors.New("gpmodel: NoiseVariance is set without FixNoise")
	}
	return nil
}

// extent returns the range of each coordinate, or 1 if it is constant.
func extent(points [][]float64) []float64 {
	widths := make([]float64, len(points[0]))
	for i := range widths {
		low, high := math.Inf(1), math.Inf(-1)
		for _, x := range points {
			low, high = min(low, x[i]), max(high, x[i])
		}
		if widths[i] = high - low; widths[i] == 0 {
			widths[i] = 1
		}
	}
	return widths
}
