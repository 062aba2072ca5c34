// Package plan describes a differentiated graph as a flat list of steps. It is
// what the graph package hands to the executor of a device.
package plan

// Kernel computes a step's output from its operands. It writes all of out.
type Kernel func(out []float64, in [][]float64)

// Code gives a step's kernel for the CPU, with scratch space of its own.
type Code interface{ Kernel() Kernel }

// Kernel makes a kernel that needs no scratch space its own Code.
func (k Kernel) Kernel() Kernel { return k }

// Step computes one value.
type Step struct {
	Op     string
	Sizes  []int     // the op's dimensions, listed where the op is defined
	Params []float64 // the op's coefficients, likewise
	In     []int     // indices into Plan.Values
	Out    int

	Code Code
	// Expression is the CUDA C++ of a user's elementwise op, in the variable x.
	Expression string
}

// Value is a dense row-major array.
type Value struct {
	Size int
	// Data is set for constants, which include all that was computed from
	// constants alone. It must not be written to.
	Data []float64
	// Inputs has bit min(i, 63) set if the value depends on Plan.Inputs[i].
	Inputs uint64
}

// Plan is one evaluation. Every value is written by at most one step.
type Plan struct {
	Values []Value
	// Forward computes the outputs. Backward then computes the gradients.
	Forward, Backward []Step
	// These index Values. Inputs lists the variables first, and Gradients has
	// one entry for each variable. An output or a gradient may be a constant
	// or an input.
	Inputs, Outputs, Gradients []int
}

// Size returns the total size of the given values.
func (p *Plan) Size(values []int) (size int) {
	for _, v := range values {
		size += p.Values[v].Size
	}
	return size
}

// InputBit returns the bit of Value.Inputs that stands for input i.
func InputBit(i int) uint64 { return 1 << min(i, 63) }
