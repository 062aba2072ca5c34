package space

import (
	"cmp"
	"math"
	"slices"
	"sort"
)

// Restrictions are what a box and even levels cannot say. [Space.Restrict] makes
// them, and they never change afterwards.
type Restrictions struct {
	uneven     []func(level int) float64 // by coordinate; nil for most
	conditions []Condition               // parents before their children
	rules      []Rule
	polytope   *polytope // nil without rules
	region     *region   // nil without logic or an oracle
	candidates *Space    // nil if any point may be suggested
}

// Rule holds where Lower ≤ Weights·x ≤ Upper. Tolerances are absolute, so its
// weights should be scaled to sum to about one over the box.
type Rule struct {
	Weights      []float64
	Lower, Upper float64
}

// Condition makes coordinates active only if each clause holds. Otherwise they
// are at Rest. The clauses include those of the parents themselves.
type Condition struct {
	Coordinates []int
	Rest        float64
	Clauses     []Clause
}

// Clause holds if any of its ranges does.
type Clause []Range

// Range holds if a discrete coordinate lies between two bounds.
type Range struct {
	Coordinate   int
	Lower, Upper float64
}

func (c Condition) holds(x []float64) bool {
	const rounding = 1e-14
	for _, clause := range c.Clauses {
		if !slices.ContainsFunc(clause, func(r Range) bool { return r.Lower-rounding <= x[r.Coordinate] && x[r.Coordinate] <= r.Upper+rounding }) {
			return false
		}
	}
	return true
}

// Restrict gives the space uneven levels, in rising order from Lower to Upper,
// conditions, and rules on coordinates that are neither conditional nor of a
// category. It tells whether it found a point that meets the rules.
func (s *Space) Restrict(uneven []func(level int) float64, conditions []Condition, rules []Rule) bool {
	conditions = slices.Clone(conditions)
	slices.SortStableFunc(conditions, func(a, b Condition) int { return cmp.Compare(len(a.Clauses), len(b.Clauses)) })
	s.Restrictions = &Restrictions{uneven: uneven, conditions: conditions, rules: rules}
	if len(rules) == 0 {
		return true
	}
	s.Restrictions.polytope = s.newPolytope(rules)
	return s.Restrictions.polytope.findAnchor(s)
}

func (s *Space) conditions() []Condition {
	if s.Restrictions == nil {
		return nil
	}
	return s.Restrictions.conditions
}

func (s *Space) polytope() *polytope {
	if s.Restrictions == nil {
		return nil
	}
	return s.Restrictions.polytope
}

func (s *Space) region() *region {
	if s.Restrictions == nil {
		return nil
	}
	return s.Restrictions.region
}

func (s *Space) unevenLevels(i int) func(level int) float64 {
	if s.Restrictions == nil || s.Restrictions.uneven == nil {
		return nil
	}
	return s.Restrictions.uneven[i]
}

// Coupled tells whether there are rules or conditions.
func (s *Space) Coupled() bool {
	return s.polytope() != nil || s.region() != nil || len(s.conditions()) > 0
}

// Ruled tells whether a rule involves coordinate i.
func (s *Space) Ruled(i int) bool {
	return s.inPolytope(i) || s.region() != nil && slices.Contains(s.region().involved, i)
}

func (s *Space) inPolytope(i int) bool { return s.polytope() != nil && s.polytope().isRuled[i] }

// Parents returns the coordinates on which conditions depend.
func (s *Space) Parents() (parents []int) {
	for _, c := range s.conditions() {
		for _, r := range slices.Concat(c.Clauses...) {
			parents = append(parents, r.Coordinate)
		}
	}
	return parents
}

func (s *Space) conditionOf(i int) *Condition {
	for j, c := range s.conditions() {
		if slices.Contains(c.Coordinates, i) {
			return &s.conditions()[j]
		}
	}
	return nil
}

// Active tells whether coordinate i counts at x.
func (s *Space) Active(x []float64, i int) bool {
	c := s.conditionOf(i)
	return c == nil || c.holds(x)
}

// Deactivate puts the inactive coordinates at rest.
func (s *Space) Deactivate(x []float64) {
	for _, c := range s.conditions() {
		if !c.holds(x) {
			for _, i := range c.Coordinates {
				x[i] = c.Rest
			}
		}
	}
}

// Level returns a value of a discrete coordinate.
func (s *Space) Level(i, level int) float64 {
	if uneven := s.unevenLevels(i); uneven != nil {
		return uneven(level)
	}
	return s.Clamp(i, s.Lower[i]+s.Spacing(i)*float64(level))
}

// NearestLevel returns the level of a discrete coordinate that is nearest to v.
func (s *Space) NearestLevel(i int, v float64) int {
	uneven := s.unevenLevels(i)
	if uneven == nil {
		return int(math.Round((s.Clamp(i, v) - s.Lower[i]) / s.Spacing(i)))
	}
	above := sort.Search(s.Levels[i]-1, func(level int) bool { return uneven(level) >= v })
	if above > 0 && v-uneven(above-1) < uneven(above)-v {
		return above - 1
	}
	return above
}

// Admits tells whether x, whose categories are sound, is a point of the space.
// It ignores the table.
func (s *Space) Admits(x []float64) bool { return s.InBox(x) && s.OffLevel(x) < 0 && s.MeetsRules(x) }

// OffLevel returns a discrete coordinate that lies between its levels, or -1.
func (s *Space) OffLevel(x []float64) int {
	for i, v := range x {
		if s.Spacing(i) > 0 && s.Active(x, i) && math.Abs(v-s.Level(i, s.NearestLevel(i, v))) > max(1e-9*s.Spacing(i), 1e-15) {
			return i
		}
	}
	return -1
}

// MeetsRules tells whether all rules hold at x.
func (s *Space) MeetsRules(x []float64) bool {
	return (s.polytope() == nil || s.polytope().holds(x)) && s.region().holds(s, x)
}

// Confine moves x, which lies in the box, to the nearest point that meets the
// rules and conditions, without regard to levels. The metric has each
// coordinate's squared unit, or zero to hold it.
func (s *Space) Confine(x, metric []float64) {
	if g := s.region(); g != nil {
		g.confine(s, x, metric)
	} else if p := s.polytope(); p != nil {
		p.project(s, x, metric)
	}
	s.Deactivate(x)
}

// Tidy moves continuous coordinates that are all but at a bound onto it, if the rules
// allow. An ascent along a rule leaves shares such as 3e-8 where none is meant.
func (s *Space) Tidy(x []float64, held ...int) {
	const near = 1e-6 // in widths
	p, project := s.projection()
	if p == nil {
		return
	}
	tidy, metric := slices.Clone(x), make([]float64, len(x))
	for _, i := range p.ruled {
		if s.Spacing(i) > 0 || slices.Contains(held, i) {
			continue
		}
		metric[i] = p.metric[i]
		for _, bound := range []float64{s.Lower[i], s.Upper[i]} {
			if math.Abs(x[i]-bound) < near*(s.Upper[i]-s.Lower[i]) {
				tidy[i], metric[i] = bound, 0
			}
		}
	}
	if project(s, tidy, metric) && s.Separation(x, tidy) < sameShare*sameShare && s.MeetsRules(tidy) {
		copy(x, tidy)
	}
}

// projection returns a polytope over the numbers that rules involve, or nil, and the way to meet those rules.
func (s *Space) projection() (*polytope, projector) {
	if g := s.region(); g != nil {
		return g.plane, g.project
	}
	return s.polytope(), s.polytope().project
}

// Tangent removes from a gradient at x the part along which Confine would undo a step.
func (s *Space) Tangent(x, gradient, metric []float64) {
	const step = 1e-5 // in units; a rule that is nearer counts as reached
	for _, c := range s.conditions() {
		if !c.holds(x) {
			for _, i := range c.Coordinates {
				gradient[i] = 0
			}
		}
	}
	p := s.polytope()
	if s.region() != nil {
		p = s.region().plane
	}
	if p == nil {
		return
	}
	steepness := 0.0
	for _, i := range p.ruled {
		steepness += gradient[i] * gradient[i] * metric[i]
	}
	if !(steepness > 1e-200 && steepness < 1e200) {
		return
	}
	rate, moved := step/math.Sqrt(steepness), slices.Clone(x)
	for _, i := range p.ruled {
		moved[i] += rate * metric[i] * gradient[i]
	}
	var feasible bool
	if g := s.region(); g != nil {
		feasible = g.slide(s, x, moved, metric)
	} else {
		feasible = p.project(s, moved, metric)
	}
	for _, i := range p.ruled {
		if gradient[i] = 0; feasible && metric[i] > 0 {
			gradient[i] = (moved[i] - x[i]) / (rate * metric[i])
		}
	}
}
