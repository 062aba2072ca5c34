package acquisitions

import (
	"math"
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/engine/scaled"
	"github.com/kgopt/kgopt/internal/lazygraph"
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
// target, the most hopeful rows serve.
//
// With several objectives it is the expected rise in the hypervolume of the
// posterior means, over points of the scope's own choosing.
func (s *Scope) LogKG(points *graph.Node) *graph.Node {
	state, x := s.state, s.Candidate()
	if state.Front != nil {
		return s.logHypervolumeKG()
	}
	isInner := s.formula.Inner != nil && points == s.formula.Inner.Points
	if state.Space.Table != nil && (isInner || points == nil) {
		if isInner {
			s.formula.Inner.Unused = true
		}
		points, isInner = s.tableLines(), false
	}
	// Fixed points stay in a set of their own, whose means are computed once.
	incumbents := s.Points(state.Choices.Distinct(state.Winners, subset.All(len(state.Winners)), len(state.Winners), 0))
	own := []*graph.Node{incumbents}
	if s.candidateHasALine() {
		own = append(own, s.asChoices(x))
	}
	switch {
	case isInner:
		s.kg = s.logKG(true, s.Concat(append(own, points)...))
		return s.kg
	case points == nil:
		return s.logKG(true, s.Concat(own...))
	}
	return s.logKG(true, s.Concat(own...), points)
}

// candidateHasALine is false where the final choice nearest to it may be no row of the table.
func (s *Scope) candidateHasALine() bool { return !s.state.Narrowed() || s.state.Space.Table == nil }

// LogPlainKG is LogKG over the points alone: the expected rise of the best of
// them. It is no bound on the true KG unless they include the incumbent.
func (s *Scope) LogPlainKG(points *graph.Node) *graph.Node { return s.logKG(false, points) }

// logKG has a line for each point of the sets. Under constraints a fantasy moves
// the lines. The gain counts from the best of them, or with overFirst from the first.
func (s *Scope) logKG(overFirst bool, sets ...*graph.Node) *graph.Node {
	s.handlesConstraints, s.usedChoices, s.formula.LooksAhead = true, true, true
	state, p, x := s.state, s.posteriors, s.Candidate()
	mean := s.overSets(sets, p.Objective.Mean)
	slope := s.overSets(sets, func(set *graph.Node) *graph.Node { return p.Objective.SigmaTilde(set, x) })
	var feasibility *graph.Node
	if state.Models.Constrained() {
		feasibility = s.Exp(s.overSets(sets, s.logFeasibleInFantasies))
	}
	if state.Models.Target != nil {
		return s.logGainInCloseness(mean, slope, s.overSets(sets, p.Objective.Variance), feasibility, overFirst)
	}
	if feasibility != nil {
		envelope := s.LogEnvelope
		if overFirst {
			envelope = s.LogEnvelopeOverFirst
		}
		return s.LogMeanExp(envelope(s.Mul(s.Affine(mean, 1, -state.Models.Penalty), feasibility), s.Mul(slope, feasibility)))
	}
	if state.Models.Fantasized > 0 {
		mean = s.Add(mean, s.MatMul(s.Points(state.Fantasies), s.overSets(sets, p.Objective.PendingSlopes)))
	}
	return s.LogMeanExp(s.LogEnvelope(mean, slope))
}

// logFeasibleInFantasies has a column for each point, and a row for each fantasy of
// the constraints' outcomes at the candidate.
func (s *Scope) logFeasibleInFantasies(points *graph.Node) *graph.Node {
	return s.posteriors.LogFeasible(points, s.Candidate(), func(i int, slopes *graph.Node) *graph.Node {
		return s.Mul(s.Columns(s.Points(s.state.Fantasies), i), slopes)
	})
}

// leastGain keeps the logarithm of a sampled gain finite.
const leastGain = 1e-150

// outcomeQuantiles is how many outcomes stand for the candidate's where no envelope is exact.
const outcomeQuantiles = 32

// logGainInCloseness is logKG with a target. Closeness is not linear in the outcome,
// so quantiles of that take the place of the envelope.
func (s *Scope) logGainInCloseness(mean, slope, variance, feasibility *graph.Node, overFirst bool) *graph.Node {
	count, p := outcomeQuantiles, s.posteriors
	if len(s.state.Fantasies) > 1 {
		count = len(s.state.Fantasies)
	}
	next := p.WorthOf(s.Add(mean, s.Mul(s.Constant(s.Quantiles(count), count, 1), slope)), s.Sub(variance, s.Mul(slope, slope)))
	if feasibility != nil {
		next = s.Mul(s.Affine(next, 1, -s.state.Models.Penalty), feasibility)
	}
	kept := s.Mean(s.Columns(next, 0))
	if !overFirst {
		kept = s.Affine(s.RowMaxima(s.ColumnSums(next)), 1/float64(count), 0)
	}
	return s.Log(s.AtLeast(s.Sub(s.Mean(s.RowMaxima(next)), kept), leastGain))
}

// overSets joins side by side what f gives for each set of points.
func (s *Scope) overSets(sets []*graph.Node, f func(set *graph.Node) *graph.Node) *graph.Node {
	if len(sets) == 1 {
		return f(sets[0])
	}
	parts := make([]*graph.Node, len(sets))
	for i, set := range sets {
		parts[i] = s.Transpose(f(set))
	}
	return s.Transpose(s.Concat(parts...))
}

// tableLines returns the table, or if it is long, its most hopeful rows.
func (s *Scope) tableLines() *graph.Node {
	state, limit := s.state, tableLines
	if len(state.Fantasies) > 1 || state.Models.Target != nil {
		limit = tableLinesFantasy
	}
	return s.Points(s.mostHopeful(state.Choices.Table, limit))
}

// mostHopeful returns at most limit of the points: those whose mean plus two
// standard deviations is highest.
func (s *Scope) mostHopeful(table [][]float64, limit int) [][]float64 {
	state := s.state
	if len(table) <= limit {
		return table
	}
	const rowsPerTask = 32
	g := lazygraph.New()
	p, row := state.Models.In(g), g.Input("row", 1, state.Space.Dim())
	optimistic := g.Add(p.Worth.Mean(row), g.Affine(g.Sqrt(p.Worth.Variance(row)), 2, 0))
	program, err := state.Pool.Compile(g, p.Height(optimistic, p.LogFeasible(row, nil, nil)))
	heights := slices.Repeat([]float64{math.NaN()}, len(table))
	if err == nil {
		err = state.Pool.InGroups(0, len(table), rowsPerTask, func(member, from, to int) error {
			values, _, err := program.Run(member, slices.Concat(table[from:to]...), false)
			copy(heights[from:], values)
			return err
		})
	}
	if err != nil {
		s.Failf("ranking points: %w", err)
	}
	order := scaled.Ranking(heights)
	return subset.Pick(table, order[:min(limit, len(order))])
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
		draws = s.Constant(set.Draws, state.Models.Channels(s.formula.Batch), set.Count)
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
