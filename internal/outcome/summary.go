package outcome

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/neighbour"
	"github.com/kgopt/kgopt/internal/space"
	"github.com/kgopt/kgopt/internal/subset"
)

// A Gaussian process on more than a few thousand points takes minutes and gigabytes. So the
// model holds the rows that matter most, and one observation for each group of the others. A
// group speaks for its most central row: it moves the last model's prediction there by its own
// mean residual, so its slope and its curvature are not lost. Groups are small where values
// are wanted, and large elsewhere.
//
// A pilot fit to a sample of the rows gives the scale, the noise and the first predictions. A
// coarse summary, which has far less noise, then chooses the kernel of the fine one.

const (
	// The pilot fit has so many evenly spread rows, and those at either extreme.
	pilotRows, pilotExtremes = 380, 10
	// The observations in each summary.
	coarseSize, fineSize = 400, 2500
	// The fine one keeps single the best rows by prediction, the best by value, and the latest.
	bestRows, luckiestRows, latestRows = 100, 100, 200
	// A row's claim to a small group falls with the square of its rank, as a share of all,
	// from about topShare to about evenShare.
	topShare, evenShare = 0.001, 0.1
	// longestScale, in widths, has groups divided even along what seems not to matter.
	longestScale = 0.5
	// leastUnresolved is the share of the noise that a group is taken to hide at least.
	leastUnresolved = 0.05
)

// exceed tells whether the rows lie at more than so many points.
func (r rows) exceed(most int) bool {
	if len(r.x) <= most {
		return false
	}
	points := map[string]bool{}
	for i := 0; i < len(r.x) && len(points) <= most; i++ {
		points[space.Key(r.x[i])] = true
	}
	return len(points) > most
}

// summary is all rows, as the pilot fit sees them.
type summary struct {
	rows
	pilot     *Belief
	observed  []observation
	bounds    []bool    // the true value may be any lower one
	variances []float64 // of the pilot's predictions
}

// summarize is Believe for screened rows that are too many.
func summarize(
	ctx context.Context, c Column, x [][]float64, cells []Cell, r rows, lost []int, opts Options,
) (*Belief, error) {
	b, discounted, err := summarizeRows(ctx, c, x, cells, r, opts)
	if blocking := r.blocking(); err == nil && blocking.kinds != nil {
		b, discounted, err = b.backfit(ctx, r, blocking, func(unshifted rows) (*Belief, []int, error) {
			return summarizeRows(ctx, c, x, cells, unshifted, opts)
		})
	}
	if err != nil {
		return nil, err
	}
	b.Lost, b.Discounted = lost, slices.Compact(slices.Sorted(slices.Values(append(discounted, lost...))))
	return b, nil
}

// summarizeRows takes no notice of blocks. It also returns the trials that it discounts.
func summarizeRows(
	ctx context.Context, c Column, x [][]float64, cells []Cell, r rows, opts Options,
) (b *Belief, discounted []int, err error) {
	capped := make([]bool, len(r.y))
	if !opts.Plain && slices.Min(r.y)/2 < slices.Max(r.y)/2 && !c.vanish(r.y) {
		f := c.frame(r.x, r.y, opts)
		r.y, capped = f.values, f.capped
	}
	pilot, err := Believe(ctx, c, x, pilotCells(r, cells), opts)
	if err != nil {
		return nil, nil, err
	}
	s := newSummary(pilot, r, capped)
	var means []float64
	if means, s.variances, err = pilot.GP.Predict(ctx, r.x); err != nil {
		return nil, nil, err
	}
	coarse, _ := s.condense(means, coarseSize)
	if s.pilot, err = pilot.reconditioned(ctx, coarse, 0); err != nil {
		return nil, nil, err
	}
	if err := s.pilot.refit(ctx, opts); err != nil {
		return nil, nil, err
	}
	if means, err = s.pilot.GP.Mean(ctx, r.x); err != nil {
		return nil, nil, err
	}
	fine, discounted := s.condense(means, fineSize)
	b, err = s.pilot.reconditioned(ctx, fine, 0)
	return b, discounted, err
}

func newSummary(pilot *Belief, r rows, capped []bool) summary {
	s := summary{rows: r, pilot: pilot, bounds: make([]bool, len(r.y))}
	for i := range r.y {
		s.observed = append(s.observed, pilot.observe(r, i))
		s.observed[i].capped = capped[i]
	}
	if pilot.sites != nil && pilot.isLimit() {
		for i, reading := range pilot.readings(r, capped, -1, pilot.widths) {
			s.bounds[i] = reading == gpmodel.AtMost
			s.observed[i].onLimit = s.bounds[i] || r.y[i] == *pilot.Level
		}
	}
	return s
}

// refit chooses the kernel anew, for the observations as the model has them.
func (b *Belief) refit(ctx context.Context, opts Options) error {
	if opts.Given != nil || b.Flat {
		return nil
	}
	data, h := b.GP.Data(), b.GP.Hyperparameters()
	fit, err := &gpmodel.Robust{Warp: gpmodel.Warp{Scale: 1}}, error(nil)
	if b.sites == nil {
		fit.Model, err = gpmodel.Fit(ctx, data, opts.FitOptions)
	} else {
		opts.Warp, opts.NormalNoise, opts.NearZero = &gpmodel.Warp{}, true, b.Level != nil
		fit, err = gpmodel.FitRobust(ctx, data, opts.RobustOptions)
	}
	if err != nil {
		return err
	}
	fitted := fit.Model.Hyperparameters()
	h.Lengthscales, h.Mean = fitted.Lengthscales, fit.Warp.Invert(fitted.Mean)
	h.SignalVariance = fitted.SignalVariance * fit.Warp.Scale * fit.Warp.Scale
	b.GP, err = gpmodel.New(ctx, fit.Model.Kernel(), h, data)
	return err
}

// pilotCells leaves a value only to those that the pilot fit is to see.
func pilotCells(r rows, cells []Cell) []Cell {
	order := rankedBy(r.y)
	chosen := slices.Concat(order[:pilotExtremes], order[len(order)-pilotExtremes:])
	for i := range pilotRows {
		chosen = append(chosen, i*len(order)/pilotRows)
	}
	sample := slices.Repeat([]Cell{{Value: math.NaN()}}, len(cells))
	for _, i := range chosen {
		sample[r.trials[i]] = Cell{Value: r.y[i], NoiseSD: cells[r.trials[i]].NoiseSD}
	}
	return sample
}

// rankedBy returns the indices of the values, highest first.
func rankedBy(values []float64) []int {
	order := subset.All(len(values))
	slices.SortFunc(order, func(i, j int) int { return cmp.Or(cmp.Compare(values[j], values[i]), i-j) })
	return order
}

// condense returns so many observations, given the last model's prediction for each row, and
// the trials that it discounts.
func (s summary) condense(means []float64, size int) (kept []observation, discounted []int) {
	observed, meanAt := slices.Clone(s.observed), make(map[string]float64, len(means))
	for i, mean := range means {
		o := &observed[i]
		switch {
		case s.bounds[i]:
			o.y = min(o.y, mean)
		case s.pilot.sites != nil && !slices.Contains(s.pilot.Unconfirmed, s.trials[i]):
			o.weigh(mean, s.variances[i]+s.pilot.roughness)
		}
		if o.capped || o.outlier {
			discounted = append(discounted, s.trials[i])
		}
		meanAt[space.Key(o.x)] = mean
	}
	observed = mergeReplicates(observed)
	means = make([]float64, len(observed))
	points := make([][]float64, len(observed))
	for i, o := range observed {
		points[i], means[i] = o.x, meanAt[space.Key(o.x)]
	}
	single, claims := s.claims(observed, means)
	if size < fineSize { // single rows would bring back the noise
		clear(single)
	}
	rest := subset.Where(subset.All(len(observed)), func(i int) bool { return !single[i] })
	kept = subset.Where(observed, func(i int) bool { return single[i] })
	scales := s.pilot.GP.Hyperparameters().Lengthscales
	for i := range scales {
		scales[i] = min(scales[i], longestScale*s.pilot.widths[i])
	}
	for _, group := range neighbour.Groups(points, rest, claims, scales, size-len(kept)) {
		kept = append(kept, s.speakFor(subset.Pick(observed, group), subset.Pick(means, group)))
	}
	return kept, discounted
}

// claims tells which observations stay single, and how much each of the others needs a small group.
func (s summary) claims(observed []observation, means []float64) (single []bool, claims []float64) {
	wanted := func(v float64) float64 {
		if s.pilot.isLimit() {
			return -math.Abs(v)
		}
		return s.pilot.Expected(v, 0)
	}
	n := len(observed)
	predicted, measured := make([]float64, n), make([]float64, n)
	for i, o := range observed {
		predicted[i], measured[i] = wanted(means[i]), wanted(o.y)
		if o.outlier {
			measured[i] = math.Inf(-1)
		}
	}
	single, claims = make([]bool, n), make([]float64, n)
	order := rankedBy(predicted)
	for _, i := range slices.Concat(order[:bestRows], rankedBy(measured)[:luckiestRows], subset.All(n)[n-latestRows:]) {
		single[i] = true
	}
	for rank, i := range order {
		claims[i] = 1 / (evenShare * evenShare)
		// Any part of a front or of a limit may come to matter.
		if share := topShare + float64(rank)/float64(n); !s.pilot.Traded && !s.pilot.isLimit() {
			claims[i] += 1 / (share * share)
		}
	}
	return single, claims
}

// speakFor returns one observation at the point of a group's first.
func (s summary) speakFor(group []observation, means []float64) observation {
	o := group[0]
	if len(group) == 1 {
		return o
	}
	const leastNoise = 1e-12 // so that rows without noise count alike
	var precision, residual, squares float64
	for i, member := range group {
		weight := 1 / max(member.noise+s.pilot.roughness, leastNoise)
		deviation := member.y - means[i] - residual
		precision += weight
		residual += deviation * weight / precision
		squares += weight * deviation * (member.y - means[i] - residual)
		o.capped, o.outlier = o.capped && member.capped, o.outlier && member.outlier
	}
	// Residuals that scatter more than noise would show detail, which the central row has too.
	count := float64(len(group))
	unresolved := max(squares/(count-1)-1-math.Sqrt(2/(count-1)), leastUnresolved)
	o.y, o.noise, o.summary = means[0]+residual, (1+count*unresolved)/precision, true
	return o
}
