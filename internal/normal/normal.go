// Package normal evaluates the tails of the standard normal distribution
// without cancellation or underflow.
//
// Throughout, φ is the density, Φ the distribution function, and
// h(z) = φ(z) + zΦ(z) = E[max(Z + z, 0)].
package normal

import "math"

// LogSqrt2Pi is -log φ(0).
const LogSqrt2Pi = 0.91893853320467274178

const (
	tableEnd     = 16
	tableDensity = 4 // intervals for each unit of c
	tableTerms   = 13
)

// millsTable holds the Taylor coefficients of Mills' ratio at the middle of
// each interval. The envelope calls Tail for every crossing, and a polynomial
// is several times faster than math.Erfc.
var millsTable = func() (table [tableEnd * tableDensity][tableTerms]float64) {
	for i := range table {
		c, a := (float64(i)+0.5)/tableDensity, &table[i]
		mills, gap := continuedFraction(c, 400)
		if c < 2 {
			mills = math.Sqrt(math.Pi/2) * math.Exp(c*c/2) * math.Erfc(c/math.Sqrt2)
			gap = 1 - c*mills
		}
		// Mills' ratio solves R′ = cR - 1.
		a[0], a[1] = mills, -gap
		for k := 1; k+1 < tableTerms; k++ {
			a[k+1] = (c*a[k] + a[k-1]) / float64(k+1)
		}
	}
	return table
}()

// continuedFraction is Laplace's fraction for Mills' ratio. Its remainder
// gives the gap with no subtraction.
func continuedFraction(c float64, depth int) (mills, gap float64) {
	rest := 0.0
	for k := depth; k > 0; k-- {
		rest = float64(k) / (c + rest)
	}
	mills = 1 / (c + rest)
	return mills, rest * mills
}

// Tail returns Mills' ratio Φ(-c)/φ(c) and the gap h(-c)/φ(c), for c ≥ 0.
func Tail(c float64) (mills, gap float64) {
	if !(c < tableEnd) {
		return farTail(c)
	}
	i := int(c * tableDensity)
	a, t := &millsTable[i], c-(float64(i)+0.5)/tableDensity
	mills = a[tableTerms-1]
	for k := tableTerms - 2; k >= 0; k-- {
		gap = gap*t - mills
		mills = mills*t + a[k]
	}
	return mills, gap
}

// farTail is Tail by its asymptotic series, which takes one division where the fraction takes a dozen.
func farTail(c float64) (mills, gap float64) {
	const terms = 12
	r := 1 / c
	gap = 1
	for k := terms; k > 0; k-- {
		gap = 1 - float64(2*k+1)*r*r*gap
	}
	gap *= r * r
	return r * (1 - gap), gap
}

// vanishing is the z from which the density underflows.
const vanishing = 38.7

func density(z float64) float64 { return math.Exp(-z*z/2 - LogSqrt2Pi) }

// LogCDF returns log Φ(z).
func LogCDF(z float64) float64 {
	if z > vanishing {
		return 0
	}
	mills, _ := Tail(math.Abs(z))
	if z > 0 {
		return math.Log1p(-density(z) * mills)
	}
	return math.Log(mills) - z*z/2 - LogSqrt2Pi
}

// LogCDFSlope returns the derivative of LogCDF, φ(z)/Φ(z).
func LogCDFSlope(z float64) float64 {
	if z > vanishing {
		return 0
	}
	mills, _ := Tail(math.Abs(z))
	if z > 0 {
		d := density(z)
		return d / (1 - d*mills)
	}
	return 1 / mills
}

// LogExcess returns log h(z).
func LogExcess(z float64) float64 {
	_, gap := Tail(math.Abs(z))
	if z > 0 {
		return math.Log(z + density(z)*gap)
	}
	return math.Log(gap) - z*z/2 - LogSqrt2Pi
}

// LogExcessSlope returns the derivative of LogExcess, Φ(z)/h(z).
func LogExcessSlope(z float64) float64 {
	mills, gap := Tail(math.Abs(z))
	if z > 0 {
		d := density(z)
		return (1 - d*mills) / (z + d*gap)
	}
	return mills / gap
}

// Quantile returns the z at which Φ(z) = p.
func Quantile(p float64) float64 { return -math.Sqrt2 * math.Erfcinv(2*p) }
