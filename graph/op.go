package graph

import (
	"encoding/binary"
	"fmt"
	"hash"
	"slices"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/plan"
)

// op is one application of one of our operations, as a gorgonia.SDOp.
type op struct {
	name   string
	shape  []int
	sizes  []int // sizes, params and expression are for device code: see plan.Step
	params []float64

	expression string

	// One of the two is set: newKernel when the code needs scratch space.
	kernel    plan.Kernel
	newKernel func() plan.Kernel
	spread    spreadKernel // nil unless the op is large, and can be divided

	// adjoint returns the gradient of operand i, given that of the output. It
	// is nil for ops that occur only inside adjoints.
	adjoint func(i int, output, upstream *Node) *Node
	// held is the number of leading operands that take no gradient.
	held int

	graph  *Graph
	serial uint32
	facts  facts
}

var _ gorgonia.SDOp = (*op)(nil)

// apply adds a node for o. It skips gorgonia.ApplyOp, whose type inference
// would only rediscover the shape, at several times the cost.
func (g *Graph) apply(o *op, operands ...*Node) *Node {
	f := &o.facts
	f.shape, f.operands, f.op = o.shape, operands, o
	for i, operand := range operands {
		of := g.known(operand)
		f.active = f.active || of.active && i >= o.held
		f.varies = f.varies || of.varies
	}
	// A serial number of its own keeps gorgonia from merging two nodes whose
	// 32-bit hashes collide.
	g.serial++
	o.graph, o.serial = g, g.serial
	return g.add(f)
}

// Kernel implements plan.Code.
func (o *op) Kernel() plan.Kernel {
	if o.newKernel != nil {
		return o.newKernel()
	}
	return o.kernel
}

func (o *op) Arity() int           { return len(o.facts.operands) }
func (o *op) ReturnsPtr() bool     { return false }
func (o *op) CallsExtern() bool    { return false }
func (o *op) OverwritesInput() int { return -1 }
func (o *op) Hashcode() uint32     { return o.serial }
func (o *op) String() string       { return o.name }

// wants tells whether a gradient flows to operand i. Those that depend on no variable need none.
func (o *op) wants(i int) bool { return i >= o.held && o.graph.known(o.facts.operands[i]).active }

func (o *op) DiffWRT(int) []bool {
	wanted := make([]bool, o.Arity())
	for i := range wanted {
		wanted[i] = o.wants(i)
	}
	return wanted
}

func (o *op) WriteHash(h hash.Hash) { h.Write(binary.LittleEndian.AppendUint32(nil, o.serial)) }

func (o *op) InferShape(...gorgonia.DimSizer) (tensor.Shape, error) {
	return slices.Clone(o.shape), nil
}

func (o *op) Type() hm.Type {
	signature := make([]hm.Type, 0, len(o.facts.operands)+1)
	for _, operand := range o.facts.operands {
		signature = append(signature, operand.Type())
	}
	return hm.NewFnType(append(signature, types[len(o.shape)])...)
}

// Do recovers, because a panic on the goroutine of a TapeMachine would end the
// process.
func (o *op) Do(values ...gorgonia.Value) (result gorgonia.Value, err error) {
	defer guard.Recover("graph", &err)
	in := make([][]float64, len(values))
	for i, v := range values {
		if in[i], err = fromValue(v); err != nil {
			return nil, fmt.Errorf("%s: %w", o.name, err)
		}
	}
	out := make([]float64, size(o.shape))
	o.Kernel()(out, in)
	return toValue(out, o.shape), nil
}

func (o *op) SymDiff(_ gorgonia.Nodes, output, upstream *Node) (gorgonia.Nodes, error) {
	if o.adjoint == nil {
		return nil, fmt.Errorf("%s has no derivative", o.name)
	}
	// Stock adjoints may drop or add an axis of size one.
	upstream = o.graph.Reshape(upstream, o.shape...)
	adjoints := make(gorgonia.Nodes, len(o.facts.operands))
	for i, wanted := range o.DiffWRT(0) {
		if wanted {
			adjoints[i] = o.adjoint(i, output, upstream)
		}
	}
	return adjoints, o.graph.err
}

// toValue wraps data, without copying it.
func toValue(data []float64, shape []int) gorgonia.Value {
	if len(shape) == 0 {
		return gorgonia.NewF64(data[0])
	}
	return tensor.New(tensor.WithShape(shape...), tensor.WithBacking(data))
}

// fromValue returns v's elements in row-major order, possibly sharing them.
func fromValue(v gorgonia.Value) ([]float64, error) {
	if dense, ok := v.(*tensor.Dense); ok && dense.IsMaterializable() {
		v = dense.Materialize()
	}
	switch data := v.Data().(type) {
	case float64:
		return []float64{data}, nil
	case []float64:
		return data, nil
	}
	return nil, fmt.Errorf("a value of type %v is not float64", v.Dtype())
}
