package goal

import (
	"context"
	"math"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/engine/incumbent"
	"github.com/kgopt/kgopt/internal/space"
)

// Constrained is a goal that counts only where an evaluation works and meets the constraints.
type Constrained struct {
	incumbent.Goal
	Constraints []*gpmodel.Model // of outcomes that must be at most zero
	Failures    *gpmodel.Model   // of +1 for a failure and -1 for a success; may be nil
}

func (c Constrained) Traits() incumbent.Traits {
	t := c.Goal.Traits()
	t.Others, t.Linear = c.Constraints, false
	return t
}

// Suppose also takes the failed points as known. They are not in the objectives'
// models and, left uncertain, would draw the search back.
func (c Constrained) Suppose(ctx context.Context, points [][]float64) (_ incumbent.Goal, err error) {
	c.Constraints = slices.Clone(c.Constraints)
	for i, m := range c.Constraints {
		if c.Constraints[i], err = m.WithPending(ctx, points); err != nil {
			return nil, err
		}
	}
	failed, _ := c.trials()
	points = append(failed, points...)
	c.Goal, err = c.Goal.Suppose(ctx, points[max(0, len(points)-gpmodel.MaxPoints):])
	return c, err
}

func (c Constrained) trials() (failed, worked [][]float64) {
	if c.Failures == nil {
		return nil, nil
	}
	data := c.Failures.Data()
	for i, x := range data.X {
		if data.Y[i] > 0 {
			failed = append(failed, x)
		} else {
			worked = append(worked, x)
		}
	}
	return failed, worked
}

func (c Constrained) Infeasible(ctx context.Context, points [][]float64) ([]bool, error) {
	infeasible := make([]bool, len(points))
	for _, m := range c.Constraints {
		means, err := m.Mean(ctx, points)
		if err != nil {
			return nil, err
		}
		for i, mean := range means {
			infeasible[i] = infeasible[i] || mean > 0
		}
	}
	return infeasible, nil
}

// edgeWidth is how near to a failure, on the unit cube, only points that have
// worked are recommended. A Gaussian process blurs the edge of a failing region.
const edgeWidth = 0.25

func (c Constrained) Risk(box *space.Space, x []float64) incumbent.Risk {
	nearest := func(points [][]float64) float64 {
		least := math.Inf(1)
		for _, tried := range points {
			least = min(least, box.Separation(x, tried))
		}
		return least
	}
	failed, worked := c.trials()
	switch toFailure, toSuccess := nearest(failed), nearest(worked); {
	case toFailure < toSuccess:
		return incumbent.Hopeless
	case toSuccess > 0 && toFailure <= edgeWidth*edgeWidth:
		return incumbent.Doubtful
	}
	return incumbent.Safe
}

func (c Constrained) In(g *graph.Graph) *incumbent.Posteriors {
	p, f := c.Goal.In(g), feasibility{Graph: g, models: c.Constraints}
	for _, m := range c.Constraints {
		f.constraints = append(f.constraints, m.Posterior(g))
	}
	if c.Failures != nil {
		f.failures = c.Failures.Posterior(g)
	}
	p.Others, p.Feasibility = f.constraints, f
	return p
}

type feasibility struct {
	*graph.Graph
	models      []*gpmodel.Model
	constraints []*gpmodel.Posterior
	failures    *gpmodel.Posterior
}

// failureBlur is a variance added to that of the model of failures. It turns the edge
// into a slope, from which the search keeps some distance.
const failureBlur = 0.1

func (f feasibility) LogSuccess(points *graph.Node) *graph.Node {
	if f.failures == nil {
		return nil
	}
	sd := f.Sqrt(f.Affine(f.failures.Variance(points), 1, failureBlur))
	return f.LogNormalCDF(f.Div(f.Affine(f.failures.Mean(points), -1, 0), sd))
}

func (f feasibility) LogFeasible(points, x *graph.Node, move incumbent.Move) *graph.Node {
	total := f.LogSuccess(points)
	for i, c := range f.constraints {
		mean, variance := c.Mean(points), c.Variance(points)
		if x != nil {
			slopes := c.SigmaTilde(points, x)
			mean = f.Add(mean, move(i, slopes))
			floor := 1e-12 * f.models[i].Hyperparameters().SignalVariance
			variance = f.AtLeast(f.Sub(variance, f.ColumnSums(f.Mul(slopes, slopes))), floor)
		}
		term := f.LogNormalCDF(f.Div(mean, f.Affine(f.Sqrt(variance), -1, 0)))
		if total != nil {
			term = f.Add(total, term)
		}
		total = term
	}
	return total
}
