package space

import (
	"cmp"
	"math"
	"slices"
)

// Logic is a rule that no polytope can express. It has no negations, so each part that holds is a step towards it.
type Logic interface {
	holds(s *Space, x []float64) bool
	involves() []int
	// distance is about the squared length of the least move that meets it, in the repair's units.
	distance(r *repair, x []float64) float64
	// demand makes the repair keep to it, or to the nearest of its branches. It tells whether it could.
	demand(r *repair, x []float64) bool
}

// AtLeast holds if Need of its parts do. That covers "and", "or" and a limit on ingredients.
type AtLeast struct {
	Need  int
	Parts []Logic
}

func (a AtLeast) holds(s *Space, x []float64) bool {
	need, spare := a.Need, len(a.Parts)-a.Need
	for i := 0; need > 0 && spare >= 0; i++ {
		if a.Parts[i].holds(s, x) {
			need--
		} else {
			spare--
		}
	}
	return need <= 0
}

func (a AtLeast) involves() (coordinates []int) {
	for _, part := range a.Parts {
		coordinates = append(coordinates, part.involves()...)
	}
	return coordinates
}

type branch struct {
	index    int
	distance float64
}

// ranked returns the parts. The nearest Need come first, and for a careful repair all are in order.
func (a AtLeast) ranked(r *repair, x []float64) []branch {
	from := len(r.branches)
	r.branches = slices.Grow(r.branches, len(a.Parts))[:from+len(a.Parts)]
	branches := r.branches[from:]
	for i, part := range a.Parts {
		branches[i] = branch{i, part.distance(r, x)}
	}
	nearer := func(a, b branch) int { return cmp.Compare(a.distance, b.distance) }
	if r.careful || len(branches) > 2*a.Need {
		slices.SortStableFunc(branches, nearer)
		return branches
	}
	// With few ingredients of many, a selection sort is soon done.
	for end := len(branches); end > a.Need; end-- {
		farthest := 0
		for i, b := range branches[:end] {
			if b.distance >= branches[farthest].distance {
				farthest = i
			}
		}
		branches[farthest], branches[end-1] = branches[end-1], branches[farthest]
	}
	return branches
}

func (a AtLeast) distance(r *repair, x []float64) (total float64) {
	if a.Need > len(a.Parts) {
		return math.Inf(1)
	}
	for _, b := range a.ranked(r, x)[:a.Need] {
		total += b.distance
	}
	return total
}

func (a AtLeast) demand(r *repair, x []float64) bool {
	need := a.Need
	for _, b := range a.ranked(r, x) {
		switch {
		case need == 0:
			return true
		case r.careful && a.Need < len(a.Parts):
			if r.try(a.Parts[b.index], x) {
				need--
			}
		case a.Parts[b.index].demand(r, x):
			need--
		default:
			return false
		}
	}
	return need == 0
}

// IfActive holds unless all its coordinates are active and its rule is broken.
type IfActive struct {
	Coordinates []int
	Rule        Logic
}

func (c IfActive) applies(s *Space, x []float64) bool {
	return !slices.ContainsFunc(c.Coordinates, func(i int) bool { return !s.Active(x, i) })
}

func (c IfActive) holds(s *Space, x []float64) bool { return !c.applies(s, x) || c.Rule.holds(s, x) }
func (c IfActive) involves() []int                  { return c.Rule.involves() }

func (c IfActive) distance(r *repair, x []float64) float64 {
	if !c.applies(r.space, x) {
		return 0
	}
	return c.Rule.distance(r, x)
}

func (c IfActive) demand(r *repair, x []float64) bool {
	return !c.applies(r.space, x) || c.Rule.demand(r, x)
}

// Bound holds where one coordinate lies in a range. Of a discrete one, the ends are levels.
type Bound Range

// boundRounding is how far a level may lie from where a bound has it.
const boundRounding = 1e-14

func (b Bound) involves() []int { return []int{b.Coordinate} }

func (b Bound) holds(_ *Space, x []float64) bool {
	return b.Lower-boundRounding <= x[b.Coordinate] && x[b.Coordinate] <= b.Upper+boundRounding
}

// within returns what the repair leaves of the range, and whether the coordinate can get there.
func (b Bound) within(r *repair, x []float64) (lower, upper float64, reachable bool) {
	i := b.Coordinate
	lower, upper = r.box.Clamp(i, b.Lower), r.box.Clamp(i, b.Upper)
	overlap := b.Lower-boundRounding <= lower && upper <= b.Upper+boundRounding
	return lower, upper, overlap && (r.metric[i] > 0 || b.holds(r.space, x))
}

func (b Bound) distance(r *repair, x []float64) float64 {
	lower, upper, reachable := b.within(r, x)
	gap := x[b.Coordinate] - upper
	if gap <= 0 {
		gap = lower - x[b.Coordinate]
	}
	switch {
	case !reachable:
		return math.Inf(1)
	case gap <= boundRounding:
		return 0
	}
	return gap * gap / r.metric[b.Coordinate]
}

func (b Bound) demand(r *repair, x []float64) bool {
	lower, upper, reachable := b.within(r, x)
	r.box.Lower[b.Coordinate], r.box.Upper[b.Coordinate] = lower, upper
	return reachable
}

// Excluded holds where a category has none of some choices.
type Excluded struct{ Category, Choices []int }

func (e Excluded) involves() []int { return e.Category }

func (e Excluded) holds(_ *Space, x []float64) bool {
	return !slices.ContainsFunc(e.Choices, func(i int) bool { return x[i] > 0.5 })
}

// open returns the choices that the repair could take instead.
func (e Excluded) open(r *repair) []int {
	return slices.DeleteFunc(slices.Clone(e.Category), func(i int) bool {
		return r.box.Upper[i] == 0 || r.metric[i] == 0 || slices.Contains(e.Choices, i)
	})
}

func (e Excluded) distance(r *repair, x []float64) float64 {
	if e.holds(r.space, x) {
		return 0
	}
	if open := e.open(r); len(open) > 0 {
		return 2 / r.metric[open[0]]
	}
	return math.Inf(1)
}

// demand changes the choice at once, since no projection will.
func (e Excluded) demand(r *repair, x []float64) bool {
	if !e.holds(r.space, x) {
		open := e.open(r)
		if len(open) == 0 {
			return false
		}
		r.space.Choose(x, e.Category, open[0])
	}
	for _, i := range e.Choices {
		r.box.Upper[i] = 0
	}
	return true
}

// Curve is a relation between numbers that holds where its excess is below zero, or with Equality at zero.
type Curve struct {
	Coordinates []int
	Equality    bool
	// Clearance is how far inside a repair aims, in widths of the space.
	Clearance float64
	Holds     func(x []float64) bool
	// Excess adds its derivatives to the gradient.
	Excess func(x, gradient []float64) float64
}

func (c *Curve) involves() []int                  { return c.Coordinates }
func (c *Curve) holds(_ *Space, x []float64) bool { return c.Holds(x) }

// farCurve stands for the distance where a curve's slope gives none.
const farCurve = 1e100

func (c *Curve) distance(r *repair, x []float64) float64 {
	if c.Holds(x) {
		return 0
	}
	if !slices.ContainsFunc(c.Coordinates, func(i int) bool { return r.metric[i] > 0 }) {
		return math.Inf(1)
	}
	clear(r.gradient)
	excess, steepness := c.Excess(x, r.gradient), 0.0
	for _, i := range c.Coordinates {
		steepness += r.gradient[i] * r.gradient[i] * r.metric[i]
	}
	if distance := excess * excess / steepness; distance < farCurve {
		return distance
	}
	return farCurve
}

func (c *Curve) demand(r *repair, _ []float64) bool {
	if !slices.Contains(r.curves, c) {
		r.curves = append(r.curves, c)
	}
	return true
}
