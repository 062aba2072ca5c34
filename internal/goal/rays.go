package goal

import (
	"math"

	"github.com/kgopt/kgopt/graph"
)

// The hypervolume that a set dominates is, up to a factor, the mean over rays from
// the reference point of rᴹ, where r is the farthest that any point of the set
// reaches along the ray (Golovin and Zhang 2020). A point reaches as far as its
// least objective allows, so rays find concave fronts as well as convex ones.

// direction holds the inverses of the coordinates of a positive unit vector.
type direction []float64

// newRays spreads rays evenly over two to four objectives. The offset, between 0 and 1, shifts them all.
func newRays(count, objectives int, offset float64) []direction {
	const golden, plastic = 0.6180339887498949, 0.7548776662466927
	rays := make([]direction, count)
	for k := range rays {
		// Away from the very ends, where a coordinate vanishes.
		t := (float64(k) + 0.1 + 0.8*offset) / float64(count)
		quarter := func(step float64) (sin, cos float64) {
			_, turn := math.Modf(offset + float64(k)*step)
			return math.Sincos((0.001 + 0.998*turn) * math.Pi / 2)
		}
		switch objectives {
		case 2:
			rays[k] = direction{math.Cos(t * math.Pi / 2), math.Sin(t * math.Pi / 2)}
		case 3:
			sin, cos := quarter(golden)
			rays[k] = direction{t, math.Sqrt(1-t*t) * sin, math.Sqrt(1-t*t) * cos}
		default:
			sinA, cosA := quarter(plastic)
			sinB, cosB := quarter(plastic * plastic)
			rays[k] = direction{math.Sqrt(t) * sinA, math.Sqrt(t) * cosA, math.Sqrt(1-t) * sinB, math.Sqrt(1-t) * cosB}
		}
		for i, v := range rays[k] {
			rays[k][i] = 1 / v
		}
	}
	return rays
}

// orthantVolume is that of the unit ball's positive part: the factor above.
func orthantVolume(objectives int) float64 {
	m := float64(objectives)
	return math.Pow(math.Pi/4, m/2) / math.Gamma(m/2+1)
}

// reach is how far along the ray a point with these scaled objectives gets. The
// minimum is rounded over the given width, and exceeded by at most half of that.
func (r direction) reach(objectives []float64, rounding float64) float64 {
	least := objectives[0] * r[0]
	for i := 1; i < len(r); i++ {
		v := objectives[i] * r[i]
		least = (least + v + rounding - math.Sqrt((least-v)*(least-v)+rounding*rounding)) / 2
	}
	return least
}

// reachIn is reach in a graph, for objectives that are already multiplied by their
// rays. It is scaled so that its power is weighed by the chance of being feasible.
func reachIn(g *graph.Graph, along []*graph.Node, rounding float64, logFeasible *graph.Node) *graph.Node {
	least := along[0]
	for _, v := range along[1:] {
		gap := g.Sub(least, v)
		least = g.Affine(g.Sub(g.Add(least, v), g.Sqrt(g.Affine(g.Mul(gap, gap), 1, rounding*rounding))), 0.5, rounding/2)
	}
	if logFeasible == nil {
		return least
	}
	return g.Mul(least, g.Exp(g.Affine(logFeasible, 1/float64(len(along)), 0)))
}
