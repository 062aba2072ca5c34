package neon

import "fmt"

// Go's assembler lacks most vector arithmetic, so it is written as words, each
// with the instruction beside it in Arm's syntax, where the result comes first.

// An operation has two operands. Its encodings have zeros in place of the registers.
type operation struct {
	name, arrangement string
	encoding, byLane  uint32
}

var (
	fadd  = operation{"fadd", "2d", 0x4e60d400, 0}
	fsub  = operation{"fsub", "2d", 0x4ee0d400, 0}
	fmul  = operation{"fmul", "2d", 0x6e60dc00, 0x4fc09000}
	fdiv  = operation{"fdiv", "2d", 0x6e60fc00, 0}
	fmla  = operation{"fmla", "2d", 0x4e60cc00, 0x4fc01000} // adds the product to the result
	fmls  = operation{"fmls", "2d", 0x4ee0cc00, 0x4fc05000} // subtracts it
	fmax  = operation{"fmax", "2d", 0x4e60f400, 0}          // keeps a NaN
	fmin  = operation{"fmin", "2d", 0x4ee0f400, 0}          // likewise
	faddp = operation{"faddp", "2d", 0x6e60d400, 0}         // the sum of each operand's lanes
	fcmgt = operation{"fcmgt", "2d", 0x6ee0e400, 0}         // all ones where the first is greater
	zip1  = operation{"zip1", "2d", 0x4ec03800, 0}          // the low lane of each operand
	zip2  = operation{"zip2", "2d", 0x4ec07800, 0}          // the high lane of each

	addBits = operation{"add", "2d", 0x4ee08400, 0}
	subBits = operation{"sub", "2d", 0x6ee08400, 0}
	and     = operation{"and", "16b", 0x4e201c00, 0}
	andNot  = operation{"bic", "16b", 0x4e601c00, 0}
)

// A lane is one element of a vector.
type lane struct {
	vector vector
	index  int
}

func (f *function) word(encoding uint32, result, operand vector, format string, args ...any) {
	f.emit("WORD $%#08x // %s", encoding|uint32(operand)<<5|uint32(result), fmt.Sprintf(format, args...))
}

// do emits result = x ∘ y.
func (f *function) do(o operation, result, x, y vector) {
	f.word(o.encoding|uint32(y)<<16, result, x, "%s v%d.%s, v%d.%[3]s, v%[5]d.%[3]s", o.name, result, o.arrangement, x, y)
}

// doByLane is do for a multiplication of both lanes of x by one of y.
func (f *function) doByLane(o operation, result, x vector, y lane) {
	if o.byLane == 0 {
		panic(o.name + " takes no lane")
	}
	f.word(o.byLane|uint32(y.vector)<<16|uint32(y.index)<<11, result, x,
		"%s v%d.2d, v%d.2d, v%d.d[%d]", o.name, result, x, y.vector, y.index)
}

func (f *function) negate(v vector) { f.word(0x6ee0f800, v, v, "fneg v%d.2d, v%[1]d.2d", v) }
func (f *function) sqrt(v vector)   { f.word(0x6ee1f800, v, v, "fsqrt v%d.2d, v%[1]d.2d", v) }
func (f *function) clear(v vector)  { f.word(0x6f00e400, v, 0, "movi v%d.2d, #0x0", v) }

func (f *function) move(result, x vector) { f.emit("VMOV V%d.B16, V%d.B16", x, result) }

// pairwise emits results[i] = xs[i] ∘ ys[i]. Taking one step for several vectors hides its latency.
func (f *function) pairwise(o operation, results, xs, ys []vector) {
	for i, result := range results {
		f.do(o, result, xs[i], ys[i])
	}
}

// each emits results[i] = xs[i] ∘ y.
func (f *function) each(o operation, results, xs []vector, y vector) {
	for i, result := range results {
		f.do(o, result, xs[i], y)
	}
}

// eachByLane is each for a multiplication by a lane.
func (f *function) eachByLane(o operation, results, xs []vector, y lane) {
	for i, result := range results {
		f.doByLane(o, result, xs[i], y)
	}
}
