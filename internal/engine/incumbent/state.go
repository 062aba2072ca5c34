// Package incumbent is the first stage of a search: it finds the point that would
// be chosen now, its rivals, and who wins in each fantasy of the pending points.
package incumbent

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/design"
	"github.com/kgopt/kgopt/internal/engine/scaled"
	"github.com/kgopt/kgopt/internal/engine/workers"
	"github.com/kgopt/kgopt/internal/space"
)

// Problem is what a search starts from.
type Problem struct {
	Goal Goal
	// Space is searched for candidates. Choices, if not nil, is the part of it that may be chosen in the end.
	Space   space.Space
	Choices *space.Space
	// Pending points are being evaluated, and those to Avoid must not be.
	Pending, Avoid [][]float64
}

// NothingFeasible tells whether each observed point is predicted to be infeasible.
func (p Problem) NothingFeasible(ctx context.Context) (bool, error) {
	infeasible, err := p.Goal.Infeasible(ctx, p.Goal.Traits().Lead().Data().X)
	return err == nil && !slices.Contains(infeasible, false), err
}

// Options steer [New].
type Options struct {
	// Thorough is for values and recommendations, which are final. A search for a
	// maximizer only compares, and notices a peak that it overlooked.
	Thorough  bool
	Fantasies int         // 0 for the default
	Hints     [][]float64 // where earlier searches found the mean to peak
	// Earlier, if not nil, is the state before the last pending point.
	Earlier *State
}

// State is a problem together with the peaks of its utility.
type State struct {
	Pool *workers.Pool
	// Goal supposes that the pending points come out as predicted. If it is linear, their
	// outcomes are integrated over too, and Fantasized is their number.
	Goal Goal
	Traits
	Fantasized int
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
	// points, or else for the models. Winners has the incumbent in each.
	Fantasies, Winners [][]float64

	LogGain LogGain

	opts Options
	// Of a table of final choices: its rows by height, and the points that Promising chooses from.
	ranked    []int
	promising [][]float64
}

// New returns the problem's state, whose peaks are yet to be located.
func New(pool *workers.Pool, p Problem, opts Options) (*State, error) {
	goal, supposed := p.Goal, 0
	if e := opts.Earlier; e != nil && e.Linear {
		goal, supposed = e.Goal, len(e.Pending)
	}
	goal, err := goal.Suppose(pool.Ctx, p.Pending[supposed:])
	if err != nil {
		return nil, err
	}
	s := &State{Pool: pool, Goal: goal, Traits: goal.Traits(), Pending: p.Pending, Thorough: opts.Thorough, opts: opts}
	if s.Linear {
		s.Fantasized = len(p.Pending)
	}
	s.Space = scaled.NewSpace(p.Space, slices.Concat(s.Objectives, s.Others)...)
	s.Choices = s.Space
	if p.Choices != nil {
		s.Choices = s.Space.Part(*p.Choices)
	}
	return s, nil
}

// Locate finds what the goal would choose now.
func (s *State) Locate(rng *rand.Rand) (err error) {
	s.LogGain, err = s.Goal.Locate(s, rng)
	return err
}

// Safe tells whether x may be recommended.
func (s *State) Safe(x []float64, avoid [][]float64) bool {
	return s.Goal.Risk(&s.Space.Space, x) == Safe && !s.Space.Contains(avoid, x)
}

// Narrow limits the final choices to a box, and finds the peaks anew.
func (s *State) Narrow(rng *rand.Rand, lower, upper []float64) error {
	part, err := s.Choices.Narrow(lower, upper)
	if err != nil {
		return err
	}
	s.Choices, s.Peaks = s.Space.Part(part), nil
	return s.Locate(rng)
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

// FindPeak is Locate for a goal that chooses one point.
func (s *State) FindPeak(rng *rand.Rand) error {
	err := s.findOrInheritPeaks(rng)
	if err != nil {
		return err
	}

	// A point between two levels beside the incumbent would count as a gain over it.
	s.Space.StepWhereCoarse(s.Peaks[0])
	s.Choices.StepWhereCoarse(s.Peaks[0])
	s.Winners, s.Fantasies = s.Peaks[:1], [][]float64{nil}
	switch {
	case s.Fantasized > 0:
		s.Fantasies = drawFantasies(rng, cmp.Or(s.opts.Fantasies, pendingFantasies), s.Fantasized)
		err = s.findWinners(s.Pending)
	case len(s.Others) > 0:
		s.DrawFantasies(rng, len(s.Others))
	}
	return err
}

func (s *State) findOrInheritPeaks(rng *rand.Rand) error {
	earlier := s.opts.Earlier
	s.opts.Earlier = nil            // or a batch would hold on to every model
	if earlier != nil && s.Linear { // a pending point does not move the mean
		s.Peaks, s.Hills, s.ranked = earlier.Peaks, earlier.Hills, earlier.ranked
		return s.compileSurface(0)
	}
	var points [][]float64
	err := s.Pool.Together(0, s.compileSurface, func(int) error {
		points = s.Known()
		if s.Choices.Table == nil {
			points = append(points, s.Choices.Sample(rng, sampleCount*s.Effort(), SampleMargin)...)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return s.findPeaks(rng, points, s.opts.Hints)
}

func (s *State) compileSurface(int) (err error) {
	g := graph.NewLazy()
	points, p := g.Variable("points", peakRows, s.Space.Dim()), s.In(g)
	var draws *graph.Node
	if s.Fantasized > 0 {
		draws = g.Input("draws", s.Fantasized, peakRows)
	}
	s.Surface, err = scaled.NewSurface(s.Pool, s.Choices, g, p.Height(p.LookAhead(points, nil, draws)))
	return err
}

// Known returns all final choices if they are listed, and otherwise those nearest to the observations.
func (s *State) Known() [][]float64 {
	if s.Choices.Table != nil {
		return s.Choices.Table
	}
	data := s.Lead().Data().X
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
	tried, seen := slices.Concat(s.Lead().Data().X, s.Pending), map[string]bool{}
	broken, err := s.Goal.Infeasible(s.Pool.Ctx, tried)
	for i, isBroken := range broken {
		if key := space.Key(tried[i]); !isBroken && !seen[key] && s.Choices.InBox(tried[i]) {
			points, seen[key] = append(points, slices.Clone(tried[i])), true
		}
	}
	return points, err
}
