package kgopt

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/kgopt/kgopt/internal/domain"
	"github.com/kgopt/kgopt/internal/guard"
)

// Space is the set of parameters to search.
type Space []Param

// Param is a named parameter. One whose bounds are equal is a constant.
type Param struct{ spec domain.Param }

// Real is a number between two bounds, inclusive.
func Real(name string, lower, upper float64) Param {
	return Param{domain.Param{Name: name, Kind: domain.Real, Lower: lower, Upper: upper}}
}

// LogReal is a positive number that is searched on a logarithmic scale.
func LogReal(name string, lower, upper float64) Param {
	return Param{domain.Param{Name: name, Kind: domain.Log, Lower: lower, Upper: upper}}
}

// Integer is a whole number between two bounds, inclusive.
func Integer(name string, lower, upper int) Param {
	return Param{domain.Param{Name: name, Kind: domain.Integer, Lower: float64(lower), Upper: float64(upper)}}
}

// LogInteger is a positive whole number that is searched on a logarithmic scale.
func LogInteger(name string, lower, upper int) Param {
	return Param{domain.Param{Name: name, Kind: domain.LogInteger, Lower: float64(lower), Upper: float64(upper)}}
}

// Stepped is lower plus a whole number of steps, up to upper. Its values have no
// more decimals than lower and step do: 0.3, never 0.30000000000000004.
func Stepped(name string, lower, upper, step float64) Param {
	return Param{domain.Param{Name: name, Kind: domain.Stepped, Lower: lower, Upper: upper, Step: step}}
}

// Discrete is one of the given numbers, which keep their distances.
func Discrete(name string, values ...float64) Param {
	p := domain.Param{Name: name, Kind: domain.Discrete, Values: slices.Sorted(slices.Values(values))}
	if len(values) > 0 {
		p.Lower, p.Upper = p.Values[0], p.Values[len(values)-1]
	}
	return Param{p}
}

// Ordered is one of several choices that lie evenly spaced, in the order given.
func Ordered(name string, choices ...string) Param {
	return Param{domain.Param{Name: name, Kind: domain.Ordered, Choices: slices.Clone(choices), Upper: float64(max(len(choices)-1, 0))}}
}

// Categorical is one of several choices that have no order.
func Categorical(name string, choices ...string) Param {
	return Param{domain.Param{Name: name, Kind: domain.Categorical, Choices: slices.Clone(choices)}}
}

// Name returns the parameter's name.
func (p Param) Name() string { return p.spec.Name }

// When returns the parameter made conditional: it is active only if the parent is
// active and has one of the values. The parent may be of any kind but Real and
// LogReal. With several conditions, all must hold.
//
// An inactive parameter is absent from the points that a study gives, and is
// ignored in those that it is told.
func (p Param) When(parent string, values ...any) Param {
	p.spec.Conditions = append(slices.Clip(p.spec.Conditions), domain.Condition{Parent: parent, Values: slices.Clone(values)})
	return p
}

// WhenBetween is [Param.When] for a numeric parent that lies between two bounds,
// inclusive. Either may be infinite.
func (p Param) WhenBetween(parent string, lower, upper float64) Param {
	c := domain.Condition{Parent: parent, Between: true, Lower: lower, Upper: upper}
	p.spec.Conditions = append(slices.Clip(p.spec.Conditions), c)
	return p
}

// Described returns a Categorical with a row of numbers for each choice, such as a ligand's
// molecular descriptors. Choices whose rows are alike inform each other, as far as the trials
// bear that out. NaN is an empty cell. Columns that are constant or empty are passed over, and
// so are rows that belong to no choice.
func (p Param) Described(descriptors map[string][]float64) Param {
	p.spec.Descriptors = map[string][]float64{}
	for choice, row := range descriptors {
		p.spec.Descriptors[choice] = slices.Clone(row)
	}
	return p
}

// cast gives the parameters their roles.
func (o Options) cast(space Space) (params []domain.Param, err error) {
	index := func(name string) int { return slices.IndexFunc(space, func(p Param) bool { return p.Name() == name }) }
	for _, p := range space {
		params = append(params, p.spec)
	}
	if o.Fidelity != "" {
		if index(o.Fidelity) < 0 {
			return nil, fmt.Errorf("kgopt: Fidelity names %q, which is no parameter", o.Fidelity)
		}
		params[index(o.Fidelity)].Role = domain.Fidelity{RealAtLow: o.RealAtLow}
	}
	for _, name := range slices.Sorted(maps.Keys(o.Context)) {
		i := index(name)
		if i < 0 {
			return nil, fmt.Errorf("kgopt: Context names %q, which is no parameter", name)
		}
		if params[i], err = params[i].InContext(o.Context[name]); err != nil {
			return nil, err
		}
	}
	if len(o.Context) > 0 && len(o.Context) == len(space) {
		return nil, errors.New("kgopt: every parameter is in the Context, which leaves none to choose")
	}
	var names []string
	for i, c := range o.Earlier {
		if c.Name == "" || slices.Contains(names, c.Name) {
			return nil, fmt.Errorf("kgopt: earlier campaign %d needs a name of its own, and has %q", i, c.Name)
		}
		names = append(names, c.Name)
	}
	if names != nil {
		params = append(params, domain.Source(names))
	}
	return params, nil
}

// presentCandidates returns those that suit the context. If all name another, as a list of
// earlier trials would, they stand for their other parameters.
func (o Options) presentCandidates() []Point {
	if len(o.Context) == 0 {
		return o.Candidates
	}
	var present, all []Point
	for _, candidate := range o.Candidates {
		p, suits := maps.Clone(candidate), true
		for name, now := range o.Context {
			_, isChoice := now.(string)
			suits = suits && (!isChoice || p[name] == nil || p.Choice(name) == now)
			delete(p, name)
		}
		if suits {
			present = append(present, p)
		}
		all = append(all, p)
	}
	if present == nil {
		return all
	}
	return present
}

// Nearest returns the point nearest to p that lies within the bounds, on the steps
// and inside the rules. The named parameters keep their values as far as their own
// bounds and steps allow; it is an error if the rules then cannot hold. A
// parameter that p lacks starts in the middle, or at its first choice.
// Options.Candidates play no part.
func (s *Study) Nearest(p Point, keep ...string) (Point, error) {
	return s.planner.Domain.Nearest(p, keep...)
}

// Point gives each parameter its value: an int for Integer and LogInteger, a string
// for Categorical and Ordered, and otherwise a float64. A study also accepts other
// numeric types. An inactive parameter is absent.
type Point map[string]any

// Float returns a numeric parameter, or NaN if the point has none of that name.
func (p Point) Float(name string) float64 { return domain.AsNumber(p[name]) }

// Int returns a whole-number parameter, or 0 if the point has none of that name.
func (p Point) Int(name string) int {
	if v := p.Float(name); guard.Finite(v) {
		return int(v)
	}
	return 0
}

// Choice returns a Categorical or Ordered parameter, or "" if the point has none of that name.
func (p Point) Choice(name string) string {
	choice, _ := p[name].(string)
	return choice
}
