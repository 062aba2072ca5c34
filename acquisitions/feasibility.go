package acquisitions

// feasibility scores a point by its probability of being feasible. It discounts
// points by their correlation with pending ones, so that a batch spreads.
type feasibility struct{}

func (feasibility) Score(s *Scope) Score {
	x := s.Candidate()
	s.handlesObjectives = true
	if len(s.Pending()) == 0 {
		return Score{Log: s.Scalar(0)}
	}
	scale := s.Constant(s.state.Space.Inverse)
	closeness := s.RBF(s.Mul(x, scale), s.Mul(s.Points(s.Pending()), scale))
	return Score{Log: s.Sum(s.Log(s.Affine(closeness, -1, 1+1e-9)))}
}
