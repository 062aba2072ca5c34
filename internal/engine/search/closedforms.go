package search

import (
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/engine/scaled"
	"github.com/kgopt/kgopt/internal/simd"
)

// Late in a run, KG has two parts. A low plateau comes from locating the
// incumbent's peak more exactly, and narrow spikes stand where another point
// might still overtake it. The plateau hides the spikes' slopes, and screening
// with rough inner points misjudges the plateau. So each part gets a closed form.

const (
	closedFormRows = 16 // points in one evaluation
	// closedFormScale brings the curvature of a closed form's logarithm near to one.
	closedFormScale = 0.3
	// stencilStep is the step of the differences at the peak, on the scale of the detail.
	stencilStep = 0.02
)

// closedForm compiles the logarithm of a gain, as a share of the prior's standard
// deviation. logGain is given the points, and the standard deviation of an outcome at each.
func (s *search) closedForm(
	rows int, logGain func(g *graph.Graph, worth *gpmodel.Posterior, points, sd *graph.Node) *graph.Node,
) (scaled.Surface, error) {
	g, objective := graph.NewLazy(), s.state.Lead()
	points, p := g.Variable("points", rows, s.state.Choices.Dim()), s.state.In(g)
	sd := g.Sqrt(g.Add(p.Lead().Worth.Variance(points), g.Affine(p.Lead().Outcome.NoiseVariance(points), 1, objective.Jitter())))
	heights := logGain(g, p.Lead().Worth, points, sd)
	if logFeasible := p.LogFeasible(points, nil, nil); logFeasible != nil {
		heights = g.Add(heights, logFeasible)
	}
	return scaled.NewSurface(s.state.Pool, s.state.Choices, g, g.Affine(heights, closedFormScale, 0))
}

// spikes is KG over two lines: the point's and the incumbent's.
func (s *search) spikes() (scaled.Surface, error) {
	return s.closedForm(closedFormRows, func(g *graph.Graph, worth *gpmodel.Posterior, points, sd *graph.Node) *graph.Node {
		top, unit := g.Points(s.state.Peaks[:1]), s.state.SD
		slope := g.Div(g.AtLeast(g.Sub(worth.Variance(points), worth.Covariance(top, points)), 1e-14*unit*unit), sd)
		lead := g.Sub(worth.Mean(points), worth.Mean(top))
		return g.Add(g.Log(g.Affine(slope, 1/unit, 0)), g.LogNormalExcess(g.Div(lead, slope)))
	})
}

// plateau is the expected rise of the incumbent's peak, if that is quadratic.
func (s *search) plateau(member int) (scaled.Surface, error) {
	stencil, err := s.newStencil(member)
	if err != nil {
		return scaled.Surface{}, err
	}
	rows := closedFormRows
	if s.follows() { // it has few peaks to keep
		rows /= 2
	}
	return s.closedForm(rows, func(g *graph.Graph, worth *gpmodel.Posterior, points, sd *graph.Node) *graph.Node {
		count, unit := len(stencil.points), s.state.SD
		tilts := g.MatMul(g.Constant(stencil.tilts, len(stencil.tilts)/count, count), worth.Covariance(g.Points(stencil.points), points))
		return g.Log(g.Affine(g.Div(g.ColumnSums(g.Mul(tilts, tilts)), g.Mul(sd, sd)), 1/(2*stencilStep*s.state.Choices.Detail*unit*unit), 1e-300))
	})
}

// stencil is the incumbent, followed by a step up and a step down each axis
// along which it is free to move.
type stencil struct {
	points [][]float64
	// tilts turns a function's values at the points into a vector whose squared
	// length, over twice the step, is how much adding that function raises the peak:
	// for a slope t and a curvature H, that is tᵀH⁻¹t/2.
	tilts []float64
}

func (s *search) newStencil(member int) (stencil, error) {
	m, top := s.state.Choices, s.state.Peaks[0]
	st := stencil{points: [][]float64{top}}
	var free []int
	for i, v := range top {
		if step := stencilStep * m.Detail * m.Scale[i]; !m.Stepped[i] && m.Active(top, i) && v > m.Lower[i] && v < m.Upper[i] {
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
