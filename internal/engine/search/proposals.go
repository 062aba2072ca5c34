package search

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/internal/design"
	"github.com/kgopt/kgopt/internal/engine/scaled"
	"github.com/kgopt/kgopt/internal/lazygraph"
	"github.com/kgopt/kgopt/internal/simd"
)

// Late in a run, KG has two parts. A low plateau comes from locating the
// incumbent's peak more exactly, and narrow spikes stand where another point
// might still overtake it. The plateau hides the spikes' slopes, and screening
// with rough inner points misjudges the plateau. So each part gets a closed
// form, whose peaks are proposals for any acquisition to judge.

// Where the closed forms are screened. The plateau is highest beside the
// incumbent. Spikes stand a little outside the good observations, where the mean
// is still high and little is known.
var (
	besideIncumbent = scaled.Shell{Nearest: 0.1, Farthest: 1.3}
	outsidePeaks    = scaled.Shell{Nearest: 0.5, Farthest: 2.6}
	outsideHills    = scaled.Shell{Nearest: 0.5, Farthest: 2.4}
)

const (
	// How many points are screened in each of those, and all over the space.
	besideIncumbentCount, outsidePeaksCount, outsideHillsCount, anywhereCount = 96, 96, 256, 192
	// How many of them are climbed for each part, how far apart, and for how many steps.
	spikeClimbs, spikesApart    = 64, 0.7
	plateauClimbs, plateauApart = 16, 0.3
	proposalSteps               = 5
	// proposalOpening is the least first step: at the foot of a spike the slope is tiny.
	proposalOpening = 0.4
	// sameHeight is the difference in logarithms below which points are equally good.
	sameHeight = 1e-3

	// spreadMargin puts a good share of narrowed coordinates at their bounds, where a fidelity is cheapest.
	spreadMargin = 0.3

	proposalRows = 16 // points in one evaluation
	// proposalScale brings the curvature of a closed form's logarithm near to one.
	proposalScale = 0.3
	// stencilStep is the step of the differences at the peak, in length scales.
	stencilStep = 0.02
)

// stencil is the incumbent, followed by a step up and a step down each axis
// along which it is free to move.
type stencil struct {
	points [][]float64
	// tilts turns a function's values at the points into a vector whose squared
	// length is, up to a factor, how much adding that function raises the peak:
	// for a slope t and a curvature H, that is tᵀH⁻¹t/2.
	tilts []float64
}

func (s *search) newStencil(member int) (stencil, error) {
	m, top := s.state.Choices, s.state.Peaks[0]
	st := stencil{points: [][]float64{top}}
	var free []int
	for i, v := range top {
		if step := stencilStep * m.Scale[i]; !m.Stepped[i] && m.Active(top, i) && v > m.Lower[i] && v < m.Upper[i] {
			up, down := slices.Clone(top), slices.Clone(top)
			up[i], down[i] = v+step, v-step
			free, st.points = append(free, i), append(st.points, up, down)
		}
	}
	n := len(free)
	if n == 0 {
		st.tilts = []float64{0}
		return st, nil
	}
	_, slopes, err := s.state.Surface.Program.Run(member, s.state.Surface.LayOut(nil, st.points[1:]), true)
	if err != nil {
		return st, err
	}
	curvature, differences := make([]float64, n*n), make([]float64, len(st.points)*n)
	for a := range n {
		for b, i := range free {
			fall := (slopes[(2*a+1)*m.Dim()+i] - slopes[2*a*m.Dim()+i]) * m.Scale[i]
			curvature[a*n+b] += fall
			curvature[b*n+a] += fall
		}
		differences[(1+2*a)*n+a], differences[(2+2*a)*n+a] = 1, -1
	}
	if simd.Cholesky(curvature, n, nil) { // on a flat top all directions count alike
		simd.SolveLower(differences, curvature, len(st.points), n)
	}
	st.tilts = make([]float64, len(differences))
	simd.Transpose(st.tilts, differences, len(st.points), n)
	return st, nil
}

// compileProposals returns a surface whose last two inputs weigh the spikes and
// the plateau. After the heights, it gives each of the two.
func (s *search) compileProposals(member int) (scaled.Surface, error) {
	stencil, err := s.newStencil(member)
	if err != nil {
		return scaled.Surface{}, err
	}
	g, count := lazygraph.New(), len(stencil.points)
	points, mix, p := g.Variable("points", proposalRows, s.state.Choices.Dim()), g.Input("mix", 2), s.state.Models.In(g)
	variance, covariance := p.Worth.Variance(points), p.Worth.Covariance(g.Points(stencil.points), points)
	sd := g.Sqrt(g.Affine(variance, 1, s.state.Models.Objective.Hyperparameters().NoiseVariance+s.state.Models.Objective.Jitter()))

	// The spikes are KG over two lines: the point's and the incumbent's.
	slope := g.Div(g.AtLeast(g.Sub(variance, g.Rows(covariance, 0, 1)), 1e-14*s.state.Models.SD*s.state.Models.SD), sd)
	lead := g.Sub(p.Worth.Mean(points), p.Worth.Mean(g.Points(s.state.Peaks[:1])))
	spikes := g.Add(g.Log(slope), g.LogNormalExcess(g.Div(lead, slope)))

	tilts := g.Div(g.MatMul(g.Constant(stencil.tilts, len(stencil.tilts)/count, count), covariance), sd)
	plateau := g.Log(g.Affine(g.SquaredNorms(g.Transpose(tilts)), 1/(s.state.Models.SD*s.state.Models.SD), 1e-300))

	heights := g.Concat(spikes, g.Reshape(plateau, 1, proposalRows))
	if logFeasible := p.LogFeasible(points, nil, nil); logFeasible != nil {
		heights = g.Add(heights, logFeasible)
	}
	return scaled.NewSurface(s.state.Pool, s.state.Choices, g, g.MatMul(mix, heights), heights)
}

// propose returns peaks of both closed forms.
func (s *search) propose(member int, rng *rand.Rand) ([][]float64, error) {
	var t scaled.Surface
	var points [][]float64
	m := s.state.Choices
	err := s.state.Pool.Together(member, func(member int) (err error) {
		t, err = s.compileProposals(member)
		return err
	}, func(int) error {
		points = slices.Concat(
			m.Around(rng, s.state.Peaks[:1], s.share(besideIncumbentCount), besideIncumbent),
			m.Around(rng, s.state.Peaks, s.share(outsidePeaksCount), outsidePeaks),
			m.Around(rng, s.state.Hills, s.share(outsideHillsCount), outsideHills),
			m.Sample(rng, s.share(anywhereCount), faceMargin))
		return nil
	})
	if err != nil {
		return nil, err
	}
	t.Opening = proposalOpening
	heights := design.Rows(2, len(points))
	err = s.state.Pool.InGroups(member, t.Sets(len(points)), 2, func(member, from, to int) error {
		from, to = from*t.Rows, min(to*t.Rows, len(points))
		values, _, err := t.Program.Run(member, t.LayOut(t.Program.Scratch(member, 1, t.Sets(to-from)*t.Program.Inputs), points[from:to]), false)
		for ; len(values) > 0; values, from = values[t.Program.Outputs:], from+t.Rows {
			copy(heights[0][from:], values[t.Rows:][:t.Rows])
			copy(heights[1][from:], values[2*t.Rows:][:t.Rows])
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	var peaks [2][][]float64
	climb := func(kind, count int, apart float64) func(member int) error {
		return func(member int) error {
			mix := make([]float64, 2)
			mix[kind] = proposalScale
			// Far from the data all points are equally good, and would take every climb.
			order := slices.CompactFunc(scaled.Ranking(heights[kind]), func(i, j int) bool { return math.Abs(heights[kind][i]-heights[kind][j]) < sameHeight })
			tops, values, err := t.Ascend(member, m.Distinct(points, order, s.share(count), apart), proposalSteps, mix...)
			if err != nil {
				return err
			}
			peaks[kind] = m.Distinct(tops, scaled.Ranking(values), s.share(proposalCount), shortlistApart)
			for _, top := range peaks[kind] {
				m.Snap(top)
			}
			return nil
		}
	}
	err = s.state.Pool.Together(member, climb(0, spikeClimbs, spikesApart), climb(1, plateauClimbs, plateauApart))
	proposals := slices.Concat(peaks[:]...)
	if s.state.Narrowed() {
		proposals = append(proposals, s.spread(rng, proposals)...)
	}
	return proposals, err
}

// spread returns copies of final choices, with their narrowed coordinates drawn
// from the whole space.
func (s *search) spread(rng *rand.Rand, choices [][]float64) [][]float64 {
	whole, part := s.state.Space, s.state.Choices
	points := whole.Sample(rng, len(choices), spreadMargin)
	for j, x := range points {
		for i := range x {
			if part.Lower[i] == whole.Lower[i] && part.Upper[i] == whole.Upper[i] {
				x[i] = choices[j][i]
			}
		}
		whole.Snap(x)
	}
	return points
}
