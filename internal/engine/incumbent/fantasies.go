package incumbent

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/design"
)

// The default numbers of fantasies. A utility that is not linear needs more.
const pendingFantasies, outcomeFantasies = 8, 32

// winnerSteps is how far the best of a fantasy's options is climbed.
// Among many pending points, one lies near the top already.
const winnerSteps, fewWinnerSteps, manyPending = 10, 5, 16

// DrawFantasies imagines the candidate's outcomes in so many models.
func (s *State) DrawFantasies(rng *rand.Rand, models int) {
	s.Fantasies = drawFantasies(rng, cmp.Or(s.opts.Fantasies, outcomeFantasies), models)
}

// DrawFewFantasies is DrawFantasies for a score that is exact in the leading outcome. Half as
// many then rank candidates as well, so only a value that is final takes all.
func (s *State) DrawFewFantasies(rng *rand.Rand, models int) {
	if !s.Thorough && models > 0 {
		s.Fantasies = drawFantasies(rng, cmp.Or(s.opts.Fantasies, outcomeFantasies/2), models)
	}
}

func drawFantasies(rng *rand.Rand, count, channels int) [][]float64 {
	fantasies := make([][]float64, count)
	for range channels {
		for f, z := range design.ShuffledNormals(rng, count) {
			fantasies[f] = append(fantasies[f], z)
		}
	}
	return fantasies
}

// findWinners finds the maximizer of the mean in each fantasy.
func (s *State) findWinners(pending [][]float64) error {
	options := slices.Clone(s.Peaks)
	for _, x := range pending {
		if s.Choices.Table == nil {
			x = slices.Clone(x)
			s.Choices.Snap(x)
		} else if !s.Choices.Contains(s.Choices.Table, x) {
			continue
		}
		options = append(options, x)
	}
	g := graph.NewLazy()
	outcome, at := s.In(g).Lead().Outcome, g.Points(options)
	means, err := g.Value(g.Add(outcome.Mean(at), g.MatMul(g.Points(s.Fantasies), outcome.PendingSlopes(at))))
	if err != nil {
		return err
	}
	t, steps := s.Surface, winnerSteps
	if len(pending) >= manyPending && !s.Thorough {
		steps = fewWinnerSteps
	}
	s.Winners = make([][]float64, len(s.Fantasies))
	return s.Pool.InGroups(0, (len(s.Winners)+peakRows-1)/peakRows, 1, func(member, from, to int) error {
		inputs, first := make([]float64, (to-from)*t.Program.Inputs), from*peakRows
		fantasies := s.Fantasies[first:min(to*peakRows, len(s.Fantasies))]
		for i, draws := range fantasies {
			for channel, z := range draws {
				inputs[i/peakRows*t.Program.Inputs+t.Program.Variables+channel*peakRows+i%peakRows] = z
			}
			s.Winners[first+i] = t.Point(inputs, i)
			copy(s.Winners[first+i], options[floats.MaxIdx(means[(first+i)*len(options):][:len(options)])])
		}
		for i := len(fantasies); i < t.Count(inputs); i++ {
			copy(t.Point(inputs, i), options[0])
		}
		_, err := t.Climb(member, inputs, steps)
		return err
	})
}

// Scenarios returns the draws of a scenario for each z, which is the surprise
// at the first candidate. Scenario j has fantasy j of the pending points, in
// rotation.
func (s *State) Scenarios(rng *rand.Rand, z []float64, batch int) []float64 {
	draws := make([]float64, 0, s.Channels(batch)*len(z))
	for channel := range s.Fantasized {
		for j := range z {
			draws = append(draws, s.Fantasies[s.FantasyOf(j)][channel])
		}
	}
	draws = append(draws, z...)
	for len(draws) < cap(draws) {
		draws = append(draws, design.ShuffledNormals(rng, len(z))...)
	}
	return draws
}

// FantasyOf returns the index into winners for scenario j.
func (s *State) FantasyOf(j int) int { return j % len(s.Winners) }
