// Package definition is the one description of a study. The flags fill it in, serve reads it
// as JSON, and the study file keeps it as TOML under the same keys.
//
// A field's json tag is its key, and its about tag is its comment in a study file.
// Keys are only ever added: every later release opens the files of this one.
package definition

import (
	"cmp"
	"fmt"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/solvers"
)

// DefaultMethod is the acquisition of a study that names none.
const DefaultMethod = "one-shot-hybrid"

// A Study says what is searched, for what, and how.
type Study struct {
	Objectives  []Objective   `json:"objectives" about:"The results. A goal is maximize, minimize or target."`
	Params      []Param       `json:"params" about:"The settings. A type is real, int, discrete, choice or ordered."`
	Rules       []string      `json:"rules" about:"What the settings must obey."`
	Forbidden   []string      `json:"forbidden" about:"Combinations of settings that must not occur."`
	AtMost      []string      `json:"at_most" about:"How many of some settings may differ from zero."`
	Same        []string      `json:"same" about:"The settings that all experiments of a batch share."`
	Constraints []string      `json:"constraints" about:"Limits on other measured columns."`
	Candidates  []kgopt.Point `json:"candidates" about:"The only settings to choose from."`
	Fidelity    string        `json:"fidelity" about:"The parameter that trades accuracy for cost."`
	RealAtLow   bool          `json:"real_at_low"`
	Cost        string        `json:"cost" about:"The column of each experiment's cost."`
	Noise       *float64      `json:"noise" about:"The standard deviation of one measurement."`
	NoiseName   string        `json:"noise_name" about:"The column of each measurement's standard deviation."`
	Worth       float64       `json:"worth" about:"The least gain that is worth one experiment, or one unit of cost."`
	FrontSize   int           `json:"front_size" about:"The most settings to recommend."`

	Context kgopt.Point `json:"context" about:"The conditions that are recorded and not chosen, as they are now."`
	Blocks  []string    `json:"blocks" about:"The columns, such as a day or a plate, whose shifts are taken out."`
	Earlier []Campaign  `json:"earlier" about:"The trials of other studies."`

	Seed            uint64           `json:"seed" about:"The same seed and rows give the same answer."`
	InitialPoints   int              `json:"initial_points"`
	Method          string           `json:"method"`
	Size            int              `json:"size"`
	Solver          string           `json:"solver"`
	Restarts        int              `json:"restarts"`
	Plain           bool             `json:"plain" about:"Take every value as it is."`
	KeepOutliers    bool             `json:"keep_outliers" about:"Rare bad results are real, and count towards the mean."`
	Kernel          string           `json:"kernel"`
	Hyperparameters *Hyperparameters `json:"hyperparameters"`
	NoPriors        bool             `json:"no_priors"`
	Threads         int              `json:"threads"`
	Device          string           `json:"device"`
}

// Hyperparameters are the library's.
type Hyperparameters struct {
	Lengthscales   []float64 `json:"lengthscales"`
	SignalVariance float64   `json:"signal_variance"`
	Mean           float64   `json:"mean"`
	NoiseVariance  float64   `json:"noise_variance"`
}

// Request returns what the study says of an experiment.
func (s Study) Request() (r experiment.Request, err error) {
	r = experiment.Request{
		Path: "study", Rules: s.Rules, Candidates: s.Candidates,
		Fidelity: s.Fidelity, RealAtLow: s.RealAtLow, Cost: s.Cost,
		Forbidden: s.Forbidden, AtMost: s.AtMost, Same: s.Same, Context: s.Context, Blocks: s.Blocks,
	}
	if len(s.Params) > kgopt.MaxParams {
		return r, fmt.Errorf("%d parameters, above the limit of %d", len(s.Params), kgopt.MaxParams)
	}
	for _, p := range s.Params {
		built, conditions, err := p.build()
		if err != nil {
			return r, fmt.Errorf("parameter %q %w", p.Name, err)
		}
		r.Params = append(r.Params, built)
		r.Conditions = append(r.Conditions, conditions...)
	}
	for _, text := range s.Constraints {
		limit, err := experiment.ParseLimit(text)
		if err != nil {
			return r, fmt.Errorf("constraint %q: write NAME <= V or NAME >= V, with a finite number", text)
		}
		r.Limits = append(r.Limits, limit)
	}
	for _, c := range s.Earlier {
		r.Campaigns = append(r.Campaigns, c.build())
	}
	return r, s.setGoals(&r)
}

var (
	kernels  = map[string]gpmodel.Kernel{"matern52": gpmodel.Matern52{}, "rbf": gpmodel.RBF{}}
	climbers = map[string]solvers.Solver{
		"lbfgs": solvers.LBFGS{}, "gradient": solvers.GradientAscent{}, "adam": solvers.Adam{},
	}
)

// Options returns those that steer the search. The experiment adds the rest.
func (s Study) Options() (opts kgopt.Options, err error) {
	opts = kgopt.Options{
		Seed: s.Seed, InitialPoints: s.InitialPoints, Restarts: s.Restarts, Plain: s.Plain, KeepOutliers: s.KeepOutliers, NoPriors: s.NoPriors,
		Threads: s.Threads, Device: s.Device, Hyperparameters: (*kgopt.Hyperparameters)(s.Hyperparameters),
		Worth: s.Worth, Kernel: kernels[s.Kernel], Solver: climbers[s.Solver],
	}
	if opts.Kernel == nil && s.Kernel != "" {
		return opts, fmt.Errorf("unknown kernel %q: choose matern52 or rbf", s.Kernel)
	}
	if opts.Solver == nil && s.Solver != "" {
		return opts, fmt.Errorf("unknown solver %q: choose lbfgs, gradient or adam", s.Solver)
	}
	opts.Acquisition, err = kgopt.Method(cmp.Or(s.Method, DefaultMethod), s.Size)
	return opts, err
}
