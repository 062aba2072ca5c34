// Package graph builds differentiable computations as gorgonia graphs and
// compiles them to programs that allocate nothing when they run.
//
// Every operation is a gorgonia op that knows only its own adjoint, and
// gorgonia.Grad composes them. Values are float64 scalars, vectors and
// row-major matrices; a set of points is a matrix with a point to a row.
//
// A suggestion builds hundreds of nodes and lives for milliseconds, so on the CPU and
// on CUDA it takes a fast path: [NewLazy]. There gorgonia.Grad runs once for each wiring,
// on a template of scalars, and later graphs bind their adjoints to its result. On the
// device "gorgonia", which is [TapeMachine], every graph is entered in an ExprGraph,
// differentiated by gorgonia.Grad and run by gorgonia's own interpreter.
//
// The methods that add nodes return no error. After the first mistake they
// return nil, and [Graph.Compile] reports the cause.
package graph

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// Node is a gorgonia node, so stock gorgonia ops apply to it: see [Graph.Stock].
type Node = gorgonia.Node

// Graph collects the nodes of one computation. It is not safe for concurrent
// use, but different graphs can be built at the same time.
type Graph struct {
	expr   *gorgonia.ExprGraph
	all    []*facts         // in the order of their making
	opless map[*Node]*facts // of the leaves and the stock nodes: our ops hold their own
	err    error
	serial uint32

	// A lazy graph has yet to enter its nodes in expr: see lazy.go.
	lazy bool

	variables, inputs []*Node

	// foreign is set once the graph holds code that is not ours, and holdsLock
	// while it has gorgonia's globals to itself.
	foreign, holdsLock bool

	differentiated *Node
	gradients      []*Node
}

// facts is what a Graph knows of a node. Asking gorgonia would allocate.
type facts struct {
	node       *Node
	index      int    // in Graph.all
	name       string // of a leaf
	shape      []int
	operands   []*Node
	op         *op       // nil for leaves and stock nodes
	data       []float64 // of a constant
	varies     bool      // depends on a variable or an input
	active     bool      // depends differentiably on a variable
	symmetric  bool      // known to be, as a density's gradient in its covariance is
	transposed *Node
}

// New returns an empty graph.
func New() *Graph {
	return &Graph{expr: gorgonia.NewGraph(), all: make([]*facts, 0, usualNodes), opless: map[*Node]*facts{}}
}

// usualNodes is about the size of an acquisition with its gradient.
const usualNodes = 64

// Variable adds a value that is supplied at each evaluation, and with respect
// to which the graph is differentiated.
func (g *Graph) Variable(name string, shape ...int) *Node {
	if g.differentiated != nil {
		return g.Failf("variable %q was added after the graph was compiled", name)
	}
	n := g.leaf(name, &facts{shape: shape, varies: true, active: true})
	g.variables = append(g.variables, n)
	return n
}

// Input adds a value that is supplied at each evaluation and held fixed when
// differentiating.
func (g *Graph) Input(name string, shape ...int) *Node {
	n := g.leaf(name, &facts{shape: shape, varies: true})
	g.inputs = append(g.inputs, n)
	return n
}

// Constant adds fixed data, as a vector if no shape is given. The graph keeps
// the slice, which must not change afterwards. Whatever depends on constants
// alone is computed once, at compile time.
func (g *Graph) Constant(data []float64, shape ...int) *Node {
	if len(shape) == 0 {
		shape = []int{len(data)}
	}
	if size(shape) != len(data) {
		return g.Failf("Constant: %d values do not fill shape %v", len(data), shape)
	}
	return g.leaf("constant", &facts{shape: shape, data: data})
}

// Scalar adds a fixed number.
func (g *Graph) Scalar(v float64) *Node { return g.leaf("scalar", &facts{data: []float64{v}}) }

// Points adds a constant matrix with the given rows, which it copies.
func (g *Graph) Points(rows [][]float64) *Node {
	if len(rows) == 0 {
		return g.Failf("Points: no rows")
	}
	for i, row := range rows {
		if len(row) != len(rows[0]) {
			return g.Failf("Points: row %d has %d values, row 0 has %d", i, len(row), len(rows[0]))
		}
	}
	return g.Constant(slices.Concat(rows...), len(rows), len(rows[0]))
}

// Failf records an error for Compile to report, unless there is one already,
// and returns nil. Code that builds on a graph uses it to refuse bad arguments.
// The error names the line of the caller's own code that led to it.
func (g *Graph) Failf(format string, args ...any) *Node {
	if g.err == nil {
		g.err = fmt.Errorf("graph: %w%s", fmt.Errorf(format, args...), callersLine())
	}
	return nil
}

// Dims returns a node's rows and columns. A vector counts as one row, and a
// scalar, like the nil node that follows an error, as one row and one column.
func (g *Graph) Dims(n *Node) (rows, columns int) { return asMatrix(g.shape(n)) }

func (g *Graph) leaf(name string, f *facts) *Node {
	if len(f.shape) > 2 || slices.ContainsFunc(f.shape, func(s int) bool { return s < 1 }) {
		return g.Failf("%s: shape %v is not that of a scalar, or of a vector or matrix with elements", name, f.shape)
	}
	f.shape = slices.Clone(f.shape)
	// gorgonia merges inputs that have the same name.
	g.serial++
	f.name = name + "#" + strconv.Itoa(int(g.serial))
	return g.add(f)
}

// types holds gorgonia's type for each number of axes.
var types = [3]hm.Type{tensor.Float64, gorgonia.TensorType{Dims: 1, Of: tensor.Float64}, gorgonia.TensorType{Dims: 2, Of: tensor.Float64}}

// add makes the node for f: an op's, or else a leaf.
func (g *Graph) add(f *facts) *Node {
	switch {
	case g.err != nil:
		return nil
	case g.lazy:
		g.addLazily(f)
	default:
		f.node = gorgonia.NewUniqueNode(func(n *Node) { g.describe(n, f) })
	}
	g.record(f)
	return f.node
}

// describe tells gorgonia's node what f knows.
func (g *Graph) describe(n *Node, f *facts) {
	if f.op != nil {
		gorgonia.WithOp(f.op)(n)
	}
	gorgonia.WithName(f.name)(n)
	if !g.lazy {
		// The op or the name is unique. Hashing now, before there is a type and a
		// shape to print, halves the cost of a node.
		n.Hashcode()
	}
	gorgonia.WithType(types[len(f.shape)])(n)
	gorgonia.WithShape(f.shape...)(n)
	gorgonia.WithChildren(f.operands)(n)
	gorgonia.In(g.expr)(n)
}

func (g *Graph) record(f *facts) {
	if f.index, g.all = len(g.all), append(g.all, f); f.op == nil {
		g.opless[f.node] = f
	}
}

// known returns the facts of n. For a node that cannot be used it records the
// error and returns the facts of a scalar, so that callers need no check.
func (g *Graph) known(n *Node) *facts {
	if n == nil {
		g.Failf("an operand is nil")
		return &facts{}
	}
	switch o, _ := n.Op().(*op); {
	case o != nil && o.graph == g && o.facts.node == n:
		return &o.facts
	case g.opless[n] != nil:
		return g.opless[n]
	case n.Graph() != g.expr:
		g.Failf("node %s belongs to another graph, or to none", n.Name())
	default:
		return g.adoptStock(n)
	}
	return &facts{}
}

func (g *Graph) shape(n *Node) []int { return g.known(n).shape }

func size(shape []int) int {
	rows, columns := asMatrix(shape)
	return rows * columns
}

func asMatrix(shape []int) (rows, columns int) {
	rows, columns = 1, 1
	for _, s := range shape {
		rows, columns = rows*columns, s
	}
	return rows, columns
}
