package gpmodel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/kgopt/kgopt/internal/parallel"
	"github.com/kgopt/kgopt/internal/tunable"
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
)

// Fit finds the hyperparameters of highest posterior density and conditions on
// data. The result follows any rescaling of the data, and involves no chance.
//
// Of more than 1,000 distinct points, 1,000 spread evenly through the data
// choose the hyperparameters. The model is conditioned on all.
func Fit(ctx context.Context, data Data, opts FitOptions) (m *Model, err error) {
	defer recoverAs(&err)
	f, err := newFitting(data, opts)
	if err != nil {
		return nil, err
	}
	kernels := []Kernel{opts.Kernel}
	if opts.Kernel == nil {
		kernels = []Kernel{Matern52{}, RBF{}}
	}
	// With few points the likelihood has several modes, and a climb is cheap.
	// With more, two kernels share the starts.
	fits, starts := make([]candidateFit, len(kernels)), f.starts()
	for i, kernel := range kernels {
		if fits[i] = (candidateFit{kernel: kernel, starts: starts}); len(kernels) > 1 && len(f.sites) > fewSites {
			fits[i].starts = starts[i : i+1]
		}
	}
	counts := []int{len(f.sites)}
	if len(f.sites) > 2*roughSites {
		counts = []int{roughSites, min(len(f.sites), fitSites)}
	}
	team := parallel.NewTeam(opts.Threads)
	defer team.Close()
	for _, count := range counts {
		threads := max(1, team.Size()/len(fits))
		err := team.For(0, len(fits), func(_, i int) error {
			top, err := f.climb(ctx, fits[i].kernel, spread(f.sites, count), fits[i].starts, threads)
			fits[i].starts, fits[i].density = [][]float64{top.X}, top.Value
			return err
		})
		if err != nil {
			return nil, fmt.Errorf("gpmodel: fitting: %w", err)
		}
		fits = []candidateFit{slices.MaxFunc(fits, func(a, b candidateFit) int { return cmp.Compare(a.density, b.density) })}
	}
	return New(ctx, f.fitted(fits[0].kernel, fits[0].starts[0]), f.hyperparameters(fits[0].starts[0]), data)
}

// candidateFit is a kernel with vectors of parameters.
type candidateFit struct {
	kernel  Kernel
	starts  [][]float64
	density float64 // its logarithm
}

// fitTolerance is in nats, of which it takes about one to prefer a model. With
// few points the density has long, gentle slopes that are worth following.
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

// fitting is a fit in standard units: inputs over their widths, and outputs
// with mean 0 and variance 1. Its vector of parameters holds the logarithms of
// the length scales, of the signal variance and of the noise variance, and
// then the mean and the kernel's own parameters.
type fitting struct {
	priors       bool
	data         Data // with outputs and noise in standard units
	sites        []site
	widths       []float64
	groups       []int
	scales       int // how many length scales there are
	own          []tunable.Parameter
	center, unit float64
	fitNoise     bool
	fixedNoise   float64 // in the data's units
}

func newFitting(data Data, opts FitOptions) (*fitting, error) {
	dim := 0
	if len(data.X) > 0 {
		dim = len(data.X[0])
	}
	if err := errors.Join(data.check(dim), opts.check(dim)); err != nil {
		return nil, err
	}
	f := &fitting{priors: !opts.NoPriors, widths: opts.Widths, groups: opts.Groups, fixedNoise: opts.NoiseVariance}
	var err error
	if f.sites, err = data.sites(); err != nil {
		return nil, err
	}
	if f.own, err = ownParameters(opts.Kernel); err != nil {
		return nil, err
	}
	if f.widths == nil {
		f.widths = extent(data.X)
	}
	if f.groups == nil {
		for i := range dim {
			f.groups = append(f.groups, i)
		}
	}
	f.scales = slices.Max(f.groups) + 1
	f.fitNoise = !opts.FixNoise && data.NoiseVariances == nil
	if !opts.FixNoise && data.NoiseVariances != nil {
		f.fixedNoise = stat.Mean(data.NoiseVariances, nil)
	}

	f.center, f.unit = stat.PopMeanStdDev(data.Y, nil)
	if !isFinite(f.unit * f.unit) {
		return nil, errors.New("gpmodel: the values are too large: their variance overflows")
	}
	if slices.Min(data.Y) == slices.Max(data.Y) {
		f.center, f.unit = data.Y[0], 1
	}
	f.data = Data{X: data.X, Y: make([]float64, len(data.Y)), NoiseVariances: slices.Clone(data.NoiseVariances)}
	for i, y := range data.Y {
		f.data.Y[i] = (y - f.center) / f.unit
	}
	floats.Scale(1/(f.unit*f.unit), f.data.NoiseVariances)
	return f, nil
}

func (o FitOptions) check(dim int) error {
	switch {
	case o.Widths != nil && len(o.Widths) != dim || o.Groups != nil && len(o.Groups) != dim:
		return fmt.Errorf("gpmodel: %d Widths and %d Groups for %d dimensions", len(o.Widths), len(o.Groups), dim)
	case slices.ContainsFunc(o.Widths, func(w float64) bool { return !isFinite(w) || w <= 0 }):
		return fmt.Errorf("gpmodel: Widths %v are not all positive", o.Widths)
	case slices.ContainsFunc(o.Groups, func(g int) bool { return g < 0 || g >= dim }):
		return fmt.Errorf("gpmodel: Groups %v are not all between 0 and %d", o.Groups, dim-1)
	case !isFinite(o.NoiseVariance) || o.NoiseVariance < 0:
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

// hyperparameters converts a vector of parameters to the data's units.
func (f *fitting) hyperparameters(theta []float64) Hyperparameters {
	rest := theta[f.scales:]
	h := Hyperparameters{
		SignalVariance: math.Exp(rest[0]) * f.unit * f.unit,
		NoiseVariance:  f.fixedNoise,
		Mean:           f.center + rest[2]*f.unit,
	}
	if f.fitNoise {
		h.NoiseVariance = math.Exp(rest[1]) * f.unit * f.unit
	}
	for i, width := range f.widths {
		h.Lengthscales = append(h.Lengthscales, width*math.Exp(theta[f.groups[i]]))
	}
	return h
}

// fitted returns the kernel with the values that theta gives its own parameters.
func (f *fitting) fitted(kernel Kernel, theta []float64) Kernel {
	k, ok := asParametric(kernel)
	if !ok {
		return kernel
	}
	k.Parameters = slices.Clone(k.Parameters)
	for i, p := range f.own {
		k.Parameters[i].Value = p.ValueAt(theta[f.scales+3+i])
	}
	return k
}
