package main

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/kgopt/kgopt"
)

// timed is a space with rules, to be compared with the same space without them.
type timed struct {
	name  string
	space kgopt.Space
	opts  kgopt.Options
	batch int
}

func ingredients(count int, param func(name string) kgopt.Param) (space kgopt.Space, names []string) {
	for i := range count {
		names = append(names, fmt.Sprint("c", i))
		space = append(space, param(names[i]))
	}
	return space, names
}

func timedSpaces() []timed {
	reals, names := ingredients(30, number)
	wholes, _ := ingredients(30, func(name string) kgopt.Param { return kgopt.Integer(name, 0, 100) })
	few := kgopt.Options{Rules: []string{strings.Join(names, " + ") + " = 100"}}
	few.AtMost = []string{"4 of " + strings.Join(names, ",")}
	// A ball of radius r fills π³r⁶/6 of six dimensions.
	radius := 100 * math.Pow(0.06/math.Pow(math.Pi, 3), 1.0/6)
	ball := fmt.Sprintf("(%s-50)^2 <= %v^2", strings.Join(names[:6], "-50)^2 + ("), radius)
	inBall := func(p kgopt.Point) bool {
		total := 0.0
		for _, name := range names[:6] {
			total += (p.Float(name) - 50) * (p.Float(name) - 50)
		}
		return total <= radius*radius
	}
	// Each of two pairs keeps a tenth of its square, in two corners.
	corners := func(a, b string) string {
		return fmt.Sprintf("not (%[1]s < 22.36 and %[2]s < 22.36 or %[1]s > 77.64 and %[2]s > 77.64)", a, b)
	}
	islands := []string{corners("c0", "c1"), corners("c2", "c3")}
	return []timed{
		{"4 of 30 ingredients", reals, few, 1},
		{"4 of 30, in whole percent", wholes, few, 1},
		{"1%: a ball", reals[:6], kgopt.Options{Rules: []string{ball}}, 1},
		{"1%: four islands", reals[:6], kgopt.Options{Forbidden: islands}, 1},
		{"1%: the ball as a function", reals[:6], kgopt.Options{Allowed: inBall}, 1},
		{"a batch of 5 with one solvent", append(three[:3:3], solvent), kgopt.Options{Same: []string{"solvent"}}, 5},
		{"a batch of 5 with one temperature", append(three[:3:3], solvent), kgopt.Options{Same: []string{"a"}}, 5},
	}
}

// times has the mean seconds of the suggestions after 30 to 49 trials. With "given" the
// hyperparameters are, so that the search alone counts. Otherwise each includes a fit.
func times(seed uint64) (rows []row) {
	const initial, measured = 30, 20
	for _, c := range timedSpaces() {
		for _, model := range []string{"given", "fitted"} {
			var studies [2]*kgopt.Study
			for i, opts := range []kgopt.Options{{}, c.opts} {
				opts.Seed, opts.InitialPoints, opts.Threads = seed, initial, 1
				if model == "given" {
					opts.Hyperparameters = known(c.space)
				}
				studies[i] = must(kgopt.NewStudy(c.space, opts))
				advance(studies[i], wavy(seed), initial/c.batch, c.batch)
			}
			var seconds [2]float64
			for turn := range 2 * measured / c.batch { // in turns, in case the machine's speed drifts
				start := time.Now()
				advance(studies[turn%2], wavy(seed), 1, c.batch)
				seconds[turn%2] += time.Since(start).Seconds() / measured
			}
			name := c.name + ", " + model
			rows = append(rows, row{Problem: name, Way: "box", Value: seconds[0]})
			rows = append(rows, row{Problem: name, Way: "rules", Value: seconds[1]})
		}
	}
	return rows
}
