package goal

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/engine/incumbent"
	"github.com/kgopt/kgopt/internal/engine/scaled"
	"github.com/kgopt/kgopt/internal/engine/workers"
	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/subset"
)

const (
	// searchRounding rounds a reach over about the gap between two rays. With a sharp
	// corner, sliding along the front to stay on a ray would count as a gain.
	searchRounding = 0.2
	// raysPerObjective gives the number of rays of a search.
	raysPerObjective = 8
	// The prospects start with the trials and frontSamples points from all over the space.
	// Each round adds flankSamples around the winners, and climbs from the best for frontSteps.
	frontSamples, flankSamples, frontSteps = 128, 128, 6
	// leastUnit is the narrowest that a front is taken to be, in the prior's standard deviations.
	leastUnit = 0.25
	// thresholdMargin is how far a default threshold lies below the front, as a share of its extent.
	thresholdMargin = 0.1
	// holdersPerRay lets a neighbour take over a ray, which is no gain for the front as a whole.
	holdersPerRay = 3
	// Each ray has distantRivals points that may turn out better, rivalsApart length scales
	// from each other, and nearRivals around its winner. optimism is in standard deviations.
	distantRivals, nearRivals, rivalsApart, optimism = 4, 8, 0.3, 1.5
	// The near ones lie at distances in equal ratios: late in a run, a winner moves little.
	nearestRival, farthestRival = 0.03, 0.3

	frontRows = 16 // points in one evaluation
)

var aroundWinners = scaled.Shell{Nearest: 0.05, Farthest: 0.8}

// frontier is a Front as it is now predicted. Its members are scaled so that the
// thresholds lie at 0 and the best predictions at 1.
type frontier struct {
	Front
	origin, unit []float64
	rays         []direction
	winners      [][]float64 // for each ray, the point that reaches farthest
	winning      []int       // their places among the prospects

	state     *incumbent.State
	rounding  float64
	moments   *workers.Program
	prospects []prospect
}

// prospect is a final choice with its predictions, in the models' own units.
type prospect struct {
	x, means, sds []float64
	feasibility   float64
}

// find finds the winner of each of count rays.
func (goal Front) find(s *incumbent.State, rng *rand.Rand, count int, rounding float64) (_ *frontier, err error) {
	m := s.Choices
	f := &frontier{Front: goal, state: s, rounding: rounding, rays: newRays(count, len(goal.Members), rng.Float64())}
	if f.moments, err = compileMoments(s); err != nil {
		return nil, err
	}
	points := s.Known()
	if m.Table == nil {
		points = append(points, m.Sample(rng, frontSamples*s.Effort(), incumbent.SampleMargin)...)
	}
	if err := f.add(points); err != nil {
		return nil, err
	}
	if len(f.prospects) == 0 {
		return nil, errors.New("acquisitions: the posterior is not finite anywhere")
	}
	f.frame()
	f.pickWinners()
	if m.Table != nil {
		return f, nil
	}
	surface, err := f.compileSurface()
	for round := 0; err == nil && round < 1+s.Effort()/3; round++ {
		near := m.Around(rng, f.shuffledWinners(rng), flankSamples*s.Effort(), aroundWinners)
		err = f.add(near)
		if err == nil {
			f.pickWinners()
			err = f.climb(surface, frontSteps*(1+s.Effort()/3))
		}
	}
	return f, err
}

func compileMoments(s *incumbent.State) (*workers.Program, error) {
	g := graph.NewLazy()
	points, p := g.Input("points", frontRows, s.Space.Dim()), s.In(g)
	var rows []*graph.Node
	for _, objective := range p.Objectives {
		rows = append(rows, objective.Worth.Mean(points))
	}
	for _, objective := range p.Objectives {
		rows = append(rows, g.Sqrt(objective.Worth.Variance(points)))
	}
	logFeasible := p.LogFeasible(points, nil, nil)
	if logFeasible == nil {
		logFeasible = g.Constant(make([]float64, frontRows))
	}
	rows = append(rows, g.Exp(logFeasible))
	return s.Pool.Compile(g, g.Transpose(g.Reshape(g.Concat(rows...), len(rows), frontRows)))
}

// add makes prospects of the points.
func (f *frontier) add(points [][]float64) error {
	objectives, added := len(f.rays[0]), make([]prospect, len(points))
	err := f.state.Pool.InGroups(0, (len(points)+frontRows-1)/frontRows, 2, func(member, from, to int) error {
		var inputs []float64
		for i := from * frontRows; i < to*frontRows; i++ {
			inputs = append(inputs, points[min(i, len(points)-1)]...)
		}
		values, _, err := f.moments.Run(member, inputs, false)
		values = slices.Clone(values)
		for i := from * frontRows; i < min(to*frontRows, len(points)); i++ {
			added[i] = prospect{points[i], values[:objectives], values[objectives : 2*objectives], values[2*objectives]}
			values = values[2*objectives+1:]
		}
		return err
	})
	if err == nil {
		undefined := func(p prospect) bool { return !guard.Finite(slices.Max(p.means) + p.feasibility) }
		f.prospects = append(f.prospects, slices.DeleteFunc(added, undefined)...)
	}
	return err
}

// likely returns the prospects that are at least half as likely to be feasible as the likeliest.
func likely(prospects []prospect) []prospect {
	most := 0.0
	for _, p := range prospects {
		most = max(most, p.feasibility)
	}
	return slices.DeleteFunc(slices.Clone(prospects), func(p prospect) bool { return p.feasibility < most/2 })
}

// undominated returns the prospects that no other beats in every objective.
func undominated(prospects []prospect) (front []prospect) {
	covers := func(a, b prospect) bool {
		for i, v := range a.means {
			if v < b.means[i] {
				return false
			}
		}
		return true
	}
	for _, p := range prospects {
		if !slices.ContainsFunc(front, func(q prospect) bool { return covers(q, p) }) {
			front = append(slices.DeleteFunc(front, func(q prospect) bool { return covers(p, q) }), p)
		}
	}
	return front
}

// frame sets the origin and the units from the prospects. If nothing is predicted to
// pass the thresholds, it lowers them until the nearest miss does.
func (f *frontier) frame() {
	front := undominated(likely(f.prospects))
	var least, ideal []float64
	f.origin, f.unit = nil, nil
	for i, m := range f.state.Objectives {
		best, worst := math.Inf(-1), math.Inf(1)
		for _, p := range front {
			best, worst = max(best, p.means[i]), min(worst, p.means[i])
		}
		least = append(least, leastUnit*math.Sqrt(m.Hyperparameters().SignalVariance))
		ideal = append(ideal, best)
		f.origin = append(f.origin, min(worst-thresholdMargin*(best-worst), best-least[i]))
		if f.Thresholds != nil && !math.IsNaN(f.Thresholds[i]) {
			f.origin[i] = f.Thresholds[i]
		}
	}
	margin := func(p prospect) float64 {
		narrowest := math.Inf(1)
		for i, v := range p.means {
			narrowest = min(narrowest, (v-f.origin[i])/least[i])
		}
		return narrowest
	}
	nearest := front[0]
	for _, p := range front {
		if margin(p) > margin(nearest) {
			nearest = p
		}
	}
	missed := margin(nearest) <= 0
	for i := range f.origin {
		if missed {
			f.origin[i] = min(f.origin[i], nearest.means[i]-least[i])
		}
		// A threshold far below the front must not squeeze it into one ray.
		f.origin[i] = max(f.origin[i], ideal[i]-100*least[i])
		f.unit = append(f.unit, max(ideal[i]-f.origin[i], least[i]))
	}
}

// reaches returns, for each ray, how far each prospect gets if it turns out so many
// standard deviations better than predicted.
func (f *frontier) reaches(prospects []prospect, rays []direction, rounding, surprise float64) [][]float64 {
	reaches, objectives := make([][]float64, len(rays)), make([]float64, len(f.unit))
	for k := range reaches {
		reaches[k] = make([]float64, len(prospects))
	}
	for j, p := range prospects {
		for i, unit := range f.unit {
			objectives[i] = (p.means[i] + surprise*p.sds[i] - f.origin[i]) / unit
		}
		weight := math.Pow(p.feasibility, 1/float64(len(objectives)))
		for k, ray := range rays {
			reaches[k][j] = ray.reach(objectives, rounding) * weight
		}
	}
	return reaches
}

func (f *frontier) pickWinners() {
	f.winners, f.winning = nil, nil
	for _, reaches := range f.reaches(f.prospects, f.rays, f.rounding, 0) {
		best := slices.Index(reaches, slices.Max(reaches))
		f.winners = append(f.winners, f.prospects[best].x)
		f.winning = append(f.winning, best)
	}
}

// shuffledWinners suits Around, which favours the first centres.
func (f *frontier) shuffledWinners(rng *rand.Rand) [][]float64 {
	return subset.Pick(f.winners, rng.Perm(len(f.winners)))
}

// compileSurface returns the reach of points, each along a ray that follows them in the inputs.
func (f *frontier) compileSurface() (scaled.Surface, error) {
	g, s := graph.NewLazy(), f.state
	points, rays, p := g.Variable("points", frontRows, s.Space.Dim()), g.Input("rays", len(f.unit), frontRows), s.In(g)
	var along []*graph.Node
	for i, objective := range p.Objectives {
		worth := g.Affine(objective.Worth.Mean(points), 1/f.unit[i], -f.origin[i]/f.unit[i])
		along = append(along, g.Mul(worth, g.Rows(rays, i, i+1)))
	}
	return scaled.NewSurface(s.Pool, s.Choices, g, reachIn(g, along, f.rounding, p.LogFeasible(points, nil, nil)))
}

// climb moves each winner up its ray, and adds where it ends to the prospects.
func (f *frontier) climb(t scaled.Surface, steps int) error {
	tops := make([][]float64, len(f.winners))
	err := f.state.Pool.InGroups(0, t.Sets(len(tops)), 1, func(member, from, to int) error {
		from, to = from*t.Rows, min(to*t.Rows, len(tops))
		inputs := t.LayOut(nil, f.winners[from:to])
		for j := range t.Count(inputs) {
			for i, v := range f.rays[min(from+j, to-1)] {
				inputs[j/t.Rows*t.Program.Inputs+t.Program.Variables+i*t.Rows+j%t.Rows] = v
			}
		}
		_, err := t.Climb(member, inputs, steps)
		for j := from; j < to; j++ {
			tops[j] = t.Point(inputs, j-from)
			f.state.Choices.Snap(tops[j])
		}
		return err
	})
	if err == nil {
		err = f.add(tops)
	}
	f.pickWinners()
	return err
}

// holders returns, ray after ray, the same number of points of the present front: the
// winners that reach farthest along that ray.
func (f *frontier) holders() (holders [][]float64) {
	winners := subset.Pick(f.prospects, slices.Compact(slices.Sorted(slices.Values(f.winning))))
	for _, reaches := range f.reaches(winners, f.rays, f.rounding, 0) {
		order := scaled.Ranking(reaches)
		for j := range holdersPerRay {
			holders = append(holders, winners[order[min(j, len(order)-1)]].x)
		}
	}
	return holders
}

// rivals returns, ray after ray, the same number of points that an observation might
// make that ray's winner.
func (f *frontier) rivals(rng *rand.Rand) (rivals [][]float64) {
	m, points := f.state.Choices, make([][]float64, len(f.prospects))
	for j, p := range f.prospects {
		points[j] = p.x
	}
	for k, reaches := range f.reaches(f.prospects, f.rays, f.rounding, optimism) {
		var own [][]float64
		if order := scaled.Ranking(reaches); m.Table != nil {
			own = subset.Pick(points, order[:min(len(order), distantRivals+nearRivals)])
		} else {
			own = m.Distinct(points, order, distantRivals, rivalsApart)
			for j := range nearRivals {
				radius := nearestRival * math.Pow(farthestRival/nearestRival, float64(j)/(nearRivals-1))
				own = append(own, m.Around(rng, f.winners[k:k+1], 1, scaled.Shell{Nearest: radius, Farthest: radius})...)
			}
		}
		for len(own) < distantRivals+nearRivals {
			own = append(own, f.winners[k])
		}
		rivals = append(rivals, own...)
	}
	return rivals
}
