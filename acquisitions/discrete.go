package acquisitions

import "cmp"

// DiscreteKG is KG over a fixed discretization (Section 3.1 of the paper), to
// which it adds the candidate and the incumbent. It is a lower bound on KG. If
// the space is a table and no field is set, the table is the discretization,
// and KG is exact.
type DiscreteKG struct {
	Size   int         // quasi-random points; default 1000
	Points [][]float64 // a discretization to use in their place
}

// Score implements [Acquisition].
func (a DiscreteKG) Score(s *Scope) Score {
	switch {
	case a.Points != nil:
		return Score{Log: s.LogKG(s.Points(a.Points))}
	case a.Size == 0 && s.Space().Table != nil:
		return Score{Log: s.LogKG(nil)}
	}
	return Score{Log: s.LogKG(s.Points(s.Design(cmp.Or(a.Size, 1000))))}
}
