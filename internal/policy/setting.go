package policy

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/internal/domain"
	"github.com/kgopt/kgopt/internal/space"
)

// A setting is the values that all points of a batch share. It is given as an allowed
// point that has them. The first point that a batch takes decides it, so the acquisition
// builds a batch for each of several settings before it takes any.

const (
	// settingsBuilt is the most settings for which a whole batch is built at first, and
	// settingsScreened the most for which one point is.
	settingsBuilt, settingsScreened = 8, 32
	// pointsCompared is the most points of a batch by which its setting is judged.
	pointsCompared = 12
	// settingsApart, in widths, is the least distance between two settings that are built.
	settingsApart = 0.04
	// sameSetting is the rounding by which two points of one setting may differ.
	sameSetting = 1e-12
	// The best setting is then moved along each number, by these shares of its width.
	longestShift, shortestShift = 0.1, 0.02
	// So many of the best offers, within a share of the leader's worth, are improved and valued with more fantasies.
	finalists, finalistsWithin, finalFantasies = 3, 0.15, 32
	// mostShifts bounds the batches that those moves build.
	mostShifts = 10
)

func (b *batch) settingIsOpen() bool {
	return b.setting == nil && b.missing > 1 && len(b.Domain.Shared()) > 0
}

// fits tells whether x can join the batch.
func (b *batch) fits(x []float64) bool {
	return b.setting == nil || b.settingGap(b.setting.X, x) < sameSetting
}

// settingGap is the largest difference in a shared coordinate.
func (b *batch) settingGap(x, y []float64) (gap float64) {
	for _, at := range b.Domain.Shared() {
		gap = max(gap, math.Abs(x[at]-y[at]))
	}
	return gap
}

// shareSetting gives a point that is being taken the batch's setting, or the batch that of its first point.
func (b *batch) shareSetting(l domain.Location) domain.Location {
	if b.settingIsOpen() {
		b.setting, b.problem = &l, b.within(l.X)
	}
	if b.setting == nil {
		return l
	}
	return b.Domain.WithSetting(l, *b.setting)
}

// within returns the problem with its suggestions limited to a setting.
func (b *batch) within(setting []float64) acquisitions.Problem {
	problem, whole := b.problem, space.Space(b.problem.Space)
	part := whole.Through(setting, b.Domain.Shared())
	if part.Table == nil { // only a table is sure to find the last few points
		part.Table = part.Enumerate(max(64, 2*(len(b.problem.Pending)+len(b.problem.Avoid)+b.missing)))
	}
	problem.Space = acquisitions.Space(whole.Suggesting(part))
	return problem
}

// lacksTop tells whether a setting lists only approximations. A baseline then has nothing to score.
func (b *batch) lacksTop(problem acquisitions.Problem) bool {
	box := space.Space(problem.Space)
	part := box.Candidates()
	return part != nil && part.Table != nil && !slices.ContainsFunc(part.Table, b.Domain.Final)
}

// fill is [space.Space.Fill] within the setting. If that is open, it takes one far from those that were tried.
func (b *batch) fill(ctx context.Context, seed uint64, preferred, taken [][]float64) ([]float64, error) {
	box := space.Space(b.problem.Space)
	if part := box.Candidates(); part != nil {
		return part.Fill(ctx, seed, preferred, taken, b.problem.Avoid)
	}
	if b.settingIsOpen() && len(taken) > 0 {
		settings := box.Sample(rand.New(rand.NewPCG(seed, 1)), settingsScreened, 0)
		setting := slices.MaxFunc(settings, func(x, y []float64) int {
			return cmp.Compare(b.novelty(x, taken), b.novelty(y, taken))
		})
		within := space.Space(b.within(setting).Space)
		x, err := within.Candidates().Fill(ctx, seed, preferred, taken, b.problem.Avoid)
		if !errors.Is(err, space.ErrExhausted) {
			return x, err
		}
	}
	return box.Fill(ctx, seed, preferred, taken, b.problem.Avoid)
}

// novelty falls with the number of points at or near a setting.
func (b *batch) novelty(setting []float64, points [][]float64) (novelty float64) {
	const reach = 0.2 // in widths
	for _, x := range points {
		novelty -= math.Exp(-b.settingGap(setting, x) / reach)
	}
	return novelty
}

// offer is the batch that the acquisition makes of one setting.
type offer struct {
	setting   []float64
	results   []acquisitions.Result
	exhausted error
	// worth is that of all the results together, for a unit of cost.
	worth float64
}

// compare ranks a fuller batch first, and then the one that is worth more.
func (o offer) compare(other offer) int {
	return cmp.Or(cmp.Compare(len(other.results), len(o.results)), cmp.Compare(other.worth, o.worth))
}

func (b *batch) offer(ctx context.Context, setting []float64, count int) (offer, error) {
	results, err := b.maximize(ctx, b.within(setting), count)
	if err != nil && !errors.Is(err, space.ErrExhausted) {
		return offer{}, err
	}
	return offer{setting, results, err, worth(results)}, nil
}

// joint tells whether the results all have the value of their batch. Otherwise each has
// that of what it adds to those before it.
func joint(results []acquisitions.Result) bool {
	return !slices.ContainsFunc(results, func(r acquisitions.Result) bool { return r.Value != results[0].Value })
}

func worth(results []acquisitions.Result) float64 {
	gain, cost := 0.0, 0.0
	for i, r := range results {
		if !math.IsNaN(r.Value) && (i == 0 || !joint(results)) {
			gain += r.Value * r.Cost
		}
		cost += r.Cost
	}
	return gain / cmp.Or(cost, 1)
}

// beside returns the problem of a setting with the results pending.
func (b *batch) beside(problem acquisitions.Problem, results []acquisitions.Result) acquisitions.Problem {
	for _, r := range results {
		problem.Pending = append(slices.Clip(problem.Pending), r.X)
		if b.deterministic(b.history) {
			problem.Avoid = append(slices.Clip(problem.Avoid), r.X)
		}
	}
	return problem
}

// exchange chooses each point of an offer anew, given the others, since the first were
// chosen as if no more would follow. It then values the batch more exactly.
func (b *batch) exchange(ctx context.Context, o offer) (offer, error) {
	problem, opts := b.within(o.setting), b.searchOptions(b.history)
	opts.Fantasies = finalFantasies
	for range len(o.results) { // the last too, since the others have moved
		better, err := acquisitions.Maximize(ctx, b.Acquisition, b.beside(problem, o.results[1:]), 1, opts)
		if err != nil {
			return o, err
		}
		o.results = slices.Concat(o.results[1:], better)
	}
	for i := range o.results {
		r := &o.results[i]
		values, err := acquisitions.Values(ctx, b.Acquisition, b.beside(problem, o.results[:i]), [][]float64{r.X}, opts)
		if err != nil {
			return o, err
		}
		r.Value = values[0]
	}
	o.worth = worth(o.results)
	return o, nil
}

// final returns the best of the leading offers, after an exchange in each.
func (b *batch) final(ctx context.Context, offers []offer) (offer, error) {
	lead := offers[0]
	unvalued := func(r acquisitions.Result) bool { return r.SeekingFeasibility || math.IsNaN(r.Value) }
	if lead.exhausted != nil || joint(lead.results) || b.missing > pointsCompared {
		return lead, nil
	}
	var improved []offer
	for _, o := range offers[:min(len(offers), finalists)] {
		near := o.worth >= lead.worth-finalistsWithin*math.Abs(lead.worth)
		if near && o.exhausted == nil && !slices.ContainsFunc(o.results, unvalued) {
			o, err := b.exchange(ctx, o)
			if err != nil {
				return o, err
			}
			improved = append(improved, o)
		}
	}
	if improved == nil {
		return lead, nil
	}
	return slices.MinFunc(improved, offer.compare), nil
}

// offers returns those of the settings, the best first.
func (b *batch) offers(ctx context.Context, settings [][]float64, count int) ([]offer, error) {
	offers := make([]offer, len(settings))
	for i, setting := range settings {
		var err error
		if offers[i], err = b.offer(ctx, setting, count); err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(offers, offer.compare)
	return offers, nil
}

// acquireWithSetting takes the best of the batches. A confirmation that is due joins it if it has its setting.
func (b *batch) acquireWithSetting(ctx context.Context) error {
	settings, err := b.promisingSettings(ctx)
	if err != nil {
		return err
	}
	offers, err := b.offers(ctx, settings, min(b.missing, pointsCompared))
	if err != nil {
		return err
	}
	best := offers[0]
	prefers := len(best.results) > 0 && !math.IsNaN(best.results[0].Value)
	if prefers && !b.FirstPointDecides {
		if offers, err = b.shift(ctx, offers); err != nil {
			return err
		}
	}
	if best, err = b.final(ctx, offers); err != nil {
		return err
	}
	if prefers && b.due != nil && b.settingGap(b.due.X, best.setting) < sameSetting {
		b.take(Suggestion{*b.due, Confirming, math.NaN()})
		return b.acquire(ctx)
	}
	if b.missing > pointsCompared {
		return b.takeResults(b.maximize(ctx, b.within(best.setting), b.missing))
	}
	return b.takeResults(best.results, best.exhausted)
}

// promisingSettings returns those of a batch that shares nothing, that of a confirmation, and
// others from all over the space. Where they are many, one point for each decides which remain.
func (b *batch) promisingSettings(ctx context.Context) (settings [][]float64, err error) {
	free, err := b.maximize(ctx, b.problem, min(b.missing, settingsBuilt/2))
	if len(free) == 0 {
		return nil, err
	}
	if b.FirstPointDecides {
		return [][]float64{free[0].X}, nil
	}
	add := func(x []float64, most int, apart float64) {
		near := func(setting []float64) bool { return b.settingGap(setting, x) < apart }
		if len(settings) < most && !slices.ContainsFunc(settings, near) {
			settings = append(settings, x)
		}
	}
	if b.due != nil {
		add(b.due.X, settingsBuilt, settingsApart)
	}
	for _, r := range free {
		add(r.X, settingsBuilt, settingsApart)
	}
	box, sure := space.Space(b.problem.Space), len(settings)
	sample := box.Sample(rand.New(rand.NewPCG(b.searchOptions(b.history).Seed, 2)), max(len(box.Table), 256), 0.05)
	// All choices are tried, but of a number only about as many values as can be built.
	for _, x := range sample {
		add(x, settingsScreened, 1)
	}
	for apart := 0.5; apart > settingsApart; apart *= 0.7 {
		for _, x := range sample {
			add(x, settingsBuilt, apart)
		}
	}
	if len(settings) <= settingsBuilt {
		return settings, nil
	}
	offers, err := b.offers(ctx, settings[sure:], 1)
	settings = settings[:sure]
	for _, o := range offers {
		add(o.setting, settingsBuilt, settingsApart)
	}
	return settings, err
}

// shift adds the offers of a compass search along the shared numbers, and keeps the best first.
func (b *batch) shift(ctx context.Context, offers []offer) ([]offer, error) {
	best, limit := offers[0], len(offers)+mostShifts
	for step := longestShift; step >= shortestShift && len(offers) < limit; {
		improved := false
		for _, setting := range b.shifted(best.setting, step) {
			moved := b.settingGap(best.setting, setting)
			tried := func(o offer) bool { return b.settingGap(o.setting, setting) <= moved/4 }
			if improved || len(offers) == limit || slices.ContainsFunc(offers, tried) {
				continue
			}
			o, err := b.offer(ctx, setting, min(b.missing, pointsCompared))
			if err != nil {
				return nil, err
			}
			offers = append(offers, o)
			if o.compare(best) < 0 {
				best, improved = o, true
			}
		}
		if !improved {
			step /= 2
		}
	}
	slices.SortStableFunc(offers, offer.compare)
	return offers, nil
}

// shifted returns the settings that lie a step, or at least a level, along one shared number.
func (b *batch) shifted(setting []float64, step float64) (settings [][]float64) {
	box, shared := space.Space(b.problem.Space), b.Domain.Shared()
	for _, at := range shared {
		if slices.Contains(slices.Concat(box.Categories...), at) {
			continue
		}
		for _, sign := range []float64{-1, 1} {
			x := slices.Clone(setting)
			x[at] = box.Clamp(at, x[at]+sign*step)
			if box.Spacing(at) > 0 {
				level, here := box.NearestLevel(at, x[at]), box.NearestLevel(at, setting[at])
				if level == here {
					level = min(max(here+int(sign), 0), box.Levels[at]-1)
				}
				x[at] = box.Level(at, level)
			}
			if box.Table != nil {
				x = slices.MinFunc(box.Table, func(p, q []float64) int {
					return cmp.Compare(b.settingGap(p, x), b.settingGap(q, x))
				})
			} else if !box.SnapHolding(x, shared...) {
				box.Snap(x)
			}
			settings = append(settings, x)
		}
	}
	return settings
}
