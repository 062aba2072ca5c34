// Package solvers climbs functions with a gradient inside a box.
//
// A solver never calls the function. It names a point, is told the value and
// gradient there, and names the next, so one caller can evaluate the points of
// many ascents together. [Maximize] does the calling for an ordinary function.
//
// The default step sizes suit variables whose natural unit is about one.
package solvers

import (
	"math"
	"slices"
)

// Solver is an ascent method.
type Solver interface {
	// Start begins an ascent from x, moved into the box if need be. The three
	// slices have one length. The ascent copies x and keeps the bounds.
	Start(x, lower, upper []float64) Ascent
}

// Ascent is one climb in progress. The slices that it returns are its own, and
// change at the next Step.
type Ascent interface {
	// Next returns the point to evaluate. Under linear rules the caller moves it, in
	// place, to the nearest point of the box that meets them.
	Next() []float64
	// Step takes the value and gradient at Next. It must not be called again
	// after returning anything but Running.
	Step(value float64, gradient []float64) Status
	// Best returns the best point so far and its value: -Inf if none was finite.
	Best() (x []float64, value float64)
}

// Status tells whether an ascent goes on, or why it stopped.
type Status int

// The states of an ascent.
const (
	Running   Status = iota
	Converged        // no step promises more than the tolerance
	StepLimit        // the evaluations allowed are used up
	NotFinite        // the value or gradient was NaN or infinite, with no way back
)

func (s Status) String() string {
	switch s {
	case Running:
		return "running"
	case Converged:
		return "converged"
	case StepLimit:
		return "step limit"
	case NotFinite:
		return "not finite"
	}
	return "unknown status"
}

// position is the state that all ascents have.
type position struct {
	lower, upper []float64
	next, best   []float64
	value        float64 // at best
	stepsLeft    int
}

func newPosition(x, lower, upper []float64, steps int) position {
	p := position{lower: lower, upper: upper, next: make([]float64, len(x)), value: math.Inf(-1), stepsLeft: steps}
	for i, v := range x {
		p.next[i] = p.clamp(i, v)
	}
	p.best = slices.Clone(p.next)
	return p
}

func (p *position) Next() []float64            { return p.next }
func (p *position) Best() ([]float64, float64) { return p.best, p.value }

func (p *position) clamp(i int, v float64) float64 {
	if v < p.lower[i] {
		return p.lower[i]
	}
	if v > p.upper[i] {
		return p.upper[i]
	}
	return v
}

// spend counts one evaluation.
func (p *position) spend(status Status) Status {
	if p.stepsLeft--; status == Running && p.stepsLeft <= 0 {
		return StepLimit
	}
	return status
}

func finite(value float64, gradient []float64) bool {
	poison := value - value
	for _, g := range gradient {
		poison += g - g
	}
	return poison == 0
}

// orDefault returns v, or the default if v is not positive.
func orDefault[T int | float64](v, fallback T) T {
	if v > 0 {
		return v
	}
	return fallback
}
