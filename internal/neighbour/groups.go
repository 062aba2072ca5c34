package neighbour

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// group is some rows, and how to halve them.
type group struct {
	rows   []int
	centre []float64
	axis   int     // along which they spread most
	need   float64 // that spread's sum of squares, weighted
}

// Groups divides the given rows of x into at most count groups of neighbours, each with its
// most central row first. As in a k-d tree it halves a group at a time: the one whose
// rows, by their weights, lie farthest apart.
func Groups(x [][]float64, rows []int, weights, scales []float64, count int) (divided [][]int) {
	byNeed := func(a, b group) int { return cmp.Compare(a.need, b.need) }
	groups := []group{newGroup(x, slices.Clone(rows), weights, scales)}
	for len(groups) < count && groups[len(groups)-1].need > 0 {
		g, below := groups[len(groups)-1], 0
		for i, row := range g.rows {
			if x[row][g.axis] < g.centre[g.axis] {
				g.rows[i], g.rows[below] = g.rows[below], row
				below++
			}
		}
		halves := []group{{rows: g.rows, centre: g.centre}} // if they differ by rounding alone
		if 0 < below && below < len(g.rows) {
			halves = []group{newGroup(x, g.rows[:below], weights, scales), newGroup(x, g.rows[below:], weights, scales)}
		}
		groups = groups[:len(groups)-1]
		for _, half := range halves {
			at, _ := slices.BinarySearchFunc(groups, half, byNeed)
			groups = slices.Insert(groups, at, half)
		}
	}
	for _, g := range groups {
		distances := make([]float64, len(g.rows))
		for i, row := range g.rows {
			distances[i] = SquaredDistance(x[row], g.centre, scales)
		}
		central := floats.MinIdx(distances)
		g.rows[0], g.rows[central] = g.rows[central], g.rows[0]
		divided = append(divided, g.rows)
	}
	return divided
}

func newGroup(x [][]float64, rows []int, weights, scales []float64) group {
	g, spreads := group{rows: rows, centre: make([]float64, len(scales))}, make([]float64, len(scales))
	for _, row := range rows {
		floats.AddScaled(g.centre, 1/float64(len(rows)), x[row])
	}
	for _, row := range rows {
		for i, scale := range scales {
			d := (x[row][i] - g.centre[i]) / scale
			spreads[i] += weights[row] * d * d
		}
	}
	g.axis = floats.MaxIdx(spreads)
	g.need = spreads[g.axis]
	return g
}
