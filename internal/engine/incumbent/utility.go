package incumbent

import (
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
)

// Posteriors are a goal's models in one graph.
//
// A point's utility is its worth if it is feasible, and if not the penalty.
// Utilities are kept relative to the penalty.
type Posteriors struct {
	*graph.Graph
	Objectives []Objective
	Others     []*gpmodel.Posterior
	// Feasibility is nil if every point is feasible.
	Feasibility Feasibility

	state *State
}

// Objective is an outcome, and what it is worth.
type Objective struct {
	Outcome, Worth *gpmodel.Posterior
	// Transform takes the one to the other. It is nil if they are the same.
	Transform gpmodel.Transform
}

// Feasibility gives logarithms of probabilities, one for each point.
type Feasibility interface {
	// LogSuccess is that of an evaluation giving a result, or nil if all do.
	LogSuccess(points *graph.Node) *graph.Node
	// LogFeasible is that of a result that is acceptable too. With x, it is the
	// probability after observing there.
	LogFeasible(points, x *graph.Node, move Move) *graph.Node
}

// Move turns the σ̃ of one of the Others into the change in its mean.
type Move func(other int, slopes *graph.Node) *graph.Node

// In returns the goal's posteriors in g.
func (s *State) In(g *graph.Graph) *Posteriors {
	p := s.Goal.In(g)
	p.Graph, p.state = g, s
	return p
}

// Lead returns the first objective.
func (p *Posteriors) Lead() Objective { return p.Objectives[0] }

// LogFeasible is that of [Feasibility], or nil.
func (p *Posteriors) LogFeasible(points, x *graph.Node, move Move) *graph.Node {
	if p.Feasibility == nil {
		return nil
	}
	return p.Feasibility.LogFeasible(points, x, move)
}

// Channels returns how many normal draws make up a scenario: one for each
// fantasized point, and then one for each model and each of batch candidates.
func (s *State) Channels(batch int) int { return s.Fantasized + batch*(1+len(s.Others)) }

// LookAhead returns the worth and the logarithm of the feasibility (or nil) of
// each point in a scenario of its own, after observing at x. draws has a column
// for each scenario. With a nil x, only the pending points are observed.
func (p *Posteriors) LookAhead(points, x, draws *graph.Node) (worth, logFeasible *graph.Node) {
	lead, fantasized, batch := p.Lead(), p.state.Fantasized, 0
	move := func(from, count int, slopes *graph.Node) *graph.Node {
		return p.ColumnSums(p.Mul(slopes, p.Rows(draws, from, from+count)))
	}
	worth = lead.Outcome.Mean(points)
	if fantasized > 0 {
		worth = p.Add(worth, move(0, fantasized, lead.Outcome.PendingSlopes(points)))
	}
	var slopes *graph.Node
	if x != nil {
		batch, _ = p.Dims(x)
		slopes = lead.Outcome.SigmaTilde(points, x)
		worth = p.Add(worth, move(fantasized, batch, slopes))
	}
	if lead.Transform != nil {
		variance := lead.Outcome.Variance(points)
		if x != nil {
			variance = p.Sub(variance, p.ColumnSums(p.Mul(slopes, slopes)))
		}
		worth, _ = lead.Transform(p.Graph, worth, variance)
	}
	return worth, p.LogFeasible(points, x, func(other int, slopes *graph.Node) *graph.Node {
		return move(fantasized+batch*(1+other), batch, slopes)
	})
}

// WorthOf returns the moments of what a leading outcome with these moments is worth.
func (p *Posteriors) WorthOf(mean, variance *graph.Node) (_, _ *graph.Node) {
	if p.Lead().Transform == nil {
		return mean, variance
	}
	mean, stretch := p.Lead().Transform(p.Graph, mean, variance)
	return mean, p.Mul(variance, p.Mul(stretch, stretch))
}

// Utility is the worth itself if logFeasible is nil.
func (p *Posteriors) Utility(worth, logFeasible *graph.Node) *graph.Node {
	if logFeasible == nil {
		return worth
	}
	return p.Mul(p.Affine(worth, 1, -p.state.Penalty), p.Exp(logFeasible))
}

// Height rises with utility, has a curvature of about one in length scales, and
// has a slope even where feasibility underflows. It is what points climb.
func (p *Posteriors) Height(worth, logFeasible *graph.Node) *graph.Node {
	sd := p.state.SD
	if logFeasible == nil {
		return p.Affine(worth, 1/sd, 0)
	}
	return p.Add(p.Log(p.AtLeast(p.Affine(worth, 1/sd, -p.state.Penalty/sd), 1e-9)), logFeasible)
}
