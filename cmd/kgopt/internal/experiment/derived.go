package experiment

import (
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// Derived names a column that a parameter determines. The rows show how.
type Derived struct{ Name, From string }

// DerivedColumns returns those that the experiment fills in with each point.
func (r Request) DerivedColumns() (columns []Derived) {
	for _, p := range r.followers {
		columns = append(columns, Derived{p.Name, p.follows.leader})
	}
	return columns
}

// deriveColumns links the columns that the request calls derived, as findTwins once did.
// The guide is the data, or an earlier file with more rows.
func (e *Experiment) deriveColumns(data, pool, guide *sheet) error {
	for _, d := range e.Derived {
		sheets := slices.DeleteFunc([]*sheet{data, pool}, func(s *sheet) bool { return s == nil || s.Width() == 0 })
		if guide != data && guide.has(d.Name) {
			sheets = append(sheets, guide)
		}
		if matchesAny(slices.Concat(Names(e.Params), Names(e.followers), e.Outputs(), e.Ignore), d.Name) {
			continue
		}
		follower, err := e.follower(d, sheets, pool != nil)
		if err != nil {
			return err
		}
		if follower.follows == nil {
			data.Notef("warning: the rows do not show how %s follows from %s, so it is left empty",
				table.Quote(d.Name), table.Quote(d.From))
		} else {
			e.followers = append(e.followers, follower)
		}
	}
	return data.bindParams(e.Params)
}

func (e *Experiment) follower(d Derived, sheets []*sheet, pooled bool) (p Param, err error) {
	leader, err := findParam(e.Params, d.From)
	if err != nil {
		return p, nil // A flag may have taken it out for this call.
	}
	for _, s := range sheets {
		if err := s.bindParams(e.Params); err != nil {
			return p, err
		}
		s.dataRows()
	}
	cells, err := cellsNamed(d.Name, sheets)
	if err != nil || len(cells) == 0 {
		return p, err
	}
	if p, err = inferParam(d.Name, cells, true); err != nil {
		return p, err
	}
	var points []kgopt.Point
	for _, s := range sheets {
		if err := s.bindParams(append(slices.Clip(e.Params), p)); err != nil {
			return p, err
		}
		points = append(points, s.points()...)
	}
	if pooled {
		points = distinctPoints(points)
	}
	p.follows = findLink(e.Params[leader], p, points, pooled)
	return p, nil
}
