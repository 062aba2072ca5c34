// Package tunable lets a fit choose a kernel's own parameters. The plain fit and
// the robust one share it.
package tunable

import (
	"fmt"
	"math"
	"slices"

	"github.com/kgopt/kgopt/graph"
)

// Parameter has the fields of gpmodel.KernelParameter, which documents them.
type Parameter struct {
	Name                string
	Value, Lower, Upper float64
	Log                 bool
	PriorSD             float64
	Starts              []float64
}

// Check returns what is wrong with the parameter.
func (p Parameter) Check() error {
	outside := func(v float64) bool { return !(p.Lower <= v && v <= p.Upper) }
	switch width := p.Upper - p.Lower; {
	case width-width != 0 || outside(p.Value) || slices.ContainsFunc(p.Starts, outside):
		return fmt.Errorf("kernel parameter %q has value %v and starts %v, which must lie between finite bounds, here %v and %v", p.Name, p.Value, p.Starts, p.Lower, p.Upper)
	case p.Log && p.Lower <= 0:
		return fmt.Errorf("kernel parameter %q is on a log scale, so its lower bound %v must be positive", p.Name, p.Lower)
	case !(p.PriorSD >= 0):
		return fmt.Errorf("kernel parameter %q has PriorSD %v", p.Name, p.PriorSD)
	}
	return nil
}

// unit is what a climb takes for a step of one: a factor of e, or a quarter of the range.
func (p Parameter) unit() float64 {
	if p.Log || p.Lower == p.Upper {
		return 1
	}
	return (p.Upper - p.Lower) / 4
}

// Coordinate converts a value to what the fit climbs.
func (p Parameter) Coordinate(value float64) float64 {
	if p.Log {
		return math.Log(value)
	}
	return value / p.unit()
}

// ValueAt is the inverse of Coordinate.
func (p Parameter) ValueAt(coordinate float64) float64 {
	if p.Log {
		coordinate = math.Exp(coordinate)
	}
	return min(max(coordinate*p.unit(), p.Lower), p.Upper)
}

// Node is ValueAt in a graph.
func (p Parameter) Node(g *graph.Graph, coordinate *graph.Node) *graph.Node {
	if coordinate = g.Reshape(coordinate); p.Log {
		return g.Exp(coordinate)
	}
	return g.Affine(coordinate, p.unit(), 0)
}

// Prior returns the coordinate's normal prior and its limits. A flat one has an infinite sd.
func (p Parameter) Prior() (center, sd, lower, upper float64) {
	if sd = p.PriorSD / p.unit(); sd == 0 {
		sd = math.Inf(1)
	}
	return p.Coordinate(p.Value), sd, p.Coordinate(p.Lower), p.Coordinate(p.Upper)
}

// MoreStarts returns a copy of the vector for each further start of the
// parameters, whose coordinates begin at the given index.
func MoreStarts(parameters []Parameter, vector []float64, at int) (starts [][]float64) {
	for i, p := range parameters {
		for j, value := range p.Starts {
			if j == len(starts) {
				starts = append(starts, slices.Clone(vector))
			}
			starts[j][at+i] = p.Coordinate(value)
		}
	}
	return starts
}
