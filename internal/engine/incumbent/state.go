// Package incumbent is the first stage of a search: it finds the point that would
// be chosen now, its rivals, and who wins in each fantasy of the pending points.
package incumbent

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/design"
	"github.com/kgopt/kgopt/internal/engine/scaled"
	"github.com/kgopt/kgopt/internal/engine/workers"
	"github.com/kgopt/kgopt/internal/lazygraph"
	"github.com/kgopt/kgopt/internal/space"
)

// Problem has the fields of acquisitions.Problem, which documents them.
type Problem struct {
	Model          *gpmodel.Model
	Constraints    []*gpmodel.Model
	Failures       *gpmodel.Model
	Space          space.Space
	Pending, Avoid [][]float64
	Target         *float64
	Others         []*gpmodel.Model
	Thresholds     []float64
	Fidelity       []int
	LogCost        *gpmodel.Model
}

// NothingFeasible tells whether each observed point is predicted to break a constraint.
func (p Problem) NothingFeasible(ctx context.Context) (bool, error) {
	if len(p.Constraints) == 0 {
		return false, nil
	}
	broken, err := Broken(ctx, p.Constraints, p.Model.Data().X)
	return err == nil && !slices.Contains(broken, false), err
}

// Broken tells for each point whether it is predicted to break a constraint.
func Broken(ctx context.Context, constraints []*gpmodel.Model, points [][]float64) ([]bool, error) {
	broken := make([]bool, len(points))
	for _, c := range constraints {
		means, err := c.Mean(ctx, points)
		if err != nil {
			return nil, err
		}
		for i, mean := range means {
			broken[i] = broken[i] || mean > 0
		}
	}
	return broken, nil
}

// Options steer [Find].
type Options struct {
	// Thorough is for values and recommendations, which are final. A search for a
	// maximizer only compares, and notices a peak that it overlooked.
	Thorough  bool
	ForSet    bool        // the state serves BestSet alone, which does its own search
	Fantasies int         // 0 for the default
	Hints     [][]float64 // where earlier searches found the mean to peak
}

// State is a problem together with the peaks of its utility.
type State struct {
	Pool   *workers.Pool
	Models *Models
	// Space is searched for candidates. Choices, the space of final choices, is the
	// same or a part of it. Peaks and inner points lie there.
	Space, Choices *scaled.Space
	Pending        [][]float64
	Thorough       bool
	// Surface has the heights of points, which rise with their utility.
	Surface scaled.Surface

	Peaks [][]float64 // highest first: Peaks[0] is the incumbent
	Hills [][]float64 // high points that lie apart, highest first
	// Fantasies has a row for each imagined outcome: the draws for the fantasized
	// points, or else for the constraints and any several objectives. Winners has the incumbent in each.
	Fantasies, Winners [][]float64

	// Front is nil for one objective. With several, Peaks are its winners, in no order.
	Front *Front

	opts Options
}

// Find returns the problem's state.
func Find(pool *workers.Pool, p Problem, rng *rand.Rand, opts Options) (*State, error) {
	models, err := newModels(pool.Ctx, p)
	if err != nil {
		return nil, err
	}
	s := &State{
		Pool: pool, Models: models, Pending: p.Pending, Thorough: opts.Thorough,
		Space: scaled.NewSpace(p.Space, append(slices.Concat(p.Constraints, p.Others), p.Model)...),
	}
	s.Choices, s.opts = s.Space, opts
	if len(p.Fidelity) > 0 {
		lower := slices.Clone(p.Space.Lower)
		for _, i := range p.Fidelity {
			lower[i] = p.Space.Upper[i]
		}
		top, err := p.Space.Narrow(lower, p.Space.Upper)
		if err != nil {
			return nil, fmt.Errorf("acquisitions: at the top fidelity, %w", err)
		}
		s.Choices = s.Space.Part(top)
	}
	if opts.ForSet {
		return s, nil
	}
	return s, s.find(rng)
}

// Narrow limits the final choices to a box, and finds the peaks anew.
func (s *State) Narrow(rng *rand.Rand, lower, upper []float64) error {
	part, err := s.Choices.Narrow(lower, upper)
	if err != nil {
		return err
	}
	s.Choices, s.Peaks = s.Space.Part(part), nil
	return s.find(rng)
}

// Narrowed tells whether some candidates are no final choices.
func (s *State) Narrowed() bool { return s.Choices != s.Space }

// AsChoice returns the final choice nearest to a candidate, which may be x itself.
func (s *State) AsChoice(x []float64) []float64 {
	if s.Narrowed() {
		x = slices.Clone(x)
		for i, v := range x {
			x[i] = s.Choices.Clamp(i, v)
		}
	}
	return x
}

func (s *State) find(rng *rand.Rand) (err error) {
	if objectives := len(s.Models.Objectives()); objectives > 1 {
		if s.Front, err = s.findFront(rng, raysPerObjective*objectives, SearchRounding); err != nil {
			return err
		}
		s.Peaks = s.Front.shuffledWinners(rng)
		s.Winners = s.Peaks[:1]
		s.Fantasies = drawFantasies(rng, cmp.Or(s.opts.Fantasies, frontFantasies), len(s.Models.Constraints)+objectives)
		return nil
	}
	points := s.Choices.Table
	err = s.Pool.Together(0, s.compileSurface, func(int) error {
		if points == nil {
			points = append(s.observed(), s.Choices.Sample(rng, sampleCount*s.effort(), sampleMargin)...)
		}
		return nil
	})
	if err == nil {
		err = s.findPeaks(rng, points, s.opts.Hints)
	}
	if err != nil {
		return err
	}

	// A point between two levels beside the incumbent would count as a gain over it.
	s.Space.StepWhereCoarse(s.Peaks[0])
	s.Choices.StepWhereCoarse(s.Peaks[0])
	s.Winners, s.Fantasies = s.Peaks[:1], [][]float64{nil}
	switch {
	case s.Models.Fantasized > 0:
		s.Fantasies = drawFantasies(rng, cmp.Or(s.opts.Fantasies, pendingFantasies), s.Models.Fantasized)
		err = s.findWinners(s.Pending)
	case len(s.Models.Constraints) > 0:
		s.Fantasies = drawFantasies(rng, cmp.Or(s.opts.Fantasies, constraintFantasies), len(s.Models.Constraints))
	}
	return err
}

func (s *State) compileSurface(int) (err error) {
	g := lazygraph.New()
	points, p := g.Variable("points", peakRows, s.Space.Dim()), s.Models.In(g)
	var draws *graph.Node
	if s.Models.Fantasized > 0 {
		draws = g.Input("draws", s.Models.Fantasized, peakRows)
	}
	s.Surface, err = scaled.NewSurface(s.Pool, s.Choices, g, p.Height(p.LookAhead(points, nil, draws)))
	return err
}

// observed returns the points of the space nearest to the observations.
func (s *State) observed() [][]float64 {
	data := s.Models.Objective.Data().X
	points := design.Rows(len(data), s.Space.Dim())
	for i, x := range points {
		copy(x, data[i])
		s.Choices.Snap(x)
	}
	return points
}

// FeasibleTrials returns the distinct tried and pending points that lie among the
// final choices, and are predicted to meet the constraints.
func (s *State) FeasibleTrials() (points [][]float64, err error) {
	tried, seen := slices.Concat(s.Models.Objective.Data().X, s.Pending), map[string]bool{}
	broken, err := Broken(s.Pool.Ctx, s.Models.Constraints, tried)
	for i, isBroken := range broken {
		if key := space.Key(tried[i]); !isBroken && !seen[key] && s.Choices.InBox(tried[i]) {
			points, seen[key] = append(points, slices.Clone(tried[i])), true
		}
	}
	return points, err
}
