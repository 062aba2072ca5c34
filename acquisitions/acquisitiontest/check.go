// Package acquisitiontest checks an acquisition, a kernel or a solver in one call:
//
//	func TestMine(t *testing.T) { acquisitiontest.Check(t, Mine{}) }
package acquisitiontest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/solvers"
)

// T is the part of *testing.T that Check uses.
type T interface {
	Helper()
	Errorf(format string, args ...any)
	Logf(format string, args ...any)
}

// Check fails the test unless, on each problem,
//
//   - the score depends on the candidate, unless it is Uniform;
//   - the gradient matches central finite differences, for the candidate and all
//     inner variables;
//   - value and gradient are finite at hard points: at an observation, at the
//     incumbent, in a corner, and with all inner points equal (a logarithm may be -Inf);
//   - one seed gives one batch, on one thread or several, inside the bounds;
//   - the CPU program, gorgonia's TapeMachine and CUDA agree.
//
// Without problems it uses its own, in one to three dimensions, with both
// kernels, pending points, constraints, failures and no noise. It logs and
// returns what it had to skip, such as CUDA on a machine without it.
func Check(t T, a acquisitions.Acquisition, problems ...acquisitions.Problem) (skipped []string) {
	t.Helper()
	c := newChecker(a)
	named, err := nameProblems(c.ctx, problems)
	if err != nil {
		t.Errorf("%v", err)
	}
	if cuda, err := graph.Open("cuda"); err != nil {
		c.skip("agreement with CUDA: %v", err)
	} else {
		defer cuda.Close()
		c.devices = append(c.devices, cuda)
	}
	for _, p := range named {
		c.problem, c.rng = p.Problem, rand.New(rand.NewPCG(1, 2))
		// Determinism comes first: it also finds out whether the problem is valid.
		if err := c.determinism(); err != nil {
			t.Errorf("%T, %s: %v", a, p.name, err)
			continue
		}
		if err := errors.Join(c.usesCandidate(), c.gradientAndExecutors(), c.hardPoints()); err != nil {
			t.Errorf("%T, %s: %v", a, p.name, err)
		}
	}
	for _, s := range c.skipped {
		t.Logf("skipped %s", s)
	}
	return c.skipped
}

type checker struct {
	ctx         context.Context
	acquisition acquisitions.Acquisition
	solver      solvers.Solver
	devices     []graph.Device // to compare with the CPU
	skipped     []string

	problem acquisitions.Problem
	rng     *rand.Rand
	uniform bool // the acquisition prefers no point
}

func newChecker(a acquisitions.Acquisition) *checker {
	return &checker{ctx: context.Background(), acquisition: a, devices: []graph.Device{graph.TapeMachine()}}
}

func (c *checker) skip(format string, args ...any) {
	if s := fmt.Sprintf(format, args...); !slices.Contains(c.skipped, s) {
		c.skipped = append(c.skipped, s)
	}
}

func (c *checker) determinism() error {
	var first []acquisitions.Result
	for _, threads := range []int{1, 3} {
		results, err := acquisitions.Maximize(c.ctx, c.acquisition, c.problem, 2, acquisitions.Options{Seed: 7, Solver: c.solver, Restarts: 2, Threads: threads})
		if err != nil {
			return err
		}
		if first == nil {
			first, c.uniform = results, math.IsNaN(results[0].Value)
		}
		for i, r := range results {
			if !slices.Equal(r.X, first[i].X) || math.Float64bits(r.Value) != math.Float64bits(first[i].Value) {
				return fmt.Errorf("one seed gave %v (value %v) and then %v (value %v): take all randomness from Scope.Rand", first[i].X, first[i].Value, r.X, r.Value)
			}
			for j, v := range r.X {
				if !(c.problem.Space.Lower[j] <= v && v <= c.problem.Space.Upper[j]) {
					return fmt.Errorf("suggestion %v is out of bounds", r.X)
				}
			}
		}
	}
	return nil
}

func (c *checker) randomPoint() []float64 {
	x := slices.Clone(c.problem.Space.Lower)
	for i := range x {
		x[i] += c.rng.Float64() * (c.problem.Space.Upper[i] - x[i])
	}
	return x
}

func (c *checker) inspect(x []float64) (acquisitions.Inspection, error) {
	return acquisitions.Inspect(c.ctx, c.acquisition, c.problem, [][]float64{x, c.randomPoint()}, acquisitions.Options{Threads: 1})
}

// evaluate returns the value, followed by the gradient.
func evaluate(program *graph.Program, inputs []float64) ([]float64, error) {
	_, _, variables := program.Sizes()
	result := make([]float64, 1+variables)
	return result, errors.Join(program.NewEvaluator().Evaluate(inputs, result[:1], result[1:]), program.Close())
}

func evaluateOnCPU(in acquisitions.Inspection) ([]float64, error) {
	program, err := in.Graph.Compile(graph.CPU(), in.Score)
	if err != nil {
		return nil, err
	}
	return evaluate(program, in.Inputs)
}

// usesCandidate moves the candidate and nothing else.
func (c *checker) usesCandidate() error {
	if c.uniform {
		return nil
	}
	var in acquisitions.Inspection
	var first []float64
	for try := range 64 {
		var err error
		if try%8 == 0 {
			if in, err = c.inspect(c.randomPoint()); err != nil {
				return err
			}
		} else {
			copy(in.Inputs, c.randomPoint())
		}
		got, err := evaluateOnCPU(in)
		if try%8 == 0 {
			first = got
		}
		if err != nil || got[0] != first[0] {
			return err
		}
	}
	return errors.New("the score is the same wherever the candidate is: build it from Scope.Candidate, or set Uniform")
}

// gradientAndExecutors looks for a point with a gradient worth checking.
func (c *checker) gradientAndExecutors() error {
	for range 8 {
		in, err := c.inspect(c.randomPoint())
		if err != nil {
			return err
		}
		// Inner points often start at one spot, where an envelope has a kink.
		for point := range slices.Chunk(in.Inner, len(c.problem.Space.Lower)) {
			floats.Scale(0.97, point)
			floats.AddScaled(point, 0.03, c.randomPoint())
		}
		want, err := evaluateOnCPU(in)
		if err != nil {
			return err
		}
		if !math.IsInf(want[0], -1) && floats.Norm(want[1:], 1) != 0 {
			return errors.Join(in.Graph.CheckGradient(in.Score, in.Inputs, 1e-4), c.executors(in, want))
		}
	}
	c.skip("the gradient and the executors: the score was flat at all points tried")
	return nil
}

func (c *checker) executors(in acquisitions.Inspection, want []float64) error {
	for _, device := range c.devices {
		program, err := in.Graph.Compile(device, in.Score)
		if err != nil && device != graph.TapeMachine() {
			c.skip("agreement with %v: %v", device, err)
			continue
		}
		var got []float64
		if err == nil {
			got, err = evaluate(program, in.Inputs)
		}
		if err != nil {
			return fmt.Errorf("on %v: %w", device, err)
		}
		if !(floats.Distance(got, want, 2) <= 1e-7*floats.Norm(want, 2)) {
			return fmt.Errorf("%v gives value and gradient %v, the CPU %v", device, got, want)
		}
	}
	return nil
}

func (c *checker) hardPoints() error {
	incumbent, err := acquisitions.Recommend(c.ctx, c.problem, acquisitions.Options{Threads: 1})
	if err != nil {
		return err
	}
	for _, x := range slices.Concat([][]float64{c.problem.Model.Data().X[0], incumbent, c.problem.Space.Upper}, c.problem.Pending) {
		in, err := c.inspect(x)
		if err != nil {
			return err
		}
		for _, innerAt := range [][]float64{nil, c.randomPoint(), x} {
			for point := range slices.Chunk(in.Inner, len(x)) {
				copy(point, innerAt)
			}
			got, err := evaluateOnCPU(in)
			if err != nil {
				return err
			}
			if total := floats.Sum(got); total-total != 0 && !math.IsInf(got[0], -1) {
				return fmt.Errorf("at %v, with inner points %v, value and gradient are not finite: %v", x, in.Inner, got)
			}
		}
	}
	return nil
}
