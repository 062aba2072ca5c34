package space

import (
	"errors"
	"fmt"
	"slices"
)

// Narrow returns the part of the space that lies within other bounds. A discrete
// coordinate keeps its bounds, or is pinned to one of its values.
func (s Space) Narrow(lower, upper []float64) (Space, error) {
	if len(lower) != len(s.Lower) || len(upper) != len(s.Lower) {
		return s, fmt.Errorf("%d lower and %d upper bounds for %d dimensions", len(lower), len(upper), len(s.Lower))
	}
	part, snapped := s, slices.Clone(lower)
	part.Lower, part.Upper, part.Levels = slices.Clone(lower), slices.Clone(upper), slices.Clone(s.Levels)
	s.Snap(snapped)
	for i := range lower {
		switch {
		case lower[i] == s.Lower[i] && upper[i] == s.Upper[i]:
		case !(s.Lower[i] <= lower[i] && lower[i] <= upper[i] && upper[i] <= s.Upper[i]):
			return s, fmt.Errorf("%v to %v is no part of coordinate %d, which runs from %v to %v", lower[i], upper[i], i, s.Lower[i], s.Upper[i])
		case s.Ruled(i) || s.conditionOf(i) != nil || slices.Contains(s.Parents(), i):
			return s, fmt.Errorf("coordinate %d takes part in a rule or a condition", i)
		case s.Table != nil || s.Spacing(i) == 0 && !slices.Contains(slices.Concat(s.Categories...), i):
		case lower[i] != upper[i] || max(snapped[i]-lower[i], lower[i]-snapped[i]) > 1e-9*(s.Upper[i]-s.Lower[i]):
			return s, fmt.Errorf("coordinate %d is discrete, and can only be pinned to one of its values", i)
		case part.Levels != nil:
			part.Levels[i] = 0
		}
	}
	if s.Table != nil {
		if part.Table = slices.DeleteFunc(slices.Clone(s.Table), func(x []float64) bool { return !part.InBox(x) }); len(part.Table) == 0 {
			return s, errors.New("no row of the table lies within the bounds")
		}
	}
	return part, nil
}

// InBox tells whether x lies within the bounds.
func (s *Space) InBox(x []float64) bool {
	for i, v := range x {
		if v < s.Lower[i] || v > s.Upper[i] {
			return false
		}
	}
	return true
}
