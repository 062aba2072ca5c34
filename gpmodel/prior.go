package gpmodel

import (
	"math"
	"slices"

	"github.com/kgopt/kgopt/graph"
)

// prior is that of one number of a fit. Variances refer to values with variance one, and
// length scales to the widths.
type prior struct {
	mean, sd float64
	// The limits hold even without priors.
	lower, upper float64
	// freedom, unless it is zero, gives Student's tails in place of the normal's: the number
	// stays near its mean until the data insist, and is then nearly free.
	freedom float64
	// always keeps the prior under NoPriors, since the data often cannot settle the number.
	always bool
	// power, unless it is zero, says that the number is the logarithm of something, and that the
	// model takes the posterior mean of this power of it.
	power float64
	shifts
}

// shifts are added to a prior's mean in each regime but the usual one, which is a smooth function
// under noise. A regime is one event. It would be far too unlikely if each number had to stray so far by itself.
type shifts struct {
	exact float64 // results follow a simple formula
	rough float64 // results have little noise, and much detail
	loose float64 // widens the prior in both
}

// regime picks its shifts. Its odds against the usual one are those of the priors' tops.
type regime struct {
	shift func(shifts) float64
	odds  float64
}

// around returns a normal prior, whose limits only keep a climb finite.
func around(mean, sd float64) prior {
	const reach = 20
	return prior{mean: mean, sd: sd, lower: mean - reach, upper: mean + reach}
}

// leastVariance is as good as none.
const leastVariance = 1e-7

// ofVariance returns the prior as one on the logarithm of a variance.
func (p prior) ofVariance() prior {
	p.lower, p.upper, p.power = math.Log(leastVariance), math.Log(1e4), max(p.power, 1)
	return p
}

// ofScale returns it as one on the logarithm of a length scale.
func (p prior) ofScale() prior {
	p.lower, p.upper = math.Log(0.005), math.Log(100)
	return p
}

func logScale(median, sd float64) prior { return prior{mean: math.Log(median), sd: sd}.ofScale() }

// fixed leaves a number no freedom.
func fixed(value float64) prior {
	return prior{mean: value, sd: math.Inf(1), lower: value, upper: value}
}

func (p prior) plus(shift float64) prior {
	p.mean += shift
	return p
}

func (p prior) keptAlways() prior {
	p.always = true
	return p
}

// variable is some of the numbers of a fit. The zero value is one that the fit does without.
type variable struct{ first, size int }

func (v variable) used() bool { return v.size > 0 }

// unknowns are all that a fit chooses.
type unknowns struct {
	variables []variable
	priors    []prior // of each number
}

// add never changes what a copy of u holds.
func (u *unknowns) add(priors ...prior) variable {
	v := variable{first: len(u.priors), size: len(priors)}
	if v.used() {
		u.variables = append(slices.Clip(u.variables), v)
		u.priors = append(slices.Clip(u.priors), priors...)
	}
	return v
}

func (u unknowns) priorsOf(v variable) []prior { return u.priors[v.first:][:v.size] }

// means returns the estimate that the priors favour.
func (u unknowns) means() estimate {
	e := make(estimate, len(u.priors))
	for i, p := range u.priors {
		e[i] = p.mean
	}
	return e
}

// given returns the unknowns in one regime. A prior that moves also widens.
func (u unknowns) given(r regime) unknowns {
	u.priors = mapped(u.priors, func(p prior) prior {
		p.sd = math.Hypot(p.sd, r.shift(p.shifts)/3+p.loose)
		return p.plus(r.shift(p.shifts))
	})
	return u
}

// addPriors adds the mixture of the regimes.
func (d *density) addPriors(noPriors bool) {
	values := d.Concat(mapped(d.variables, func(v variable) *graph.Node { return d.nodes[v] })...)
	logs := []*graph.Node{logPrior(d.Graph, values, d.unknowns, noPriors)}
	if !noPriors && slices.ContainsFunc(d.priors, func(p prior) bool { return p.shifts != shifts{} }) {
		for _, r := range regimes {
			logs = append(logs, d.Affine(logPrior(d.Graph, values, d.given(r), false), 1, math.Log(r.odds)))
		}
	}
	d.add(1, d.Reshape(d.LogMeanExp(d.Concat(logs...)), 1))
}

// logPrior is zero at the means.
func logPrior(g *graph.Graph, values *graph.Node, u unknowns, noPriors bool) *graph.Node {
	n := len(u.priors)
	light, heavy, powers := make([]float64, n), make([]float64, n), make([]float64, n)
	for i, p := range u.priors {
		switch {
		case noPriors && !p.always || math.IsInf(p.sd, 1):
		case p.freedom > 0:
			heavy[i], powers[i] = 1/(p.freedom*p.sd*p.sd), -(p.freedom+1)/2
		default:
			light[i] = -0.5 / (p.sd * p.sd)
		}
	}
	deviations := g.Sub(values, g.Constant(u.means()))
	squares := g.Mul(deviations, deviations)
	logs := g.Mul(squares, g.Constant(light))
	if slices.Max(heavy) > 0 {
		logs = g.Add(logs, g.Mul(g.Log(g.Affine(g.Mul(squares, g.Constant(heavy)), 1, 1)), g.Constant(powers)))
	}
	return g.Reshape(g.Sum(logs), 1)
}

// estimate has a value for each number of a fit.
type estimate []float64

func (e estimate) of(v variable) []float64 { return e[v.first:][:v.size] }

// exp returns a variable that is a logarithm, or zero if the fit does without it.
func (e estimate) exp(v variable) float64 {
	if !v.used() {
		return 0
	}
	return math.Exp(e[v.first])
}

// shifted returns a copy in which all numbers of a variable have moved.
func (e estimate) shifted(v variable, by float64) estimate {
	moved := slices.Clone(e)
	for i := range v.size {
		moved[v.first+i] += by
	}
	return moved
}
