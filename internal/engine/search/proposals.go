package search

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/internal/engine/scaled"
	"github.com/kgopt/kgopt/internal/subset"
)

// Proposals are the peaks of the closed forms, for any acquisition to judge.

// Where the closed forms are screened. The plateau is highest beside the
// incumbent. Spikes stand on the mean's other peaks, and a little outside the good
// observations, where the mean is still high and little is known.
var (
	atIncumbent     = scaled.Shell{Nearest: 0.1, Farthest: 0.4}
	besideIncumbent = scaled.Shell{Nearest: 0.1, Farthest: 1.3}
	onPeaks         = scaled.Shell{Nearest: 0.05, Farthest: 0.5}
	outsidePeaks    = scaled.Shell{Nearest: 0.5, Farthest: 2.6}
	outsideHills    = scaled.Shell{Nearest: 0.5, Farthest: 2.4}
)

// The lower the spikes, the narrower they are. One round of screening is added for
// each of these logarithms of a gain that the first round does not reach.
var narrowBelow = [...]float64{-2.5, -4.5, -6}

const (
	// How many points a round screens for spikes, and how many of them it climbs.
	onPeaksCount, outsidePeaksCount, outsideHillsCount, anywhereCount = 8, 24, 64, 40
	spikeClimbs, spikesApart                                          = 16, 0.7
	// All climbs take spikeTrialSteps, and then the best spikeClimbs take spikeFinalSteps.
	spikeTrialSteps, spikeFinalSteps = 2, 3
	// spikeOpening is the least first step: at the foot of a spike the slope is tiny.
	spikeOpening = 0.4

	// How many points are screened for the plateau in each near shell, and half as many outside.
	plateauCount                              = 32
	plateauClimbs, plateauApart, plateauSteps = 16, 0.3, 4

	// sameHeight is the difference in logarithms below which points are equally good.
	sameHeight = 1e-3
	// spreadMargin puts a good share of narrowed coordinates at their bounds, where a fidelity is cheapest.
	spreadMargin = 0.3
)

// peaks are those of a closed form, highest first.
type peaks struct {
	points   [][]float64
	logGains []float64
}

// above returns at most count points whose logarithm of the gain reaches least.
func (p peaks) above(least float64, count int) [][]float64 {
	reached := 0
	for reached < min(count, len(p.points)) && p.logGains[reached] >= least {
		reached++
	}
	return p.points[:reached]
}

func (p peaks) highest() float64 {
	if len(p.logGains) == 0 {
		return math.Inf(-1)
	}
	return p.logGains[0]
}

// proposable returns the final choices that may also be suggested.
func (s *search) proposable() *scaled.Space {
	if limit := s.state.Space.Limit(); limit != nil {
		return s.state.Choices.Within(limit)
	}
	return s.state.Choices
}

func (s *search) findSpikes(member int, rng *rand.Rand) (peaks, error) {
	t, err := s.spikes()
	if err != nil {
		return peaks{}, err
	}
	m := s.proposable()
	draw := func(rounds int) [][]float64 {
		return slices.Concat(
			m.Around(rng, s.state.Peaks, s.share(rounds*onPeaksCount), onPeaks),
			m.Around(rng, s.state.Peaks, s.share(rounds*outsidePeaksCount), outsidePeaks),
			m.Around(rng, s.state.Hills, s.share(rounds*outsideHillsCount), outsideHills),
			m.Sample(rng, s.share(rounds*anywhereCount), faceMargin))
	}
	points := append(draw(1), m.Admit(s.state.Peaks[1:])...)
	heights, err := t.Heights(member, points)
	if err != nil {
		return peaks{}, err
	}
	rounds, highest := 1, slices.Max(heights)/closedFormScale
	for _, level := range narrowBelow {
		if !s.effort.guided || !(highest > level) {
			rounds++
		}
	}
	if rounds > 1 {
		more := draw(rounds - 1)
		moreHeights, err := t.Heights(member, more)
		if err != nil {
			return peaks{}, err
		}
		points, heights = append(points, more...), append(heights, moreHeights...)
	}
	starts, steps := highestApart(m, points, heights, s.share(rounds*spikeClimbs), spikesApart), spikeTrialSteps+spikeFinalSteps
	if t.Opening = spikeOpening; rounds > 1 {
		if points, heights, err = t.Ascend(member, starts, spikeTrialSteps); err != nil {
			return peaks{}, err
		}
		starts, steps, t.Opening = m.Distinct(points, scaled.Ranking(heights), s.share(spikeClimbs), shortlistApart), spikeFinalSteps, 0
	}
	return climbToPeaks(member, t, m, starts, steps)
}

// findPlateau searches on the length scales, and again on that of any detail.
func (s *search) findPlateau(member int, rng *rand.Rand) (broad, fine peaks, err error) {
	t, err := s.plateau(member)
	if err != nil {
		return broad, fine, err
	}
	searchIn := func(m *scaled.Space) (peaks, error) {
		top, count := s.state.Peaks[:1], s.share(plateauCount)
		points := slices.Concat(m.Around(rng, top, count, atIncumbent), m.Around(rng, top, count, besideIncumbent), m.Around(rng, top, count/2, outsidePeaks))
		heights, err := t.Heights(member, points)
		if err != nil {
			return peaks{}, err
		}
		return climbToPeaks(member, t, m, highestApart(m, points, heights, s.share(plateauClimbs), plateauApart), plateauSteps)
	}
	m := s.proposable()
	if broad, err = searchIn(m); err == nil && m.Detail < 1 {
		fine, err = searchIn(m.InDetail())
	}
	return broad, fine, err
}

func highestApart(m *scaled.Space, points [][]float64, heights []float64, count int, apart float64) [][]float64 {
	// Far from the data all points are equally good, and would take every climb.
	order := slices.CompactFunc(scaled.Ranking(heights), func(i, j int) bool { return math.Abs(heights[i]-heights[j]) < sameHeight*closedFormScale })
	return m.Distinct(points, order, count, apart)
}

func climbToPeaks(member int, t scaled.Surface, m *scaled.Space, starts [][]float64, steps int) (found peaks, err error) {
	tops, heights, err := t.In(m).Ascend(member, starts, steps)
	if err != nil {
		return found, err
	}
	for _, i := range m.Apart(tops, scaled.Ranking(heights), len(tops), shortlistApart) {
		m.Snap(tops[i])
		found.points, found.logGains = append(found.points, tops[i]), append(found.logGains, heights[i]/closedFormScale)
	}
	return found, nil
}

// propose returns the peaks that are worth solving the inner problem for.
func (s *search) propose(spikes, plateau, detail peaks) ([][]float64, error) {
	least := math.Inf(-1)
	if s.effort.guided {
		least = max(spikes.highest(), plateau.highest(), detail.highest()) - hopelessBelow
	}
	rivals, sure := spikes.above(least, math.MaxInt), s.share(s.effort.spikes)
	proposals := slices.Concat(rivals[:min(sure, len(rivals))], plateau.above(least, s.share(s.effort.plateau)), detail.above(least, s.share(1)))
	// A spike's closed form leaves out that a point beside it may gain more than
	// the point itself. So the acquisition picks one more from the lower spikes.
	if len(rivals) > sure {
		order, err := s.screen(0, rivals[sure:])
		if err != nil && !errors.Is(err, errNotFinite) {
			return nil, err
		}
		proposals = append(proposals, subset.Pick(rivals[sure:], order[:min(len(order), s.share(1))])...)
	}
	if s.state.Narrowed() && len(proposals) > 0 {
		proposals = append(proposals, s.spread(s.rng, proposals)...)
	}
	return proposals, nil
}

// spread returns copies of final choices, with their narrowed coordinates drawn
// from the whole space. It returns none if no coordinate is narrowed.
func (s *search) spread(rng *rand.Rand, choices [][]float64) [][]float64 {
	whole, part := s.state.Space, s.proposable()
	if whole.Limit() != nil && slices.Equal(whole.Lower, part.Lower) && slices.Equal(whole.Upper, part.Upper) {
		return nil
	}
	points := whole.Sample(rng, len(choices), spreadMargin)
	for j, x := range points {
		for i := range x {
			if part.Lower[i] == whole.Lower[i] && part.Upper[i] == whole.Upper[i] {
				x[i] = choices[j][i]
			}
		}
		whole.Snap(x)
	}
	return points
}
