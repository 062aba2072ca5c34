package scaled

import "github.com/kgopt/kgopt/solvers"

// Climber runs a solver on rescaled variables and values, so that the solver's
// steps and tolerance mean the same on every problem.
type Climber struct {
	x            []float64 // where to evaluate next, in the problem's units
	lower, upper []float64
	scale        []float64
	weight       float64 // of the value

	ascent  solvers.Ascent
	status  solvers.Status
	scratch []float64

	scaledLower, scaledUpper []float64
	confined                 []confinedPoint
}

// confinedPoint is a part of the variables that must obey a space's rules and conditions.
type confinedPoint struct {
	space  *Space
	at     int
	metric []float64
}

// NewClimber moves x in place as it climbs.
func NewClimber(solver solvers.Solver, x, lower, upper, scale []float64, weight float64) *Climber {
	n := len(x)
	work := make([]float64, 3*n)
	from, low, high := work[:n], work[n:2*n], work[2*n:]
	for i, s := range scale {
		from[i], low[i], high[i] = x[i]/s, lower[i]/s, upper[i]/s
	}
	return &Climber{
		x: x, lower: lower, upper: upper, scale: scale, weight: weight,
		ascent: solver.Start(from, low, high), scratch: from, scaledLower: low, scaledUpper: high,
	}
}

// Confine declares the variables from one index to another to be points of the space.
// A solver knows only a box. So it is given the gradient along the rules, and each
// point that it names is moved to the nearest that meets them.
func (c *Climber) Confine(m *Space, from, to int) {
	for at := from; at < to && m.Coupled(); at += m.Dim() {
		metric := make([]float64, m.Dim())
		for i := range metric {
			if c.lower[at+i] < c.upper[at+i] {
				metric[i] = c.scale[at+i] * c.scale[at+i]
			}
		}
		c.confined = append(c.confined, confinedPoint{m, at, metric})
	}
}

// Running tells whether the solver wants another evaluation.
func (c *Climber) Running() bool { return c.status == solvers.Running }

// Step takes the value and gradient at x, and moves x on.
func (c *Climber) Step(value float64, gradient []float64) {
	copy(c.scratch, gradient)
	for _, p := range c.confined {
		p.space.Tangent(c.x[p.at:][:len(p.metric)], c.scratch[p.at:][:len(p.metric)], p.metric)
	}
	for i, s := range c.scale {
		c.scratch[i] = c.scratch[i] * s * c.weight
	}
	if c.status = c.ascent.Step(value*c.weight, c.scratch); c.Running() {
		c.Resume()
	}
}

// Resume moves x to where the solver wants it, and tells the solver if that is not allowed.
func (c *Climber) Resume() {
	next := c.ascent.Next()
	c.moveTo(next)
	for _, p := range c.confined {
		for i := p.at; i < p.at+len(p.metric); i++ {
			next[i] = c.x[i] / c.scale[i]
		}
	}
}

// Value returns the best seen.
func (c *Climber) Value() float64 {
	_, value := c.ascent.Best()
	return value / c.weight
}

// Settle moves x to the best point seen.
func (c *Climber) Settle() {
	best, _ := c.ascent.Best()
	c.moveTo(best)
}

func (c *Climber) moveTo(scaled []float64) {
	for i, v := range scaled {
		// Scaling there and back can miss or cross a bound by rounding.
		x := v * c.scale[i]
		if v <= c.scaledLower[i] || x < c.lower[i] {
			x = c.lower[i]
		} else if v >= c.scaledUpper[i] || x > c.upper[i] {
			x = c.upper[i]
		}
		c.x[i] = x
	}
	for _, p := range c.confined {
		p.space.Confine(c.x[p.at:][:len(p.metric)], p.metric)
	}
}

// Bounds appends the box of each of the points, laid end to end. Held
// coordinates get equal bounds.
func (m *Space) Bounds(lower, upper, points []float64, held []bool) (_, _ []float64) {
	for at := 0; at < len(points); at += m.Dim() {
		for i, v := range points[at:][:m.Dim()] {
			if held[i] {
				lower, upper = append(lower, v), append(upper, v)
			} else {
				lower, upper = append(lower, m.Lower[i]), append(upper, m.Upper[i])
			}
		}
	}
	return lower, upper
}
