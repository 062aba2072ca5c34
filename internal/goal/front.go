package goal

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/engine/incumbent"
)

// Front wants a set of points that trade several goals against each other.
type Front struct {
	anywhere
	Members []Single
	// Thresholds, if not nil, has each member's lowest worth that counts, or NaN for a default.
	Thresholds []float64
}

func (f Front) Traits() incumbent.Traits {
	t := f.Members[0].Traits()
	for _, m := range f.Members[1:] {
		t.Objectives = append(t.Objectives, m.Traits().Lead())
	}
	t.Linear, t.Plural = false, true
	return t
}

func (f Front) Suppose(ctx context.Context, points [][]float64) (incumbent.Goal, error) {
	f.Members = slices.Clone(f.Members)
	for i, m := range f.Members {
		supposed, err := m.Suppose(ctx, points)
		if err != nil {
			return nil, err
		}
		f.Members[i] = supposed.(Single)
	}
	return f, nil
}

func (f Front) In(g *graph.Graph) *incumbent.Posteriors {
	p := &incumbent.Posteriors{}
	for _, m := range f.Members {
		p.Objectives = append(p.Objectives, m.In(g).Lead())
	}
	return p
}

// Locate makes peaks of the front's winners, in no order.
func (f Front) Locate(s *incumbent.State, rng *rand.Rand) (incumbent.LogGain, error) {
	found, err := f.find(s, rng, raysPerObjective*len(f.Members), searchRounding)
	if err != nil {
		return nil, err
	}
	s.Peaks = found.shuffledWinners(rng)
	s.Winners = s.Peaks[:1]
	s.DrawFantasies(rng, len(s.Others)+len(f.Members))
	return found.logGain, nil
}

// logGain is the expected rise in the hypervolume of the posterior means, over keeping the
// present front (after Daulton et al. 2023). The hypervolume is a mean over rays, and on
// each ray the present front may give way to a rival or to the candidate. The value is a
// share of the box between the thresholds and the best predictions.
func (f *frontier) logGain(e incumbent.Evaluation) *graph.Node {
	cases := len(e.State.Fantasies) * len(f.rays)
	farthest := func(points [][]float64) *graph.Node {
		perRay := len(points) / len(f.rays)
		return e.RowMaxima(e.Reshape(f.nextReach(e, e.Points(points), perRay), cases, perRay))
	}
	volume := func(reach *graph.Node) *graph.Node {
		reach = e.AtLeast(reach, 0)
		power := reach
		for range f.Members[1:] {
			power = e.Mul(power, reach)
		}
		return power
	}
	kept := farthest(f.holders())
	best := larger(e.Graph, kept, farthest(f.rivals(e.Rand)))
	if e.AsChoice != nil {
		best = larger(e.Graph, best, e.Reshape(f.nextReach(e, e.AsChoice, 1), cases))
	}
	gain := e.Mean(e.Sub(volume(best), volume(kept)))
	return e.Log(e.AtLeast(e.Affine(gain, orthantVolume(len(f.Members)), 0), leastGain))
}

// nextReach returns how far the points reach after observing at the candidate, with a
// row for each fantasy. Each ray in turn takes perRay of them; a single point takes all rays.
func (f *frontier) nextReach(e incumbent.Evaluation, points *graph.Node, perRay int) *graph.Node {
	draws := e.Points(e.State.Fantasies)
	var along []*graph.Node
	for i, member := range f.Members {
		var weights []float64
		for _, r := range f.rays {
			weights = append(weights, slices.Repeat([]float64{r[i] / f.unit[i]}, perRay)...)
		}
		z := e.Columns(draws, len(e.Others)+i)
		along = append(along, member.after(e.Graph, e.Objectives[i], points, e.X, z, e.Constant(weights), f.origin[i]))
	}
	return reachIn(e.Graph, along, searchRounding, logFeasibleInFantasies(e, points))
}

func larger(g *graph.Graph, a, b *graph.Node) *graph.Node { return g.Add(a, g.AtLeast(g.Sub(b, a), 0)) }
