package experiment

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// A Condition makes one parameter active only for some values of another.
type Condition struct {
	Child, Parent string
	Relation      string   // =, !=, <, <=, > or >=
	Values        []string // several only for the first two
}

var conditionShape = regexp.MustCompile(`(?s)^(.+?)\sif\s(.+?)(==|!=|<=|>=|=|<|>)(.*)$`)

// ParseCondition reads NAME if PARENT=A,B, or the same with another relation.
func ParseCondition(spec string) (c Condition, err error) {
	parts := conditionShape.FindStringSubmatch(spec)
	if parts != nil {
		c = Condition{Child: table.Clean(parts[1]), Parent: table.Clean(parts[2]), Relation: strings.Replace(parts[3], "==", "=", 1)}
	}
	if c.Child == "" || c.Parent == "" {
		err = errors.New("write 'NAME if PARENT=A,B' or 'NAME if PARENT>=2', and repeat the flag for a further condition")
	} else if c.Values, err = splitChoices(table.Clean(parts[4])); err == nil && len(c.Values) > 1 && c.Relation != "=" && c.Relation != "!=" {
		err = fmt.Errorf("%s takes one value", c.Relation)
	}
	if err != nil {
		return Condition{}, Misusef("--active %s: %v", table.Quote(spec), err)
	}
	return c, nil
}

// String returns the condition as ParseCondition reads it.
func (c Condition) String() string {
	return c.Child + " if " + c.Parent + c.Relation + joinChoices(c.Values)
}

// A gate is a condition bound to its parent: a list of values, or else a range of numbers.
type gate struct {
	Condition
	values       []any
	lower, upper float64
}

func (c Condition) bind(parent Param) (g gate, err error) {
	g.Condition = c
	var named []any
	for _, text := range c.Values {
		var value any
		if parent.IsChoice() {
			i, err := table.Find(parent.Choices, text)
			if err != nil {
				return g, fmt.Errorf("%s has the choices %s: %w", table.Quote(parent.Name), table.QuoteList(parent.Choices), err)
			}
			value = parent.Choices[i]
		} else if value, err = parseNumber(text); err != nil {
			return g, err
		}
		named = append(named, value)
	}
	if c.Relation == "=" {
		g.values = named
		return g, nil
	}
	if c.Relation != "!=" && parent.Kind == Categorical {
		return g, fmt.Errorf("%s has no order; give it one with --ordered", table.Quote(parent.Name))
	}
	// Strict bounds move by less than any two values lie apart.
	at, margin := parent.Number(kgopt.Point{parent.Name: named[0]}), min(max(parent.Upper-parent.Lower, 1e-300)*1e-9, 0.5)
	if parent.IsChoice() {
		margin = 0.5
	}
	g.lower, g.upper = math.Inf(-1), math.Inf(1)
	switch c.Relation {
	case "<":
		g.upper = at - margin
	case "<=":
		g.upper = at
	case ">":
		g.lower = at + margin
	case ">=":
		g.lower = at
	}
	if c.Relation != "!=" && !parent.IsChoice() {
		return g, nil
	}
	listed := parent.Levels(maxInferredChoices)
	if listed == nil {
		return g, fmt.Errorf("%s has too many values for !=; use <, > or =", table.Quote(parent.Name))
	}
	for _, value := range listed {
		x := parent.Number(kgopt.Point{parent.Name: value})
		if g.lower <= x && x <= g.upper && (c.Relation != "!=" || !slices.ContainsFunc(named, func(v any) bool { return sameValue(v, value) })) {
			g.values = append(g.values, value)
		}
	}
	if g.values == nil {
		return g, errors.New("it never holds")
	}
	return g, nil
}

// sameValue takes 2 and 2.0 for equal.
func sameValue(a, b any) bool {
	pair := kgopt.Point{"a": a, "b": b}
	return a == b || pair.Float("a") == pair.Float("b")
}

// open tells whether the gate holds at a point, from which inactive parameters are absent.
func (g gate) open(at kgopt.Point) bool {
	if g.values != nil {
		return slices.ContainsFunc(g.values, func(v any) bool { return sameValue(v, at[g.Parent]) })
	}
	return g.lower <= at.Float(g.Parent) && at.Float(g.Parent) <= g.upper
}

func (p Param) active(at kgopt.Point) bool {
	return !slices.ContainsFunc(p.gates, func(g gate) bool { return !g.open(at) })
}

// Conditions returns those under which the parameter is active.
func (p Param) Conditions() (conditions []Condition) {
	for _, g := range p.gates {
		conditions = append(conditions, g.Condition)
	}
	return conditions
}

// PlainConditions returns the same conditions with no relation but =, >= and <=.
func (p Param) PlainConditions() (conditions []Condition) {
	for _, g := range p.gates {
		c := Condition{Child: g.Child, Parent: g.Parent, Relation: "="}
		for _, value := range g.values {
			c.Values = append(c.Values, fmt.Sprint(value))
		}
		switch {
		case g.values != nil:
		case math.IsInf(g.lower, -1):
			c.Relation, c.Values = "<=", []string{table.FormatNumber(g.upper)}
		default:
			c.Relation, c.Values = ">=", []string{table.FormatNumber(g.lower)}
		}
		conditions = append(conditions, c)
	}
	return conditions
}

// attach gives a condition to its parameter.
func attach(params []Param, c Condition) error {
	child, childErr := findParam(params, c.Child)
	parent, parentErr := findParam(params, c.Parent)
	if err := errors.Join(childErr, parentErr); err != nil {
		return err
	}
	c.Child, c.Parent = params[child].Name, params[parent].Name
	g, err := c.bind(params[parent])
	if err != nil {
		return err
	}
	if params[child].gates = append(slices.Clip(params[child].gates), g); len(parentsFirst(params)) < len(params) {
		return fmt.Errorf("%s would depend on itself", table.Quote(c.Child))
	}
	return nil
}

// parentsFirst orders the indices of the parameters, and leaves out any that depend on themselves.
func parentsFirst(params []Param) (order []int) {
	placed := map[string]bool{}
	for before := -1; before < len(order); {
		before = len(order)
		for i, p := range params {
			if !placed[p.Name] && !slices.ContainsFunc(p.gates, func(g gate) bool { return !placed[g.Parent] }) {
				placed[p.Name], order = true, append(order, i)
			}
		}
	}
	return order
}
