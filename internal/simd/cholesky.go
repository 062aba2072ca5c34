package simd

import "math"

// Cholesky replaces the full symmetric matrix a (n×n) by its lower triangular
// factor L, with zeros above the diagonal. It returns false, leaving a spoilt,
// if a pivot is not positive and finite or if stop returns true. stop may be
// nil; otherwise it is polled first, and then every few milliseconds.
func Cholesky(a []float64, n int, stop func() bool) bool {
	need(a, n, n)
	for i := 0; i < n; i += solveBlock {
		// A block of rows of L solves a system with the rows above it.
		size, rows := min(solveBlock, n-i), a[i*n:]
		if stopped(stop) || !solveLower(rows, a, size, i, n, stop) {
			return false
		}
		const height = 12
		for r := 0; r < size && i > 0; r += height {
			if stopped(stop) {
				return false
			}
			blockedDots(rows[r*n+i+r:], rows[r*n:], rows[r*n:], min(height, size-r), i, size-r, n, n, n, true)
		}
		if !factorUpper(rows[i:], size, n) {
			return false
		}
		mirror(rows[i:], size, 1, n)
		for r := range size {
			clear(rows[r*n+i+r+1 : (r+1)*n])
		}
	}
	return true
}

// factorUpper replaces the upper triangle of an n×n block by Lᵀ, whose rows,
// unlike those of L, can be computed a vector at a time.
func factorUpper(a []float64, n, ld int) bool {
	const height = 6
	for i := 0; i < n; i += height {
		h, corner := min(height, n-i), a[i*ld+i:]
		if i > 0 {
			product(corner, a[i:], a[i:], h, i, n-i, ld, 1, ld, ld, true, true)
		}
		if !factorCorner(corner, h, ld) {
			return false
		}
		substitute(corner, corner, 0, h, n-i-h, h, ld, 0, 1, ld)
	}
	return true
}

// factorCorner is factorUpper in scalars.
func factorCorner(a []float64, n, ld int) bool {
	for i := range n {
		row := a[i*ld:][:n]
		pivot := row[i]
		if !(pivot > 0 && pivot <= math.MaxFloat64) {
			return false
		}
		row[i] = math.Sqrt(pivot)
		scale := 1 / row[i]
		for j := i + 1; j < n; j++ {
			row[j] *= scale
			for k := i + 1; k <= j; k++ {
				a[k*ld+j] -= row[k] * row[j]
			}
		}
	}
	return true
}

// mirror makes an n×n block symmetric. It copies the elements at i·down + j·across
// for j < i, so the strides choose the triangle: one of them is 1.
func mirror(a []float64, n, down, across int) {
	const width = 8
	ld := max(down, across)
	for j := 0; j < n; j += width {
		end := min(j+width, n)
		for i := j + 1; i < end; i++ {
			for k := j; k < i; k++ {
				a[k*down+i*across] = a[i*down+k*across]
			}
		}
		if end == n {
			break
		}
		below, beside := a[end*ld+j:], a[j*ld+end:]
		if across == 1 {
			transposeBlock(beside, below, n-end, width, ld, ld)
		} else {
			transposeBlock(below, beside, width, n-end, ld, ld)
		}
	}
}

// CholeskyInverse replaces the factor L in a (n×n), with zeros above its diagonal, by the full, exactly
// symmetric (LLᵀ)⁻¹. scratch must hold n×n elements. stop is as in Cholesky:
// once it returns true, the function returns and leaves a spoilt.
func CholeskyInverse(a []float64, n int, scratch []float64, stop func() bool) {
	need(a, n, n)
	need(scratch, n, n)
	if !invertFactor(a, n, scratch, stop) {
		return
	}
	// With W = L⁻¹ the inverse is WᵀW. A strip of its rows needs the rows of W from
	// there down, so it can replace its own.
	const height = 12
	for i := 0; i < n && !stopped(stop); i += height {
		h := min(height, n-i)
		width := i + h
		blockedProduct(scratch, a[i*n+i:], a[i*n:], h, n-i, width, width, 1, n, n, false)
		for r := range h {
			copy(a[(i+r)*n:][:width], scratch[r*width:])
		}
	}
	mirror(a, n, n, 1)
}

// invertFactor replaces L by L⁻¹, and reports whether it finished. A panel of its
// columns depends only on the trailing block of L, and no later panel needs the
// part that it replaces.
func invertFactor(a []float64, n int, scratch []float64, stop func() bool) bool {
	columns := panel
	if n <= solveBlock { // a narrower panel has fewer zeros to solve for
		columns /= 2
	}
	if n > panel {
		scratch = aligned(scratch)
	}
	for j := 0; j < n; j += columns {
		size, trailing := n-j, a[j*n+j:]
		width := min(columns, size)
		p := scratch[:size*width]
		clear(p)
		for i := range width {
			p[i*width+i] = 1
		}
		const height = 60
		for i := 0; i < size; i += height {
			if stopped(stop) {
				return false
			}
			substitute(p, trailing, i, min(i+height, size), width, 0, width, 0, n, 1)
		}
		for i := range size {
			copy(trailing[i*n:][:width], p[i*width:])
		}
	}
	return true
}
