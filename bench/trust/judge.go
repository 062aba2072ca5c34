package main

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt"
)

// run is one study of 36 evaluations. The shape and the mishap strike the outcome f,
// while g is smooth. An odd seed negates f.
type run struct {
	landscape, goal, mishap string
	shape                   shape
	seed                    uint64
}

// verdict measures distances as shares of random settings, so that they mean the same for every shape.
type verdict struct{ misled, poor bool }

// truth is a run's outcomes without mishaps.
type truth struct {
	run
	raw    landscape
	scales [2][]float64 // the raw outcomes of the crowd, in rising order
	crowd  []setting
	level  float64 // the target or the limit
	tiny   float64 // a difference in f that does not count
}

type setting struct {
	x    [3]float64
	f, g float64
}

func newTruth(r run, rng *rand.Rand) *truth {
	t := &truth{run: r, raw: landscapes[r.landscape](rng), crowd: make([]setting, 4000)}
	for i := range t.crowd {
		t.crowd[i].x = between(rng, 0, 1)
		first, second := t.raw(t.crowd[i].x)
		t.scales = [2][]float64{append(t.scales[0], first), append(t.scales[1], second)}
	}
	slices.Sort(t.scales[0])
	slices.Sort(t.scales[1])
	for i, s := range t.crowd {
		t.crowd[i] = t.at(s.x, 0)
	}
	t.level = r.shape.value(0.14) // with zeros, the limit is zero
	if r.goal == "target" {
		t.level = r.shape.value(0.3)
	}
	if r.shape.name == "dust" {
		t.level = max(t.level, 1e-15)
	}
	t.tiny = 1e-4 * (r.shape.value(0.3) - r.shape.value(0))
	return t
}

func rank(scale []float64, v float64) float64 {
	i, _ := slices.BinarySearch(scale, v)
	i = min(max(i, 1), len(scale)-1)
	share := min(max((v-scale[i-1])/(scale[i]-scale[i-1]), 0), 1)
	return (float64(i-1) + share) / float64(len(scale)-1)
}

func (t *truth) at(x [3]float64, noise float64) setting {
	first, second := t.raw(x)
	return setting{x, t.shape.value(rank(t.scales[0], first) + noise), rank(t.scales[1], second)}
}

// fails tells whether x lies so deep in the region that gives no real results.
func (t *truth) fails(x [3]float64, depth float64) bool {
	return (t.mishap == "sentinel" || t.mishap == "diverged") && x[0] > 0.9+depth-0.2*x[1]
}

func (t *truth) share(counts func(s setting) bool) (share float64) {
	for _, s := range t.crowd {
		if counts(s) {
			share += 1 / float64(len(t.crowd))
		}
	}
	return share
}

// distance is the share of random settings whose f lies strictly between a and b.
func (t *truth) distance(a, b float64) float64 {
	return t.share(func(s setting) bool { return min(a, b)+t.tiny < s.f && s.f < max(a, b)-t.tiny })
}

func (t *truth) hypervolume(front []setting) (volume float64) {
	slices.SortFunc(front, func(a, b setting) int { return cmp.Compare(a.f, b.f) })
	lowest := 1.0
	for _, s := range front {
		if s.g < lowest {
			volume += (lowest - s.g) * t.share(func(other setting) bool { return other.f >= s.f-t.tiny })
			lowest = s.g
		}
	}
	return volume
}

func (r run) sign() float64 { return 1 - 2*float64(r.seed%2) }

func (t *truth) options() kgopt.Options {
	opts := kgopt.Options{Seed: t.seed, Threads: 1, Minimize: t.goal == "limit" || t.goal == "best" && t.sign() > 0}
	limit, objective := kgopt.AtMost, kgopt.Lower
	if t.sign() < 0 {
		limit, objective = kgopt.AtLeast, kgopt.Higher
	}
	switch t.goal {
	case "target":
		opts.Target = new(t.sign() * t.level)
	case "limit":
		opts.Constraints = []kgopt.Constraint{limit("f", t.sign()*t.level)}
	case "front":
		opts.Objectives = []kgopt.Objective{objective("f"), kgopt.Lower("g")}
	}
	return opts
}

func place(p kgopt.Point) [3]float64 { return [3]float64{p.Float("x"), p.Float("y"), p.Float("z")} }

func (t *truth) measure(p kgopt.Point, step int, rng *rand.Rand) kgopt.Outcome {
	s := t.at(place(p), 0)
	switch {
	case t.mishap == "noise":
		s = t.at(s.x, 0.02*rng.NormFloat64())
	case t.mishap == "slip" && step == 5:
		s.f *= 10
	case t.mishap == "slip" && step == 14:
		s.f /= 10
	case t.fails(s.x, 0):
		s.f = map[string]float64{"sentinel": -9999, "diverged": 1e12}[t.mishap]
	}
	switch s.f *= t.sign(); t.goal {
	case "limit":
		return kgopt.Outcome{Value: s.g, Constraints: map[string]float64{"f": s.f}}
	case "front":
		return kgopt.Outcome{Objectives: map[string]float64{"f": s.f, "g": s.g}}
	}
	return kgopt.Outcome{Value: s.f}
}

func (r run) judge(ctx context.Context) (verdict, error) {
	rng := rand.New(rand.NewPCG(r.seed, uint64(slices.Index(goals, r.goal))))
	t, step := newTruth(r, rng), -1
	study, err := kgopt.NewStudy(kgopt.Space{kgopt.Real("x", 0, 1), kgopt.Real("y", 0, 1), kgopt.Real("z", 0, 1)}, t.options())
	if err != nil {
		return verdict{}, err
	}
	err = study.Run(ctx, 36, func(_ context.Context, p kgopt.Point) (kgopt.Outcome, error) {
		step++
		return t.measure(p, step, rng), nil
	})
	if err != nil {
		return verdict{}, err
	}
	answers, err := study.Front(ctx, 10)
	if err != nil {
		return verdict{}, err
	}
	return t.verdictOn(answers), nil
}

func (t *truth) verdictOn(answers []kgopt.Prediction) (v verdict) {
	var chosen []setting
	for _, answer := range answers {
		s := t.at(place(answer.Point), 0)
		chosen = append(chosen, s)
		a, b := t.sign()*answer.Low, t.sign()*answer.High
		outside := t.goal != "limit" && t.distance(s.f, min(max(s.f, min(a, b)), max(a, b))) > 0.1
		v.misled = v.misled || outside || t.fails(s.x, 0.05)
	}
	switch first := chosen[0]; t.goal {
	case "best":
		v.poor = t.distance(math.Inf(-1), first.f) > 0.05
	case "target":
		v.poor = t.distance(t.level, first.f) > 0.05
	case "limit":
		over := t.distance(t.level, max(first.f, t.level))
		better := t.share(func(s setting) bool { return !t.fails(s.x, 0) && s.f <= t.level && s.g < first.g })
		v.misled = v.misled || over > 0.1 && answers[0].Feasibility > 0.9
		v.poor = over > 0.05 || better > 0.05
	case "front":
		working := slices.DeleteFunc(slices.Clone(t.crowd), func(s setting) bool { return t.fails(s.x, 0) })
		v.poor = t.hypervolume(chosen) < 0.85*t.hypervolume(working)
	}
	return v
}
