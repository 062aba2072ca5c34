package space

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Oracle is a rule that only says yes or no. Its edge is found by bisection.
type Oracle struct {
	Coordinates []int
	Allows      func(x []float64) bool
}

// allows is true of a nil oracle.
func (o *Oracle) allows(x []float64) bool { return o == nil || o.Allows(x) }

const (
	// refuges is how many of the nearest witnesses are tried.
	refuges = 8
	// edgeWithin is how near a bisection gets to the edge, in widths.
	edgeWithin = 2e-5
)

// refuge returns an allowed point near x that shares what the metric holds, or nil. The
// mean of several witnesses comes first, since it lies deeper inside than most.
func (g *region) refuge(s *Space, project projector, x, metric []float64) []float64 {
	nearest, refuge := g.nearest(x, refuges), slices.Clone(x)
	mean := make([]float64, len(x))
	for _, w := range nearest {
		floats.AddScaled(mean, 1/float64(len(nearest)), w)
	}
	for _, w := range append([][]float64{mean}, nearest...) {
		for _, i := range g.deciding {
			if refuge[i] = x[i]; metric[i] > 0 {
				refuge[i] = s.Clamp(i, w[i])
			}
		}
		if project(s, refuge, metric) && g.oracle.allows(refuge) {
			return refuge
		}
	}
	return nil
}

// retreat moves x towards a refuge until it is allowed. It also serves where a repair fails.
func (g *region) retreat(s *Space, project projector, x, metric []float64) bool {
	refuge := g.refuge(s, project, x, metric)
	if refuge == nil {
		return false
	}
	best, trial := slices.Clone(refuge), slices.Clone(x)
	inside, outside, length := 0.0, 1.0, math.Sqrt(s.Separation(x, refuge))
	for (outside-inside)*length > edgeWithin {
		t := (inside + outside) / 2
		g.interpolate(trial, refuge, x, t)
		if project(s, trial, metric) && g.oracle.allows(trial) {
			inside = t
			copy(best, trial)
		} else {
			outside = t
		}
	}
	copy(x, best)
	return true
}

// slide projects a short step from x, which is allowed. An oracle's edge stands in as its tangent plane.
func (g *region) slide(s *Space, x, moved, metric []float64) bool {
	if g.oracle == nil {
		return g.project(s, moved, metric)
	}
	origin := slices.Clone(moved)
	if !g.project(s, moved, metric) {
		return false
	}
	length := math.Sqrt(s.Separation(x, moved))
	if length == 0 {
		return true
	}
	ahead := slices.Clone(x) // x may lie short of the edge
	g.interpolate(ahead, x, moved, 3*edgeWithin/length)
	if g.oracle.Allows(ahead) {
		return true
	}
	refuge := g.refuge(s, g.project, x, metric)
	if refuge == nil {
		return false
	}
	normal := g.normal(s, x, refuge, metric)
	level := floats.Dot(normal, x)
	edge := &Curve{
		Coordinates: g.plane.ruled,
		Holds:       func(y []float64) bool { return floats.Dot(normal, y)-level <= ruleTolerance },
		Excess: func(y, gradient []float64) float64 {
			floats.Add(gradient, normal)
			return floats.Dot(normal, y) - level
		},
	}
	flattened := *g
	flattened.logic = append(slices.Clip(g.logic), edge)
	copy(moved, origin)
	return flattened.project(s, moved, metric)
}

// normal estimates that of the oracle's edge at x. It steps along each coordinate, and
// measures how far that moves the edge along the ray from the refuge.
func (g *region) normal(s *Space, x, refuge, metric []float64) []float64 {
	const step, steepest, bisections = 1e-3, 2, 6
	normal, ray, trial := make([]float64, len(x)), floats.SubTo(make([]float64, len(x)), x, refuge), slices.Clone(x)
	floats.Scale(1/max(floats.Norm(ray, 2), edgeWithin), ray)
	for _, i := range g.plane.ruled {
		if metric[i] == 0 {
			continue
		}
		along := max(step, s.Spacing(i))
		if x[i]+along > s.Upper[i] {
			along = -along
		}
		inside, outside := -steepest*math.Abs(along), steepest*math.Abs(along)
		for range bisections {
			t := (inside + outside) / 2
			floats.AddScaledTo(trial, x, t, ray)
			trial[i] += along
			if g.oracle.Allows(trial) {
				inside = t
			} else {
				outside = t
			}
		}
		normal[i] = -(inside + outside) / 2 / along
	}
	return normal
}
