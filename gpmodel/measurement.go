package gpmodel

import (
	"cmp"
	"math"
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/normal"
	"github.com/kgopt/kgopt/internal/subset"
)

// measurement is one row of a robust fit, with the normal observation that stands in for it.
// Its numbers are in the data's units, so that they outlast a change of the warp.
type measurement struct {
	x          []float64
	y, side    float64 // as the likelihood reads them
	knownNoise float64
	reading    Reading
	blocks     []int // of each kind

	// The stand-in has the value y + beyond, and doubt on top of the noise variance. The warp
	// takes it along its tangent at the anchor, which is the mean that is expected there. So it
	// is the mean of the measurements that is modelled, and not that of their warped values.
	anchor, beyond, doubt float64
	outlier               float64 // the probability that it is one
	surprise              float64 // in the model's units
	// Once the other rows have predicted it, its noise can go by that value.
	predicted    bool
	logDistances [2]float64
}

func mapped[T, U any](items []T, f func(T) U) []U {
	results := make([]U, len(items))
	for i, item := range items {
		results[i] = f(item)
	}
	return results
}

func pointsOf(rows []measurement) [][]float64 {
	return mapped(rows, func(m measurement) []float64 { return m.x })
}

// blockLabels returns, for each kind, the block of each row.
func blockLabels(rows []measurement) (labels [][]int) {
	for kind := range rows[0].blocks {
		labels = append(labels, mapped(rows, func(m measurement) int { return m.blocks[kind] }))
	}
	return labels
}

func (f *robustFit) measurements(data Data) []measurement {
	rows := make([]measurement, len(data.Y))
	for i, x := range cloneRows(data.X) {
		y, side := f.Likelihood.read(data.Y[i])
		rows[i] = measurement{x: x, y: y, side: side, anchor: y, knownNoise: data.noise(i, f.NoiseVariance)}
	}
	return rows
}

// describe adds what the options say of the row with this index.
func (m *measurement) describe(opts RobustOptions, index int) {
	if opts.Readings != nil {
		m.reading = opts.Readings[index]
	}
	switch m.reading {
	case AtMost:
		m.side = -1
	case Genuine:
		m.side = 0
	}
	for _, b := range opts.Blocks {
		m.blocks = append(m.blocks, b.Of[index])
		if b.Removed != nil {
			m.y += b.Removed[b.Of[index]]
		}
	}
}

// start gives a bound the stand-in that it would get if it were as likely as not, with a
// standard deviation of one step. Piles of exact values would draw the warp to themselves.
func (m *measurement) start(step float64) {
	if m.side != 0 {
		m.beyond, m.doubt = m.side*step*math.Sqrt(math.Pi/2), step*step*(math.Pi/2-1)
	}
}

// sampleRows returns the rows to fit: all, or else a copy of some of each of evenly spread sites,
// and of the best and the worst, which the fit must have judged. One gradient costs n³ operations.
func sampleRows(rows []measurement) []measurement {
	const extremes, leastReplicates = 5, 3
	if len(rows) <= mostFitted {
		return rows
	}
	order, sites := subset.All(len(rows)), Data{X: pointsOf(rows)}.sites()
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(rows[b].y, rows[a].y) })
	chosen := append(slices.Clone(order[:extremes]), order[len(order)-1])
	perSite, eligible := max(leastReplicates, mostFitted/len(sites)), 0
	for _, s := range sites {
		eligible += min(len(s.members), perSite)
	}
	for i, s := range sites {
		if (i+1)*mostFitted/eligible > i*mostFitted/eligible {
			chosen = append(chosen, s.members[:min(len(s.members), perSite)]...)
		}
	}
	slices.Sort(chosen)
	return subset.Pick(rows, slices.Compact(chosen))
}

// observe writes the stand-ins for a density. The logarithms of the slopes join that,
// which is what makes fits with different warps comparable. factors, if not nil, multiply the noise.
func (f *robustFit) observe(d *density, rows []measurement, factors *graph.Node) observations {
	anchors, n := mapped(rows, func(m measurement) float64 { return m.anchor }), len(rows)
	var bent, slopes *graph.Node
	if f.width.used() {
		bent, slopes = f.bend.in(d.Graph, d.exp(f.width), slices.Concat(anchors, f.reference))
		reference := d.Rows(bent, n, n+len(f.reference))
		centre := d.Mean(reference)
		deviations := d.Sub(reference, centre)
		sd := d.Sqrt(d.Mean(d.Mul(deviations, deviations)))
		bent, slopes = d.Div(d.Sub(d.Rows(bent, 0, n), centre), sd), d.Div(d.Rows(slopes, 0, n), sd)
	} else {
		w := f.standard(f.bend)
		bent, slopes = d.Constant(w.applyAll(anchors)), d.Constant(slices.Repeat([]float64{1 / w.Scale}, n))
	}
	if f.campaigns != nil {
		gain := d.exp(f.campaigns.gain)
		bent, slopes = d.Mul(bent, gain), d.Mul(slopes, gain)
	}
	d.add(1, d.Log(slopes))
	noise := f.rowNoise(d.Graph, func(v variable) *graph.Node { return d.nodes[v] }, rows, slopes)
	if factors != nil {
		noise = d.Mul(noise, factors)
	}
	offsets := d.Constant(mapped(rows, func(m measurement) float64 { return m.y - m.anchor + m.beyond }))
	doubts := d.Constant(mapped(rows, func(m measurement) float64 { return m.doubt }))
	// Without a floor, the density of exact replicates would have no top.
	noise = d.Affine(d.Add(noise, d.Mul(doubts, d.Mul(slopes, slopes))), 1, leastVariance)
	return observations{values: d.Add(bent, d.Mul(offsets, slopes)), noise: noise, slopes: slopes}
}

// negligibleOdds of being an outlier leave a row as it is, so that noise that was given stands.
const negligibleOdds = 0.05

// cavity is what all other rows predict of a measurement, with its noise, in the model's units.
type cavity struct{ mean, variance, noise float64 }

// reduce chooses the stand-in with which the posterior comes closest to the true one, given the
// cavity. This is a step of expectation propagation (Rasmussen and Williams 2006, section 3.6).
func (s fitted) reduce(m *measurement, c cavity) {
	slope, sd := s.warp.Slope(m.anchor), math.Sqrt(c.variance)
	surprise := s.warp.Apply(m.anchor) + slope*(m.y-m.anchor) - c.mean
	beyond, doubt := 0.0, 0.0
	if m.side != 0 {
		z := max(-m.side*surprise/sd, -30) // beyond, z + hazard loses its digits
		hazard := normal.LogCDFSlope(z)
		beyond = m.side*sd/(z+hazard) - surprise
		doubt = c.variance * (1/max(hazard*(z+hazard), 1e-6) - 1)
	}
	odds := 0.0
	if s.mayBeOutlier(*m) && m.side*surprise >= 0 && !(s.KeepOutliers && (surprise < 0 || s.NearZero)) {
		// The tangent overstates a step down the bend.
		if warped := s.warp.Apply(m.y) - c.mean; m.blocks == nil && math.Abs(warped) < math.Abs(surprise) {
			surprise = warped
		}
		odds = max(s.outlierOdds(surprise, c)-negligibleOdds, 0)
	}
	// The posterior then moves by the share of the way that the row is no outlier.
	doubt += min((c.variance+doubt)*odds, 100*(c.variance+surprise*surprise))
	m.beyond, m.doubt = beyond/slope, doubt/(slope*slope)
	m.outlier, m.surprise = odds/(1+odds), surprise
}

// mayBeOutlier is false for an exact value, which nothing could contradict.
func (f *robustFit) mayBeOutlier(m measurement) bool {
	return !f.NormalNoise && m.reading != Exact && m.reading != Genuine && (!f.noise.known || m.knownNoise > 0)
}

// outlierOdds compares two explanations of a surprise. A mishap has Student's tails, on a
// multiple of the noise's scale. Ordinary noise is normal, except that a mean near one end of the
// range can only scatter away from it. So its deviance is that of a gamma distribution from that end.
func (s fitted) outlierOdds(surprise float64, c cavity) float64 {
	ends := s.ends()
	room := c.mean - ends[0]
	if surprise < 0 {
		room = ends[1] - c.mean
	}
	room = max(room, math.Sqrt(c.variance))
	step := math.Abs(surprise) / room
	logOrdinary := -room*room/c.variance*(step-math.Log1p(step)) - math.Log(2*math.Pi*c.variance)/2
	square := mishapScale * mishapScale * c.noise
	logMishap := math.Log(square) - 1.5*math.Log(2*square+c.variance+surprise*surprise)
	return min(s.mishaps*math.Exp(logMishap-logOrdinary), largest)
}

// outliers marks the rows that likely are. Where results are exact the tiniest residual is one,
// so it must also be worth a word.
func (s fitted) outliers(rows []measurement) []bool {
	const noticeable = 0.1 // of the values' spread
	return mapped(rows, func(m measurement) bool {
		return m.outlier > 0.5 && math.Abs(m.surprise) > noticeable
	})
}
