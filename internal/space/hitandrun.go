package space

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/internal/design"
)

// chain samples the polytope uniformly by hit-and-run (Smith 1984): it moves to a
// random point of the chord along a random direction. Rejection would need
// (D-1)! tries for a mixture of D components.
//
// Its variables are the ruled coordinates and then the value of each rule, so that
// all limits are bounds. Directions are sparse, as in trading one share for
// another, which mixes in about D·log D moves.
type chain struct {
	start, lower, upper []float64
	// basis spans the moves that keep the values in step with the coordinates. Each
	// changes one free variable, and otherwise only pivots.
	basis  [][]float64
	pivots []int
}

// findAnchor tells whether a point meets the rules, and prepares the chain.
func (p *polytope) findAnchor(s *Space) bool {
	// The mean of many points on the boundary lies inside, if there is an inside.
	const count = 64
	points, centre := design.LatinHypercube(rand.New(rand.NewPCG(1, 1)), count+4*len(p.ruled), len(s.Lower)), make([]float64, len(s.Lower))
	for _, x := range points {
		for i, u := range x {
			x[i] = s.Lower[i] + (2*u-0.5)*(s.Upper[i]-s.Lower[i])
		}
		if !p.project(s, x, p.metric) {
			return false
		}
		floats.AddScaled(centre, 1/float64(len(points)), x)
	}
	p.project(s, centre, p.metric)
	p.chain, p.anchor = p.newChain(s, centre), centre
	return p.snap(s, p.anchor, p.metric, anchorEffort)
}

func (p *polytope) newChain(s *Space, centre []float64) (c chain) {
	for _, i := range p.ruled {
		c.start, c.lower, c.upper = append(c.start, centre[i]), append(c.lower, s.Lower[i]), append(c.upper, s.Upper[i])
	}
	rows := design.Rows(len(p.rules), len(p.ruled)+len(p.rules))
	for k, r := range p.rules {
		c.start, c.lower, c.upper = append(c.start, p.value(r, centre)), append(c.lower, r.Lower), append(c.upper, r.Upper)
		rows[k][copy(rows[k], r.Weights)+k] = -1
	}
	// A variable that is at a bound even at the centre cannot move, as under a ≤ b and b ≤ a.
	var free []int
	for j, v := range c.start {
		if min(v-c.lower[j], c.upper[j]-v) > ruleTolerance {
			free = append(free, j)
		}
	}
	// Gauss-Jordan elimination. Values come last, have the largest weights, and so are the pivots where they can be.
	var reduced [][]float64
	for _, row := range rows {
		at := -1
		for index, j := range free {
			if math.Abs(row[j]) > 1e-9 && (at < 0 || math.Abs(row[j]) >= math.Abs(row[free[at]])) {
				at = index
			}
		}
		if at < 0 {
			continue
		}
		pivot := free[at]
		floats.Scale(1/row[pivot], row)
		for _, other := range rows {
			if &other[0] != &row[0] {
				floats.AddScaled(other, -other[pivot], row)
			}
		}
		reduced, c.pivots, free = append(reduced, row), append(c.pivots, pivot), slices.Delete(free, at, at+1)
	}
	for _, j := range free {
		move := make([]float64, len(c.start))
		move[j] = 1
		for k, row := range reduced {
			if math.Abs(row[j]) > 1e-13 {
				move[c.pivots[k]] = -row[j]
			}
		}
		c.basis = append(c.basis, move)
	}
	return c
}

// advance makes some moves from v. scratch has its length.
func (c chain) advance(rng *rand.Rand, v, scratch []float64, moves int) {
	for range moves {
		first, second := rng.IntN(len(c.basis)), rng.IntN(len(c.basis))
		direction := c.basis[first]
		// Two moves together can leave a pivot unchanged, and so slide along a rule.
		if pivot := c.pivots[rng.IntN(len(c.pivots))]; first != second && c.basis[second][pivot] != 0 && rng.IntN(4) > 0 {
			direction = floats.AddScaledTo(scratch, direction, -direction[pivot]/c.basis[second][pivot], c.basis[second])
			direction[pivot] = 0
		}
		from, to := math.Inf(-1), math.Inf(1)
		for j, d := range direction {
			if d != 0 {
				a, b := (c.lower[j]-v[j])/d, (c.upper[j]-v[j])/d
				from, to = max(from, min(a, b)), min(to, max(a, b))
			}
		}
		if from < to {
			floats.AddScaled(v, from+(to-from)*rng.Float64(), direction)
		}
	}
}

// scatter sets the ruled coordinates of the points to draws from the polytope.
func (p *polytope) scatter(rng *rand.Rand, points [][]float64) {
	const burnIn, thinning = 12, 2 // moves for each dimension
	c := p.chain
	v, scratch, moves := slices.Clone(c.start), make([]float64, len(c.start)), burnIn*len(c.basis)
	for _, x := range points {
		if len(c.pivots) > 0 {
			c.advance(rng, v, scratch, moves)
		}
		for j, i := range p.ruled {
			x[i] = v[j]
		}
		moves = thinning * len(c.basis)
	}
}

// ObeyRules redraws the ruled coordinates of a design on the unit cube, which the
// space must be. With centred, the first point goes to the middle of the polytope.
func (s *Space) ObeyRules(rng *rand.Rand, points [][]float64, centred bool) {
	const forCentre = 256
	p := s.polytope()
	if p == nil {
		return
	}
	p.scatter(rng, points)
	if centred {
		draws := design.Rows(forCentre, len(s.Lower))
		p.scatter(rng, draws)
		for _, i := range p.ruled {
			points[0][i] = 0
			for _, x := range draws {
				points[0][i] += x[i] / forCentre
			}
		}
	}
}
