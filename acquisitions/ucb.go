package acquisitions

import (
	"cmp"
	"math"
)

// UCB is the upper confidence bound μ + Width·σ (Srinivas et al. 2010), less the
// incumbent's mean.
type UCB struct {
	Width float64 // in standard deviations; default 2
}

// Score implements [Acquisition].
func (a UCB) Score(s *Scope) Score {
	if math.IsNaN(a.Width) || math.IsInf(a.Width, 0) {
		s.Failf("UCB: Width is %v", a.Width)
	}
	x, p := s.Candidate(), s.Posterior
	return Score{Value: s.Advantage(x, s.Add(p.Mean(x), s.Affine(s.Sqrt(p.Variance(x)), cmp.Or(a.Width, 2), 0)))}
}
