package goal

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/internal/engine/incumbent"
)

const (
	// A recommended set is chosen from the winners of raysPerPoint rays for each of its
	// points, and of leastRays at least, whose reaches are barely rounded.
	raysPerPoint, leastRays, finalRounding = 4, 64, 0.03
	// measuringRays is how many rays measure its hypervolume.
	measuringRays = 2048
	// leastShare is the share of the hypervolume that a further point must add.
	leastShare = 1e-5
)

// Recommend returns at most size points whose predictions dominate much hypervolume.
// Each in turn is the one that adds the most. They keep clear of failures and of
// the points to avoid, if any point does.
func (goal Front) Recommend(s *incumbent.State, rng *rand.Rand, size int, avoid [][]float64) ([][]float64, error) {
	f, err := goal.find(s, rng, max(leastRays, raysPerPoint*size), finalRounding)
	if err != nil {
		return nil, err
	}
	prospects := slices.DeleteFunc(slices.Clone(f.prospects), func(p prospect) bool { return !s.Safe(p.x, avoid) })
	if len(prospects) == 0 {
		prospects = f.prospects
	}
	// A point that is surely feasible must not be lost to a slightly better one on the edge.
	const sure = 0.95
	unsure := func(p prospect) bool { return p.feasibility < sure }
	prospects = likely(prospects)
	front := undominated(prospects)
	if slices.ContainsFunc(prospects, unsure) {
		front = append(front, undominated(slices.DeleteFunc(prospects, unsure))...)
	}
	volumes := make([][]float64, len(front)) // of each point, in the cone around each ray
	for _, reaches := range f.reaches(front, newRays(measuringRays, len(f.unit), 0.5), 0, 0) {
		for j, reach := range reaches {
			volumes[j] = append(volumes[j], math.Pow(max(reach, 0), float64(len(f.unit))))
		}
	}
	var chosen [][]float64
	covered, total := make([]float64, measuringRays), 0.0
	gains := slices.Repeat([]float64{math.Inf(1)}, len(front))
	for len(chosen) < size && s.Pool.Ctx.Err() == nil {
		// A gain only falls, so one that is still the largest once updated has won.
		best := slices.Index(gains, slices.Max(gains))
		gain := 0.0
		for k, volume := range volumes[best] {
			gain += max(volume-covered[k], 0)
		}
		gains[best] = gain
		if gain < slices.Max(gains) {
			continue
		}
		if len(chosen) > 0 && gain <= leastShare*total {
			break
		}
		for k, volume := range volumes[best] {
			covered[k] = max(covered[k], volume)
		}
		chosen = append(chosen, front[best].x)
		total += gain
		gains[best] = 0
	}
	return chosen, s.Pool.Ctx.Err()
}
