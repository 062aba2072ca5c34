package policy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/domain"
	"github.com/kgopt/kgopt/internal/goal"
	"github.com/kgopt/kgopt/internal/space"
)

// Reason has the values of kgopt.Reason, which documents them.
type Reason int

// The reasons.
const (
	Filling Reason = iota
	Improving
	SeekingFeasibility
	Confirming
)

// Suggestion is a point to evaluate. Its gain is NaN unless it is Improving.
type Suggestion struct {
	domain.Location
	Reason Reason
	Gain   float64
}

// batch is an ask in progress. The points taken so far are pending in its problem.
type batch struct {
	*Planner
	history History
	problem acquisitions.Problem
	missing int
	taken   []Suggestion
	setting *domain.Location // has the values that the points share, once those are chosen
	due     *domain.Location // a confirmation that waits for them
}

// Ask returns count points, or with an error those found so far.
func (p *Planner) Ask(ctx context.Context, h History, count int) ([]Suggestion, error) {
	b := &batch{Planner: p, history: h, problem: p.problem(h, count), missing: count}
	for _, step := range []func(context.Context) error{b.design, b.confirm, b.acquire} {
		if err := step(ctx); err != nil || b.missing == 0 {
			return b.taken, err
		}
	}
	return b.taken, nil
}

func (b *batch) take(s Suggestion) {
	s.Location = b.shareSetting(s.Location)
	b.taken = append(b.taken, s)
	b.missing--
	b.problem.Pending = append(b.problem.Pending, s.X)
	if b.deterministic(b.history) {
		b.problem.Avoid = append(b.problem.Avoid, s.X)
	}
}

// barred tells whether x is pending, or to be avoided.
func (b *batch) barred(x []float64) bool {
	box := space.Space(b.problem.Space)
	return box.Contains(b.problem.Pending, x) || box.Contains(b.problem.Avoid, x)
}

// design fills the space for as long as the beliefs cannot lead, and then attaches them.
func (b *batch) design(ctx context.Context) error {
	var hypercube [][]float64
	tried := b.history.tried()
	for b.missing > 0 {
		var preferred [][]float64
		if len(tried)+len(b.problem.Pending) < b.initialPoints(b.history) {
			if hypercube == nil {
				hypercube = b.initialDesign(b.history)
			}
			preferred = hypercube
		} else if b.enoughResults() {
			beliefs, err := b.Believe(ctx, b.history)
			if err != nil {
				return err
			}
			if beliefs.unmeasured() == nil && (!beliefs.flat() || len(b.Constraints) > 0) {
				b.problem = beliefs.expecting(1, b.missing+len(b.taken) > 1).attach(b.problem)
				return nil
			}
		}
		seed := b.searchOptions(b.history).Seed + uint64(len(b.taken))
		x, err := b.fill(ctx, seed, preferred, slices.Concat(tried, b.problem.Pending))
		if err != nil {
			return err
		}
		l, err := b.Domain.Locate(x)
		if err != nil {
			return err
		}
		b.take(Suggestion{l, Filling, math.NaN()})
	}
	return nil
}

// enoughResults tells whether a model can lead. When many workers start together, the
// first few to finish are too little to steer the rest by.
func (b *batch) enoughResults() bool {
	if b.Model.Given != nil {
		return b.history.Successes() >= 1
	}
	enough := min(b.initialPoints(b.history), b.Domain.Free+1)
	return b.history.Successes() >= 2 && (len(b.problem.Pending) == 0 || len(b.history.Trials) >= enough)
}

// confirm takes at most one point that is to be measured for its own sake. KG would
// seldom do so: it samples around a peak, not on it. But people trust what was measured,
// and only replicates tell roughness from noise and a narrow peak from an outlier.
func (b *batch) confirm(ctx context.Context) error {
	if !b.Confirm || b.beliefs.flat() {
		return nil
	}
	l, err := cmp.Or(b.doubted(), b.settingToRepeat()), error(nil)
	if l == nil {
		l, err = b.toConfirm(ctx)
		if l != nil && err == nil && b.settingIsOpen() { // it must not decide for the whole batch
			b.due, l = l, nil
		}
	}
	if l == nil || err != nil || !b.fits(l.X) {
		return err
	}
	if uniform, _ := b.TryAcquisition(ctx); !uniform { // random search uses no model
		b.take(Suggestion{*l, Confirming, math.NaN()})
	}
	return nil
}

// doubted returns a trial in doubt that can be repeated, or nil.
func (b *batch) doubted() *domain.Location {
	for _, trial := range b.beliefs.Doubted {
		if l := b.history.Trials[trial].Location; b.Domain.Admits(l.X) && !b.barred(l.X) && b.fits(l.X) {
			return &l
		}
	}
	return nil
}

// settingToRepeat returns the leading trial if each block has had a setting of its own, or else nil.
// One repeat shows how large shifts are, and KG does not value what is learnt of a hyperparameter.
func (b *batch) settingToRepeat() *domain.Location {
	const leastBlocks = 4
	objective, leader := b.beliefs.Objectives[0], b.beliefs.leader
	if !b.settingIsOpen() || leader == nil || b.barred(leader.X) {
		return nil
	}
	for kind, hidden := range objective.Confounded {
		blocks := len(objective.Shifts[kind])
		neverRepeated := func(at int) bool {
			return slices.Contains(b.Domain.Shared(), at) && distinctAt(b.history.tried(), at) == blocks
		}
		if blocks >= leastBlocks && slices.ContainsFunc(hidden, neverRepeated) {
			return &leader.Location
		}
	}
	return nil
}

// toConfirm returns, if one is due, the final choice of which least is known.
func (b *batch) toConfirm(ctx context.Context) (*domain.Location, error) {
	if !b.confirmationIsDue() || b.beliefs.leader == nil && len(b.Constraints) > 0 {
		return nil, nil
	}
	const frontSize = 8
	choices, err := b.Recommend(ctx, b.history, b.beliefs, frontSize)
	choices = slices.DeleteFunc(choices, func(l domain.Location) bool { return b.barred(l.X) })
	if len(choices) == 0 || err != nil {
		return nil, err
	}
	totals := make([]float64, len(choices))
	for _, belief := range b.beliefs.Objectives {
		variances, err := belief.Unsettled(ctx, domain.Coordinates(choices))
		if err != nil {
			return nil, err
		}
		floats.Add(totals, variances)
	}
	if floats.Max(totals) == 0 {
		return nil, nil
	}
	return &choices[floats.MaxIdx(totals)], nil
}

// confirmEvery is the period, in trials, of those that measure a final choice.
const confirmEvery = 4

// confirmationIsDue goes by the trials or, where some are approximations, by the share of
// the cost that the real thing has had. Left to itself, KG per unit cost can go on
// trusting an approximation that misleads.
func (b *batch) confirmationIsDue() bool {
	if len(b.Domain.Pinned()) == 0 {
		led := max(0, len(b.history.Trials)+len(b.problem.Pending)-b.initialPoints(b.history))
		period := confirmEvery * len(b.Objectives) // one point of a front matters less than the one best point
		return (led+b.missing)/period != led/period
	}
	final, total := 0.0, 0.0
	for _, t := range b.history.Trials {
		total += t.Cost
		if b.Domain.Final(t.X) {
			final += t.Cost
		}
	}
	return final < total/confirmEvery && !slices.ContainsFunc(b.problem.Pending, b.Domain.Final)
}

// acquire leaves the rest of the batch to the acquisition.
func (b *batch) acquire(ctx context.Context) error {
	b.problem.LogCost = b.beliefs.cost.logs
	if b.settingIsOpen() {
		return b.acquireWithSetting(ctx)
	}
	return b.takeResults(b.maximize(ctx, b.problem, b.missing))
}

func (b *batch) maximize(ctx context.Context, problem acquisitions.Problem, count int) ([]acquisitions.Result, error) {
	results, err := acquisitions.Maximize(ctx, b.Acquisition, problem, count, b.searchOptions(b.history))
	if err != nil && ctx.Err() == nil && b.lacksTop(problem) {
		return results, space.ErrExhausted
	}
	return results, err
}

// takeResults passes on the error that came with them.
func (b *batch) takeResults(results []acquisitions.Result, exhausted error) error {
	for _, r := range results {
		if x := b.Domain.Promote(r.X); b.Domain.Admits(x) && !b.barred(x) {
			r.X = x
		}
		if x := b.ontoBounds(r.X); b.Domain.Admits(x) && b.fits(x) {
			r.X = x
		}
		l, err := b.Domain.Locate(r.X)
		switch {
		case err != nil:
			return err
		case r.SeekingFeasibility:
			b.take(Suggestion{l, SeekingFeasibility, math.NaN()})
		case math.IsNaN(r.Value):
			b.take(Suggestion{l, Filling, math.NaN()})
		default:
			b.take(Suggestion{l, Improving, b.beliefs.gainToUser(r.Value * r.Cost)})
		}
	}
	return exhausted
}

// ontoBounds moves a point onto the bounds that it all but touches. Otherwise it would stand
// for them in the recommendation, which prefers a trial to a point that is as good as the same.
func (b *batch) ontoBounds(x []float64) []float64 {
	const touching = 1e-4
	moved := slices.Clone(x)
	for at, upper := range b.Domain.Cube.Upper {
		for _, bound := range []float64{0, upper} {
			if math.Abs(x[at]-bound) < touching && b.Domain.Cube.Spacing(at) == 0 {
				moved[at] = bound
			}
		}
	}
	return moved
}

// TryAcquisition has the acquisition write its score for a stand-in problem with the
// study's objectives. It tells whether that prefers no point, or cannot score so many.
// Any other fault may be the stand-in's, and is left for a real search to find.
func (p *Planner) TryAcquisition(ctx context.Context) (uniform bool, err error) {
	if p.Acquisition == nil {
		return false, nil
	}
	box := p.Domain.Cube
	box.Table = [][]float64{box.Upper}
	h := gpmodel.Hyperparameters{SignalVariance: 1, NoiseVariance: 1}
	h.Lengthscales = slices.Repeat([]float64{1}, len(box.Upper))
	model, err := gpmodel.New(ctx, nil, h, gpmodel.Data{X: box.Table, Y: []float64{0}})
	if err != nil {
		return false, err
	}
	others := slices.Repeat([]*gpmodel.Model{model}, len(p.Objectives)-1)
	problem := acquisitions.Problem{Model: model, Others: others, Space: acquisitions.Space(box)}
	inspection, err := acquisitions.Inspect(ctx, p.Acquisition, problem, box.Table, acquisitions.Options{Threads: 1})
	if errors.Is(err, goal.ErrOneObjective) {
		return false, fmt.Errorf("kgopt: %T %w", p.Acquisition, goal.ErrOneObjective)
	}
	return inspection.Uniform, nil
}
