package incumbent

import (
	"errors"
	"math/rand/v2"

	"github.com/kgopt/kgopt/internal/engine/scaled"
)

// Distances are in length scales. A thorough search multiplies the counts that say so.
const (
	thoroughEffort = 6

	// peakRows is how many points one evaluation takes, and the most peaks kept.
	peakRows, peaksApart = 8, 0.1
	// Points from all over the space, times the effort. The margin puts some on its faces.
	sampleCount, SampleMargin = 48, 0.1
	// The highest of those and of the observations are hills.
	hillCount, hillsApart = 16, 0.7
	// flankCount points around the hills are tried too, times the effort.
	flankCount = 48
	// Climbs begin at the highest of all these, times the effort. The highest crowd
	// on one hill, so some must keep well apart.
	startCount, startsApart       = 2 * peakRows, 0.4
	farStartCount, farStartsApart = 10, 1.3
	// How many steps they take, and how many of the best are then polished.
	climbSteps, polishedCount = 7, 3
	// The most moves, for each coordinate, to a discrete neighbour.
	movesPerCoordinate = 4
)

var flanks = scaled.Shell{Nearest: 0.4, Farthest: 1.5}

// Effort is the factor on the counts.
func (s *State) Effort() int {
	if s.Thorough {
		return thoroughEffort
	}
	return 1
}

// findPeaks climbs from the highest of the points and of some around them,
// since the mean can peak away from the data. KG is a lower bound only if
// the incumbent is the true maximizer, so that one is polished.
func (s *State) findPeaks(rng *rand.Rand, points, hints [][]float64) error {
	m, effort := s.Choices, s.Effort()
	heights, err := s.Surface.Heights(0, points)
	if err != nil {
		return err
	}
	ranked := scaled.Ranking(heights)
	if s.Hills = m.Distinct(points, ranked, hillCount, hillsApart); len(s.Hills) == 0 {
		return errors.New("acquisitions: the posterior is not finite anywhere")
	}
	if m.Table != nil {
		s.Peaks, s.ranked, s.promising = s.Hills[:min(len(s.Hills), peakRows)], ranked, nil
		return nil
	}
	onFlanks := m.Around(rng, s.Hills, flankCount*effort, flanks)
	more, err := s.Surface.Heights(0, onFlanks)
	if err != nil {
		return err
	}
	points = append(points, onFlanks...)
	order := scaled.Ranking(append(heights, more...))
	far := m.Apart(points, order, farStartCount*effort, farStartsApart)
	starts := append(m.Distinct(points, append(far, order...), startCount*effort, startsApart), hints...)

	// Each round starts from the neighbours of a discrete incumbent.
	for round := 0; round < movesPerCoordinate*m.Dim() && len(starts) > 0; round++ {
		tops, heights, err := s.Surface.Ascend(0, append(starts, s.Peaks...), climbSteps)
		if err != nil {
			return err
		}
		previous := s.Peaks
		if err := s.polishPeaks(m.Distinct(tops, scaled.Ranking(heights), peakRows, peaksApart)); err != nil {
			return err
		}
		if previous != nil && m.SquaredDistance(previous[0], s.Peaks[0]) < 1e-6 {
			break
		}
		starts = m.Neighbours(s.Peaks[0])
	}
	return nil
}

func (s *State) polishPeaks(tops [][]float64) error {
	inputs, polished := s.Surface.LayOut(nil, tops), min(len(tops), polishedCount)
	// Gradient steps barely follow a ridge, such as the edge of the feasible region.
	if !s.Linear {
		polished = len(tops)
	}
	for i := polished; i < len(tops); i++ {
		s.Choices.Snap(s.Surface.Point(inputs, i))
	}
	heights, err := s.Surface.Polish(0, inputs, polished)
	if err != nil {
		return err
	}
	for i := range tops {
		tops[i] = s.Surface.Point(inputs, i)
	}
	s.Peaks = s.Choices.Distinct(tops, scaled.Ranking(heights[:len(tops)]), peakRows, peaksApart)
	return nil
}

// NearestPeak returns the index of the peak nearest to x.
func (s *State) NearestPeak(x []float64) (nearest int) {
	least := s.Choices.SquaredDistance(x, s.Peaks[0])
	for i, peak := range s.Peaks[1:] {
		if d := s.Choices.SquaredDistance(x, peak); d < least {
			nearest, least = i+1, d
		}
	}
	return nearest
}

// Overlooked returns a point that is higher than the incumbent, if a short climb
// finds any from x, or from as many of the last inner points as fit beside it.
func (s *State) Overlooked(x []float64, inner [][]float64) ([]float64, error) {
	const steps = 4
	if s.Choices.Table != nil || s.Plural {
		return nil, nil
	}
	starts := append([][]float64{s.Peaks[0], s.AsChoice(x)}, inner[max(0, len(inner)-peakRows+2):]...)
	tops, heights, err := s.Surface.Ascend(0, starts, steps)
	if order := scaled.Ranking(heights); err == nil && len(order) > 0 && heights[order[0]] > heights[0]+1e-9 && s.Choices.SquaredDistance(tops[order[0]], tops[0]) > peaksApart*peaksApart {
		return tops[order[0]], nil
	}
	return nil, err
}
