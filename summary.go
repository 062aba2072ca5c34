package kgopt

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/outcome"
	"github.com/kgopt/kgopt/internal/policy"
)

// ModelSummary describes the objective's model.
type ModelSummary struct {
	Kernel gpmodel.Kernel
	// Hyperparameters describe the values as Scale shows them to the model.
	// NoiseVariance includes roughness too fine for the kernel.
	Hyperparameters
	// Jitter is the variance that was added to the noise to make nearly singular
	// data usable. It is usually zero.
	Jitter float64
	// Scale is the scale that the model works on.
	Scale Scale
	// Discounted lists the values that lie too far off to be taken as they are, in
	// the order of the trials. A Plain study has none.
	Discounted []Discount
	// Lost lists those of them that stand for a failure: sentinels and diverged runs.
	Lost []Discount
	// Doubted lists the trials, by index, that decide the answer although a value of theirs
	// is in doubt. The next asks measure them again, if they may.
	Doubted []int
	// Informative tells whether the model predicts trials that are left out clearly
	// better than their average does. If not, the recommendation is a guess.
	Informative bool
	// Trust has each earlier campaign's fitted correlation with this study, from -1 to 1. One
	// near zero is ignored, and a negative one is read upside down. The trials of another
	// context go by a name such as "substrate=old".
	Trust map[string]float64
	// Shifts has the objective's fitted shift in each block of each kind, and ShiftSDs their errors.
	Shifts, ShiftSDs map[string]map[string]float64
	// Confounded has, for a kind of block, the parameters that only change from block to block.
	// The shifts could equally explain their effects, and the intervals allow for that.
	Confounded map[string][]string
	// Likelihoods has the kind that each objective's and constraint's values were taken for:
	// "real", "bounded", "counts" or "binary". A single objective goes by "".
	Likelihoods map[string]string
}

// Scale is how a model sees the objective, in the user's units. From Low to High
// it sees a value v as Pivot + Width·asinh((v - Pivot)/Width), which is linear
// near the pivot and logarithmic far from it. Beyond them it goes straight on.
// The zero value is linear throughout.
type Scale struct{ Pivot, Width, Low, High float64 }

// String says where the scale is linear and where logarithmic.
func (s Scale) String() string {
	switch {
	case min(s.High-s.Pivot, s.Pivot-s.Low) > s.Width:
		return fmt.Sprintf("linear from about %.4g to %.4g, and logarithmic beyond", s.Pivot-s.Width, s.Pivot+s.Width)
	case s.High-s.Pivot > s.Width:
		return fmt.Sprintf("linear up to about %.4g, and logarithmic above", s.Pivot+s.Width)
	case s.Pivot-s.Low > s.Width:
		return fmt.Sprintf("linear down to about %.4g, and logarithmic below", s.Pivot-s.Width)
	case s.Low < s.High:
		return "nearly linear"
	}
	return "linear"
}

// Discount names a value that a model left out, capped or gave little weight.
type Discount struct {
	Trial      int    // its index in [Study.Trials]
	Constraint string // its name, or "" for the objective
	Objective  string // its name, if the study has several
}

// Model describes the objective's model, as fitted or given. With several objectives
// it is the first's, but Discounted and Informative cover all.
func (s *Study) Model(ctx context.Context) (summary ModelSummary, err error) {
	err = s.withBeliefs(ctx, func(history policy.History, b *policy.Beliefs) (err error) {
		gp, params := b.Objectives[0].Smooth(), len(s.planner.Domain.Shown())
		bend, units := b.Objectives[0].Scale.Parts()
		h, square := gp.Hyperparameters(), units.Scale*units.Scale
		summary = ModelSummary{
			Kernel:          gp.Kernel(),
			Hyperparameters: Hyperparameters{nil, h.SignalVariance * square, units.ToUser(h.Mean), h.NoiseVariance * square},
			Jitter:          gp.Jitter() * square, Scale: Scale(bend), Informative: true,
			Discounted: s.cells(b, func(c *outcome.Belief) []int { return c.Discounted }),
			Lost:       s.cells(b, func(c *outcome.Belief) []int { return c.Lost }),
			Trust:      s.planner.Trust(history, b), Shifts: b.Objectives[0].Shifts.Clone(),
			ShiftSDs: b.Objectives[0].ShiftSDs.Clone(), Confounded: s.confounded(b.Objectives[0]),
			Likelihoods: map[string]string{},
		}
		for _, c := range b.Columns() {
			summary.Likelihoods[c.Name] = c.Kind
		}
		for _, trial := range b.Doubted {
			summary.Doubted = append(summary.Doubted, s.toldIndex(trial))
		}
		for param := range params {
			at, width := s.planner.Domain.Unit(param)
			summary.Lengthscales = append(summary.Lengthscales, h.Lengthscales[at]*width)
		}
		for i := 0; i < len(b.Objectives) && summary.Informative; i++ {
			summary.Informative, err = b.Objectives[i].Informative(ctx, params)
		}
		return err
	})
	return summary, err
}

// confounded names the parameters that a belief cannot tell from its blocks.
func (s *Study) confounded(b *outcome.Belief) map[string][]string {
	d, named := s.planner.Domain, map[string][]string{}
	for kind, dimensions := range b.Confounded {
		for _, at := range dimensions {
			named[kind] = slices.Compact(append(named[kind], d.Params[d.Owners[at]].Name))
		}
	}
	return named
}

// cells names those of the trials that each belief lists, in the order of the trials.
func (s *Study) cells(b *policy.Beliefs, trials func(*outcome.Belief) []int) (named []Discount) {
	for _, o := range b.Objectives {
		for _, trial := range trials(o) {
			named = append(named, Discount{Trial: s.toldIndex(trial), Objective: o.Name})
		}
	}
	for _, c := range b.Constraints {
		for _, trial := range trials(c) {
			named = append(named, Discount{Trial: s.toldIndex(trial), Constraint: c.Name})
		}
	}
	slices.SortStableFunc(named, func(a, b Discount) int { return cmp.Compare(a.Trial, b.Trial) })
	return named
}

// Importance returns each parameter's total Sobol index for the named objective, or with ""
// for the first: the share of the prediction's variance that involves the parameter, over
// random points within the rules and at the top fidelity. Parameters that act together
// each count their joint effect, so the indices can add up to more than one. The result is
// nil if the model predicts no better than the average does.
func (s *Study) Importance(ctx context.Context, objective string) (importance map[string]float64, err error) {
	i := slices.IndexFunc(s.planner.Objectives, func(o policy.Objective) bool { return objective == "" || o.Name == objective })
	if i < 0 {
		return nil, fmt.Errorf("kgopt: %q is not in Options.Objectives", objective)
	}
	err = s.withBeliefs(ctx, func(_ policy.History, b *policy.Beliefs) (err error) {
		importance, err = s.planner.Importance(ctx, b.Objectives[i])
		return err
	})
	return importance, err
}
