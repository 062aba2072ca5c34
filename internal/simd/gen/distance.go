package main

import (
	"slices"

	asm "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The exponents below which correlations are zero; package simd has the same.
const (
	rbfCutoff    = 345
	maternCutoff = 355
)

// A profile maps squared distances, whole rows of tile t from row r, to the values that are stored.
type profile func(t tile, r int, r2 []vector) []vector

// notLess is the comparison that holds for a NaN too.
const notLess = op.U8(0x15)

func distanceKernel(f profile) func(*machine) {
	return func(m *machine) {
		m.tiles(imm(0), arg("m"), []int{2, 1}, func(t tile) {
			r2 := m.zeros(t.height, t.width)
			a, b, ldb := rowsOf("a", "d", t.height, t.i), pointer("bT", t.j), stride("n")
			repeat(arg("d"), func() {
				defer m.scope()()
				bs, x, difference := t.read(at(b)), m.vector(), m.vector()
				for r, row := range r2 {
					asm.VBROADCASTSD(a.row(r), x)
					for v, total := range row {
						asm.VSUBPD(bs[v], x, difference)
						asm.VFMADD231PD(difference, difference, total)
					}
				}
				a.advance(imm(word))
				asm.ADDQ(ldb, b)
			})
			dst := rowsOf("dst", "n", t.height, t.i, t.j)
			// A row of AVX2 is too short to hide the latency of a polynomial.
			for r, together := 0, max(1, min(t.height, 4/m.panel)); r < t.height; r += together {
				free, values := m.scope(), slices.Concat(r2[r:r+together]...)
				if f != nil {
					values = f(t, r, values)
				}
				for i := range together {
					t.write(values[i*t.width:][:t.width], dst.row(r+i))
				}
				free()
			}
		})
	}
}

func rbf(t tile, _ int, xs []vector) []vector {
	t.each(xs, asm.VMULPD, -0.5)
	if !t.wide() {
		return t.flushedExp(xs, nil, -rbfCutoff)
	}
	ys := t.exp(xs)
	t.flush(ys, xs, -rbfCutoff)
	return ys
}

func matern(t tile, _ int, xs []vector) []vector {
	t.maternDistance(xs)
	t.each(xs, asm.VXORPD, negativeZero)
	if !t.wide() {
		return t.flushedExp(xs, t.polynomial(xs, 1, -1, 1.0/3), -maternCutoff)
	}
	ys := t.exp(xs)
	pairwise(ys, asm.VMULPD, t.polynomial(xs, 1, -1, 1.0/3))
	t.flush(ys, xs, -maternCutoff)
	return ys
}

func maternChain(t tile, r int, ss []vector) []vector {
	t.maternDistance(ss)
	t.limit(ss, asm.VMINPD, maternCutoff)
	ys := t.polynomial(ss, -5.0/6, -5.0/6)
	pairwise(ys, asm.VDIVPD, t.polynomial(ss, 1, 1, 1.0/3))
	for _, name := range []string{"k", "upstream"} {
		for i := range len(ys) / t.width {
			free := t.scope()
			pairwise(ys[i*t.width:][:t.width], asm.VMULPD, t.read(rowsOf(name, "n", r+i+1, t.i, t.j).row(r+i)))
			free()
		}
	}
	return ys
}

// maternDistance turns r² into √(5r²).
func (m *machine) maternDistance(xs []vector) {
	m.each(xs, asm.VMULPD, 5)
	for _, x := range xs {
		asm.VSQRTPD(x, x)
	}
}

// flush zeroes y where x is below the bound, which a NaN is not. It needs AVX-512.
func (m *machine) flush(ys, xs []vector, bound float64) {
	defer m.scope()()
	c := m.broadcast(constant(bound))
	for i, y := range ys {
		asm.VCMPPD(notLess, c, xs[i], reg.K2)
		asm.VMOVAPD_Z(y, reg.K2, y)
	}
}

func adjointA(m *machine) {
	m.maskRemainder(arg("n"))
	m.pairs("m", "d", m.choose([]int{3, 1}, []int{1}), func(i, c reg.Register, totals [][]vector) {
		height, width := len(totals), len(totals[0])
		points := make([][]vector, height)
		a := rowsOf("a", "d", height, i, c)
		for r := range height {
			for k := range width {
				points[r] = append(points[r], m.broadcast(a.at(r, k)))
			}
		}
		w, b := rowsOf("w", "n", height, i), rowsOf("bT", "n", width, c)
		m.sweep(arg("n"), []int{1}, []rows{w, b}, func(s span) {
			ws, x, difference := s.column(w, height), m.vector(), m.vector()
			for k := range width {
				m.load(b.row(k), x, s.partial)
				for r := range height {
					asm.VSUBPD(x, points[r][k], difference)
					asm.VFMADD231PD(difference, ws[r], totals[r][k])
				}
			}
		})
		sums := m.sumPairs(totals, rowsOf("dst", "d", height, i, c))
		for _, s := range sums {
			asm.VADDPD(s.value, s.value, s.value)
			s.move(s.value, s.place)
		}
	})
}

func adjointBT(m *machine) {
	m.tiles(imm(0), arg("d"), m.choose([]int{3, 2, 1}, []int{2, 1}), func(t tile) {
		totals := m.zeros(t.height, t.width)
		free := m.scope()
		points := t.readRows(rowsOf("bT", "n", t.height, t.i, t.j))
		w, a := pointer("w", t.j), pointer("a", t.i)
		ldw, lda := stride("n"), stride("d")
		repeat(arg("m"), func() {
			ws, x, difference := t.read(at(w)), m.vector(), m.vector()
			for c, row := range totals {
				asm.VBROADCASTSD(at(a).Offset(c*word), x)
				for v, total := range row {
					asm.VSUBPD(x, points[c][v], difference)
					asm.VFMADD231PD(difference, ws[v], total)
				}
			}
			asm.ADDQ(ldw, w)
			asm.ADDQ(lda, a)
		})
		free()
		m.each(slices.Concat(totals...), asm.VMULPD, 2)
		t.finish(totals, rowsOf("dst", "n", t.height, t.i, t.j))
	})
}
