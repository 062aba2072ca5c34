package kgopt_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	. "github.com/kgopt/kgopt"
)

func distanceFromHilltop(p Point) float64 { return math.Hypot(p.Float("x")-0.3, p.Float("y")-0.7) }

// Every mishap strikes at once, since a study of this size takes seconds.
func TestTooManyRowsForOneModelAreSummarized(t *testing.T) {
	const rows, plates = 3 * MaxObservations, 50
	s, rng := must(NewStudy(square, Options{})), rand.New(rand.NewPCG(1, 1))
	shift := func(plate int) float64 { return 0.2 * float64(plate%5-2) }
	var slips []int
	for i := range rows {
		p := Point{"x": rng.Float64(), "y": rng.Float64()}
		value := hill(p) + shift(i%plates) + 0.3*rng.NormFloat64()
		switch {
		case i%100 == 3:
			value = math.NaN()
		case i%1000 == 7:
			value = -9999
		case i%1000 == 9:
			value, slips = value+20, append(slips, i)
		}
		check(s.TellOutcome(p, Outcome{Value: value, Blocks: map[string]string{"plate": fmt.Sprint(i % plates)}}))
	}
	best, model := must(s.Recommend(ctx)), must(s.Model(ctx))
	if truth := hill(best.Point); truth < 0.97 || truth < best.Low || truth > best.High {
		t.Errorf("recommended %+v, where the truth is %v", best, truth)
	}
	for _, slip := range slips {
		if !slices.Contains(model.Discounted, Discount{Trial: slip}) {
			t.Errorf("the slip in row %d was believed", slip)
		}
	}
	if len(model.Lost) < 10 || len(model.Discounted) > rows/100 {
		t.Errorf("%d rows are lost, and %d discounted", len(model.Lost), len(model.Discounted))
	}
	for plate := range plates {
		if got := model.Shifts["plate"][fmt.Sprint(plate)]; math.Abs(got-shift(plate)) > 0.1 {
			t.Errorf("plate %d is shifted by %v, not %v", plate, got, shift(plate))
		}
	}
	for _, p := range []Point{{"x": 0.8, "y": 0.5}, {"x": 0.1, "y": 0.1}} { // where the groups are large
		if got := must(s.Predict(ctx, p))[0]; math.Abs(got.Mean-hill(p)) > 0.08 {
			t.Errorf("predicted %+v, and the truth is %v", got, hill(p))
		}
	}
}

func TestAScheduledFitEqualsThatOfAResumedStudy(t *testing.T) {
	opts := Options{Seed: 3, Restarts: 2}
	f := noisy(hill, 0.1, 1)
	s, kept := scatter(must(NewStudy(square, opts)), f, 62), 0
	for round := range 14 {
		resumed := must(NewStudy(square, opts))
		for _, trial := range s.Trials() {
			check(resumed.TellOutcome(trial.Point, trial.Outcome))
		}
		next, before := must(s.Ask(ctx)), must(s.Model(ctx))
		if again := must(resumed.Ask(ctx)); !maps.Equal(next.Point, again.Point) || next.Mean != again.Mean {
			t.Fatalf("round %d: %+v, and when resumed %+v", round, next, again)
		}
		value := f(next.Point)
		if round == 10 { // no record, but far from what is expected
			value -= 0.8
		}
		check(s.Tell(next.Point, value))
		if !reflect.DeepEqual(before.Hyperparameters, must(s.Model(ctx)).Hyperparameters) {
			continue
		}
		kept++
		if after := must(s.Predict(ctx, next.Point))[0]; round < 2 || round == 10 || after.SD >= next.SD {
			t.Errorf("round %d kept the fit, and went from %+v to %+v", round, next, after)
		}
	}
	if kept < 4 {
		t.Errorf("only %d fits were kept", kept)
	}
}

func TestALargeBatchKeepsApartAndNearTheHilltop(t *testing.T) {
	s := scatter(must(NewStudy(square, Options{})), noisy(hill, 0.1, 1), 40)
	batch := must(s.AskBatch(ctx, 30))
	near := 0
	for _, next := range batch {
		if next.Reason == Filling {
			t.Errorf("%+v", next)
		}
		if distanceFromHilltop(next.Point) < 0.35 {
			near++
		}
	}
	if apart := closestPair(pointsOf(batch), "x", "y"); apart == 0 || near < 20 {
		t.Errorf("the closest two lie %v apart, and %d are near the top", apart, near)
	}
}

func TestALargeFitAndBatchAreTheSameOnAnyNumberOfThreads(t *testing.T) {
	var batches [][]Point
	for threads := 1; threads <= 2; threads++ {
		s := scatter(must(NewStudy(square, Options{Threads: threads})), noisy(hill, 0.1, 1), 289)
		batches = append(batches, pointsOf(must(s.AskBatch(ctx, 14))))
	}
	if !reflect.DeepEqual(batches[0], batches[1]) {
		t.Errorf("%v on one thread, and %v on two", batches[0], batches[1])
	}
}
