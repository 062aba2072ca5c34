package graph

import (
	"github.com/kgopt/kgopt/internal/cuda"
	"github.com/kgopt/kgopt/internal/plan"
	"github.com/kgopt/kgopt/internal/simd"
)

type cudaDevice struct{ gpu *cuda.Device }

func openCUDA() (Device, error) {
	gpu, err := cuda.Open()
	if err != nil {
		return nil, err
	}
	return cudaDevice{gpu}, nil
}

func (cudaDevice) Batched() bool  { return true }
func (d cudaDevice) Close() error { return d.gpu.Close() }
func (cudaDevice) String() string { return "cuda" }

func (d cudaDevice) load(_ *Graph, _ []*Node, p *plan.Plan) (loaded, error) {
	program, err := d.gpu.Load(p)
	if err != nil {
		return nil, err
	}
	return cudaProgram{program}, nil
}

// cudaProgram's evaluators hold nothing: launches take turns, in one buffer.
type cudaProgram struct{ program *cuda.Program }

func (c cudaProgram) newRunner(*simd.Loop) runner { return c.program.Run }
func (c cudaProgram) close() error                { return c.program.Close() }
