// Package policy decides what a study does next, from its history alone. An ask
// (ask.go) is a list of steps. They rest on a belief for each column (beliefs.go), and
// on models of the cost (cost.go) and of failures (failures.go). recommend.go has the answer.
package policy

import (
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/internal/domain"
	"github.com/kgopt/kgopt/internal/outcome"
	"github.com/kgopt/kgopt/internal/subset"
)

// ErrNoData is returned by what needs a model before any trial has succeeded.
var ErrNoData = errors.New("kgopt: no trial has succeeded")

// Planner is the fixed part of a study, and a cache of its beliefs. It is not safe for concurrent use.
type Planner struct {
	Domain      *domain.Domain
	Objectives  []Objective
	Constraints []outcome.Column
	// Model lacks what the domain and the data decide.
	Model outcome.Options
	// Cost, if not nil, is the known cost.
	Cost func(domain.Point) (float64, error)

	Acquisition   acquisitions.Acquisition
	Search        acquisitions.Options
	InitialPoints int // 0 for the default
	// Centre starts the design there, and Confirm allows that step of an ask.
	Centre, Confirm bool
	// FirstPointDecides gives a batch the setting of its first point, as a baseline for bench/rules.
	FirstPointDecides bool

	beliefs   *Beliefs
	schedules []outcome.Schedule // of each column
	knownCost costModel          // if the cost does not depend on the trials
}

// New returns a planner with the default settings, and without its columns.
func New(d *domain.Domain) *Planner {
	return &Planner{Domain: d, Centre: true, Confirm: true}
}

// Objective is a column to be made good.
type Objective struct {
	outcome.Column
	Threshold *float64 // the worst value worth having, of one of several
}

// Trial is a finished evaluation.
type Trial struct {
	domain.Location
	// Cells has one for each objective, and then for each constraint. If the trial
	// failed, none is measured.
	Cells  []outcome.Cell
	Failed bool
	// Cost is as measured, or else as expected.
	Cost         float64
	CostMeasured bool
}

// History is all that a study has been told.
type History struct {
	Trials  []Trial
	Pending []domain.Location
	// Earlier has the trials of other campaigns.
	Earlier []Trial
}

// Successes counts the trials that did not fail.
func (h History) Successes() (count int) {
	for _, t := range h.Trials {
		if !t.Failed {
			count++
		}
	}
	return count
}

// SuccessesAt counts those at x.
func (h History) SuccessesAt(x []float64) int {
	there := subset.Where(h.Trials, func(i int) bool { return slices.Equal(h.Trials[i].X, x) })
	return History{Trials: there}.Successes()
}

func (h History) tried() [][]float64 {
	points := make([][]float64, len(h.Trials))
	for i, t := range h.Trials {
		points[i] = t.X
	}
	return points
}

// locationAt returns a trial's point exactly as it was told, so that a new trial there is a replicate.
func (h History) locationAt(x []float64) domain.Location {
	return h.Trials[slices.IndexFunc(h.Trials, func(t Trial) bool { return slices.Equal(t.X, x) })].Location
}

// Forget frees the beliefs.
func (p *Planner) Forget() { p.beliefs = nil }

// deterministic tells whether a point, once evaluated, has nothing more to teach.
func (p *Planner) deterministic(h History) bool {
	for i, o := range p.Objectives {
		sd := o.NoiseSD
		for _, t := range h.Trials {
			if own := t.Cells[i].NoiseSD; o.NoiseSD == nil && own != nil && (sd == nil || *own > *sd) {
				sd = own
			}
		}
		if sd == nil || *sd > 0 {
			return false
		}
	}
	return true
}

// problem describes the search for count more points, without its models.
func (p *Planner) problem(h History, count int) acquisitions.Problem {
	// So many points of a finite space are scored one by one. In a space that is half
	// used up, only a table is sure to find the rest.
	tableSize := max(1024, 2*min(len(h.Trials)+len(h.Pending)+count, mostPoints))
	problem := acquisitions.Problem{Space: acquisitions.Space(p.Domain.Space(tableSize)), Fidelity: p.Domain.Pinned()}
	problem.Pending = domain.Coordinates(h.Pending)
	problem.Avoid = onlyFailed(h, func(trial int) bool { return h.Trials[trial].Failed })
	if p.deterministic(h) {
		problem.Avoid = slices.Concat(problem.Pending, h.tried())
	}
	return problem
}

// searchOptions gives each state of the study a seed of its own.
func (p *Planner) searchOptions(h History) acquisitions.Options {
	opts := p.Search
	opts.Seed = rand.NewPCG(opts.Seed, uint64(len(h.Trials))<<32|uint64(len(h.Pending))).Uint64()
	return opts
}

// columns returns them in the order of a trial's cells.
func (p *Planner) columns() (columns []outcome.Column) {
	for _, o := range p.Objectives {
		columns = append(columns, o.Column)
	}
	return append(columns, p.Constraints...)
}
