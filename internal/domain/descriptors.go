package domain

import (
	"math"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
)

// describe notes which choices of a parameter are alike, if it has descriptors.
func (d *Domain) describe(p Param, at int) error {
	if p.Descriptors == nil {
		return nil
	}
	if p.Kind != Categorical {
		return p.errorf("has descriptors, which only unordered choices can have")
	}
	var rows [][]float64
	for _, choice := range p.Choices {
		row, found := p.Descriptors[choice]
		switch first := p.Choices[0]; {
		case !found:
			return p.errorf("has no descriptors for its choice %q", choice)
		case len(row) != len(p.Descriptors[first]):
			return p.errorf("has %d descriptors for %q, and %d for %q", len(row), choice, len(p.Descriptors[first]), first)
		case slices.ContainsFunc(row, func(v float64) bool { return math.IsInf(v, 0) }):
			return p.errorf("has an infinite descriptor for %q", choice)
		case !slices.ContainsFunc(row, func(v float64) bool { return !math.IsNaN(v) }):
			return p.errorf("has only empty descriptors for its choice %q", choice)
		}
		rows = append(rows, row)
	}
	if len(rows) < 2 {
		return nil
	}
	similarity, err := gpmodel.Describe(at, rows)
	if err != nil {
		return p.errorf("has no descriptor that differs between its choices")
	}
	d.similarities = append(d.similarities, similarity)
	return nil
}

// Similarities returns those of the parameters that have descriptors.
func (d *Domain) Similarities() []gpmodel.Similarity { return d.similarities }
