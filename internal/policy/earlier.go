package policy

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/internal/outcome"
	"github.com/kgopt/kgopt/internal/subset"
)

// campaign is the trials of one earlier campaign.
type campaign struct {
	name string
	History
}

// campaigns returns those of a history, the largest first. A fit has a few numbers for
// each, so of very many it takes only the largest.
func (p *Planner) campaigns(h History) (campaigns []campaign) {
	const most = 40
	index := map[string]int{}
	for _, t := range h.Earlier {
		name := p.Domain.Campaign(t.X)
		if _, seen := index[name]; !seen {
			index[name] = len(campaigns)
			campaigns = append(campaigns, campaign{name: name})
		}
		campaigns[index[name]].Trials = append(campaigns[index[name]].Trials, t)
	}
	slices.SortFunc(campaigns, func(a, b campaign) int {
		return cmp.Or(cmp.Compare(len(b.Trials), len(a.Trials)), cmp.Compare(a.name, b.name))
	})
	return campaigns[:min(len(campaigns), most)]
}

func (c campaign) column(i int) outcome.Campaign {
	return outcome.Campaign{Name: c.name, X: c.tried(), Cells: c.cells(i)}
}

// withCampaigns returns the options for one column.
func withCampaigns(opts outcome.Options, campaigns []campaign, column int) outcome.Options {
	for _, c := range campaigns {
		opts.Campaigns = append(opts.Campaigns, c.column(column))
	}
	return opts
}

// initialPoints is the size of the initial design. By default each earlier trial takes the
// place of one point, down to a few that show how far the earlier ones can be trusted.
func (p *Planner) initialPoints(h History) int {
	const least = 4
	if p.InitialPoints > 0 {
		return p.InitialPoints
	}
	usual := 2 * (p.Domain.Free + 1)
	return max(min(usual, least), usual-History{Trials: h.Earlier}.Successes())
}

// initialDesign returns a Latin hypercube, of which the best points of earlier campaigns take up to three quarters.
func (p *Planner) initialDesign(h History) [][]float64 {
	size := p.initialPoints(h)
	best := p.bestEarlier(h, 3*size/4)
	rng := rand.New(rand.NewPCG(p.Search.Seed, 0x6c6873))
	return append(best, p.Domain.Design(rng, size-len(best), p.Centre && best == nil)...)
}

// bestEarlier returns at most count distinct points, from the campaigns and the objectives in turn.
func (p *Planner) bestEarlier(h History, count int) (best [][]float64) {
	var rankings [][][]float64
	for objective := range p.Objectives {
		for _, c := range p.campaigns(h) {
			rankings = append(rankings, p.ranking(c, objective))
		}
	}
	for place := range count {
		for _, ranking := range rankings {
			// Only the better quarter of a campaign is worth more than a point that fills the space.
			if len(best) == count || 4*place >= len(ranking) {
				continue
			}
			x := slices.Clone(ranking[place])
			for at, upper := range p.Domain.Cube.Upper {
				x[at] = min(max(x[at], 0), upper)
			}
			if !slices.ContainsFunc(best, func(other []float64) bool { return slices.Equal(x, other) }) {
				best = append(best, x)
			}
		}
	}
	return best
}

// ranking returns a campaign's points from the best to the worst, those that met the most constraints first.
func (p *Planner) ranking(c campaign, objective int) [][]float64 {
	o := p.Objectives[objective]
	believed := outcome.Believable(o.Column, c.column(objective), p.modelOptions(c.tried()))
	trials := subset.Where(c.Trials, func(i int) bool { return believed[i] })
	broken := func(t Trial) (count int) {
		for j, constraint := range p.Constraints {
			if constraint.Worth(t.Cells[len(p.Objectives)+j].Value) < 0 {
				count++
			}
		}
		return count
	}
	slices.SortStableFunc(trials, func(a, b Trial) int {
		worths := cmp.Compare(o.Worth(b.Cells[objective].Value), o.Worth(a.Cells[objective].Value))
		return cmp.Or(cmp.Compare(broken(a), broken(b)), worths)
	})
	return History{Trials: trials}.tried()
}

// Trust returns each earlier campaign's correlation with the study, in the mean over the
// objectives that it informs. One that informs none has zero.
func (p *Planner) Trust(h History, b *Beliefs) map[string]float64 {
	if len(h.Earlier) == 0 {
		return nil
	}
	trust, counts := map[string]float64{}, map[string]float64{}
	for _, t := range h.Earlier {
		trust[p.Domain.Campaign(t.X)] = 0
	}
	for _, o := range b.Objectives {
		for name, correlation := range o.Trust {
			counts[name]++
			trust[name] += (correlation - trust[name]) / counts[name]
		}
	}
	return trust
}
