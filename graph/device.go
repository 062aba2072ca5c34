package graph

import (
	"fmt"

	"github.com/kgopt/kgopt/internal/plan"
	"github.com/kgopt/kgopt/internal/simd"
)

// Device is where programs run. A nil Device stands for the CPU.
type Device interface {
	// Batched tells whether the device wants all evaluations in one call, as a
	// GPU does, or spread over goroutines.
	Batched() bool
	// Close frees everything that the device holds, open programs included.
	Close() error
	fmt.Stringer

	load(g *Graph, outputs []*Node, p *plan.Plan) (loaded, error)
}

// loaded is a program on its device.
type loaded interface {
	// newRunner returns one that may use the loop, whenever that is not nil.
	newRunner(loop *simd.Loop) runner
	close() error
}

// runner does count evaluations, with slices of the right lengths.
type runner func(count int, inputs, outputs, gradients []float64) error

// Open returns the device called "cpu", "cuda" or "gorgonia". The empty name is the CPU.
// If CUDA cannot be used, the error says why: there is no fallback.
func Open(name string) (Device, error) {
	switch name {
	case "", "cpu":
		return CPU(), nil
	case "cuda":
		return openCUDA()
	case "gorgonia":
		return TapeMachine(), nil
	}
	return nil, fmt.Errorf("graph: unknown device %q: choose cpu, cuda or gorgonia", name)
}
