package report

import (
	"cmp"
	"context"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
)

// matters is what an objective depends on.
type matters struct {
	Bars []bar    // the longest first
	Map  *surface // nil unless two parameters can be varied together
}

// A bar is a parameter's total Sobol index.
type bar struct {
	Name  string
	Index float64
	param experiment.Param
}

// Width is in percent of the chart's.
func (b bar) Width() float64 { return pixel(100 * min(b.Index, 1)) }

// findWhatMatters returns nil if the model predicts the goal no better than the average does.
func findWhatMatters(
	ctx context.Context, e *experiment.Experiment, g experiment.Goal, study *kgopt.Study, best kgopt.Point,
) (*matters, error) {
	importance, err := e.Importance(ctx, study, g)
	if importance == nil || err != nil {
		return nil, err
	}
	m := &matters{}
	for _, p := range e.Searched() {
		if p.Name != e.Fidelity {
			m.Bars = append(m.Bars, bar{p.Name, importance[p.Name], p})
		}
	}
	slices.SortStableFunc(m.Bars, func(a, b bar) int { return cmp.Compare(b.Index, a.Index) })
	var axes []experiment.Param
	for _, b := range m.Bars {
		if best[b.Name] != nil && (b.param.Lower < b.param.Upper || len(b.param.Choices) > 1) {
			axes = append(axes, b.param)
		}
	}
	// Where a rule ties the second to the first, the third may do.
	for i := 1; i < min(len(axes), 3) && m.Map == nil && err == nil; i++ {
		m.Map, err = mapSurface(ctx, e.For(g), study, best, axes[0], axes[i])
	}
	return m, err
}
