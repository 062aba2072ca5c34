// Package space is the geometry of a search space: a box in which some
// coordinates are discrete, or a table of points.
//
// restrictions.go adds uneven levels, conditions and linear rules. For the rules,
// polytope.go projects, lattice.go rounds and hitandrun.go samples.
//
// region.go adds all other rules. logic.go has their kinds, repair.go projects,
// witnesses.go samples, and oracle.go deals with a rule that is only a yes or no.
package space

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/internal/design"
)

// Space has the fields of acquisitions.Space, which documents them.
type Space struct {
	Lower, Upper []float64
	Levels       []int
	Categories   [][]int
	Table        [][]float64
	Restrictions *Restrictions
}

// Spacing returns the mean distance between the levels of a coordinate, or 0.
func (s *Space) Spacing(i int) float64 {
	if s.Levels == nil || s.Levels[i] == 0 {
		return 0
	}
	return (s.Upper[i] - s.Lower[i]) / float64(s.Levels[i]-1)
}

// Clamp returns the value of coordinate i that is nearest to v within the box.
func (s *Space) Clamp(i int, v float64) float64 {
	if v < s.Lower[i] {
		return s.Lower[i]
	}
	if v > s.Upper[i] {
		return s.Upper[i]
	}
	return v
}

// Snap moves x to a nearby point of the space, ignoring the table. Without rules
// it is the nearest.
func (s *Space) Snap(x []float64) {
	s.snapLinearly(x)
	if g := s.region(); g != nil && !g.snap(s, x, g.plane.metric) {
		g.adopt(s, x, g.nearest(x, 1)[0])
	}
}

// snapLinearly is Snap without the region.
func (s *Space) snapLinearly(x []float64) {
	if p := s.polytope(); p != nil && !p.snap(s, x, p.metric, snapEffort) {
		for _, i := range p.ruled {
			x[i] = p.anchor[i]
		}
	}
	s.snapToBox(x)
}

func (s *Space) snapToBox(x []float64) {
	for _, category := range s.Categories {
		s.Choose(x, category, slices.MaxFunc(category, func(i, j int) int { return cmp.Compare(x[i], x[j]) }))
	}
	for i, v := range x {
		if x[i] = s.Clamp(i, v); s.Spacing(i) > 0 {
			x[i] = s.Level(i, s.NearestLevel(i, v))
		}
	}
	s.Deactivate(x)
}

// Choose sets the coordinates of a category.
func (s *Space) Choose(x []float64, category []int, chosen int) {
	for _, i := range category {
		x[i] = s.Lower[i]
	}
	x[chosen] = s.Upper[chosen]
}

// place maps a point of the unit cube to the space, keeping a uniform point
// uniform. The box is stretched by margin on each side and then cut, which puts
// some points on its faces. The polytope's coordinates are taken as they are.
func (s *Space) place(rng *rand.Rand, x []float64, margin float64) {
	for i, u := range x {
		if s.inPolytope(i) {
			continue
		}
		beyond := s.Spacing(i) / 2
		if beyond == 0 {
			beyond = margin * (s.Upper[i] - s.Lower[i])
		}
		x[i] = s.Lower[i] - beyond + u*(s.Upper[i]-s.Lower[i]+2*beyond)
	}
	s.snapLinearly(x)
	if g := s.region(); !g.holds(s, x) {
		g.redraw(s, rng, x)
	}
}

// Sample returns count points that spread evenly, or fewer if a table has no more.
func (s *Space) Sample(rng *rand.Rand, count int, margin float64) [][]float64 {
	if s.Table != nil {
		points := make([][]float64, min(count, len(s.Table)))
		for i, row := range rng.Perm(len(s.Table))[:len(points)] {
			points[i] = s.Table[row]
		}
		return points
	}
	points := design.QuasiRandom(rng, count, len(s.Lower))
	if p := s.polytope(); p != nil {
		// Points of the box, once projected, lie on the faces of the polytope.
		const oneIn = 4
		if p.scatter(rng, points); margin > 0 {
			for _, x := range points[:count/oneIn] {
				for _, i := range p.ruled {
					x[i] = s.Lower[i] + rng.Float64()*(s.Upper[i]-s.Lower[i])
				}
			}
		}
	}
	for _, x := range points {
		s.place(rng, x, margin)
	}
	return points
}

// Neighbours returns the points that differ from x by one level or one choice, and
// by what the rules and conditions then ask of the other coordinates.
func (s *Space) Neighbours(x []float64) (points [][]float64) {
	for i, v := range x {
		if s.Spacing(i) == 0 || !s.Active(x, i) {
			continue
		}
		here := s.NearestLevel(i, v)
		for _, level := range [2]int{here - 1, here + 1} {
			if level >= 0 && level < s.Levels[i] {
				moved := slices.Clone(x)
				if moved[i] = s.Level(i, level); s.SnapHolding(moved, i) {
					points = append(points, moved)
				}
			}
		}
	}
	for _, category := range s.Categories {
		for _, i := range category {
			if x[i] != s.Upper[i] && s.Active(x, i) {
				moved := slices.Clone(x)
				if s.Choose(moved, category, i); len(s.conditions()) > 0 {
					s.snapToBox(moved)
				}
				if s.region() == nil || s.SnapHolding(moved, category...) {
					points = append(points, moved)
				}
			}
		}
	}
	for _, moved := range append(s.exchanges(x), s.region().otherBranches(s, x)...) {
		if !s.Contains(points, moved) {
			points = append(points, moved)
		}
	}
	return points
}

// sameShare is the share of a continuous coordinate's range within which two
// suggestions count as one experiment.
const sameShare = 1e-4

// Contains tells whether x counts as one of the points.
func (s *Space) Contains(points [][]float64, x []float64) bool {
	return slices.ContainsFunc(points, func(p []float64) bool {
		for i, v := range x {
			tolerance := s.Spacing(i) / 4
			if s.unevenLevels(i) != nil {
				tolerance = 1e-14 // some levels lie far nearer than the mean spacing
			} else if tolerance == 0 && s.Table == nil {
				tolerance = sameShare * (s.Upper[i] - s.Lower[i])
			}
			if math.Abs(v-p[i]) > tolerance {
				return false
			}
		}
		return true
	})
}

// Separation is the squared distance on the unit cube.
func (s *Space) Separation(a, b []float64) (total float64) {
	for i := range a {
		if width := s.Upper[i] - s.Lower[i]; width > 0 {
			d := (a[i] - b[i]) / width
			total += d * d
		}
	}
	return total
}

// Key is equal for equal points.
func Key(x []float64) string {
	bytes := make([]byte, 0, 128) // most stay on the stack
	for _, v := range x {
		bytes = binary.LittleEndian.AppendUint64(bytes, math.Float64bits(v))
	}
	return string(bytes)
}
