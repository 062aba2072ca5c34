package kgopt_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	. "github.com/kgopt/kgopt"
)

// observedStudy has noisy observations of a smooth function of six parameters.
func observedStudy(count int, opts Options) *Study {
	space, rng := manyParams(6), rand.New(rand.NewPCG(1, 1))
	s := must(NewStudy(space, opts))
	for range count {
		p, y := Point{}, 0.1*rng.NormFloat64()
		for i, param := range space {
			x := rng.Float64()
			p[param.Name()], y = x, y+math.Sin(float64(2+i)*x)
		}
		check(s.Tell(p, y))
	}
	return s
}

func forEachSize(b *testing.B, benchmark func(b *testing.B, count int, plain bool)) {
	for _, model := range []string{"default", "plain"} {
		for _, count := range []int{100, 1000, MaxObservations} {
			b.Run(fmt.Sprint(model, "/", count), func(b *testing.B) { benchmark(b, count, model == "plain") })
		}
	}
}

func BenchmarkFitAndSuggest(b *testing.B) {
	forEachSize(b, func(b *testing.B, count int, plain bool) {
		for b.Loop() {
			must(observedStudy(count, Options{Threads: 1, Plain: plain}).Ask(ctx))
		}
	})
}

// BenchmarkFitThreads alternates a fit and an ask on one processor and on two, and reports the
// ratio of their least times. It needs an otherwise idle machine.
func BenchmarkFitThreads(b *testing.B) {
	for _, size := range []struct{ rows, count int }{{100, 1}, {1000, 1}, {500, 96}} {
		b.Run(fmt.Sprintf("%d/%d", size.rows, size.count), func(b *testing.B) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
			var seconds [2][]float64
			for b.Loop() {
				for i := range seconds {
					runtime.GOMAXPROCS(i + 1)
					start := time.Now()
					must(observedStudy(size.rows, Options{}).AskBatch(ctx, size.count))
					seconds[i] = append(seconds[i], time.Since(start).Seconds())
				}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(1e3*slices.Min(seconds[0]), "one-thread-ms")
			b.ReportMetric(slices.Min(seconds[0])/slices.Min(seconds[1]), "ratio")
		})
	}
}

// BenchmarkCancellation reports the longest that Ask takes to return, over
// deadlines that fall throughout its work.
func BenchmarkCancellation(b *testing.B) {
	forEachSize(b, func(b *testing.B, count int, plain bool) {
		var longest time.Duration
		for b.Loop() {
			for after := time.Millisecond; ; after += after / 3 {
				s, deadline := observedStudy(count, Options{Plain: plain}), time.Now().Add(after)
				timed, cancel := context.WithDeadline(ctx, deadline)
				_, err := s.Ask(timed)
				longest = max(longest, time.Since(deadline))
				if cancel(); !errors.Is(err, context.DeadlineExceeded) {
					check(err)
					break
				}
			}
		}
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(longest.Seconds()*1e3, "longest-ms")
	})
}
