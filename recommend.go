package kgopt

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/kgopt/kgopt/internal/policy"
)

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
//
// With one objective the front is the recommendation alone.
func (s *Study) Front(ctx context.Context, size int) (front []Prediction, err error) {
	if size < 1 || size > maxFront {
		return nil, fmt.Errorf("kgopt: the size of a front is %d, not between 1 and %d", size, maxFront)
	}
	err = s.withBeliefs(ctx, func(h policy.History, b *policy.Beliefs) error {
		choices, err := s.planner.Recommend(ctx, h, b, size)
		if err == nil {
			front, err = s.predict(ctx, h, choices)
		}
		return err
	})
	first := s.planner.Objectives[0]
	slices.SortStableFunc(front, func(a, b Prediction) int { return cmp.Compare(first.Worth(b.Mean), first.Worth(a.Mean)) })
	return front, err
}
