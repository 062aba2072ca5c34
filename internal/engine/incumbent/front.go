package incumbent

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/engine/scaled"
	"github.com/kgopt/kgopt/internal/engine/workers"
	"github.com/kgopt/kgopt/internal/lazygraph"
	"github.com/kgopt/kgopt/internal/subset"
)

const (
	// SearchRounding rounds a reach over about the gap between two rays. With a sharp
	// corner, sliding along the front to stay on a ray would count as a gain.
	SearchRounding = 0.2
	// raysPerObjective gives the number of rays of a search.
	raysPerObjective = 8
	// The pool starts with the trials and frontSamples points from all over the space.
	// Each round adds flankSamples around the winners, and climbs from the best for frontSteps.
	frontSamples, flankSamples, frontSteps = 128, 128, 6
	// leastUnit is the narrowest that a front is taken to be, in the prior's standard deviations.
	leastUnit = 0.25
	// thresholdMargin is how far a default threshold lies below the front, as a share of its extent.
	thresholdMargin = 0.1
	// holdersPerRay lets a neighbour take over a ray, which is no gain for the front as a whole.
	holdersPerRay = 3
	// Each ray has hopefulRivals points that may turn out better, rivalsApart length scales
	// from each other, and nearRivals around its winner. hope is in standard deviations.
	hopefulRivals, nearRivals, rivalsApart, hope = 4, 8, 0.3, 1.5
	// The near ones lie at distances in equal ratios: late in a run, a winner moves little.
	nearestRival, farthestRival = 0.03, 0.3

	frontRows = 16 // points in one evaluation
)

var aroundWinners = scaled.Shell{Nearest: 0.05, Farthest: 0.8}

// Front is the state of several objectives. They are scaled so that the thresholds
// lie at 0 and the best predictions at 1.
type Front struct {
	Origin, Unit []float64
	Rays         []Ray
	Winners      [][]float64 // for each ray, the point that reaches farthest

	state    *State
	rounding float64
	moments  *workers.Program
	pool     []prospect
	winning  []int // the winners' places in the pool
}

// prospect is a final choice with its predictions, in the models' own units.
type prospect struct {
	x, means, sds []float64
	feasibility   float64
}

// findFront finds the winner of each of count rays.
func (s *State) findFront(rng *rand.Rand, count int, rounding float64) (_ *Front, err error) {
	m, objectives := s.Choices, len(s.Models.Objectives())
	f := &Front{state: s, rounding: rounding, Rays: newRays(count, objectives, rng.Float64())}
	if f.moments, err = s.compileMoments(); err != nil {
		return nil, err
	}
	points := m.Table
	if points == nil {
		points = append(s.observed(), m.Sample(rng, frontSamples*s.effort(), sampleMargin)...)
	}
	if err := f.add(points); err != nil {
		return nil, err
	}
	if len(f.pool) == 0 {
		return nil, errors.New("acquisitions: the posterior is not finite anywhere")
	}
	f.frame()
	if f.pickWinners(); m.Table != nil {
		return f, nil
	}
	surface, err := f.compileSurface()
	for round := 0; err == nil && round < 1+s.effort()/3; round++ {
		near := m.Around(rng, f.shuffledWinners(rng), flankSamples*s.effort(), aroundWinners)
		if err = f.add(near); err == nil {
			f.pickWinners()
			err = f.climb(surface, frontSteps*(1+s.effort()/3))
		}
	}
	return f, err
}

func (s *State) compileMoments() (*workers.Program, error) {
	g := lazygraph.New()
	points, p := g.Input("points", frontRows, s.Space.Dim()), s.Models.In(g)
	var rows []*graph.Node
	for _, objective := range p.Objectives {
		rows = append(rows, objective.Mean(points))
	}
	for _, objective := range p.Objectives {
		rows = append(rows, g.Sqrt(objective.Variance(points)))
	}
	logFeasible := p.LogFeasible(points, nil, nil)
	if logFeasible == nil {
		logFeasible = g.Constant(make([]float64, frontRows))
	}
	return s.Pool.Compile(g, g.Transpose(g.Reshape(g.Concat(append(rows, g.Exp(logFeasible))...), len(rows)+1, frontRows)))
}

// add puts the points in the pool, with their predictions.
func (f *Front) add(points [][]float64) error {
	objectives, added := len(f.Rays[0]), make([]prospect, len(points))
	err := f.state.Pool.InGroups(0, (len(points)+frontRows-1)/frontRows, 2, func(member, from, to int) error {
		var inputs []float64
		for i := from * frontRows; i < to*frontRows; i++ {
			inputs = append(inputs, points[min(i, len(points)-1)]...)
		}
		values, _, err := f.moments.Run(member, inputs, false)
		values = slices.Clone(values)
		for i := from * frontRows; i < min(to*frontRows, len(points)); i++ {
			added[i], values = prospect{points[i], values[:objectives], values[objectives : 2*objectives], values[2*objectives]}, values[2*objectives+1:]
		}
		return err
	})
	if err == nil {
		f.pool = append(f.pool, slices.DeleteFunc(added, func(p prospect) bool { return !scaled.IsFinite(slices.Max(p.means) + p.feasibility) })...)
	}
	return err
}

// likely returns the prospects that are at least half as likely to be feasible as the likeliest.
func likely(pool []prospect) []prospect {
	most := 0.0
	for _, p := range pool {
		most = max(most, p.feasibility)
	}
	return slices.DeleteFunc(slices.Clone(pool), func(p prospect) bool { return p.feasibility < most/2 })
}

// undominated returns the prospects that no other beats in every objective.
func undominated(pool []prospect) (front []prospect) {
	covers := func(a, b prospect) bool {
		for i, v := range a.means {
			if v < b.means[i] {
				return false
			}
		}
		return true
	}
	for _, p := range pool {
		if !slices.ContainsFunc(front, func(q prospect) bool { return covers(q, p) }) {
			front = append(slices.DeleteFunc(front, func(q prospect) bool { return covers(p, q) }), p)
		}
	}
	return front
}

// frame sets the origin and the units from the pool. If nothing is predicted to
// pass the thresholds, it lowers them until the nearest miss does.
func (f *Front) frame() {
	models, front := f.state.Models, undominated(likely(f.pool))
	var least, ideal []float64
	for i, m := range models.Objectives() {
		best, worst := math.Inf(-1), math.Inf(1)
		for _, p := range front {
			best, worst = max(best, p.means[i]), min(worst, p.means[i])
		}
		least, ideal = append(least, leastUnit*math.Sqrt(m.Hyperparameters().SignalVariance)), append(ideal, best)
		f.Origin = append(f.Origin, min(worst-thresholdMargin*(best-worst), best-least[i]))
		if models.Thresholds != nil && !math.IsNaN(models.Thresholds[i]) {
			f.Origin[i] = models.Thresholds[i]
		}
	}
	margin := func(p prospect) float64 {
		narrowest := math.Inf(1)
		for i, v := range p.means {
			narrowest = min(narrowest, (v-f.Origin[i])/least[i])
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
	for i := range f.Origin {
		if missed {
			f.Origin[i] = min(f.Origin[i], nearest.means[i]-least[i])
		}
		// A threshold far below the front must not squeeze it into one ray.
		f.Origin[i] = max(f.Origin[i], ideal[i]-100*least[i])
		f.Unit = append(f.Unit, max(ideal[i]-f.Origin[i], least[i]))
	}
}

// reaches returns, for each ray, how far each prospect gets if it turns out so many
// standard deviations better than predicted.
func (f *Front) reaches(pool []prospect, rays []Ray, rounding, surprise float64) [][]float64 {
	reaches, objectives := make([][]float64, len(rays)), make([]float64, len(f.Unit))
	for k := range reaches {
		reaches[k] = make([]float64, len(pool))
	}
	for j, p := range pool {
		for i, unit := range f.Unit {
			objectives[i] = (p.means[i] + surprise*p.sds[i] - f.Origin[i]) / unit
		}
		weight := math.Pow(p.feasibility, 1/float64(len(objectives)))
		for k, ray := range rays {
			reaches[k][j] = ray.reach(objectives, rounding) * weight
		}
	}
	return reaches
}

func (f *Front) pickWinners() {
	f.Winners, f.winning = nil, nil
	for _, reaches := range f.reaches(f.pool, f.Rays, f.rounding, 0) {
		best := slices.Index(reaches, slices.Max(reaches))
		f.Winners, f.winning = append(f.Winners, f.pool[best].x), append(f.winning, best)
	}
}

// shuffledWinners suits Around, which favours the first centres.
func (f *Front) shuffledWinners(rng *rand.Rand) [][]float64 {
	return subset.Pick(f.Winners, rng.Perm(len(f.Winners)))
}

// Scaled converts the values of objective i.
func (f *Front) Scaled(g *graph.Graph, i int, values *graph.Node) *graph.Node {
	return g.Affine(values, 1/f.Unit[i], -f.Origin[i]/f.Unit[i])
}

// compileSurface returns the reach of points, each along a ray that follows them in the inputs.
func (f *Front) compileSurface() (scaled.Surface, error) {
	g, s := lazygraph.New(), f.state
	points, rays, p := g.Variable("points", frontRows, s.Space.Dim()), g.Input("rays", len(f.Unit), frontRows), s.Models.In(g)
	var along []*graph.Node
	for i, objective := range p.Objectives {
		along = append(along, g.Mul(f.Scaled(g, i, objective.Mean(points)), g.Rows(rays, i, i+1)))
	}
	return scaled.NewSurface(s.Pool, s.Choices, g, Reach(g, along, f.rounding, p.LogFeasible(points, nil, nil)))
}

// climb moves each winner up its ray, and adds where it ends to the pool.
func (f *Front) climb(t scaled.Surface, steps int) error {
	tops := make([][]float64, len(f.Winners))
	err := f.state.Pool.InGroups(0, t.Sets(len(tops)), 1, func(member, from, to int) error {
		from, to = from*t.Rows, min(to*t.Rows, len(tops))
		inputs := t.LayOut(nil, f.Winners[from:to])
		for j := range t.Count(inputs) {
			for i, v := range f.Rays[min(from+j, to-1)] {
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

// Holders returns, ray after ray, the same number of points of the present front: the
// winners that reach farthest along that ray.
func (f *Front) Holders() (holders [][]float64) {
	winners := subset.Pick(f.pool, slices.Compact(slices.Sorted(slices.Values(f.winning))))
	for _, reaches := range f.reaches(winners, f.Rays, f.rounding, 0) {
		order := scaled.Ranking(reaches)
		for j := range holdersPerRay {
			holders = append(holders, winners[order[min(j, len(order)-1)]].x)
		}
	}
	return holders
}

// Rivals returns, ray after ray, the same number of points that an observation might
// make that ray's winner.
func (f *Front) Rivals(rng *rand.Rand) (rivals [][]float64) {
	m, points := f.state.Choices, make([][]float64, len(f.pool))
	for j, p := range f.pool {
		points[j] = p.x
	}
	for k, reaches := range f.reaches(f.pool, f.Rays, f.rounding, hope) {
		var own [][]float64
		if order := scaled.Ranking(reaches); m.Table != nil {
			own = subset.Pick(points, order[:min(len(order), hopefulRivals+nearRivals)])
		} else {
			own = m.Distinct(points, order, hopefulRivals, rivalsApart)
			for j := range nearRivals {
				radius := nearestRival * math.Pow(farthestRival/nearestRival, float64(j)/(nearRivals-1))
				own = append(own, m.Around(rng, f.Winners[k:k+1], 1, scaled.Shell{Nearest: radius, Farthest: radius})...)
			}
		}
		for len(own) < hopefulRivals+nearRivals {
			own = append(own, f.Winners[k])
		}
		rivals = append(rivals, own...)
	}
	return rivals
}
