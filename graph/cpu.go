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

	mu       sync.Mutex
	borrowed []cpuMemory // by its evaluators
}

// cpuMemory is what an evaluator runs on.
type cpuMemory struct {
	arena   []float64
	buffers [][]float64 // of each value, and then of each step's operands
	steps   []cpuStep
}

func (c *cpuProgram) close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, m := range c.borrowed {
		returnArena(m.arena)
		bufferBin.giveBack(m.buffers)
		cpuStepBin.giveBack(m.steps)
	}
	if p := c.plan; p.Values != nil {
		valueBin.giveBack(p.Values)
		stepBin.giveBack(p.Forward[:len(p.Forward)+len(p.Backward)])
	}
	c.plan, c.borrowed = &plan.Plan{}, nil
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
	c.mu.Lock()
	p := c.plan
	c.mu.Unlock()
	m := allocate(p)
	inputs := subset.Pick(m.buffers, p.Inputs)
	forward, backward := m.bind(p, p.Forward, p.Outputs, loop), m.bind(p, p.Backward, p.Gradients, loop)
	c.mu.Lock()
	c.borrowed = append(c.borrowed, m)
	c.mu.Unlock()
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

func allocate(p *plan.Plan) cpuMemory {
	padded := func(v plan.Value) int { return (v.Size + cacheLine - 1) / cacheLine * cacheLine }
	total, steps := 0, len(p.Forward)+len(p.Backward)
	for _, v := range p.Values {
		if v.Data == nil {
			total += padded(v)
		}
	}
	m := cpuMemory{borrowArena(total), bufferBin.borrow(len(p.Values) + 2*steps), cpuStepBin.borrow(steps)}
	free := m.arena
	for _, v := range p.Values {
		buffer := v.Data
		if buffer == nil {
			buffer, free = free[:v.Size:v.Size], free[padded(v):]
		}
		m.buffers = append(m.buffers, buffer)
	}
	return m
}

func (m *cpuMemory) bind(p *plan.Plan, steps []plan.Step, results []int, loop *simd.Loop) *cpuPass {
	first := len(m.steps)
	for _, s := range steps {
		if s.Op == "slice" { // no step writes to its operands, so a view does for a copy
			m.buffers[s.Out] = m.buffers[s.In[0]][s.Sizes[0]:][:s.Sizes[1]]
			continue
		}
		for _, index := range s.In {
			m.buffers = append(m.buffers, m.buffers[index])
		}
		in := m.buffers[len(m.buffers)-len(s.In):]
		m.steps = append(m.steps, cpuStep{kernelOn(loop, s.Code), m.buffers[s.Out], in, p.Values[s.Out].Inputs})
	}
	return &cpuPass{steps: m.steps[first:], results: subset.Pick(m.buffers, results), stale: math.MaxUint64}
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
