package kgopt_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	. "github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/internal/testfn"
	"github.com/kgopt/kgopt/internal/testfn/blackbox"
)

var draws = flag.Uint64("draws", 6, "how many whole runs on GP draws to judge the intervals by, for each setting")

// The recommendation is picked for looking good, so its interval is the hardest to get right.
func TestIntervalsAfterWholeRunsOnDraws(t *testing.T) {
	var covered, runs, squares float64
	for _, setting := range []struct {
		dim                  int
		lengthscale, noiseSD float64
	}{{2, 0.1, 0.1}, {2, 0.2, 0.5}, {4, 0.3, 0.1}, {4, 0.3, 0.5}} {
		inside := 0.0
		for seed := range *draws {
			box, rng := blackbox.New(testfn.Draw(setting.dim, setting.lengthscale, 1, seed), setting.noiseSD), rand.New(rand.NewPCG(seed, 3))
			measure := func(p Point) float64 { return box.Measure(p, rng).Value }
			best := must(Maximize(ctx, measure, blackbox.Space(box.Lower, box.Upper), 60, Options{Seed: seed, Threads: 1})).Recommended
			truth := box.ValueAt(best.Point)
			squares += math.Pow((truth-best.Mean)/best.SD, 2)
			if best.Low <= truth && truth <= best.High {
				inside++
			}
		}
		t.Logf("%+v: %v of %d", setting, inside, *draws)
		covered, runs = covered+inside, runs+float64(*draws)
	}
	// With few runs the bounds are those that an honest model breaks once in a hundred times. It often
	// covers every run, so intervals that are too wide show only in the errors, which are then too small.
	share := covered / runs
	tooFew := share < 0.9 && (*draws >= 40 || distuv.Binomial{N: runs, P: 0.95}.CDF(covered) < 0.01)
	tooWide := distuv.ChiSquared{K: runs}.CDF(squares) < 0.01 || *draws >= 40 && share > 0.99
	t.Logf("the errors are %.2f standard deviations, in root mean square", math.Sqrt(squares/runs))
	if tooFew || tooWide {
		t.Errorf("the intervals hold the truth in %.1f%% of the runs, and are too wide: %v", 100*share, tooWide)
	}
}

func TestIntervalsAtRandomPointsOfDraws(t *testing.T) {
	var covered, count float64
	for seed := range uint64(30) {
		box, rng := blackbox.New(testfn.Draw(2, 0.2, 1, seed), 0.2), rand.New(rand.NewPCG(seed, 3))
		random := func() Point { return blackbox.Point([]float64{rng.Float64(), rng.Float64()}) }
		s := must(NewStudy(blackbox.Space(box.Lower, box.Upper), Options{}))
		for range 50 {
			p := random()
			check(s.TellOutcome(p, box.Measure(p, rng)))
		}
		for range 20 {
			p := must(s.Predict(ctx, random()))[0]
			if count++; p.Low <= box.ValueAt(p.Point) && box.ValueAt(p.Point) <= p.High {
				covered++
			}
		}
	}
	if share := covered / count; share < 0.9 || share > 0.99 {
		t.Errorf("the intervals hold the truth at %.1f%% of the points", 100*share)
	}
}

// A table that was filled without kgopt has no replicates, and its best row is mostly luck.
func TestIntervalsOfNoisyTablesWithoutReplicates(t *testing.T) {
	const tables, rows = 60, 40
	covered := 0
	for seed := range uint64(tables) {
		box, rng := blackbox.New(testfn.Draw(4, 0.4, 1, seed), 0.7), rand.New(rand.NewPCG(seed, 3))
		s := must(NewStudy(blackbox.Space(box.Lower, box.Upper), Options{Threads: 1}))
		for range rows {
			p := blackbox.Point([]float64{rng.Float64(), rng.Float64(), rng.Float64(), rng.Float64()})
			check(s.TellOutcome(p, box.Measure(p, rng)))
		}
		best := must(s.Recommend(ctx))
		if truth := box.ValueAt(best.Point); best.Low <= truth && truth <= best.High {
			covered++
		}
	}
	t.Logf("%d of %d", covered, tables)
	if covered < 0.85*tables {
		t.Errorf("the intervals hold the truth in %d of %d tables", covered, tables)
	}
}
