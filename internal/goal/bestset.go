package goal

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/internal/design"
	"github.com/kgopt/kgopt/internal/engine/incumbent"
)

const (
	// A recommended set is chosen from the winners of raysPerPoint rays for each of its
	// points, and of leastRays at least, whose reaches are barely rounded.
	raysPerPoint, leastRays, finalRounding = 4, 64, 0.03
	// measuringRays is how many rays measure its hypervolume.
	measuringRays = 1024
	// leastShare is the share of the hypervolume that a further point must add.
	leastShare = 1e-5
	// A point is to be so likely feasible.
	sure = 0.9
)

// Recommend returns at most size points whose predictions dominate much hypervolume.
// Each in turn is the one that adds the most, and the first is the best single point.
func (goal Front) Recommend(s *incumbent.State, rng *rand.Rand, size int, avoid [][]float64) ([][]float64, error) {
	f, err := goal.find(s, rng, max(leastRays, raysPerPoint*size), finalRounding)
	if err != nil {
		return nil, err
	}
	// Each demand is dropped if no point meets it.
	for _, unfit := range []func(p prospect) bool{
		func(p prospect) bool { return !s.Safe(p.x, avoid) },
		func(p prospect) bool { return p.feasibility < sure },
	} {
		if fit := slices.DeleteFunc(slices.Clone(f.prospects), unfit); len(fit) > 0 {
			f.prospects = fit
		}
	}
	f.frame()
	front := undominated(likely(f.prospects))
	rays := newRays(measuringRays, len(f.unit), 0.5)
	volumes := design.Rows(len(front), measuringRays) // of each point, in the cone around each ray
	for k, reaches := range f.reaches(front, rays, 0, 0) {
		for j, reach := range reaches {
			volumes[j][k] = 1
			for range f.unit {
				volumes[j][k] *= max(reach, 0)
			}
		}
	}
	var chosen []int
	covered, total := make([]float64, measuringRays), 0.0
	gains := slices.Repeat([]float64{math.Inf(1)}, len(front))
	for len(chosen) < size && s.Pool.Ctx.Err() == nil {
		// A gain only falls, so one that is still the largest once updated has won.
		best := floats.MaxIdx(gains)
		gain := added(volumes[best], covered)
		gains[best] = gain
		if gain < floats.Max(gains) {
			continue
		}
		if len(chosen) > 0 && gain <= leastShare*total {
			break
		}
		cover(covered, volumes[best])
		chosen = append(chosen, best)
		total += gain
		gains[best] = 0
	}
	exchange(chosen, volumes)
	points := make([][]float64, len(chosen))
	for i, j := range chosen {
		points[i] = front[j].x
	}
	return points, s.Pool.Ctx.Err()
}

// added returns what a point's volumes add to those that are covered.
func added(volumes, covered []float64) (gain float64) {
	for k, volume := range volumes {
		gain += max(volume-covered[k], 0)
	}
	return gain
}

func cover(covered, volumes []float64) {
	for k, volume := range volumes {
		covered[k] = max(covered[k], volume)
	}
}

// exchange replaces each chosen point but the first by the best one, given all the others. Points
// that were chosen in turn halve some gaps and leave others, which matters while they are few.
func exchange(chosen []int, volumes [][]float64) {
	const sweeps, few = 2, 32
	covered, gains := make([]float64, measuringRays), make([]float64, len(volumes))
	for step := 0; step < sweeps*len(chosen) && len(chosen) <= few; step++ {
		place := step % len(chosen)
		if place == 0 {
			continue
		}
		clear(covered)
		for i, j := range chosen {
			if i != place {
				cover(covered, volumes[j])
			}
		}
		for j := range gains {
			gains[j] = added(volumes[j], covered)
		}
		if best := floats.MaxIdx(gains); gains[best] > gains[chosen[place]] {
			chosen[place] = best
		}
	}
}
