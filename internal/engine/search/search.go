package search

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/internal/engine/incumbent"
	"github.com/kgopt/kgopt/internal/engine/scaled"
	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/subset"
	"github.com/kgopt/kgopt/solvers"
)

// The search's counts and radii were chosen on cases from bench/makecases. Counts
// are for the default number of restarts, and distances in length scales.
const (
	defaultRestarts = 10
	// faceMargin puts some candidates on the faces of the box, where the
	// variance is highest.
	faceMargin = 0.05
	// cheapScreening multiplies the candidates that the acquisition screens.
	cheapScreening = 4
	// shortlistApart is the least distance between candidates that go on.
	shortlistApart = 0.3
	// pluralStarts takes the place of the shortlist and the proposals where the final choice is a set.
	pluralStarts = 6
)

var screenedShell = scaled.Shell{Nearest: 0.1, Farthest: 1.6}

var errNotFinite = errors.New("acquisitions: the score is not finite at any candidate")

// search maximizes one score. It screens many candidates cheaply, scores a
// shortlist with the inner problem solved, and races the best of those.
type search struct {
	state    *incumbent.State
	scorer   *scorer
	rng      *rand.Rand
	solver   solvers.Solver
	restarts int
	effort   effort
	barred   [][]float64 // must not be suggested
	trail    *trail      // nil outside a large batch
}

// share scales a count that suits the default number of restarts.
func (s *search) share(count int) int { return max(1, count*s.restarts/defaultRestarts) }

// best compiles the score and returns the winning start, or nil if no
// allowed candidate has a finite score.
func (s *search) best() (*start, error) {
	if s.follows() {
		if winner, err := s.follow(); winner != nil || err != nil {
			return winner, err
		}
	}
	var candidates [][]float64
	var spikes, plateau, detail peaks
	var order []int
	var starts []*start
	m, seed := s.state.Space, s.rng.Uint64()
	screening := func(member int) (err error) {
		if err := s.scorer.compile(member); err != nil {
			return err
		}
		if s.sifts() {
			candidates, order, err = s.sift(member)
			return err
		}
		candidates = s.candidates()
		if order, err = s.screen(member, candidates); err == nil && m.Table == nil {
			// Rough inner points undervalue a repeat of the incumbent, candidate 0.
			shortlist := m.Apart(candidates, append([]int{0}, order...), 1+s.share(s.effort.shortlist), shortlistApart)
			if s.state.Plural { // screening is exact, and there are no proposals
				shortlist = m.Apart(candidates, order, s.share(pluralStarts), shortlistApart)
			}
			starts, err = s.scorer.newStarts(member, subset.Pick(candidates, shortlist))
		}
		return err
	}
	tasks := []func(member int) error{screening}
	if m.Table == nil && !s.state.Plural {
		tasks = append(tasks, func(member int) (err error) {
			spikes, err = s.findSpikes(member, rand.New(rand.NewPCG(seed, 0)))
			return err
		}, func(member int) (err error) {
			plateau, detail, err = s.findPlateau(member, rand.New(rand.NewPCG(seed, 1)))
			return err
		})
	}
	if err := s.state.Pool.Together(0, tasks...); err != nil {
		return nil, err
	}
	s.trail.note(spikes, plateau, detail)
	proposals, err := s.propose(spikes, plateau, detail)
	if err != nil {
		return nil, err
	}
	more, err := s.scorer.newStarts(0, proposals)
	if err != nil {
		return nil, err
	}
	starts = append(starts, more...)
	sortStarts(starts)
	winner, err := s.race(starts[:min(len(starts), s.share(s.effort.field))])
	if err != nil {
		return nil, err
	}
	if winner == nil {
		return s.bestAllowed(candidates, order)
	}
	return s.walk(winner)
}

func (s *search) candidates() [][]float64 {
	m := s.state.Space
	if m.Table != nil {
		return m.Table
	}
	count := s.share(s.effort.screened)
	if s.scorer.inner == nil { // screening is then exact and cheap
		count *= cheapScreening
	}
	near := s.state.Choices.Around(s.rng, s.state.Peaks, count, screenedShell)
	if s.state.Narrowed() {
		near = append(near, s.spread(s.rng, near)...)
	}
	return slices.Concat(m.Admit(s.state.Peaks[:1]), m.Admit(near), m.Sample(s.rng, count, faceMargin))
}

// screenGroup bounds the memory of screening.
const screenGroup = 8

// screen ranks the candidates, with their inner points placed roughly.
func (s *search) screen(member int, candidates [][]float64) ([]int, error) {
	scores, err := s.roughScores(member, candidates)
	return scaled.Ranking(scores), err
}

// Lowest returns the formula's lowest score at the candidates that a search would screen.
func Lowest(state *incumbent.State, f *Formula, rng *rand.Rand) (lowest float64, err error) {
	s := &search{state: state, scorer: newScorer(state, f), rng: rng, restarts: defaultRestarts}
	if err := s.scorer.compile(0); err != nil {
		return 0, err
	}
	scores, err := s.roughScores(0, s.candidates())
	if order := scaled.Ranking(scores); len(order) > 0 {
		lowest = scores[order[len(order)-1]]
	}
	return lowest, err
}

func (s *search) roughScores(member int, candidates [][]float64) ([]float64, error) {
	scores := make([]float64, len(candidates))
	err := s.state.Pool.InGroups(member, len(candidates), screenGroup, func(member, from, to int) error {
		inputs := s.scorer.program.Scratch(member, 0, (to-from)*s.scorer.program.Inputs)
		for i, x := range candidates[from:to] {
			s.scorer.reset(inputs[i*s.scorer.program.Inputs:], x)
		}
		if err := s.scorer.guessInner(member, inputs); err != nil {
			return err
		}
		values, _, err := s.scorer.program.Run(member, inputs, false)
		copy(scores[from:], values)
		return err
	})
	if err == nil && !slices.ContainsFunc(scores, func(score float64) bool { return score < math.Inf(1) }) {
		err = errNotFinite
	}
	return scores, err
}

func (s *search) allowed(candidates []float64) bool {
	points := slices.Collect(slices.Chunk(candidates, s.state.Space.Dim()))
	for i, x := range points {
		if s.state.Space.Contains(s.barred, x) || s.state.Space.Contains(points[:i], x) || !s.state.Space.MeetsRules(x) {
			return false
		}
		if s.state.Goal.Risk(&s.state.Space.Space, x) == incumbent.Hopeless {
			return false
		}
	}
	return true
}

// bestAllowed scores the first allowed candidates of order without moving them.
func (s *search) bestAllowed(candidates [][]float64, order []int) (*start, error) {
	var allowed [][]float64
	for _, i := range order {
		if s.allowed(candidates[i]) {
			if allowed = append(allowed, candidates[i]); len(allowed) == s.restarts {
				break
			}
		}
	}
	starts, err := s.inPlace(allowed)
	if sortStarts(starts); err != nil || len(starts) == 0 || !guard.Finite(starts[0].score) {
		return nil, err
	}
	return starts[0], nil
}

// inPlace maximizes over the inner variables alone, at each of the candidates.
func (s *search) inPlace(candidates [][]float64) ([]*start, error) {
	starts, err := s.scorer.newStarts(0, candidates)
	if err != nil {
		return nil, err
	}
	ownVariables := slices.ContainsFunc(s.scorer.formula.Blocks, func(b Block) bool { return b.Start != nil })
	if s.scorer.resamples() || !ownVariables && (s.scorer.inner == nil || s.scorer.inner.Nested || !s.state.Space.Climbable()) {
		return starts, nil
	}
	held := slices.Repeat([]bool{true}, s.state.Space.Dim())
	return starts, s.scorer.ascend(starts, math.MaxInt, func(st *start) { s.scorer.prepare(st, s.solver, held) })
}
