package main

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"sync"

	"github.com/kgopt/kgopt/internal/domain"
	"github.com/kgopt/kgopt/internal/outcome"
	"github.com/kgopt/kgopt/internal/policy"
)

// screen has a value to minimize for every combination of some choices. The last is the solvent.
type screen struct {
	Name   string
	Shape  []int
	Values []float64
	Slack  float64 // a regret too small to matter
}

var readScreen = sync.OnceValue(func() (s screen) {
	check(json.NewDecoder(os.Stdin).Decode(&s))
	return s
})

const batchSize, batches = 5, 10

// planner is that of a default study. The seed shuffles the choices.
func (c screen) planner(seed uint64, way string) *policy.Planner {
	var params []domain.Param
	rng := rand.New(rand.NewPCG(seed, 4))
	for i, count := range c.Shape {
		p := domain.Param{Name: strconv.Itoa(i), Kind: domain.Categorical}
		for _, choice := range rng.Perm(count) {
			p.Choices = append(p.Choices, strconv.Itoa(choice))
		}
		params = append(params, p)
	}
	var rules domain.Rules
	if way != "free" {
		rules.Same = []string{params[len(params)-1].Name}
	}
	p := policy.New(must(domain.New(params, &rules)))
	p.Objectives = []policy.Objective{{Column: outcome.Column{Want: outcome.Want{Sign: -1}}}}
	p.Search.Seed, p.Search.Threads, p.Model.Threads = seed, 1, 1
	p.FirstPointDecides = way == "first point"
	return p
}

func (c screen) value(p domain.Point) float64 {
	cell := 0
	for i, count := range c.Shape {
		cell = cell*count + must(strconv.Atoi(p[strconv.Itoa(i)].(string)))
	}
	return c.Values[cell]
}

func screens(seed uint64) (rows []row) {
	c := readScreen()
	for _, way := range []string{"free", "same", "first point"} {
		p, h := c.planner(seed, way), policy.History{}
		for range batches {
			for _, next := range must(p.Ask(ctx, h, batchSize)) {
				cells := []outcome.Cell{{Value: c.value(next.Point)}}
				h.Trials = append(h.Trials, policy.Trial{Location: next.Location, Cells: cells, Cost: 1})
			}
		}
		best := must(p.Recommend(ctx, h, must(p.Believe(ctx, h)), 1))[0]
		rows = append(rows, row{Problem: c.Name, Way: way, Value: c.value(best.Point) - slices.Min(c.Values) + c.Slack})
	}
	return rows
}
