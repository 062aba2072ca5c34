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
	// gain is the logarithm of the factor that takes the data's standardized values to the
	// units of the earlier ones. The others have a number for each campaign.
	gain, loadings, gains, means, noises variable
}

// addCampaigns is given the slope of the data's warp at the values that matter.
func (p *preset) addCampaigns(earlier []Earlier, slope float64, dimensions []int) *campaigns {
	c, expectedGain := &campaigns{}, 0.0
	for _, e := range earlier {
		units := Warp{}.standardizing(e.Y)
		c.earlier = append(c.earlier, Earlier{X: e.X, Y: units.applyAll(e.Y)})
		if gain := -math.Log(slope * e.Unit * units.Scale); !math.IsNaN(gain) {
			// A few trials can lie close together. A greater difference shows another scale.
			expectedGain += min(max(gain, -1), 0) / float64(len(earlier))
		}
	}
	each := func(one prior) variable { return p.add(slices.Repeat([]prior{one}, len(earlier))...) }
	c.gain = p.add(around(expectedGain, 0.5).keptAlways())
	c.gains, c.means, c.noises = each(around(0, 0.3).keptAlways()), each(around(0, 1)), each(prior{mean: -3, sd: 2, lower: -11, upper: 4})
	// Two campaigns are expected to correlate by about 0.7, but a few rows can overrule that.
	loading := prior{mean: 1.3, sd: 0.7, lower: -3, upper: 3, always: true}
	c.loadings = p.add(slices.Repeat([]prior{loading}, len(earlier)+1)...)
	p.modifiers = append(p.modifiers, c.modifier(dimensions))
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
	return modifier{parameters: c.loadings, factor: factor}
}

// correlations returns that of each earlier campaign with the data.
func (c *campaigns) correlations(e estimate) (correlations []float64) {
	loadings := e.of(c.loadings)
	for _, loading := range loadings[1:] {
		correlations = append(correlations, math.Tanh(loadings[0])*math.Tanh(loading))
	}
	return correlations
}

// sampledBeside returns the campaigns with the evenly spread rows that a fit sees beside so many of its own.
func (c *campaigns) sampledBeside(own int) *campaigns {
	const least, leastInAll, total = 8, 100, 250
	if c == nil {
		return nil
	}
	most := max(leastInAll, total-own)
	s := new(*c)
	s.earlier = nil
	for _, e := range c.earlier {
		rows := make([]int, min(len(e.Y), max(least, most/len(c.earlier))))
		for i := range rows {
			rows[i] = i * len(e.Y) / len(rows)
		}
		s.earlier = append(s.earlier, Earlier{X: subset.Pick(e.X, rows), Y: subset.Pick(e.Y, rows)})
	}
	return s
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
	each := func(v variable) *graph.Node { return d.MatMul(d.Constant(membership, len(y), count), d.nodes[v]) }
	logGains := each(c.gains)
	d.add(1, logGains)
	return x, d.Sub(d.Mul(d.Constant(y), d.Exp(logGains)), each(c.means)), d.Exp(each(c.noises))
}

// join appends the earlier observations to some data, as a model with this mean is to see them.
func (c *campaigns) join(data Data, e estimate, mean float64) Data {
	for i, earlier := range c.earlier {
		gain, noise := math.Exp(e.of(c.gains)[i]), math.Exp(e.of(c.noises)[i])
		data.X = slices.Concat(data.X, earlier.X)
		for _, y := range earlier.Y {
			data.Y = append(data.Y, gain*y-e.of(c.means)[i]+mean)
			data.NoiseVariances = append(data.NoiseVariances, noise)
		}
	}
	return data
}

// size returns the number of rows.
func (c *campaigns) size() (rows int) {
	for i := 0; c != nil && i < len(c.earlier); i++ {
		rows += len(c.earlier[i].Y)
	}
	return rows
}
