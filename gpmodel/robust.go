package gpmodel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/quantile"
	"github.com/kgopt/kgopt/internal/subset"
)

// Role is what a dimension stands for. It decides the prior on the length scale, and
// may add a term to the kernel.
type Role int

// The roles.
const (
	Number   Role = iota
	Choice        // one of the dimensions of a choice, each of which is 0 or 1
	Fidelity      // how close an approximation is to the real thing
	Context       // a number that is recorded, and not chosen
	Campaign      // zero, but for the observations of an [Earlier] campaign
)

// Reading is what is known of an observation before the fit.
type Reading int

// The readings.
const (
	Ordinary Reading = iota
	Suspect          // it may well be an outlier
	Exact            // it has next to no noise, however far off it lies
	AtMost           // the true value may be any lower one
)

// RobustOptions steer [FitRobust]. The zero value gives a study's model of an objective.
type RobustOptions struct {
	// A Kernel takes the place of the default's trend and detail.
	FitOptions
	// Roles, if not nil, has one for each dimension, and Readings one for each observation.
	Roles    []Role
	Readings []Reading
	// Warp, if not nil, says where to bend the values, and guesses the width. The
	// default leaves the highest third straight.
	Warp *Warp
	// NearZero says that values matter near zero, as a constraint's do, and not at the
	// top. The model's zero is then the data's.
	NearZero bool
	// NormalNoise does without heavy tails, and Smooth without roughness.
	NormalNoise, Smooth bool

	// Earlier are related campaigns, which are trusted as far as they agree with the data.
	Earlier []Earlier
	// The shifts of Blocks are fitted and taken out.
	Blocks       []Blocking
	Similarities []Similarity
}

// Robust is a Gaussian process on warped values, plus roughness: a part of the true
// value that each point has to itself. Replicates share it, and noise they do not.
type Robust struct {
	// Model has one observation for each distinct point, and then the earlier ones. To it, roughness is noise.
	Model *Model
	Warp  Warp
	// Noise and Roughness are variances, in the model's units.
	Noise, Roughness float64
	// Outliers tells for each observation whether it was given little weight.
	Outliers []bool
	// Correlations has that of each earlier campaign with the data.
	Correlations []float64
	// Shifts has that of each block of each kind, in the data's units. ShiftVariance
	// is what their errors add to an observation.
	Shifts        [][]float64
	ShiftVariance float64
}

// FitRobust fits the model that a study has by default, in which higher values are
// better. One climb chooses the warp, a smooth trend with finer detail, the roughness
// and each observation's noise. The result involves no chance.
//
// Of more than 400 observations, about 400 choose the hyperparameters.
func FitRobust(ctx context.Context, data Data, opts RobustOptions) (r *Robust, err error) {
	defer guard.Recover("gpmodel: panic", &err)
	f, err := newRobustFit(data, opts)
	if err != nil {
		return nil, err
	}
	for {
		d := newDensity(f.preset, f.sample())
		top, _, err := d.climb(ctx, f.starts(d), climbing{trial: 10, tolerance: 0.02, threads: opts.Threads})
		if err != nil {
			return nil, fmt.Errorf("gpmodel: fitting: %w", err)
		}
		r, factors, err := f.condition(ctx, top)
		if err != nil {
			return nil, err
		}
		peak, err := f.narrowPeak(ctx, r, factors)
		if err != nil {
			return nil, err
		}
		if peak == nil {
			return r, f.censor(ctx, r)
		}
		for _, i := range peak {
			f.inflations[i].upper = min(f.inflations[i].upper, 0)
		}
	}
}

type robustFit struct {
	preset
	data      Data // with noise variances if the noise is known
	sites     []site
	rows      []int // those that choose the hyperparameters
	readings  []Reading
	options   RobustOptions
	campaigns *campaigns // nil without earlier ones
}

// newRobustFit has priors that were chosen by the final regret of whole runs on the arena's problems.
func newRobustFit(data Data, opts RobustOptions) (*robustFit, error) {
	p, sites, err := newPreset(data, opts.FitOptions)
	if err != nil {
		return nil, err
	}
	if err := opts.check(len(p.Widths), len(data.Y)); err != nil {
		return nil, err
	}
	if opts.FixNoise && data.NoiseVariances == nil {
		data.NoiseVariances = slices.Repeat([]float64{opts.NoiseVariance}, len(data.Y))
	}
	f := &robustFit{preset: p, data: data, sites: sites, readings: opts.Readings, options: opts}
	if f.readings == nil {
		f.readings = make([]Reading, len(data.Y))
	}
	f.rows = sampleRows(data.Y, sites)
	f.rows = f.measuredRows()
	f.warp = opts.warp(data.Y).standardizing(subset.Pick(data.Y, f.rows))
	f.scatter = prior{-5, 2.5, math.Log(1e-7), math.Log(4)}
	// Trials gather where results are good, so an untried place is likely to be worse
	// than their average. This also weakens the pull of the corners.
	f.mean = prior{-0.5, 0.7, -20, 20}
	if opts.NearZero {
		f.mean = prior{0, 1, -20, 20}
	}
	if !opts.Smooth {
		f.roughOdds = new(roughOddsPrior(data.Y, sites))
	}
	if !opts.NormalNoise && (data.NoiseVariances == nil || slices.Max(data.NoiseVariances) > 0) {
		f.inflations = slices.Repeat([]prior{{0, math.Inf(1), -2, 25}}, len(f.rows))
	}
	for i := range f.inflations {
		switch f.readings[f.rows[i]] {
		case Exact:
			f.inflations[i] = prior{-10, math.Inf(1), -10, -10}
		case AtMost: // the bounds make a corner, which the fit would cut
			f.inflations[i].upper = 0
		}
	}
	f.terms = []term{trend(RBF{}), detail}
	if opts.Kernel != nil {
		f.terms = []term{trend(opts.Kernel)}
	}
	labels := subset.Where(subset.All(len(opts.Roles)), func(i int) bool { return opts.Roles[i] == Campaign })
	f.lengthscales = lengthscalePriors(p.Groups, len(labels), 0.22, 1)
	for i, role := range opts.Roles {
		f.cast(i, role)
	}
	for _, s := range opts.Similarities {
		f.modifiers = append(f.modifiers, s.modifier(len(p.Widths)))
	}
	if len(opts.Earlier) > 0 {
		f.campaigns = newCampaigns(opts.Earlier, f.warp, f.wanted())
		f.modifiers = append(f.modifiers, f.campaigns.modifier(labels))
		// They lead to good places at once, so the data's average says less of the rest.
		f.mean = prior{-0.5, 1.5, -20, 20}
	}
	return f, nil
}

// wanted returns the value near which future trials will be.
func (f *robustFit) wanted() float64 {
	if f.options.NearZero {
		return 0
	}
	return slices.Max(f.data.Y)
}

// cast gives a dimension its role.
func (f *robustFit) cast(dimension int, role Role) {
	lengthscale := &f.lengthscales[f.Groups[dimension]]
	switch role {
	case Choice: // two choices lie √2 apart, and so correlate by 0.9: their effects mostly add up
		*lengthscale = prior{math.Log(3), 0.8, math.Log(0.05), math.Log(100)}
	case Fidelity: // the lowest and the top correlate by 0.9
		*lengthscale = prior{math.Log(2.2), 0.8, math.Log(0.05), math.Log(100)}
		f.terms = append(f.terms, offset(fmt.Sprint("offset ", dimension), dimension, 0.7*f.Widths[dimension]))
	case Context: // it is likelier to shift the results than to move the best point
		*lengthscale = prior{math.Log(1.5), 1, math.Log(0.05), math.Log(100)}
		f.terms = append(f.terms, offset(fmt.Sprint("offset ", dimension), dimension, 0.5*f.Widths[dimension]))
	case Campaign: // only the campaigns' modifier sees it
		fixed := math.Log(unseen / f.Widths[dimension])
		*lengthscale = prior{fixed, math.Inf(1), fixed, fixed}
	}
}

func (o RobustOptions) check(dim, rows int) error {
	if o.Roles != nil && len(o.Roles) != dim || o.Readings != nil && len(o.Readings) != rows {
		return fmt.Errorf("gpmodel: %d Roles and %d Readings for %d dimensions and %d observations",
			len(o.Roles), len(o.Readings), dim, rows)
	}
	for _, e := range o.Earlier {
		if err := (Data{X: e.X, Y: e.Y}).check(dim); err != nil {
			return fmt.Errorf("%w, in an earlier campaign", err)
		}
	}
	switch {
	case len(o.Earlier) > 0 && !slices.Contains(o.Roles, Campaign):
		return errors.New("gpmodel: Earlier needs a dimension with the role Campaign")
	case slices.ContainsFunc(o.Blocks, func(b Blocking) bool { return !b.fits(rows) }):
		return fmt.Errorf("gpmodel: a Blocking needs a block from 0 to %d for each observation, and a shift for each block or none", rows-1)
	case slices.ContainsFunc(o.Similarities, func(s Similarity) bool { return !s.fits(dim) }):
		return fmt.Errorf("gpmodel: a Similarity does not fit into %d dimensions", dim)
	}
	if w := o.Warp; w != nil && w.bends() && !(w.Width > 0 && guard.Finite(w.Pivot+w.Width+w.Low+w.High)) {
		return fmt.Errorf("gpmodel: the Warp %+v needs finite numbers and a positive width", *w)
	}
	return nil
}

func (o RobustOptions) warp(values []float64) Warp {
	r := quantile.Of(values)
	switch {
	case o.Warp != nil:
		return *o.Warp
	case len(r) < 3 || o.NearZero:
		return Warp{}
	}
	pivot, unit := r.Upper()
	return Warp{Pivot: pivot, Width: 2 * unit, Low: r[0], High: pivot}
}

// roughOddsPrior leans to noise, unless replicates repeat exactly. Once may be chance,
// where results are coarse.
func roughOddsPrior(y []float64, sites []site) prior {
	p := prior{-1, 2, -12, 14}
	for _, s := range sites {
		if values := subset.Pick(y, s.members); slices.Min(values) < slices.Max(values) {
			return p
		}
	}
	if len(y)-len(sites) >= 2 {
		p.center = 8
	}
	return p
}

// sampleRows returns the rows to fit: all, or else some of each of evenly spread sites,
// and the best and the worst, which the fit must have judged. One gradient costs n³ operations.
func sampleRows(y []float64, sites []site) (rows []int) {
	const most, extremes, leastReplicates = 400, 10, 3
	order := subset.All(len(y))
	if len(y) <= most {
		return order
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(y[b], y[a]) })
	rows = append(slices.Clone(order[:extremes]), order[len(order)-1])
	perSite, eligible := max(leastReplicates, most/len(sites)), 0
	for _, s := range sites {
		eligible += min(len(s.members), perSite)
	}
	for i, s := range sites {
		if (i+1)*most/eligible > i*most/eligible {
			rows = append(rows, s.members[:min(len(s.members), perSite)]...)
		}
	}
	slices.Sort(rows)
	return slices.Compact(rows)
}

func (f *robustFit) sample() sample {
	s := sample{Data: f.data.pick(f.rows), known: f.data.NoiseVariances != nil}
	if !s.known {
		s.NoiseVariances = slices.Repeat([]float64{1}, len(f.rows))
	}
	for _, b := range f.options.Blocks {
		s.blocks = append(s.blocks, Blocking{subset.Pick(b.Of, f.rows), b.Removed})
	}
	if f.campaigns != nil {
		const least, total = 100, 250
		s.campaigns = f.campaigns.sampled(max(least, total-len(f.rows)))
	}
	if len(f.sites) < len(f.data.Y) {
		siteOf := make([]int, len(f.data.Y))
		for i, site := range f.sites {
			for _, row := range site.members {
				siteOf[row] = i
			}
		}
		s.sites = subset.Pick(siteOf, f.rows)
	}
	return s
}

// starts returns two, since the density often has a mode for each: surprising
// rows may show the shape of a rough function, or be mishaps on a smooth one.
func (f *robustFit) starts(d *density) []estimate {
	noisy := func() estimate { // from above, a climb finds outliers before it explains them away
		return d.centers().shift("scatter", 2)
	}
	starts := append([]estimate{noisy()}, furtherStarts(f.terms[0], noisy)...)
	if f.campaigns != nil { // the earlier campaigns may mislead
		contrary := noisy()
		contrary["loadings"][0] = -0.5
		starts = append(starts, contrary)
	}
	if f.inflations == nil {
		return starts
	}
	smooth := noisy().shift(detail.name, -4)
	for i, row := range f.rows {
		if f.readings[row] == Suspect {
			smooth["inflations"][i] = min(8, f.inflations[i].upper)
		}
	}
	return append(starts, smooth)
}
