package simd

import "math"

// expPortable does without math.Exp, which overflows too early on amd64 and underflows too early on arm64.
func expPortable(dst, x []float64) {
	for i, v := range x[:len(dst)] {
		switch {
		case math.Abs(v) < 700:
			dst[i] = normalExp(v, 0)
		case v < 0: // beyond these bounds the result is 0 or +Inf already
			dst[i] = normalExp(max(v, -750), 512) * 0x1p-512
		default:
			dst[i] = normalExp(min(v, 715), -512) * 0x1p512
		}
	}
}

// normalExp returns 2^exponent·exp(x) if that is a normal number, and NaN for NaN.
// Unlike math.Exp it is inlined, for which it is just short enough.
//
// With n the integer nearest to x·256/ln 2, exp(x) = 2^(n/256)·exp(r), and r is small
// enough for five terms of a series. The low byte of n picks from expTable. Adding n<<44
// puts the rest of n in the exponent, and that byte where the table allows for it.
func normalExp(x float64, exponent int64) float64 {
	const (
		rounder = 0x1.8p52        // adding it rounds, and leaves n in the low bits
		ln2High = 0x1.62e42feep-1 // short enough to multiply by n exactly
		ln2Low  = math.Ln2 - ln2High
	)
	n := x*(256/math.Ln2) + rounder
	power := math.Float64frombits(expTable[uint8(math.Float64bits(n))] + math.Float64bits(n)<<44 + uint64(exponent)<<52)
	n -= rounder
	x = x - n*(ln2High/256) - n*(ln2Low/256)
	return power + power*(x+x*x*(0.5+x*(1.0/6+x*(1.0/24))))
}
