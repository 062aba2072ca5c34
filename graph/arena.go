package graph

import (
	"math/bits"
	"sync"

	"github.com/kgopt/kgopt/internal/plan"
)

// arenas recycles the buffers of closed programs, by the logarithm of their
// capacity. A suggestion lives for a millisecond or two, and would otherwise
// spend a tenth of that on fresh pages and on collecting them. Buffers above
// 1 MiB belong to long computations, and are left to the collector.
var arenas [18]sync.Pool

// borrowArena returns size numbers, with arbitrary contents.
func borrowArena(size int) []float64 {
	class := bits.Len(uint(max(size, 1) - 1))
	if class >= len(arenas) {
		return make([]float64, size)
	}
	if arena, ok := arenas[class].Get().(*[]float64); ok {
		return (*arena)[:size]
	}
	return make([]float64, size, 1<<class)
}

func returnArena(arena []float64) {
	if class := bits.Len(uint(cap(arena) - 1)); class < len(arenas) {
		arenas[class].Put(&arena)
	}
}

// bin recycles the slices of one type that a program is made of.
type bin[T any] struct{ pool sync.Pool }

// borrow returns an empty slice with room for so many.
func (b *bin[T]) borrow(room int) []T {
	if kept, ok := b.pool.Get().(*[]T); ok && cap(*kept) >= room {
		return *kept
	}
	return make([]T, 0, 1<<bits.Len(uint(room)))
}

// giveBack takes a slice that nothing refers to any more.
func (b *bin[T]) giveBack(s []T) {
	clear(s)
	s = s[:0]
	b.pool.Put(&s)
}

var (
	valueBin   bin[plan.Value]
	stepBin    bin[plan.Step]
	cpuStepBin bin[cpuStep]
	bufferBin  bin[[]float64]
)
