// Package neon writes the kernels of package simd for arm64, which avo lacks.
//
// A vector holds two float64s. An odd element is loaded alone, with zero beside
// it, and goes through the same instructions. Cores such as Apple's start four
// multiply-adds in a cycle and take three or four cycles over each, so tiles
// have sixteen or more independent accumulators where the registers allow it.
package neon

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

const word = 8 // bytes in a float64

// kernels has the emitters, by the names of the primitives.
var kernels = map[string]func(*function){
	"dot":              dot,
	"sum":              sum,
	"axpy":             axpy,
	"affine":           affine,
	"add":              arithmetic(fadd),
	"sub":              arithmetic(fsub),
	"mul":              arithmetic(fmul),
	"div":              arithmetic(fdiv),
	"rbfChain":         rbfChain,
	"exp":              exp,
	"product":          product,
	"dots":             dots,
	"transpose":        transpose,
	"squaredDistances": squaredDistances,
	"rbf":              rbf,
	"matern":           matern,
	"maternChain":      maternChain,
	"adjointA":         adjointA,
	"adjointBT":        adjointBT,
	"forward":          forward,
	"backward":         backward,
	"substitute":       substitute,
}

// Assembly returns the function name+"NEON", given its Go parameters and its result, if any.
func Assembly(name, params, result string) string {
	f := &function{factors: map[uint64]lane{}}
	size := f.layOut(params, result)
	kernels[name](f)
	f.emit("RET")
	if f.mostVectors+len(f.constants) > vectorRegisters {
		panic("out of vector registers in " + name)
	}

	// Only now are the constants known, which are loaded first.
	var text strings.Builder
	body, pool := f.lines, name+"Constants<>"
	f.lines = nil
	if len(f.constants) > 0 {
		var registers []vector
		for i, pair := range f.constants {
			registers = append(registers, constantRegister(i))
			for l, x := range pair {
				fmt.Fprintf(&text, "DATA %s+%d(SB)/8, $%#016x // %v\n", pool, (2*i+l)*word, math.Float64bits(x), x)
			}
		}
		fmt.Fprintf(&text, "GLOBL %s(SB), RODATA|NOPTR, $%d\n\n", pool, 2*word*len(registers))
		f.emit("MOVD $%s(SB), %v", pool, integers[0])
		f.load(registers, 2*len(registers), integers[0], 0)
	}
	fmt.Fprintf(&text, "// func %sNEON%s\n", name, strings.TrimSpace("("+params+") "+result))
	fmt.Fprintf(&text, "TEXT ·%sNEON(SB), NOSPLIT, $0-%d\n", name, size)
	return text.String() + strings.Join(slices.Concat(f.lines, body), "\n") + "\n"
}

// A function collects the instructions of one kernel. It hands out registers
// like a stack, and keeps constants in the highest vector registers.
type function struct {
	lines   []string
	offsets map[string]int // of the arguments in the frame
	labels  int

	usedIntegers, usedVectors, mostVectors int

	constants [][]float64     // the lanes of each constant's register
	factors   map[uint64]lane // by their bits
}

func (f *function) emit(format string, args ...any) {
	f.lines = append(f.lines, "\t"+fmt.Sprintf(format, args...))
}

// layOut places the arguments as Go's stack-based convention does, and returns their size.
func (f *function) layOut(params, result string) (size int) {
	if result != "" {
		params += ", ret " + result
	}
	f.offsets = map[string]int{}
	var names []string
	for param := range strings.SplitSeq(params, ", ") {
		name, kind, typed := strings.Cut(param, " ")
		if names = append(names, name); !typed {
			continue
		}
		width := map[string]int{"[]float64": 3 * word, "float64": word, "int": word, "bool": 1}[kind]
		for _, name := range names {
			f.offsets[name] = size // flags come last, so nothing needs padding
			size += width
		}
		names = nil
	}
	return size
}

// argument addresses the named argument, or a part of it such as "_len".
func (f *function) argument(name, part string) string {
	offset, ok := f.offsets[name]
	if !ok {
		panic("no argument " + name)
	}
	if part == "_len" {
		offset += word
	}
	return fmt.Sprintf("%s%s+%d(FP)", name, part, offset)
}

type (
	integer int // a general register
	vector  int
)

func (r integer) String() string { return fmt.Sprintf("R%d", int(r)) }

// String names the register as Go's loads, stores and scalar instructions do.
func (v vector) String() string { return fmt.Sprintf("F%d", int(v)) }

// integers leaves out R16 and R17 (the linker's), R18 (the platform's on macOS and
// Windows), R27 (the assembler's), R28 (the goroutine), R29 (the frame) and R30 (the link).
var integers = []integer{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 19, 20, 21, 22, 23, 24, 25, 26}

const vectorRegisters = 32

// scope frees, when its result is called, the registers taken since.
func (f *function) scope() func() {
	usedIntegers, usedVectors := f.usedIntegers, f.usedVectors
	return func() { f.usedIntegers, f.usedVectors = usedIntegers, usedVectors }
}

func (f *function) integer() integer {
	f.usedIntegers++
	return integers[f.usedIntegers-1]
}

func (f *function) vector() vector {
	f.usedVectors++
	f.mostVectors = max(f.mostVectors, f.usedVectors)
	return vector(f.usedVectors - 1)
}

func (f *function) vectors(n int) []vector {
	vs := make([]vector, n)
	for i := range vs {
		vs[i] = f.vector()
	}
	return vs
}

// zeros returns a grid of cleared accumulators.
func (f *function) zeros(height, width int) [][]vector {
	grid := make([][]vector, height)
	for r := range grid {
		grid[r] = f.vectors(width)
		for _, v := range grid[r] {
			f.clear(v)
		}
	}
	return grid
}

func constantRegister(i int) vector { return vector(vectorRegisters - 1 - i) }

// constant returns a register with x in both lanes.
func (f *function) constant(x float64) vector {
	i := slices.IndexFunc(f.constants, func(pair []float64) bool {
		return len(pair) == 2 && math.Float64bits(pair[0]) == math.Float64bits(x) && pair[1] == x
	})
	if i < 0 {
		i, f.constants = len(f.constants), append(f.constants, []float64{x, x})
	}
	return constantRegister(i)
}

// factor returns a lane with x. Multiplications can take one, so two factors share a register.
func (f *function) factor(x float64) lane {
	if l, ok := f.factors[math.Float64bits(x)]; ok {
		return l
	}
	i := slices.IndexFunc(f.constants, func(pair []float64) bool { return len(pair) == 1 })
	if i < 0 {
		i, f.constants = len(f.constants), append(f.constants, nil)
	}
	l := lane{constantRegister(i), len(f.constants[i])}
	f.constants[i], f.factors[math.Float64bits(x)] = append(f.constants[i], x), l
	return l
}
