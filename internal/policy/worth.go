package policy

import (
	"context"
	"errors"
	"math"

	"github.com/kgopt/kgopt/acquisitions"
)

// FillingLeft returns how many more points the initial design has.
func (p *Planner) FillingLeft(h History) int {
	return max(0, p.initialPoints(h)-len(h.Trials)-len(h.Pending))
}

// smoothing is the number of trials over which the gain is averaged. A fit can be too sure
// for a trial or two, and bench/stopping.py measures what that costs.
const smoothing = 3

// Worthwhile returns the most that is to be gained for a unit of cost, and whether to go on.
// While it is too early to tell, the gain is NaN, and going on is worthwhile.
func (p *Planner) Worthwhile(ctx context.Context, h History, price float64) (gain float64, worthwhile bool, err error) {
	gain, worthwhile, err = p.reaches(ctx, h, price)
	if worthwhile || err != nil || gain == 0 && p.deterministic(h) { // then no point may be left
		return gain, worthwhile, err
	}
	if looked, err := p.hasLooked(ctx, h); !looked || err != nil {
		return gain, true, err
	}
	if p.leansOnEarlier(h) {
		alone := *p
		alone.beliefs, alone.schedules, h.Earlier = nil, nil, nil
		_, worthwhile, err = alone.Worthwhile(ctx, h, price)
	}
	return gain, worthwhile, err
}

// reaches returns the gain, and whether it or its mean over the last few trials reaches the price (after Xie et al. 2025).
func (p *Planner) reaches(ctx context.Context, h History, price float64) (gain float64, reached bool, err error) {
	gain, err = p.gain(ctx, h)
	if gain >= price {
		return gain, true, err
	}
	total, past := gain, *p // with beliefs of its own
	for back := 1; back < smoothing && total < smoothing*price && err == nil; back++ {
		var earlier float64
		earlier, err = past.gain(ctx, History{Trials: h.Trials[:len(h.Trials)-back], Pending: h.Pending, Earlier: h.Earlier})
		total += earlier
	}
	return gain, !(total < smoothing*price), err
}

// replicates are the numbers of evaluations at one point over which a gain is averaged.
// Under noise, one evaluation may change nothing where several would.
var replicates = []int{1, 4, 16}

// gain is the highest KG for a unit of cost, or NaN if the beliefs cannot say.
func (p *Planner) gain(ctx context.Context, h History) (best float64, err error) {
	if len(h.Trials) < p.initialPoints(h) || h.Successes() < 2 {
		return math.NaN(), nil
	}
	b, err := p.Believe(ctx, h)
	if err != nil || b.flat() || b.unmeasured() != nil {
		return math.NaN(), err
	}
	problem, opts := p.problem(h, 1), p.searchOptions(h)
	if len(b.Doubted) > 0 && !p.deterministic(h) {
		return math.NaN(), nil
	}
	opts.Solver = nil
	for _, count := range replicates {
		problem := b.expecting(count, false).attach(problem)
		problem.LogCost = b.cost.logs
		results, err := acquisitions.Maximize(ctx, nil, problem, 1, opts)
		switch {
		case errors.Is(err, acquisitions.ErrExhausted):
			return 0, nil
		case err != nil || results[0].SeekingFeasibility:
			return math.NaN(), err
		}
		if r := results[0]; !math.IsNaN(r.Value) {
			best = max(best, b.gainToUser(r.Value*r.Cost)/(float64(count)*r.Cost*b.cost.unit))
		}
		if p.deterministic(h) {
			break
		}
	}
	return best, nil
}
