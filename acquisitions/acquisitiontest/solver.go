package acquisitiontest

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/solvers"
)

// CheckSolver fails the test unless the solver
//
//   - stays in its box, from a start outside it and where bounds are equal too;
//   - stops within 100,000 evaluations, and does so on a value that is not finite;
//   - reports as Best the best point that it was told of;
//   - leaves its start unchanged, and repeats itself;
//   - makes up 99% of the shortfall on a concave function, inside the box and on a face.
func CheckSolver(t T, s solvers.Solver) {
	t.Helper()
	for _, c := range []climbCase{
		{"a peak inside the box", []float64{1, 1, -1}, []float64{-3, -3, -3}, []float64{3, 3, 3}, []float64{0.3, -0.6, 2}},
		{"a peak on a face", []float64{1, 1, -1}, []float64{-3, 0, -3}, []float64{3, 3, 1}, []float64{0, 0, 1}},
		{"equal bounds, and a start outside", []float64{0, 9, -1}, []float64{1.1, -3, -3}, []float64{1.1, 1, 3}, []float64{1.1, -0.7, 2}},
	} {
		if err := c.check(s); err != nil {
			t.Errorf("solver %T, %s: %v", s, c.name, err)
		}
	}
	if err := checkSolverInASearch(s); err != nil {
		t.Errorf("solver %T, in a search: %v", s, err)
	}
}

type climbCase struct {
	name                      string
	start, lower, upper, peak []float64
}

// bowl is concave, with coupled variables.
func bowl(x []float64) (float64, []float64) {
	a, b, c := x[0]-0.3, x[1]+0.6, x[2]-2
	return -a*a - 4*b*b - a*b - c*c/2, []float64{-2*a - b, -8*b - a, -c}
}

func (c climbCase) check(s solvers.Solver) (err error) {
	defer recoverAs(&err)
	values, err := c.climb(s, bowl)
	if err != nil {
		return err
	}
	if again, _ := c.climb(s, bowl); !slices.Equal(values, again) {
		return errors.New("two ascents from one start differ")
	}
	if top, _ := bowl(c.peak); top-slices.Max(values) > 0.01*(top-values[0]) {
		return fmt.Errorf("it climbs from %v to %v, and the peak is %v", values[0], slices.Max(values), top)
	}
	_, err = c.climb(s, func([]float64) (float64, []float64) { return math.NaN(), []float64{math.NaN(), 0, 0} })
	return err
}

// climb returns the values that the ascent was told.
func (c climbCase) climb(s solvers.Solver, f func([]float64) (float64, []float64)) (values []float64, err error) {
	const mostEvaluations = 100000
	start, best := slices.Clone(c.start), math.Inf(-1)
	ascent := s.Start(start, slices.Clone(c.lower), slices.Clone(c.upper))
	for status := solvers.Running; status == solvers.Running; {
		if len(values) == mostEvaluations {
			return nil, fmt.Errorf("it has not stopped after %d evaluations", mostEvaluations)
		}
		x := ascent.Next()
		for i, v := range x {
			if !(c.lower[i] <= v && v <= c.upper[i]) {
				return nil, fmt.Errorf("it leaves the box, for %v", x)
			}
		}
		value, gradient := f(x)
		if values, status = append(values, value), ascent.Step(value, gradient); value > best {
			best = value
		}
	}
	x, value := ascent.Best()
	// A line search may turn down a step that gains next to nothing.
	if atBest, _ := f(x); value != best && !(math.Abs(value-best) < 1e-3) || !math.IsInf(value, -1) && atBest != value {
		return nil, fmt.Errorf("its Best is %v at %v, where the value is %v; the best that it was told is %v", value, x, atBest, best)
	}
	if !slices.Equal(start, c.start) {
		return nil, errors.New("it changes the start that it was given")
	}
	return values, nil
}

func checkSolverInASearch(s solvers.Solver) error {
	c := newChecker(acquisitions.OneShotHybridKG{})
	problems, err := nameProblems(c.ctx, nil)
	if err != nil {
		return err
	}
	c.problem, c.solver = problems[len(problems)-1].Problem, s
	return c.determinism()
}
