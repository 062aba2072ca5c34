package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/kgopt/kgopt"
)

// A part is a design problem with known limits, which are either rules or measured.
type part struct {
	name  string
	space kgopt.Space
	rules []string
	// evaluate returns the cost, and for each rule an excess that must be at most zero.
	evaluate    func(kgopt.Point) (cost float64, excesses []float64)
	best, worst float64
}

var engineering = []part{{
	name: "pressure vessel",
	space: kgopt.Space{
		kgopt.Stepped("shell", 0.0625, 6.1875, 0.0625), kgopt.Stepped("head", 0.0625, 6.1875, 0.0625),
		kgopt.Real("R", 10, 200), kgopt.Real("L", 10, 200),
	},
	rules: []string{"shell >= 0.0193*R", "head >= 0.00954*R", "pi*R^2*L + 4/3*pi*R^3 >= 1296000"},
	evaluate: func(p kgopt.Point) (float64, []float64) {
		shell, head, r, l := p.Float("shell"), p.Float("head"), p.Float("R"), p.Float("L")
		return 0.6224*shell*r*l + 1.7781*head*r*r + 3.1661*shell*shell*l + 19.84*shell*shell*r,
			[]float64{0.0193*r - shell, 0.00954*r - head, 1 - math.Pi*r*r*(l+4*r/3)/1296000}
	},
	best: 6059.714, worst: 770294,
}, {
	name:  "spring",
	space: kgopt.Space{kgopt.Real("d", 0.05, 2), kgopt.Real("D", 0.25, 1.3), kgopt.Real("N", 2, 15)},
	rules: []string{
		"D^3*N >= 71785*d^4", "(4*D^2 - d*D)/(12566*(D*d^3 - d^4)) + 1/(5108*d^2) <= 1",
		"140.45*d >= D^2*N", "d + D <= 1.5",
	},
	evaluate: func(p kgopt.Point) (float64, []float64) {
		d, coil, n := p.Float("d"), p.Float("D"), p.Float("N")
		return (n + 2) * coil * d * d, []float64{
			1 - math.Pow(coil, 3)*n/(71785*math.Pow(d, 4)),
			(4*coil*coil-d*coil)/(12566*(coil*math.Pow(d, 3)-math.Pow(d, 4))) + 1/(5108*d*d) - 1,
			1 - 140.45*d/(coil*coil*n),
			(d+coil)/1.5 - 1,
		}
	},
	best: 0.012665, worst: 88.4,
}}

// run returns the regret of the recommendation, and that of the best feasible trial.
func (c part) run(seed uint64, asRules bool) (recommended, observed float64, wasted int) {
	const budget = 40
	opts := kgopt.Options{Seed: seed, Minimize: true, Threads: 1}
	for i := range c.rules {
		opts.Constraints = append(opts.Constraints, kgopt.AtMost(fmt.Sprint(i), 0))
	}
	if asRules {
		opts.Rules, opts.Constraints = c.rules, nil
	}
	regret := func(p kgopt.Point) (_ float64, feasible bool) {
		cost, excesses := c.evaluate(p)
		if feasible = slices.Max(excesses) <= 1e-9; !feasible {
			cost = c.worst
		}
		return cost - c.best + 1e-3*c.best, feasible // a tenth of a percent is too little to matter
	}
	s, observed := must(kgopt.NewStudy(c.space, opts)), math.Inf(1)
	for range budget {
		p := must(s.Ask(ctx)).Point
		cost, excesses := c.evaluate(p)
		outcome := kgopt.Outcome{Value: cost, Constraints: map[string]float64{}}
		for i := range opts.Constraints {
			outcome.Constraints[fmt.Sprint(i)] = excesses[i]
		}
		check(s.TellOutcome(p, outcome))
		own, feasible := regret(p)
		if observed = min(observed, own); !feasible {
			wasted++
		}
	}
	recommended, _ = regret(must(s.Recommend(ctx)).Point)
	return recommended, observed, wasted
}

func designs(seed uint64) (rows []row) {
	for _, c := range engineering {
		recommended, _, wasted := c.run(seed, true)
		rows = append(rows, row{Problem: c.name, Way: "rules", Value: recommended, Wasted: wasted})
		recommended, observed, wasted := c.run(seed, false)
		rows = append(rows,
			row{Problem: c.name, Way: "constraints, recommended", Value: recommended, Wasted: wasted},
			row{Problem: c.name, Way: "constraints, best feasible trial", Value: observed, Wasted: wasted})
	}
	return rows
}
