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

// Running tells whether the solver wants another evaluation.
func (c *Climber) Running() bool { return c.status == solvers.Running }

// Step takes the value and gradient at x, and moves x on.
func (c *Climber) Step(value float64, gradient []float64) {
	for i, s := range c.scale {
		c.scratch[i] = gradient[i] * s * c.weight
	}
	if c.status = c.ascent.Step(value*c.weight, c.scratch); c.Running() {
		c.moveTo(c.ascent.Next())
	}
}

// Resume moves x back to where the solver wants it, after Settle.
func (c *Climber) Resume() { c.moveTo(c.ascent.Next()) }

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
