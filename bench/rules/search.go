package main

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt"
)

// A small space has numbers from 0 to 100, and its own test of a point.
type small struct {
	name    string
	space   kgopt.Space
	opts    kgopt.Options
	allowed func(a, b, c float64, solvent string) bool
}

func number(name string) kgopt.Param { return kgopt.Real(name, 0, 100) }

var (
	solvents   = []string{"thf", "dmf", "water"}
	solvent    = kgopt.Categorical("solvent", solvents...)
	two, three = kgopt.Space{number("a"), number("b")}, kgopt.Space{number("a"), number("b"), number("c")}
)

func outsideDisc(a, b, _ float64, _ string) bool { return math.Hypot(a-55, b-45) >= 40 }
func underCurve(a, b, _ float64, _ string) bool  { return a*b <= 1600 }

var smalls = []small{
	{"product", two, kgopt.Options{Rules: []string{"a*b <= 1600"}}, underCurve},
	{"hole", two, kgopt.Options{Rules: []string{"(a-55)^2 + (b-45)^2 >= 1600"}}, outsideDisc},
	{"function", two, kgopt.Options{Allowed: func(p kgopt.Point) bool {
		return underCurve(p.Float("a"), p.Float("b"), 0, "")
	}}, underCurve},
	{"steps", kgopt.Space{kgopt.Stepped("a", 0, 100, 1), kgopt.Stepped("b", 0, 100, 1)},
		kgopt.Options{Rules: []string{"a*b <= 1600"}}, underCurve},
	{"forbidden", append(two[:2:2], solvent),
		kgopt.Options{Forbidden: []string{"solvent=thf and a>65", "solvent=dmf and a+b<90"}},
		func(a, b, _ float64, s string) bool { return !(s == "thf" && a > 65 || s == "dmf" && a+b < 90) }},
	{"gap", two, kgopt.Options{Rules: []string{"a = 0 or a >= 50"}},
		func(a, _, _ float64, _ string) bool { return a == 0 || a >= 50 }},
	{"2 of 3", three, kgopt.Options{AtMost: []string{"2 of a,b,c"}},
		func(a, b, c float64, _ string) bool { return a*b*c == 0 }},
	{"2 of 3, mixed", three, kgopt.Options{AtMost: []string{"2 of a,b,c"}, Rules: []string{"a + b + c = 100"}},
		func(a, b, c float64, _ string) bool { return a*b*c == 0 && a+b+c == 100 }},
}

const lengthscale, choiceLengthscale, noiseVariance = 30, 1.5, 0.02

func known(space kgopt.Space) *kgopt.Hyperparameters {
	h := &kgopt.Hyperparameters{SignalVariance: 1, NoiseVariance: noiseVariance}
	for _, p := range space {
		h.Lengthscales = append(h.Lengthscales, lengthscale)
		if p.Name() == "solvent" {
			h.Lengthscales[len(h.Lengthscales)-1] = choiceLengthscale
		}
	}
	return h
}

// wavy returns a function of any space's points.
func wavy(seed uint64) func(kgopt.Point) float64 {
	return func(p kgopt.Point) (total float64) {
		rng := rand.New(rand.NewPCG(seed, 3))
		for _, name := range slices.Sorted(maps.Keys(p)) {
			v := p.Float(name)
			if name == "solvent" {
				v = 25 * float64(slices.Index(solvents, p[name].(string)))
			}
			total += math.Sin(v/17+2*math.Pi*rng.Float64()) / 1.5
		}
		return total
	}
}

// grid returns the allowed points whose numbers are multiples of the step.
func (c small) grid(step int) (points []kgopt.Point) {
	seen, values := map[string]bool{}, 100/step+1
	for i := range len(solvents) * values * values * values {
		p := kgopt.Point{"a": i % values * step, "b": i / values % values * step}
		p["c"] = i / values / values % values * step
		p["solvent"] = solvents[i/values/values/values]
		allowed := c.allowed(p.Float("a"), p.Float("b"), p.Float("c"), p["solvent"].(string))
		maps.DeleteFunc(p, func(name string, _ any) bool {
			return !slices.ContainsFunc(c.space, func(q kgopt.Param) bool { return q.Name() == name })
		})
		if key := fmt.Sprint(p); allowed && !seen[key] {
			points, seen[key] = append(points, p), true
		}
	}
	return points
}

// quality is the suggestion's KG over the best on the grid.
func (c small) quality(seed uint64, grid []kgopt.Point) float64 {
	opts := c.opts
	opts.Seed, opts.Hyperparameters, opts.InitialPoints, opts.Threads = seed, known(c.space), 4, 1
	s := must(kgopt.NewStudy(c.space, opts))
	advance(s, wavy(seed), 4+3*int(seed%4), 1)
	next := must(s.Ask(ctx)).Point
	check(s.Abandon(next))
	best := 0.0
	for _, p := range grid {
		best = max(best, must(s.KnowledgeGradient(ctx, p)))
	}
	return must(s.KnowledgeGradient(ctx, next)) / best
}

var grids = map[string][]kgopt.Point{}

func searchQuality(seed uint64) (rows []row) {
	for _, c := range smalls {
		if grids[c.name] == nil {
			grids[c.name] = c.grid(5)
		}
		rows = append(rows, row{Problem: c.name, Way: "kgopt", Value: c.quality(seed, grids[c.name])})
	}
	return rows
}
