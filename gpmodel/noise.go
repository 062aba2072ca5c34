package gpmodel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/subset"
)

// noiseLaw writes the noise variance at each point, where the latent value has these moments.
type noiseLaw func(g *graph.Graph, points, mean, variance *graph.Node) *graph.Node

func (law noiseLaw) plus(constant float64) noiseLaw {
	if law == nil {
		return nil
	}
	return func(g *graph.Graph, points, mean, variance *graph.Node) *graph.Node {
		return g.Affine(law(g, points, mean, variance), 1, constant)
	}
}

// noiseModel has the logarithm of the noise variance as a sum: a level, a part that goes by the
// value, and one that goes by the place. The last two have heavy-tailed priors around zero, so
// noise is the same everywhere until the rows show otherwise.
type noiseModel struct {
	known bool // each row has its own, and nothing is fitted
	// coarse values often tie, which a search for outliers would take for a lack of noise.
	coarse bool
	// byValue has the powers of the distances from the lowest and the highest value. With
	// (1, 0) the noise is that of counts, with (2, 0) of waiting times, and with (1, 1) of shares.
	// byPlace has the weights of a sine and a cosine along each of the dimensions.
	level, byValue, byPlace variable
	waves                   waves
}

// waves are a sine of each of some dimensions, whose argument is frequency·x + phase.
type waves struct {
	dimensions          []int
	frequencies, phases []float64
	averages            []float64 // over the rows
}

func (f *robustFit) addNoise(data Data, opts RobustOptions) {
	n := &f.noise
	if n.known {
		return
	}
	level := noisePrior
	level.lower -= 2 // so that it can vanish beside the least variance
	if f.Limit {     // limits are mostly set on what is measured well
		level.mean--
	}
	n.level = f.add(level)
	if f.NormalNoise || slices.Contains(opts.Readings, Genuine) {
		return
	}
	power, weight := noisePowerPrior, noiseWeightPrior
	if f.KeepOutliers { // with heavy tails, each would claim a region of loud noise for itself
		power.freedom, weight.freedom = 0, 0
	}
	weight.sd /= float64(max(len(f.Widths), 2))
	n.byValue = f.add(power, power)
	for i, width := range f.Widths {
		if opts.Roles != nil && opts.Roles[i] == Campaign {
			continue
		}
		column := mapped(data.X, func(x []float64) float64 { return x[i] })
		middle := median(column)
		// Over the width, the sine is a ramp and the cosine a hump.
		frequency := 2.6 / width
		for _, phase := range []float64{0, math.Pi / 2} {
			n.waves.dimensions = append(n.waves.dimensions, i)
			n.waves.frequencies = append(n.waves.frequencies, frequency)
			n.waves.phases = append(n.waves.phases, phase-frequency*middle)
			n.waves.averages = append(n.waves.averages, stat.Mean(mapped(column, func(x float64) float64 {
				return math.Sin(frequency*(x-middle) + phase)
			}), nil))
		}
	}
	n.byPlace = f.add(slices.Repeat([]prior{weight}, len(n.waves.phases))...)
}

// in returns the weighted sum of the waves at each point, less their average.
func (w waves) in(g *graph.Graph, points, weights *graph.Node) *graph.Node {
	sines := g.Sin(g.Add(g.Mul(g.Columns(points, w.dimensions...), g.Constant(w.frequencies)), g.Constant(w.phases)))
	return g.MatMul(g.Sub(sines, g.Constant(w.averages)), weights)
}

// logDistances returns two columns: the logarithms of a value's distances from the ends of the range.
// A value that is uncertain does not count as being at an end.
func logDistances(g *graph.Graph, ends [2]float64, mean, variance *graph.Node) *graph.Node {
	const nearest = 0.4 // with less, a few lucky zeros among counts make their place look certain
	inside := g.AtLeast(g.Add(g.Mul(g.Transpose(mean), g.Constant([]float64{1, -1})), g.Constant([]float64{-ends[0], ends[1]})), 0)
	return g.Affine(g.Log(g.Add(g.Mul(inside, inside), g.Transpose(g.Affine(variance, 1, nearest*nearest)))), 0.5, 0)
}

// varyingNoise returns the fitted law, or nil if the noise is about the same everywhere.
func (s fitted) varyingNoise() noiseLaw {
	const negligible = 0.1 // of a power or a weight
	n, powers, weights := s.noise, s.of(s.noise.byValue), s.of(s.noise.byPlace)
	kept := subset.Where(subset.All(len(weights)), func(i int) bool { return math.Abs(weights[i]) > negligible })
	byValue := floats.Norm(powers, math.Inf(1)) > negligible
	if kept == nil && !byValue {
		return nil
	}
	w := n.waves.pick(kept)
	return func(g *graph.Graph, points, mean, variance *graph.Node) *graph.Node {
		logs := g.Constant(s.of(n.level))
		if byValue {
			logs = g.Add(logs, g.MatMul(logDistances(g, s.ends(), mean, variance), g.Constant(powers)))
		}
		if kept != nil {
			logs = g.Add(logs, w.in(g, points, g.Constant(subset.Pick(weights, kept))))
		}
		return g.Exp(logs)
	}
}

func (w waves) pick(kept []int) waves {
	return waves{
		dimensions: subset.Pick(w.dimensions, kept), frequencies: subset.Pick(w.frequencies, kept),
		phases: subset.Pick(w.phases, kept), averages: subset.Pick(w.averages, kept),
	}
}

// noiseAtValue returns the noise variance of a measurement to come, at a typical place.
func (s fitted) noiseAtValue(v float64) float64 {
	if s.noise.known {
		return min(s.NoiseVariance*math.Pow(s.warp.Slope(v), 2), largest)
	}
	return s.exp(s.noise.level)
}

// logNoiseFactors make the fit follow the rows that are to be believed.
var logNoiseFactors = map[Reading]float64{Exact: -10, Genuine: -4}

// rowNoise writes the noise variance of each row. node gives the fit's variables.
func (f *robustFit) rowNoise(g *graph.Graph, node func(variable) *graph.Node, rows []measurement, slopes *graph.Node) *graph.Node {
	n := f.noise
	if n.known {
		return g.Mul(g.Constant(mapped(rows, func(m measurement) float64 { return m.knownNoise })), g.Mul(slopes, slopes))
	}
	logs := g.Add(node(n.level), g.Constant(mapped(rows, func(m measurement) float64 { return logNoiseFactors[m.reading] })))
	if n.byValue.used() && rows[0].predicted {
		distances := make([]float64, 0, 2*len(rows))
		for _, m := range rows {
			distances = append(distances, m.logDistances[:]...)
		}
		logs = g.Add(logs, g.MatMul(g.Constant(distances, len(rows), 2), node(n.byValue)))
		logs = g.Add(logs, n.waves.in(g, g.Points(pointsOf(rows)), node(n.byPlace)))
	}
	return g.Exp(logs)
}

// median sorts the values.
func median(values []float64) float64 {
	slices.Sort(values)
	return values[(len(values)-1)/2]/2 + values[len(values)/2]/2
}
