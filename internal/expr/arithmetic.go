package expr

import (
	"errors"
	"math"
	"slices"

	"github.com/kgopt/kgopt/internal/guard"
)

// Relation is what a comparison asks of its excess.
type Relation int

// The relations.
const (
	NotAbove Relation = iota // at most zero
	Below                    // less than zero
	Equal
)

// Comparison relates an excess, the difference of two sides, to zero.
type Comparison struct {
	Relation Relation
	// Uses has the variables, in the order of their first mention.
	Uses []int
	// Weights, with one for each of those, and Constant are the excess if that is linear. Otherwise Weights is nil.
	Weights  []float64
	Constant float64

	tape []step
}

// step computes one number from those of earlier steps.
type step struct {
	op          operation
	left, right int32
	f           *function // of a call
	variable    int
	constant    float64
}

// operation spares the usual steps a call through a pointer. A search evaluates a rule some 10,000 times.
type operation uint8

const (
	opConstant operation = iota
	opVariable
	opAdd
	opSubtract
	opMultiply
	opSquare
	opCall
)

type function struct {
	binary bool
	value  func(a, b float64) float64
	slopes func(a, b, value float64) (alongA, alongB float64)
}

func unary(value func(float64) float64, slope func(a, value float64) float64) function {
	return function{
		value:  func(a, _ float64) float64 { return value(a) },
		slopes: func(a, _, v float64) (float64, float64) { return slope(a, v), 0 },
	}
}

// picking is a function that returns one of its arguments.
func picking(value func(a, b float64) float64) function {
	return function{true, value, func(a, _, v float64) (float64, float64) {
		if v == a {
			return 1, 0
		}
		return 0, 1
	}}
}

var functions = map[string]function{
	"sqrt":  unary(math.Sqrt, func(_, v float64) float64 { return 0.5 / v }),
	"exp":   unary(math.Exp, func(_, v float64) float64 { return v }),
	"log":   unary(math.Log, func(a, _ float64) float64 { return 1 / a }),
	"ln":    unary(math.Log, func(a, _ float64) float64 { return 1 / a }),
	"log2":  unary(math.Log2, func(a, _ float64) float64 { return math.Log2E / a }),
	"log10": unary(math.Log10, func(a, _ float64) float64 { return math.Log10E / a }),
	"abs":   unary(math.Abs, func(a, _ float64) float64 { return math.Copysign(1, a) }),
	"sin":   unary(math.Sin, func(a, _ float64) float64 { return math.Cos(a) }),
	"cos":   unary(math.Cos, func(a, _ float64) float64 { return -math.Sin(a) }),
	"tan":   unary(math.Tan, func(_, v float64) float64 { return 1 + v*v }),
	"min":   picking(math.Min),
	"max":   picking(math.Max),
}

var (
	add = &function{true,
		func(a, b float64) float64 { return a + b },
		func(_, _, _ float64) (float64, float64) { return 1, 1 }}
	subtract = &function{true,
		func(a, b float64) float64 { return a - b },
		func(_, _, _ float64) (float64, float64) { return 1, -1 }}
	multiply = &function{true,
		func(a, b float64) float64 { return a * b },
		func(a, b, _ float64) (float64, float64) { return b, a }}
	divide = &function{true,
		func(a, b float64) float64 { return a / b },
		func(_, b, v float64) (float64, float64) { return 1 / b, -v / b }}
	raise = &function{true, math.Pow, func(a, b, v float64) (alongA, alongB float64) {
		if a > 0 {
			alongB = v * math.Log(a)
		}
		return b * math.Pow(a, b-1), alongB
	}}
	operators = map[string]*function{"+": add, "-": subtract, "*": multiply, "/": divide, "^": raise}
)

// smallTape is the most steps that are evaluated without an allocation.
const smallTape = 48

// Excess returns the excess at the variables' values, and the size of its terms, to which
// its rounding is in proportion. If slope is not nil, it gets the parts of each variable's derivative.
func (c *Comparison) Excess(value func(i int) float64, slope func(i int, part float64)) (_, size float64) {
	var small [2 * smallTape]float64
	work, n := small[:], len(c.tape)
	if n > smallTape {
		work = make([]float64, 2*n)
	}
	values, sizes := work[:n], work[n:2*n]
	for i := range c.tape {
		s := &c.tape[i]
		a, b := values[s.left], values[s.right]
		switch s.op {
		case opAdd:
			values[i], sizes[i] = a+b, sizes[s.left]+sizes[s.right]
			continue
		case opSubtract:
			values[i], sizes[i] = a-b, sizes[s.left]+sizes[s.right]
			continue
		case opMultiply:
			values[i], sizes[i] = a*b, sizes[s.left]*sizes[s.right]
			continue
		case opConstant:
			values[i] = s.constant
		case opVariable:
			values[i] = value(s.variable)
		case opSquare:
			values[i] = a * a
		default:
			values[i] = s.f.value(a, b)
		}
		sizes[i] = math.Abs(values[i])
	}
	size = sizes[n-1]
	if slope != nil {
		c.differentiate(values, sizes, slope)
	}
	return values[n-1], size
}

// differentiate runs the tape backwards, with scratch for the adjoints.
func (c *Comparison) differentiate(values, adjoints []float64, slope func(variable int, part float64)) {
	clear(adjoints)
	adjoints[len(adjoints)-1] = 1
	for i := len(c.tape) - 1; i >= 0; i-- {
		s, adjoint := &c.tape[i], adjoints[i]
		switch {
		case adjoint == 0 || s.op == opConstant:
		case s.op == opVariable:
			slope(s.variable, adjoint)
		case s.op == opSquare:
			adjoints[s.left] += adjoint * 2 * values[s.left]
		default:
			alongA, alongB := s.f.slopes(values[s.left], values[s.right], values[i])
			adjoints[s.left] += adjoint * alongA
			adjoints[s.right] += adjoint * alongB
		}
	}
}

// Rounding is the share of its terms' size by which arithmetic may leave an excess wrong.
const Rounding = 1e-12

// Holds tells whether an excess is as it should be, give or take a share of its size. A
// strict relation has no such leeway, and an excess that is not a number never holds.
func (r Relation) Holds(excess, size, tolerance float64) bool {
	if math.IsInf(size, 0) {
		size = 0
	}
	switch r {
	case Below:
		return excess < -Rounding*size
	case Equal:
		return math.Abs(excess) <= tolerance*size
	}
	return excess <= tolerance*size
}

// push adds a step and returns its index.
func (c *Comparison) push(s step) int {
	c.tape = append(c.tape, s)
	return len(c.tape) - 1
}

func (c *Comparison) constant(v float64) int { return c.push(step{constant: v}) }

func (c *Comparison) isConstant(i int) bool { return c.tape[i].op == opConstant }

// apply works out at once what depends on no variable.
func (c *Comparison) apply(f *function, left, right int) int {
	if c.isConstant(left) && c.isConstant(right) {
		return c.constant(f.value(c.tape[left].constant, c.tape[right].constant))
	}
	s := step{op: opCall, f: f, left: int32(left), right: int32(right)}
	switch {
	case f == add:
		s.op = opAdd
	case f == subtract:
		s.op = opSubtract
	case f == multiply:
		s.op = opMultiply
	case f == raise && c.isConstant(right) && c.tape[right].constant == 2:
		s.op = opSquare
	}
	return c.push(s)
}

var errNotFinite = errors.New("its numbers are not all finite")

// finish finds the linear form, if there is one.
func (c *Comparison) finish() error {
	if len(c.Uses) == 0 {
		return errors.New("it names no parameter")
	}
	linear := true
	for i, s := range c.tape {
		switch {
		case c.isConstant(i) && !guard.Finite(s.constant):
			return errNotFinite
		case s.f == divide && c.isConstant(int(s.right)) && c.tape[s.right].constant == 0:
			return errNotFinite
		case s.f == nil || s.f == add || s.f == subtract:
		case s.f == multiply && c.isConstant(int(s.left)):
		case (s.f == multiply || s.f == divide) && c.isConstant(int(s.right)):
		default:
			linear = false
		}
	}
	if !linear {
		return nil
	}
	c.Weights = make([]float64, len(c.Uses))
	c.Constant, _ = c.Excess(func(int) float64 { return 0 }, func(variable int, part float64) {
		c.Weights[slices.Index(c.Uses, variable)] += part
	})
	if !guard.Finite(c.Constant) || slices.ContainsFunc(c.Weights, func(w float64) bool { return !guard.Finite(w) }) {
		return errNotFinite
	}
	return nil
}
