package simd

import (
	"math"
	"sync/atomic"
)

// Cholesky replaces the full symmetric matrix a (n×n) by its lower triangular
// factor L, with zeros above the diagonal. It returns false, leaving a spoilt,
// if a pivot is not positive and finite or if stop returns true. stop may be
// nil; otherwise it is polled first, and then every few milliseconds.
func Cholesky(a []float64, n int, stop func() bool) bool { return CholeskyOn(nil, a, n, stop) }

// CholeskyOn is Cholesky, with the same result, on the loop's goroutines. Any of them may poll.
func CholeskyOn(loop Loop, a []float64, n int, stop func() bool) bool {
	need(a, n, n)
	for i := 0; i < n; i += solveBlock {
		size, rows := min(solveBlock, n-i), a[i*n:]
		if stopped(stop) || i > 0 && !eliminate(loop, a, i, size, n, stop) {
			return false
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

// eliminate takes the rows above i out of the block of rows that starts there, which
// solves a system with them. It reports whether it finished.
func eliminate(loop Loop, a []float64, i, size, n int, stop func() bool) bool {
	const solvedTogether, height = 2 * panel, 12
	rows := a[i*n:]
	if loop != nil {
		var spoilt atomic.Bool
		loop.Ranges(size, solvedTogether, func(from, to int) {
			if !solveLower(rows[from*n:], a, to-from, i, n, stop) {
				spoilt.Store(true)
			}
		})
		loop.Ranges(size, height, func(from, to int) { subtractDots(rows, from, to, i, size, n) })
		return !spoilt.Load()
	}
	for r := 0; r < size; r += solvedTogether {
		if !solveLower(rows[r*n:], a, min(solvedTogether, size-r), i, n, stop) {
			return false
		}
	}
	for r := 0; r < size; r += height {
		if stopped(stop) {
			return false
		}
		subtractDots(rows, r, min(r+height, size), i, size, n)
	}
	return true
}

// subtractDots updates some rows of the upper triangle of a block that starts at column i.
func subtractDots(rows []float64, from, to, i, size, n int) {
	blockedDots(rows[from*n+i+from:], rows[from*n:], rows[from*n:], to-from, i, size-from, n, n, n, true)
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
	for i := 0; i < n && !stopped(stop); i += inverseStrip {
		multiplyStrip(scratch, a, i, n)
		storeStrip(a, scratch, i, n)
	}
	mirror(a, n, n, 1)
}

// CholeskyInverseOn is CholeskyInverse, with the same result, on the loop's goroutines.
func CholeskyInverseOn(loop Loop, a []float64, n int, scratch []float64) {
	if loop == nil || n <= solveBlock {
		CholeskyInverse(a, n, scratch, nil)
		return
	}
	need(a, n, n)
	need(scratch, n, n)
	// Each part has the scratch space of its own rows, and is stored once no other reads a.
	loop.Ranges(n, panel, func(j, to int) { solvePanel(scratch[j*n:], a, j, to-j, n, nil) })
	loop.Ranges(n, panel, func(j, to int) { storePanel(a, scratch[j*n:], j, to-j, n) })
	loop.Ranges(n, inverseStrip, func(i, _ int) { multiplyStrip(scratch[i*n:], a, i, n) })
	loop.Ranges(n, inverseStrip, func(i, _ int) { storeStrip(a, scratch[i*n:], i, n) })
	mirror(a, n, n, 1)
}

// inverseStrip is how many rows of WᵀW are computed together.
const inverseStrip = 12

// multiplyStrip computes those from row i, as far as the diagonal.
func multiplyStrip(strip, w []float64, i, n int) {
	h := min(inverseStrip, n-i)
	blockedProduct(strip, w[i*n+i:], w[i*n:], h, n-i, i+h, i+h, 1, n, n, false)
}

func storeStrip(a, strip []float64, i, n int) {
	h := min(inverseStrip, n-i)
	for r := range h {
		copy(a[(i+r)*n:][:i+h], strip[r*(i+h):])
	}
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
		width := min(columns, n-j)
		if !solvePanel(scratch, a, j, width, n, stop) {
			return false
		}
		storePanel(a, scratch, j, width, n)
	}
	return true
}

// solvePanel sets p to the columns of L⁻¹ from j on, and from that row down.
func solvePanel(p, l []float64, j, width, n int, stop func() bool) bool {
	size := n - j
	clear(p[:size*width])
	for i := range width {
		p[i*width+i] = 1
	}
	const height = 60
	for i := 0; i < size; i += height {
		if stopped(stop) {
			return false
		}
		substitute(p, l[j*n+j:], i, min(i+height, size), width, 0, width, 0, n, 1)
	}
	return true
}

func storePanel(a, p []float64, j, width, n int) {
	for i := range n - j {
		copy(a[(j+i)*n+j:][:width], p[i*width:])
	}
}
