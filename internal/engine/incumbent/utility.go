package incumbent

import (
	"context"
	"math"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/closeness"
	"github.com/kgopt/kgopt/internal/private"
)

// Models are a problem's models, supposing that the pending points come out
// as predicted.
//
// Under constraints, a point is worth its utility: its mean if it is feasible,
// and if not the penalty, which lies as far below the worst observation as the
// best lies above it. Utilities are kept relative to the penalty.
type Models struct {
	Objective   *gpmodel.Model
	Constraints []*gpmodel.Model
	Failures    *gpmodel.Model
	Others      []*gpmodel.Model // further objectives
	Thresholds  []float64
	LogCost     *gpmodel.Model
	Target      *float64 // if not nil, a point's mean is that of its closeness to this
	Penalty     float64
	SD          float64 // of the objective's prior

	// Fantasized is how many points without an outcome have it integrated over.
	// Under constraints, with a target or with several objectives that is none.
	Fantasized int
}

func newModels(ctx context.Context, p Problem) (b *Models, err error) {
	y, sd := p.Model.Data().Y, math.Sqrt(p.Model.Hyperparameters().SignalVariance)
	if p.Target != nil {
		y = slices.Clone(y)
		for i, v := range y {
			y[i] = -math.Abs(v - *p.Target)
		}
	}
	worst, span := slices.Min(y), slices.Max(y)-slices.Min(y)
	if span == 0 {
		span = sd
	}
	b = &Models{Failures: p.Failures, Target: p.Target, Thresholds: p.Thresholds, LogCost: p.LogCost, Penalty: worst - span, SD: sd}

	// A failed point is not in the objective's model. Left uncertain, it would
	// draw the search back.
	var supposed [][]float64
	if p.Failures != nil {
		data := p.Failures.Data()
		for i, x := range data.X {
			if data.Y[i] > 0 {
				supposed = append(supposed, x)
			}
		}
	}
	supposed = append(supposed, p.Pending...)
	supposed = supposed[max(0, len(supposed)-gpmodel.MaxPoints):]
	b.Constraints = make([]*gpmodel.Model, len(p.Constraints))
	if b.Objective, err = p.Model.WithPending(ctx, supposed); err != nil {
		return nil, err
	}
	for i, m := range p.Constraints {
		if b.Constraints[i], err = m.WithPending(ctx, p.Pending); err != nil {
			return nil, err
		}
	}
	b.Others = make([]*gpmodel.Model, len(p.Others))
	for i, m := range p.Others {
		if b.Others[i], err = m.WithPending(ctx, supposed); err != nil {
			return nil, err
		}
	}
	if !b.Constrained() && b.Target == nil && len(b.Others) == 0 {
		b.Fantasized = len(supposed)
	}
	return b, nil
}

// Objectives returns the first and any others.
func (b *Models) Objectives() []*gpmodel.Model {
	return append([]*gpmodel.Model{b.Objective}, b.Others...)
}

// Constrained tells whether some points may be infeasible, or fail.
func (b *Models) Constrained() bool { return len(b.Constraints) > 0 || b.Failures != nil }

// Posteriors are Models in one graph.
type Posteriors struct {
	models *Models
	g      *graph.Graph
	// Worth is Objective, or with a target its closeness.
	Objective, Worth *gpmodel.Posterior
	Objectives       []*gpmodel.Posterior // the first and any others
	Constraints      []*gpmodel.Posterior
	Failures         *gpmodel.Posterior
}

// In returns the models' posteriors in g.
func (b *Models) In(g *graph.Graph) *Posteriors {
	p := &Posteriors{models: b, g: g, Objective: b.Objective.Posterior(g)}
	p.Objectives = []*gpmodel.Posterior{p.Objective}
	for _, m := range b.Others {
		p.Objectives = append(p.Objectives, m.Posterior(g))
	}
	if p.Worth = p.Objective; b.Target != nil {
		p.Worth = private.Closeness(p.Objective, *b.Target).(*gpmodel.Posterior)
	}
	for _, m := range b.Constraints {
		p.Constraints = append(p.Constraints, m.Posterior(g))
	}
	if b.Failures != nil {
		p.Failures = b.Failures.Posterior(g)
	}
	return p
}

// LogSuccess returns, for each point, the logarithm of the probability that an
// evaluation works. It is nil if none has failed.
func (p *Posteriors) LogSuccess(points *graph.Node) *graph.Node {
	if p.Failures == nil {
		return nil
	}
	g := p.g
	sd := g.Sqrt(g.Affine(p.Failures.Variance(points), 1, failureBlur))
	return g.LogNormalCDF(g.Div(g.Affine(p.Failures.Mean(points), -1, 0), sd))
}

// LogFeasible returns, for each point, the logarithm of the probability that an
// evaluation works and meets all constraints. It is nil if that is certain.
//
// With x, it is the probability after observing there. move then turns
// constraint i's σ̃ into the change in its mean.
func (p *Posteriors) LogFeasible(points, x *graph.Node, move func(i int, slopes *graph.Node) *graph.Node) *graph.Node {
	g, total := p.g, p.LogSuccess(points)
	for i, c := range p.Constraints {
		mean, variance := c.Mean(points), c.Variance(points)
		if x != nil {
			slopes := c.SigmaTilde(points, x)
			mean = g.Add(mean, move(i, slopes))
			floor := 1e-12 * p.models.Constraints[i].Hyperparameters().SignalVariance
			variance = g.AtLeast(g.Sub(variance, g.ColumnSums(g.Mul(slopes, slopes))), floor)
		}
		term := g.LogNormalCDF(g.Div(mean, g.Affine(g.Sqrt(variance), -1, 0)))
		if total != nil {
			term = g.Add(total, term)
		}
		total = term
	}
	return total
}

// Channels returns how many normal draws make up a scenario: one for each
// fantasized point, and then one for each model and each of batch candidates.
func (b *Models) Channels(batch int) int { return b.Fantasized + batch*(1+len(b.Constraints)) }

// LookAhead returns the mean and the logarithm of the feasibility (or nil) of
// each point in a scenario of its own, after observing at x. draws has a column
// for each scenario. With a nil x, only the pending points are observed.
func (p *Posteriors) LookAhead(points, x, draws *graph.Node) (mean, logFeasible *graph.Node) {
	g, batch := p.g, 0
	if x != nil {
		batch, _ = g.Dims(x)
	}
	move := func(from, count int, slopes *graph.Node) *graph.Node {
		return g.ColumnSums(g.Mul(slopes, g.Rows(draws, from, from+count)))
	}
	mean = p.Objective.Mean(points)
	if p.models.Fantasized > 0 {
		mean = g.Add(mean, move(0, p.models.Fantasized, p.Objective.PendingSlopes(points)))
	}
	var slopes *graph.Node
	if x != nil {
		slopes = p.Objective.SigmaTilde(points, x)
		mean = g.Add(mean, move(p.models.Fantasized, batch, slopes))
	}
	if p.models.Target != nil {
		variance := p.Objective.Variance(points)
		if x != nil {
			variance = g.Sub(variance, g.ColumnSums(g.Mul(slopes, slopes)))
		}
		mean = p.WorthOf(mean, variance)
	}
	return mean, p.LogFeasible(points, x, func(i int, slopes *graph.Node) *graph.Node {
		return move(p.models.Channels(batch)-batch*(len(p.Constraints)-i), batch, slopes)
	})
}

// WorthOf returns what an outcome with these moments is worth: its mean, or with a
// target its closeness.
func (p *Posteriors) WorthOf(mean, variance *graph.Node) *graph.Node {
	if p.models.Target == nil {
		return mean
	}
	return closeness.Mean(p.g, p.g.Affine(mean, 1, -*p.models.Target), p.g.AtLeast(variance, 1e-14*p.models.SD*p.models.SD))
}

// Utility is the mean itself if logFeasible is nil.
func (p *Posteriors) Utility(mean, logFeasible *graph.Node) *graph.Node {
	if logFeasible == nil {
		return mean
	}
	return p.g.Mul(p.g.Affine(mean, 1, -p.models.Penalty), p.g.Exp(logFeasible))
}

// Height rises with utility, has a curvature of about one in length scales, and
// has a slope even where feasibility underflows. It is what points climb.
func (p *Posteriors) Height(mean, logFeasible *graph.Node) *graph.Node {
	g := p.g
	if logFeasible == nil {
		return g.Affine(mean, 1/p.models.SD, 0)
	}
	return g.Add(g.Log(g.AtLeast(g.Affine(mean, 1/p.models.SD, -p.models.Penalty/p.models.SD), 1e-9)), logFeasible)
}
