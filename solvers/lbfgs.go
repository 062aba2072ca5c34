package solvers

import "gonum.org/v1/gonum/floats"

// LBFGS is limited-memory BFGS (Liu and Nocedal 1989) with box constraints by
// projection: variables that the gradient presses against a bound are held,
// and a backtracking search runs along the projected direction.
type LBFGS struct {
	Memory    int     // steps remembered; default 8
	FirstStep float64 // the most that any variable moves at first; default 0.25
	Tolerance float64 // stop when a step gains less than this; default 1e-9
	Steps     int     // evaluations allowed; default 200
}

// Start implements [Solver].
func (l LBFGS) Start(x, lower, upper []float64) Ascent {
	h := &history{pairs: make([]pair, 0, orDefault(l.Memory, 8))}
	return newLineSearch(newPosition(x, lower, upper, orDefault(l.Steps, 200)), l.FirstStep, l.Tolerance, h)
}

// pair is a step s and the fall y of the gradient along it.
type pair struct {
	s, y       []float64
	rho, alpha float64 // 1/(s·y), and scratch for the two loops
}

// history holds the latest pairs, oldest first. A nil history holds none.
type history struct{ pairs []pair }

func (h *history) remember(s, y []float64, sy float64) {
	if h == nil {
		return
	}
	if len(h.pairs) == cap(h.pairs) {
		oldest := h.pairs[0]
		h.pairs[copy(h.pairs, h.pairs[1:])] = oldest
	} else {
		h.pairs = h.pairs[:len(h.pairs)+1]
	}
	p := &h.pairs[len(h.pairs)-1]
	if p.s == nil {
		both := make([]float64, 2*len(s))
		p.s, p.y = both[:len(s):len(s)], both[len(s):]
	}
	p.s, p.y, p.rho = append(p.s[:0], s...), append(p.y[:0], y...), 1/sy
}

// forget tells whether there was anything to forget.
func (h *history) forget() bool {
	if h == nil || len(h.pairs) == 0 {
		return false
	}
	h.pairs = h.pairs[:0]
	return true
}

// apply multiplies d by the inverse Hessian that the pairs build from scale·I.
func (h *history) apply(d []float64, scale float64) {
	var pairs []pair
	if h != nil {
		pairs = h.pairs
	}
	for i := len(pairs) - 1; i >= 0; i-- {
		p := &pairs[i]
		p.alpha = p.rho * floats.Dot(p.s, d)
		floats.AddScaled(d, -p.alpha, p.y)
	}
	floats.Scale(scale, d)
	for i := range pairs {
		p := &pairs[i]
		floats.AddScaled(d, p.alpha-p.rho*floats.Dot(p.y, d), p.s)
	}
}
