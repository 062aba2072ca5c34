package acquisitions

import "cmp"

// DiscreteKG is KG over a fixed discretization (Section 3.1 of the paper), to
// which it adds the candidate and the incumbent. It is a lower bound on KG. If
// the space is a table and no field is set, the table is the discretization.
// KG is then exact for up to 1,024 rows, if there is no pending point, constraint or target.
type DiscreteKG struct {
	Size   int         // quasi-random points; default 1000
	Points [][]float64 // a discretization to use in their place
	// Plain adds neither point, as the paper has it. With few points that is much worse.
	Plain bool
}

// Score implements [Acquisition].
func (a DiscreteKG) Score(s *Scope) Score {
	points := a.Points
	if points == nil && a.Size == 0 && s.Space().Table != nil {
		return Score{Log: s.LogKG(nil)}
	}
	if points == nil {
		points = s.Design(cmp.Or(a.Size, 1000))
	}
	if a.Plain {
		return Score{Log: s.LogPlainKG(s.Points(points))}
	}
	return Score{Log: s.LogKG(s.Points(points))}
}
