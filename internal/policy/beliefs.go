package policy

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/outcome"
	"github.com/kgopt/kgopt/internal/parallel"
)

// Beliefs are what the trials of a history show.
type Beliefs struct {
	Objectives, Constraints []*outcome.Belief
	// Doubted lists the trials that should be measured again.
	Doubted []int

	trials   int // the earlier ones too
	cost     costModel
	failures *gpmodel.Model // nil unless failures follow a pattern
	lost     []bool         // whether each trial failed, or has a value that stands for that
	failedAt [][]float64    // the points at which every trial was lost
	leader   *leader        // nil if no trial may be recommended
	exact    bool           // a point has nothing more to teach once it is evaluated

	// Evaluations to come are each the mean of so many replicates, and may be in a new block.
	replicates int
	newBlock   bool
}

// expecting returns the beliefs for other evaluations to come. A batch is taken to be a new
// block, and a lone evaluation to join the last one.
func (b Beliefs) expecting(replicates int, batch bool) *Beliefs {
	b.replicates, b.newBlock = replicates, batch
	return &b
}

// Columns returns the beliefs in the order of a trial's cells.
func (b *Beliefs) Columns() []*outcome.Belief { return slices.Concat(b.Objectives, b.Constraints) }

// Believe fits the models, unless it has them.
func (p *Planner) Believe(ctx context.Context, h History) (_ *Beliefs, err error) {
	if h.Successes() == 0 {
		return nil, ErrNoData
	}
	if p.beliefs != nil && p.beliefs.trials == len(h.Trials)+len(h.Earlier) {
		return p.beliefs, nil
	}
	ctx = parallel.Allow(ctx, p.Search.Threads)
	p.Forget() // a large factor is better freed before the next is made
	b, campaigns := &Beliefs{trials: len(h.Trials) + len(h.Earlier), exact: p.deterministic(h)}, p.campaigns(h)
	opts := p.modelOptions(History{Trials: slices.Concat(h.Trials, h.Earlier)}.tried())
	for i, o := range p.Objectives {
		belief, err := p.believeColumn(ctx, i, o.Column, h.tried(), h.cells(i), withCampaigns(opts, campaigns, i))
		if err != nil {
			return nil, fmt.Errorf("kgopt: modelling %s: %w", o.title(), err)
		}
		b.Objectives = append(b.Objectives, belief)
		belief.Threshold = o.thresholdIn(belief)
	}
	opts.Given = nil
	for i, c := range p.Constraints {
		column := len(p.Objectives) + i
		belief, err := p.believeColumn(ctx, column, c, h.tried(), h.cells(column), withCampaigns(opts, campaigns, column))
		if err != nil {
			return nil, fmt.Errorf("kgopt: modelling constraint %q: %w", c.Name, err)
		}
		b.Constraints = append(b.Constraints, belief)
	}
	if b.cost, err = p.modelCost(ctx, h, opts); err != nil {
		return nil, fmt.Errorf("kgopt: modelling the cost: %w", err)
	}
	b.lost = lostTrials(h, b.Columns())
	b.failedAt = onlyFailed(h, func(trial int) bool { return b.lost[trial] })
	if b.failures, err = modelFailures(ctx, h, b.lost, opts.FitOptions); err != nil {
		return nil, fmt.Errorf("kgopt: modelling failures: %w", err)
	}
	if b.Doubted, err = b.doubted(ctx, h); err != nil {
		return nil, err
	}
	if b.leader, err = p.findLeader(ctx, h, b); err != nil {
		return nil, err
	}
	p.beliefs = b
	return b, nil
}

func (h History) cells(column int) []outcome.Cell {
	cells := make([]outcome.Cell, len(h.Trials))
	for i, t := range h.Trials {
		cells[i] = t.Cells[column]
	}
	return cells
}

func (p *Planner) modelOptions(points [][]float64) outcome.Options {
	opts := p.Model
	opts.Widths, opts.Groups, opts.Roles = p.Domain.Widths(points), p.Domain.Owners, p.Domain.Roles()
	opts.Similarities = p.Domain.Similarities()
	return opts
}

func (o Objective) title() string {
	if o.Name == "" {
		return "the objective"
	}
	return fmt.Sprintf("objective %q", o.Name)
}

func (o Objective) thresholdIn(b *outcome.Belief) float64 {
	if o.Threshold == nil {
		return math.NaN()
	}
	return b.Expected(b.Scale.FromUser(*o.Threshold), 0)
}

// attach completes a problem. Its columns go by name, so that the order in which they were given changes nothing.
func (b *Beliefs) attach(problem acquisitions.Problem) acquisitions.Problem {
	byName := func(columns []*outcome.Belief) []*outcome.Belief {
		compare := func(a, b *outcome.Belief) int { return cmp.Compare(a.Name, b.Name) }
		return slices.SortedStableFunc(slices.Values(columns), compare)
	}
	model := func(c *outcome.Belief) *gpmodel.Model {
		// Where points lie dense, roughness offers a fresh draw beside each trial, and no gradient
		// leads to it. A search that goes after those draws has 8% more regret under noise.
		if problem.Space.Table == nil && !b.exact {
			return c.Smooth().Expecting(b.replicates, b.newBlock)
		}
		return c.GP.Expecting(b.replicates, b.newBlock)
	}
	for i, o := range byName(b.Objectives) {
		if i == 0 {
			problem.Model, problem.Target = model(o), o.Target()
		} else {
			problem.Others = append(problem.Others, model(o))
			problem.OtherTargets = append(problem.OtherTargets, o.Target())
		}
		if len(b.Objectives) > 1 {
			problem.Thresholds = append(problem.Thresholds, o.Threshold)
		}
	}
	for _, c := range byName(b.Constraints) {
		problem.Constraints = append(problem.Constraints, model(c))
	}
	problem.Failures = b.failures
	problem.Avoid = append(slices.Clip(problem.Avoid), b.failedAt...)
	return problem
}

// flat tells whether no objective has varied.
func (b *Beliefs) flat() bool {
	return !slices.ContainsFunc(b.Objectives, func(o *outcome.Belief) bool { return !o.Flat })
}

// unmeasured returns an error if some objective has no value yet.
func (b *Beliefs) unmeasured() error {
	for _, o := range b.Objectives {
		if o.Unmeasured {
			return fmt.Errorf("%w in measuring %s", ErrNoData, Objective{Column: o.Column}.title())
		}
	}
	return nil
}

// gainToUser converts a gain over the recommendation, as if the leading trial made it.
// A gain in hypervolume has no units.
func (b *Beliefs) gainToUser(gain float64) float64 {
	switch {
	case len(b.Objectives) > 1:
		return gain
	case b.leader == nil:
		return b.Objectives[0].GainToUser(gain, 0)
	}
	return b.Objectives[0].GainToUser(gain, b.leader.worth)
}

// KnowledgeGradient returns that of x, in the objective's units.
func (p *Planner) KnowledgeGradient(ctx context.Context, h History, b *Beliefs, x []float64) (float64, error) {
	// This discretization comes within a percent or so of the true KG.
	precise, opts := acquisitions.OneShotHybridKG{Size: 32}, p.searchOptions(h)
	opts.Solver = nil
	values, err := acquisitions.Values(ctx, precise, b.attach(p.problem(h, 0)), [][]float64{x}, opts)
	if err != nil {
		return 0, err
	}
	return b.gainToUser(values[0]), nil
}
