package gpmodel

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/kgopt/kgopt/internal/neighbour"
	"github.com/kgopt/kgopt/internal/subset"
)

// A fit sees a few hundred rows, and under noise those say little of the kernel. So the rows
// are condensed to as many groups of neighbours, which have far less noise, and those choose
// the kernel anew. Beyond MaxPoints, finer groups are also what the model holds.

const (
	// fineGroups is how many observations stand for more than MaxPoints.
	fineGroups = 2500
	// Of them, so many each are the single rows that are best by prediction, best by value, and latest.
	singleRows = 120
)

// extend takes a fit to a sample on to all rows.
func (s fitted) extend(ctx context.Context, sample, rows []measurement) (*Robust, error) {
	pilot, err := s.believe(ctx, sample)
	if err != nil {
		return nil, err
	}
	process := pilot.Process
	var shifts backfit
	var means []float64
	for pass := range 2 {
		if shifts, err = s.backfit(ctx, process, rows); err != nil {
			return nil, err
		}
		if means, err = s.reduceAgainst(ctx, process, rows, shifts.ofRows); err != nil {
			return nil, err
		}
		if s.mishaps = mishapRate(rows); pass > 0 {
			break
		}
		coarse, err := s.condense(rows, means, shifts.ofRows, mostFitted)
		if err != nil {
			return nil, err
		}
		if s, err = s.refit(ctx, coarse); err != nil {
			return nil, err
		}
		if process, err = s.condition(ctx, coarse, nil); err != nil {
			return nil, err
		}
	}
	room := MaxPoints - s.campaigns.size()
	if len(Data{X: pointsOf(rows)}.sites(blockLabels(rows)...)) <= room {
		return s.believe(ctx, rows)
	}
	fine, err := s.condense(rows, means, shifts.ofRows, min(fineGroups, max(room, 1)))
	if err != nil {
		return nil, err
	}
	if process, err = s.condition(ctx, fine, nil); err != nil {
		return nil, err
	}
	r := s.result(process, rows)
	r.Shifts, r.ShiftSDs = shifts.means, shifts.sds
	r.sumShiftErrors()
	return r, nil
}

// refit chooses the kernel for the groups. All else stays as the single rows have shown it.
func (s fitted) refit(ctx context.Context, groups Data) (fitted, error) {
	p := s.preset
	p.priors = slices.Clone(p.priors)
	held := []variable{s.width, s.noise.level, s.noise.byValue, s.noise.byPlace, s.blockVariances, s.roughness}
	if s.campaigns != nil {
		held = append(held, s.campaigns.gain)
	}
	for _, v := range held {
		copy(p.priorsOf(v), mapped(s.of(v), fixed))
	}
	d := newDensity(p, sample{x: groups.X, campaigns: s.campaigns.sampledBeside(len(groups.X)), observe: func(d *density) observations {
		return observations{values: d.Affine(d.Constant(groups.Y), 1, s.zero), noise: d.Constant(groups.NoiseVariances)}
	}})
	top, err := d.climb(ctx, []estimate{s.estimate}, s.effort(firstClimb, p.unknowns, len(groups.X)))
	if err != nil {
		return s, err
	}
	s.estimate, err = d.average(ctx, top.estimate)
	return s, err
}

// condense returns at most so many observations, given the last model's prediction for each row.
func (s fitted) condense(rows []measurement, means, shifts []float64, size int) (kept Data, err error) {
	data, slopes, err := s.observations(rows)
	if err != nil {
		return kept, err
	}
	for i, shift := range shifts {
		data.Y[i] -= slopes[i] * shift
	}
	sites := data.sites()
	data, means = data.atSites(sites, 0), mapped(sites, func(at site) float64 { return means[at.members[0]] })
	n := len(sites)
	if n <= size {
		return data, nil
	}
	byMean, single := s.ranking(means), make([]bool, n)
	if size > 2*mostFitted { // in a coarse summary, single rows would bring back the noise
		for _, i := range slices.Concat(byMean[:singleRows], s.ranking(data.Y)[:singleRows], subset.All(n)[n-singleRows:]) {
			single[i] = true
		}
	}
	// Groups are small where values are wanted. Any part of a limit may come to matter.
	claims := slices.Repeat([]float64{1}, n)
	for rank := 0; rank < n && !s.Limit; rank++ {
		claims[byMean[rank]] += math.Pow(0.1/(0.001+float64(rank)/float64(n)), 2)
	}
	_, h := s.preset.fitted(s.estimate)
	for i, width := range s.Widths { // they are divided even along what seems not to matter
		h.Lengthscales[i] = min(h.Lengthscales[i], width/2)
	}
	kept = data.pick(subset.Where(subset.All(n), func(i int) bool { return single[i] }))
	rest := subset.Where(subset.All(n), func(i int) bool { return !single[i] })
	for _, group := range neighbour.Groups(data.X, rest, claims, h.Lengthscales, size-len(kept.Y)) {
		y, noise := s.pool(data.pick(group), subset.Pick(means, group))
		kept.X, kept.Y, kept.NoiseVariances = append(kept.X, data.X[group[0]]), append(kept.Y, y), append(kept.NoiseVariances, noise)
	}
	return kept, nil
}

// ranking returns the indices of the values, the most wanted first.
func (s fitted) ranking(values []float64) []int {
	if s.NearZero {
		values = mapped(values, func(v float64) float64 { return -math.Abs(v) })
	}
	order := subset.All(len(values))
	slices.SortFunc(order, func(i, j int) int { return cmp.Or(cmp.Compare(values[j], values[i]), i-j) })
	return order
}

// pool returns one observation at a group's first point: the prediction there plus the group's
// mean residual, so that its slope and its curvature are not lost.
func (s fitted) pool(group Data, means []float64) (y, noise float64) {
	if len(means) == 1 {
		return group.Y[0], group.NoiseVariances[0]
	}
	weights := mapped(group.NoiseVariances, func(v float64) float64 { return 1 / (v + s.exp(s.roughness) + firstJitter) })
	residuals := floats.SubTo(make([]float64, len(means)), group.Y, means)
	mean, variance := stat.PopMeanVariance(residuals, weights)
	// Residuals that scatter more than noise would show detail, which the central row has too.
	precision, count := floats.Sum(weights), float64(len(means))
	unresolved := max(variance*precision/(count-1)-1-2*math.Sqrt(2/(count-1)), 0)
	return means[0] + mean, (1 + count*unresolved) / precision
}

// backfit is the shifts of blocks whose rows are too many for one fit, in the data's units.
type backfit struct {
	means, sds [][]float64 // of each block of each kind
	ofRows     []float64
}

// backfit finds each block's shift as its median residual, shrunk as far as chance explains it.
func (s fitted) backfit(ctx context.Context, process *Model, rows []measurement) (b backfit, err error) {
	const sweeps, medianInefficiency = 3, math.Pi / 2
	kinds := blockLabels(rows)
	if kinds == nil {
		return b, nil
	}
	means, err := process.Mean(ctx, pointsOf(rows))
	if err != nil {
		return b, err
	}
	b = backfit{means: make([][]float64, len(kinds)), sds: make([][]float64, len(kinds)), ofRows: make([]float64, len(rows))}
	slope := stat.Mean(mapped(rows, func(m measurement) float64 { return s.warp.Slope(m.anchor) }), nil)
	scatter := medianInefficiency * (process.hyper.NoiseVariance + s.exp(s.roughness)) / (slope * slope)
	for sweep := range sweeps * len(kinds) {
		kind := sweep % len(kinds)
		of, spread := kinds[kind], math.Exp(s.of(s.blockVariances)[kind])/(slope*slope)
		residuals := make([][]float64, slices.Max(of)+1)
		for i, m := range rows {
			if b.means[kind] != nil {
				b.ofRows[i] -= b.means[kind][of[i]]
			}
			residuals[of[i]] = append(residuals[of[i]], m.y+m.beyond-s.warp.Invert(means[i])-b.ofRows[i])
		}
		share := func(own []float64) float64 { return spread / (spread + scatter/float64(len(own))) }
		b.sds[kind] = mapped(residuals, func(own []float64) float64 { return math.Sqrt(spread * (1 - share(own))) })
		b.means[kind] = mapped(residuals, func(own []float64) float64 {
			if own == nil {
				return 0
			}
			return share(own) * median(own)
		})
		floats.AddConst(-stat.Mean(b.means[kind], nil), b.means[kind])
		for i := range rows {
			b.ofRows[i] += b.means[kind][of[i]]
		}
	}
	return b, nil
}
