package compare

import (
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/solvers"
)

// Plan says what to compare.
type Plan struct {
	Problems []Problem
	Methods  []Method
	Budget   int // evaluations in each run, the initial design among them

	Seeds     int // runs of each method on each problem
	FirstSeed uint64
	Threads   int // runs at once, each on one thread; 0 for all cores

	// Skip, if not nil, leaves a method out of a problem.
	Skip func(problem, method string) bool
	// Finished holds results of an earlier call, which are not run again. They
	// are matched by names and seed alone; those outside the plan are ignored.
	Finished []Result
	// Progress, if not nil, is called with each new result, on the goroutine
	// that called Run. The count of runs done includes those from Finished.
	Progress func(result Result, done, total int)
}

// Method is a way to choose points. The first three settings are those of [kgopt.Options].
type Method struct {
	Name        string
	Acquisition acquisitions.Acquisition
	Solver      solvers.Solver
	Restarts    int
	Batch       int // points asked for at once; 0 for one
	// Kernel, if not nil, takes the place of the problem's.
	Kernel gpmodel.Kernel
}

// Problem is a space, and for each seed a function on it to maximize.
type Problem struct {
	Name  string
	Space kgopt.Space
	// Options holds what all methods share, such as constraints, candidates,
	// known hyperparameters and the device. Seed, Threads and the method's
	// settings are overwritten, and Minimize and Objectives are refused. With a
	// TotalCost, a run ends there if that comes before the plan's Budget.
	Options kgopt.Options
	// Instance is called at most once for each seed, and may ignore it.
	Instance func(seed uint64) Instance
}

// Instance is a function with its solution. Several runs use it at once.
type Instance struct {
	// Value is the objective without noise.
	Value func(kgopt.Point) float64
	// Feasible reports whether the constraints truly hold. It is nil without constraints.
	Feasible func(kgopt.Point) bool
	// Measure is what a study sees: it must take all its noise from rng. Without
	// constraints it may be nil, and the study sees Value.
	Measure func(p kgopt.Point, rng *rand.Rand) kgopt.Outcome
	// Best is the highest feasible value. It may be an estimate: see Summary.Beaten.
	Best float64
	// Worst is what an infeasible recommendation is worth, as a rule the lowest
	// value in the space. Only constrained problems need it.
	Worst float64
}

func (p Plan) check() error {
	switch {
	case len(p.Problems) == 0 || len(p.Methods) == 0:
		return errors.New("the plan needs at least one problem and one method")
	case p.Seeds < 1:
		return fmt.Errorf("the plan has %d seeds, and needs at least one", p.Seeds)
	case p.Threads < 0:
		return fmt.Errorf("the number of threads is negative: %d", p.Threads)
	}
	problems, methods := nameSet{}, nameSet{}
	for _, problem := range p.Problems {
		if err := errors.Join(problems.add(problem.Name), problem.check(p.Budget)); err != nil {
			return fmt.Errorf("problem %q: %w", problem.Name, err)
		}
	}
	for _, method := range p.Methods {
		if err := methods.add(method.Name); err != nil {
			return fmt.Errorf("method %q: %w", method.Name, err)
		}
		if method.Batch < 0 {
			return fmt.Errorf("method %q: the batch size is negative: %d", method.Name, method.Batch)
		}
	}
	return nil
}

func (p Problem) check(budget int) error {
	switch {
	case p.Instance == nil:
		return errors.New("its Instance is nil")
	case p.Options.Minimize:
		return errors.New("problems are maximized: negate the objective instead of setting Minimize")
	case len(p.Options.Objectives) > 0:
		return errors.New("an opportunity cost needs one objective, and Options.Objectives has several")
	case budget <= p.initialPoints():
		return fmt.Errorf("a budget of %d leaves nothing after the %d initial points", budget, p.initialPoints())
	}
	return nil
}

func (p Problem) initialPoints() int {
	if p.Options.InitialPoints != 0 {
		return p.Options.InitialPoints
	}
	return 2 * (len(p.Space) + 1)
}

func (f Instance) check(constrained bool) error {
	switch {
	case f.Value == nil:
		return errors.New("the instance's Value is nil")
	case constrained && (f.Feasible == nil || f.Measure == nil):
		return errors.New("the problem has constraints, so its instance needs Feasible and Measure")
	case f.Feasible != nil && f.Worst >= f.Best:
		return fmt.Errorf("the instance's Worst, %v, is not below its Best, %v", f.Worst, f.Best)
	}
	return nil
}

type nameSet map[string]bool

func (s nameSet) add(name string) error {
	if name == "" || s[name] {
		return errors.New("it needs a name of its own")
	}
	s[name] = true
	return nil
}
