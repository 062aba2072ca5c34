package kgopt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/domain"
	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/outcome"
	"github.com/kgopt/kgopt/internal/policy"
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
	// Rules are what every suggestion and recommendation meets, such as "a + b + c = 100",
	// "w*h <= 16" or "a = 0 or a >= 5". An equality must be linear. A name with spaces
	// or signs goes in quotes, and none may be the fidelity. A comparison with an inactive
	// parameter breaks no rule. Trials may break any. docs/spaces.md has the grammar.
	Rules []string
	// Forbidden are the opposite of Rules, such as "solvent=thf and T>66".
	Forbidden []string
	// AtMost limits how many of some numbers differ from zero, as in "3 of a,b,c,d,e".
	AtMost []string
	// Allowed, if not nil, is a further rule. It is called very often, with any point within
	// the bounds and at the top fidelity. It must be quick and safe for concurrent use, and
	// its answer must depend on the point alone. It cannot express an equality.
	Allowed func(Point) bool
	// Same names parameters that have one value throughout each [Study.AskBatch], such as
	// the temperature of one oven. The value is that which makes the batch worth most.
	// Pending points have no say in it. Run waits for all its Workers before it asks again.
	Same []string
	// Noise is that of each objective, where neither the [Objective] nor an Outcome gives its own.
	Noise Noise
	// Candidates, if not nil, are the only points to suggest or recommend. Those
	// that break a rule are left out.
	Candidates []Point
	// Fidelity names a parameter, such as a number of epochs, whose upper end is the
	// real thing and whose lower values are cheaper approximations. Recommendations
	// are at the top, and KG values any evaluation by what it teaches about the top.
	// The baselines, which cannot, are given the top alone.
	Fidelity string
	// RealAtLow makes the fidelity's lower end the top, as suits a mesh size or a time step.
	RealAtLow bool
	// Context names parameters that are recorded and not chosen, such as the humidity or the
	// substrate, each with the value that suggestions and the recommendation are for. That
	// may be a new choice, or lie outside the bounds. A point that lacks the parameter has
	// this value. The trials of each other choice count as an earlier campaign.
	Context Point
	// Earlier are related studies. Each is trusted as far as it agrees with this one's
	// trials: see [ModelSummary]. They shorten the initial design.
	Earlier []Campaign
	// Cost, if not nil, is the known cost of evaluating a point. It must be positive,
	// and safe for concurrent use. Without it, Outcome.Cost is modelled. Without
	// either, the top fidelity costs 1, and the cost falls with the fidelity to 0.05.
	// Suggestions maximize the acquisition per unit cost, except with UCB, Thompson
	// sampling and Random.
	Cost func(Point) float64
	// TotalCost, if positive, ends Run, Maximize and Minimize before their budget of
	// trials: no evaluation starts once the two parts of [Study.Spent] have reached it.
	TotalCost float64
	// Worth, if positive, is the least gain that is worth one more evaluation, or one unit
	// of cost: see [Study.Worthwhile]. Run, Maximize and Minimize end with
	// [ErrNotWorthwhile] once none is.
	Worth float64
	// InitialPoints is how many trials fill the space, as a Latin hypercube,
	// before the model leads. The default is 2(D+1) for D parameters, counting only
	// as many as are active together, less one for each equality among the Rules.
	// Unless the study is Plain, the first lies at the centre. With earlier campaigns
	// the default falls to as few as four, most of which are those campaigns' best.
	InitialPoints int

	// Acquisition scores candidates. [Method] gives the built-in ones by name.
	Acquisition acquisitions.Acquisition
	// Solver and Restarts are those of [acquisitions.Options].
	Solver   solvers.Solver
	Restarts int

	// Plain gives the plain Gaussian process and the pure acquisition of the paper:
	// every value is believed as it is, and the recommendation is not measured.
	Plain bool
	// KeepOutliers says that rare bad results are real, and count towards the mean. By default
	// they are taken for mishaps. Sentinels and diverged runs still count as failures.
	KeepOutliers bool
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
	// Device is "cpu", the default, or "cuda". "gorgonia" runs the search on gorgonia's own
	// interpreter, which is slow.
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

func (o Options) check(params int) error {
	errs := []error{o.Noise.check(), o.checkObjectives()}
	if o.RealAtLow && o.Fidelity == "" {
		errs = append(errs, errors.New("kgopt: RealAtLow needs a Fidelity"))
	}
	if !(o.Worth >= 0 && guard.Finite(o.Worth)) {
		errs = append(errs, fmt.Errorf("kgopt: Worth is %v", o.Worth))
	}
	if !(o.TotalCost >= 0) {
		errs = append(errs, fmt.Errorf("kgopt: TotalCost is %v", o.TotalCost))
	}
	counts := []int{o.InitialPoints, o.Restarts, o.Threads, o.Workers}
	for i, name := range []string{"InitialPoints", "Restarts", "Threads", "Workers"} {
		if counts[i] < 0 || counts[i] > MaxObservations {
			errs = append(errs, fmt.Errorf("kgopt: %s is %d, not between 0 and %d", name, counts[i], MaxObservations))
		}
	}
	if o.Target != nil && (o.Minimize || !guard.Finite(*o.Target)) {
		errs = append(errs, fmt.Errorf("kgopt: Target is %v: it must be finite, and cannot go with Minimize", *o.Target))
	}
	for i, c := range o.Constraints {
		if c.name == "" || !guard.Finite(c.limit) {
			errs = append(errs, fmt.Errorf("kgopt: constraint %d needs a name and a finite limit, and has %q and %v", i, c.name, c.limit))
		}
	}
	if h := o.Hyperparameters; h != nil {
		notPositive := func(v float64) bool { return !guard.Finite(v) || v <= 0 }
		if len(h.Lengthscales) != params || slices.ContainsFunc(h.Lengthscales, notPositive) {
			errs = append(errs, fmt.Errorf("kgopt: Lengthscales %v are not %d positive numbers, one for each parameter", h.Lengthscales, params))
		}
		if notPositive(h.SignalVariance) || !guard.Finite(h.Mean) || !guard.Finite(h.NoiseVariance) || h.NoiseVariance < 0 {
			errs = append(errs, fmt.Errorf("kgopt: Hyperparameters have SignalVariance %v, Mean %v and NoiseVariance %v", h.SignalVariance, h.Mean, h.NoiseVariance))
		}
	}
	return errors.Join(errs...)
}

// planner turns the options into columns, roles and settings.
func (o Options) planner(space Space) (*policy.Planner, error) {
	d, err := o.domain(space)
	if err != nil {
		return nil, err
	}
	p := policy.New(d)
	p.Acquisition, p.InitialPoints = o.Acquisition, o.InitialPoints
	p.Search = acquisitions.Options{Seed: o.Seed, Solver: o.Solver, Restarts: o.Restarts, Threads: o.Threads}
	if o.Plain || o.Hyperparameters != nil {
		p.Model.Plain, p.Centre, p.Confirm = true, false, false
		if d.Similarities() != nil || slices.Contains(d.Roles(), gpmodel.Campaign) {
			return nil, errors.New("kgopt: the plain model cannot use earlier campaigns, a context with choices, or descriptors")
		}
	}
	p.Model.FitOptions = gpmodel.FitOptions{Kernel: o.Kernel, NoPriors: o.NoPriors, Threads: o.Threads}
	p.Model.KeepOutliers = o.KeepOutliers
	if h := o.Hyperparameters; h != nil {
		p.Model.Given = &gpmodel.Hyperparameters{SignalVariance: h.SignalVariance, Mean: h.Mean}
		for _, param := range d.Owners {
			_, width := d.Unit(param)
			p.Model.Given.Lengthscales = append(p.Model.Given.Lengthscales, h.Lengthscales[param]/width)
		}
		o.Noise = cmp.Or(o.Noise, KnownNoise(math.Sqrt(h.NoiseVariance)))
	}
	for _, objective := range o.objectives() {
		p.Objectives = append(p.Objectives, objective.column(o.Noise))
	}
	for _, c := range o.Constraints {
		p.Constraints = append(p.Constraints, outcome.Column{Name: c.name, Want: outcome.Want{Sign: c.sign, Level: &c.limit}})
	}
	if o.Cost != nil {
		p.Cost = o.cost
	}
	if len(p.Objectives) > 1 {
		_, err = p.TryAcquisition(context.Background())
	}
	return p, err
}

func (o Options) domain(space Space) (*domain.Domain, error) {
	params, err := o.cast(space)
	if err != nil {
		return nil, err
	}
	rules := o.rules()
	d, err := domain.New(params, rules)
	if err := cmp.Or(err, o.check(len(space))); err != nil {
		return nil, err
	}
	if o.Candidates == nil {
		return d, nil
	}
	return d, d.List(rules.Candidates)
}

func (o Options) rules() *domain.Rules {
	rules := &domain.Rules{Required: o.Rules, Forbidden: o.Forbidden, AtMost: o.AtMost, Same: o.Same}
	if o.Allowed != nil {
		rules.Allowed = func(p domain.Point) bool { return o.Allowed(p) }
	}
	for _, p := range o.presentCandidates() {
		rules.Candidates = append(rules.Candidates, p)
	}
	return rules
}

// cost calls the user's function.
func (o Options) cost(p domain.Point) (cost float64, err error) {
	defer guard.Recover(fmt.Sprint("kgopt: panic in Cost at ", p), &err)
	cost = o.Cost(maps.Clone(p))
	if !(cost > 0 && guard.Finite(cost)) {
		return 0, fmt.Errorf("kgopt: Cost gives %v at %v, and must be positive", cost, p)
	}
	return cost, nil
}
