package space

import (
	"math"
	"slices"
	"sync"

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

	// Scratch. A search makes thousands of repairs, so they are pooled.
	gradient, moved, next, best []float64
	weights, excesses           []float64 // of the curves' tangent planes
	planes                      []Rule
	branches                    []branch // a stack
}

var repairs = sync.Pool{New: func() any { return new(repair) }}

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

// newRepair returns one that has no demands. It should be released.
func (g *region) newRepair(s *Space, metric []float64) *repair {
	r := repairs.Get().(*repair)
	r.region, r.space, r.metric = g, s, metric
	for _, scratch := range [...]*[]float64{&r.gradient, &r.moved, &r.next} {
		*scratch = slices.Grow((*scratch)[:0], len(metric))[:len(metric)]
	}
	r.reset()
	return r
}

func (r *repair) reset() {
	r.box.Lower, r.box.Upper = append(r.box.Lower[:0], r.space.Lower...), append(r.box.Upper[:0], r.space.Upper...)
	r.curves, r.branches, r.careful = r.curves[:0], r.branches[:0], false
}

func (r *repair) release() { repairs.Put(r) }

// mend moves x to about the nearest point that meets the polytope and the logic, without
// regard to levels. If it finds none, it leaves x alone.
func (r *repair) mend(x []float64) bool {
	for _, careful := range [2]bool{false, true} {
		r.careful = careful
		copy(r.moved, x)
		if r.run(r.moved, x) {
			copy(x, r.moved)
			return true
		}
		if !r.branching {
			break
		}
		r.reset()
	}
	return false
}

// run starts with x at the origin.
func (r *repair) run(x, origin []float64) bool {
	for _, i := range r.plane.ruled {
		x[i] = r.space.Clamp(i, x[i])
	}
	// Where the logic is broken already, the projection that mends it will see to the polytope too.
	p := r.space.polytope()
	if p != nil && (r.careful || r.logicHolds(r.space, x)) && !p.project(r.space, x, r.metric) {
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
		if !r.branching && len(r.curves) == len(r.logic) { // nothing else can have broken
			return true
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
	if r.branching && r.curvesHold(x) || len(r.curves) == 0 {
		return true
	}
	next, left := r.next, refinements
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
		r.best, from, left = append(r.best[:0], x...), origin, left-1
	}
	if left < refinements {
		copy(x, r.best)
	}
	return left < refinements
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
	n := len(r.plane.ruled)
	r.planes, r.excesses = append(r.planes[:0], r.plane.rules...), r.excesses[:0]
	r.weights = slices.Grow(r.weights[:0], n*len(r.curves))
	for k, c := range r.curves {
		weights := r.weights[k*n : (k+1)*n]
		r.excesses = append(r.excesses, r.tangentPlane(weights, c, x))
		r.planes = append(r.planes, Rule{Weights: weights})
	}
	linear, excesses := polytope{ruled: r.plane.ruled, rules: r.planes}, r.excesses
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

// tangentPlane sets the weights to a curve's slopes and returns its excess, in widths of the space.
// A curve without a slope at x gives a plane that asks nothing.
func (r *repair) tangentPlane(weights []float64, c *Curve, x []float64) float64 {
	clear(r.gradient)
	clear(weights)
	excess, scale := c.Excess(x, r.gradient), 0.0
	for _, i := range c.Coordinates {
		if r.metric[i] > 0 {
			scale += math.Abs(r.gradient[i])
		}
	}
	if !guard.Finite(scale) || !guard.Finite(excess/scale) {
		return 0
	}
	for j, i := range r.plane.ruled {
		if r.metric[i] > 0 {
			weights[j] = r.gradient[i] / scale
		}
	}
	return excess / scale
}
