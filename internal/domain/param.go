package domain

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/kgopt/kgopt/internal/guard"
)

// Point gives each parameter its value.
type Point = map[string]any

// Param is a parameter, as the constructors of package kgopt describe it.
type Param struct {
	Name         string
	Kind         Kind
	Lower, Upper float64 // of an ordered one, the places of its first and last choice
	Step         float64
	Choices      []string
	Values       []float64
	Conditions   []Condition
	Role         Role // nil for a Decision
	Descriptors  map[string][]float64
}

// Kind is the set of values that a parameter takes.
type Kind int

// The kinds.
const (
	Real Kind = iota + 1
	Log
	Integer
	Categorical
	LogInteger
	Stepped
	Discrete
	Ordered
)

func (p Param) isLog() bool    { return p.Kind == Log || p.Kind == LogInteger }
func (p Param) isWhole() bool  { return p.Kind == Integer || p.Kind == LogInteger }
func (p Param) isChoice() bool { return p.Kind == Categorical || p.Kind == Ordered }

// largestInteger leaves float64 enough digits to tell neighbours apart on the unit interval.
const largestInteger = 1e12

func (p Param) check() error {
	switch {
	case p.Name == "":
		return fmt.Errorf("kgopt: a parameter has no name")
	case p.isChoice() && len(p.Choices) == 0:
		return p.errorf("has no choices")
	case p.Kind == Discrete && len(p.Values) == 0:
		return p.errorf("has no values")
	case !guard.Finite(p.Upper - p.Lower):
		return p.errorf("has bounds %v and %v, whose distance is not finite", p.Lower, p.Upper)
	case p.Lower > p.Upper:
		return p.errorf("has lower bound %v above upper bound %v", p.Lower, p.Upper)
	case p.isLog() && p.Lower <= 0:
		return p.errorf("is on a log scale, so its lower bound %v must be positive", p.Lower)
	case p.isWhole() && max(-p.Lower, p.Upper) > largestInteger:
		return p.errorf("has a bound beyond ±%g: make it a real parameter", largestInteger)
	case p.Kind == Stepped && !(p.Step > 0 && guard.Finite(p.Step)):
		return p.errorf("has the step %v, which is not a positive number", p.Step)
	case p.Kind == Stepped && max(-p.Lower, p.Upper) > largestInteger*p.Step:
		return p.errorf("has a bound more than %g steps from zero: make it a real parameter", largestInteger)
	}
	for i, choice := range p.Choices {
		if slices.Contains(p.Choices[:i], choice) {
			return p.errorf("has the choice %q twice", choice)
		}
	}
	for i := 1; i < len(p.Values); i++ {
		if p.Values[i]-p.Values[i-1] <= (p.Upper-p.Lower)/largestInteger {
			return p.errorf("has the value %v twice, or too near another to tell them apart", p.Values[i])
		}
	}
	return nil
}

func (p Param) errorf(format string, args ...any) error {
	return fmt.Errorf("kgopt: parameter %q %s", p.Name, fmt.Sprintf(format, args...))
}

// stepSlack is how far off its grid, in steps, rounding may have left a value.
const stepSlack = 1e-9

// levels returns how many values a parameter with an order takes, or 0 if it is continuous.
func (p Param) levels() int {
	switch p.Kind {
	case Real, Log:
		return 0
	case Stepped:
		count := int(math.Round((p.Upper - p.Lower) / p.Step))
		if p.level(count) > p.Upper+stepSlack*p.Step {
			return count
		}
		return count + 1
	case Discrete:
		return len(p.Values)
	}
	return int(p.Upper-p.Lower) + 1
}

// level returns one of those values, counted from 0.
func (p Param) level(index int) float64 {
	switch p.Kind {
	case Stepped:
		text := strconv.FormatFloat(p.Lower+float64(index)*p.Step, 'f', max(decimals(p.Lower), decimals(p.Step)), 64)
		v, _ := strconv.ParseFloat(text, 64)
		return v + 0 // not -0
	case Discrete:
		return p.Values[index]
	}
	return p.Lower + float64(index)
}

// hasLevel tells whether v is one of the values of a parameter that has levels.
func (p Param) hasLevel(v float64) bool {
	index := sort.Search(p.levels(), func(i int) bool { return p.level(i) >= v })
	return index < p.levels() && p.level(index) == v
}

// levelAlong counts along the parameter's coordinate.
func (p Param) levelAlong(index int) float64 {
	if p.Role.reversed() {
		index = p.levels() - 1 - index
	}
	return p.level(index)
}

func decimals(v float64) int {
	_, fraction, _ := strings.Cut(strconv.FormatFloat(v, 'f', -1, 64), ".")
	return len(fraction)
}

// normalize returns a value as a float64, int or string. It may lie outside the
// bounds, or between steps.
func (p Param) normalize(value any) (any, error) {
	if p.isChoice() {
		if choice, ok := value.(string); !ok || !slices.Contains(p.Choices, choice) {
			return nil, p.errorf("is %#v, which is not one of %q", value, p.Choices)
		}
		return value, nil
	}
	v := AsNumber(value)
	switch {
	case !guard.Finite(v):
		return nil, p.errorf("is %#v, which is not a finite number", value)
	case p.isLog() && v <= 0:
		return nil, p.errorf("is %v, but is on a log scale", v)
	case p.isWhole() && (v != math.Trunc(v) || math.Abs(v) > largestInteger):
		return nil, p.errorf("is %v, which is not a whole number within ±%g", v, largestInteger)
	case p.isWhole():
		return int(v), nil
	case p.Kind == Stepped:
		if steps := (v - p.Lower) / p.Step; math.Abs(steps) <= 2*largestInteger && math.Abs(steps-math.Round(steps)) < stepSlack {
			return p.level(int(math.Round(steps))), nil
		}
	}
	if _, isFloat := value.(float64); isFloat {
		return value, nil // which need not be boxed again
	}
	return v, nil
}

// number returns a normalized value as a number: of a choice, its place.
func (p Param) number(value any) float64 {
	if p.isChoice() {
		return float64(slices.Index(p.Choices, value.(string)))
	}
	return AsNumber(value)
}

// warp takes a number to the scale on which it is searched.
func (p Param) warp(v float64) float64 {
	if p.isLog() {
		return math.Log(v)
	}
	return v
}

// AsNumber returns a value of any numeric type, or NaN.
func AsNumber(value any) float64 {
	if v, ok := value.(float64); ok {
		return v
	}
	switch v := reflect.ValueOf(value); {
	case v.CanInt():
		return float64(v.Int())
	case v.CanUint():
		return float64(v.Uint())
	case v.CanFloat():
		return v.Float()
	}
	return math.NaN()
}
