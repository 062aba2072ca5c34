package domain

import (
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/internal/space"
)

// Condition holds if the parent has one of the values or else, with Between, lies between the bounds.
type Condition struct {
	Parent       string
	Values       []any
	Between      bool
	Lower, Upper float64
}

// conditions returns those of the parameters, on the cube. An inactive number rests
// in the middle of its range, and an inactive category on no choice.
func (d *Domain) conditions() (conditions []space.Condition, err error) {
	known := map[int][]space.Clause{}
	for i, p := range d.Params {
		if len(p.Conditions) == 0 {
			continue
		}
		c := space.Condition{Coordinates: d.coordinates(i)}
		if p.Kind != Categorical {
			c.Rest = d.Cube.Upper[d.axes[i].first] / 2
		}
		if c.Clauses, err = d.clauses([]int{i}, known); err != nil {
			return nil, err
		}
		conditions = append(conditions, c)
	}
	return conditions, nil
}

// clauses returns those of the last parameter of a lineage, and of all its ancestors.
func (d *Domain) clauses(lineage []int, known map[int][]space.Clause) (clauses []space.Clause, err error) {
	index := lineage[len(lineage)-1]
	if clauses, found := known[index]; found {
		return clauses, nil
	}
	p := d.Params[index]
	for _, c := range p.Conditions {
		parent := d.index(c.Parent)
		if parent < 0 {
			return nil, p.errorf("depends on %q, which is no parameter", c.Parent)
		}
		if slices.Contains(lineage, parent) {
			return nil, p.errorf("depends on %q, and so on itself", c.Parent)
		}
		clause, err := d.clause(p, parent, c)
		if err != nil {
			return nil, err
		}
		inherited, err := d.clauses(append(slices.Clip(lineage), parent), known)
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

func (d *Domain) clause(child Param, index int, c Condition) (clause space.Clause, err error) {
	parent, first := d.Params[index], d.axes[index].first
	switch {
	case parent.Kind != Categorical && parent.levels() == 0:
		return nil, child.errorf("depends on %q, which is continuous: give that steps or levels", c.Parent)
	case c.Between && (parent.isChoice() || !(c.Lower <= c.Upper && c.Lower <= parent.Upper && c.Upper >= parent.Lower)):
		return nil, child.errorf("is never active: %q is no number between %v and %v", c.Parent, c.Lower, c.Upper)
	case c.Between:
		if parent.isLog() {
			c.Lower = max(c.Lower, 0)
		}
		return space.Clause{{Coordinate: first, Lower: d.place(index, c.Lower), Upper: d.place(index, c.Upper)}}, nil
	case len(c.Values) == 0:
		return nil, child.errorf("is never active: its condition on %q has no values", c.Parent)
	}
	for _, value := range c.Values {
		if value, err = parent.normalize(value); err != nil {
			return nil, child.errorf("has a condition that cannot hold: %v", err)
		}
		if v := parent.number(value); parent.Kind == Categorical {
			clause = append(clause, space.Range{Coordinate: first + int(v), Lower: 1, Upper: 1})
		} else if u := d.place(index, v); parent.hasLevel(v) {
			clause = append(clause, space.Range{Coordinate: first, Lower: u, Upper: u})
		} else {
			return nil, child.errorf("has a condition that cannot hold: %q is never %v", c.Parent, value)
		}
	}
	return clause, nil
}

// mostActive returns the most parameters that are active at any point of a sample.
func (d *Domain) mostActive() (most int) {
	const sampled = 128
	if len(d.Cube.Parents()) == 0 {
		return len(d.Params)
	}
	for _, x := range d.Cube.Sample(rand.New(rand.NewPCG(1, 1)), sampled, 0) {
		count := 0
		for _, a := range d.axes {
			if d.Cube.Active(x, a.first) {
				count++
			}
		}
		most = max(most, count)
	}
	return most
}
