package kgopt

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/surrogate"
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
	// Informative tells whether the model predicts trials that are left out clearly
	// better than their average does. If not, the recommendation is a guess.
	Informative bool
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
	err = s.withModels(ctx, func(h history, m *models) (err error) {
		gp := m.objective.GP
		bend, units := m.objective.Warp.Parts()
		hyper, square := gp.Hyperparameters(), units.Scale*units.Scale
		summary = ModelSummary{
			Kernel:          gp.Kernel(),
			Hyperparameters: Hyperparameters{nil, hyper.SignalVariance * square, units.ToUser(hyper.Mean), hyper.NoiseVariance * square},
			Jitter:          gp.Jitter() * square, Scale: Scale(bend), Discounted: s.discounted(h, m),
		}
		for _, a := range s.encoding.axes {
			summary.Lengthscales = append(summary.Lengthscales, hyper.Lengthscales[a.first]*a.width)
		}
		summary.Informative, err = m.objective.Informative(ctx, len(s.encoding.params))
		for i := 1; i < len(m.several) && summary.Informative; i++ {
			summary.Informative, err = m.several[i].Informative(ctx, len(s.encoding.params))
		}
		return err
	})
	return summary, err
}

func (s *Study) discounted(h history, m *models) (discounts []Discount) {
	var modelled []int
	for i, r := range h.trials {
		if r.sentinel {
			discounts = append(discounts, Discount{Trial: i})
		} else if !r.Failed {
			modelled = append(modelled, i)
		}
	}
	add := func(model *surrogate.Model, constraint, objective string) {
		for _, row := range model.Discounted {
			discounts = append(discounts, Discount{modelled[row], constraint, objective})
		}
	}
	if m.several == nil {
		add(m.objective, "", "")
	}
	for _, objective := range m.several {
		add(objective.Model, "", objective.name)
	}
	all := modelled
	for i, c := range s.opts.Constraints {
		modelled = slices.DeleteFunc(slices.Clone(all), func(trial int) bool { return !c.measured(h.trials[trial].Outcome) })
		add(m.constraints[i], c.name, "")
	}
	slices.SortStableFunc(discounts, func(a, b Discount) int { return cmp.Compare(a.Trial, b.Trial) })
	return discounts
}
