package acquisitions

import "cmp"

// OneShotHybridKG is Discrete KG whose discretization X_d is optimized together
// with the candidate (Section 4 of the paper). It is a lower bound on KG that
// is tight with few points, and the default acquisition.
type OneShotHybridKG struct {
	Size int // points in X_d; default 10
}

// Score implements [Acquisition].
func (a OneShotHybridKG) Score(s *Scope) Score {
	size := cmp.Or(a.Size, 10)
	if size < 1 || size > 10000 {
		s.Failf("size %d is not between 1 and 10000", size)
		return Score{}
	}
	// X_d starts at the maximizers for these outcomes. They lean upward, where
	// most of the gain is. The first lies far down, to find the runner-up that a
	// bad outcome at the incumbent would promote.
	const low, high, firstLower = -2.8, 3.8, 1.5
	z := make([]float64, size)
	for j := range z {
		z[j] = low + (high-low)*(float64(j)+0.5)/float64(size)
	}
	if size >= 5 {
		z[0] -= firstLower
	}
	return Score{Log: s.LogKG(s.InnerPoints(z))}
}
