package domain

import (
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/design"
)

// Role is the part that a parameter plays in a study.
type Role interface {
	// check tells why the parameter cannot play it.
	check(d *Domain, p Param, at int) error
	// modelled returns what a fit is told.
	modelled(p Param) gpmodel.Role
	// implied returns the value of a parameter that is not chosen, and otherwise nil.
	implied() any
	// pinned tells that every final choice has the coordinate at its upper bound.
	pinned() bool
	// reversed tells that the coordinate rises as the value falls.
	reversed() bool
	// design changes the coordinate in an initial design.
	design(points [][]float64, at int)
	// cost is the factor on an evaluation's cost, if nothing else is known of that.
	cost(p Param, value any, u float64) float64
}

// Decision is the usual role: a parameter whose best value is sought.
type Decision struct{}

func (Decision) check(*Domain, Param, int) error  { return nil }
func (Decision) reversed() bool                   { return false }
func (Decision) implied() any                     { return nil }
func (Decision) pinned() bool                     { return false }
func (Decision) design([][]float64, int)          {}
func (Decision) cost(Param, any, float64) float64 { return 1 }

func (Decision) modelled(p Param) gpmodel.Role {
	if p.Kind == Categorical {
		return gpmodel.Choice
	}
	return gpmodel.Number
}

// Fidelity is a parameter whose top is the real thing, and whose other values are cheaper approximations.
// The top is the upper bound, or with RealAtLow the lower one.
type Fidelity struct{ RealAtLow bool }

func (f Fidelity) reversed() bool            { return f.RealAtLow }
func (Fidelity) implied() any                { return nil }
func (Fidelity) pinned() bool                { return true }
func (Fidelity) modelled(Param) gpmodel.Role { return gpmodel.Fidelity }

func (Fidelity) check(d *Domain, p Param, at int) error {
	switch {
	case p.Kind == Categorical:
		return p.errorf("has no order, so it cannot be the fidelity: make it ordered, with the real thing last")
	case len(p.Conditions) > 0 || d.Cube.Ruled(at) || slices.Contains(d.Cube.Parents(), at):
		return p.errorf("is the fidelity, so it cannot take part in a rule or a condition")
	}
	return nil
}

// design spends most points on cheap evaluations. The few at the top, which include the
// first, show how far those can be trusted.
func (Fidelity) design(points [][]float64, at int) {
	const topShare, highest = 0.2, 0.5
	for i, x := range points {
		if u := x[at] / (1 - topShare); u >= 1 || i == 0 {
			x[at] = 1
		} else {
			x[at] = highest * u * u
		}
	}
}

// cost has a fixed part, or KG per unit cost would keep to where the cost nears zero. The
// rest is in proportion to the fidelity or, if that can be zero, to its place in its range.
func (f Fidelity) cost(p Param, value any, u float64) float64 {
	const fixed = 0.05
	if p.Lower > 0 {
		u = p.number(value) / p.Upper
	}
	if p.Lower > 0 && f.RealAtLow {
		u = p.Lower / p.number(value)
	}
	return fixed + (1-fixed)*min(max(u, 0), farthest)
}

// Pinned returns the coordinates that are at their upper bounds in every final choice.
func (d *Domain) Pinned() []int { return d.pinned }

// Final tells whether x is the real thing, and no approximation.
func (d *Domain) Final(x []float64) bool {
	return !slices.ContainsFunc(d.pinned, func(at int) bool { return x[at] != d.Cube.Upper[at] })
}

// Promote returns x as the real thing if it lies within 1% of that, and would save as little.
func (d *Domain) Promote(x []float64) []float64 {
	x = slices.Clone(x)
	for _, at := range d.pinned {
		if x[at] >= 0.99*d.Cube.Upper[at] {
			x[at] = d.Cube.Upper[at]
		}
	}
	return x
}

// UsualCost is that of an evaluation if nothing else is known: 1 for a final choice.
func (d *Domain) UsualCost(l Location) float64 {
	cost := 1.0
	for i := 0; i < len(d.Params) && !d.Final(l.X); i++ {
		p := d.Params[i]
		cost *= p.Role.cost(p, l.Point[p.Name], l.X[d.axes[i].first])
	}
	return cost
}

// Roles returns what a fit is told of each coordinate.
func (d *Domain) Roles() (roles []gpmodel.Role) {
	for _, owner := range d.Owners {
		p := d.Params[owner]
		roles = append(roles, p.Role.modelled(p))
	}
	return roles
}

// Design returns a Latin hypercube. People set their bounds around what they think is
// good, so its first point can be at the centre.
func (d *Domain) Design(rng *rand.Rand, count int, centred bool) [][]float64 {
	points := design.LatinHypercube(rng, count, len(d.Owners))
	for at, owner := range d.Owners {
		p := d.Params[owner]
		if centred && p.Kind != Categorical {
			design.CentreFirst(points, at)
		}
		p.Role.design(points, at)
	}
	d.Cube.ObeyRules(rng, points, centred)
	return points
}
