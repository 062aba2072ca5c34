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
	return g.radial("rbf", a, b, simd.RBF, func(in [][]float64, out []float64, _, _, _ int) {
		simd.RBFChain(out, in[0], in[1])
	})
}

// Matern52 returns (1 + s + s²/3)·exp(-s), s = √5·r, for each row of a and
// each row of b, at distance r. Its gradient is finite at r = 0.
func (g *Graph) Matern52(a, b *Node) *Node {
	return g.radial("matern52", a, b, simd.Matern52, func(in [][]float64, out []float64, m, n, d int) {
		simd.Matern52Chain(out, in[0], in[1], in[2], in[3], m, n, d)
	})
}

// radial adds a function of r². The op takes b transposed, so that vector
// lanes run along b's points. chain turns the gradient of the output into
// that of r², from the operands (output, upstream, a, bᵀ). All these ops have
// sizes (m, n, d): the rows of a, the rows of b, and their length.
func (g *Graph) radial(name string, a, b *Node, forward func(dst, a, bT []float64, m, n, d int), chain func(in [][]float64, out []float64, m, n, d int)) *Node {
	m, d := g.Dims(a)
	n, width := g.Dims(b)
	if width != d {
		return g.Failf("%s: points of %d and of %d coordinates", name, d, width)
	}
	bT, shape, sizes := g.Transpose(b), []int{m, n}, []int{m, n, d}
	var weights *Node // serves both adjoints
	return g.apply(&op{
		name: name, shape: shape, sizes: sizes,
		kernel: func(out []float64, in [][]float64) { forward(out, in[0], in[1], m, n, d) },
		adjoint: func(i int, output, upstream *Node) *Node {
			// Between a set and itself, a symmetric gradient pulls on both sides alike.
			twice := a == b && g.known(upstream).symmetric
			if twice && i == 1 {
				return g.Constant(make([]float64, n*d), d, n)
			}
			if chain == nil {
				weights = upstream
			} else if weights == nil {
				weights = g.apply(&op{
					name: name + "_chain", shape: shape, sizes: sizes,
					kernel: func(out []float64, in [][]float64) { chain(in, out, m, n, d) },
				}, output, upstream, a, bT)
			}
			adjointName, adjoint, operand := "distances_adjoint_a", simd.DistancesAdjointA, a
			if i == 1 {
				adjointName, adjoint, operand = "distances_adjoint_bt", simd.DistancesAdjointBT, bT
			}
			gradient := g.apply(&op{
				name: adjointName, shape: g.shape(operand), sizes: sizes,
				kernel: func(out []float64, in [][]float64) { adjoint(out, in[0], in[1], in[2], m, n, d) },
			}, weights, a, bT)
			if twice {
				return g.Affine(gradient, 2, 0)
			}
			return gradient
		},
	}, a, bT)
}
