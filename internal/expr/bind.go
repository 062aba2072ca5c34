package expr

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Variable is a parameter, whose values are numbers unless it has choices.
type Variable struct {
	Name    string
	Choices []string
	Ordered bool // whether its choices rise
}

// Rule is what an allowed point meets, with every negation worked into its leaves. It is
// a Comparison, or a list of a variable's Allowed choices, or else holds if Need of its Parts do.
type Rule struct {
	Comparison *Comparison

	Variable int
	Allowed  []bool

	Need  int
	Parts []*Rule
}

// Holds tells whether the rule does at the variables' values. That of a choice is its
// index. An inactive variable has NaN, and breaks no comparison. The tolerance is that of [Relation.Holds].
func (r *Rule) Holds(values []float64, tolerance float64) bool {
	if c := r.Comparison; c != nil {
		if slices.ContainsFunc(c.Uses, func(i int) bool { return math.IsNaN(values[i]) }) {
			return true
		}
		excess, size := c.Excess(func(i int) float64 { return values[i] }, nil)
		return c.Relation.Holds(excess, size, tolerance)
	}
	if r.Allowed != nil {
		return math.IsNaN(values[r.Variable]) || r.Allowed[int(values[r.Variable])]
	}
	met := 0
	for _, part := range r.Parts {
		if part.Holds(values, tolerance) {
			met++
		}
	}
	return met >= r.Need
}

// Uses returns the variables that the rule involves, in rising order.
func (r *Rule) Uses() (uses []int) {
	switch {
	case r.Comparison != nil:
		uses = slices.Clone(r.Comparison.Uses)
	case r.Allowed != nil:
		uses = []int{r.Variable}
	}
	for _, part := range r.Parts {
		uses = append(uses, part.Uses()...)
	}
	slices.Sort(uses)
	return slices.Compact(uses)
}

// Conjuncts returns rules that must all hold, none of which is itself such a list.
func (r *Rule) Conjuncts() (all []*Rule) {
	if r.Parts == nil || r.Need < len(r.Parts) {
		return []*Rule{r}
	}
	for _, part := range r.Parts {
		all = append(all, part.Conjuncts()...)
	}
	return all
}

// Require returns the rule that the expression be true.
func (e *Expr) Require(variables []Variable) (*Rule, error) { return bind(e.root, variables, true) }

// Forbid returns the rule that it be false.
func (e *Expr) Forbid(variables []Variable) (*Rule, error) { return bind(e.root, variables, false) }

// ErrCurved is the error for an equality that is not linear.
var ErrCurved = errors.New("a curved equality leaves no room to search: " +
	"solve it for one parameter, and compute that from the others instead")

// maxSize bounds the steps and listed choices of a rule, which a list of values multiplies.
const maxSize = 1 << 18

// binder keeps its first error.
type binder struct {
	variables []Variable
	size      int
	err       error
}

func bind(root *node, variables []Variable, truth bool) (*Rule, error) {
	b := &binder{variables: variables}
	r := b.rule(root, truth)
	if b.err != nil {
		return nil, b.err
	}
	return r, nil
}

func (b *binder) failf(format string, args ...any) {
	b.err = cmp.Or(b.err, fmt.Errorf(format, args...))
}

func (b *binder) grow(size int) {
	if b.size += size; b.size > maxSize {
		b.failf("it compares too many values")
	}
}

func join(all bool, parts ...*Rule) *Rule {
	switch {
	case len(parts) == 1:
		return parts[0]
	case all:
		return &Rule{Need: len(parts), Parts: parts}
	}
	return &Rule{Need: 1, Parts: parts}
}

func (b *binder) rule(n *node, truth bool) *Rule {
	var parts []*Rule
	switch n.kind {
	case negation:
		return b.rule(n.operands[0], !truth)
	case among:
		return b.among(n.operands[0], n.operands[1:], truth)
	case comparison:
		for i, relation := range n.operators {
			if !truth {
				relation = opposites[relation]
			}
			parts = append(parts, b.relate(n.operands[i], relation, n.operands[i+1]))
		}
	default:
		for _, operand := range n.operands {
			parts = append(parts, b.rule(operand, truth))
		}
	}
	return join(truth != (n.kind == either), parts...)
}

var (
	opposites = map[string]string{"=": "!=", "!=": "=", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
	mirrored  = map[string]string{"=": "=", "!=": "!=", "<": ">", ">": "<", "<=": ">=", ">=": "<="}
)

// variable returns the index of the one that a node names, or -1.
func (b *binder) variable(n *node) int {
	return slices.IndexFunc(b.variables, func(v Variable) bool { return n.kind == word && v.Name == n.source })
}

func (b *binder) hasChoices(n *node) bool {
	i := b.variable(n)
	return i >= 0 && b.variables[i].Choices != nil
}

// choice returns the index of the choice that a node spells, or -1. One such as n-BuOH
// needs no quotes, since a sum could not stand here.
func (b *binder) choice(variable int, n *node) int {
	choices := b.variables[variable].Choices
	if i := slices.Index(choices, n.source); i >= 0 || n.kind != number {
		return i
	}
	return slices.IndexFunc(choices, func(choice string) bool {
		v, err := strconv.ParseFloat(choice, 64)
		return err == nil && v == n.value
	})
}

// split returns the values of a bare word that has commas, as in solvent=thf,dmf. Any other node is alone.
func split(n *node) (items []*node) {
	if n.kind != word || n.quoted {
		return []*node{n}
	}
	for text := range strings.SplitSeq(n.source, ",") {
		item := &node{kind: word, source: text}
		if text != "" && numberShape.FindString(text) == text {
			item.kind = number
			item.value, _ = strconv.ParseFloat(text, 64) // an overflow is refused later
		}
		items = append(items, item)
	}
	return items
}

func (b *binder) among(left *node, items []*node, truth bool) *Rule {
	if !b.hasChoices(left) {
		var parts []*Rule
		for _, item := range items {
			parts = append(parts, b.compare(left, map[bool]string{true: "=", false: "!="}[truth], item))
		}
		return join(!truth, parts...)
	}
	variable, named := b.variable(left), map[int]bool{}
	for _, item := range items {
		named[b.mustBeChoice(variable, item)] = true
	}
	return b.choices(variable, func(i int) bool { return named[i] == truth })
}

func (b *binder) mustBeChoice(variable int, n *node) int {
	i := b.choice(variable, n)
	if v := b.variables[variable]; i < 0 {
		b.failf("%q is a choice, and %.40q is not one of %q", v.Name, n.source, v.Choices)
	}
	return i
}

func (b *binder) choices(variable int, allowed func(choice int) bool) *Rule {
	r := &Rule{Variable: variable}
	if b.grow(len(b.variables[variable].Choices)); b.err != nil {
		return r
	}
	for i := range b.variables[variable].Choices {
		r.Allowed = append(r.Allowed, allowed(i))
	}
	return r
}

func (b *binder) relate(left *node, relation string, right *node) *Rule {
	if !b.hasChoices(left) && b.hasChoices(right) {
		left, relation, right = right, mirrored[relation], left
	}
	variable, ordering := b.variable(left), relation != "=" && relation != "!="
	switch {
	case !b.hasChoices(left):
		// Numbers make no bare list, since "x = 1,5" may have a decimal comma.
		return b.compare(left, relation, right)
	case ordering && !b.variables[variable].Ordered:
		b.failf("%q is a choice without an order, so it takes =, != or in", left.source)
		return &Rule{}
	case ordering:
		at := b.mustBeChoice(variable, right)
		return b.choices(variable, func(i int) bool {
			return i == at && len(relation) == 2 || i != at && (i < at) == (relation[0] == '<')
		})
	case b.choice(variable, right) >= 0:
		return b.among(left, []*node{right}, relation == "=")
	case b.hasChoices(right):
		return b.match(variable, b.variable(right), relation == "=")
	}
	return b.among(left, split(right), relation == "=")
}

// match returns the rule that two variables have the same choice, or different ones.
func (b *binder) match(first, second int, same bool) *Rule {
	var parts []*Rule
	for at, choice := range b.variables[first].Choices {
		parts = append(parts, join(false,
			b.choices(first, func(i int) bool { return i != at }),
			b.choices(second, func(i int) bool { return (b.variables[second].Choices[i] == choice) == same })))
		if b.err != nil {
			break
		}
	}
	return join(true, parts...)
}

func (b *binder) compare(left *node, relation string, right *node) *Rule {
	switch {
	case b.err != nil:
		return &Rule{}
	case relation == "!=":
		return join(false, b.compare(left, "<", right), b.compare(left, ">", right))
	}
	c := &Comparison{Relation: map[string]Relation{"=": Equal, "<": Below, ">": Below}[relation]}
	greater, lesser := b.compile(c, left), b.compile(c, right)
	if relation[0] == '>' {
		greater, lesser = lesser, greater
	}
	c.apply(subtract, greater, lesser)
	b.grow(len(c.tape))
	if b.err == nil {
		b.err = c.finish()
	}
	if b.err == nil && c.Relation == Equal && c.Weights == nil {
		b.err = ErrCurved
	}
	return &Rule{Comparison: c}
}

// compile adds a node's steps to the tape, and returns the last.
func (b *binder) compile(c *Comparison, n *node) int {
	switch n.kind {
	case number:
		return c.constant(n.value)
	case word:
		return b.compileWord(c, n)
	case minus:
		return c.apply(subtract, c.constant(0), b.compile(c, n.operands[0]))
	}
	result := b.compile(c, n.operands[0])
	if n.kind == chain {
		for i, operator := range n.operators {
			result = c.apply(operators[operator], result, b.compile(c, n.operands[i+1]))
		}
		return result
	}
	f := functions[n.operators[0]]
	if !f.binary {
		return c.apply(&f, result, result)
	}
	for _, operand := range n.operands[1:] {
		result = c.apply(&f, result, b.compile(c, operand))
	}
	return result
}

func (b *binder) compileWord(c *Comparison, n *node) int {
	i := b.variable(n)
	switch {
	case i < 0 && n.source == "pi" && !n.quoted:
		return c.constant(math.Pi)
	case i < 0 && len(split(n)) > 1:
		b.failf("there is no parameter %.40q; write decimals with a point, and a list as x in (1, 2)", n.source)
	case i < 0:
		b.failf("there is no parameter %q; put quotes around a name that has spaces or signs", n.source)
	case b.hasChoices(n):
		b.failf("%q is a choice, not a number", n.source)
	case !slices.Contains(c.Uses, i):
		c.Uses = append(c.Uses, i)
	}
	return c.push(step{op: opVariable, variable: i})
}
