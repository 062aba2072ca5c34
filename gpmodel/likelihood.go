package gpmodel

import (
	"fmt"
	"math"
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/normal"
)

// Likelihood says how measurements scatter around their mean, and links that mean to the
// latent process. It is [Real], [Bounded], [Counts] or [Binary].
type Likelihood interface {
	// String names the kind, in a way that stays the same in every release.
	String() string

	check(data Data) error
	// adapt changes what a fit assumes of real values.
	adapt(f *robustFit)
	// read returns the value that a measurement gives of the latent one with its noise. The side is
	// 1 or -1 if it says only that the latter lies above or below.
	read(y float64) (value, side float64)
	// mean is the link, and latent its inverse.
	mean(s fitted, latent float64) float64
	latent(s fitted, mean float64) float64
	// noiseLaw is that of measurements to come.
	noiseLaw(s fitted) noiseLaw
	// floor is the least value that a measurement can have.
	floor() float64
}

// Real is the likelihood of real values. Their noise is normal but for rare outliers, and
// may vary with the value and the place. The link is the inverse of a [Warp].
type Real struct{}

func (Real) String() string                        { return "real" }
func (Real) check(Data) error                      { return nil }
func (Real) adapt(*robustFit)                      {}
func (Real) read(y float64) (value, side float64)  { return y, 0 }
func (Real) mean(s fitted, latent float64) float64 { return s.warp.Invert(latent) }
func (Real) latent(s fitted, mean float64) float64 { return s.warp.Apply(mean) }
func (Real) noiseLaw(s fitted) noiseLaw            { return s.varyingNoise() }
func (Real) floor() float64                        { return math.Inf(-1) }

// Bounded is [Real] for values that are cut off at Low and High, either of which may be
// infinite. A value at a bound is censored (Tobin 1958).
type Bounded struct {
	Real
	Low, High float64
}

func (Bounded) String() string   { return "bounded" }
func (b Bounded) floor() float64 { return b.Low }

func (b Bounded) check(data Data) error {
	if !(b.Low < b.High && b.Low <= slices.Min(data.Y) && slices.Max(data.Y) <= b.High) {
		return fmt.Errorf("gpmodel: the values do not lie between the bounds %v and %v", b.Low, b.High)
	}
	return nil
}

func (b Bounded) read(y float64) (value, side float64) {
	switch {
	case y <= b.Low:
		return b.Low, -1
	case y >= b.High:
		return b.High, 1
	}
	return y, 0
}

// mean counts what the bounds cut from the noise.
func (b Bounded) mean(s fitted, latent float64) float64 {
	mean := s.warp.Invert(latent)
	cutOff := func(bound, side float64) float64 {
		if math.IsInf(bound, 0) {
			return 0
		}
		sd, beyond := math.Sqrt(s.noiseAtValue(bound))/s.warp.Slope(bound), side*(mean-bound)
		if !(math.Abs(beyond) < 8*sd) {
			return max(beyond, 0)
		}
		return sd * math.Exp(normal.LogExcess(beyond/sd))
	}
	return min(max(mean+cutOff(b.Low, -1)-cutOff(b.High, 1), b.Low), b.High)
}

// Counts is the likelihood of whole numbers of events, in units in which none is Zero and
// one is One. The variance is about in proportion to the mean, as in quasi-Poisson regression.
type Counts struct {
	Real
	Zero, One float64
}

func (Counts) String() string { return "counts" }

func (c Counts) check(data Data) error {
	negative := func(y float64) bool { return !((y-c.Zero)/(c.One-c.Zero) >= 0) }
	if !guard.Finite(c.One-c.Zero) || c.One == c.Zero || slices.ContainsFunc(data.Y, negative) {
		return fmt.Errorf("gpmodel: the values are no counts, where none is %v and one is %v", c.Zero, c.One)
	}
	return nil
}

func (c Counts) adapt(f *robustFit) {
	f.bend, f.noise.coarse = Warp{}, true
	f.lowest, f.highest = min(f.lowest, c.Zero), max(f.highest, c.Zero)
	if !f.noise.byValue.used() {
		return
	}
	f.priorsOf(f.noise.level)[0].mean = math.Log(math.Abs(c.One-c.Zero) / f.standard(f.bend).Scale)
	end := 0
	if c.One < c.Zero {
		end = 1
	}
	f.priorsOf(f.noise.byValue)[end].mean = 1
}

func (c Counts) mean(s fitted, latent float64) float64 {
	if mean := s.warp.Invert(latent); (mean > c.Zero) == (c.One > c.Zero) {
		return mean
	}
	return c.Zero
}

// Binary is the likelihood of a result that is either Low or High, such as fail or pass.
// It is High if the latent value and its noise add up to more than zero, so the link is the probit.
type Binary struct{ Low, High float64 }

func (Binary) String() string   { return "binary" }
func (b Binary) floor() float64 { return b.Low }

func (b Binary) check(data Data) error {
	other := func(y float64) bool { return y != b.Low && y != b.High }
	if !(b.Low < b.High) || !guard.Finite(b.High-b.Low) || slices.ContainsFunc(data.Y, other) || data.NoiseVariances != nil {
		return fmt.Errorf("gpmodel: binary values are each %v or else the higher %v, and have no noise variances", b.Low, b.High)
	}
	return nil
}

func (b Binary) adapt(f *robustFit) {
	f.bend, f.reference, f.NormalNoise = Warp{}, nil, true
	f.noise.known, f.FixNoise, f.boundStep = false, false, 1.3
	if !f.noise.level.used() {
		f.noise.level = f.add(prior{})
	}
	f.noise.byValue, f.noise.byPlace = variable{}, variable{}
	f.priorsOf(f.noise.level)[0] = chanceNoisePrior
	if f.Limit {
		f.priorsOf(f.noise.level)[0] = checkNoisePrior
	} else if t := f.terms[min(1, len(f.terms)-1)]; t.finer {
		// Passes and fails can never rule out detail, and to chase it costs a third more regret.
		f.priorsOf(t.variance)[0] = fixed(math.Log(leastVariance))
	}
	f.priorsOf(f.mean)[0].sd = 2
}

func (b Binary) read(y float64) (value, side float64) {
	if y == b.Low {
		return 0, -1
	}
	return 0, 1
}

func (b Binary) mean(s fitted, latent float64) float64 {
	return b.Low + (b.High-b.Low)*math.Exp(normal.LogCDF((latent-s.warp.Apply(0))/math.Sqrt(s.exp(s.noise.level))))
}

func (b Binary) latent(s fitted, mean float64) float64 {
	const leastChance = 1e-3
	chance := min(max((mean-b.Low)/(b.High-b.Low), leastChance), 1-leastChance)
	return s.warp.Apply(0) + normal.Quantile(chance)*math.Sqrt(s.exp(s.noise.level))
}

// noiseLaw is that with which a normal observation would move the mean as far as a binary one
// does. With s² for the variance and the noise together, and z = mean/s, that takes a total
// variance of s²·Φ(z)·Φ(-z)/φ(z)².
func (b Binary) noiseLaw(s fitted) noiseLaw {
	return func(g *graph.Graph, _, mean, variance *graph.Node) *graph.Node {
		const surest = 6 // beyond, the ratio would soon overflow
		total := g.Affine(variance, 1, s.exp(s.noise.level))
		z := g.Div(g.Affine(mean, 1, -s.warp.Apply(0)), g.Sqrt(total))
		minus := g.AtLeast(g.Affine(g.AtLeast(z, -surest), -1, 0), -surest)
		logRatio := g.Add(g.Add(g.LogNormalCDF(minus), g.LogNormalCDF(g.Affine(minus, -1, 0))), g.Mul(minus, minus))
		return g.Sub(g.Affine(g.Mul(total, g.Exp(logRatio)), 2*math.Pi, 0), variance)
	}
}
