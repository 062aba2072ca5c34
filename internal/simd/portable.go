package simd

// The primitives in plain Go, here and in portable_*.go. Their callers have checked
// the lengths. A parameter named ld… is the distance between the rows of a matrix.

func dotPortable(x, y []float64) float64 {
	y = y[:len(x)]
	var s0, s1, s2, s3 float64
	i := 0
	for ; i < len(x)-3; i += 4 {
		s0, s1, s2, s3 = s0+x[i]*y[i], s1+x[i+1]*y[i+1], s2+x[i+2]*y[i+2], s3+x[i+3]*y[i+3]
	}
	for ; i < len(x); i++ {
		s0 += x[i] * y[i]
	}
	return (s0 + s1) + (s2 + s3)
}

// fourDots returns the dot products of x with the first four rows of b.
func fourDots(x, b []float64, ldb int) (s0, s1, s2, s3 float64) {
	n := len(x)
	b0, b1, b2, b3 := b[:n], b[ldb:][:n], b[2*ldb:][:n], b[3*ldb:][:n]
	for p, v := range x {
		s0, s1, s2, s3 = s0+v*b0[p], s1+v*b1[p], s2+v*b2[p], s3+v*b3[p]
	}
	return s0, s1, s2, s3
}

func sumPortable(x []float64) float64 {
	var s0, s1, s2, s3 float64
	for ; len(x) >= 4; x = x[4:] {
		s0, s1, s2, s3 = s0+x[0], s1+x[1], s2+x[2], s3+x[3]
	}
	for _, v := range x {
		s0 += v
	}
	return (s0 + s1) + (s2 + s3)
}

func axpyPortable(dst, x []float64, scale float64) {
	for i, v := range x[:len(dst)] {
		dst[i] += scale * v
	}
}

func affinePortable(dst, x []float64, scale, shift float64) {
	for i, v := range x[:len(dst)] {
		dst[i] = scale*v + shift
	}
}

// combine is inlined together with f.
func combine(dst, x, y []float64, f func(x, y float64) float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	for i := range dst {
		dst[i] = f(x[i], y[i])
	}
}

func addPortable(dst, x, y []float64) {
	combine(dst, x, y, func(x, y float64) float64 { return x + y })
}
func subPortable(dst, x, y []float64) {
	combine(dst, x, y, func(x, y float64) float64 { return x - y })
}
func mulPortable(dst, x, y []float64) {
	combine(dst, x, y, func(x, y float64) float64 { return x * y })
}
func divPortable(dst, x, y []float64) {
	combine(dst, x, y, func(x, y float64) float64 { return x / y })
}

func rbfChainPortable(dst, k, upstream []float64) {
	combine(dst, k, upstream, func(k, upstream float64) float64 { return -0.5 * k * upstream })
}

// addRows adds sign·Σ a[aAt + p·aStep]·(the row at b[bAt + p·ldb]) to dst, for p below k.
// Four rows at a time save most of the loads and stores of dst.
func addRows(dst, a, b []float64, k, aAt, aStep, bAt, ldb int, sign float64) {
	n := len(dst)
	for ; k >= 4; k, aAt, bAt = k-4, aAt+4*aStep, bAt+4*ldb {
		a0, a1, a2, a3 := sign*a[aAt], sign*a[aAt+aStep], sign*a[aAt+2*aStep], sign*a[aAt+3*aStep]
		b0, b1, b2, b3 := b[bAt:][:n], b[bAt+ldb:][:n], b[bAt+2*ldb:][:n], b[bAt+3*ldb:][:n]
		for j := range dst {
			dst[j] += (a0*b0[j] + a1*b1[j]) + (a2*b2[j] + a3*b3[j])
		}
	}
	for p := range k {
		axpyPortable(dst, b[bAt+p*ldb:], sign*a[aAt+p*aStep])
	}
}

func signOf(subtract bool) float64 {
	if subtract {
		return -1
	}
	return 1
}

// productPortable sets dst (m×n) to A·B, negated if subtract, plus dst if keep.
// A[i,p] is a[i·aRow + p·aCol].
func productPortable(dst, a, b []float64, m, k, n, ldd, aRow, aCol, ldb int, subtract, keep bool) {
	for i := range m {
		row := dst[i*ldd:][:n]
		if !keep {
			clear(row)
		}
		addRows(row, a, b, k, i*aRow, aCol, 0, ldb, signOf(subtract))
	}
}

// dotsPortable is like productPortable, for A·Bᵀ.
func dotsPortable(dst, a, b []float64, m, k, n, ldd, lda, ldb int, subtract, keep bool) {
	sign := signOf(subtract)
	for i := range m {
		x, row := a[i*lda:][:k], dst[i*ldd:][:n]
		if !keep {
			clear(row)
		}
		j := 0
		for ; j+4 <= n; j += 4 {
			s0, s1, s2, s3 := fourDots(x, b[j*ldb:], ldb)
			row[j], row[j+1], row[j+2], row[j+3] = row[j]+sign*s0, row[j+1]+sign*s1, row[j+2]+sign*s2, row[j+3]+sign*s3
		}
		for ; j < n; j++ {
			row[j] += sign * dotPortable(x, b[j*ldb:])
		}
	}
}

func transposePortable(dst, a []float64, m, n, ldd, lda int) {
	for i := range m {
		for j, v := range a[i*lda:][:n] {
			dst[j*ldd+i] = v
		}
	}
}

// forwardPortable replaces b (n) by L⁻¹b.
func forwardPortable(b, l []float64, n, ldl int) {
	for i := 0; i < n; i += 4 {
		// Four rows share the loads of the unknowns before them.
		known := 0
		if i+4 <= n {
			s0, s1, s2, s3 := fourDots(b[:i], l[i*ldl:], ldl)
			b[i], b[i+1], b[i+2], b[i+3], known = b[i]-s0, b[i+1]-s1, b[i+2]-s2, b[i+3]-s3, i
		}
		for r := i; r < min(i+4, n); r++ {
			row, x := l[r*ldl:][:r+1], b[r]
			for c := known; c < r; c++ {
				x -= row[c] * b[c]
			}
			b[r] = x / row[r]
		}
	}
}

// backwardPortable replaces b (n) by L⁻ᵀb.
func backwardPortable(b, l []float64, n, ldl int) {
	for end := n; end > 0; end -= 4 {
		i := max(end-4, 0)
		for r := end - 1; r >= i; r-- {
			b[r] /= l[r*ldl+r]
			axpyPortable(b[i:r], l[r*ldl+i:], -b[r])
		}
		addRows(b[:i], b, l, end-i, i, 1, i*ldl, ldl, -1)
	}
}

// substitutePortable solves T·X = P in place for rows [from, to) of X, given the
// rows before them. Row i of P has n elements from p[pAt + i·ldp], and the lower
// triangular T[i,k] is t[tAt + i·tRow + k·tCol]. Strides may be negative.
func substitutePortable(p, t []float64, from, to, n, pAt, ldp, tAt, tRow, tCol int) {
	for i := from; i < to; i++ {
		row := p[pAt+i*ldp:][:n]
		addRows(row, t, p, i, tAt+i*tRow, tCol, pAt, ldp, -1)
		pivot := t[tAt+i*(tRow+tCol)]
		for j := range row {
			row[j] /= pivot
		}
	}
}
