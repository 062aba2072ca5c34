package graph

import "github.com/kgopt/kgopt/internal/simd"

// SquaredDistances returns the matrix of r² = |aᵢ - bⱼ|² between the rows of a
// and the rows of b.
func (g *Graph) SquaredDistances(a, b *Node) *Node {
	return g.radial("squared_distances", a, b, simd.SquaredDistances, nil)
}

// RBF returns exp(-r²/2) for each row of a and each row of b, at distance r.
// Values below about 1e-150 are zero.
func (g *Graph) RBF(a, b *Node) *Node {
	return g.radial("rbf", a, b, simd.RBF, func(dst, k, upstream, _, _ []float64, m, n, _ int) {
		simd.RBFChain(dst[:m*n], k[:m*n], upstream[:m*n])
	})
}

// Matern52 returns (1 + s + s²/3)·exp(-s), s = √5·r, for each row of a and
// each row of b, at distance r. Its gradient is finite at r = 0.
func (g *Graph) Matern52(a, b *Node) *Node {
	return g.radial("matern52", a, b, simd.Matern52, simd.Matern52Chain)
}

// The code of a function of r², and that which turns the gradient of its output k into that of r².
type (
	radialKernel func(dst, a, bT []float64, m, n, d int)
	chainKernel  func(dst, k, upstream, a, bT []float64, m, n, d int)
)

// radial adds a function of r². The op takes b transposed, so that vector
// lanes run along b's points. All these ops have sizes (m, n, d): the rows of a,
// the rows of b, and their length.
func (g *Graph) radial(name string, a, b *Node, forward radialKernel, chain chainKernel) *Node {
	m, d := g.Dims(a)
	n, width := g.Dims(b)
	if width != d {
		return g.Failf("%s: points of %d and of %d coordinates", name, d, width)
	}
	bT, sizes := g.Transpose(b), []int{m, n, d}
	o := &op{name: name, shape: sizes[:2:2], sizes: sizes}
	o.kernel = func(out []float64, in [][]float64) { forward(out, in[0], in[1], m, n, d) }
	o.spreadRows(m, n, func() rowsKernel {
		return func(out []float64, in [][]float64, from, to int) {
			forward(out[from*n:], in[0][from*d:], in[1], to-from, n, d)
		}
	})
	var weights *Node // serves both adjoints
	o.adjoint = func(i int, output, upstream *Node) *Node {
		// Between a set and itself, a symmetric gradient pulls on both sides alike.
		twice := a == b && g.known(upstream).symmetric
		if twice && i == 1 {
			return g.Constant(make([]float64, n*d), d, n)
		}
		if chain == nil {
			weights = upstream
		} else if weights == nil {
			weights = g.apply(chainOp(name, chain, sizes), output, upstream, a, bT)
		}
		gradient := g.apply(distancesAdjoint(i == 1, g.shape(o.facts.operands[i]), sizes), weights, a, bT)
		if twice {
			return g.Affine(gradient, 2, 0)
		}
		return gradient
	}
	return g.apply(o, a, bT)
}

// chainOp takes the output, its gradient, a and bᵀ.
func chainOp(name string, chain chainKernel, sizes []int) *op {
	m, n, d := sizes[0], sizes[1], sizes[2]
	o := &op{name: name + "_chain", shape: sizes[:2:2], sizes: sizes}
	o.kernel = func(out []float64, in [][]float64) { chain(out, in[0], in[1], in[2], in[3], m, n, d) }
	return o.spreadRows(m, n, func() rowsKernel {
		return func(out []float64, in [][]float64, from, to int) {
			chain(out[from*n:], in[0][from*n:], in[1][from*n:], in[2][from*d:], in[3], to-from, n, d)
		}
	})
}

// distancesAdjoint takes the gradient of r², a and bᵀ.
func distancesAdjoint(ofB bool, shape, sizes []int) *op {
	m, n, d := sizes[0], sizes[1], sizes[2]
	if ofB {
		kernel := func(out []float64, in [][]float64) { simd.DistancesAdjointBT(out, in[0], in[1], in[2], m, n, d) }
		return &op{name: "distances_adjoint_bt", shape: shape, sizes: sizes, kernel: kernel}
	}
	o := &op{name: "distances_adjoint_a", shape: shape, sizes: sizes}
	o.kernel = func(out []float64, in [][]float64) { simd.DistancesAdjointA(out, in[0], in[1], in[2], m, n, d) }
	return o.spreadRows(m, n, func() rowsKernel {
		return func(out []float64, in [][]float64, from, to int) {
			simd.DistancesAdjointA(out[from*d:], in[0][from*n:], in[1][from*d:], in[2], to-from, n, d)
		}
	})
}
