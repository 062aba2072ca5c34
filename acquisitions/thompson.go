package acquisitions

import "cmp"

// Thompson maximizes one function drawn from the posterior. The function is
// drawn jointly at a finite set of points, half of them around the best
// observations, and between them it is the mean given that draw. So it has a gradient,
// for any kernel.
type Thompson struct {
	Size int // points of the draw; default 256
}

// Score implements [Acquisition].
func (a Thompson) Score(s *Scope) Score {
	anchors := s.Design(cmp.Or(a.Size, 256))
	copy(anchors, s.NearBest(len(anchors)/2))
	draw, x := s.SamplePath(anchors), s.Candidate()
	return Score{Value: s.Advantage(x, draw(x))}
}
