package gpmodel

import (
	"errors"
	"fmt"
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/tunable"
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
		if err := tunable.Parameter(p).Check(); err != nil {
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

// boundTo returns the kernel as a model with these length scales holds it.
func boundTo(kernel Kernel, lengthscales []float64) Kernel {
	if k, ok := asParametric(kernel); ok {
		k.Parameters, k.lengthscales = slices.Clone(k.Parameters), lengthscales
		return k
	}
	return orDefault(kernel)
}

// ownParameters returns those that a fit must choose for the kernel.
func ownParameters(kernel Kernel) (own []tunable.Parameter, err error) {
	k, ok := asParametric(kernel)
	if !ok {
		return nil, nil
	}
	if err := k.check(); err != nil {
		return nil, fmt.Errorf("gpmodel: %w", err)
	}
	for _, p := range k.Parameters {
		own = append(own, tunable.Parameter(p))
	}
	return own, nil
}
