package graph

import (
	"math"

	"github.com/kgopt/kgopt/internal/normal"
	"github.com/kgopt/kgopt/internal/simd"
)

// GaussianLogDensity returns log N(residual; 0, covariance + diag(noise)), as
// a scalar. The covariance is symmetric. The result is NaN if the sum is not
// positive definite. This op serves model fitting and runs on the CPU alone.
func (g *Graph) GaussianLogDensity(residual, covariance, noise *Node) *Node {
	n := size(g.shape(residual))
	if rows, columns := g.Dims(covariance); rows != n || columns != n || size(g.shape(noise)) != n {
		return g.Failf("GaussianLogDensity: shapes %v, %v and %v do not match", g.shape(residual), g.shape(covariance), g.shape(noise))
	}
	spread := func(loop simd.Loop, out []float64, in [][]float64) {
		rest := out[1+n+n*n:]
		out[0] = logDensity(loop, out[1:][:n], out[1+n:][:n*n], rest[:n], in[0], in[1], in[2], rest[n:])
	}
	parts := &op{name: "gaussian_log_density", sizes: []int{n}, shape: []int{n * n}, spread: spread}
	parts.kernel = func(out []float64, in [][]float64) { spread(nil, out, in) }
	density := g.withSavedPartials(parts, nil, []int{n, n * n, n}, residual, covariance, noise)
	if o := g.known(density).op; o != nil {
		adjoint := o.adjoint
		o.adjoint = func(i int, output, upstream *Node) *Node {
			const ofCovariance = 2 // after the saved partials and the residual
			gradient := adjoint(i, output, upstream)
			g.known(gradient).symmetric = i == ofCovariance
			return gradient
		}
	}
	return density
}

// logDensity also fills in the partial derivatives. With α = K⁻¹r they are -α
// for the residual and (ααᵀ - K⁻¹)/2 for K.
func logDensity(loop simd.Loop, dResidual, dCovariance, dNoise, residual, covariance, noise, scratch []float64) float64 {
	n, k, alpha := len(residual), dCovariance, dResidual
	copy(k, covariance)
	for i, v := range noise {
		k[i*n+i] += v
	}
	if !simd.CholeskyOn(loop, k, n, nil) {
		clear(dResidual)
		clear(dCovariance)
		clear(dNoise)
		return math.NaN()
	}
	copy(alpha, residual)
	simd.SolveLower(alpha, k, 1, n)
	value := -simd.Dot(alpha, alpha)/2 - float64(n)*normal.LogSqrt2Pi
	for i := range n {
		value -= math.Log(k[i*n+i])
	}
	simd.SolveLowerT(alpha, k, 1, n)
	simd.CholeskyInverseOn(loop, k, n, scratch)
	for i, a := range alpha {
		row := k[i*n:][:n]
		simd.Affine(row, row, -0.5, 0)
		simd.Axpy(row, a/2, alpha)
		dNoise[i] = row[i]
	}
	simd.Affine(dResidual, alpha, -1, 0)
	return value
}
