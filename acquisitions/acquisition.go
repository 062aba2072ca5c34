// Package acquisitions scores candidate points under a Gaussian process, and
// finds the best one. Everything here maximizes.
//
// The Knowledge Gradient (KG) of a point is the expected rise in the maximum of
// the posterior mean from observing there. Its five estimators are those of
// Ungredda, Pearce and Branke (2022), "Efficient computation of the Knowledge
// Gradient for Bayesian Optimization".
//
// An [Acquisition] only writes its formula into a [Scope]. [Maximize] supplies
// gradients, restarts, threads, devices, batches and constraints.
//
// The files:
//
//   - discrete.go, montecarlo.go, hybrid.go, oneshot.go and oneshothybrid.go are
//     the paper's estimators, and logei.go, lognei.go, ucb.go, thompson.go and random.go the
//     baselines. Each uses exported names only, so copy one to start your own.
//   - scope.go, scope_kg.go and scope_sample.go are what they are written in.
//   - acquisition.go and space.go describe a problem, and maximize.go solves it.
//   - formula.go and feasibility.go hand a score to the engine, which is in
//     internal/engine. Its package search maps the rest. internal/goal has KG for each goal.
package acquisitions

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/engine/incumbent"
	"github.com/kgopt/kgopt/internal/goal"
	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/space"
	"github.com/kgopt/kgopt/solvers"
)

// Acquisition is a rule for scoring candidates. Where a function takes one, nil
// stands for [OneShotHybridKG].
type Acquisition interface {
	// Score builds the score of the scope's candidate. It is called once or twice for
	// each search, not for each candidate. Mistakes are reported with s.Failf.
	Score(s *Scope) Score
}

// Score is what an acquisition builds. Exactly one field is set, and a node has
// one element.
type Score struct {
	// Value is the acquisition's value. If it takes negative values, a candidate
	// that is infeasible or fails counts as twice the lowest of a sample of them.
	Value *graph.Node
	// Log is the logarithm of the value. Prefer it for a value that underflows:
	// its gradient still points somewhere.
	Log *graph.Node
	// Uniform says that all candidates are equally good: one is drawn at random.
	Uniform bool
}

// Problem is the state of an optimization.
type Problem struct {
	// Model is the objective's.
	Model *gpmodel.Model
	// Constraints model outcomes that must be at most zero.
	Constraints []*gpmodel.Model
	// Failures, if not nil, models an outcome that is +1 where an evaluation
	// failed and -1 where it worked. The search keeps away from failures, and
	// sees no value in learning about them.
	Failures *gpmodel.Model

	// Target, if not nil, is the value that the objective should hit. What is
	// maximized is then its closeness: minus the root mean square distance from the target.
	Target *float64
	// Others model up to three further objectives, which only an acquisition that
	// uses [Scope.LogKG] can trade against the first. Thresholds, if not nil, has the
	// lowest value or closeness worth having of each objective, or NaN for a default.
	// OtherTargets, if not nil, has a Target or nil for each of the Others.
	Others       []*gpmodel.Model
	OtherTargets []*float64
	Thresholds   []float64

	Space Space
	// Fidelity lists coordinates that are at their upper bounds in every final choice.
	// Only an acquisition that uses LogKG or Gains is offered candidates below them.
	Fidelity []int
	// LogCost, if not nil, models the logarithm of an evaluation's cost. Scores and
	// their values are then per unit of it, except those that use [Scope.Advantage].
	LogCost *gpmodel.Model

	// Pending points are being evaluated. Candidates are valued for what they
	// add to them, and differ from them while the space has other points.
	Pending [][]float64
	// Avoid lists points that must not be suggested or recommended.
	Avoid [][]float64
}

// Options steer the search. The zero value works.
type Options struct {
	// Seed decides all random choices.
	Seed uint64
	// Solver climbs the score, in units of the length scales. The default is
	// L-BFGS, and Adam for an acquisition that resamples.
	Solver solvers.Solver
	// Restarts is how many of the screened candidates are climbed (default 10).
	// The screening grows with it.
	Restarts int
	// Fantasies is how many quasi-random outcomes stand for those of the pending
	// points (default 8) or of the constraints or several objectives (default 32,
	// and 16 in the search for the best value under constraints).
	Fantasies int
	// Threads is the most goroutines to use; 0 is one for each core. It has no
	// effect on the result.
	Threads int
	// Device runs the graphs; nil is the CPU.
	Device graph.Device
}

// ErrExhausted is returned when every point of the space must be avoided.
var ErrExhausted = space.ErrExhausted

// maxSize bounds every count that a caller chooses, and with it the memory.
const maxSize = 10000

const maxObjectives = 4

func (o Options) check() error {
	if min(o.Restarts, o.Fantasies, o.Threads) < 0 || max(o.Restarts, o.Fantasies) > maxSize {
		return fmt.Errorf("acquisitions: Restarts (%d) and Fantasies (%d) must lie between 0 and %d, and Threads (%d) not be negative",
			o.Restarts, o.Fantasies, maxSize, o.Threads)
	}
	return nil
}

func (p Problem) check() error {
	if p.Model == nil {
		return errors.New("acquisitions: the problem has no Model")
	}
	dim := p.Model.Dim()
	for i, m := range p.Constraints {
		if m == nil || m.Dim() != dim {
			return fmt.Errorf("acquisitions: constraint %d is not a model of %d dimensions", i, dim)
		}
	}
	switch count := 1 + len(p.Others); {
	case count > maxObjectives || slices.ContainsFunc(p.Others, func(m *gpmodel.Model) bool { return m == nil || m.Dim() != dim }):
		return fmt.Errorf("acquisitions: Others must be at most %d models of %d dimensions", maxObjectives-1, dim)
	case p.OtherTargets != nil && len(p.OtherTargets) != len(p.Others):
		return fmt.Errorf("acquisitions: %d OtherTargets for %d Others", len(p.OtherTargets), len(p.Others))
	case p.Thresholds != nil && (count == 1 || len(p.Thresholds) != count || slices.ContainsFunc(p.Thresholds, func(v float64) bool { return math.IsInf(v, 0) })):
		return fmt.Errorf("acquisitions: Thresholds %v need several objectives, and a finite number or NaN for each", p.Thresholds)
	case p.LogCost != nil && p.LogCost.Dim() != dim:
		return fmt.Errorf("acquisitions: LogCost is not a model of %d dimensions", dim)
	case slices.ContainsFunc(p.Fidelity, func(i int) bool { return i < 0 || i >= dim }):
		return fmt.Errorf("acquisitions: Fidelity %v is not a set of the %d coordinates", p.Fidelity, dim)
	}
	for _, target := range append([]*float64{p.Target}, p.OtherTargets...) {
		if target != nil && !guard.Finite(*target) {
			return fmt.Errorf("acquisitions: the Target is %v", *target)
		}
	}
	if p.Failures != nil && p.Failures.Dim() != dim {
		return fmt.Errorf("acquisitions: Failures is not a model of %d dimensions", dim)
	}
	return cmp.Or(p.Space.check(dim), guard.Points("acquisitions: Pending point", p.Pending, dim), guard.Points("acquisitions: Avoid point", p.Avoid, dim))
}

// forEngine turns the problem's fields into a goal, and a space of final choices.
func (p Problem) forEngine() (incumbent.Problem, error) {
	members := make([]goal.Single, 1+len(p.Others))
	targets := append([]*float64{p.Target}, p.OtherTargets...)
	for i, m := range append([]*gpmodel.Model{p.Model}, p.Others...) {
		members[i] = goal.Best{Model: m}
		if i < len(targets) && targets[i] != nil {
			members[i] = goal.Target{Model: m, Value: *targets[i]}
		}
	}
	problem := incumbent.Problem{Goal: members[0], Space: space.Space(p.Space), Pending: p.Pending, Avoid: p.Avoid}
	if len(members) > 1 {
		problem.Goal = goal.Front{Members: members, Thresholds: p.Thresholds}
	}
	if len(p.Constraints) > 0 || p.Failures != nil {
		problem.Goal = goal.Constrained{Goal: problem.Goal, Constraints: p.Constraints, Failures: p.Failures}
	}
	if len(p.Fidelity) > 0 {
		lower := slices.Clone(p.Space.Lower)
		for _, i := range p.Fidelity {
			lower[i] = p.Space.Upper[i]
		}
		top, err := problem.Space.Narrow(lower, p.Space.Upper)
		if err != nil {
			return problem, fmt.Errorf("acquisitions: at the top fidelity, %w", err)
		}
		problem.Choices = &top
	}
	return problem, nil
}
