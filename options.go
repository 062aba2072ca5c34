package kgopt

import (
	"errors"
	"fmt"
	"slices"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/solvers"
)

// Options configure a study. The zero value is One-Shot Hybrid KG on a robust
// fitted model, maximizing, on all cores.
type Options struct {
	Minimize bool
	// Target, if not nil, is the value that the objective should hit, in place of
	// being high or low. The outcome itself is modelled and predicted.
	Target *float64
	// Objectives, if not empty, are two to four outcomes to trade against each other.
	// Outcomes then give them by name, and [Study.Front] is the answer. The
	// acquisition must be One-Shot Hybrid, Hybrid or Discrete KG, or Random.
	Objectives []Objective
	// Seed decides all random choices. A suggestion depends only on the space,
	// the options, the trials in the order told, and the pending points.
	Seed uint64

	// Constraints name further outcomes of an evaluation, and their limits.
	Constraints []Constraint
	// Rules are linear relations between parameters that every suggestion and
	// recommendation meets, such as "a + b + c = 100" or "a - 2*b >= 0". A name
	// with spaces or signs goes in quotes. They cannot name a choice, the fidelity, or a
	// parameter that is conditional or on a log scale. Trials may break them.
	Rules []string
	// Noise is that of the objective, where an Outcome does not give its own.
	Noise Noise
	// Candidates, if not nil, are the only points to suggest or recommend. Those
	// that break a rule are left out.
	Candidates []Point
	// Fidelity names a parameter, such as a number of epochs, whose upper end is the
	// real thing and whose lower values are cheaper approximations. Recommendations
	// are at the top, and KG values any evaluation by what it teaches about the top.
	// The baselines, which cannot, are given the top alone.
	Fidelity string
	// Cost, if not nil, is the known cost of evaluating a point. It must be positive,
	// and safe for concurrent use. Without it, Outcome.Cost is modelled. Without
	// either, the top fidelity costs 1, and the cost falls with the fidelity to 0.05.
	// Suggestions maximize the acquisition per unit cost, except with UCB, Thompson
	// sampling and Random.
	Cost func(Point) float64
	// TotalCost, if positive, ends Run, Maximize and Minimize before their budget of
	// trials: no evaluation starts once the two parts of [Study.Spent] have reached it.
	TotalCost float64
	// InitialPoints is how many trials fill the space, as a Latin hypercube,
	// before the model leads. The default is 2(D+1) for D parameters, counting only
	// as many as are active together. Unless the study is Plain, the first lies at the centre.
	InitialPoints int

	// Acquisition scores candidates. [Method] gives the built-in ones by name.
	Acquisition acquisitions.Acquisition
	// Solver and Restarts are those of [acquisitions.Options].
	Solver   solvers.Solver
	Restarts int

	// Plain gives the plain Gaussian process and the pure acquisition of the paper:
	// every value is believed as it is, and the recommendation is not measured.
	// Use it for research, or if rare disasters must count towards the mean.
	Plain bool
	// Kernel is that of all models. The default adds a smooth trend and finer
	// detail. A Plain fit takes Matérn 5/2 or RBF, whichever explains its data
	// better, and given Hyperparameters take Matérn.
	Kernel gpmodel.Kernel
	// Hyperparameters, if not nil, replace the fit of the objective's model. They
	// imply Plain.
	Hyperparameters *Hyperparameters
	// NoPriors fits by marginal likelihood alone.
	NoPriors bool

	// Threads is the most cores to think on; 0 is all. It changes no result.
	Threads int
	// Device is "cpu", the default, or "cuda".
	Device string

	// Workers is how many evaluations Run, Maximize and Minimize have going at
	// once. With more than one, the points depend on the order in which they end.
	Workers int
	// Progress, if not nil, is called by those three after each evaluation, on
	// the caller's goroutine.
	Progress func(Trial)
}

// Hyperparameters describe the objective's Gaussian process in the user's units.
type Hyperparameters struct {
	// Lengthscales has one for each parameter. On a log scale it is in natural
	// logarithms, and for an Ordered in places. Two choices of a Categorical lie √2 apart.
	Lengthscales   []float64
	SignalVariance float64
	Mean           float64
	// NoiseVariance gives way to Options.Noise and Outcome.Noise.
	NoiseVariance float64
}

// Noise is the noise of a measurement. The zero value is unknown, and is fitted.
type Noise struct {
	sd    float64
	known bool
}

// KnownNoise is noise with the given standard deviation. KnownNoise(0) declares
// a deterministic objective, and no point is then suggested twice.
func KnownNoise(sd float64) Noise { return Noise{sd, true} }

// SD returns the standard deviation, and whether it is known.
func (n Noise) SD() (sd float64, known bool) { return n.sd, n.known }

func (n Noise) check() error {
	if !isFinite(n.sd) || n.sd < 0 {
		return fmt.Errorf("kgopt: the noise's standard deviation is %v", n.sd)
	}
	return nil
}

// Constraint is a limit on an outcome that each evaluation reports beside the
// objective. The outcome has a model of its own, whose noise is fitted.
type Constraint struct {
	name        string
	limit, sign float64
}

// AtMost requires the named outcome, without its noise, to be at most limit.
func AtMost(name string, limit float64) Constraint { return Constraint{name, limit, 1} }

// AtLeast requires the named outcome, without its noise, to be at least limit.
func AtLeast(name string, limit float64) Constraint { return Constraint{name, limit, -1} }

func (c Constraint) measured(o Outcome) bool { return !slices.Contains(o.Unmeasured, c.name) }

// excess is positive if the outcome breaks the constraint.
func (c Constraint) excess(o Outcome) float64 { return c.sign * (o.Constraints[c.name] - c.limit) }

func (o Options) check(params int) error {
	errs := []error{o.Noise.check(), o.checkObjectives()}
	if !(o.TotalCost >= 0) {
		errs = append(errs, fmt.Errorf("kgopt: TotalCost is %v", o.TotalCost))
	}
	counts := []int{o.InitialPoints, o.Restarts, o.Threads, o.Workers}
	for i, name := range []string{"InitialPoints", "Restarts", "Threads", "Workers"} {
		if counts[i] < 0 || counts[i] > MaxObservations {
			errs = append(errs, fmt.Errorf("kgopt: %s is %d, not between 0 and %d", name, counts[i], MaxObservations))
		}
	}
	if o.Target != nil && (o.Minimize || !isFinite(*o.Target)) {
		errs = append(errs, fmt.Errorf("kgopt: Target is %v: it must be finite, and cannot go with Minimize", *o.Target))
	}
	for i, c := range o.Constraints {
		if c.name == "" || !isFinite(c.limit) {
			errs = append(errs, fmt.Errorf("kgopt: constraint %d needs a name and a finite limit, and has %q and %v", i, c.name, c.limit))
		}
	}
	if h := o.Hyperparameters; h != nil {
		notPositive := func(v float64) bool { return !isFinite(v) || v <= 0 }
		if len(h.Lengthscales) != params || slices.ContainsFunc(h.Lengthscales, notPositive) {
			errs = append(errs, fmt.Errorf("kgopt: Lengthscales %v are not %d positive numbers, one for each parameter", h.Lengthscales, params))
		}
		if notPositive(h.SignalVariance) || !isFinite(h.Mean) || !isFinite(h.NoiseVariance) || h.NoiseVariance < 0 {
			errs = append(errs, fmt.Errorf("kgopt: Hyperparameters have SignalVariance %v, Mean %v and NoiseVariance %v", h.SignalVariance, h.Mean, h.NoiseVariance))
		}
	}
	return errors.Join(errs...)
}
