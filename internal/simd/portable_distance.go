package simd

import "math"

// distancesFrom sets dst to the squared distances from a point to the first columns of bT.
// Three coordinates at a time save most of the loads and stores of dst.
func distancesFrom(dst, point, bT []float64, ldb int) {
	clear(dst)
	n, at := len(dst), 0
	for ; len(point) >= 3; point, at = point[3:], at+3*ldb {
		x0, x1, x2 := point[0], point[1], point[2]
		b0, b1, b2 := bT[at:][:n], bT[at+ldb:][:n], bT[at+2*ldb:][:n]
		for j := range dst {
			d0, d1, d2 := b0[j]-x0, b1[j]-x1, b2[j]-x2
			dst[j] = dst[j] + d0*d0 + d1*d1 + d2*d2
		}
	}
	for c, x := range point {
		for j, y := range bT[at+c*ldb:][:n] {
			dst[j] += (y - x) * (y - x)
		}
	}
}

func squaredDistancesPortable(dst, a, bT []float64, m, n, d int) {
	for i := range m {
		distancesFrom(dst[i*n:][:n], a[i*d:][:d], bT, n)
	}
}

func rbfPortable(dst, a, bT []float64, m, n, d int) {
	squaredDistancesPortable(dst, a, bT, m, n, d)
	dst = dst[:m*n]
	for i, r2 := range dst {
		if r2 > 2*rbfCutoff {
			dst[i] = 0
		} else {
			dst[i] = normalExp(-0.5*r2, 0)
		}
	}
}

func maternPortable(dst, a, bT []float64, m, n, d int) {
	squaredDistancesPortable(dst, a, bT, m, n, d)
	dst = dst[:m*n]
	for i, r2 := range dst {
		if s := math.Sqrt(5 * r2); s > maternCutoff {
			dst[i] = 0
		} else {
			dst[i] = (1 + s + s*s*(1.0/3)) * normalExp(-s, 0)
		}
	}
}

func maternChainPortable(dst, k, upstream, a, bT []float64, m, n, d int) {
	var buffer [128]float64 // dst cannot hold the distances, as it may be an operand
	for i := range m {
		for first := 0; first < n; first += len(buffer) {
			r2s, at := buffer[:min(len(buffer), n-first)], i*n+first
			distancesFrom(r2s, a[i*d:][:d], bT[min(first, d*n):], n)
			results, ks, upstreams := dst[at:][:len(r2s)], k[at:][:len(r2s)], upstream[at:][:len(r2s)]
			for j, r2 := range r2s {
				s := math.Sqrt(5 * r2)
				if s > maternCutoff { // k is zero, and must not meet an infinity
					s = maternCutoff
				}
				results[j] = -5.0 / 6 * (1 + s) / (1 + s + s*s*(1.0/3)) * ks[j] * upstreams[j]
			}
		}
	}
}

func adjointAPortable(dst, w, a, bT []float64, m, n, d int) {
	for i := range m {
		weights, point, row := w[i*n:][:n], a[i*d:][:d], dst[i*d:][:d]
		c := 0
		for ; c+3 <= d; c += 3 {
			row[c], row[c+1], row[c+2] = threeAdjoints(weights, bT[c*n:], point[c], point[c+1], point[c+2])
		}
		for ; c < d; c++ {
			x, total := point[c], 0.0
			for j, y := range bT[c*n:][:n] {
				total += weights[j] * (x - y)
			}
			row[c] = 2 * total
		}
	}
}

// threeAdjoints takes three coordinates at once, so that each sum need not wait for its last term.
func threeAdjoints(weights, bT []float64, x0, x1, x2 float64) (s0, s1, s2 float64) {
	n := len(weights)
	b0, b1, b2 := bT[:n], bT[n:][:n], bT[2*n:][:n]
	for j, weight := range weights {
		s0, s1, s2 = s0+weight*(b0[j]-x0), s1+weight*(b1[j]-x1), s2+weight*(b2[j]-x2)
	}
	return -2 * s0, -2 * s1, -2 * s2
}

func adjointBTPortable(dst, w, a, bT []float64, m, n, d int, keep bool) {
	if !keep {
		clear(dst[:d*n])
	}
	for c := range d {
		row, ys := dst[c*n:][:n], bT[c*n:][:n]
		i := 0
		for ; i+4 <= m; i += 4 {
			addFourAdjoints(row, ys, w[i*n:], a[i*d+c], a[(i+1)*d+c], a[(i+2)*d+c], a[(i+3)*d+c])
		}
		for ; i < m; i++ {
			x := a[i*d+c]
			for j, weight := range w[i*n:][:n] {
				row[j] += 2 * weight * (ys[j] - x)
			}
		}
	}
}

// addFourAdjoints takes four rows of w at once, which saves most of the loads and stores of dst.
func addFourAdjoints(dst, ys, w []float64, x0, x1, x2, x3 float64) {
	n := len(dst)
	w0, w1, w2, w3 := w[:n], w[n:][:n], w[2*n:][:n], w[3*n:][:n]
	for j, y := range ys[:n] {
		dst[j] += 2 * (w0[j]*(y-x0) + w1[j]*(y-x1) + w2[j]*(y-x2) + w3[j]*(y-x3))
	}
}
