package incumbent

import (
	"context"
	"math/rand/v2"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/space"
)

// Goal is all that the engine knows of what makes a final choice good. Package goal has the types.
type Goal interface {
	Traits() Traits
	// Suppose returns the goal once the points have come out as predicted.
	Suppose(ctx context.Context, points [][]float64) (Goal, error)
	// In returns the goal's posteriors in g.
	In(g *graph.Graph) *Posteriors
	// Locate sets the state's Peaks, Winners and Fantasies, and returns the way to write KG.
	Locate(s *State, rng *rand.Rand) (LogGain, error)
	// Recommend returns at most size final choices, and if it can, none that is to be avoided.
	Recommend(s *State, rng *rand.Rand, size int, avoid [][]float64) ([][]float64, error)
	// Infeasible tells for each point whether it is predicted to be.
	Infeasible(ctx context.Context, points [][]float64) ([]bool, error)
	// Risk tells how likely an evaluation at x is to give no result.
	Risk(box *space.Space, x []float64) Risk
}

// Traits decide how a search runs.
type Traits struct {
	// An evaluation teaches all these models. The first objective leads the search.
	Objectives, Others []*gpmodel.Model
	// Linear tells that a point's utility is the leading model's mean, and so has no ridges.
	Linear bool
	// Plural tells that the final choice is a set of points, so that no one peak is to be beaten.
	Plural bool
	// Penalty is the worth of an infeasible choice. SD is that of the leading model's prior.
	Penalty, SD float64
}

// Lead returns the model of the first objective.
func (t Traits) Lead() *gpmodel.Model { return t.Objectives[0] }

// Risk is that of an evaluation giving no result.
type Risk int

// The risks.
const (
	Safe     Risk = iota
	Doubtful      // worth trying, but not recommending
	Hopeless
)

// Evaluation is a candidate whose KG is to be written.
type Evaluation struct {
	*Posteriors
	State *State
	Rand  *rand.Rand
	// X is the candidate, and AsChoice the final choice nearest to it, or nil if there is none.
	X, AsChoice *graph.Node
	// Lines builds the sets of final choices that the acquisition offers. The gain counts
	// from the best of them or, with OverFirst, from the first.
	Lines     func() []*graph.Node
	OverFirst bool
}

// LogGain writes the logarithm of an evaluation's KG.
type LogGain func(e Evaluation) *graph.Node
