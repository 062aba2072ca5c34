package acquisitions

import "cmp"

// HybridKG is Discrete KG over the maximizers of the next posterior mean at
// evenly spaced quantiles of the outcome (Section 3.3 of the paper). They are
// found anew for each candidate. It is a lower bound on KG.
type HybridKG struct {
	Size int // quantiles; default 5
}

// Score implements [Acquisition].
func (a HybridKG) Score(s *Scope) Score {
	return Score{Log: s.LogKG(s.Maximizers(s.Quantiles(cmp.Or(a.Size, 5))))}
}
