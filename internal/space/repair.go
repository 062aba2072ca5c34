package space

import (
	"math"
	"slices"

	"github.com/kgopt/kgopt/internal/guard"
)

// repair moves a point into the region. Each broken rule demands its nearest branch, which
// narrows a box or adds a curve. The point is then projected onto the box, the polytope
// and the curves' tangent planes, anew until the curves themselves hold: Newton's method.
type repair struct {
	*region
	space  *Space
	metric []float64
	box    Space // only its bounds
	curves []*Curve
	// careful takes a branch only once a projection has shown that it can be reached.
	careful bool

	gradient []float64
}

const (
	// repairRounds is how often mending one rule may break another.
	repairRounds = 8
	// curveSteps bounds Newton's method, which far from a steep curve gains only a factor of e a step.
	curveSteps = 40
	// A step below settledWithin, in widths, leaves an error of about its square.
	settledWithin = 1e-4
	// refinements is how often a point that holds is moved back towards its origin.
	refinements = 3
)

func (g *region) newRepair(s *Space, metric []float64) *repair {
	n := len(metric)
	work := slices.Concat(s.Lower, s.Upper, metric)
	return &repair{region: g, space: s, metric: metric, box: Space{Lower: work[:n], Upper: work[n : 2*n]}, gradient: work[2*n:]}
}

// mend moves x to about the nearest point that meets the polytope and the logic, without
// regard to levels. If it finds none, it leaves x alone and returns nil.
func (g *region) mend(s *Space, x, metric []float64) *repair {
	moved := make([]float64, len(x))
	for _, careful := range [2]bool{false, true} {
		r := g.newRepair(s, metric)
		r.careful = careful
		copy(moved, x)
		if r.run(moved, x) {
			copy(x, moved)
			return r
		}
		if !g.branches {
			break
		}
	}
	return nil
}

// run starts with x at the origin.
func (r *repair) run(x, origin []float64) bool {
	if p := r.space.polytope(); p != nil && !p.project(r.space, x, r.metric) {
		return false
	}
	for range repairRounds {
		broken, reachable := r.demandBroken(x)
		if !broken {
			return true
		}
		if !reachable || !r.settle(x, origin) {
			return false
		}
	}
	return false
}

func (r *repair) demandBroken(x []float64) (broken, reachable bool) {
	for _, rule := range r.logic {
		if !rule.holds(r.space, x) {
			if !rule.demand(r, x) {
				return true, false
			}
			broken = true
		}
	}
	return broken, true
}

// try demands a rule if a point can then be found, and otherwise changes nothing.
func (r *repair) try(rule Logic, x []float64) bool {
	n, curves := len(x), len(r.curves)
	saved := slices.Concat(r.box.Lower, r.box.Upper, x)
	if rule.demand(r, x) && r.settle(slices.Clone(x), x) {
		return true
	}
	copy(r.box.Lower, saved[:n])
	copy(r.box.Upper, saved[n:])
	copy(x, saved[2*n:])
	r.curves = r.curves[:curves]
	return false
}

// settle moves the numbers of x to about the nearest to the origin that meet all demands.
func (r *repair) settle(x, origin []float64) bool {
	r.setNumbers(x, origin)
	if !r.plane.project(&r.box, x, r.metric) {
		return false
	}
	if r.curvesHold(x) {
		return true
	}
	var best []float64
	next, left := make([]float64, len(x)), refinements
	for step, from := 0, x; step < curveSteps; step++ {
		if !r.newtonStep(next, from, x) {
			break
		}
		moved := r.space.Separation(x, next)
		copy(x, next)
		from = x
		if !r.curvesHold(x) {
			if moved == 0 {
				break
			}
			continue
		}
		if moved < settledWithin*settledWithin || left == 0 {
			return true
		}
		// A long step may have overshot the edge.
		best, from, left = append(best[:0], x...), origin, left-1
	}
	copy(x, best)
	return best != nil
}

func (r *repair) setNumbers(x, from []float64) {
	for _, i := range r.plane.ruled {
		x[i] = from[i]
	}
}

func (r *repair) curvesHold(x []float64) bool {
	return !slices.ContainsFunc(r.curves, func(c *Curve) bool { return !c.Holds(x) })
}

// newtonStep sets next to the projection of a point onto the curves' tangent planes at x.
// Where those leave no room, it gives up the clearance, and then goes part of the way.
func (r *repair) newtonStep(next, from, x []float64) bool {
	linear := polytope{ruled: r.plane.ruled, rules: slices.Clip(r.plane.rules)}
	excesses := make([]float64, len(r.curves))
	for k, c := range r.curves {
		var weights []float64
		weights, excesses[k] = r.tangentPlane(c, x)
		linear.rules = append(linear.rules, Rule{Weights: weights})
	}
	for _, aim := range [...]struct{ share, clearance float64 }{{1, 1}, {1, 0}, {0.5, 0}, {0.1, 0}, {0.01, 0}} {
		for k, c := range r.curves {
			rule := &linear.rules[len(r.plane.rules)+k]
			rule.Lower, rule.Upper = math.Inf(-1), linear.value(*rule, x)-min(excesses[k], aim.share*excesses[k])
			if c.Equality {
				rule.Lower = rule.Upper
			} else if slices.ContainsFunc(rule.Weights, func(w float64) bool { return w != 0 }) {
				rule.Upper -= aim.clearance * c.Clearance
			}
		}
		copy(next, x)
		r.setNumbers(next, from)
		if linear.project(&r.box, next, r.metric) {
			return true
		}
	}
	return false
}

// tangentPlane returns a curve's slopes and its excess, in widths of the space.
// A curve without a slope at x gives a plane that asks nothing.
func (r *repair) tangentPlane(c *Curve, x []float64) (weights []float64, excess float64) {
	clear(r.gradient)
	excess = c.Excess(x, r.gradient)
	weights, scale := make([]float64, len(r.plane.ruled)), 0.0
	for _, i := range c.Coordinates {
		if r.metric[i] > 0 {
			scale += math.Abs(r.gradient[i])
		}
	}
	if !guard.Finite(scale) || !guard.Finite(excess/scale) {
		return weights, 0
	}
	for j, i := range r.plane.ruled {
		if r.metric[i] > 0 {
			weights[j] = r.gradient[i] / scale
		}
	}
	return weights, excess / scale
}
