package outcome

import (
	"cmp"
	"math"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/space"
	"github.com/kgopt/kgopt/internal/subset"
)

// mostEarlierRows is of all campaigns. More would slow every ask, for little.
const mostEarlierRows = 1500

// Campaign is a column's cells in an earlier study.
type Campaign struct {
	Name  string
	X     [][]float64
	Cells []Cell
}

// believable returns the campaign's rows, less those that nobody can measure again to settle.
func (c Column) believable(campaign Campaign, opts Options) rows {
	c.NoiseSD = nil
	r, _ := c.screened(campaign.X, campaign.Cells, opts)
	r.sds = nil // the fit gives each campaign one noise
	if len(r.y) > 0 {
		r, _ = r.without(lonePeaks(r.x, c.towards(r.y).oriented(r.y), opts.Widths, peakGap))
	}
	return r
}

// Believable tells for each of the campaign's cells whether it has a value that can be believed.
func Believable(c Column, campaign Campaign, opts Options) []bool {
	believed := make([]bool, len(campaign.Cells))
	for _, trial := range c.believable(campaign, opts).trials {
		believed[trial] = true
	}
	return believed
}

// earlier frames each campaign by itself, since it may have another scale. It leaves out
// those whose values do not differ. own are the units of the study's rows.
func (c Column) earlier(own Units, opts Options) (framed []gpmodel.Earlier, names []string) {
	for _, campaign := range opts.Campaigns {
		r := c.believable(campaign, opts)
		if len(r.y) == 0 || c.vanish(r.y) {
			continue
		}
		f := c.frame(r, opts)
		f.warp.Scale = math.Copysign(1, f.units.Scale*own.Scale) // a target may be approached from either side
		wanted := math.Inf(-1)
		for i, v := range f.values {
			r.y[i] = f.warp.Apply(f.units.FromUser(v))
			wanted = max(wanted, f.units.FromUser(v))
		}
		if c.Level != nil {
			wanted = 0
		}
		e := merged(r)
		if slices.Min(e.Y) == slices.Max(e.Y) {
			continue
		}
		e = c.thinned(e, mostEarlierRows/len(opts.Campaigns))
		e.Unit = math.Abs(f.units.Scale / own.Scale / f.warp.Slope(wanted))
		framed, names = append(framed, e), append(names, campaign.Name)
	}
	return framed, names
}

// merged averages replicates.
func merged(r rows) (e gpmodel.Earlier) {
	index := map[string]int{}
	var counts []float64
	for i, x := range r.x {
		at, seen := index[space.Key(x)]
		if !seen {
			at, index[space.Key(x)] = len(e.Y), len(e.Y)
			e.X, e.Y, counts = append(e.X, x), append(e.Y, 0), append(counts, 0)
		}
		counts[at]++
		e.Y[at] += (r.y[i] - e.Y[at]) / counts[at]
	}
	return e
}

// thinned keeps at most so many rows: the best, and others evenly through the ranks.
func (w Want) thinned(e gpmodel.Earlier, most int) gpmodel.Earlier {
	if len(e.Y) <= most {
		return e
	}
	worth := func(row int) float64 {
		if w.Level != nil {
			return -math.Abs(e.Y[row])
		}
		return e.Y[row]
	}
	order := subset.All(len(e.Y))
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(worth(b), worth(a)) })
	kept, rest := slices.Clone(order[:most/4]), order[most/4:]
	for i, count := 1, most-most/4; i <= count; i++ {
		kept = append(kept, rest[i*len(rest)/count-1])
	}
	slices.Sort(kept)
	return gpmodel.Earlier{X: subset.Pick(e.X, kept), Y: subset.Pick(e.Y, kept)}
}
