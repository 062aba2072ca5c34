// Package domain is what can be tried: parameters with their roles, conditions, rules and
// candidates. It maps points to the unit cube, where the models live, and back.
package domain

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/space"
)

// MaxParams is the most parameters.
const MaxParams = 100

// Domain gives a number one coordinate, and a categorical parameter one for each choice.
// It is safe for concurrent use.
type Domain struct {
	Params []Param
	Owners []int // the parameter of each coordinate
	Cube   space.Space
	// Free is the most parameters that are active together, less one for each equality between them.
	Free int

	axes         []axis
	pinned       []int
	givesWay     map[int]bool // the coordinates that cannot change alone
	same         []int        // the parameters that a batch shares
	similarities []gpmodel.Similarity
	// These are nil without candidates.
	table  [][]float64
	listed map[string]Location
}

// axis places a parameter: coordinate = (value or its logarithm - origin)/width.
type axis struct {
	first         int
	origin, width float64
	marks         []mark
}

// New checks the parameters and the rules, which may be nil.
func New(params []Param, rules *Rules) (*Domain, error) {
	if count := len(shown(params)); count == 0 || count > MaxParams {
		return nil, fmt.Errorf("kgopt: %d parameters, outside the limits of 1 and %d", count, MaxParams)
	}
	d := &Domain{Params: slices.Clone(params)}
	for i, p := range params {
		columns := 1
		if p.Kind == Categorical {
			columns = len(p.Choices)
		}
		if len(d.Owners)+columns > gpmodel.MaxDimensions {
			return nil, p.errorf("takes the space past the limit of %d numbers and choices in all", gpmodel.MaxDimensions)
		}
		if err := p.check(); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(params[:i], func(q Param) bool { return q.Name == p.Name }) {
			return nil, p.errorf("occurs twice")
		}
		if p.Kind == Stepped {
			d.Params[i].Upper = p.level(p.levels() - 1)
		}
		d.Params[i].Role = cmp.Or[Role](p.Role, Decision{})
		d.add(i, d.Params[i])
	}
	d.Cube.Lower = make([]float64, len(d.Owners))
	if slices.Max(d.Cube.Levels) == 0 {
		d.Cube.Levels = nil
	}
	rules = cmp.Or(rules, &Rules{})
	if err := d.restrict(*rules); err != nil {
		return nil, err
	}
	d.Free += d.mostActive()
	for i := range d.Params {
		p, at := &d.Params[i], d.axes[i].first
		if err := p.Role.check(d, *p, at); err != nil {
			return nil, err
		}
		if p.Role.pinned() {
			d.pinned = append(d.pinned, at)
		}
		if p.Role.implied() != nil {
			d.Free--
		}
		if err := d.describe(*p, at); err != nil {
			return nil, err
		}
	}
	return d, d.share(rules.Same)
}

// Unit returns the first coordinate of a parameter, and the parameter's units in one of that.
func (d *Domain) Unit(param int) (at int, width float64) {
	return d.axes[param].first, math.Abs(d.axes[param].width)
}

// index returns that of the named parameter, or -1.
func (d *Domain) index(name string) int {
	return slices.IndexFunc(d.Params, func(p Param) bool { return p.Name == name })
}

func (d *Domain) coordinates(param int) (coordinates []int) {
	for i := d.axes[param].first; i < len(d.Owners) && d.Owners[i] == param; i++ {
		coordinates = append(coordinates, i)
	}
	return coordinates
}

// unevenLevels returns those of each coordinate, or nil if none has any.
func (d *Domain) unevenLevels() (uneven []func(level int) float64) {
	for i, p := range d.Params {
		if p.Kind == Discrete || p.Kind == LogInteger {
			if uneven == nil {
				uneven = make([]func(int) float64, len(d.Owners))
			}
			uneven[d.axes[i].first] = func(level int) float64 { return d.place(i, p.levelAlong(level)) }
		}
	}
	return uneven
}

func (d *Domain) add(index int, p Param) {
	a := axis{first: len(d.Owners), width: 1}
	coordinate := func(upper float64, levels int) {
		d.Owners = append(d.Owners, index)
		d.Cube.Upper = append(d.Cube.Upper, upper)
		d.Cube.Levels = append(d.Cube.Levels, levels)
	}
	if p.Kind != Categorical {
		a.origin = p.warp(p.Lower)
		a.width = p.warp(p.Upper) - a.origin
	}
	if p.Role.reversed() {
		a.origin, a.width = p.warp(p.Upper), -a.width
	}
	switch {
	case p.Kind == Categorical:
		var category []int
		for range p.Choices {
			category = append(category, len(d.Owners))
			coordinate(1, 0)
		}
		d.Cube.Categories = append(d.Cube.Categories, category)
	case a.width == 0:
		// The width only places observations that had another value.
		a.width = max(math.Abs(a.origin), 1)
		if c, ok := p.Role.(context); ok && c.width > 0 {
			a.width = c.width
		}
		coordinate(0, 0)
	default:
		coordinate(1, p.levels())
	}
	d.axes = append(d.axes, a)
}

// Location is a point in both forms. Its Point is private to the study.
type Location struct {
	Point Point
	X     []float64
}

// Coordinates returns those of each location.
func Coordinates(locations []Location) (points [][]float64) {
	for _, l := range locations {
		points = append(points, l.X)
	}
	return points
}

// farthest keeps squared distances finite. It is in widths of the space.
const farthest = 1e100

// place returns the coordinate of a number.
func (d *Domain) place(param int, v float64) float64 {
	a := d.axes[param]
	return min(max((d.Params[param].warp(v)-a.origin)/a.width, -farthest), farthest) + 0 // -0 + 0 is 0
}

// Encode leaves out the parameters that are inactive, whatever their values.
func (d *Domain) Encode(point Point) (Location, error) {
	l, problems := d.read(point)
	for i, p := range d.Params {
		if !d.Cube.Active(l.X, d.axes[i].first) {
			delete(l.Point, p.Name)
			problems[i] = nil
		}
	}
	d.Cube.Deactivate(l.X)
	return l, errors.Join(problems...)
}

// read returns an error or nil for each parameter, and then one for each unknown name.
func (d *Domain) read(point Point) (l Location, problems []error) {
	l = Location{make(Point, len(d.Params)), make([]float64, len(d.Owners))}
	problems = make([]error, len(d.Params))
	known := 0
	for i, p := range d.Shown() {
		value, present := point[p.Name]
		if present {
			known++
		} else if value = p.Role.implied(); value == nil {
			problems[i] = p.errorf("is missing from the point")
			continue
		}
		value, problems[i] = p.normalize(value)
		if problems[i] != nil {
			continue
		}
		l.Point[p.Name] = value
		if first := d.axes[i].first; p.Kind == Categorical {
			l.X[first+int(p.number(value))] = 1
		} else {
			l.X[first] = d.place(i, p.number(value))
		}
	}
	if known != len(point) {
		for _, name := range slices.Sorted(maps.Keys(point)) {
			if d.index(name) < 0 {
				problems = append(problems, fmt.Errorf("kgopt: the space has no parameter %q", name))
			}
		}
	}
	return l, problems
}

// decode returns the point at x, a point of the cube. Its coordinates are
// those of the rounded values, as a study that is told the point will have them.
func (d *Domain) decode(x []float64) (Location, error) {
	point := make(Point, len(d.Params))
	for i, p := range d.Shown() {
		if first := d.axes[i].first; p.Kind == Categorical {
			hot := x[first:][:len(p.Choices)]
			point[p.Name] = p.Choices[slices.Index(hot, slices.Max(hot))]
		} else {
			point[p.Name] = d.valueAt(i, x[first])
		}
	}
	return d.Encode(point)
}

// valueAt returns the value nearest to a coordinate, of a parameter that is not categorical.
func (d *Domain) valueAt(param int, u float64) any {
	p, a := d.Params[param], d.axes[param]
	v := a.origin + u*a.width
	first, last := p.Lower, p.Upper
	if p.Role.reversed() {
		first, last = last, first
	}
	switch {
	case u <= 0 || first == last:
		v = first
	case u >= 1:
		v = last
	case p.levels() > 0:
		v = p.levelAlong(d.Cube.NearestLevel(a.first, u))
	case p.isLog():
		v = math.Exp(v)
	}
	v = min(max(a.marked(u, v), p.Lower), p.Upper)
	switch {
	case p.isChoice():
		return p.Choices[int(v)]
	case p.isWhole():
		return int(v)
	}
	return v
}

// Widths returns the extent, along each coordinate, of the space and the points
// together. Priors on length scales refer to it, so narrowing the bounds forgets
// nothing. A few points far beyond all others do not count.
func (d *Domain) Widths(points [][]float64) []float64 {
	widths, column := slices.Repeat([]float64{1}, len(d.Owners)), make([]float64, len(points))
	for i, upper := range d.Cube.Upper {
		if p := d.Params[d.Owners[i]]; p.Role.modelled(p) == gpmodel.Campaign {
			continue
		}
		for j, x := range points {
			column[j] = x[i]
		}
		if slices.Min(column) >= 0 && slices.Max(column) <= upper {
			continue
		}
		slices.Sort(column)
		trimmed := min(max(len(column)/10, 1), (len(column)-1)/2)
		low, high := min(column[trimmed], 0), max(column[len(column)-1-trimmed], upper)
		from, to := low-3*(high-low), high+3*(high-low)
		for _, v := range column {
			if from <= v && v <= to {
				low, high = min(low, v), max(high, v)
			}
		}
		if high > low {
			widths[i] = high - low
		}
	}
	return widths
}
