package serve

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/solvers"
)

// definition is a request's "study".
type definition struct {
	Params      []param       `json:"params"`
	Objectives  []objective   `json:"objectives"`
	Constraints []string      `json:"constraints"`
	Rules       []string      `json:"rules"`
	Candidates  []kgopt.Point `json:"candidates"`
	Fidelity    string        `json:"fidelity"`
	Cost        string        `json:"cost"`
	Noise       *float64      `json:"noise"`
	NoiseName   string        `json:"noise_name"`

	Seed            uint64           `json:"seed"`
	InitialPoints   int              `json:"initial_points"`
	Method          string           `json:"method"`
	Size            int              `json:"size"`
	Solver          string           `json:"solver"`
	Restarts        int              `json:"restarts"`
	Plain           bool             `json:"plain"`
	Kernel          string           `json:"kernel"`
	Hyperparameters *hyperparameters `json:"hyperparameters"`
	NoPriors        bool             `json:"no_priors"`
	Threads         int              `json:"threads"`
	Device          string           `json:"device"`
}

type hyperparameters struct {
	Lengthscales   []float64 `json:"lengthscales"`
	SignalVariance float64   `json:"signal_variance"`
	Mean           float64   `json:"mean"`
	NoiseVariance  float64   `json:"noise_variance"`
}

type objective struct {
	Name      string   `json:"name"`
	Goal      string   `json:"goal"`
	Target    *float64 `json:"target"`
	Threshold *float64 `json:"threshold"`
}

type param struct {
	Name    string      `json:"name"`
	Type    string      `json:"type"`
	Low     *float64    `json:"low"`
	High    *float64    `json:"high"`
	Log     bool        `json:"log"`
	Step    float64     `json:"step"`
	Values  []float64   `json:"values"`
	Choices []string    `json:"choices"`
	When    []condition `json:"when"`
}

type condition struct {
	Parent   string `json:"parent"`
	Relation string `json:"relation"`
	Values   []any  `json:"values"`
}

func (p param) build() (built experiment.Param, err error) {
	built = experiment.Param{Name: p.Name, Step: p.Step, Choices: p.Choices, Values: slices.Sorted(slices.Values(p.Values))}
	kinds := map[string]experiment.Kind{
		"real": experiment.Real, "real log": experiment.LogReal, "real step": experiment.Stepped, "int": experiment.Integer, "int log": experiment.LogInteger,
		"discrete": experiment.Discrete, "choice": experiment.Categorical, "ordered": experiment.Ordered,
	}
	kind := p.Type + map[bool]string{true: " log"}[p.Log] + map[bool]string{true: " step"}[p.Step != 0]
	var known bool
	if built.Kind, known = kinds[kind]; !known {
		return built, fmt.Errorf(`has the type %q: choose "real" (with "log" or "step"), "int" (with "log"), "discrete", "choice" or "ordered"`, kind)
	}
	isRange := !built.IsChoice() && built.Kind != experiment.Discrete
	if isRange != (p.Low != nil) || isRange != (p.High != nil) || built.IsChoice() != (len(p.Choices) > 0) || (built.Kind == experiment.Discrete) != (len(p.Values) > 0) {
		return built, errors.New(`needs "low" and "high" if it is real or int, "values" if discrete, "choices" otherwise, and none of the others`)
	}
	if isRange {
		built.Lower, built.Upper = *p.Low, *p.High
	} else if built.Kind == experiment.Discrete {
		built.Lower, built.Upper = slices.Min(p.Values), slices.Max(p.Values)
	}
	if built.IsWhole() && (built.Lower != math.Trunc(built.Lower) || built.Upper != math.Trunc(built.Upper) || max(-built.Lower, built.Upper) > 1e15) {
		return built, errors.New("is int, and needs whole bounds within ±1e12")
	}
	return built, nil
}

func (c condition) build(child string) (experiment.Condition, error) {
	built := experiment.Condition{Child: child, Parent: c.Parent, Relation: cmp.Or(c.Relation, "=")}
	for _, value := range c.Values {
		built.Values = append(built.Values, fmt.Sprint(value))
	}
	lists := built.Relation == "=" || built.Relation == "!="
	if len(c.Values) == 0 || !lists && (len(c.Values) > 1 || !slices.Contains([]string{"<", "<=", ">", ">="}, c.Relation)) {
		return built, errors.New(`has a condition that needs "values": several for the relations = and !=, or one for <, <=, > and >=`)
	}
	return built, nil
}

func (d definition) request() (r experiment.Request, err error) {
	r = experiment.Request{Path: "study", Rules: d.Rules, Fidelity: d.Fidelity, Cost: d.Cost, Noise: d.Noise, NoiseColumn: d.NoiseName}
	if len(d.Params) > kgopt.MaxParams {
		return r, fmt.Errorf("%d parameters, above the limit of %d", len(d.Params), kgopt.MaxParams)
	}
	for _, p := range d.Params {
		built, err := p.build()
		for i := 0; i < len(p.When) && err == nil; i++ {
			var c experiment.Condition
			c, err = p.When[i].build(p.Name)
			r.Conditions = append(r.Conditions, c)
		}
		if err != nil {
			return r, fmt.Errorf("parameter %q %w", p.Name, err)
		}
		r.Params = append(r.Params, built)
	}
	for _, text := range d.Constraints {
		limit, err := experiment.ParseLimit(text)
		if err != nil {
			return r, fmt.Errorf("constraint %q: write NAME <= V or NAME >= V, with a finite number", text)
		}
		r.Limits = append(r.Limits, limit)
	}
	return r, d.setGoals(&r)
}

func (d definition) setGoals(r *experiment.Request) error {
	var goals []experiment.Goal
	for _, o := range d.Objectives {
		switch {
		case o.Name == "" || !slices.Contains([]string{"maximize", "minimize", "target"}, o.Goal) || (o.Goal == "target") != (o.Target != nil):
			return fmt.Errorf(`objective %q needs a name and the goal "maximize", "minimize", or "target" with a target`, o.Name)
		case len(d.Objectives) > 1 && o.Target != nil || len(d.Objectives) == 1 && o.Threshold != nil:
			return fmt.Errorf("objective %q: a target needs one objective, and a threshold several", o.Name)
		}
		goals, r.Target = append(goals, experiment.Goal{Column: o.Name, Minimize: o.Goal == "minimize", Threshold: o.Threshold}), o.Target
	}
	if len(goals) == 0 {
		return errors.New("there is no objective")
	}
	r.SetGoals(goals, 0)
	return nil
}

func (d definition) options() (opts kgopt.Options, err error) {
	opts = kgopt.Options{
		Seed: d.Seed, InitialPoints: d.InitialPoints, Restarts: d.Restarts, Plain: d.Plain, NoPriors: d.NoPriors,
		Threads: d.Threads, Device: d.Device, Hyperparameters: (*kgopt.Hyperparameters)(d.Hyperparameters),
	}
	var known bool
	if opts.Kernel, known = (map[string]gpmodel.Kernel{"": nil, "matern52": gpmodel.Matern52{}, "rbf": gpmodel.RBF{}})[d.Kernel]; !known {
		return opts, fmt.Errorf("unknown kernel %q: choose matern52 or rbf", d.Kernel)
	}
	if opts.Solver, known = (map[string]solvers.Solver{"": nil, "lbfgs": solvers.LBFGS{}, "gradient": solvers.GradientAscent{}, "adam": solvers.Adam{}})[d.Solver]; !known {
		return opts, fmt.Errorf("unknown solver %q: choose lbfgs, gradient or adam", d.Solver)
	}
	opts.Acquisition, err = kgopt.Method(cmp.Or(d.Method, "one-shot-hybrid"), d.Size)
	return opts, err
}
