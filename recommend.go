package kgopt

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/kgopt/kgopt/internal/policy"
)

// Caveat is a reason to take a recommendation with care.
type Caveat int

// The caveats.
const (
	// Unconfirmed: it rests on one surprising trial, which the next ask measures again.
	Unconfirmed = Caveat(policy.Unconfirmed)
	// Guess: the trials say little about the point.
	Guess = Caveat(policy.Guess)
	// OutOfReach: no point within the bounds is predicted to hit a target.
	OutOfReach = Caveat(policy.OutOfReach)
	// NoConflict: the front is one point, since nothing is known to be gained by trading.
	NoConflict = Caveat(policy.NoConflict)
	// CheapTop: the top fidelity has cost less than the others, so the real thing may be at the other end.
	CheapTop = Caveat(policy.CheapTop)
)

// String returns a name that stays the same in every release.
func (c Caveat) String() string {
	names := []string{"unconfirmed", "guess", "out-of-reach", "no-conflict", "cheap-top"}
	if c < 0 || int(c) >= len(names) {
		return "unknown caveat"
	}
	return names[c]
}

// Recommend returns the point to choose if no more are evaluated: the one with
// the best prediction. It need not have been tried. With a target, it has the least
// expected squared distance from that. With several objectives it is a balanced
// point of the [Study.Front].
//
// Under constraints it has the best expected value when an infeasible choice
// counts as worse than any trial. Check its Feasibility: a low one means that
// nothing feasible is known.
func (s *Study) Recommend(ctx context.Context) (best Prediction, err error) {
	front, err := s.Front(ctx, 1)
	if err != nil {
		return best, err
	}
	return front[0], nil
}

// maxFront keeps the choice of a front within a second or so.
const maxFront = 500

// Front returns at most size points to choose among if no more are evaluated: the
// set whose predictions dominate the most hypervolume beyond the thresholds. They
// go from the best to the worst in the first objective, and need not have been
// tried. If nothing is predicted to pass the thresholds, they are the nearest misses.
// Points whose gain over another is within its uncertainty are left out.
//
// With one objective the front is the recommendation alone.
func (s *Study) Front(ctx context.Context, size int) (front []Prediction, err error) {
	if size < 1 || size > maxFront {
		return nil, fmt.Errorf("kgopt: the size of a front is %d, not between 1 and %d", size, maxFront)
	}
	err = s.withBeliefs(ctx, func(h policy.History, b *policy.Beliefs) error {
		choices, err := s.planner.Recommend(ctx, h, b, size)
		if err != nil {
			return err
		}
		caveats, err := s.planner.Caveats(ctx, h, b, choices, size)
		if err != nil {
			return err
		}
		front, err = s.predict(ctx, h, choices)
		for i := range front {
			front[i].Trials = h.SuccessesAt(choices[i].X)
			for _, c := range caveats[i] {
				front[i].Caveats = append(front[i].Caveats, Caveat(c))
			}
		}
		return err
	})
	first := s.planner.Objectives[0]
	slices.SortStableFunc(front, func(a, b Prediction) int { return cmp.Compare(first.Worth(b.Mean), first.Worth(a.Mean)) })
	return front, err
}
