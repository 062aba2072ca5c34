// Package simd holds the hot float64 kernels of the library, in AVX-512, in
// AVX2 with FMA, in NEON, and in portable Go. The best path is chosen at start-up.
//
// Matrices are dense and row-major, with no padding or alignment. Any dimension
// may be zero. A slice may be longer than its dimensions need; one that is too
// short is a bug in the caller, and panics before anything is written. Results
// may not overlap operands unless a function says so.
//
// No function allocates or starts a goroutine. On one path, equal inputs give
// equal bits wherever they lie in memory; paths differ by rounding.
//
// The exported functions check lengths and split large problems to fit the
// caches. They are built on a few primitives, each defined by its version in
// portable.go and generated for the vector paths by the program in gen.
package simd

import (
	"math/bits"
	"runtime"
	"slices"

	"golang.org/x/sys/cpu"
)

//go:generate go run -C gen . -out ../kernels_amd64.s -stubs ../kernels_amd64.go -pkg simd

type path int

const (
	avx512 path = iota
	avx2
	neon
	portable
)

var (
	pathNames = []string{avx512: "avx512", avx2: "avx2", neon: "neon", portable: "portable"}
	active    = available()[0]
)

// available lists the paths that this machine can run, best first.
func available() []path {
	switch x := &cpu.X86; {
	case runtime.GOARCH == "arm64": // where Go itself requires NEON
		return []path{neon, portable}
	case runtime.GOARCH != "amd64" || !x.HasAVX2 || !x.HasFMA:
		return []path{portable}
	case x.HasAVX512F && x.HasAVX512DQ && x.HasAVX512VL:
		return []path{avx512, avx2, portable}
	default:
		return []path{avx2, portable}
	}
}

// Paths lists those of "avx512", "avx2", "neon" and "portable" that this machine can run, best first.
func Paths() (names []string) {
	for _, p := range available() {
		names = append(names, pathNames[p])
	}
	return names
}

// Use selects one of Paths until restore is called. It is for tests and
// benchmarks: it must not run beside other calls, and panics on any other name.
func Use(name string) (restore func()) {
	chosen, previous := path(slices.Index(pathNames, name)), active
	if !slices.Contains(available(), chosen) {
		panic("simd: this machine has no path " + name)
	}
	active = chosen
	return func() { active = previous }
}

// need panics unless x holds an m×n matrix. It is all that keeps the assembly in bounds.
func need(x []float64, m, n int) {
	if high, size := bits.Mul(uint(m), uint(n)); m|n < 0 || high != 0 || size > uint(len(x)) {
		panic("simd: a slice is too short for its dimensions")
	}
}
