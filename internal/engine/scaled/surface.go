package scaled

import (
	"math"
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/design"
	"github.com/kgopt/kgopt/internal/engine/workers"
	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/solvers"
)

// Surface is a program whose first outputs are the heights of several points,
// each in its own scenario. A set of its inputs starts with the points, a row
// for each. Points are indexed through all sets.
type Surface struct {
	Program *workers.Program
	Rows    int // points in a set
	// Opening is the least first step of a climb, in length scales.
	Opening float64

	pool  *workers.Pool
	space *Space
}

// NewSurface compiles a graph whose only variable is the points.
func NewSurface(pool *workers.Pool, space *Space, g *graph.Graph, outputs ...*graph.Node) (Surface, error) {
	p, err := pool.Compile(g, outputs...)
	if err != nil {
		return Surface{}, err
	}
	return Surface{Program: p, Rows: p.Variables / space.Dim(), pool: pool, space: space}, nil
}

// In returns the surface with its steps measured in another space's length scales.
func (t Surface) In(space *Space) Surface {
	t.space = space
	return t
}

// Point returns point i within the inputs.
func (t Surface) Point(inputs []float64, i int) []float64 {
	dim := t.space.Dim()
	return inputs[i/t.Rows*t.Program.Inputs+i%t.Rows*dim:][:dim]
}

// Count returns how many points the inputs hold.
func (t Surface) Count(inputs []float64) int { return len(inputs) / t.Program.Inputs * t.Rows }

// LayOut returns the sets of inputs for the points, with zeros for any other
// input. The last point is repeated to fill its set. It uses buffer if that
// is large enough.
func (t Surface) LayOut(buffer []float64, points [][]float64) []float64 {
	inputs := workers.Resize(&buffer, t.Sets(len(points))*t.Program.Inputs)
	clear(inputs)
	for i := range t.Count(inputs) {
		copy(t.Point(inputs, i), points[min(i, len(points)-1)])
	}
	return inputs
}

// Sets returns how many sets of inputs so many points fill.
func (t Surface) Sets(points int) int { return (points + t.Rows - 1) / t.Rows }

// Heights returns the height of each point.
func (t Surface) Heights(member int, points [][]float64) ([]float64, error) {
	heights := make([]float64, len(points))
	return heights, t.pool.InGroups(member, t.Sets(len(points)), setsPerTask, func(member, from, to int) error {
		inputs := t.Program.Scratch(member, 1, (to-from)*t.Program.Inputs)
		from, to = from*t.Rows, min(to*t.Rows, len(points))
		values, _, err := t.Program.Run(member, t.LayOut(inputs, points[from:to]), false)
		for ; len(values) > 0; values, from = values[t.Program.Outputs:], from+t.Rows {
			copy(heights[from:to], values[:t.Rows])
		}
		return err
	})
}

// Ascend returns where the points are after some steps uphill, and their heights.
func (t Surface) Ascend(member int, points [][]float64, steps int) ([][]float64, []float64, error) {
	moved, heights := design.Rows(len(points), t.space.Dim()), make([]float64, len(points))
	return moved, heights, t.pool.InGroups(member, t.Sets(len(points)), max(1, setsPerTask-steps), func(member, from, to int) error {
		inputs := t.Program.Scratch(member, 1, (to-from)*t.Program.Inputs)
		from, to = from*t.Rows, min(to*t.Rows, len(points))
		inputs = t.LayOut(inputs, points[from:to])
		values, err := t.Climb(member, inputs, steps)
		copy(heights[from:to], values)
		for i := from; i < to; i++ {
			copy(moved[i], t.Point(inputs, i-from))
		}
		return err
	})
}

// Choose sets each point to the highest of its options. place writes an option
// for point i to out.
func (t Surface) Choose(member int, inputs []float64, options int, place func(out []float64, i, option int)) error {
	count, dim := t.Count(inputs), t.space.Dim()
	work := t.Program.Scratch(member, 0, count*(dim+1))
	heights, best := work[:count], work[count:]
	for option := range options {
		for i := range count {
			place(t.Point(inputs, i), i, option)
		}
		values, _, err := t.Program.Run(member, inputs, false)
		if err != nil {
			return err
		}
		for i, v := range values {
			if option == 0 || v > heights[i] {
				heights[i] = v
				copy(best[i*dim:], t.Point(inputs, i))
			}
		}
	}
	for i := range count {
		copy(t.Point(inputs, i), best[i*dim:])
	}
	return nil
}

const (
	firstRate   = 0.5 // about one over the curvature of a peak
	longestStep = 0.6 // in length scales
	setsPerTask = 4   // less one for each step: enough work to be worth handing over
)

// Climb moves the points uphill for some steps, in place, and returns their
// heights. Each follows its gradient at a rate of its own, that of Barzilai and
// Borwein, which costs far less than an L-BFGS history for each. The heights
// last until the member uses the surface again.
func (t Surface) Climb(member int, inputs []float64, steps int) ([]float64, error) {
	count, dim, m := t.Count(inputs), t.space.Dim(), t.space
	work := t.Program.Scratch(member, 0, count*(2*dim+2))
	heights, rates, best, slopes := work[:count], work[count:2*count], work[2*count:][:count*dim], work[count*(2+dim):]
	if !m.Climbable() {
		steps = 0
	}
	for step := 0; step <= steps; step++ {
		shortest := 0.0
		if step == 0 {
			shortest = t.Opening
		}
		values, gradients, err := t.Program.Run(member, inputs, step < steps)
		if err != nil {
			return nil, err
		}
		for i := range count {
			value := values[i/t.Rows*t.Program.Outputs+i%t.Rows]
			x, from, slope := t.Point(inputs, i), best[i*dim:][:dim], slopes[i*dim:][:dim]
			rose := step == 0 || value > heights[i]
			if step < steps {
				gradient := gradients[i*dim:][:dim]
				m.Tangent(x, gradient, m.metric)
				if step == 0 {
					rates[i] = firstRate
				} else {
					rates[i] = m.nextRate(rates[i], rose, from, x, slope, gradient)
				}
				if rose {
					copy(slope, gradient)
				}
			}
			if rose {
				heights[i] = value
				copy(from, x)
			}
			if step < steps {
				rates[i] = m.stride(x, from, slope, rates[i], shortest)
			} else {
				copy(x, from)
			}
		}
	}
	return heights, nil
}

func (m *Space) nextRate(rate float64, rose bool, from, to, slopeFrom, slopeTo []float64) float64 {
	var length, bend float64
	for i, inverse := range m.Inverse {
		d := to[i] - from[i]
		length += d * d * inverse * inverse
		bend += d * (slopeFrom[i] - slopeTo[i])
	}
	switch secant := length / bend; {
	case rose && bend > 0:
		return secant
	case rose:
		return 4 * rate
	case bend > 0 && secant < rate/2:
		return secant
	}
	return rate / 3
}

// stride sets x one step from from, and returns the rate, changed if the step
// would be too short or too long.
func (m *Space) stride(x, from, slope []float64, rate, shortest float64) float64 {
	steepness := 0.0
	for i, scale := range m.Scale {
		if g := slope[i]; m.Stepped[i] || g < 0 && from[i] <= m.Lower[i] || g > 0 && from[i] >= m.Upper[i] {
			x[i] = 0
		} else {
			x[i] = g * scale * scale
			steepness += g * x[i]
		}
	}
	if !guard.Finite(steepness) {
		copy(x, from)
		return rate
	}
	if steepness = math.Sqrt(steepness); steepness > 1e-100 {
		rate = min(max(rate, shortest/steepness), longestStep/steepness)
	}
	for i, d := range x {
		x[i] = m.Clamp(i, from[i]+rate*d)
	}
	m.Confine(x, m.metric)
	return rate
}

// polisher starts near the top, and so with a short step.
var polisher solvers.Solver = solvers.LBFGS{Memory: 6, FirstStep: 0.01, Tolerance: 1e-11, Steps: 60}

// Polish takes the first count points to the very top with L-BFGS, rounds them,
// and returns the heights of all.
func (t Surface) Polish(member int, inputs []float64, count int) ([]float64, error) {
	dim, m := t.space.Dim(), t.space
	climbers := make([]*Climber, count)
	for i := range climbers {
		x := t.Point(inputs, i)
		lower, upper := m.Bounds(nil, nil, x, m.Stepped)
		climbers[i] = NewClimber(polisher, x, lower, upper, m.Scale, 1)
		climbers[i].Confine(m, 0, dim)
	}
	for m.Climbable() && slices.ContainsFunc(climbers, (*Climber).Running) {
		values, gradients, err := t.Program.Run(member, inputs, true)
		if err != nil {
			return nil, err
		}
		for i, c := range climbers {
			if c.Running() {
				c.Step(values[i], gradients[i*dim:][:dim])
			}
		}
	}
	for _, c := range climbers {
		c.Settle()
		m.Snap(c.x)
	}
	heights, _, err := t.Program.Run(member, inputs, false)
	return heights, err
}
