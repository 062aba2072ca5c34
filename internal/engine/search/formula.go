package search

import (
	"math/rand/v2"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/engine/incumbent"
)

// Formula is a score as a graph, with what the search must know of its inputs.
//
// A set of inputs holds the candidates, any other variables, and then the
// nested points and their draws.
type Formula struct {
	Graph      *graph.Graph
	Output     *graph.Node
	Log        bool // Output is the score's logarithm
	Uniform    bool // all candidates are equally good
	BareKG     bool // it is the logarithm of KG for one objective, with no weight or further term
	LooksAhead bool // it values what a candidate teaches about other points

	// Divisor returns what the score of the candidates has been divided by.
	Divisor func(candidates [][]float64) (float64, error)

	Batch  int       // rows of candidates
	Joint  bool      // it can score a batch as a whole
	Blocks []Block   // the variables, in order: the candidates first
	Inner  *InnerSet // or nil
}

// Writer builds a formula, for a batch of the given size if it can score one.
type Writer func(state *incumbent.State, rng *rand.Rand, batch int) *Formula

// Block is one variable of the graph: points, or else numbers with a start and
// bounds of their own.
type Block struct {
	Size                int
	Start, Lower, Upper []float64
}

// InnerSet is a set of points, each of which belongs to a scenario.
type InnerSet struct {
	Points *graph.Node
	Count  int
	Draws  []float64 // a row for each channel and a column for each point
	Offset int       // of the points in the inputs

	Nested    bool        // solved for at each evaluation, not climbed with x
	Resampled *graph.Node // the draws, if they change at each step
	Paired    bool        // scored in their scenarios, not as lines of an envelope
	Unused    bool        // a table supplies the lines
}

// VariableCount returns how many numbers are climbed.
func (f *Formula) VariableCount() (count int) {
	for _, b := range f.Blocks {
		count += b.Size
	}
	return count
}
