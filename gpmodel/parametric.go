package gpmodel

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/guard"
)

// Parametric is a kernel with parameters of its own, such as a period. A fit
// chooses them together with the other hyperparameters, and the fitted model's
// kernel is a Parametric that holds their values. [New] takes them as they are.
type Parametric struct {
	Parameters []KernelParameter
	// Formula is [Kernel.Correlation] with two more arguments: the vector of length
	// scales, by which a and b can be multiplied to undo their scaling, and a
	// scalar for each parameter.
	Formula func(g *graph.Graph, a, b, lengthscales *graph.Node, parameters []*graph.Node) *graph.Node

	lengthscales []float64 // of the model that holds the kernel
}

// KernelParameter is a number that a fit chooses between finite bounds.
type KernelParameter struct {
	Name string
	// Value is where the fit starts, and the centre of the prior.
	Value, Lower, Upper float64
	// Log puts the search and the prior on the logarithm of a positive parameter.
	Log bool
	// PriorSD is the standard deviation of a normal prior; 0 is a flat prior.
	PriorSD float64
	// Starts are further values to climb from, for a likelihood with several
	// modes. Climb i takes start i of each parameter that has so many.
	Starts []float64
}

// Correlation implements [Kernel]. Outside a model the length scales are one.
func (k Parametric) Correlation(g *graph.Graph, a, b *graph.Node) *graph.Node {
	if err := k.check(); err != nil {
		return g.Failf("%w", err)
	}
	lengthscales := k.lengthscales
	if _, dim := g.Dims(a); lengthscales == nil {
		lengthscales = slices.Repeat([]float64{1}, dim)
	}
	values := make([]*graph.Node, len(k.Parameters))
	for i, p := range k.Parameters {
		values[i] = g.Scalar(p.Value)
	}
	return k.Formula(g, a, b, g.Constant(lengthscales), values)
}

func (k Parametric) check() error {
	if k.Formula == nil {
		return errors.New("the Parametric kernel has no Formula")
	}
	for _, p := range k.Parameters {
		if err := p.check(); err != nil {
			return err
		}
	}
	return nil
}

// asParametric sees through a pointer, whose parameters would otherwise go unfitted in silence.
func asParametric(kernel Kernel) (k Parametric, ok bool) {
	if pointer, ok := kernel.(*Parametric); ok && pointer != nil {
		return *pointer, true
	}
	k, ok = kernel.(Parametric)
	return k, ok
}

func (p KernelParameter) check() error {
	outside := func(v float64) bool { return !(p.Lower <= v && v <= p.Upper) }
	switch {
	case !guard.Finite(p.Upper-p.Lower) || outside(p.Value) || slices.ContainsFunc(p.Starts, outside):
		return fmt.Errorf("kernel parameter %q has value %v and starts %v, which must lie between finite bounds, here %v and %v",
			p.Name, p.Value, p.Starts, p.Lower, p.Upper)
	case p.Log && p.Lower <= 0:
		return fmt.Errorf("kernel parameter %q is on a log scale, so its lower bound %v must be positive", p.Name, p.Lower)
	case !(p.PriorSD >= 0):
		return fmt.Errorf("kernel parameter %q has PriorSD %v", p.Name, p.PriorSD)
	}
	return nil
}

// unit is what a climb takes for a step of one: a factor of e, or a quarter of the range.
func (p KernelParameter) unit() float64 {
	if p.Log || p.Lower == p.Upper {
		return 1
	}
	return (p.Upper - p.Lower) / 4
}

// coordinate converts a value to what the fit climbs.
func (p KernelParameter) coordinate(value float64) float64 {
	if p.Log {
		return math.Log(value)
	}
	return value / p.unit()
}

// valueAt is the inverse of coordinate.
func (p KernelParameter) valueAt(coordinate float64) float64 {
	if p.Log {
		coordinate = math.Exp(coordinate)
	}
	return min(max(coordinate*p.unit(), p.Lower), p.Upper)
}

// node is valueAt in a graph.
func (p KernelParameter) node(g *graph.Graph, coordinate *graph.Node) *graph.Node {
	if p.Log {
		return g.Exp(g.Reshape(coordinate))
	}
	return g.Affine(g.Reshape(coordinate), p.unit(), 0)
}

func (p KernelParameter) prior() prior {
	sd := cmp.Or(p.PriorSD/p.unit(), math.Inf(1))
	return prior{mean: p.coordinate(p.Value), sd: sd, lower: p.coordinate(p.Lower), upper: p.coordinate(p.Upper)}
}
