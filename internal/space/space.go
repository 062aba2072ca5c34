// Package space is the geometry of a search space: a box in which some
// coordinates are discrete, or a table of points.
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
}

// Spacing returns the distance between the levels of a coordinate, or 0.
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

// Snap moves x to the nearest point of the box that has valid discrete coordinates.
func (s *Space) Snap(x []float64) {
	for _, category := range s.Categories {
		s.Choose(x, category, slices.MaxFunc(category, func(i, j int) int { return cmp.Compare(x[i], x[j]) }))
	}
	for i, v := range x {
		if step := s.Spacing(i); step > 0 {
			v = s.Lower[i] + step*math.Round((v-s.Lower[i])/step)
		}
		x[i] = s.Clamp(i, v)
	}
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
// some points on its faces.
func (s *Space) place(x []float64, margin float64) {
	for i, u := range x {
		beyond := s.Spacing(i) / 2
		if beyond == 0 {
			beyond = margin * (s.Upper[i] - s.Lower[i])
		}
		x[i] = s.Lower[i] - beyond + u*(s.Upper[i]-s.Lower[i]+2*beyond)
	}
	s.Snap(x)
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
	for _, x := range points {
		s.place(x, margin)
	}
	return points
}

// Neighbours returns the points that differ from x by one level or one choice.
func (s *Space) Neighbours(x []float64) (points [][]float64) {
	for i, v := range x {
		step := s.Spacing(i)
		for _, moved := range [2]float64{v - step, v + step} {
			if step > 0 && math.Abs(s.Clamp(i, moved)-moved) < step/2 {
				points = append(points, slices.Clone(x))
				points[len(points)-1][i] = moved
				s.Snap(points[len(points)-1])
			}
		}
	}
	for _, category := range s.Categories {
		for _, i := range category {
			if x[i] != s.Upper[i] {
				points = append(points, slices.Clone(x))
				s.Choose(points[len(points)-1], category, i)
			}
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
			if tolerance == 0 && s.Table == nil {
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
	bytes := make([]byte, 0, 8*len(x))
	for _, v := range x {
		bytes = binary.LittleEndian.AppendUint64(bytes, math.Float64bits(v))
	}
	return string(bytes)
}
