// Package incumbent is the first stage of a search: it finds the point that would
// be chosen now, its rivals, and who wins in each fantasy of the pending points.
package incumbent

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/design"
	"github.com/kgopt/kgopt/internal/engine/scaled"
	"github.com/kgopt/kgopt/internal/engine/workers"
	"github.com/kgopt/kgopt/internal/space"
)

// Problem has the fields of acquisitions.Problem, which documents them.
type Problem struct {
	Model          *gpmodel.Model
	Constraints    []*gpmodel.Model
	Failures       *gpmodel.Model
	Space          space.Space
	Pending, Avoid [][]float64
}

// NothingFeasible tells whether each observed point is predicted to break a constraint.
func (p Problem) NothingFeasible(ctx context.Context) (bool, error) {
	if len(p.Constraints) == 0 {
		return false, nil
	}
	observed := p.Model.Data().X
	broken := make([]bool, len(observed))
	for _, c := range p.Constraints {
		means, err := c.Mean(ctx, observed)
		if err != nil {
			return false, err
		}
		for i, mean := range means {
			broken[i] = broken[i] || mean > 0
		}
	}
	return !slices.Contains(broken, false), nil
}

// Options steer [Find].
type Options struct {
	// Thorough is for values and recommendations, which are final. A search for a
	// maximizer only compares, and notices a peak that it overlooked.
	Thorough  bool
	Fantasies int         // 0 for the default
	Hints     [][]float64 // where earlier searches found the mean to peak
}

// State is a problem together with the peaks of its utility.
type State struct {
	Pool     *workers.Pool
	Models   *Models
	Space    *scaled.Space
	Pending  [][]float64
	Thorough bool
	// Surface has the heights of points, which rise with their utility.
	Surface scaled.Surface

	Peaks [][]float64 // highest first: Peaks[0] is the incumbent
	Hills [][]float64 // high points that lie apart, highest first
	// Fantasies has a row for each imagined outcome: the draws for the fantasized
	// points, or else for the constraints. Winners has the incumbent in each.
	Fantasies, Winners [][]float64
}

// Find returns the problem's state.
func Find(pool *workers.Pool, p Problem, rng *rand.Rand, opts Options) (*State, error) {
	models, err := newModels(pool.Ctx, p)
	if err != nil {
		return nil, err
	}
	s := &State{
		Pool: pool, Models: models, Pending: p.Pending, Thorough: opts.Thorough,
		Space: scaled.NewSpace(p.Space, append(slices.Clip(p.Constraints), p.Model)...),
	}
	points := p.Space.Table
	err = pool.Together(0, s.compileSurface, func(int) error {
		if points == nil {
			points = append(s.observed(), s.Space.Sample(rng, sampleCount*s.effort(), sampleMargin)...)
		}
		return nil
	})
	if err == nil {
		err = s.findPeaks(rng, points, opts.Hints)
	}
	if err != nil {
		return nil, err
	}

	s.Winners, s.Fantasies = s.Peaks[:1], [][]float64{nil}
	switch {
	case models.Fantasized > 0:
		s.Fantasies = drawFantasies(rng, cmp.Or(opts.Fantasies, pendingFantasies), models.Fantasized)
		err = s.findWinners(p.Pending)
	case len(models.Constraints) > 0:
		s.Fantasies = drawFantasies(rng, cmp.Or(opts.Fantasies, constraintFantasies), len(models.Constraints))
	}
	return s, err
}

func (s *State) compileSurface(int) (err error) {
	g := graph.New()
	points, p := g.Variable("points", peakRows, s.Space.Dim()), s.Models.In(g)
	var draws *graph.Node
	if s.Models.Fantasized > 0 {
		draws = g.Input("draws", s.Models.Fantasized, peakRows)
	}
	s.Surface, err = scaled.NewSurface(s.Pool, s.Space, g, p.Height(p.LookAhead(points, nil, draws)))
	return err
}

// observed returns the points of the space nearest to the observations.
func (s *State) observed() [][]float64 {
	data := s.Models.Objective.Data().X
	points := design.Rows(len(data), s.Space.Dim())
	for i, x := range points {
		copy(x, data[i])
		s.Space.Snap(x)
	}
	return points
}
