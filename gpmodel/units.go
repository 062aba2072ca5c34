package gpmodel

import (
	"cmp"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/solvers"
)

// manyRows is the size of a fit from which its variables are climbed in units of their own.
// Every row bends the density along a hyperparameter, and only one along an inflation. In
// common units, a climb then takes up to three times the evaluations.
const manyRows = 256

// stiffUnits are those of the variables that the rows settle most firmly.
var stiffUnits = map[string]float64{
	"lengthscales": 0.15, "scatter": 0.15, detail.parameter(0): 0.15, "warp": 0.3, detail.name: 0.3, "trend": 0.5,
	"inflations": 1,
}

// otherUnit is that of the rest.
const otherUnit = 0.7

// solver returns the one that climbs the density, until a step gains less than the tolerance.
func (d *density) solver(tolerance float64) solvers.Solver {
	if len(d.priors["inflations"]) < manyRows {
		return solvers.LBFGS{Memory: 10, FirstStep: 0.7, Tolerance: tolerance, Steps: 100}
	}
	r := rescaled{solver: solvers.LBFGS{Memory: 30, FirstStep: 4, Tolerance: tolerance, Steps: 100}}
	for _, name := range d.names {
		for range d.priors[name] {
			r.units = append(r.units, cmp.Or(stiffUnits[name], otherUnit))
		}
	}
	return r
}

// rescaled is a solver that sees each variable in a unit of its own.
type rescaled struct {
	solver solvers.Solver
	units  []float64
}

func (r rescaled) Start(x, lower, upper []float64) solvers.Ascent {
	in := func(v []float64) []float64 { return floats.DivTo(make([]float64, len(v)), v, r.units) }
	return &rescaledAscent{r.solver.Start(in(x), in(lower), in(upper)), r.units, make([]float64, len(x))}
}

type rescaledAscent struct {
	solvers.Ascent
	units, scratch []float64
}

func (a *rescaledAscent) Next() []float64 { return floats.MulTo(a.scratch, a.Ascent.Next(), a.units) }

func (a *rescaledAscent) Step(value float64, gradient []float64) solvers.Status {
	return a.Ascent.Step(value, floats.MulTo(a.scratch, gradient, a.units))
}

func (a *rescaledAscent) Best() ([]float64, float64) {
	x, value := a.Ascent.Best()
	return floats.MulTo(make([]float64, len(x)), x, a.units), value
}
