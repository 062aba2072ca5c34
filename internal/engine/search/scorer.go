package search

import (
	"errors"
	"fmt"
	"math"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/engine/incumbent"
	"github.com/kgopt/kgopt/internal/engine/scaled"
	"github.com/kgopt/kgopt/internal/engine/workers"
)

// scorer evaluates and climbs a formula.
type scorer struct {
	state   *incumbent.State
	formula *Formula
	program *workers.Program
	inner   *InnerSet // nil if no inner points need placing
	// ahead gives the inner points' heights. Its inputs are those points, the
	// candidates and the draws.
	ahead scaled.Surface
}

// newScorer returns one that is yet to be compiled.
func newScorer(state *incumbent.State, f *Formula) *scorer {
	o := &scorer{state: state, formula: f}
	if set := f.Inner; set != nil {
		if set.Nested {
			set.Offset = f.VariableCount()
		}
		if !set.Unused || set.Paired {
			o.inner = set
		}
	}
	return o
}

// compile differentiates the score, and meanwhile builds the inner points' surface.
func (o *scorer) compile(member int) error {
	err := o.state.Pool.Together(member, func(int) (err error) {
		o.program, err = o.state.Pool.Compile(o.formula.Graph, o.formula.Output)
		return err
	}, o.compileAhead)
	if err != nil {
		return fmt.Errorf("acquisitions: %w", err)
	}
	expected := o.formula.VariableCount()
	if set := o.formula.Inner; set != nil && set.Nested {
		expected += set.Count * o.state.Space.Dim()
		if set.Resampled != nil {
			expected += len(set.Draws)
		}
	}
	if o.program.Inputs != expected {
		return errors.New("acquisitions: the acquisition called Variable or Input; use the scope's InnerVariable")
	}
	return nil
}

func (o *scorer) compileAhead(int) (err error) {
	if o.inner == nil {
		return nil
	}
	g, dim, batch := graph.NewLazy(), o.state.Space.Dim(), o.formula.Batch
	points, x := g.Variable("points", o.inner.Count, dim), g.Input("x", batch, dim)
	p := o.state.In(g)
	height := p.Height(p.LookAhead(points, x, g.Input("draws", o.state.Channels(batch), o.inner.Count)))
	o.ahead, err = scaled.NewSurface(o.state.Pool, o.state.Choices, g, height)
	return err
}

// width is the number of coordinates that the candidates have together.
func (o *scorer) width() int { return o.formula.Blocks[0].Size }

// reset fills a set of inputs for the candidates x, except for inner points.
func (o *scorer) reset(inputs, x []float64) {
	at := copy(inputs, x)
	for _, b := range o.formula.Blocks[1:] {
		copy(inputs[at:], b.Start)
		at += b.Size
	}
	if o.resamples() {
		copy(o.draws(inputs), o.inner.Draws)
	}
}

func (o *scorer) resamples() bool { return o.inner != nil && o.inner.Resampled != nil }

func (o *scorer) innerPoints(inputs []float64) []float64 {
	return inputs[o.inner.Offset:][:o.inner.Count*o.state.Space.Dim()]
}

func (o *scorer) draws(inputs []float64) []float64 {
	if !o.resamples() {
		return o.inner.Draws
	}
	return inputs[o.program.Inputs-len(o.inner.Draws) : o.program.Inputs]
}

// plain undoes the logarithm of a score.
func (o *scorer) plain(score float64) float64 {
	if o.formula.Log {
		return math.Exp(score)
	}
	return score
}
