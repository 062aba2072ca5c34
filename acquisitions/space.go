package acquisitions

import (
	"errors"
	"fmt"
	"slices"

	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/space"
)

// Space is the set of points that may be suggested: a box, in which some
// coordinates may be discrete. Results are points of the space, but a search also
// takes scores between levels that lie close together.
type Space struct {
	Lower, Upper []float64
	// Levels, if not nil, gives for each coordinate the number of evenly spaced
	// values that it takes, from Lower to Upper, or 0 if it is continuous.
	Levels []int
	// Categories lists sets of coordinates of which one is at Upper and the others
	// at Lower.
	Categories [][]int
	// Table, if not nil, lists all points of the space.
	Table [][]float64

	// Restrictions are the rules, conditions and uneven levels of a study's space, or nil.
	Restrictions *Restrictions
}

// Restrictions are opaque. Only a study makes them.
type Restrictions = space.Restrictions

func (s Space) check(dim int) error {
	if len(s.Lower) != dim || len(s.Upper) != dim || s.Levels != nil && len(s.Levels) != dim {
		return fmt.Errorf("acquisitions: %d lower bounds, %d upper bounds and %d levels for %d dimensions", len(s.Lower), len(s.Upper), len(s.Levels), dim)
	}
	for i := range dim {
		if width := s.Upper[i] - s.Lower[i]; !guard.Finite(width) || width < 0 {
			return fmt.Errorf("acquisitions: coordinate %d has lower bound %v and upper bound %v", i, s.Lower[i], s.Upper[i])
		}
		if s.Levels != nil && (s.Levels[i] < 0 || s.Levels[i] == 1) {
			return fmt.Errorf("acquisitions: coordinate %d has %d levels; for a constant, make its bounds equal", i, s.Levels[i])
		}
	}
	for _, category := range s.Categories {
		if len(category) == 0 || slices.Min(category) < 0 || slices.Max(category) >= dim {
			return fmt.Errorf("acquisitions: category %v is not a set of the %d coordinates", category, dim)
		}
	}
	if s.Table != nil && len(s.Table) == 0 {
		return errors.New("acquisitions: the Table is empty")
	}
	return guard.Points("acquisitions: Table point", s.Table, dim)
}
