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
	cube   acquisitions.Space
	// count is the number of points in the space: +Inf if it is continuous.
	count float64
}

// axis places a parameter: coordinate = (value or its logarithm - origin)/width.
type axis struct {
	first         int
	origin, width float64
}

func newEncoding(params Space) (*encoding, error) {
	if len(params) == 0 || len(params) > MaxParams {
		return nil, fmt.Errorf("kgopt: %d parameters, outside the limits of 1 and %d", len(params), MaxParams)
	}
	e := &encoding{params: slices.Clone(params), count: 1}
	for i, p := range params {
		if len(e.owners)+max(len(p.choices), 1) > gpmodel.MaxDimensions {
			return nil, p.errorf("takes the space past the limit of %d numbers and choices in all", gpmodel.MaxDimensions)
		}
		if err := p.check(); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(params[:i], func(q Param) bool { return q.name == p.name }) {
			return nil, p.errorf("occurs twice")
		}
		e.add(i, p)
	}
	e.cube.Lower = make([]float64, len(e.owners))
	if slices.Max(e.cube.Levels) == 0 {
		e.cube.Levels = nil
	}
	return e, nil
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
		e.cube.Categories, e.count = append(e.cube.Categories, category), e.count*float64(len(category))
	case a.width == 0:
		// The width only places observations that had another value.
		a.width = max(math.Abs(a.origin), 1)
		coordinate(0, 0)
	case p.kind == integerKind:
		coordinate(1, int(a.width)+1)
		e.count *= a.width + 1
	default:
		coordinate(1, 0)
		e.count = math.Inf(1)
	}
	e.axes = append(e.axes, a)
}

func (p Param) warp(v float64) float64 {
	if p.kind == logKind {
		return math.Log(v)
	}
	return v
}

// location is a point in both forms. Its Point is private to the study.
type location struct {
	point Point
	x     []float64
}

// farthest keeps squared distances finite. It is in widths of the space.
const farthest = 1e100

func (e *encoding) encode(point Point) (location, error) {
	l := location{make(Point, len(e.params)), make([]float64, len(e.owners))}
	var errs []error
	for i, p := range e.params {
		value, present := point[p.name]
		if !present {
			errs = append(errs, p.errorf("is missing from the point"))
			continue
		}
		value, err := p.normalize(value)
		if err != nil {
			return l, err
		}
		l.point[p.name] = value
		if a := e.axes[i]; p.kind == categoricalKind {
			l.x[a.first+slices.Index(p.choices, value.(string))] = 1
		} else {
			l.x[a.first] = min(max((p.warp(asNumber(value))-a.origin)/a.width, -farthest), farthest) + 0 // -0 + 0 is 0
		}
	}
	if len(l.point) != len(point) {
		for _, name := range slices.Sorted(maps.Keys(point)) {
			if _, known := l.point[name]; !known {
				errs = append(errs, fmt.Errorf("kgopt: the space has no parameter %q", name))
			}
		}
	}
	return l, errors.Join(errs...)
}

// decode returns the point at x, a point of the cube. Its coordinates are
// those of the rounded values, as a study that is told the point will have them.
func (e *encoding) decode(x []float64) (location, error) {
	point := make(Point, len(e.params))
	for i, p := range e.params {
		a := e.axes[i]
		u := x[a.first]
		v := a.origin + u*a.width
		switch {
		case p.kind == categoricalKind:
			hot := x[a.first:][:len(p.choices)]
			point[p.name] = p.choices[slices.Index(hot, slices.Max(hot))]
			continue
		case u <= 0:
			v = p.lower
		case u >= 1:
			v = p.upper
		case p.kind == logKind:
			v = math.Exp(v)
		case p.kind == integerKind:
			v = math.Round(v)
		}
		point[p.name] = min(max(v, p.lower), p.upper)
	}
	return e.encode(point)
}

// enumerate lists the points of a finite space.
func (e *encoding) enumerate() [][]float64 {
	table := make([][]float64, int(e.count))
	for row := range table {
		x, rest := make([]float64, len(e.owners)), row
		for i, p := range e.params {
			a, values := e.axes[i], max(len(p.choices), int(p.upper-p.lower)+1)
			if p.kind == categoricalKind {
				x[a.first+rest%values] = 1
			} else {
				x[a.first] = float64(rest%values) / a.width
			}
			rest /= values
		}
		table[row] = x
	}
	return table
}

// pool is a finite list of candidates.
type pool struct {
	table [][]float64
	byKey map[string]location
}

func (e *encoding) newPool(candidates []Point) (*pool, error) {
	if len(candidates) == 0 {
		return nil, errors.New("kgopt: Candidates is empty")
	}
	p := &pool{byKey: make(map[string]location, len(candidates))}
	for i, candidate := range candidates {
		l, err := e.encode(candidate)
		if err != nil {
			return nil, fmt.Errorf("%w, in candidate %d", err, i)
		}
		for _, param := range e.params {
			if v := l.point.Float(param.name); v < param.lower || v > param.upper {
				return nil, param.errorf("is %v in candidate %d, outside its bounds %v and %v", v, i, param.lower, param.upper)
			}
		}
		if _, seen := p.byKey[space.Key(l.x)]; !seen {
			p.table, p.byKey[space.Key(l.x)] = append(p.table, l.x), l
		}
	}
	return p, nil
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
