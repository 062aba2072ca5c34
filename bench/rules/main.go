// Rules measures the search under rules, and prints a line of JSON for each case.
// bench/rules.py stores and sums up those lines, and docs/results-spaces.md has the method.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"log"
	"os"

	"github.com/kgopt/kgopt"
)

// row is one measurement: a ratio, a time or a regret.
type row struct {
	Problem string  `json:"problem"`
	Way     string  `json:"way"`
	Seed    uint64  `json:"seed"`
	Value   float64 `json:"value"`
	Wasted  int     `json:"wasted,omitempty"` // evaluations that broke a limit
}

var (
	ctx   = context.Background()
	parts = map[string]func(seed uint64) []row{
		"search": searchQuality, "batch": batchQuality, "time": times, "design": designs, "screen": screens,
	}
)

func main() {
	first, seeds := flag.Uint64("first", 1, "the first seed"), flag.Uint64("seeds", 20, "how many seeds")
	flag.Parse()
	part := parts[flag.Arg(0)]
	if part == nil {
		log.Fatal("name one part: search, batch, time, design or screen")
	}
	out := json.NewEncoder(os.Stdout)
	for seed := *first; seed < *first+*seeds; seed++ {
		for _, r := range part(seed) {
			r.Seed = seed
			check(out.Encode(r))
		}
	}
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

// advance asks for batches and tells their results.
func advance(s *kgopt.Study, f func(kgopt.Point) float64, batches, size int) {
	for range batches {
		for _, next := range must(s.AskBatch(ctx, size)) {
			check(s.Tell(next.Point, f(next.Point)))
		}
	}
}
