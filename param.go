package kgopt

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Space is the set of parameters to search.
type Space []Param

// Param is a named parameter. One whose bounds are equal is a constant.
type Param struct {
	name         string
	kind         kind
	lower, upper float64 // of an ordered one, the places of its first and last choice
	step         float64
	choices      []string
	values       []float64
	conditions   []condition
}

type kind int

const (
	realKind kind = iota + 1
	logKind
	integerKind
	categoricalKind
	logIntegerKind
	steppedKind
	discreteKind
	orderedKind
)

// Real is a number between two bounds, inclusive.
func Real(name string, lower, upper float64) Param {
	return Param{name: name, kind: realKind, lower: lower, upper: upper}
}

// LogReal is a positive number that is searched on a logarithmic scale.
func LogReal(name string, lower, upper float64) Param {
	return Param{name: name, kind: logKind, lower: lower, upper: upper}
}

// Integer is a whole number between two bounds, inclusive.
func Integer(name string, lower, upper int) Param {
	return Param{name: name, kind: integerKind, lower: float64(lower), upper: float64(upper)}
}

// LogInteger is a positive whole number that is searched on a logarithmic scale.
func LogInteger(name string, lower, upper int) Param {
	return Param{name: name, kind: logIntegerKind, lower: float64(lower), upper: float64(upper)}
}

// Stepped is lower plus a whole number of steps, up to upper. Its values have no
// more decimals than lower and step do: 0.3, never 0.30000000000000004.
func Stepped(name string, lower, upper, step float64) Param {
	return Param{name: name, kind: steppedKind, lower: lower, upper: upper, step: step}
}

// Discrete is one of the given numbers, which keep their distances.
func Discrete(name string, values ...float64) Param {
	p := Param{name: name, kind: discreteKind, values: slices.Sorted(slices.Values(values))}
	if len(values) > 0 {
		p.lower, p.upper = p.values[0], p.values[len(values)-1]
	}
	return p
}

// Ordered is one of several choices that lie evenly spaced, in the order given.
func Ordered(name string, choices ...string) Param {
	return Param{name: name, kind: orderedKind, choices: slices.Clone(choices), upper: float64(max(len(choices)-1, 0))}
}

// Categorical is one of several choices that have no order.
func Categorical(name string, choices ...string) Param {
	return Param{name: name, kind: categoricalKind, choices: slices.Clone(choices)}
}

// Name returns the parameter's name.
func (p Param) Name() string { return p.name }

func (p Param) isLog() bool    { return p.kind == logKind || p.kind == logIntegerKind }
func (p Param) isWhole() bool  { return p.kind == integerKind || p.kind == logIntegerKind }
func (p Param) isChoice() bool { return p.kind == categoricalKind || p.kind == orderedKind }

// largestInteger leaves float64 enough digits to tell neighbours apart on the unit interval.
const largestInteger = 1e12

func (p Param) check() error {
	switch {
	case p.name == "":
		return fmt.Errorf("kgopt: a parameter has no name")
	case p.isChoice() && len(p.choices) == 0:
		return p.errorf("has no choices")
	case p.kind == discreteKind && len(p.values) == 0:
		return p.errorf("has no values")
	case !isFinite(p.upper - p.lower):
		return p.errorf("has bounds %v and %v, whose distance is not finite", p.lower, p.upper)
	case p.lower > p.upper:
		return p.errorf("has lower bound %v above upper bound %v", p.lower, p.upper)
	case p.isLog() && p.lower <= 0:
		return p.errorf("is on a log scale, so its lower bound %v must be positive", p.lower)
	case p.isWhole() && max(-p.lower, p.upper) > largestInteger:
		return p.errorf("has a bound beyond ±%g: make it a real parameter", largestInteger)
	case p.kind == steppedKind && !(p.step > 0 && isFinite(p.step)):
		return p.errorf("has the step %v, which is not a positive number", p.step)
	case p.kind == steppedKind && max(-p.lower, p.upper) > largestInteger*p.step:
		return p.errorf("has a bound more than %g steps from zero: make it a real parameter", largestInteger)
	}
	for i, choice := range p.choices {
		if slices.Contains(p.choices[:i], choice) {
			return p.errorf("has the choice %q twice", choice)
		}
	}
	for i := 1; i < len(p.values); i++ {
		if p.values[i]-p.values[i-1] <= (p.upper-p.lower)/largestInteger {
			return p.errorf("has the value %v twice, or too near another to tell them apart", p.values[i])
		}
	}
	return nil
}

func (p Param) errorf(format string, args ...any) error {
	return fmt.Errorf("kgopt: parameter %q %s", p.name, fmt.Sprintf(format, args...))
}

// stepSlack is how far off its grid, in steps, rounding may have left a value.
const stepSlack = 1e-9

// levels returns how many values a parameter with an order takes, or 0 if it is continuous.
func (p Param) levels() int {
	switch p.kind {
	case realKind, logKind:
		return 0
	case steppedKind:
		count := int(math.Round((p.upper - p.lower) / p.step))
		if p.level(count) > p.upper+stepSlack*p.step {
			return count
		}
		return count + 1
	case discreteKind:
		return len(p.values)
	}
	return int(p.upper-p.lower) + 1
}

// level returns one of those values, counted from 0.
func (p Param) level(index int) float64 {
	switch p.kind {
	case steppedKind:
		text := strconv.FormatFloat(p.lower+float64(index)*p.step, 'f', max(decimals(p.lower), decimals(p.step)), 64)
		v, _ := strconv.ParseFloat(text, 64)
		return v + 0 // not -0
	case discreteKind:
		return p.values[index]
	}
	return p.lower + float64(index)
}

func decimals(v float64) int {
	_, fraction, _ := strings.Cut(strconv.FormatFloat(v, 'f', -1, 64), ".")
	return len(fraction)
}

// normalize returns a value as a float64, int or string. It may lie outside the
// bounds, or between steps.
func (p Param) normalize(value any) (any, error) {
	if p.isChoice() {
		if choice, ok := value.(string); !ok || !slices.Contains(p.choices, choice) {
			return nil, p.errorf("is %#v, which is not one of %q", value, p.choices)
		}
		return value, nil
	}
	v := asNumber(value)
	switch {
	case !isFinite(v):
		return nil, p.errorf("is %#v, which is not a finite number", value)
	case p.isLog() && v <= 0:
		return nil, p.errorf("is %v, but is on a log scale", v)
	case p.isWhole() && (v != math.Trunc(v) || math.Abs(v) > largestInteger):
		return nil, p.errorf("is %v, which is not a whole number within ±%g", v, largestInteger)
	case p.isWhole():
		return int(v), nil
	case p.kind == steppedKind:
		if steps := (v - p.lower) / p.step; math.Abs(steps) <= 2*largestInteger && math.Abs(steps-math.Round(steps)) < stepSlack {
			return p.level(int(math.Round(steps))), nil
		}
	}
	return v, nil
}

// number returns a normalized value as a number: of a choice, its place.
func (p Param) number(value any) float64 {
	if p.isChoice() {
		return float64(slices.Index(p.choices, value.(string)))
	}
	return asNumber(value)
}

// warp takes a number to the scale on which it is searched.
func (p Param) warp(v float64) float64 {
	if p.isLog() {
		return math.Log(v)
	}
	return v
}
