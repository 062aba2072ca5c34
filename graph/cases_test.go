package graph

import (
	"math"
	"math/rand/v2"
	"testing"
)

// opCase applies an op to variables of the given shapes, with elements in
// [0.5, 1.5).
type opCase struct {
	name   string
	shapes [][]int
	build  func(g *Graph, v []*Node) *Node
}

var tanh = Function{
	Name:       "tanh",
	Value:      math.Tanh,
	Derivative: func(g *Graph, _, y *Node) *Node { return g.Affine(g.Mul(y, y), -1, 1) },
	CUDA:       "tanh(x)",
}

// opCases covers every op at m rows, n columns and d coordinates.
func opCases(m, n, d int) []opCase {
	unary := func(name string, f func(g *Graph, x *Node) *Node) opCase {
		return opCase{name, [][]int{{m, n}}, func(g *Graph, v []*Node) *Node { return f(g, v[0]) }}
	}
	binary := func(name string, f func(g *Graph, a, b *Node) *Node, a, b []int) opCase {
		return opCase{name, [][]int{a, b}, func(g *Graph, v []*Node) *Node { return f(g, v[0], v[1]) }}
	}
	factor := func(g *Graph) *Node {
		l := make([]float64, n*n)
		for i := range n {
			for j := range i + 1 {
				l[i*n+j] = 2 / float64(1+(i-j)*(i-j)+i%3)
			}
		}
		return g.Constant(l, n, n)
	}
	cases := []opCase{
		unary("Affine", func(g *Graph, x *Node) *Node { return g.Affine(x, -2, 3) }),
		unary("Exp", (*Graph).Exp),
		unary("Log", (*Graph).Log),
		unary("Sqrt", (*Graph).Sqrt),
		unary("Pow", func(g *Graph, x *Node) *Node { return g.Pow(x, -1.5) }),
		unary("Sin", func(g *Graph, x *Node) *Node { return g.Sin(g.Affine(x, 9, -7)) }),
		unary("Cos", func(g *Graph, x *Node) *Node { return g.Cos(g.Affine(x, 9, -7)) }),
		unary("NormalPDF", func(g *Graph, x *Node) *Node { return g.NormalPDF(g.Affine(x, 6, -6)) }),
		unary("Columns", func(g *Graph, x *Node) *Node { return g.Columns(x, n-1, 0, min(1, n-1), n/2) }),
		unary("AtLeast", func(g *Graph, x *Node) *Node { return g.AtLeast(x, 0.8) }),
		unary("LogNormalCDF", func(g *Graph, x *Node) *Node { return g.LogNormalCDF(g.Affine(x, 25, -32)) }),
		unary("LogNormalExcess", func(g *Graph, x *Node) *Node { return g.LogNormalExcess(g.Affine(x, 25, -32)) }),
		unary("Map", func(g *Graph, x *Node) *Node { return g.Map(tanh, x) }),
		unary("Sum", (*Graph).Sum),
		unary("Mean", (*Graph).Mean),
		unary("RowSums", (*Graph).RowSums),
		unary("SquaredNorms", (*Graph).SquaredNorms),
		unary("ColumnSums", (*Graph).ColumnSums),
		unary("RowMaxima", (*Graph).RowMaxima),
		unary("LogMeanExp", func(g *Graph, x *Node) *Node { return g.LogMeanExp(g.Affine(x, 3, -900)) }),
		unary("Reshape", func(g *Graph, x *Node) *Node { return g.Reshape(x, m*n) }),
		unary("Rows", func(g *Graph, x *Node) *Node { return g.Rows(x, m/2, m) }),
		unary("Transpose", (*Graph).Transpose),
		unary("used twice", func(g *Graph, x *Node) *Node { return g.Mul(g.Exp(x), x) }),
		unary("SolveLower", func(g *Graph, x *Node) *Node { return g.SolveLower(factor(g), x) }),
		unary("SolveLowerT", func(g *Graph, x *Node) *Node { return g.SolveLowerT(factor(g), x) }),
		unary("RBF of itself", func(g *Graph, x *Node) *Node { return g.RBF(x, x) }),
		unary("Matern52 of itself", func(g *Graph, x *Node) *Node { return g.Matern52(x, x) }),
		binary("Concat", func(g *Graph, a, b *Node) *Node { return g.Concat(a, b, a) }, []int{m, d}, []int{n, d}),
		binary("MatMul", (*Graph).MatMul, []int{m, d}, []int{d, n}),
		binary("MatMul by a vector", (*Graph).MatMul, []int{m, n}, []int{n}),
		binary("MatMul of a vector", (*Graph).MatMul, []int{m}, []int{m, n}),
		binary("MatMul of two vectors", (*Graph).MatMul, []int{n}, []int{n}),
		binary("MatMulT", (*Graph).MatMulT, []int{m, d}, []int{n, d}),
		binary("SquaredDistances", (*Graph).SquaredDistances, []int{m, d}, []int{n, d}),
		binary("RBF", (*Graph).RBF, []int{m, d}, []int{n, d}),
		binary("Matern52", (*Graph).Matern52, []int{m, d}, []int{n, d}),
		binary("LogEnvelope", (*Graph).LogEnvelope, []int{n + 1}, []int{n + 1}),
		binary("LogEnvelope of rows", (*Graph).LogEnvelope, []int{m, n + 1}, []int{1, n + 1}),
		binary("LogEnvelope of many lines", (*Graph).LogEnvelope, []int{70}, []int{70}),
		binary("LogEnvelopeOverFirst", (*Graph).LogEnvelopeOverFirst, []int{m, n + 1}, []int{m, n + 1}),
	}
	for _, shapes := range [][2][]int{{{m, n}, {m, n}}, {{m, n}, {n}}, {{m, 1}, {1, n}}, {nil, {m, n}}, {{n}, nil}, {nil, nil}} {
		cases = append(cases,
			binary("Add", (*Graph).Add, shapes[0], shapes[1]), binary("Sub", (*Graph).Sub, shapes[0], shapes[1]),
			binary("Mul", (*Graph).Mul, shapes[0], shapes[1]), binary("Div", (*Graph).Div, shapes[0], shapes[1]))
	}
	return cases
}

// densityCase is apart from opCases because its op runs on the CPU alone.
func densityCase(n, d int) opCase {
	return opCase{"GaussianLogDensity", [][]int{{n}, {n, d}, {n}}, func(g *Graph, v []*Node) *Node {
		return g.GaussianLogDensity(v[0], g.Add(g.RBF(v[1], v[1]), g.Mul(g.Matern52(v[1], v[1]), g.Mean(v[2]))), v[2])
	}}
}

// caseSizes include axes of size one, and sizes past a vector register.
var caseSizes = [][3]int{{1, 1, 1}, {1, 5, 2}, {4, 1, 3}, {3, 4, 1}, {5, 19, 3}}

// instance builds the case. Random weights on its result let a wrong adjoint
// show in the gradient of the sum.
func (c opCase) instance(seed uint64) (g *Graph, output *Node, inputs []float64) {
	return c.instanceIn(New(), seed)
}

func (c opCase) instanceIn(g *Graph, seed uint64) (_ *Graph, output *Node, inputs []float64) {
	rng := rand.New(rand.NewPCG(seed, 1))
	draw := func(count int) []float64 {
		values := make([]float64, count)
		for i := range values {
			values[i] = 0.5 + rng.Float64()
		}
		return values
	}
	var variables []*Node
	for _, shape := range c.shapes {
		variables = append(variables, g.Variable("v", shape...))
		inputs = append(inputs, draw(size(shape))...)
	}
	result := c.build(g, variables)
	return g, g.Mul(result, g.Reshape(g.Constant(draw(size(g.shape(result)))), g.shape(result)...)), inputs
}

// evaluate returns output's value and gradient on the device.
func evaluate(t testing.TB, device Device, g *Graph, output *Node, inputs []float64) (value, gradient []float64) {
	t.Helper()
	program, err := g.Compile(device, output)
	if err != nil {
		t.Fatal(err)
	}
	defer program.Close()
	value, gradient = make([]float64, program.outputs), make([]float64, program.variables)
	if err := program.NewEvaluator().Evaluate(inputs, value, gradient); err != nil {
		t.Fatal(err)
	}
	return value, gradient
}
