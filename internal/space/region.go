package space

import (
	"slices"
)

// region is the part of the polytope, or of the box, that the logic and the oracle allow.
// It need not be convex or connected, and may have no volume.
type region struct {
	logic     []Logic
	oracle    *Oracle // nil for none
	branching bool    // whether the logic has more than curves
	// involved has the coordinates that the logic and the oracle read. Those that decide
	// whether a point is allowed are these, their parents and the polytope's.
	involved, deciding []int
	// plane is the polytope, over its own numbers and the involved ones.
	plane *polytope

	witnesses [][]float64 // allowed points, spread about evenly
	share     float64     // of a sample of the polytope, which may miss a small region
}

// Limit adds logic and an oracle, which may be nil, to a space that [Space.Restrict] has
// restricted. It tells whether it found an allowed point. It looks among the known ones too.
func (s *Space) Limit(logic []Logic, oracle *Oracle, known [][]float64) bool {
	if len(logic) == 0 && oracle == nil {
		return true
	}
	g := s.newRegion(logic, oracle)
	g.findWitnesses(s, known)
	s.Restrictions.region = g
	return len(g.witnesses) > 0
}

func (s *Space) newRegion(logic []Logic, oracle *Oracle) *region {
	g := &region{logic: logic, oracle: oracle, involved: AtLeast{Parts: logic}.involves()}
	g.branching = slices.ContainsFunc(logic, func(rule Logic) bool {
		_, isCurve := rule.(*Curve)
		return !isCurve
	})
	if oracle != nil {
		g.involved = append(g.involved, oracle.Coordinates...)
	}
	slices.Sort(g.involved)
	g.involved = slices.Compact(g.involved)
	choices := slices.Concat(s.Categories...)
	numbers := slices.DeleteFunc(slices.Clone(g.involved), func(i int) bool { return slices.Contains(choices, i) })
	g.plane = s.newPolytope(s.Restrictions.rules, numbers...)

	g.deciding = slices.Concat(g.involved, g.plane.ruled, s.Parents())
	for _, category := range s.Categories {
		if slices.ContainsFunc(category, func(i int) bool { return slices.Contains(g.deciding, i) }) {
			g.deciding = append(g.deciding, category...)
		}
	}
	slices.Sort(g.deciding)
	g.deciding = slices.Compact(g.deciding)
	return g
}

// holds leaves out the polytope. A nil region holds everywhere.
func (g *region) holds(s *Space, x []float64) bool {
	return g == nil || g.logicHolds(s, x) && g.oracle.allows(x)
}

func (g *region) logicHolds(s *Space, x []float64) bool {
	return !slices.ContainsFunc(g.logic, func(rule Logic) bool { return !rule.holds(s, x) })
}

// project is the projector for the polytope and the logic.
func (g *region) project(s *Space, x, metric []float64) bool {
	r := g.newRepair(s, metric)
	defer r.release()
	return r.mend(x)
}

// confine is [Space.Confine]. Where the metric holds too much, it moves that too.
func (g *region) confine(s *Space, x, metric []float64) {
	if !(g.project(s, x, metric) && g.oracle.allows(x)) && !g.retreat(s, g.project, x, metric) {
		s.Snap(x)
	}
}

// snap moves x, which lies on its levels and in the polytope, into the region.
func (g *region) snap(s *Space, x, metric []float64) bool {
	return g.round(s, x, metric) && g.oracle.allows(x) ||
		g.retreat(s, func(s *Space, x, metric []float64) bool {
			return s.snapToPolytope(x, metric) && g.round(s, x, metric)
		}, x, metric)
}

// regionEffort is the most repairs that rounding one point may take.
const regionEffort = 60

// round is snap without the oracle. If it fails, it leaves x alone.
func (g *region) round(s *Space, x, metric []float64) bool {
	if g.logicHolds(s, x) {
		return true
	}
	r := g.newRepair(s, metric)
	defer r.release()
	if len(g.plane.discrete) == 0 && len(s.conditions()) == 0 {
		return r.mend(x)
	}
	relaxed := slices.Clone(x)
	if !r.mend(relaxed) {
		return false
	}
	rounded, rest := slices.Clone(relaxed), slices.Clone(metric)
	for _, i := range g.plane.ruled {
		if r.box.Lower[i] == r.box.Upper[i] { // such as the ingredients that are left out
			rest[i] = 0
		}
	}
	if !s.snapToPolytope(rounded, rest) || !g.logicHolds(s, rounded) {
		effort := regionEffort + len(g.plane.discrete)
		copy(rounded, relaxed)
		copy(rest, metric)
		if !s.round(g.project, rounded, rest, g.plane.discrete, &effort) {
			return false
		}
		s.snapToBox(rounded)
		if !g.logicHolds(s, rounded) { // a parent's new value has made another rule apply
			return false
		}
	}
	copy(x, rounded)
	return true
}

// otherBranches returns the neighbours of x that no climb reaches: those that meet an "or"
// in another way, and those that swap one ingredient for another.
func (g *region) otherBranches(s *Space, x []float64) (points [][]float64) {
	if g == nil {
		return nil
	}
	for _, rule := range g.logic {
		switch a, _ := rule.(AtLeast); {
		case a.Need == 1:
			points = append(points, g.alternatives(s, a.Parts, x)...)
		case a.Need > 1:
			points = append(points, g.swaps(s, a.Parts, x)...)
		}
	}
	return points
}

func (g *region) alternatives(s *Space, parts []Logic, x []float64) (points [][]float64) {
	const most = 8
	r := g.newRepair(s, g.plane.metric)
	defer r.release()
	r.careful = true // for the order
	for _, b := range slices.Clone(AtLeast{1, parts}.ranked(r, x)) {
		moved := slices.Clone(x)
		r.reset()
		if len(points) < most && b.distance > 0 && parts[b.index].demand(r, moved) && r.settle(moved, x) {
			s.Snap(moved)
			points = append(points, moved)
		}
	}
	return points
}

// swaps hands all of one ingredient to one that is left out. Each part is the bound that leaves one out.
func (g *region) swaps(s *Space, parts []Logic, x []float64) (points [][]float64) {
	var in, out []Bound
	for _, part := range parts {
		if conditional, ok := part.(IfActive); ok && conditional.applies(s, x) {
			part = conditional.Rule
		}
		switch b, ok := part.(Bound); {
		case !ok || g.plane.metric[b.Coordinate] == 0:
		case b.holds(s, x):
			out = append(out, b)
		default:
			in = append(in, b)
		}
	}
	for _, from := range in {
		for _, to := range out {
			moved := slices.Clone(x)
			moved[to.Coordinate] = s.Clamp(to.Coordinate, to.Lower+x[from.Coordinate]-from.Lower)
			moved[from.Coordinate] = from.Lower
			s.Snap(moved)
			points = append(points, moved)
		}
	}
	return points
}
