package domain

import (
	"errors"
	"fmt"
	"slices"

	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/space"
)

// List makes the candidates that meet the rules the only points of the domain.
func (d *Domain) List(candidates []Point) (err error) {
	defer guard.Recover("kgopt", &err)
	if len(candidates) == 0 {
		return errors.New("kgopt: Candidates is empty")
	}
	var table [][]float64
	d.listed = make(map[string]Location, len(candidates))
	for i, candidate := range candidates {
		l, err := d.Encode(candidate)
		if err != nil {
			return fmt.Errorf("%w, in candidate %d", err, i)
		}
		for _, p := range d.Params {
			if v := AsNumber(l.Point[p.Name]); v < p.Lower || v > p.Upper {
				return p.errorf("is %v in candidate %d, outside its bounds %v and %v", v, i, p.Lower, p.Upper)
			}
		}
		if at := d.Cube.OffLevel(l.X); at >= 0 {
			p := d.Params[d.Owners[at]]
			return p.errorf("is %v in candidate %d, which is not one of its values", l.Point[p.Name], i)
		}
		key := space.Key(l.X)
		if _, seen := d.listed[key]; !seen && d.Cube.MeetsRules(l.X) {
			table = append(table, l.X)
			d.listed[key] = l
		}
	}
	if len(table) == 0 {
		return errors.New("kgopt: no candidate meets the rules")
	}
	if !slices.ContainsFunc(table, d.Final) {
		return fmt.Errorf("kgopt: no candidate has the top value of the fidelity %q", d.Params[d.Owners[d.pinned[0]]].Name)
	}
	d.table = table
	return nil
}

// Space returns the points to search, as a table if they are listed or at most so many.
func (d *Domain) Space(most int) space.Space {
	s := d.Cube
	s.Table = d.table
	if s.Table == nil {
		s.Table = d.Cube.Enumerate(most)
	}
	return s
}

// Locate returns the point at x. A candidate comes back exactly as it was given.
func (d *Domain) Locate(x []float64) (Location, error) {
	if l, ok := d.listed[space.Key(x)]; ok {
		return l, nil
	}
	x = slices.Clone(x)
	d.Cube.Tidy(x, d.Shared()...)
	return d.decode(x)
}

// Admits tells whether x could have been suggested.
func (d *Domain) Admits(x []float64) bool {
	if d.listed == nil {
		return d.Cube.Admits(x)
	}
	_, listed := d.listed[space.Key(x)]
	return listed
}
