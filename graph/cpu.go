package graph

import (
	"math"
	"sync"

	"github.com/kgopt/kgopt/internal/plan"
	"github.com/kgopt/kgopt/internal/simd"
	"github.com/kgopt/kgopt/internal/subset"
)

// CPU returns the processor, as a device. It uses AVX-512, AVX2 or NEON where
// the machine has them.
func CPU() Device { return cpuDevice{} }

type cpuDevice struct{}

func (cpuDevice) Batched() bool  { return false }
func (cpuDevice) Close() error   { return nil }
func (cpuDevice) String() string { return "cpu" }

func (cpuDevice) load(_ *Graph, _ []*Node, p *plan.Plan) (loaded, error) {
	return &cpuProgram{plan: p}, nil
}

type cpuProgram struct {
	plan *plan.Plan

	mu     sync.Mutex
	arenas [][]float64 // of its evaluators
}

func (c *cpuProgram) close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, arena := range c.arenas {
		returnArena(arena)
	}
	c.arenas = nil
	return nil
}

// cpuPass is the forward or the backward half of a plan, bound to buffers.
type cpuPass struct {
	steps   []cpuStep
	results [][]float64
	stale   uint64 // the inputs that changed since the pass last ran
}

type cpuStep struct {
	kernel plan.Kernel
	out    []float64
	in     [][]float64
	inputs uint64
}

// cacheLine is in float64s. Buffers start on one, for the vector loads and so
// that two evaluators share none.
const cacheLine = 8

func (c *cpuProgram) newRunner(loop *simd.Loop) runner {
	buffers := c.allocate()
	inputs := subset.Pick(buffers, c.plan.Inputs)
	forward := c.bind(c.plan.Forward, c.plan.Outputs, buffers, loop)
	backward := c.bind(c.plan.Backward, c.plan.Gradients, buffers, loop)
	return func(count int, in, outputs, gradients []float64) error {
		for range count {
			for i, buffer := range inputs {
				if update(buffer, in) {
					forward.stale |= plan.InputBit(i)
					backward.stale |= plan.InputBit(i)
				}
				in = in[len(buffer):]
			}
			outputs = forward.run(outputs)
			if gradients != nil {
				gradients = backward.run(gradients)
			}
		}
		return nil
	}
}

func (c *cpuProgram) allocate() [][]float64 {
	values := c.plan.Values
	padded := func(v plan.Value) int { return (v.Size + cacheLine - 1) / cacheLine * cacheLine }
	total := 0
	for _, v := range values {
		if v.Data == nil {
			total += padded(v)
		}
	}
	arena, buffers := borrowArena(total), make([][]float64, len(values))
	c.mu.Lock()
	c.arenas = append(c.arenas, arena)
	c.mu.Unlock()
	for i, v := range values {
		if buffers[i] = v.Data; v.Data == nil {
			buffers[i], arena = arena[:v.Size:v.Size], arena[padded(v):]
		}
	}
	return buffers
}

func (c *cpuProgram) bind(steps []plan.Step, results []int, buffers [][]float64, loop *simd.Loop) *cpuPass {
	pass, operands := &cpuPass{steps: make([]cpuStep, 0, len(steps)), stale: math.MaxUint64}, make([][]float64, 0, 2*len(steps))
	for _, s := range steps {
		if s.Op == "slice" { // no step writes to its operands, so a view does for a copy
			buffers[s.Out] = buffers[s.In[0]][s.Sizes[0]:][:s.Sizes[1]]
			continue
		}
		for _, index := range s.In {
			operands = append(operands, buffers[index])
		}
		in := operands[len(operands)-len(s.In):]
		pass.steps = append(pass.steps, cpuStep{kernelOn(loop, s.Code), buffers[s.Out], in, c.plan.Values[s.Out].Inputs})
	}
	pass.results = subset.Pick(buffers, results)
	return pass
}

// run writes the results to the start of out and returns the rest.
func (p *cpuPass) run(out []float64) []float64 {
	for i := range p.steps {
		if s := &p.steps[i]; s.inputs&p.stale != 0 {
			s.kernel(s.out, s.in)
		}
	}
	p.stale = 0
	for _, result := range p.results {
		out = out[copy(out, result):]
	}
	return out
}

// update copies the start of from into buffer and tells whether that changed it.
func update(buffer, from []float64) bool {
	for i, v := range from[:len(buffer)] {
		if math.Float64bits(v) != math.Float64bits(buffer[i]) {
			copy(buffer, from)
			return true
		}
	}
	return false
}
