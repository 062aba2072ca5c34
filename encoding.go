package kgopt

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/space"
)

// encoding maps points to the unit cube, where the models live. A number takes
// one coordinate, and a categorical parameter one for each choice.
type encoding struct {
	params []Param
	axes   []axis
	owners []int // the parameter of each coordinate
	cube   space.Space
	active int // the most parameters that are active together
}

// axis places a parameter: coordinate = (value or its logarithm - origin)/width.
type axis struct {
	first         int
	origin, width float64
}

func newEncoding(params Space, rules []string) (*encoding, error) {
	if len(params) == 0 || len(params) > MaxParams {
		return nil, fmt.Errorf("kgopt: %d parameters, outside the limits of 1 and %d", len(params), MaxParams)
	}
	e := &encoding{params: slices.Clone(params)}
	for i, p := range params {
		columns := 1
		if p.kind == categoricalKind {
			columns = len(p.choices)
		}
		if len(e.owners)+columns > gpmodel.MaxDimensions {
			return nil, p.errorf("takes the space past the limit of %d numbers and choices in all", gpmodel.MaxDimensions)
		}
		if err := p.check(); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(params[:i], func(q Param) bool { return q.name == p.name }) {
			return nil, p.errorf("occurs twice")
		}
		if p.kind == steppedKind {
			e.params[i].upper = p.level(p.levels() - 1)
		}
		e.add(i, e.params[i])
	}
	e.cube.Lower = make([]float64, len(e.owners))
	if slices.Max(e.cube.Levels) == 0 {
		e.cube.Levels = nil
	}
	if err := e.restrict(rules); err != nil {
		return nil, err
	}
	e.active = e.mostActive()
	return e, nil
}

func (e *encoding) geometry() *space.Space { return &e.cube }

// geometryOf adds the table of a problem.
func (e *encoding) geometryOf(p acquisitions.Problem) *space.Space {
	cube := e.cube
	cube.Table = p.Space.Table
	return &cube
}

// index returns that of the named parameter, or -1.
func (e *encoding) index(name string) int {
	return slices.IndexFunc(e.params, func(p Param) bool { return p.name == name })
}

func (e *encoding) coordinates(param int) (coordinates []int) {
	for i := e.axes[param].first; i < len(e.owners) && e.owners[i] == param; i++ {
		coordinates = append(coordinates, i)
	}
	return coordinates
}

// unevenLevels returns those of each coordinate, or nil if none has any.
func (e *encoding) unevenLevels() (uneven []func(level int) float64) {
	for i, p := range e.params {
		if p.kind == discreteKind || p.kind == logIntegerKind {
			if uneven == nil {
				uneven = make([]func(int) float64, len(e.owners))
			}
			uneven[e.axes[i].first] = func(level int) float64 { return e.place(i, p.level(level)) }
		}
	}
	return uneven
}

func (e *encoding) add(index int, p Param) {
	a := axis{first: len(e.owners), width: 1}
	coordinate := func(upper float64, levels int) {
		e.owners, e.cube.Upper, e.cube.Levels = append(e.owners, index), append(e.cube.Upper, upper), append(e.cube.Levels, levels)
	}
	if p.kind != categoricalKind {
		a.origin = p.warp(p.lower)
		a.width = p.warp(p.upper) - a.origin
	}
	switch {
	case p.kind == categoricalKind:
		var category []int
		for range p.choices {
			category = append(category, len(e.owners))
			coordinate(1, 0)
		}
		e.cube.Categories = append(e.cube.Categories, category)
	case a.width == 0:
		// The width only places observations that had another value.
		a.width = max(math.Abs(a.origin), 1)
		coordinate(0, 0)
	default:
		coordinate(1, p.levels())
	}
	e.axes = append(e.axes, a)
}

// location is a point in both forms. Its Point is private to the study.
type location struct {
	point Point
	x     []float64
}

// farthest keeps squared distances finite. It is in widths of the space.
const farthest = 1e100

// place returns the coordinate of a number.
func (e *encoding) place(param int, v float64) float64 {
	a := e.axes[param]
	return min(max((e.params[param].warp(v)-a.origin)/a.width, -farthest), farthest) + 0 // -0 + 0 is 0
}

// encode leaves out the parameters that are inactive, whatever their values.
func (e *encoding) encode(point Point) (location, error) {
	l, problems := e.read(point)
	for i, p := range e.params {
		if !e.geometry().Active(l.x, e.axes[i].first) {
			delete(l.point, p.name)
			problems[i] = nil
		}
	}
	e.geometry().Deactivate(l.x)
	return l, errors.Join(problems...)
}

// encodeAll takes no notice of conditions.
func (e *encoding) encodeAll(point Point) (location, error) {
	l, problems := e.read(point)
	return l, errors.Join(problems...)
}

// read returns an error or nil for each parameter, and then one for each unknown name.
func (e *encoding) read(point Point) (l location, problems []error) {
	l, problems = location{make(Point, len(e.params)), make([]float64, len(e.owners))}, make([]error, len(e.params))
	for i, p := range e.params {
		value, present := point[p.name]
		if !present {
			problems[i] = p.errorf("is missing from the point")
			continue
		}
		if value, problems[i] = p.normalize(value); problems[i] != nil {
			continue
		}
		l.point[p.name] = value
		if first := e.axes[i].first; p.kind == categoricalKind {
			l.x[first+int(p.number(value))] = 1
		} else {
			l.x[first] = e.place(i, p.number(value))
		}
	}
	if len(l.point) != len(point) {
		for _, name := range slices.Sorted(maps.Keys(point)) {
			if e.index(name) < 0 {
				problems = append(problems, fmt.Errorf("kgopt: the space has no parameter %q", name))
			}
		}
	}
	return l, problems
}

// decode returns the point at x, a point of the cube. Its coordinates are
// those of the rounded values, as a study that is told the point will have them.
func (e *encoding) decode(x []float64) (location, error) {
	point := make(Point, len(e.params))
	for i, p := range e.params {
		if first := e.axes[i].first; p.kind == categoricalKind {
			hot := x[first:][:len(p.choices)]
			point[p.name] = p.choices[slices.Index(hot, slices.Max(hot))]
		} else {
			point[p.name] = e.valueAt(i, x[first])
		}
	}
	return e.encode(point)
}

// valueAt returns the value nearest to a coordinate, of a parameter that is not categorical.
func (e *encoding) valueAt(param int, u float64) any {
	p, a := e.params[param], e.axes[param]
	v := a.origin + u*a.width
	switch {
	case u <= 0 || p.lower == p.upper:
		v = p.lower
	case u >= 1:
		v = p.upper
	case p.levels() > 0:
		v = p.level(e.geometry().NearestLevel(a.first, u))
	case p.isLog():
		v = math.Exp(v)
	}
	switch v = min(max(v, p.lower), p.upper); {
	case p.isChoice():
		return p.choices[int(v)]
	case p.isWhole():
		return int(v)
	}
	return v
}

// widths returns the extent, along each coordinate, of the space and the points
// together. Priors on length scales refer to it, so narrowing the bounds forgets
// nothing. A few points far beyond all others do not count.
func (e *encoding) widths(points [][]float64) []float64 {
	widths, column := slices.Repeat([]float64{1}, len(e.owners)), make([]float64, len(points))
	for i, upper := range e.cube.Upper {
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
