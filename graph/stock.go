package graph

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/plan"
	"github.com/kgopt/kgopt/internal/simd"
)

// gorgoniaGlobals guards state that stock ops share without a lock. Graphs
// made of our ops alone only read it.
var gorgoniaGlobals sync.RWMutex

// The first Grad of a process writes a hash into a global node. Doing that
// here leaves nothing but reads for the graphs that share the lock.
func init() {
	g := New()
	g.differentiate(g.Variable("x", 2))
}

// Stock adds nodes made with gorgonia's own ops, or with any other gorgonia.Op:
//
//	y := g.Stock(func() (*graph.Node, error) { return gorgonia.Tanh(x) })
//
// It calls build under a lock, because gorgonia has unguarded globals, and
// turns a panic into an error. Such ops run through their own Do, which
// allocates, and on the CPU alone.
//
// Compile refuses, by name, what gorgonia v0.9.18 gets wrong: differentiating
// InverseSqrt, Log2 or Max, slicing an axis longer than 256, and tensor
// constants. Use Pow, Log, RowMaxima, Rows and Constant in their place.
func (g *Graph) Stock(build func() (*Node, error)) *Node {
	if g.err != nil {
		return nil
	}
	g.foreign = true
	g.enterNodes()
	var n *Node
	if err := g.locked(func() (err error) { n, err = build(); return err }); err != nil {
		return g.Failf("stock op: %w", err)
	}
	if n != nil && n.Graph() == nil {
		n = g.expr.AddNode(n)
	}
	if g.known(n); g.err != nil {
		return nil
	}
	return n
}

// locked runs f with the access to gorgonia's globals that g needs.
func (g *Graph) locked(f func() error) (err error) {
	defer guard.Recover("graph", &err)
	if !g.holdsLock {
		var lock sync.Locker = &gorgoniaGlobals
		if !g.foreign {
			lock = gorgoniaGlobals.RLocker()
		}
		lock.Lock()
		g.holdsLock = true
		defer func() {
			g.holdsLock = false
			lock.Unlock()
		}()
	}
	return f()
}

// adoptStock learns the facts of a node that gorgonia made.
func (g *Graph) adoptStock(n *Node) *facts {
	g.enterNodes()
	f := &facts{node: n, shape: n.Shape()}
	g.record(f)
	if n.Op() == nil {
		g.Failf("input %s was not made by Variable, Input or Constant", n.Name())
		return f
	}
	if n.Dtype() != tensor.Float64 {
		g.Failf("stock op %v gives %v, not float64", n.Op(), n.Dtype())
		return f
	}
	for children := g.expr.From(n.ID()); children.Next(); {
		f.operands = append(f.operands, children.Node().(*Node))
	}
	for i, operand := range f.operands {
		of := g.known(operand)
		f.varies = f.varies || of.varies
		f.active = f.active || of.active && f.passesGradientTo(i)
		if _, ok := n.Op().(gorgonia.SDOp); !ok && of.active && g.differentiated == nil {
			g.Failf("stock op %v has no SymDiff, but depends on a variable", n.Op())
		}
	}
	if len(f.operands) == 0 {
		if n.Value() == nil {
			g.Failf("stock op %v has neither operands nor a value", n.Op())
			return f
		}
		f.data, _ = fromValue(n.Value())
	}
	// Whatever Grad adds afterwards is not the user's doing.
	if g.differentiated == nil {
		g.foreign = true
		if fault := g.knownFault(f); fault != "" {
			g.Failf("stock op %s", fault)
		}
	}
	return f
}

func (g *Graph) knownFault(f *facts) string {
	name := f.node.Op().String()
	switch {
	case f.active && name == "invSqrt":
		return "InverseSqrt has a wrong gradient in gorgonia: use Pow(x, -0.5)"
	case f.active && name == "log2":
		return "Log2 has a wrong gradient in gorgonia: use Log"
	case f.active && strings.HasPrefix(name, "MaxAlong"):
		return "Max gives the whole gradient to every tie: use RowMaxima"
	case strings.HasPrefix(name, "T[") && slices.Max(g.shape(f.operands[0])) > 256:
		return "Slice confuses positions 256 apart: use Rows"
	case len(f.operands) == 0 && len(f.data) > 1:
		return "NewConstant confuses tensors that print alike: use Constant"
	}
	return ""
}

// stockStep describes a stock node as a step. The sums that Grad adds where a
// value is used twice become our own add.
func (g *Graph) stockStep(f *facts) plan.Step {
	op, count := f.node.Op(), size(f.shape)
	shapes := make([][]int, len(f.operands))
	for i, operand := range f.operands {
		shapes[i] = g.shape(operand)
	}
	if binary, ok := op.(gorgonia.BinaryOp); ok && strings.HasPrefix(binary.String(), "+ ") && size(shapes[0]) == count && size(shapes[1]) == count {
		add := func(out []float64, in [][]float64) { simd.Add(out, in[0], in[1]) }
		return plan.Step{Op: "add", Sizes: []int{1, count, 1, count, 1, count}, Code: plan.Kernel(add)}
	}
	// Evaluators turn these panics into errors.
	kernel := func(out []float64, in [][]float64) {
		// Copies, because matrix products transpose their operands in place.
		values := make([]gorgonia.Value, len(in))
		for i := range in {
			values[i] = toValue(slices.Clone(in[i]), shapes[i])
		}
		result, err := op.Do(values...)
		if err != nil {
			panic(fmt.Errorf("stock op %v: %w", op, err))
		}
		data, err := fromValue(result)
		if err != nil || len(data) != len(out) {
			panic(fmt.Errorf("stock op %v did not give %d float64 values", op, len(out)))
		}
		copy(out, data)
	}
	return plan.Step{Op: "stock:" + op.String(), Code: plan.Kernel(kernel)}
}
