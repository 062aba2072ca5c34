package kgopt

import (
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/internal/space"
)

// condition holds if the parent has one of the values or, without any, lies between the bounds.
type condition struct {
	parent       string
	values       []any
	between      bool
	lower, upper float64
}

// When returns the parameter made conditional: it is active only if the parent is
// active and has one of the values. The parent may be of any kind but Real and
// LogReal. With several conditions, all must hold.
//
// An inactive parameter is absent from the points that a study gives, and is
// ignored in those that it is told.
func (p Param) When(parent string, values ...any) Param {
	p.conditions = append(slices.Clip(p.conditions), condition{parent: parent, values: slices.Clone(values)})
	return p
}

// WhenBetween is [Param.When] for a numeric parent that lies between two bounds,
// inclusive. Either may be infinite.
func (p Param) WhenBetween(parent string, lower, upper float64) Param {
	p.conditions = append(slices.Clip(p.conditions), condition{parent: parent, between: true, lower: lower, upper: upper})
	return p
}

// conditions returns those of the parameters, on the cube. An inactive number rests
// in the middle of its range, and an inactive category on no choice.
func (e *encoding) conditions() (conditions []space.Condition, err error) {
	known := map[int][]space.Clause{}
	for i, p := range e.params {
		if len(p.conditions) == 0 {
			continue
		}
		c := space.Condition{Coordinates: e.coordinates(i)}
		if p.kind != categoricalKind {
			c.Rest = e.cube.Upper[e.axes[i].first] / 2
		}
		if c.Clauses, err = e.clauses([]int{i}, known); err != nil {
			return nil, err
		}
		conditions = append(conditions, c)
	}
	return conditions, nil
}

// clauses returns those of the last parameter of a lineage, and of all its ancestors.
func (e *encoding) clauses(lineage []int, known map[int][]space.Clause) (clauses []space.Clause, err error) {
	index := lineage[len(lineage)-1]
	if clauses, found := known[index]; found {
		return clauses, nil
	}
	p := e.params[index]
	for _, c := range p.conditions {
		parent := e.index(c.parent)
		if parent < 0 {
			return nil, p.errorf("depends on %q, which is no parameter", c.parent)
		}
		if slices.Contains(lineage, parent) {
			return nil, p.errorf("depends on %q, and so on itself", c.parent)
		}
		clause, err := e.clause(p, parent, c)
		if err != nil {
			return nil, err
		}
		inherited, err := e.clauses(append(slices.Clip(lineage), parent), known)
		if err != nil {
			return nil, err
		}
		// An ancestor's clause counts once, however many ways lead to it.
		for _, clause := range append(slices.Clip(inherited), clause) {
			if !slices.ContainsFunc(clauses, func(other space.Clause) bool { return &other[0] == &clause[0] }) {
				clauses = append(clauses, clause)
			}
		}
	}
	known[index] = clauses
	return clauses, nil
}

func (e *encoding) clause(child Param, index int, c condition) (clause space.Clause, err error) {
	parent, first := e.params[index], e.axes[index].first
	switch {
	case parent.kind != categoricalKind && parent.levels() == 0:
		return nil, child.errorf("depends on %q, which is continuous: give that steps or levels", c.parent)
	case c.between && (parent.isChoice() || !(c.lower <= c.upper && c.lower <= parent.upper && c.upper >= parent.lower)):
		return nil, child.errorf("is never active: %q is no number between %v and %v", c.parent, c.lower, c.upper)
	case c.between:
		if parent.isLog() {
			c.lower = max(c.lower, 0)
		}
		return space.Clause{{Coordinate: first, Lower: e.place(index, c.lower), Upper: e.place(index, c.upper)}}, nil
	case len(c.values) == 0:
		return nil, child.errorf("is never active: its condition on %q has no values", c.parent)
	}
	for _, value := range c.values {
		if value, err = parent.normalize(value); err != nil {
			return nil, child.errorf("has a condition that cannot hold: %v", err)
		}
		if v := parent.number(value); parent.kind == categoricalKind {
			clause = append(clause, space.Range{Coordinate: first + int(v), Lower: 1, Upper: 1})
		} else if u := e.place(index, v); e.valueAt(index, u) == value {
			clause = append(clause, space.Range{Coordinate: first, Lower: u, Upper: u})
		} else {
			return nil, child.errorf("has a condition that cannot hold: %q is never %v", c.parent, value)
		}
	}
	return clause, nil
}

// mostActive returns the most parameters that are active at any point of a sample.
func (e *encoding) mostActive() (most int) {
	const sampled = 128
	if len(e.geometry().Parents()) == 0 {
		return len(e.params)
	}
	for _, x := range e.geometry().Sample(rand.New(rand.NewPCG(1, 1)), sampled, 0) {
		count := 0
		for _, a := range e.axes {
			if e.geometry().Active(x, a.first) {
				count++
			}
		}
		most = max(most, count)
	}
	return most
}
