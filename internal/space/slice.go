package space

import "slices"

// Through returns the part of the space in which some coordinates are those of x, a point of the space.
func (s Space) Through(x []float64, held []int) Space {
	part := s
	part.Lower, part.Upper, part.Levels = slices.Clone(s.Lower), slices.Clone(s.Upper), slices.Clone(s.Levels)
	for _, i := range held {
		part.Lower[i], part.Upper[i] = x[i], x[i]
		if part.Levels != nil {
			part.Levels[i] = 0
		}
	}
	if s.Table != nil {
		part.Table = slices.DeleteFunc(slices.Clone(s.Table), func(row []float64) bool {
			return slices.ContainsFunc(held, func(i int) bool { return max(row[i]-x[i], x[i]-row[i]) > boundRounding })
		})
		for _, i := range held { // a level and a told value may differ in their last digits
			if len(part.Table) > 0 {
				part.Lower[i], part.Upper[i] = part.Table[0][i], part.Table[0][i]
			}
		}
	}
	if s.Restrictions == nil {
		return part
	}
	restrictions := *s.Restrictions
	part.Restrictions, restrictions.region, restrictions.candidates = &restrictions, nil, nil
	if s.polytope() != nil {
		restrictions.polytope = part.newPolytope(restrictions.rules)
		restrictions.polytope.findAnchor(&part)
		restrictions.polytope.anchor = x
	}
	if g := s.region(); g != nil {
		restrictions.region = g.through(&s, &part, x, held)
	}
	return part
}

// through moves some of the witnesses into the part, which is far quicker than finding them anew.
func (g *region) through(whole, part *Space, x []float64, held []int) *region {
	const count = 64
	cut := part.newRegion(g.logic, g.oracle)
	cut.witnesses, cut.share = [][]float64{x}, g.share
	for _, w := range g.witnesses[:min(len(g.witnesses), count)] {
		w = slices.Clone(w)
		for _, i := range held {
			w[i] = x[i]
		}
		if whole.SnapHolding(w, held...) {
			cut.witnesses = append(cut.witnesses, w)
		}
	}
	return cut
}

// Cut returns the part of the space that also lies within other bounds. Those may narrow only
// coordinates that no rule involves, and must leave something of each.
func (s Space) Cut(lower, upper []float64) Space {
	part := s
	part.Lower, part.Upper, part.Levels = slices.Clone(s.Lower), slices.Clone(s.Upper), slices.Clone(s.Levels)
	for i := range lower {
		part.Lower[i], part.Upper[i] = s.Clamp(i, lower[i]), s.Clamp(i, upper[i])
		if part.Levels != nil && part.Lower[i] == part.Upper[i] {
			part.Levels[i] = 0
		}
	}
	if s.Table != nil {
		part.Table = slices.DeleteFunc(slices.Clone(s.Table), func(x []float64) bool { return !part.InBox(x) })
	}
	return part
}

// Suggesting returns the space with suggestions limited to a part of it. Final choices are not.
func (s Space) Suggesting(part Space) Space {
	var restrictions Restrictions
	if s.Restrictions != nil {
		restrictions = *s.Restrictions
	}
	s.Restrictions, restrictions.candidates = &restrictions, &part
	return s
}

// Candidates returns the part to which suggestions are limited, or nil.
func (s *Space) Candidates() *Space {
	if s.Restrictions == nil {
		return nil
	}
	return s.Restrictions.candidates
}
