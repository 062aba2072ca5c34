package surrogate

import (
	"context"
	"math"
	"slices"

	"github.com/kgopt/kgopt/internal/ablation"
	"github.com/kgopt/kgopt/internal/space"
	"github.com/kgopt/kgopt/internal/subset"
)

// farthest keeps the squares of values and of noise finite. It is in robust units.
const farthest = 1e100

// screened is data that is ready to be fitted: in robust units, in which higher
// is better, and without the rows that are not believed.
type screened struct {
	rows   []int // of the data
	x      [][]float64
	y      []float64
	noise  []float64 // variances, or nil if they are to be fitted
	raised []bool    // the value was far off, and is now at the floor
	site   []int     // replicates have the same
	sites  int

	units   Units
	bend    Bend    // with its width left to the fit
	ceiling float64 // as a Warp has it
	// constraint tells that zero is a limit, and must stay zero.
	constraint bool
}

// screen leaves out lone peaks and sentinels, and returns the others' values at
// half their size, so that their differences are finite.
func screen(ctx context.Context, data Data, opts Options) *screened {
	s, halves := &screened{}, make([]float64, len(data.Y))
	for i, v := range data.Y {
		s.rows, halves[i] = append(s.rows, i), data.Sign*v/2
	}
	leaveOut := func(marked []bool) {
		kept := s.rows[:0]
		for i, row := range s.rows {
			if marked == nil || !marked[i] {
				kept = append(kept, row)
			}
		}
		s.rows = kept
	}
	if ablation.Warp.On(ctx) {
		leaveOut(Sentinels(data.Y, data.Sign))
		if !data.exact() { // an exact value is never measured again, so nothing could bear it out
			leaveOut(lonePeaks(subset.Pick(data.X, s.rows), subset.Pick(halves, s.rows), opts.Widths))
		}
	}
	s.x, s.y, s.raised = subset.Pick(data.X, s.rows), subset.Pick(halves, s.rows), make([]bool, len(s.rows))
	index := map[string]int{}
	for _, x := range s.x {
		key := space.Key(x)
		if _, seen := index[key]; !seen {
			index[key] = len(index)
		}
		s.site = append(s.site, index[key])
	}
	s.sites = len(index)
	return s
}

func (s *screened) raiseTo(floor float64) {
	for i, v := range s.y {
		s.y[i], s.raised[i] = max(v, floor), v < floor
	}
}

// convert takes the halved values to units with the given origin and unit.
func (s *screened) convert(data Data, origin, unit float64) {
	unit = min(max(unit, math.SmallestNonzeroFloat64), math.MaxFloat64/2)
	s.units = Units{2 * data.Sign * origin, 2 * data.Sign * unit}
	for i, v := range s.y {
		s.y[i] = min(max((v-origin)/unit, -farthest), farthest)
	}
	if data.NoiseSD != nil {
		for _, sd := range subset.Pick(data.NoiseSD, s.rows) {
			s.noise = append(s.noise, min(math.Pow(sd/2/unit, 2), farthest))
		}
	}
}

// straightFrom is the quantile above which the objective is not bent.
const straightFrom = 0.65

// screenObjective bends the worse values, whose exact size matters little, and
// leaves the better ones straight. Values over many decades are bent throughout.
func screenObjective(ctx context.Context, data Data, opts Options) *screened {
	s := screen(ctx, data, opts)
	r := ranksOf(s.y)
	if len(r) < 3 || !ablation.Warp.On(ctx) {
		s.convert(data, r[0], r[len(r)-1]-r[0])
		return s
	}
	rises := r.risesOverDecades()
	if !rises {
		s.raiseTo(r.floor())
		r = ranksOf(s.y)
	}
	switch best := r[len(r)-1]; {
	case rises:
		s.convert(data, r[0], r.quantile(0.25)-r[0])
		s.bend.High = slices.Max(s.y)
		return s
	case r.fallsOverDecades():
		s.convert(data, best, best-r.top())
		s.ceiling = s.units.FromUser(0)
	default:
		s.convert(data, r.quantile(straightFrom), r.top()-r.quantile(0.5))
	}
	s.bend.Low = slices.Min(s.y)
	return s
}

// screenConstraint bends both sides of the limit, near which alone the exact
// size of a value matters.
func screenConstraint(ctx context.Context, data Data, limit float64, opts Options) *screened {
	s := screen(ctx, data, opts)
	s.constraint, limit = true, data.Sign*limit/2
	if r := ranksOf(s.y); len(r) >= 3 && r.floor() > r[0] {
		// A value that breaks the limit must still break it.
		s.raiseTo(min(r.floor(), limit-(r.top()-r.quantile(0.5))))
	}
	distances := make([]float64, len(s.y))
	for i, v := range s.y {
		distances[i] = math.Abs(v - limit)
	}
	r := ranksOf(distances)
	s.convert(data, limit, max(r.quantile(0.25), r[min(1, len(r)-1)]))
	s.bend.Low, s.bend.High = min(slices.Min(s.y), 0), max(slices.Max(s.y), 0)
	return s
}
