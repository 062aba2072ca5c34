package solvers

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	sufficientGain = 1e-4 // the share of the promised gain that a step must deliver
	maxBacktracks  = 12
)

// lineSearch backtracks along projected directions: the gradient, bent by the
// history if there is one.
type lineSearch struct {
	position
	history   *history
	tolerance float64

	gradient, direction []float64 // at best
	step, fall          []float64 // next - best, and scratch
	scale               float64   // of the inverse Hessian; 0 while no curvature is known
	reach               float64   // the most that any variable may move
	length              float64   // of the step, in directions
	promised            float64   // by the gradient, for the step
	backtracks          int
}

func newLineSearch(p position, firstStep, tolerance float64, h *history) *lineSearch {
	n := len(p.next)
	work := make([]float64, 4*n)
	return &lineSearch{
		position: p, history: h, tolerance: orDefault(tolerance, 1e-9), reach: orDefault(firstStep, 0.25),
		gradient: work[:n], direction: work[n : 2*n], step: work[2*n : 3*n], fall: work[3*n:],
	}
}

func (l *lineSearch) Step(value float64, gradient []float64) Status {
	usable, first := finite(value, gradient), math.IsInf(l.value, -1)
	if first && !usable {
		return NotFinite
	}
	gain := value - l.value
	if !usable || gain < sufficientGain*l.promised {
		return l.spend(l.backtrack(gain))
	}
	if !first {
		l.learnCurvature(gradient)
	}
	l.value = value
	copy(l.best, l.next)
	copy(l.gradient, gradient)
	if !l.aim() || gain < l.tolerance && l.promised < l.tolerance {
		return Converged
	}
	return l.spend(Running)
}

func (l *lineSearch) learnCurvature(gradient []float64) {
	longest := 0.0
	floats.SubTo(l.step, l.next, l.best) // the caller may have moved next
	for i, s := range l.step {
		// A variable that was held says nothing of the curvature among the others.
		if l.fall[i] = 0; s != 0 {
			l.fall[i] = l.gradient[i] - gradient[i]
		}
		if s = math.Abs(s); s > longest {
			longest = s
		}
	}
	if l.backtracks > 0 {
		l.reach = max(2*longest, l.reach/4)
	} else {
		l.reach = max(2*longest, l.reach)
	}
	sy, yy := floats.Dot(l.step, l.fall), floats.Dot(l.fall, l.fall)
	if sy > 1e-8*l.promised && yy > 0 {
		l.history.remember(l.step, l.fall, sy)
		l.scale = sy / yy
		return
	}
	// The function curves upward here, so longer steps will pay.
	l.history.forget()
	l.scale, l.reach = 0, 3*longest
}

// aim starts a search from best, and tells whether any way leads up.
func (l *lineSearch) aim() bool {
	for {
		copy(l.direction, l.gradient)
		l.holdAtBounds()
		if l.scale > 0 {
			l.history.apply(l.direction, l.scale)
		}
		longest := l.holdAtBounds()
		l.length, l.backtracks = 1, 0
		if l.scale == 0 || longest > l.reach {
			l.length = l.reach / longest
		}
		if longest > 0 && l.move() {
			return true
		}
		if !l.history.forget() {
			return false
		}
	}
}

// holdAtBounds zeroes the direction of each variable that the gradient presses
// against a bound, and returns the largest magnitude left.
func (l *lineSearch) holdAtBounds() (longest float64) {
	for i, x := range l.best {
		if x <= l.lower[i] && l.gradient[i] <= 0 || x >= l.upper[i] && l.gradient[i] >= 0 {
			l.direction[i] = 0
		} else if d := math.Abs(l.direction[i]); d > longest {
			longest = d
		}
	}
	return longest
}

// move sets next, and tells whether the gradient promises a gain there.
func (l *lineSearch) move() bool {
	for i, x := range l.best {
		l.next[i] = l.clamp(i, x+l.length*l.direction[i])
		l.step[i] = l.next[i] - x
	}
	l.promised = floats.Dot(l.step, l.gradient)
	return l.promised > 0
}

// backtrack shortens the step to the top of the parabola through what is known.
func (l *lineSearch) backtrack(gain float64) Status {
	shrink := l.promised / (2 * (l.promised - gain))
	if !(shrink > 0.1) {
		shrink = 0.1
	}
	l.length *= min(shrink, 0.5)
	if l.backtracks++; l.backtracks <= maxBacktracks && l.move() && l.promised > l.tolerance/10 {
		return Running
	}
	if l.history.forget() && l.aim() && l.promised > l.tolerance {
		return Running
	}
	return Converged
}
