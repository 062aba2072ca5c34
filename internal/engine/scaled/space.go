// Package scaled is a search space measured in the models' length scales, and the
// ways to move uphill in it. In those units one set of steps and radii suits
// every problem.
package scaled

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/design"
	"github.com/kgopt/kgopt/internal/space"
)

// Space is a space with a length scale for each coordinate, of at most its width.
type Space struct {
	space.Space
	Scale, Inverse []float64
	// Stepped marks coordinates whose values lie too far apart to climb between.
	// Finer levels are climbed as if continuous, and rounded afterwards.
	Stepped []bool
	// Detail is the shortest scale on which a model varies, in length scales: at most 1.
	Detail float64

	metric []float64 // for Confine: the squared scales, and zero where stepped
	limit  *space.Space
}

// steppedShare is the spacing of levels, in length scales, above which a
// coordinate is stepped.
const steppedShare = 1.0 / 8

// NewSpace takes the shortest of the models' length scales.
func NewSpace(box space.Space, models ...*gpmodel.Model) *Space {
	dim := len(box.Lower)
	m := &Space{Space: box, Scale: make([]float64, dim), Inverse: make([]float64, dim), Stepped: make([]bool, dim), Detail: 1}
	for i := range dim {
		if m.Scale[i] = box.Upper[i] - box.Lower[i]; m.Scale[i] == 0 {
			m.Scale[i], m.Stepped[i] = math.Inf(1), true
		}
	}
	for _, model := range models {
		for i, l := range model.Hyperparameters().Lengthscales {
			m.Scale[i] = min(m.Scale[i], l)
		}
		m.Detail = min(m.Detail, model.FinestScale())
	}
	for i, scale := range m.Scale {
		m.Inverse[i] = 1 / scale
		m.Stepped[i] = m.Stepped[i] || box.Table != nil || box.Spacing(i) > scale*steppedShare
	}
	for _, i := range append(slices.Concat(box.Categories...), box.Parents()...) {
		m.Stepped[i] = true
	}
	for i, scale := range m.Scale {
		if m.metric = append(m.metric, scale*scale); m.Stepped[i] {
			m.metric[i] = 0
		}
	}
	return m
}

// Part returns a part of the space, measured in the same length scales.
func (m *Space) Part(box space.Space) *Space {
	part := &Space{Space: box, Scale: m.Scale, Detail: m.Detail, metric: m.metric, Inverse: slices.Clone(m.Inverse), Stepped: slices.Clone(m.Stepped)}
	for i, lower := range box.Lower {
		if lower == box.Upper[i] {
			part.Inverse[i], part.Stepped[i] = 0, true
		}
	}
	return part
}

// ForCandidates returns the part that may be suggested, which is usually the space itself.
func (m *Space) ForCandidates() *Space {
	limit := m.Candidates()
	if limit == nil {
		return m
	}
	return m.Within(limit)
}

// Within returns what the space has in common with a part of the whole, on the same scales.
func (m *Space) Within(limit *space.Space) *Space {
	part := *m
	part.Space, part.Stepped, part.metric = limit.Cut(m.Lower, m.Upper), slices.Clone(m.Stepped), slices.Clone(m.metric)
	for i, lower := range part.Lower {
		if lower == part.Upper[i] || part.Table != nil {
			part.Stepped[i], part.metric[i] = true, 0
		}
	}
	part.limit = limit
	return &part
}

// Limit returns the part of the whole that [Space.Within] was given, or nil.
func (m *Space) Limit() *space.Space { return m.limit }

// Admit returns the points, which are final choices, moved into a space that has a limit.
func (m *Space) Admit(points [][]float64) [][]float64 {
	if m.limit == nil {
		return points
	}
	moved := design.Rows(len(points), m.Dim())
	for i, x := range moved {
		copy(x, points[i])
		m.Snap(x)
	}
	return moved
}

// InDetail returns the space measured on the scale of its detail.
func (m *Space) InDetail() *Space {
	fine := *m
	fine.Scale, fine.Inverse, fine.Detail = make([]float64, m.Dim()), make([]float64, m.Dim()), 1
	floats.ScaleTo(fine.Scale, m.Detail, m.Scale)
	floats.ScaleTo(fine.Inverse, 1/m.Detail, m.Inverse)
	return &fine
}

// Dim returns the number of coordinates.
func (m *Space) Dim() int { return len(m.Scale) }

// StepWhereCoarse makes stepped the coordinates whose levels lie far apart at x.
// Uneven levels can be fine on average, and yet coarse at one end.
func (m *Space) StepWhereCoarse(x []float64) {
	for i, scale := range m.Scale {
		if m.Spacing(i) == 0 {
			continue
		}
		level := min(m.NearestLevel(i, x[i]), m.Levels[i]-2)
		if m.Level(i, level+1)-m.Level(i, level) > scale*steppedShare {
			m.Stepped[i], m.metric[i] = true, 0
		}
	}
}

// SteppedBetween is Stepped, with the coordinates in which two points lie a wide step apart.
func (m *Space) SteppedBetween(a, b []float64) []bool {
	stepped := slices.Clone(m.Stepped)
	for i, scale := range m.Scale {
		stepped[i] = stepped[i] || m.Spacing(i) > 0 && math.Abs(a[i]-b[i]) > scale*steppedShare
	}
	return stepped
}

// Climbable tells whether a gradient can move a point at all.
func (m *Space) Climbable() bool { return slices.Contains(m.Stepped, false) }

// SquaredDistance is in length scales.
func (m *Space) SquaredDistance(a, b []float64) (total float64) {
	for i, inverse := range m.Inverse {
		d := (a[i] - b[i]) * inverse
		total += d * d
	}
	return total
}

// Along sets out to from + t·(to - from), within the space. Stepped coordinates
// are those of the nearer end.
func (m *Space) Along(out, from, to []float64, t float64) {
	for i, stepped := range m.Stepped {
		switch {
		case !stepped:
			out[i] = m.Clamp(i, from[i]+t*(to[i]-from[i]))
		case t < 0.5:
			out[i] = from[i]
		default:
			out[i] = to[i]
		}
	}
	m.Confine(out, m.metric)
}

// scatter sets x to a point of the space about radius length scales from center.
func (m *Space) scatter(rng *rand.Rand, x, center []float64, radius float64) {
	length := 0.0
	for i := range x {
		x[i] = rng.NormFloat64()
		length += x[i] * x[i]
	}
	radius /= math.Sqrt(length)
	for i := range x {
		x[i] = center[i] + radius*x[i]*max(m.Scale[i], m.Spacing(i))
	}
	for _, category := range m.Categories {
		if rng.IntN(2+len(m.Categories)) == 0 {
			m.Choose(x, category, category[rng.IntN(len(category))])
		}
	}
	m.Snap(x)
}

// Shell is the points between two distances from a center, in length scales.
type Shell struct{ Nearest, Farthest float64 }

// Around returns points in a shell around the centers. The first centers get the most.
func (m *Space) Around(rng *rand.Rand, centers [][]float64, count int, shell Shell) [][]float64 {
	points := design.Rows(count, m.Dim())
	for _, x := range points {
		u := rng.Float64()
		m.scatter(rng, x, centers[int(u*u*float64(len(centers)))], shell.Nearest+(shell.Farthest-shell.Nearest)*rng.Float64())
	}
	return points
}
