package main

import (
	"context"
	"fmt"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/domain"
	"github.com/kgopt/kgopt/internal/outcome"
	"github.com/kgopt/kgopt/internal/policy"
)

// ablations each take one mechanism of docs/model.md out of the default.
var ablations = map[string]func(p *policy.Planner){
	"warp":         func(p *policy.Planner) { p.Model.Linear, p.Model.Unscreened = true, true },
	"heavy-tails":  func(p *policy.Planner) { p.Model.NormalNoise = true },
	"fine-scale":   func(p *policy.Planner) { p.Model.Kernel = gpmodel.Matern52{} },
	"roughness":    func(p *policy.Planner) { p.Model.Smooth = true },
	"centre":       func(p *policy.Planner) { p.Centre = false },
	"confirmation": func(p *policy.Planner) { p.Confirm = false },
}

var kinds = map[string]domain.Kind{"real": domain.Real, "log": domain.Log, "int": domain.Integer, "choice": domain.Categorical}

// planner is that of a default study, less the mechanism, for the arena's problems.
func (r request) planner() (*policy.Planner, error) {
	var params []domain.Param
	for _, p := range r.Params {
		params = append(params, domain.Param{Name: p.Name, Kind: kinds[p.Kind], Lower: p.Low, Upper: p.High, Choices: p.Choices})
	}
	d, err := domain.New(params, nil)
	if err != nil {
		return nil, err
	}
	remove := ablations[r.Without]
	if remove == nil {
		return nil, fmt.Errorf("there is no mechanism %q", r.Without)
	}
	p := policy.New(d)
	p.Objectives = []policy.Objective{{Column: outcome.Column{Want: outcome.Want{Sign: -1}}}}
	p.Search.Seed, p.Search.Threads, p.Model.Threads = r.Seed, 1, 1
	remove(p)
	return p, nil
}

func (r request) answerWithout(ctx context.Context) (map[string]any, error) {
	p, err := r.planner()
	if err != nil {
		return nil, err
	}
	var h policy.History
	for i, point := range r.Points {
		l, err := p.Domain.Encode(point)
		if err != nil {
			return nil, err
		}
		h.Trials = append(h.Trials, policy.Trial{Location: l, Cells: []outcome.Cell{{Value: r.Values[i]}}})
	}
	if !r.Recommend {
		next, err := p.Ask(ctx, h, 1)
		if err != nil {
			return nil, err
		}
		return map[string]any{"point": next[0].Point, "led": next[0].Reason != policy.Filling}, nil
	}
	beliefs, err := p.Believe(ctx, h)
	if err != nil {
		return nil, err
	}
	best, err := p.Recommend(ctx, h, beliefs, 1)
	if err != nil {
		return nil, err
	}
	estimates, err := beliefs.Objectives[0].Estimates(ctx, domain.Coordinates(best), (*outcome.Belief).Predict)
	if err != nil {
		return nil, err
	}
	return map[string]any{"point": best[0].Point, "low": estimates[0].Low, "high": estimates[0].High}, nil
}
