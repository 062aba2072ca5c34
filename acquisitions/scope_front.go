package acquisitions

import (
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/engine/incumbent"
)

// logHypervolumeKG is LogKG with several objectives: the expected rise in the
// hypervolume of the posterior means, over keeping the present front (after Daulton
// et al. 2023). The hypervolume is a mean over rays, and on each ray the present
// front may give way to a rival or to the candidate. The value is a share of the box
// between the thresholds and the best predictions.
func (s *Scope) logHypervolumeKG() *graph.Node {
	s.handlesConstraints, s.handlesObjectives, s.usedChoices, s.formula.LooksAhead = true, true, true, true
	if s.formula.Inner != nil {
		s.formula.Inner.Unused = true
	}
	front := s.state.Front
	cases := len(s.state.Fantasies) * len(front.Rays)
	farthest := func(points [][]float64) *graph.Node {
		perRay := len(points) / len(front.Rays)
		return s.RowMaxima(s.Reshape(s.nextReach(s.Points(points), perRay), cases, perRay))
	}
	kept := farthest(front.Holders())
	best := s.larger(kept, farthest(front.Rivals(s.Rand)))
	if s.candidateHasALine() {
		best = s.larger(best, s.Reshape(s.nextReach(s.asChoices(s.Candidate()), 1), cases))
	}
	gain := s.Mean(s.Sub(s.volume(best), s.volume(kept)))
	return s.Log(s.AtLeast(s.Affine(gain, incumbent.OrthantVolume(len(front.Unit)), 0), leastGain))
}

// nextReach returns how far the points reach after observing at the candidate, with a
// row for each fantasy. Each ray in turn takes perRay of them; a single point takes all rays.
func (s *Scope) nextReach(points *graph.Node, perRay int) *graph.Node {
	front, p, draws := s.state.Front, s.posteriors, s.Points(s.state.Fantasies)
	var along []*graph.Node
	for i, objective := range p.Objectives {
		var rays []float64
		for _, ray := range front.Rays {
			rays = append(rays, slices.Repeat(ray[i:i+1], perRay)...)
		}
		mean := s.Mul(front.Scaled(s.Graph, i, objective.Mean(points)), s.Constant(rays))
		slope := s.Mul(objective.SigmaTilde(points, s.Candidate()), s.Affine(s.Constant(rays), 1/front.Unit[i], 0))
		along = append(along, s.Add(mean, s.MatMul(s.Columns(draws, len(p.Constraints)+i), slope)))
	}
	return incumbent.Reach(s.Graph, along, incumbent.SearchRounding, s.logFeasibleInFantasies(points))
}

func (s *Scope) larger(a, b *graph.Node) *graph.Node { return s.Add(a, s.AtLeast(s.Sub(b, a), 0)) }

// volume raises a reach to the number of objectives.
func (s *Scope) volume(reach *graph.Node) *graph.Node {
	reach = s.AtLeast(reach, 0)
	volume := reach
	for range s.posteriors.Objectives[1:] {
		volume = s.Mul(volume, reach)
	}
	return volume
}
