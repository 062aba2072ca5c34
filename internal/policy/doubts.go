package policy

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/kgopt/kgopt/internal/domain"
	"github.com/kgopt/kgopt/internal/outcome"
	"github.com/kgopt/kgopt/internal/subset"
)

// doubted returns the trials that decide the answer although a value of theirs is in
// doubt, and that were measured only once.
func (b *Beliefs) doubted(ctx context.Context, h History) (trials []int, err error) {
	suspects, err := b.tooGood(ctx, h)
	if err != nil {
		return nil, err
	}
	var discounted []int
	for _, c := range b.Columns() {
		trials = append(trials, c.Unconfirmed...)
		discounted = append(discounted, c.Discounted...)
	}
	suspects = append(suspects, discounted...)
	all := subset.All(len(h.Trials))
	for _, i := range suspects {
		rival := func(j int) bool {
			replicate := slices.Equal(h.Trials[i].X, h.Trials[j].X)
			return j != i && (replicate || !slices.Contains(discounted, j) && b.passes(h, j) && b.covers(h.Trials[j], h.Trials[i]))
		}
		if b.passes(h, i) && !slices.ContainsFunc(all, rival) {
			trials = append(trials, i)
		}
	}
	slices.Sort(trials)
	return slices.Compact(trials), nil
}

// tooGood returns the trials that are surprisingly good in one of several objectives. A slip
// need not be the best value to join a front, and confirmations seldom reach a given point of
// it. One objective needs no such care, since they all go to its recommendation.
func (b *Beliefs) tooGood(ctx context.Context, h History) (trials []int, err error) {
	if len(b.Objectives) == 1 {
		return nil, nil
	}
	for _, o := range b.Objectives {
		found, err := o.TooGood(ctx, h.tried())
		if err != nil {
			return nil, err
		}
		trials = append(trials, found...)
	}
	return trials, nil
}

// passes tells whether a trial's own values meet the constraints.
func (b *Beliefs) passes(h History, trial int) bool {
	for j, c := range b.Constraints {
		if !(c.Worth(h.Trials[trial].Cells[len(b.Objectives)+j].Value) >= 0) {
			return false
		}
	}
	return !b.lost[trial]
}

// covers tells whether a trial's values are as good as another's in all objectives that the other has.
func (b *Beliefs) covers(t, other Trial) bool {
	for i, o := range b.Objectives {
		if other.Cells[i].Measured() && !(o.Worth(t.Cells[i].Value) >= o.Worth(other.Cells[i].Value)) {
			return false
		}
	}
	return true
}

// Caveat has the values of kgopt.Caveat, which documents them.
type Caveat int

// The caveats.
const (
	Unconfirmed Caveat = iota
	Guess
	OutOfReach
	NoConflict
	CheapTop
)

// Caveats returns those of each final choice, where size were asked for.
func (p *Planner) Caveats(ctx context.Context, h History, b *Beliefs, choices []domain.Location, size int) ([][]Caveat, error) {
	points := domain.Coordinates(choices)
	_, guesses, err := b.guesses(ctx, points, b.Columns())
	if err != nil {
		return nil, err
	}
	missed := false
	for _, o := range b.Objectives {
		reached, err := o.Reaches(ctx, points)
		if err != nil {
			return nil, err
		}
		missed = missed || !reached
	}
	caveats := make([][]Caveat, len(choices))
	for i, x := range points {
		// A doubted row that was believed also lifts the points around it.
		unconfirmed := slices.ContainsFunc(b.Columns(), func(c *outcome.Belief) bool { return c.Unconfirmed != nil }) ||
			slices.ContainsFunc(b.Doubted, func(trial int) bool { return slices.Equal(h.Trials[trial].X, x) })
		for caveat, applies := range []bool{
			Unconfirmed: unconfirmed, Guess: guesses[i], OutOfReach: missed && (size > 1 || len(b.Objectives) == 1),
			NoConflict: len(b.Objectives) > 1 && len(choices) < min(size, 2), CheapTop: p.topIsCheap(h),
		} {
			if applies {
				caveats[i] = append(caveats[i], Caveat(caveat))
			}
		}
	}
	return caveats, nil
}

// topIsCheap tells whether the real thing has cost less, on average, than its approximations.
func (p *Planner) topIsCheap(h History) bool {
	var final, others []float64
	for _, t := range h.Trials {
		switch {
		case t.Failed || !t.CostMeasured && p.Cost == nil:
		case p.Domain.Final(t.X):
			final = append(final, math.Log(t.Cost))
		default:
			others = append(others, math.Log(t.Cost))
		}
	}
	return stat.Mean(final, nil) < stat.Mean(others, nil)-0.1 // false if either is empty
}

// distinct leaves out the points of a front whose gain is within its uncertainty. If none
// gains a standard deviation on the first, that is all of them. Otherwise the trade is real,
// and a step along it counts unless its gain is next to nothing, beside its own uncertainty
// or beside what it gives up. Of two points that do not gain on each other, the earlier stays.
func (b *Beliefs) distinct(ctx context.Context, front []domain.Location) ([]domain.Location, error) {
	const shareOfSD, shareOfLoss = 0.05, 0.02
	differences := make([]outcome.Difference, len(b.Objectives))
	for i, o := range b.Objectives {
		var err error
		if differences[i], err = o.Differences(ctx, domain.Coordinates(front)); err != nil {
			return nil, err
		}
	}
	gains := func(i, j int, sds float64) bool {
		loss := 0.0
		for _, difference := range differences {
			gain, _ := difference(j, i)
			loss = max(loss, gain)
		}
		return slices.ContainsFunc(differences, func(difference outcome.Difference) bool {
			gain, sd := difference(i, j)
			return gain > min(sd, max(sds*sd, shareOfLoss*loss))
		})
	}
	if !slices.ContainsFunc(subset.All(len(front)), func(i int) bool { return gains(i, 0, 1) }) {
		return front[:1], nil
	}
	var kept []int
	for i := range front {
		if !slices.ContainsFunc(kept, func(j int) bool { return !gains(i, j, shareOfSD) }) {
			kept = append(slices.DeleteFunc(kept, func(j int) bool { return !gains(j, i, shareOfSD) }), i)
		}
	}
	return subset.Pick(front, kept), nil
}
