package domain

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"sort"

	"github.com/kgopt/kgopt/internal/expr"
	"github.com/kgopt/kgopt/internal/space"
)

// How far inside an inequality the search keeps, in widths: enough that a check without a tolerance
// passes, and for a strict one enough to be printed.
const clearance, strictClearance = 1e-9, 1e-6

var never = space.AtLeast{Need: 1}

// constant tells whether a number has one value in all suggestions.
func (d *Domain) constant(param int) bool {
	at := d.axes[param].first
	return d.Cube.Lower[at] == d.Cube.Upper[at]
}

// logic converts a rule to the cube.
func (d *Domain) logic(rule *expr.Rule) (space.Logic, error) {
	if rule.Parts != nil {
		all := space.AtLeast{Need: rule.Need}
		for _, part := range rule.Parts {
			logic, err := d.logic(part)
			if err != nil {
				return nil, err
			}
			all.Parts = append(all.Parts, logic)
		}
		return all, nil
	}
	logic, err := d.leaf(rule)
	var conditional []int
	for _, i := range rule.Uses() {
		if len(d.Params[i].Conditions) > 0 {
			conditional = append(conditional, d.axes[i].first)
		}
	}
	if conditional != nil {
		logic = space.IfActive{Coordinates: conditional, Rule: logic}
	}
	return logic, err
}

func (d *Domain) leaf(rule *expr.Rule) (space.Logic, error) {
	c, first := rule.Comparison, rule.Uses()[0]
	switch {
	case c == nil && d.Params[first].Kind == Categorical:
		excluded := space.Excluded{Category: d.coordinates(first)}
		for choice, allowed := range rule.Allowed {
			if !allowed {
				excluded.Choices = append(excluded.Choices, excluded.Category[choice])
			}
		}
		return excluded, nil
	case c == nil:
		return d.places(first, rule.Allowed), nil
	case len(c.Uses) == 1 && c.Weights != nil && c.Weights[0] != 0 && !d.constant(first):
		return d.bound(c), nil
	}
	for _, i := range c.Uses {
		switch p := d.Params[i]; {
		case c.Relation != expr.Equal || d.constant(i):
		case p.isLog():
			return nil, fmt.Errorf("%q is on a log scale, and %w", p.Name, expr.ErrCurved)
		case len(p.Conditions) > 0:
			return nil, fmt.Errorf("%q is conditional, and may have no value to add up", p.Name)
		default:
			d.givesWay[d.axes[i].first] = true
		}
	}
	return d.curve(c), nil
}

// places returns the rule that an ordered parameter has one of the allowed choices.
func (d *Domain) places(param int, allowed []bool) space.Logic {
	runs := space.AtLeast{Need: 1}
	for from := 0; from < len(allowed); from++ {
		to := from
		for to < len(allowed) && allowed[to] {
			to++
		}
		if to > from {
			lower, upper := d.place(param, float64(from)), d.place(param, float64(to-1))
			runs.Parts = append(runs.Parts, space.Bound{Coordinate: d.axes[param].first, Lower: lower, Upper: upper})
		}
		from = to
	}
	if len(runs.Parts) == 1 {
		return runs.Parts[0]
	}
	return runs
}

// bound converts a linear comparison of one parameter.
func (d *Domain) bound(c *expr.Comparison) space.Logic {
	i := c.Uses[0]
	p, at, limit, isUpper := d.Params[i], d.axes[i].first, -c.Constant/c.Weights[0], c.Weights[0] > 0
	holds := func(v float64) bool {
		excess, size := c.Excess(func(int) float64 { return v }, nil)
		return c.Relation.Holds(excess, size, expr.Rounding)
	}
	if p.isLog() {
		limit = max(limit, 0)
	}
	b, edge := space.Bound{Coordinate: at, Lower: 0, Upper: 1}, d.place(i, limit)
	switch levels := p.levels(); {
	case levels > 0 && c.Relation == expr.Equal:
		level := d.Cube.NearestLevel(at, edge)
		if !holds(p.level(level)) {
			return never
		}
		edge = d.Cube.Level(at, level)
	case levels > 0:
		level := sort.Search(levels, func(level int) bool { return holds(p.level(level)) != isUpper })
		if isUpper {
			level--
		}
		if level < 0 || level == levels {
			return never
		}
		edge = d.Cube.Level(at, level)
	case c.Relation == expr.Below:
		edge -= math.Copysign(strictClearance, c.Weights[0])
	default:
		d.mark(c)
	}
	if isUpper || c.Relation == expr.Equal {
		b.Upper = min(edge, 1)
	}
	if !isUpper || c.Relation == expr.Equal {
		b.Lower = max(edge, 0)
	}
	if b.Lower > b.Upper {
		return never
	}
	return b
}

// mark is a number at which a rule ends. A coordinate there decodes to exactly that number.
type mark struct{ coordinate, value float64 }

// mark notes where a linear comparison of one continuous parameter ends.
func (d *Domain) mark(c *expr.Comparison) {
	i := c.Uses[0]
	p, limit := d.Params[i], -c.Constant/c.Weights[0]+0 // not -0
	if p.levels() == 0 && p.Lower < limit && limit < p.Upper {
		d.axes[i].marks = append(d.axes[i].marks, mark{d.place(i, limit), limit})
	}
}

// marked returns the value of a mark at u, or else v.
func (a *axis) marked(u, v float64) float64 {
	const within = 1e-10 // as far as a point may lie beyond a linear rule
	for _, m := range a.marks {
		if math.Abs(u-m.coordinate) <= within {
			return m.value
		}
	}
	return v
}

func (d *Domain) curve(c *expr.Comparison) *space.Curve {
	curve := &space.Curve{Equality: c.Relation == expr.Equal, Clearance: clearance}
	if c.Relation == expr.Below {
		curve.Clearance = strictClearance
	}
	numbers, span := make([]number, len(d.Params)), 0.0
	for j, i := range c.Uses {
		numbers[i] = d.number(i)
		curve.Coordinates = append(curve.Coordinates, d.axes[i].first)
		if curve.Equality && !d.constant(i) { // a projection is exact only in proportion to the widths
			span += math.Abs(c.Weights[j] * d.axes[i].width)
		}
	}
	curve.Holds = func(x []float64) bool {
		excess, size := c.Excess(func(i int) float64 { return numbers[i].at(x) }, nil)
		return c.Relation.Holds(excess, size+span, expr.Rounding)
	}
	curve.Excess = func(x, gradient []float64) float64 {
		value := func(i int) float64 { return numbers[i].at(x) }
		excess, _ := c.Excess(value, func(i int, part float64) {
			n := &numbers[i]
			if n.isLog {
				part *= value(i)
			}
			gradient[n.first] += part * n.width
		})
		return excess
	}
	return curve
}

// number is a quick valueAt that does not round: between two levels it lies between their values.
type number struct {
	*axis        // later rules may add marks
	lower, upper float64
	isLog        bool
	// nearest, if not nil, returns the value of a level.
	nearest func(v float64) float64
}

func (d *Domain) number(param int) number {
	p, levels := d.Params[param], d.Params[param].levels()
	n := number{axis: &d.axes[param], lower: p.Lower, upper: p.Upper, isLog: p.isLog()}
	switch {
	case d.constant(param):
		n.upper = n.lower
	case p.isWhole():
		n.nearest = math.Round
	case p.Kind == Stepped:
		level := tabulate(p.level, levels)
		n.nearest = func(v float64) float64 { return level(min(int((v-p.Lower)/p.Step+0.5), levels-1)) }
	case p.Kind == Discrete:
		n.nearest = func(v float64) float64 {
			above := min(max(sort.SearchFloat64s(p.Values, v), 1), levels-1)
			if v-p.Values[above-1] < p.Values[above]-v {
				return p.Values[above-1]
			}
			return p.Values[above]
		}
	}
	return n
}

func (n *number) at(x []float64) float64 {
	u := x[n.first]
	v, unit := n.origin+u*n.width, n.width
	switch {
	case u <= 0 || n.lower == n.upper:
		return n.lower
	case u >= 1:
		return n.upper
	case n.isLog:
		v = math.Exp(v)
		unit *= v
	}
	if n.nearest != nil {
		if level := n.nearest(v); math.Abs(v-level) <= 1e-14*(unit+math.Abs(v)) {
			return level
		}
	}
	return n.marked(u, v)
}

// tabulate returns a function of the level that looks up its values, unless they are many.
func tabulate(f func(level int) float64, levels int) func(level int) float64 {
	const most = 4096
	if levels > most || levels == 0 {
		return f
	}
	table := make([]float64, levels)
	for level := range table {
		table[level] = f(level)
	}
	return func(level int) float64 { return table[level] }
}

// oracle converts the function, which gets a known point exactly as it was given. Its panic
// goes on to whoever called the study, with the point.
func (d *Domain) oracle(allowed func(Point) bool, known []Location) *space.Oracle {
	exact := map[string]Point{}
	for _, l := range known {
		exact[space.Key(l.X)] = l.Point
	}
	o, top := &space.Oracle{}, Point{}
	for at, i := range d.Owners {
		if p := d.Params[i]; p.Role.pinned() {
			top[p.Name] = d.valueAt(i, 1)
		} else {
			o.Coordinates = append(o.Coordinates, at)
		}
	}
	decode := d.decoder()
	o.Allows = func(x []float64) bool {
		point := decode(x)
		if len(exact)+len(top) > 0 {
			maps.Copy(point, exact[space.Key(x)])
			maps.Copy(point, top)
		}
		defer func() {
			if cause := recover(); cause != nil {
				panic(fmt.Sprint("panic in Allowed at ", point, ": ", cause))
			}
		}()
		return allowed(point)
	}
	return o
}

// decoder returns a function that gives the point of decode, sooner.
func (d *Domain) decoder() func(x []float64) Point {
	params := d.Shown()
	numbers := make([]number, len(params))
	for i, p := range params {
		if p.Kind == Real || p.Kind == Log {
			numbers[i] = d.number(i)
		}
	}
	return func(x []float64) Point {
		point := make(Point, len(params))
		for i := range params {
			switch p, n, first := &params[i], &numbers[i], d.axes[i].first; {
			case len(p.Conditions) > 0 && !d.Cube.Active(x, first):
			case n.axis != nil:
				point[p.Name] = min(max(n.at(x), n.lower), n.upper)
			case p.Kind == Categorical:
				hot := x[first:][:len(p.Choices)]
				point[p.Name] = p.Choices[slices.Index(hot, slices.Max(hot))]
			default:
				point[p.Name] = d.valueAt(i, x[first])
			}
		}
		return point
	}
}
