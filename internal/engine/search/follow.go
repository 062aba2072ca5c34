package search

import (
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/internal/engine/incumbent"
	"github.com/kgopt/kgopt/internal/engine/scaled"
)

// One more pending point changes KG only near itself, and the rest of a large batch makes up
// for a point that is not quite the best. So there a search follows the one before: it climbs
// on from that one's peaks, beside a few fresh points, and holds a short race.

const (
	// smallBatch is the most points that each get a full search.
	smallBatch = 12
	// In a larger batch so many do, which lays the trail.
	openingPoints = 2
	// How many fresh points are screened for spikes, and for the plateau on each scale.
	freshSpikes, freshPlateau = 32, 16
	// The best of those and of the old peaks are climbed for so many steps.
	followSteps = 2
	// The best followField of their tops then race, for so many evaluations.
	followField, followEvaluations = 2, 6
)

// trail is what a search leaves to the next of its batch. The nil trail keeps nothing.
type trail struct {
	state    *incumbent.State // nil if the next must start afresh
	searches int
	// The peaks of each closed form.
	spikes, plateau, detail peaks
}

func (t *trail) note(spikes, plateau, detail peaks) {
	if t != nil {
		t.spikes, t.plateau, t.detail = spikes, plateau, detail
	}
}

func (t *trail) advance(state *incumbent.State) {
	if t != nil {
		t.state = state
		t.searches++
	}
}

// follows tells whether there is a trail, and the closed forms are guide enough.
func (s *search) follows() bool {
	t := s.trail
	return t != nil && t.state != nil && t.searches >= openingPoints && s.scorer.resemblesClosedForms()
}

// follow is best, from the trail. It returns nil if that leads to no allowed point.
func (s *search) follow() (*start, error) {
	m, t, seed := s.proposable(), s.trail, s.rng.Uint64()
	err := s.state.Pool.Together(0, func(member int) error {
		plateau, err := s.plateau(member)
		if err == nil {
			t.plateau, err = renew(member, plateau, m, t.plateau, s.plateauPoints(m, seed), plateauApart)
		}
		if fine := m.InDetail(); err == nil && m.Detail < 1 {
			t.detail, err = renew(member, plateau, fine, t.detail, s.plateauPoints(fine, seed), plateauApart)
		}
		return err
	}, func(member int) error {
		spikes, err := s.spikes()
		if err == nil {
			spikes.Opening = spikeOpening
			fresh := s.spikePoints(rand.New(rand.NewPCG(seed, 0)))
			t.spikes, err = renew(member, spikes, m, t.spikes, fresh, spikesApart)
		}
		return err
	}, s.scorer.compile)
	if err != nil {
		return nil, err
	}
	proposals := slices.Concat(t.spikes.first(s.share(2)), t.plateau.first(s.share(1)), t.detail.first(s.share(1)))
	starts, err := s.scorer.newStarts(0, proposals)
	if err != nil {
		return nil, err
	}
	sortStarts(starts)
	starts = starts[:min(len(starts), s.share(followField))]
	prepare := func(st *start) { s.scorer.prepare(st, s.solver, s.state.Space.Stepped) }
	if err := s.scorer.ascend(starts, followEvaluations, prepare); err != nil {
		return nil, err
	}
	sortStarts(starts)
	winner, err := s.firstAllowed(starts)
	if winner == nil || err != nil {
		return nil, err
	}
	return s.walk(winner)
}

func (p peaks) first(count int) [][]float64 { return p.points[:min(count, len(p.points))] }

func (s *search) spikePoints(rng *rand.Rand) [][]float64 {
	m, count := s.proposable(), s.share(freshSpikes/4)
	return slices.Concat(m.Around(rng, s.state.Peaks, count, outsidePeaks),
		m.Around(rng, s.state.Hills, 2*count, outsideHills), m.Sample(rng, count, faceMargin))
}

func (s *search) plateauPoints(m *scaled.Space, seed uint64) [][]float64 {
	rng, top, count := rand.New(rand.NewPCG(seed, 1)), s.state.Peaks[:1], s.share(freshPlateau/2)
	return slices.Concat(m.Around(rng, top, count, atIncumbent), m.Around(rng, top, count, besideIncumbent))
}

// renew returns the peaks that the best of the old ones and of the fresh points lead to.
func renew(member int, t scaled.Surface, m *scaled.Space, old peaks, fresh [][]float64, apart float64) (peaks, error) {
	points := append(fresh, old.points...)
	heights, err := t.Heights(member, points)
	if err != nil {
		return peaks{}, err
	}
	return climbToPeaks(member, t, m, highestApart(m, points, heights, t.Rows, apart), followSteps)
}
