package gpmodel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kgopt/kgopt/internal/guard"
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
	Genuine          // it has little noise, and is no outlier and no bound; the noise then does not vary
)

// RobustOptions steer [FitRobust]. The zero value gives a study's model of an objective.
type RobustOptions struct {
	// A Kernel takes the place of the default's trend and detail.
	FitOptions
	// Given, if not nil, has the length scales, the signal variance and the mean, which are then not fitted.
	Given *Hyperparameters
	// Likelihood is [Real] if nil.
	Likelihood Likelihood
	// Roles, if not nil, has one for each dimension, and Readings one for each observation.
	Roles    []Role
	Readings []Reading
	// Warp, if not nil, says where to bend the values, and guesses the width. The
	// default leaves the highest third straight.
	Warp *Warp
	// NearZero says that values matter near zero, as a target's do, and not at the
	// top. The model's zero is then the data's. Limit adds that they must be at most zero.
	NearZero, Limit bool
	// NormalNoise is the same everywhere and has no outliers. KeepOutliers allows only
	// those that look too good. Smooth does without roughness.
	NormalNoise, KeepOutliers, Smooth bool

	// Earlier are related campaigns, which are trusted as far as they agree with the data.
	Earlier []Earlier
	// The shifts of Blocks are a term of the kernel.
	Blocks       []Blocking
	Similarities []Similarity
}

// Robust is a latent Gaussian process, and the link from it to the mean of the measurements.
// It has roughness: a part of the true value that each point has to itself. Replicates share
// that, and noise they do not.
type Robust struct {
	// Process has a normal observation for each distinct point in each block, and then the
	// earlier ones. Model is the same, except that to it roughness is noise.
	Process, Model *Model
	// Warp takes real values to the model's. [Robust.Latent] does so for every likelihood.
	Warp Warp
	// Noise, which is that of a typical observation, and Roughness are variances in the model's units.
	Noise, Roughness float64
	// Irreducible is the part of each point's variance that no measurement removes: that of the
	// average block or, under a Limit that a Binary result must pass, the noise.
	Irreducible float64
	// Outliers tells for each observation whether it was given little weight.
	Outliers []bool
	// Correlations has that of each earlier campaign with the data.
	Correlations []float64
	// Shifts has that of each block of each kind, in the data's units, and ShiftSDs their
	// errors. ShiftVariance is what those add to an observation.
	Shifts, ShiftSDs [][]float64
	ShiftVariance    float64

	fitted fitted
}

// FitRobust fits the model that a study has by default, in which higher values are
// better. docs/model.md has its equations. The result involves no chance.
//
// Of more than [MaxPoints] distinct points, groups of neighbours are one observation each.
func FitRobust(ctx context.Context, data Data, opts RobustOptions) (r *Robust, err error) {
	defer guard.Recover("gpmodel: panic", &err)
	f, all, err := newRobustFit(data, opts)
	if err != nil {
		return nil, err
	}
	rows := sampleRows(all)
	s, err := f.fit(ctx, rows)
	switch {
	case err != nil:
		return nil, fmt.Errorf("gpmodel: fitting: %w", err)
	case len(rows) < len(all):
		return s.extend(ctx, rows, all)
	}
	return s.believe(ctx, rows)
}

// Mean converts a latent value to the mean of the measurements, in the data's units.
func (r *Robust) Mean(latent float64) float64 {
	if r.fitted.robustFit == nil {
		return r.Warp.Invert(latent)
	}
	return r.fitted.Likelihood.mean(r.fitted, latent)
}

// Latent is the inverse of Mean.
func (r *Robust) Latent(mean float64) float64 {
	if r.fitted.robustFit == nil {
		return r.Warp.Apply(mean)
	}
	return r.fitted.Likelihood.latent(r.fitted, mean)
}

// Observe returns the model with further measurements and the same hyperparameters. They are
// in the blocks of the last one, and have noise variances if and only if the fit's had.
func (r *Robust) Observe(ctx context.Context, more Data) (_ *Robust, err error) {
	defer guard.Recover("gpmodel: panic", &err)
	s := r.fitted
	if s.robustFit == nil || s.noise.known != (s.FixNoise || more.NoiseVariances != nil) {
		return nil, errors.New("gpmodel: Observe needs a result of FitRobust, and noise variances if and only if that had them")
	}
	if err := more.check(r.Process.Dim()); err != nil {
		return nil, err
	}
	rows := s.measurements(more)
	if _, err := s.reduceAgainst(ctx, r.Process, rows, nil); err != nil {
		return nil, err
	}
	observed, _, err := s.observations(rows)
	if err != nil {
		return nil, err
	}
	next := *r
	next.Outliers = slices.Concat(r.Outliers, s.outliers(rows))
	if next.Process, err = r.Process.ObserveAll(ctx, observed); err != nil {
		return nil, err
	}
	next.Model = next.Process.smooth()
	return &next, nil
}

// believe conditions on the rows, which have their stand-ins.
func (s fitted) believe(ctx context.Context, rows []measurement) (*Robust, error) {
	data, slopes, err := s.observations(rows)
	if err != nil {
		return nil, err
	}
	sites := data.sites(blockLabels(rows)...)
	firsts, firstSlopes := make([]measurement, len(sites)), make([]float64, len(sites))
	for i, site := range sites {
		firsts[i], firstSlopes[i] = rows[site.members[0]], slopes[site.members[0]]
	}
	process, err := s.condition(ctx, data.atSites(sites, 0), s.blocks(firsts, firstSlopes))
	if err != nil {
		return nil, err
	}
	r := s.result(process, rows)
	for kind := range s.blockCounts {
		means, sds := process.shifts(kind)
		r.Shifts, r.ShiftSDs = append(r.Shifts, means), append(r.ShiftSDs, sds)
	}
	r.sumShiftErrors()
	return r, nil
}

func (s fitted) result(process *Model, rows []measurement) *Robust {
	r := &Robust{
		Process: process, Model: process.smooth(), Warp: s.warp, fitted: s,
		Noise: process.hyper.NoiseVariance, Roughness: s.exp(s.roughness), Irreducible: process.irreducible,
		Outliers: s.outliers(rows),
	}
	if s.campaigns != nil {
		r.Correlations = s.campaigns.correlations(s.estimate)
	}
	return r
}

func (r *Robust) sumShiftErrors() {
	for _, sds := range r.ShiftSDs {
		for _, sd := range sds {
			r.ShiftVariance += sd * sd / float64(len(sds))
		}
	}
}

// smooth returns the model that takes its roughness for noise. The two have one factor.
func (m *Model) smooth() *Model {
	s, roughness := *m, m.roughness*m.hyper.SignalVariance
	s.roughness, s.noise = 0, m.noise.plus(roughness)
	s.hyper.NoiseVariance += roughness
	s.data.NoiseVariances = slices.Clone(m.data.NoiseVariances)
	for i := range s.data.NoiseVariances {
		s.data.NoiseVariances[i] += roughness
	}
	return &s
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
	case slices.ContainsFunc(o.Blocks, func(b Blocking) bool { return !b.fits(rows, dim) }):
		return fmt.Errorf("gpmodel: a Blocking needs a block from 0 to %d for each observation, a shift for each block or none, and dimensions that exist", rows-1)
	case slices.ContainsFunc(o.Similarities, func(s Similarity) bool { return !s.fits(dim) }):
		return fmt.Errorf("gpmodel: a Similarity does not fit into %d dimensions", dim)
	case o.Given != nil:
		return cmp.Or(o.Given.check(), guard.Points("gpmodel: the Given length scales, as point", [][]float64{o.Given.Lengthscales}, dim))
	}
	if w := o.Warp; w != nil && w.bends() && !(w.Width > 0 && math.Abs(w.Pivot+w.Width+w.Low+w.High) <= math.MaxFloat64) {
		return fmt.Errorf("gpmodel: the Warp %+v needs finite numbers and a positive width", *w)
	}
	return nil
}
