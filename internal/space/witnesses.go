package space

import (
	"math"
	"math/rand/v2"
	"slices"
)

const (
	witnessCount = 256
	// Witnesses are sought in rounds of as many points. Where none has turned up, logic soon
	// leaves it to repairs, but for an oracle there is no other way.
	usualRounds, roundsForLogic, roundsForOracle = 100, 8, 400
	// repairTries is how many repairs may fail before the rules count as leaving nothing.
	repairTries = 300
)

// findWitnesses draws from a space that has no region yet: by rejection, which is even,
// and for what that leaves missing by repairs and by steps from those that it has.
func (g *region) findWitnesses(s *Space, known [][]float64) {
	rng, drawn, patience := rand.New(rand.NewPCG(1, 2)), 0, roundsForLogic
	if g.oracle != nil && len(g.logic) == 0 {
		patience = roundsForOracle
	}
	keep := func(x []float64) {
		if len(g.witnesses) < witnessCount && s.InBox(x) && s.MeetsRules(x) && g.holds(s, x) {
			g.witnesses = append(g.witnesses, slices.Clone(x))
		}
	}
	for round := 0; len(g.witnesses) < witnessCount && round < patience; round++ {
		for _, x := range s.Sample(rng, witnessCount, 0) {
			if len(g.witnesses) < witnessCount {
				keep(x)
				drawn++
			}
		}
		if len(g.witnesses) > 0 {
			patience = usualRounds
		}
	}
	g.share = float64(len(g.witnesses)) / float64(drawn)
	for _, x := range known {
		keep(x)
	}
	if len(g.witnesses) == witnessCount {
		return
	}
	tries := repairTries
	if g.oracle != nil && len(g.logic) > 0 { // it may refuse most of what the logic allows
		tries *= 30
	}
	for _, x := range s.Sample(rng, tries, 0) {
		if len(g.witnesses) < witnessCount && g.drawInBranch(s, rng, x) {
			keep(x)
		}
	}
	for _, x := range s.Sample(rng, witnessCount, 0) {
		if len(g.witnesses) > 0 && len(g.witnesses) < witnessCount {
			g.drawNearWitness(s, rng, x)
			keep(x)
		}
	}
}

// redraw replaces a point of the polytope that is not allowed. Some go to the edges, and to
// the branches that have no volume.
func (g *region) redraw(s *Space, rng *rand.Rand, x []float64) {
	const oneIn = 4
	if g.share > 0 && rng.IntN(oneIn) > 0 || !g.drawInBranch(s, rng, x) || !g.oracle.allows(x) {
		g.drawNearWitness(s, rng, x)
	} else if g.share == 0 && rng.IntN(oneIn) > 0 { // repairs alone would keep to the edge
		g.blend(s, x, x, g.witnesses[rng.IntN(len(g.witnesses))], rng.Float64())
	}
}

// drawInBranch takes the branch that is nearest to x, and projects a random point onto it.
// The projection of x itself would give the ingredients that remain about equal shares.
func (g *region) drawInBranch(s *Space, rng *rand.Rand, x []float64) bool {
	r, moved := g.newRepair(s, g.plane.metric), slices.Clone(x)
	defer r.release()
	draw := func() bool {
		origin := slices.Clone(moved)
		for _, i := range g.plane.ruled {
			origin[i] = r.box.Lower[i] + rng.Float64()*(r.box.Upper[i]-r.box.Lower[i])
		}
		found := r.settle(moved, origin) && s.snapToPolytope(moved, r.metric) && g.round(s, moved, r.metric)
		if found {
			copy(x, moved)
		}
		return found
	}
	if _, reachable := r.demandBroken(moved); reachable && draw() {
		return true
	}
	// The nearest branch may be empty. A whole repair finds one that is not.
	r.reset()
	copy(moved, x)
	return r.mend(moved) && (draw() || g.round(s, x, r.metric))
}

// drawNearWitness goes from a random witness towards x, by ever less until that is allowed.
func (g *region) drawNearWitness(s *Space, rng *rand.Rand, x []float64) {
	const tries = 5
	witness, t := g.witnesses[rng.IntN(len(g.witnesses))], rng.Float64()
	for range tries {
		if t /= 2; g.blend(s, x, witness, x, t) {
			return
		}
	}
	g.adopt(s, x, witness)
}

// blend sets the deciding coordinates of x part of the way between two points, if that is allowed.
func (g *region) blend(s *Space, x, from, to []float64, t float64) bool {
	between := slices.Clone(x)
	g.interpolate(between, from, to, t)
	allowed := s.snapToPolytope(between, g.plane.metric) && g.holds(s, between)
	if allowed {
		copy(x, between)
	}
	return allowed
}

func (g *region) interpolate(x, from, to []float64, t float64) {
	for _, i := range g.deciding {
		x[i] = from[i] + t*(to[i]-from[i])
	}
}

// adopt makes x allowed by giving it the deciding coordinates of a witness.
func (g *region) adopt(s *Space, x, witness []float64) {
	for _, i := range g.deciding {
		x[i] = witness[i]
	}
	s.snapToBox(x)
}

// nearest returns at most count witnesses, the nearest first.
func (g *region) nearest(x []float64, count int) [][]float64 {
	points, distances := make([][]float64, 0, count+1), make([]float64, 0, count+1)
	limit := math.Inf(1)
	for _, w := range g.witnesses {
		distance := 0.0
		for _, i := range g.deciding {
			d := x[i] - w[i]
			distance += d * d
		}
		if distance > limit {
			continue
		}
		at, _ := slices.BinarySearch(distances, distance)
		points, distances = slices.Insert(points, at, w), slices.Insert(distances, at, distance)
		if len(points) > count {
			points, distances, limit = points[:count], distances[:count], distances[count-1]
		}
	}
	return points
}
