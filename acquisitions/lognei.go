package acquisitions

import "cmp"

// LogNEI is noisy expected improvement (Letham et al. 2019), climbed as a
// logarithm. It draws the true values at the points tried, and averages the
// expected improvement over the best of each draw. Unlike [LogEI], it sees
// nothing to gain at a point that is among those already.
type LogNEI struct {
	Size int // draws; default 64
}

// Score implements [Acquisition].
func (a LogNEI) Score(s *Scope) Score {
	const mostRivals = 64
	values, given := s.JointSamples(s.Rivals(mostRivals), cmp.Or(a.Size, 64))
	means, variances := given(s.Candidate())
	sd := s.Sqrt(variances)
	lead := s.Sub(means, s.Transpose(s.RowMaxima(values)))
	return Score{Log: s.LogMeanExp(s.Add(s.Log(sd), s.LogNormalExcess(s.Div(lead, sd))))}
}
