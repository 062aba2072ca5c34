package graph

import (
	"math"

	"github.com/kgopt/kgopt/internal/normal"
	"github.com/kgopt/kgopt/internal/plan"
	"github.com/kgopt/kgopt/internal/simd"
)

// Function is an operation of one's own on single numbers. [Graph.Map] applies it.
type Function struct {
	// Name appears in errors and in DOT output.
	Name string
	// Value computes the function on the CPU. Several goroutines call it at once.
	Value func(x float64) float64
	// Derivative builds dy/dx from the nodes x and y = Value(x).
	Derivative func(g *Graph, x, y *Node) *Node
	// CUDA is the function as a C++ expression in the double x, such as
	// "tanh(x)". Without it the function runs on the CPU alone.
	CUDA string
}

// Map applies f to each element of x.
func (g *Graph) Map(f Function, x *Node) *Node {
	if f.Name == "" || f.Value == nil || f.Derivative == nil {
		return g.Failf("Map: function %q needs a Name, a Value and a Derivative", f.Name)
	}
	g.foreign = true
	o := g.elementwise("map:"+f.Name, x, each(f.Value), func(y *Node) *Node { return f.Derivative(g, x, y) })
	o.expression = f.CUDA
	return g.apply(o, x)
}

// Affine returns scale·x + shift.
func (g *Graph) Affine(x *Node, scale, shift float64) *Node {
	if scale == 1 && shift == 0 {
		return x
	}
	o := g.elementwise("affine", x, func(out []float64, in [][]float64) {
		if len(out) == 1 {
			out[0] = scale*in[0][0] + shift
			return
		}
		simd.Affine(out, in[0], scale, shift)
	}, nil, scale, shift)
	o.adjoint = func(_ int, _, upstream *Node) *Node { return g.Affine(upstream, scale, 0) }
	o.spreadElements()
	return g.apply(o, x)
}

// Exp returns eˣ.
func (g *Graph) Exp(x *Node) *Node {
	kernel := func(out []float64, in [][]float64) { simd.Exp(out, in[0]) }
	return g.apply(g.elementwise("exp", x, kernel, func(y *Node) *Node { return y }), x)
}

// Log returns the natural logarithm of x.
func (g *Graph) Log(x *Node) *Node {
	o := g.elementwise("log", x, each(math.Log), nil)
	o.adjoint = func(_ int, _, upstream *Node) *Node { return g.Div(upstream, x) }
	return g.apply(o, x)
}

// Sqrt returns the square root of x. Its derivative at zero is infinite: guard
// it with [Graph.AtLeast].
func (g *Graph) Sqrt(x *Node) *Node {
	o := g.elementwise("sqrt", x, func(out []float64, in [][]float64) {
		for i, v := range in[0] { // one instruction, unless called through a pointer
			out[i] = math.Sqrt(v)
		}
	}, nil)
	o.adjoint = func(_ int, y, upstream *Node) *Node { return g.Div(upstream, g.Add(y, y)) }
	return g.apply(o, x)
}

// Pow returns xᵖ.
func (g *Graph) Pow(x *Node, p float64) *Node {
	derivative := func(*Node) *Node {
		if p == 0 {
			return g.Scalar(0)
		}
		return g.Affine(g.Pow(x, p-1), p, 0)
	}
	return g.apply(g.elementwise("pow", x, each(func(v float64) float64 { return math.Pow(v, p) }), derivative, p), x)
}

// Sin returns the sine of x, which is in radians.
func (g *Graph) Sin(x *Node) *Node {
	return g.apply(g.elementwise("sin", x, each(math.Sin), func(*Node) *Node { return g.Cos(x) }), x)
}

// Cos returns the cosine of x, which is in radians.
func (g *Graph) Cos(x *Node) *Node {
	return g.apply(g.elementwise("cos", x, each(math.Cos), func(*Node) *Node { return g.Affine(g.Sin(x), -1, 0) }), x)
}

// NormalPDF returns φ(x), the density of the standard normal distribution.
func (g *Graph) NormalPDF(x *Node) *Node {
	return g.Exp(g.Affine(g.Mul(x, x), -0.5, -normal.LogSqrt2Pi))
}

// AtLeast returns max(x, floor). The derivative at the floor is zero.
func (g *Graph) AtLeast(x *Node, floor float64) *Node {
	above := func(out []float64, in [][]float64) {
		for i, v := range in[0] {
			out[i] = float64(asInt(v > floor))
		}
	}
	atLeast := func(out []float64, in [][]float64) {
		for i, v := range in[0] {
			out[i] = max(v, floor)
		}
	}
	derivative := func(*Node) *Node { return g.apply(g.elementwise("above", x, above, nil, floor), x) }
	return g.apply(g.elementwise("at_least", x, atLeast, derivative, floor), x)
}

// LogNormalCDF returns log Φ(x), accurately in both tails.
func (g *Graph) LogNormalCDF(x *Node) *Node {
	return g.withSlope("log_normal_cdf", x, normal.LogCDF, normal.LogCDFSlope)
}

// LogNormalExcess returns log E[max(Z + x, 0)] = log(φ(x) + xΦ(x)) for a
// standard normal Z. It stays finite down to x = -1e150.
func (g *Graph) LogNormalExcess(x *Node) *Node {
	return g.withSlope("log_normal_excess", x, normal.LogExcess, normal.LogExcessSlope)
}

func (g *Graph) withSlope(name string, x *Node, value, slope func(float64) float64) *Node {
	derivative := func(*Node) *Node { return g.apply(g.elementwise(name+"_slope", x, each(slope), nil), x) }
	return g.apply(g.elementwise(name, x, each(value), derivative), x)
}

// elementwise returns an op of sizes (count). derivative is given the output.
func (g *Graph) elementwise(name string, x *Node, kernel plan.Kernel, derivative func(y *Node) *Node, params ...float64) *op {
	shape := g.shape(x)
	o := &op{name: name, shape: shape, sizes: []int{size(shape)}, params: params, kernel: kernel}
	if derivative != nil {
		o.adjoint = func(_ int, y, upstream *Node) *Node { return g.Mul(upstream, derivative(y)) }
	}
	return o
}

func each(f func(float64) float64) plan.Kernel {
	return func(out []float64, in [][]float64) {
		for i, v := range in[0] {
			out[i] = f(v)
		}
	}
}
