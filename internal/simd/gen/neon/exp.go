package neon

import "math"

// The exponential is that of normalExp in package simd, which explains it, and has its table.
const (
	expSteps = 256
	stepBits = 44 // moves a count of steps up, so that whole powers of two land in the exponent
	rounder  = 0x1.8p52
	ln2High  = 0x1.62e42feep-1
	ln2Low   = math.Ln2 - ln2High
)

func (f *function) expTable() integer { return f.copied("$·expTable(SB)") }

func exp(f *function) {
	table := f.expTable()
	f.stream([]int{8, 4, 2, 1}, func(xs []vector, _ int, _ integer) []vector {
		// Beyond these the result is 0 or +Inf already.
		f.each(fmax, xs, xs, f.constant(-750))
		f.each(fmin, xs, xs, f.constant(715))
		// The result may not be a normal number, so it is computed 2⁵¹² times nearer
		// to 1. Half of the sign bit is 1024 in the exponent: the gap between the two cases.
		const headroom = 512
		gaps := f.vectors(len(xs))
		f.each(and, gaps, xs, f.constant(math.Copysign(0, -1)))
		for _, gap := range gaps {
			f.emit("VUSHR $1, V%d.D2, V%[1]d.D2", gap)
		}
		ys := f.splitExp(xs, table, -headroom)
		f.pairwise(addBits, ys, ys, gaps)
		f.pairwise(fmla, ys, ys, xs)
		for _, gap := range gaps {
			f.do(subBits, gap, f.constant(math.Ldexp(1, headroom)), gap)
		}
		f.pairwise(fmul, ys, ys, gaps)
		return ys
	})
}

// decay returns exp(−rate·x), and keeps xs. The results must be normal numbers, or be discarded.
func (f *function) decay(xs []vector, rate float64, table integer) []vector {
	rs := f.vectors(len(xs))
	f.eachByLane(fmul, rs, xs, f.factor(-rate))
	ys := f.splitExp(rs, table, 0)
	f.pairwise(fmla, ys, ys, rs)
	return ys
}

// splitExp returns powers p, and replaces each x by a small q, with p + p·q = 2^exponent·exp(x).
func (f *function) splitExp(xs []vector, table integer, exponent float64) []vector {
	powers := f.vectors(len(xs))
	defer f.scope()()
	rounded, scratch := f.vectors(len(xs)), f.vector()
	shift := f.constant(rounder + exponent*expSteps)
	for _, v := range rounded {
		f.move(v, shift)
	}
	f.eachByLane(fmla, rounded, xs, f.factor(expSteps/math.Ln2))
	steps := powers // until those are loaded
	f.each(fsub, steps, rounded, shift)
	f.eachByLane(fmls, xs, steps, f.factor(ln2High/expSteps))
	f.eachByLane(fmls, xs, steps, f.factor(ln2Low/expSteps))

	// An index is one byte, so even a NaN stays within the table.
	index := f.integer()
	for i, v := range rounded {
		for l, entry := range []vector{powers[i], scratch} {
			f.emit("VMOV V%d.B[%d], %v", v, l*word, index)
			f.emit("FMOVD (%v)(%v<<3), %v", table, index, entry)
		}
		f.do(zip1, powers[i], powers[i], scratch)
		f.emit("VSHL $%d, V%d.D2, V%[2]d.D2", stepBits, v)
	}
	f.pairwise(addBits, powers, powers, rounded)

	squares := rounded
	f.pairwise(fmul, squares, xs, xs)
	for i, x := range xs {
		f.move(scratch, f.constant(0.5))
		f.doByLane(fmla, scratch, x, f.factor(1.0/6))
		f.doByLane(fmla, scratch, squares[i], f.factor(1.0/24))
		f.do(fmla, x, squares[i], scratch)
	}
	return powers
}
