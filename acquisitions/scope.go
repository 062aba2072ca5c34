package acquisitions

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/design"
	"github.com/kgopt/kgopt/internal/engine/incumbent"
	"github.com/kgopt/kgopt/internal/engine/search"
	"github.com/kgopt/kgopt/internal/guard"
)

// Scope is the graph in which an acquisition writes its score, with the
// problem's parts as nodes. What the acquisition takes from it decides how the
// search runs.
//
// The score is multiplied by the probability that the candidate is feasible,
// unless the acquisition dealt with constraints through LogKG, Gains or Advantage.
type Scope struct {
	*graph.Graph
	// Model is the objective's, supposing that pending points come out as
	// predicted. Posterior is its posterior in this graph or, with a target,
	// that of its closeness.
	Model     *gpmodel.Model
	Posterior *gpmodel.Posterior
	// Rand is the source for anything that stays fixed during the search.
	Rand *rand.Rand

	state      *incumbent.State
	posteriors *incumbent.Posteriors
	formula    *search.Formula // as written so far
	x          *graph.Node
	kg         *graph.Node // what LogKG last gave for the inner points

	usedChoices        bool // it is too late to narrow them
	handlesConstraints bool
	handlesObjectives  bool // it has traded several against each other
	signed             bool // the score can be negative, so a probability cannot weigh it
}

// Candidate returns the point being scored, as a matrix of one row. A batch is
// then chosen a point at a time, with the earlier ones pending.
func (s *Scope) Candidate() *graph.Node {
	if s.formula.Joint {
		return s.Failf("an acquisition cannot use both Batch and Candidate, which LogKG calls")
	}
	return s.candidates()
}

// Batch returns all points being asked for, a row for each, to be optimized
// together. It must be the first call on the scope. A batch from a table, or of
// more than 64 points, is still chosen a point at a time.
func (s *Scope) Batch() *graph.Node {
	if s.x != nil && !s.formula.Joint {
		return s.Failf("Batch must be the first call on the scope")
	}
	s.formula.Joint = true
	return s.candidates()
}

func (s *Scope) candidates() *graph.Node {
	if s.x == nil {
		if !s.formula.Joint {
			s.formula.Batch = 1
		}
		s.x = s.Variable("x", s.formula.Batch, s.Model.Dim())
		s.formula.Blocks = []search.Block{{Size: s.formula.Batch * s.Model.Dim()}}
	}
	return s.x
}

// Incumbent returns the best point by the present posterior, as a matrix of one row.
func (s *Scope) Incumbent() *graph.Node {
	s.usedChoices = true
	return s.Points(s.state.Peaks[:1])
}

// Narrow limits the final choices to a box within the space, while candidates
// still range over all of it. Equal bounds pin a coordinate, and a discrete one
// can only be pinned. The incumbent, inner points, designs and the candidate's
// own line in LogKG then lie in the box, so call it before any of those.
func (s *Scope) Narrow(lower, upper []float64) {
	if s.usedChoices {
		s.Failf("Narrow must come before whatever uses the final choices")
	} else if err := s.state.Narrow(s.Rand, lower, upper); err != nil {
		s.Failf("Narrow: %w", err)
	}
}

// asChoices moves the points to the nearest that are final choices.
func (s *Scope) asChoices(points *graph.Node) *graph.Node {
	if !s.state.Narrowed() {
		return points
	}
	lower, upper := s.Constant(s.state.Choices.Lower), s.Constant(s.state.Choices.Upper)
	return s.Add(lower, s.Sub(s.AtLeast(s.Sub(points, lower), 0), s.AtLeast(s.Sub(points, upper), 0)))
}

// Context returns that of the search, for work that an acquisition does itself.
func (s *Scope) Context() context.Context { return s.state.Pool.Ctx }

// Space returns the space that is searched, with its bounds. It must not be changed.
func (s *Scope) Space() Space { return Space(s.state.Space.Space) }

// Pending returns the points that are being evaluated, with those chosen earlier
// for the same batch. They must not be changed.
func (s *Scope) Pending() [][]float64 { return s.state.Pending }

// Constraints returns the posterior of each outcome that must be at most zero.
// Unless the acquisition also uses LogKG, Gains or Advantage, its score is still
// multiplied by the probability that all are.
func (s *Scope) Constraints() []*gpmodel.Posterior { return slices.Clone(s.posteriors.Others) }

// Design returns count quasi-random points among the final choices. A table may have fewer.
func (s *Scope) Design(count int) [][]float64 {
	if !s.validSize(count) {
		return nil
	}
	s.usedChoices = true
	return s.state.Choices.Sample(s.Rand, count, 0)
}

// Normals returns count quasi-random standard normal draws, in rising order.
func (s *Scope) Normals(count int) []float64 {
	if !s.validSize(count) {
		return nil
	}
	return design.Normals(count, s.Rand.Float64())
}

// Quantiles returns count evenly spaced quantiles of the standard normal
// distribution, in rising order.
func (s *Scope) Quantiles(count int) []float64 {
	if !s.validSize(count) {
		return nil
	}
	return design.Normals(count, 0.5)
}

func (s *Scope) validSize(count int) bool {
	valid := count >= 1 && count <= maxSize
	if !valid {
		s.Failf("size %d is not between 1 and %d", count, maxSize)
	}
	return valid
}

// InnerPoints returns points that are optimized together with the candidate,
// one for each z. Point j starts near the maximizer of μ + σ̃·zⱼ. A scope has at
// most one set of InnerPoints or Maximizers.
func (s *Scope) InnerPoints(z []float64) *graph.Node { return s.addInner(z, false) }

// Maximizers returns, for each z, the maximizer of μ + σ̃·z. They are found
// anew for each candidate, and held fixed when differentiating.
func (s *Scope) Maximizers(z []float64) *graph.Node { return s.addInner(z, true) }

// ResampledMaximizers is Maximizers for count draws that are fresh at each step
// of the solver. The default solver is then Adam.
func (s *Scope) ResampledMaximizers(count int) *graph.Node {
	points := s.addInner(s.Normals(count), true)
	if points != nil {
		s.formula.Inner.Resampled = s.Input("draws", s.state.Channels(s.formula.Batch), count)
	}
	return points
}

func (s *Scope) addInner(z []float64, nested bool) *graph.Node {
	if s.formula.Inner != nil {
		return s.Failf("a scope has only one set of InnerPoints or Maximizers")
	}
	if s.candidates(); !s.validSize(len(z)) {
		return nil
	}
	s.usedChoices = true
	s.formula.Inner = &search.InnerSet{Count: len(z), Draws: s.state.Scenarios(s.Rand, z, s.formula.Batch), Nested: nested}
	if nested {
		s.formula.Inner.Points = s.Input("maximizers", len(z), s.Model.Dim())
	} else {
		s.formula.Inner.Points, s.formula.Inner.Offset = s.Variable("inner points", len(z), s.Model.Dim()), s.formula.VariableCount()
		s.formula.Blocks = append(s.formula.Blocks, search.Block{Size: len(z) * s.Model.Dim()})
	}
	return s.formula.Inner.Points
}

// InnerVariable returns a vector that is optimized together with the candidate,
// from the given start and within the given finite bounds.
func (s *Scope) InnerVariable(start, lower, upper []float64) *graph.Node {
	if len(lower) != len(start) || len(upper) != len(start) {
		return s.Failf("InnerVariable: %d values, but %d lower and %d upper bounds", len(start), len(lower), len(upper))
	}
	for i, v := range start {
		if !(lower[i] <= v && v <= upper[i] && guard.Finite(upper[i]-lower[i])) {
			return s.Failf("InnerVariable: element %d starts at %v, with bounds %v and %v", i, v, lower[i], upper[i])
		}
	}
	s.candidates()
	s.formula.Blocks = append(s.formula.Blocks, search.Block{Size: len(start), Start: slices.Clone(start), Lower: slices.Clone(lower), Upper: slices.Clone(upper)})
	return s.Variable("inner variable", len(start))
}

// Advantage returns by how much the given values of the objective at the points
// beat the incumbent. Under constraints, a value counts only if its point is
// feasible, and is otherwise replaced by a penalty below every observation.
func (s *Scope) Advantage(points, values *graph.Node) *graph.Node {
	s.handlesConstraints, s.signed = true, true
	p, incumbent := s.posteriors, s.Incumbent()
	held := p.Utility(p.Lead().Worth.Mean(incumbent), p.LogFeasible(incumbent, nil, nil))
	return s.Sub(p.Utility(values, p.LogFeasible(points, nil, nil)), held)
}
