package space

import (
	"math"
	"slices"
)

// Rounding under rules is integer programming. These are the most projections that
// it may take for one point of a search, and for the first point of a space.
const snapEffort, anchorEffort = 300, 50000

// snap moves x to a nearby point that meets the rules and lies on its levels. It
// tells whether it found one, and otherwise leaves x anywhere.
func (p *polytope) snap(s *Space, x, metric []float64, effort int) bool {
	if !p.project(s, x, metric) {
		return false
	}
	return len(p.discrete) == 0 || p.roundGreedily(s, x, metric) ||
		s.round(p.project, x, slices.Clone(metric), p.discrete, &effort)
}

// roundGreedily rounds all coordinates, and then moves one at a time by a level for
// as long as that brings the rules nearer to holding. For a mixture that is the
// method of largest remainders. If it fails, it leaves x alone.
func (p *polytope) roundGreedily(s *Space, x, metric []float64) bool {
	rounded, rest, values := slices.Clone(x), slices.Clone(metric), make([]float64, len(p.rules))
	levels := make([]int, len(x))
	for _, i := range p.discrete {
		if rest[i] = 0; metric[i] > 0 {
			levels[i] = s.NearestLevel(i, x[i])
			rounded[i] = s.Level(i, levels[i])
		}
	}
	// breach is by how much the rules are broken after a change in ruled coordinate j.
	breach := func(j int, change float64) (total float64) {
		for k, r := range p.rules {
			if v := values[k] + r.Weights[j]*change; v < r.Lower {
				total += r.Lower - v
			} else if v > r.Upper {
				total += v - r.Upper
			}
		}
		return total
	}
	met := len(p.discrete) < len(p.ruled) && p.project(s, rounded, rest)
	for moves := 0; !met; moves++ {
		for k, r := range p.rules {
			values[k] = p.value(r, rounded)
		}
		now := breach(0, 0)
		if now <= ruleTolerance/10 {
			break
		}
		best, bestLevel, least := -1, 0, math.Inf(1)
		for j, i := range p.ruled {
			for level := levels[i] - 1; level <= levels[i]+1 && metric[i] > 0 && rest[i] == 0; level += 2 {
				if level < 0 || level >= s.Levels[i] {
					continue
				}
				v := s.Level(i, level)
				added := ((v-x[i])*(v-x[i]) - (rounded[i]-x[i])*(rounded[i]-x[i])) / metric[i]
				if mended := now - breach(j, v-rounded[i]); mended > ruleTolerance/10 && added < least*mended {
					best, bestLevel, least = i, level, added/mended
				}
			}
		}
		if best < 0 || moves > 2*len(p.discrete) {
			return false
		}
		levels[best], rounded[best] = bestLevel, s.Level(best, bestLevel)
	}
	copy(x, rounded)
	return true
}

// projector moves x to a point that meets some rules, and tells whether it found one.
type projector func(s *Space, x, metric []float64) bool

// round fixes the first of the coordinates at a level and lets the others make up
// for it, depth first. It tries levels outward from the nearest. Each direction ends at
// its first level that nothing meets, which in a convex region loses nothing.
func (s *Space) round(project projector, x, metric []float64, coordinates []int, effort *int) bool {
	if len(coordinates) == 0 {
		return true
	}
	i, trial := coordinates[0], slices.Clone(x)
	unit := metric[i]
	if unit == 0 {
		return s.round(project, x, metric, coordinates[1:], effort)
	}
	metric[i] = 0
	defer func() { metric[i] = unit }()
	below := s.NearestLevel(i, x[i])
	if s.Level(i, below) > x[i] {
		below--
	}
	for above := below + 1; *effort > 0 && (below >= 0 || above < s.Levels[i]); *effort-- {
		down := above == s.Levels[i] || below >= 0 && x[i]-s.Level(i, below) <= s.Level(i, above)-x[i]
		level, onward, end := &above, 1, s.Levels[i]
		if down {
			level, onward, end = &below, -1, -1
		}
		copy(trial, x)
		trial[i] = s.Level(i, *level)
		if *level += onward; !project(s, trial, metric) {
			*level = end
		} else if s.round(project, trial, metric, coordinates[1:], effort) {
			copy(x, trial)
			return true
		}
	}
	return false
}

// SnapHolding is Snap with some coordinates held where they are. It tells whether
// the rules allow that.
func (s *Space) SnapHolding(x []float64, held ...int) bool {
	if s.polytope() == nil && s.region() == nil {
		s.snapToBox(x)
		return true
	}
	metric := s.squaredWidths()
	for _, i := range held {
		metric[i] = 0
	}
	return s.snapToPolytope(x, metric) && (s.region() == nil || s.region().snap(s, x, metric))
}

// snapToPolytope is SnapHolding without the region, and with a metric that is zero where it holds.
func (s *Space) snapToPolytope(x, metric []float64) bool {
	met := s.polytope() == nil || s.polytope().snap(s, x, metric, snapEffort)
	s.snapToBox(x)
	return met
}

// exchangeLimit is the most discrete coordinates under rules for which all pairs
// are neighbours. The pairs grow with its square.
const exchangeLimit = 8

// exchanges returns the points that move one ruled coordinate up a level and another
// down, and meet the rules. Under an equality those are the nearest neighbours.
func (s *Space) exchanges(x []float64) (points [][]float64) {
	p := s.polytope()
	if p == nil || len(p.discrete) > exchangeLimit {
		return nil
	}
	for _, i := range p.discrete {
		for _, j := range p.discrete {
			if up, down := s.NearestLevel(i, x[i])+1, s.NearestLevel(j, x[j])-1; i != j && up < s.Levels[i] && down >= 0 {
				moved := slices.Clone(x)
				if moved[i], moved[j] = s.Level(i, up), s.Level(j, down); p.holds(moved) {
					s.snapToBox(moved)
					if s.region().holds(s, moved) {
						points = append(points, moved)
					}
				}
			}
		}
	}
	return points
}

// Enumerate lists the points of the space. It returns nil if there are more than
// limit, or if the rules leave so few that finding them takes too long.
func (s *Space) Enumerate(limit int) (table [][]float64) {
	const effortPerPoint = 20
	var order []int // parents before their children
	for i := len(s.Lower) - 1; i >= 0; i-- {
		if s.conditionOf(i) == nil {
			order = append(order, i)
		}
	}
	for _, c := range s.conditions() {
		order = append(order, c.Coordinates...)
	}
	categories, count := make([][]int, len(s.Lower)), 1.0
	for _, category := range s.Categories {
		for _, i := range category {
			categories[i] = category
		}
	}
	for _, i := range order {
		if categories[i] == nil && s.Spacing(i) == 0 && s.Lower[i] < s.Upper[i] && s.conditionOf(i) == nil {
			return nil
		}
		if s.conditionOf(i) == nil && !s.inPolytope(i) {
			if categories[i] != nil && i == categories[i][0] {
				count *= float64(len(categories[i]))
			} else if s.Spacing(i) > 0 {
				count *= float64(s.Levels[i])
			}
		}
	}
	x, effort := slices.Clone(s.Lower), limit*(effortPerPoint+len(order))
	var visit func(order []int) bool
	visit = func(order []int) bool {
		if effort--; len(order) == 0 {
			point := slices.Clone(x)
			if s.Deactivate(point); s.MeetsRules(point) {
				table = append(table, point)
			}
			return len(table) <= limit
		}
		i, fits := order[0], effort > 0
		switch {
		case !s.Active(x, i) || s.Lower[i] == s.Upper[i] || categories[i] != nil && i != categories[i][0]:
			return fits && visit(order[1:])
		case categories[i] != nil:
			for _, chosen := range categories[i] {
				s.Choose(x, categories[i], chosen)
				fits = fits && visit(order[1:])
			}
			return fits
		case s.Spacing(i) == 0:
			return false
		}
		low, high := s.room(x, order)
		for level := s.NearestLevel(i, low); fits && level <= s.NearestLevel(i, high); level++ {
			if x[i] = s.Level(i, level); low <= x[i] && x[i] <= high {
				fits = visit(order[1:])
			}
		}
		return fits
	}
	if g := s.region(); g != nil {
		count *= g.share / 2 // the share is an estimate
	}
	if count > float64(limit) || !visit(order) {
		return nil
	}
	return table
}

// room returns the values that each rule leaves to the first of the open
// coordinates, given the others of x.
func (s *Space) room(x []float64, open []int) (low, high float64) {
	low, high = s.Lower[open[0]], s.Upper[open[0]]
	if !s.inPolytope(open[0]) {
		return low, high
	}
	p := s.polytope()
	for _, r := range p.rules {
		least, most, own := r.Lower-ruleTolerance, r.Upper+ruleTolerance, 0.0
		for j, i := range p.ruled {
			switch w := r.Weights[j]; {
			case i == open[0]:
				own = w
			case slices.Contains(open, i):
				least, most = least-max(w*s.Lower[i], w*s.Upper[i]), most-min(w*s.Lower[i], w*s.Upper[i])
			default:
				least, most = least-w*x[i], most-w*x[i]
			}
		}
		if own != 0 {
			low, high = max(low, math.Min(least/own, most/own)), min(high, math.Max(least/own, most/own))
		}
	}
	return low, high
}
