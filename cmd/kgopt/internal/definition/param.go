package definition

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
)

// A Param is one setting.
type Param struct {
	Name    string      `json:"name"`
	Type    string      `json:"type"`
	Low     *float64    `json:"low,omitempty"`
	High    *float64    `json:"high,omitempty"`
	Log     bool        `json:"log"`
	Step    float64     `json:"step,omitempty"`
	Values  []float64   `json:"values,omitempty"`
	Choices []string    `json:"choices,omitempty"`
	When    []Condition `json:"when"`

	Descriptors []Description `json:"descriptors,omitempty"`
}

// A Condition must hold for its parameter to be active.
type Condition struct {
	Parent   string `json:"parent"`
	Relation string `json:"relation"`
	Values   []any  `json:"values"`
}

var relations = []string{"=", "!=", "<", "<=", ">", ">="}

// A form is how a kind of parameter is written.
type form struct {
	name         string
	log, stepped bool
}

var forms = map[experiment.Kind]form{
	experiment.Real:        {name: "real"},
	experiment.LogReal:     {name: "real", log: true},
	experiment.Stepped:     {name: "real", stepped: true},
	experiment.Integer:     {name: "int"},
	experiment.LogInteger:  {name: "int", log: true},
	experiment.Discrete:    {name: "discrete"},
	experiment.Categorical: {name: "choice"},
	experiment.Ordered:     {name: "ordered"},
}

func (p Param) kind() (experiment.Kind, error) {
	for kind, f := range forms {
		if f == (form{p.Type, p.Log, p.Step != 0}) {
			return kind, nil
		}
	}
	written := p.Type
	if p.Log {
		written += " log"
	}
	if p.Step != 0 {
		written += " step"
	}
	const choices = `"real" (with "log" or "step"), "int" (with "log"), "discrete", "choice" or "ordered"`
	return 0, fmt.Errorf("has the type %q: choose %s", written, choices)
}

func (p Param) build() (built experiment.Param, conditions []experiment.Condition, err error) {
	built = experiment.Param{Name: p.Name, Step: p.Step, Choices: p.Choices}
	if built.Kind, err = p.kind(); err != nil {
		return built, nil, err
	}
	if built.Descriptors, err = buildDescriptors(p.Descriptors); err != nil {
		return built, nil, err
	}
	isDiscrete := built.Kind == experiment.Discrete
	isRange := !built.IsChoice() && !isDiscrete
	switch {
	case isRange != (p.Low != nil), isRange != (p.High != nil),
		built.IsChoice() != (len(p.Choices) > 0), isDiscrete != (len(p.Values) > 0):
		return built, nil, errors.New(`needs "low" and "high" if it is real or int, "values" if discrete, ` +
			`"choices" otherwise, and none of the others`)
	case isRange:
		built.Lower, built.Upper = *p.Low, *p.High
	case isDiscrete:
		built.Values = slices.Sorted(slices.Values(p.Values))
		built.Lower, built.Upper = slices.Min(p.Values), slices.Max(p.Values)
	}
	fits := func(bound float64) bool { return bound == math.Trunc(bound) && math.Abs(bound) <= 1e15 }
	if built.IsWhole() && !(fits(built.Lower) && fits(built.Upper)) {
		return built, nil, errors.New("is int, and needs whole bounds within ±1e12")
	}
	for _, c := range p.When {
		condition, err := c.build(p.Name)
		if err != nil {
			return built, nil, err
		}
		conditions = append(conditions, condition)
	}
	return built, conditions, nil
}

func (c Condition) build(child string) (experiment.Condition, error) {
	built := experiment.Condition{Child: child, Parent: c.Parent, Relation: cmp.Or(c.Relation, "=")}
	for _, value := range c.Values {
		built.Values = append(built.Values, fmt.Sprint(value))
	}
	lists := built.Relation == "=" || built.Relation == "!="
	if len(c.Values) == 0 || len(c.Values) > 1 && !lists || !slices.Contains(relations, built.Relation) {
		return built, errors.New(`has a condition that needs "values": several for the relations = and !=, ` +
			`or one for <, <=, > and >=`)
	}
	return built, nil
}

// ParamOf describes a parameter, with the conditions that an experiment has attached to it.
func ParamOf(p experiment.Param) Param {
	f := forms[p.Kind]
	described := Param{Name: p.Name, Type: f.name, Log: f.log, Step: p.Step, Values: p.Values, Choices: p.Choices}
	if !p.IsChoice() && p.Kind != experiment.Discrete {
		described.Low, described.High = &p.Lower, &p.Upper
	}
	described.When = []Condition{}
	for _, c := range p.Conditions() {
		described.When = append(described.When, ConditionOf(c))
	}
	return described
}

// ConditionOf describes a condition.
func ConditionOf(c experiment.Condition) Condition {
	described := Condition{Parent: c.Parent, Relation: c.Relation}
	for _, value := range c.Values {
		described.Values = append(described.Values, value)
	}
	return described
}
