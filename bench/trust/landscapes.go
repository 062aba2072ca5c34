package main

import (
	"math"
	"math/rand/v2"
)

// landscape gives two outcomes of three parameters, to be minimized, with their best points apart.
type landscape func(x [3]float64) (first, second float64)

var landscapes = map[string]func(rng *rand.Rand) landscape{"bowls": bowls, "ridges": ridges}

func between(rng *rand.Rand, low, high float64) (v [3]float64) {
	for i := range v {
		v[i] = low + (high-low)*rng.Float64()
	}
	return v
}

func bowls(rng *rand.Rand) landscape {
	centres := [2][3]float64{between(rng, 0.1, 0.4), between(rng, 0.6, 0.9)}
	weights := [2][3]float64{between(rng, 0.5, 2), between(rng, 0.5, 2)}
	return func(x [3]float64) (first, second float64) {
		for i, v := range x {
			first += weights[0][i] * math.Pow(v-centres[0][i], 2)
			second += weights[1][i] * math.Pow(v-centres[1][i], 2)
		}
		return first, second
	}
}

// ridges has a curved valley in the first outcome, and a wavy slope in the second.
func ridges(rng *rand.Rand) landscape {
	centre, slope := between(rng, 0.2, 0.5), between(rng, 0.5, 1.5)
	return func(x [3]float64) (first, second float64) {
		floor := centre[1] + 0.3*math.Sin(3*(x[0]-centre[0]))
		first = math.Pow(x[0]-centre[0], 2) + 3*math.Pow(x[1]-floor, 2) + 0.5*math.Abs(x[2]-centre[2])
		second = 0.2*math.Sin(5*x[0]) - 0.3*slope[0]*x[0] - slope[1]*x[1] - slope[2]*x[2]
		return first, second
	}
}

// shape turns a rank from 0 (best) to 1 into the outcome that is measured.
type shape struct {
	name  string
	value func(rank float64) float64
}

var shapes = []shape{
	{"smooth", func(u float64) float64 { return 3 + 5*u }},
	{"zeros", func(u float64) float64 { return 20 * max(u-0.15, 0) }},
	{"dust", func(u float64) float64 { return max(u-0.15, 1e-17*(1+u)) }}, // zero but for rounding
	{"saturated", func(u float64) float64 { return 100 * min(u, 0.5) }},
	{"ratings", func(u float64) float64 { return math.Floor(1 + 9*u) }},
	{"decades", func(u float64) float64 { return math.Pow(10, 6*u-3) }},
	{"rare", func(u float64) float64 { return -95 * math.Exp(-12*u) }},
}

var (
	goals   = []string{"best", "target", "limit", "front"}
	mishaps = []string{"none", "noise", "slip", "sentinel", "diverged"}
)
