// Workload makes one study of a given size, for bench/sizes.py. It prints a line of JSON with the points that it
// suggests or recommends, or with -score the worth of those on its standard input.
//
// It uses only what release 7104eba has too, so that the same code can be built there.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"log"
	"math/rand/v2"
	"os"
	"runtime/pprof"
	"time"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/internal/testfn"
	"github.com/kgopt/kgopt/internal/testfn/blackbox"
)

var (
	function   = flag.String("function", "hartmann-6", "what is measured")
	noise      = flag.Float64("noise", 0.1, "the noise, as a share of the function's standard deviation")
	goal       = flag.String("goal", "best", "best, limit or front")
	rows       = flag.Int("rows", 100, "measurements at random points")
	candidates = flag.Int("candidates", 0, "random points to choose among")
	count      = flag.Int("count", 1, "points to ask for; 0 recommends")
	repeats    = flag.Int("repeats", 1, "times to do it all")
	threads    = flag.Int("threads", 1, "the most to use")
	seed       = flag.Uint64("seed", 1, "decides the data and the search")
	thorough   = flag.Bool("thorough", false, "score every candidate, and search anew for each point of a batch")
	score      = flag.Bool("score", false, "read lists of points, and print the KG of each")
	profile    = flag.String("profile", "", "a file for a CPU profile")
)

var ctx = context.Background()

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// workload is the data of a study.
type workload struct {
	testfn.Function
	points     [][]float64
	outcomes   []kgopt.Outcome
	candidates []kgopt.Point
}

func newWorkload() *workload {
	w := &workload{Function: must(testfn.ByName(*function))}
	sd, rng := w.SD(w.Value), rand.New(rand.NewPCG(*seed, 1))
	for range *rows {
		x := w.uniform(rng)
		value := w.Value(x) + *noise*sd*rng.NormFloat64()
		// The second outcome is the distance from the lowest corner, less that of the centre.
		other := *noise*0.1*rng.NormFloat64() - 0.25
		for i, v := range x {
			u := (v - w.Lower[i]) / (w.Upper[i] - w.Lower[i])
			other += u * u / float64(len(x))
		}
		o := kgopt.Outcome{Value: value}
		switch *goal {
		case "limit":
			o.Constraints = map[string]float64{"other": other}
		case "front":
			o.Objectives = map[string]float64{"value": value, "other": other}
		}
		w.points = append(w.points, x)
		w.outcomes = append(w.outcomes, o)
	}
	for range *candidates {
		w.candidates = append(w.candidates, blackbox.Point(w.uniform(rng)))
	}
	return w
}

func (w *workload) uniform(rng *rand.Rand) []float64 {
	x := make([]float64, len(w.Lower))
	for i := range x {
		x[i] = w.Lower[i] + rng.Float64()*(w.Upper[i]-w.Lower[i])
	}
	return x
}

func (w *workload) study() *kgopt.Study {
	// With a design of a multiple of 8 rows, and rows to match, a single ask is a search and no confirmation.
	opts := kgopt.Options{Seed: *seed, Threads: *threads, Candidates: w.candidates, InitialPoints: 8 + *rows%8}
	if *thorough && *candidates > 0 {
		opts.Restarts = max(10, *candidates/400) // the longest list that is scored in full grows with them
	}
	switch *goal {
	case "limit":
		opts.Constraints = []kgopt.Constraint{kgopt.AtMost("other", 0)}
	case "front":
		opts.Objectives = []kgopt.Objective{kgopt.Higher("value"), kgopt.Higher("other")}
	}
	s := must(kgopt.NewStudy(blackbox.Space(w.Lower, w.Upper), opts))
	for i, x := range w.points {
		must(0, s.TellOutcome(blackbox.Point(x), w.outcomes[i]))
	}
	return s
}

// answer makes the study, and asks it.
func (w *workload) answer() map[string]any {
	s := w.study()
	if *count == 0 {
		best := must(s.Recommend(ctx))
		value := w.Value(blackbox.Vector(best.Point))
		return map[string]any{
			"regret": (w.Maximum - value) / w.SD(w.Value), "covered": best.Low <= value && value <= best.High,
		}
	}
	var points [][]float64
	size := *count
	if *thorough {
		size = 1
	}
	for len(points) < *count {
		for _, next := range must(s.AskBatch(ctx, size)) {
			points = append(points, blackbox.Vector(next.Point))
		}
	}
	return map[string]any{"points": points}
}

func main() {
	flag.Parse()
	w, out := newWorkload(), json.NewEncoder(os.Stdout)
	if *score {
		var lists [][][]float64
		must(0, json.NewDecoder(os.Stdin).Decode(&lists))
		must(0, out.Encode(w.scores(lists)))
		return
	}
	if *profile != "" {
		must(0, pprof.StartCPUProfile(must(os.Create(*profile))))
		defer pprof.StopCPUProfile()
	}
	var result map[string]any
	start := time.Now()
	for range *repeats {
		result = w.answer()
	}
	result["seconds"] = time.Since(start).Seconds() / float64(*repeats)
	must(0, out.Encode(result))
}
