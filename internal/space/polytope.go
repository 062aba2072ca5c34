package space

import (
	"cmp"
	"math"
	"slices"

	"github.com/kgopt/kgopt/internal/simd"
)

const (
	// A projection aims for the first tolerance, and a point meets the rules within the second.
	projectionTolerance, ruleTolerance = 1e-13, 1e-10
	projectionSweeps, newtonSteps      = 40, 20
)

// polytope is the rules, on the coordinates that they involve.
type polytope struct {
	ruled    []int
	isRuled  []bool    // by coordinate
	rules    []Rule    // with a weight for each of the ruled
	discrete []int     // those of the ruled that have levels, coarsest first
	metric   []float64 // the squared width of every coordinate

	anchor []float64 // a point that meets the rules, on its levels
	chain  chain
}

// newPolytope also takes in coordinates that no rule involves.
func (s *Space) newPolytope(rules []Rule, also ...int) *polytope {
	p, coarseness := &polytope{metric: s.squaredWidths()}, make([]float64, len(s.Lower))
	for i := range s.Lower {
		weighted := slices.ContainsFunc(rules, func(r Rule) bool { return r.Weights[i] != 0 })
		p.isRuled = append(p.isRuled, weighted || slices.Contains(also, i))
		if p.isRuled[i] {
			p.ruled = append(p.ruled, i)
		}
		if p.isRuled[i] && s.Spacing(i) > 0 {
			p.discrete = append(p.discrete, i)
		}
	}
	for _, r := range rules {
		compact := Rule{Lower: r.Lower, Upper: r.Upper}
		for _, i := range p.ruled {
			compact.Weights = append(compact.Weights, r.Weights[i])
			coarseness[i] = max(coarseness[i], math.Abs(r.Weights[i])*s.Spacing(i))
		}
		p.rules = append(p.rules, compact)
	}
	slices.SortStableFunc(p.discrete, func(i, j int) int { return cmp.Compare(coarseness[j], coarseness[i]) })
	return p
}

func (s *Space) squaredWidths() []float64 {
	metric := make([]float64, len(s.Lower))
	for i, lower := range s.Lower {
		metric[i] = (s.Upper[i] - lower) * (s.Upper[i] - lower)
	}
	return metric
}

func (p *polytope) value(r Rule, x []float64) (total float64) {
	for j, i := range p.ruled {
		total += r.Weights[j] * x[i]
	}
	return total
}

func (p *polytope) holds(x []float64) bool {
	return !slices.ContainsFunc(p.rules, func(r Rule) bool {
		v := p.value(r, x)
		return !(r.Lower-ruleTolerance <= v && v <= r.Upper+ruleTolerance)
	})
}

// projection maximizes the dual of "the nearest point that meets the rules". For
// given multipliers, that point is x less metric·Σ multiplier·weights, clamped to the box.
type projection struct {
	rules []Rule
	// For each ruled coordinate. free is the point before clamping.
	free, point, lower, upper, metric, pull []float64
	// For each rule. A positive multiplier belongs to its upper bound.
	multipliers, residuals, direction []float64
}

// project moves x to the nearest point of the box that meets the rules, and tells
// whether there is one. If not, it leaves x alone.
//
// A sweep searches along each multiplier in turn, which solves disjoint rules at
// once and always converges. Newton steps then settle rules that overlap.
func (p *polytope) project(s *Space, x, metric []float64) bool {
	n, m := len(p.ruled), len(p.rules)
	var small [200]float64 // spares most calls an allocation
	work := small[:]
	if 6*n+3*m > len(work) {
		work = make([]float64, 6*n+3*m)
	}
	d := projection{rules: p.rules, free: work[:n], point: work[n : 2*n], lower: work[2*n : 3*n], upper: work[3*n : 4*n], metric: work[4*n : 5*n], pull: work[5*n : 6*n]}
	d.multipliers, d.residuals, d.direction = work[6*n:][:m], work[6*n+m:][:m], work[6*n+2*m:][:m]
	for j, i := range p.ruled {
		d.free[j], d.lower[j], d.upper[j], d.metric[j] = x[i], s.Lower[i], s.Upper[i], metric[i]
	}
	d.move(0)
	for sweep := 0; ; sweep++ {
		worst := d.measure()
		if worst <= projectionTolerance || sweep == projectionSweeps && worst <= ruleTolerance/10 {
			break
		}
		if sweep == projectionSweeps {
			return false
		}
		for step := 0; sweep > 0 && step < newtonSteps && d.aimNewton(); step++ {
			if !d.search() {
				return false
			}
			d.measure()
		}
		for k := range m {
			if d.residuals[k] = d.residual(k); math.Abs(d.residuals[k]) > projectionTolerance {
				clear(d.direction)
				if d.direction[k] = math.Copysign(1, d.residuals[k]); !d.search() {
					return false
				}
			}
		}
	}
	for j, i := range p.ruled {
		x[i] = d.point[j]
	}
	return true
}

// move follows the pull for a time.
func (d *projection) move(t float64) {
	metric, pull, lower, upper, point := d.metric, d.pull, d.lower, d.upper, d.point
	for j, v := range d.free {
		v -= t * metric[j] * pull[j]
		if d.free[j] = v; v < lower[j] {
			v = lower[j]
		} else if v > upper[j] {
			v = upper[j]
		}
		point[j] = v
	}
}

// residual is the dual's slope along a rule's multiplier.
func (d *projection) residual(k int) float64 {
	r, value, point := &d.rules[k], 0.0, d.point
	for j, w := range r.Weights {
		value += w * point[j]
	}
	switch multiplier := d.multipliers[k]; {
	case multiplier > 0 || multiplier == 0 && value > r.Upper:
		return value - r.Upper
	case multiplier < 0 || value < r.Lower:
		return value - r.Lower
	}
	return 0
}

// measure sets all residuals, and returns the largest.
func (d *projection) measure() (worst float64) {
	for k := range d.rules {
		d.residuals[k] = d.residual(k)
		worst = max(worst, math.Abs(d.residuals[k]))
	}
	return worst
}

// aimNewton sets the direction for the rules that bind, if there are several and one is not met.
func (d *projection) aimNewton() bool {
	var binding []int
	for k, r := range d.rules {
		if d.multipliers[k] != 0 || r.Lower == r.Upper {
			binding = append(binding, k)
		}
	}
	n := len(binding)
	if n < 2 || !slices.ContainsFunc(binding, func(k int) bool { return math.Abs(d.residuals[k]) > projectionTolerance }) {
		return false
	}
	curvature, step := make([]float64, n*n), make([]float64, n)
	for a, k := range binding {
		for j, w := range d.rules[k].Weights {
			curvature[a*n+a] += 1e-12 * w * w * d.metric[j] // rules may repeat each other
			for b := 0; b < n && d.free[j] == d.point[j]; b++ {
				curvature[a*n+b] += w * d.metric[j] * d.rules[binding[b]].Weights[j]
			}
		}
		if step[a] = d.residuals[k]; curvature[a*n+a] == 0 {
			curvature[a*n+a], step[a] = 1, 0
		}
	}
	if !simd.Cholesky(curvature, n, nil) {
		return false
	}
	simd.SolveLower(step, curvature, 1, n)
	simd.SolveLowerT(step, curvature, 1, n)
	clear(d.direction)
	longest := max(slices.Max(step), -slices.Min(step))
	for a, k := range binding {
		d.direction[k] = step[a] / longest
	}
	return longest > 0
}

// search moves the multipliers along the direction to the top of the dual, which
// is quadratic between the times at which a coordinate leaves or meets a bound.
// It returns false if the dual rises for ever: then nothing meets the rules.
func (d *projection) search() bool {
	slope, limit, zeroed := 0.0, math.Inf(1), -1
	clear(d.pull)
	for k, delta := range d.direction {
		if r := d.rules[k]; delta != 0 {
			slope += delta * d.residuals[k]
			for j, w := range r.Weights {
				d.pull[j] += delta * w
			}
			if t := -d.multipliers[k] / delta; t > 0 && t < limit && r.Lower < r.Upper {
				limit, zeroed = t, k
			}
		}
	}
	t := 0.0
	for slope > projectionTolerance/2 && t < limit {
		fall, next := 0.0, limit
		for j, pull := range d.pull {
			speed := d.metric[j] * pull
			if speed == 0 {
				continue
			}
			enters, leaves := (d.free[j]-d.upper[j])/speed, (d.free[j]-d.lower[j])/speed
			if speed < 0 {
				enters, leaves = leaves, enters
			}
			if enters > t {
				next = min(next, enters)
			} else if leaves > t {
				fall, next = fall+speed*pull, min(next, leaves)
			}
		}
		if math.IsInf(next, 1) {
			if slope > ruleTolerance/10 {
				return false
			}
			break // only rounding is left
		}
		if slope < fall*(next-t) {
			t += slope / fall
			break
		}
		slope, t = slope-fall*(next-t), next
	}
	d.move(t)
	for k, delta := range d.direction {
		d.multipliers[k] += t * delta
	}
	if t == limit {
		d.multipliers[zeroed] = 0
	}
	return true
}
