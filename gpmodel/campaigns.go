package gpmodel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/subset"
)

// Earlier is the observations of an earlier campaign. Its points are distinct, and all have
// the same whole numbers in the dimensions whose role is Campaign, where the data have zeros.
// Its values should be on a scale that suits a Gaussian process, and must differ.
type Earlier struct {
	X [][]float64
	Y []float64
	// Unit is how many of the data's units one of Y's would be, near the values that
	// matter, if both had been measured on one scale. The fit takes it as a hint.
	Unit float64
}

// unseen is a length scale on which whole numbers do not differ.
const unseen = 1e8

// campaigns is the part of a fit that learns from earlier ones. Each has a mean, a scale and a
// noise of its own, and a loading w between -1 and 1 on what all have in common. Two campaigns
// correlate by the product of their loadings.
type campaigns struct {
	earlier []Earlier // standardized
	// gain is the expected logarithm of the factor that takes the data's standardized
	// values to the units of the earlier ones.
	gain float64
}

func newCampaigns(earlier []Earlier, w Warp, wanted float64) *campaigns {
	c := &campaigns{}
	for _, e := range earlier {
		units := Warp{}.standardizing(e.Y)
		c.earlier = append(c.earlier, Earlier{X: e.X, Y: units.applyAll(e.Y)})
		if gain := -math.Log(w.Slope(wanted) * e.Unit * units.Scale); !math.IsNaN(gain) {
			// A few trials can lie close together. A greater difference shows another scale.
			c.gain += min(max(gain, -1), 0) / float64(len(earlier))
		}
	}
	return c
}

// modifier multiplies the kernel by the correlation between the campaigns of two points.
func (c *campaigns) modifier(dimensions []int) modifier {
	const apart = 40 // neighbouring campaigns then correlate by exactly zero
	count := len(c.earlier) + 1
	centres := make([]float64, len(dimensions))
	identity := make([]float64, count*count)
	for i := range count {
		identity[i*count+i] = 1
	}
	for _, e := range c.earlier {
		centres = append(centres, subset.Pick(e.X[0], dimensions)...)
	}
	floats.Scale(apart, centres)
	factor := func(g *graph.Graph, a, b, parameters *graph.Node) *graph.Node {
		w := g.Affine(logistic(g, g.Affine(parameters, 2, 0)), 2, -1)
		column := g.Reshape(w, count, 1)
		between := g.Add(g.MatMulT(column, column), g.Mul(g.Constant(identity, count, count), g.Affine(g.Mul(w, w), -1, 1)))
		inA, inB := both(a, b, func(points *graph.Node) *graph.Node {
			return g.RBF(g.Affine(g.Columns(points, dimensions...), apart*unseen, 0), g.Constant(centres, count, len(dimensions)))
		})
		return g.MatMulT(inA, g.MatMul(inB, between))
	}
	// Two campaigns are expected to correlate by about 0.7, but a few rows can overrule that.
	priors := slices.Repeat([]prior{{1.3, 0.7, -3, 3}}, count)
	return modifier{name: "loadings", priors: priors, factor: factor}
}

// correlations returns that of each earlier campaign with the data.
func (c *campaigns) correlations(e estimate) (correlations []float64) {
	for _, loading := range e["loadings"][1:] {
		correlations = append(correlations, math.Tanh(e["loadings"][0])*math.Tanh(loading))
	}
	return correlations
}

// sampled returns the campaigns with evenly spread rows, about so many in all.
func (c *campaigns) sampled(most int) *campaigns {
	const least = 8
	s := &campaigns{gain: c.gain}
	for _, e := range c.earlier {
		rows := make([]int, min(len(e.Y), max(least, most/len(c.earlier))))
		for i := range rows {
			rows[i] = i * len(e.Y) / len(rows)
		}
		s.earlier = append(s.earlier, Earlier{X: subset.Pick(e.X, rows), Y: subset.Pick(e.Y, rows)})
	}
	return s
}

// rescaled returns the data's values, and the squared slopes of their warp, in the earlier ones' units.
func (c *campaigns) rescaled(d *density, values, squaredSlopes *graph.Node) (_, _ *graph.Node) {
	logGain := d.variable("gain", prior{c.gain, 0.5, -10, 3})
	_, n := d.Dims(values)
	d.add(float64(n), logGain)
	gain := d.Exp(logGain)
	return d.Mul(values, gain), d.Mul(squaredSlopes, d.Mul(gain, gain))
}

// rows returns the points of all earlier campaigns, their residuals and their noise.
func (c *campaigns) rows(d *density) (x [][]float64, residuals, noise *graph.Node) {
	count := len(c.earlier)
	var y, membership []float64
	for i, e := range c.earlier {
		x, y = append(x, e.X...), append(y, e.Y...)
		row := make([]float64, count)
		row[i] = 1
		membership = append(membership, slices.Repeat(row, len(e.Y))...)
	}
	each := func(name string, p prior) *graph.Node {
		return d.MatMul(d.Constant(membership, len(y), count), d.variable(name, slices.Repeat([]prior{p}, count)...))
	}
	logGains := each("earlier gains", prior{0, 0.3, -3, 3})
	d.add(1, logGains)
	residuals = d.Sub(d.Mul(d.Constant(y), d.Exp(logGains)), each("earlier means", prior{0, 1, -20, 20}))
	return x, residuals, d.Exp(each("earlier scatter", prior{-3, 2, math.Log(1e-5), math.Log(40)}))
}

// join appends the earlier observations to some data, as a model with this mean is to see them.
func (c *campaigns) join(data Data, e estimate, mean float64) Data {
	for i, earlier := range c.earlier {
		gain, noise := math.Exp(e["earlier gains"][i]), math.Exp(e["earlier scatter"][i])
		data.X = append(data.X, earlier.X...)
		for _, y := range earlier.Y {
			data.Y = append(data.Y, gain*y-e["earlier means"][i]+mean)
			data.NoiseVariances = append(data.NoiseVariances, noise)
		}
	}
	return data
}
