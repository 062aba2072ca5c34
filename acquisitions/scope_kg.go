package acquisitions

import (
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/engine/incumbent"
	"github.com/kgopt/kgopt/internal/subset"
)

// The most rows of a table that serve as lines. Each fantasy has an envelope of
// its own, so with fantasies there are fewer.
const (
	tableLines        = 1024
	tableLinesFantasy = 128
)

// LogKG returns the logarithm of the candidate's Knowledge Gradient when the
// final choice is limited to the points, the candidate and the incumbent. That
// is a lower bound on the true KG, exact in the candidate's outcome.
//
// With pending points, it is the mean over their fantasies of what the
// candidate adds. With constraints it is the constrained KG of Ungredda and
// Branke (2021), averaged over fantasies of the constraints' outcomes. With a
// target it is averaged over quantiles of the candidate's outcome. If the
// space is a table, the table takes the place of InnerPoints and Maximizers,
// and of nil. Of a table longer than 1,024 rows, or 128 with fantasies or a
// target, the most promising rows serve.
//
// With several objectives it is the expected rise in the hypervolume of the
// posterior means, over points of the scope's own choosing.
func (s *Scope) LogKG(points *graph.Node) *graph.Node {
	state, x, inner := s.state, s.Candidate(), s.formula.Inner
	s.handlesObjectives = true
	var own *graph.Node
	if !state.Narrowed() || state.Space.Table == nil { // or else the nearest final choice may be no row of the table
		own = s.asChoices(x)
	}
	isInner, usesInner := inner != nil && points == inner.Points, false
	kg := s.logGain(own, true, func() []*graph.Node {
		first := []*graph.Node{s.Points(state.Choices.Distinct(state.Winners, subset.All(len(state.Winners)), len(state.Winners), 0))}
		if own != nil {
			first = append(first, own)
		}
		// Fixed points stay in a set of their own, whose means are computed once.
		switch {
		case state.Space.Table != nil && (isInner || points == nil):
			return []*graph.Node{s.Concat(first...), s.tableLines()}
		case isInner:
			usesInner = true
			return []*graph.Node{s.Concat(append(first, points)...)}
		case points == nil:
			return []*graph.Node{s.Concat(first...)}
		}
		return []*graph.Node{s.Concat(first...), points}
	})
	if usesInner {
		s.kg = kg
	} else if isInner || inner != nil && state.Plural {
		inner.Unused = true
	}
	return kg
}

// LogPlainKG is LogKG over the points alone: the expected rise of the best of
// them. It is no bound on the true KG unless they include the incumbent.
func (s *Scope) LogPlainKG(points *graph.Node) *graph.Node {
	return s.logGain(nil, false, func() []*graph.Node { return []*graph.Node{points} })
}

// logGain leaves the formula to the goal: internal/goal has one for each.
func (s *Scope) logGain(own *graph.Node, overFirst bool, lines func() []*graph.Node) *graph.Node {
	s.handlesConstraints, s.usedChoices, s.formula.LooksAhead = true, true, true
	return s.state.LogGain(incumbent.Evaluation{
		Posteriors: s.posteriors, State: s.state, Rand: s.Rand,
		X: s.Candidate(), AsChoice: own, Lines: lines, OverFirst: overFirst,
	})
}

// tableLines returns the table, or if it is long, its most promising rows.
func (s *Scope) tableLines() *graph.Node {
	state, limit := s.state, tableLines
	if len(state.Fantasies) > 1 || s.posteriors.Lead().Transform != nil {
		limit = tableLinesFantasy
	}
	if len(state.Choices.Table) <= limit {
		return s.Points(state.Choices.Table)
	}
	rows, err := state.Promising(0, limit)
	if err != nil {
		return s.Failf("ranking points: %w", err)
	}
	return s.Points(rows)
}

// mostPromising returns at most limit of the points: those whose mean plus two
// standard deviations is highest.
func (s *Scope) mostPromising(points [][]float64, limit int) [][]float64 {
	if len(points) <= limit {
		return points
	}
	points, err := s.state.ByPromise(0, points)
	if err != nil {
		s.Failf("ranking points: %w", err)
	}
	return points[:min(limit, len(points))]
}

// Gains returns, for each of the scope's InnerPoints or Maximizers, by how much
// it beats the incumbent in its own scenario: μ + σ̃·zⱼ at point j, less the same
// at the incumbent. The mean of the gains estimates KG. Scenarios also draw the
// outcomes of pending points, of the rest of a batch and of constraints.
func (s *Scope) Gains(points *graph.Node) *graph.Node {
	set := s.formula.Inner
	if set == nil || points != set.Points {
		return s.Failf("Gains takes the result of InnerPoints or Maximizers")
	}
	s.handlesConstraints, set.Paired, s.formula.LooksAhead = true, true, true
	state, p, draws := s.state, s.posteriors, set.Resampled
	if draws == nil {
		draws = s.Constant(set.Draws, state.Channels(s.formula.Batch), set.Count)
	}
	incumbents := state.Winners
	if len(state.Winners) > 1 {
		incumbents = make([][]float64, set.Count)
		for j := range incumbents {
			incumbents[j] = state.Winners[state.FantasyOf(j)]
		}
	}
	return s.Sub(p.Utility(p.LookAhead(points, s.x, draws)), p.Utility(p.LookAhead(s.Points(incumbents), s.x, draws)))
}
