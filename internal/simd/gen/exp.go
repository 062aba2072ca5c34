package main

import (
	"math"
	"math/big"

	asm "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
)

// The exponential is exp(x) = 2ⁿ·exp(r) with r = x − n·ln 2, and a
// polynomial for exp(r). AVX2 rounds n to an integer. AVX-512 can look up sixteen
// values in one instruction, so it rounds n to a sixteenth and halves the series.

const (
	ln2High = 0x1.62e42fefa39efp-1
	ln2Low  = math.Ln2 - ln2High

	// Adding one of these rounds, and leaves the result in the low bits.
	toSixteenths = 0x1.8p48
	toExponent   = 0x1.8p52 + 1023
)

// interleave is how many exponentials fit in the registers together.
func (m *machine) interleave() int { return m.registers / 8 }

func exp(m *machine) {
	m.unary(m.interleave(), func(xs []vector) []vector {
		// Beyond these the result is 0 or +Inf already.
		m.limit(xs, asm.VMAXPD, -750)
		m.limit(xs, asm.VMINPD, 715)
		if m.wide() {
			return m.exp(xs)
		}
		// 2ⁿ may be out of range where the result is not, so it is applied in two halves.
		ys, ns := m.expSeries(xs)
		m.each(ns, asm.VSUBPD, toExponent)
		for i, n := range ns {
			asm.VMOVAPD(n, xs[i])
		}
		m.each(xs, asm.VMULPD, 0.5)
		m.each(xs, asm.VADDPD, toExponent)
		m.each(ns, asm.VADDPD, toExponent+1023)
		for i, n := range ns {
			asm.VPSUBQ(xs[i], n, n)
		}
		scaleByExponent(ys, xs)
		scaleByExponent(ys, ns)
		return ys
	})
}

// exp returns the exponentials of xs, which it keeps. It needs AVX-512.
func (m *machine) exp(xs []vector) []vector {
	ys := m.vectors(len(xs))
	defer m.scope()()
	ns := m.vectors(len(xs))
	rs := m.reduceArgument(xs, ys, ns, toSixteenths)
	powers := sixteenths()
	low := m.vector()
	asm.VMOVUPD(powers, low)
	for _, y := range ys {
		asm.VPERMI2PD(powers.Offset(8*word), low, y)
	}
	m.used--
	qs := m.polynomial(rs, inverseFactorials(7)[1:]...)
	pairwise(rs, asm.VMULPD, ys)
	for i, y := range ys {
		asm.VFMADD231PD(qs[i], rs[i], y)
	}
	pairwise(ys, asm.VSCALEFPD, ns)
	return ys
}

// flushedExp returns factor·exp(x), or zero where x is below the bound. It is for
// AVX2, destroys xs and factors, and takes the factor as one if that is nil. It needs
// three registers for each x, so that four chains of multiplications run side by side.
func (m *machine) flushedExp(xs, factors []vector, bound float64) []vector {
	scales := factors
	if factors == nil {
		scales = m.vectors(len(xs))
	}
	free := m.scope()
	t, n, rounder, least := m.vector(), m.vector(), m.broadcast(constant(toExponent)), m.broadcast(constant(bound))
	high, low := m.broadcast(constant(ln2High)), m.broadcast(constant(ln2Low))
	for i, x := range xs {
		asm.VBROADCASTSD(constant(math.Log2E), t)
		asm.VFMADD213PD(rounder, x, t)
		asm.VSUBPD(rounder, t, n)
		if factors == nil {
			asm.VPSLLQ(op.U8(52), t, scales[i])
		} else {
			asm.VPSLLQ(op.U8(52), t, t)
			asm.VMULPD(t, scales[i], scales[i])
		}
		asm.VCMPPD(notLess, least, x, t)
		asm.VFNMADD231PD(high, n, x)
		asm.VFNMADD231PD(low, n, x)
		asm.VANDPD(t, x, x)
		asm.VANDPD(t, scales[i], scales[i])
	}
	free()
	ys := m.polynomial(xs, economizedSeries()...)
	pairwise(ys, asm.VMULPD, scales)
	return ys
}

// expSeries returns exp(r), and n + toExponent.
func (m *machine) expSeries(xs []vector) (ys, exponents []vector) {
	exponents = m.vectors(len(xs))
	rs := m.reduceArgument(xs, exponents, m.vectors(len(xs)), toExponent)
	return m.polynomial(rs, economizedSeries()...), exponents
}

// reduceArgument returns r, and sets ns to n and shifted to n + rounder.
func (m *machine) reduceArgument(xs, shifted, ns []vector, rounder float64) []vector {
	rs := m.vectors(len(xs))
	defer m.scope()()
	c := m.broadcast(constant(rounder))
	for i, x := range xs {
		asm.VBROADCASTSD(constant(math.Log2E), shifted[i])
		asm.VFMADD213PD(c, x, shifted[i])
		asm.VSUBPD(c, shifted[i], ns[i])
		asm.VMOVAPD(x, rs[i])
	}
	for _, part := range []float64{ln2High, ln2Low} {
		asm.VBROADCASTSD(constant(part), c)
		for i, r := range rs {
			asm.VFNMADD231PD(c, ns[i], r)
		}
	}
	return rs
}

// scaleByExponent multiplies by the powers of two whose biased exponents are in the low bits.
func scaleByExponent(ys, exponents []vector) {
	for _, e := range exponents {
		asm.VPSLLQ(op.U8(52), e, e)
	}
	pairwise(ys, asm.VMULPD, exponents)
}

func inverseFactorials(degree int) []float64 {
	c, factorial := []float64{1}, 1.0
	for k := 1; k <= degree; k++ {
		factorial *= float64(k)
		c = append(c, 1/factorial)
	}
	return c
}

// economizedSeries is exp's Taylor series of degree 13, with its last two terms
// traded for Chebyshev polynomials on |r| ≤ ln 2 / 2. That errs by 4e-18.
func economizedSeries() []float64 {
	const reach = math.Ln2 / 2
	c := inverseFactorials(13)
	for degree := 13; degree > 11; degree-- {
		// term runs through the coefficients of the Chebyshev polynomial that starts as c does.
		for k, term := degree, c[degree]; k >= 2; k -= 2 {
			term *= -reach * reach * float64(k*(k-1)) / float64(degree*degree-(k-2)*(k-2))
			c[k-2] -= term
		}
	}
	return c[:12]
}

// sixteenths is the table of 2^(k/16), correctly rounded.
func sixteenths() op.Mem {
	words := make([]uint64, 16)
	for k := range words {
		x := new(big.Float).SetPrec(200).SetInt64(1 << k)
		for range 4 {
			x.Sqrt(x)
		}
		power, _ := x.Float64()
		words[k] = math.Float64bits(power)
	}
	return table("sixteenths", words...)
}
