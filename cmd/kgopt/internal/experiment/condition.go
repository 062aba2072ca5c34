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
	"github.com/kgopt/kgopt/internal/expr"
)

// A Condition makes one parameter active only for some values of another.
type Condition struct {
	Child, Parent string
	Relation      string   // =, !=, <, <=, > or >=
	Values        []string // several only for the first two
}

var (
	conditionShape = regexp.MustCompile(`(?s)^(.+?)\sif\s(.+)$`)
	plainCondition = regexp.MustCompile(`(?s)^(.+?)(==|!=|<=|>=|=|<|>)(.*)$`)
	// compound finds what only the grammar of rules has: its words, a chain, quotes on a name, and so on.
	compound = regexp.MustCompile("(?i)(^|[\\s)])(and|or|not|in)[\\s(]|" +
		"^[(\"'`]|[≤≥]|=\\s*['`]|^[-\\d.]+\\s*[<>].*[<>]")
)

// ParseConditions reads NAME if CONDITIONS, in the grammar of rules. One plain comparison needs no quotes even
// where its name or its values have spaces or signs, as in "speed if feed type=wet mix,n-BuOH".
func ParseConditions(spec string) (conditions []Condition, err error) {
	err = errors.New("write 'NAME if PARENT=A,B' or 'NAME if PARENT>=2', and join further conditions with and")
	if parts := conditionShape.FindStringSubmatch(spec); parts != nil && table.Clean(parts[1]) != "" {
		conditions, err = parseConditions(table.Clean(parts[1]), table.Clean(parts[2]), err)
	}
	if err != nil {
		return nil, Misusef("--active %s: %v", table.Quote(spec), err)
	}
	return conditions, nil
}

func parseConditions(child, text string, misshapen error) (conditions []Condition, err error) {
	if parsed, err := expr.Parse(text); err == nil && compound.MatchString(text) {
		parts, err := parsed.Conditions()
		for _, c := range parts {
			conditions = append(conditions, Condition{child, c.Name, c.Relation, c.Values})
		}
		return conditions, err
	}
	parts := plainCondition.FindStringSubmatch(text)
	if parts == nil || table.Clean(parts[1]) == "" {
		return nil, misshapen
	}
	c := Condition{Child: child, Parent: table.Clean(parts[1]), Relation: strings.Replace(parts[2], "==", "=", 1)}
	if c.Values, err = splitChoices(table.Clean(parts[3])); err != nil {
		return nil, err
	}
	if len(c.Values) > 1 && c.Relation != "=" && c.Relation != "!=" {
		return nil, fmt.Errorf("%s takes one value", c.Relation)
	}
	return []Condition{c}, nil
}

// String returns the condition as ParseConditions reads it.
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
