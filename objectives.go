package kgopt

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/outcome"
	"github.com/kgopt/kgopt/internal/policy"
)

// maxObjectives is the most for which a front can be searched, or taken in.
const maxObjectives = 4

// Objective is one of several outcomes to trade against each other.
type Objective struct {
	name         string
	sign, target float64 // the sign is 0 with a target
	noise        Noise
	threshold    float64
	limited      bool
}

// Higher is an outcome to make large.
func Higher(name string) Objective { return Objective{name: name, sign: 1} }

// Lower is an outcome to make small.
func Lower(name string) Objective { return Objective{name: name, sign: -1} }

// Near is an outcome to bring close to a target. A threshold on either side of the
// target holds for both.
func Near(name string, target float64) Objective { return Objective{name: name, target: target} }

// Noise returns the objective with noise of its own, in place of Options.Noise.
func (o Objective) Noise(n Noise) Objective {
	o.noise = n
	return o
}

// Threshold returns the objective with the worst value that is worth having. The
// search spends nothing on the part of the front beyond it. The default lies a
// tenth of the front's extent beyond the front's worst value.
func (o Objective) Threshold(worst float64) Objective {
	o.threshold, o.limited = worst, true
	return o
}

func (o Options) checkObjectives() error {
	switch count := len(o.Objectives); {
	case count == 0:
		return nil
	case count < 2 || count > maxObjectives:
		return fmt.Errorf("kgopt: Objectives has %d, outside the limits of 2 and %d; for one, leave it empty", count, maxObjectives)
	case o.Minimize || o.Target != nil || o.Hyperparameters != nil:
		return errors.New("kgopt: Minimize, Target and Hyperparameters describe one objective, and cannot go with Objectives")
	}
	for i, objective := range o.Objectives {
		taken := slices.ContainsFunc(o.Objectives[:i], func(other Objective) bool { return other.name == objective.name })
		if objective.name == "" || taken || !guard.Finite(objective.threshold) || !guard.Finite(objective.target) {
			return fmt.Errorf("kgopt: objective %d needs a name of its own and a finite threshold and target, and has %q, %v and %v",
				i, objective.name, objective.threshold, objective.target)
		}
		if err := objective.noise.check(); err != nil {
			return err
		}
	}
	return nil
}

// objectives returns the study's. A single one has no name.
func (o Options) objectives() []Objective {
	switch {
	case len(o.Objectives) > 0:
		return o.Objectives
	case o.Target != nil:
		return []Objective{Near("", *o.Target)}
	case o.Minimize:
		return []Objective{Lower("")}
	}
	return []Objective{Higher("")}
}

func (o Objective) column(usual Noise) policy.Objective {
	c := policy.Objective{Column: outcome.Column{Name: o.name, NoiseSD: cmp.Or(o.noise, usual).pointer()}}
	c.Sign, c.Traded = o.sign, o.name != ""
	if o.sign == 0 {
		c.Level = &o.target
	}
	if o.limited {
		c.Threshold = &o.threshold
	}
	return c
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

// pointer returns the standard deviation, or nil if it is unknown.
func (n Noise) pointer() *float64 {
	if !n.known {
		return nil
	}
	return &n.sd
}

func (n Noise) check() error {
	if !guard.Finite(n.sd) || n.sd < 0 {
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
func AtMost(name string, limit float64) Constraint { return Constraint{name, limit, -1} }

// AtLeast requires the named outcome, without its noise, to be at least limit.
func AtLeast(name string, limit float64) Constraint { return Constraint{name, limit, 1} }
