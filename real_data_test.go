package kgopt_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	. "github.com/kgopt/kgopt"
)

// These are values that real problems give, and that mislead a plain model.

// sweep tells f at count evenly spaced points of the line.
func sweep(opts Options, count int, f func(i int, x float64) float64) *Study {
	s := must(NewStudy(line, opts))
	for i := range count {
		x := float64(i) / float64(count-1)
		check(s.Tell(Point{"x": x}, f(i, x)))
	}
	return s
}

func valley(x float64) float64 { return 0.1 + (x-0.3)*(x-0.3) }

func discountedTrials(s *Study) (trials []int) {
	for _, d := range must(s.Model(ctx)).Discounted {
		trials = append(trials, d.Trial)
	}
	return trials
}

func TestOneWildRowIsNamedAndDoesNotMislead(t *testing.T) {
	for _, wild := range []float64{5, 1e3, 1e12, 1e300, math.MaxFloat64, -9999, -999.9, -1e30, -57.3} {
		for _, at := range []int{0, 3, 4, 7, 10} {
			for _, sign := range []float64{1, -1} {
				s := sweep(Options{Minimize: sign > 0}, 11, func(i int, x float64) float64 {
					if i == at {
						return sign * wild
					}
					return sign * valley(x)
				})
				best := must(s.Recommend(ctx))
				if x := best.Point.Float("x"); math.Abs(x-0.3) > 0.11 || math.Abs(sign*best.Mean-0.1) > 0.02 || !slices.Equal(discountedTrials(s), []int{at}) {
					t.Errorf("%g in row %d: recommends %+v, and discounts %v", sign*wild, at, best, discountedTrials(s))
				}
			}
		}
	}
}

func TestOutliersOnEitherSideOfNoisyData(t *testing.T) {
	for seed := range uint64(8) {
		f, row := noisy(hill, 0.05, seed), -1
		outliers := map[int]float64{5: 2, 17: -3, 30: 1.5, 44: -1.5}
		s := scatter(must(NewStudy(square, Options{})), func(p Point) float64 { row++; return f(p) + outliers[row] }, 60)
		best, named := must(s.Recommend(ctx)), discountedTrials(s)
		missed := slices.ContainsFunc([]int{5, 17, 30, 44}, func(row int) bool { return !slices.Contains(named, row) })
		if hill(best.Point) < 0.97 || math.Abs(best.Mean-1) > 0.1 || best.NoiseSD > 0.1 || missed || len(named) > 5 {
			t.Errorf("seed %d: recommends %+v, and discounts %v", seed, best, named)
		}
	}
}

func TestOrdinaryDataIsNotDiscounted(t *testing.T) {
	for seed, sd := range []float64{0, 0.01, 0.1, 0.3, 1} {
		s := scatter(must(NewStudy(square, Options{})), noisy(hill, sd, uint64(seed)), 40)
		if named := discountedTrials(s); len(named) > 0 {
			t.Errorf("noise %v: discounts %v", sd, named)
		}
	}
}

func TestARegionOfPenaltiesIsLeftAlone(t *testing.T) {
	for name, penalty := range map[string]func(x float64) float64{
		"constant":  func(float64) float64 { return 1e6 },
		"diverging": func(x float64) float64 { return math.Pow(10, 30*x) },
		"sentinel":  func(float64) float64 { return -9999 },
	} {
		// In the first case most of the space is lost, and the best lies at the edge.
		for _, edge := range []float64{0.35, 0.8} {
			loss := func(p Point) float64 {
				if x := p.Float("x"); x > edge {
					return penalty(x)
				}
				return 1 + math.Pow(p.Float("x")-0.5, 2) + math.Pow(p.Float("y")-0.4, 2)
			}
			least := loss(Point{"x": min(edge, 0.5), "y": 0.4})
			table := must(scatter(must(NewStudy(square, Options{Minimize: true})), loss, 40).Recommend(ctx))
			run := must(Minimize(ctx, loss, square, 40, Options{Restarts: 3}))
			lost := slices.DeleteFunc(run.Trials[10:], func(trial Trial) bool { return trial.Point.Float("x") <= edge })
			if float64(len(lost)) > 30*(1-edge) { // as random points would be
				t.Errorf("%s beyond %v: %d of the last 30 trials were lost", name, edge, len(lost))
			}
			for _, best := range []Prediction{table, run.Recommended} {
				if truth := loss(best.Point); math.Abs(truth-least) > 0.04 || math.Abs(best.Mean-truth) > 0.04 {
					t.Errorf("%s beyond %v: recommends %+v, where the truth is %v", name, edge, best, truth)
				}
			}
		}
	}
}

// goldsteinPrice ranges from 3 to a million over the square.
func goldsteinPrice(p Point) float64 {
	a, b := 4*p.Float("x")-2, 4*p.Float("y")-2
	return (1 + math.Pow(a+b+1, 2)*(19-14*a+3*a*a-14*b+6*a*b+3*b*b)) *
		(30 + math.Pow(2*a-3*b, 2)*(18-32*a+12*a*a+48*b-36*a*b+27*b*b))
}

func TestValuesOverManyDecades(t *testing.T) {
	for name, c := range map[string]struct {
		f        func(Point) float64
		minimize bool
		best     float64
	}{
		"Goldstein-Price": {goldsteinPrice, true, 3},
		"its inverse":     {func(p Point) float64 { return 1 / goldsteinPrice(p) }, false, 1.0 / 3},
		"falling":         {func(p Point) float64 { return math.Exp(-15 * hill(p)) }, true, math.Exp(-15)},
		"rising":          {func(p Point) float64 { return math.Exp(15 * hill(p)) }, false, math.Exp(15)},
	} {
		s := scatter(must(NewStudy(square, Options{Minimize: c.minimize})), c.f, 150)
		best, scale := must(s.Recommend(ctx)), must(s.Model(ctx)).Scale
		truth := c.f(best.Point)
		// Each ranges over more than five decades.
		foreseen := best.Low <= truth && truth <= best.High || math.Abs(math.Log2(best.Mean/truth)) < 1
		if math.Abs(math.Log10(truth/c.best)) > 1.2 || !foreseen || best.Low <= 0 || scale.Width == 0 {
			t.Errorf("%s: recommends %+v, where the truth is %v, on the scale %+v", name, best, truth, scale)
		}
	}
}

func TestANarrowPeakIsBelieved(t *testing.T) {
	for _, height := range []float64{3, 30, 3000} {
		for _, width := range []float64{0.012, 0.02, 0.04} {
			rng := rand.New(rand.NewPCG(1, 2))
			peak := func(x float64) float64 { return 0.3*math.Sin(6*x) + height*math.Exp(-math.Pow((x-0.71)/width, 2)/2) }
			s := sweep(Options{}, 41, func(_ int, x float64) float64 { return peak(x) + 0.02*rng.NormFloat64() })
			if best := must(s.Recommend(ctx)); peak(best.Point.Float("x")) < 0.55*height || best.Mean < 0.5*height || best.Mean > 2*height {
				t.Errorf("height %v, width %v: recommends %+v, and discounts %v", height, width, best, discountedTrials(s))
			}
		}
	}
}

func TestALonePeakIsMeasuredAgain(t *testing.T) {
	for _, height := range []float64{2, 50} {
		for _, real := range []bool{true, false} {
			rng := rand.New(rand.NewPCG(1, 2))
			measure := func(x float64, peak bool) float64 {
				if peak {
					return height + 0.02*rng.NormFloat64()
				}
				return -valley(x) + 0.02*rng.NormFloat64()
			}
			s := sweep(Options{}, 21, func(i int, x float64) float64 { return measure(x, i == 16) })
			next := must(s.Ask(ctx))
			if next.Reason != Confirming || next.Point["x"] != 0.8 {
				t.Fatalf("height %v: suggests %+v", height, next)
			}
			check(s.Tell(next.Point, measure(0.8, real)))
			best := must(s.Recommend(ctx))
			if believed := math.Abs(best.Point.Float("x")-0.8) < 0.03; believed != real || real && math.Abs(best.Mean/height-1) > 0.1 {
				t.Errorf("height %v, real %v: recommends %+v", height, real, best)
			}
		}
	}
}

func TestAWildValueOfAConstraint(t *testing.T) {
	for _, wild := range []float64{1e12, 900, -9999, -4321} {
		for _, at := range []int{4, 16} {
			s := must(NewStudy(line, Options{Constraints: []Constraint{AtMost("cost", 65)}}))
			for i := range 21 {
				x := float64(i) / 20
				o := Outcome{Value: x, Constraints: map[string]float64{"cost": 100 * x}}
				if i == at {
					o.Constraints["cost"] = wild
				}
				check(s.TellOutcome(Point{"x": x}, o))
			}
			best, named := must(s.Recommend(ctx)), must(s.Model(ctx)).Discounted
			if x := best.Point.Float("x"); x < 0.59 || x > 0.651 || !slices.Equal(named, []Discount{{Trial: at, Constraint: "cost"}}) {
				t.Errorf("%g in row %d: recommends %+v, and discounts %v", wild, at, best, named)
			}
		}
	}
}

func TestAPlainStudyCountsRareDisasters(t *testing.T) {
	// The bold choice is usually a little better, and on average far worse.
	for plain, want := range map[bool]string{false: "bold", true: "safe"} {
		s, rng := must(NewStudy(Space{Categorical("plan", "safe", "bold")}, Options{Plain: plain})), rand.New(rand.NewPCG(1, 1))
		for i := range 100 {
			bold := 11.0
			if i%10 == 0 {
				bold = -500
			}
			check(s.Tell(Point{"plan": "safe"}, 10+0.1*rng.NormFloat64()))
			check(s.Tell(Point{"plan": "bold"}, bold+0.1*rng.NormFloat64()))
		}
		model := must(s.Model(ctx))
		if got := must(s.Recommend(ctx)).Point["plan"]; got != want || plain != (len(model.Discounted) == 0) || plain && model.Scale != (Scale{}) {
			t.Errorf("plain %v: recommends %v, with %+v", plain, got, model)
		}
	}
}

func TestNarrowingTheBoundsForgetsNothing(t *testing.T) {
	for _, plain := range []bool{false, true} {
		for _, half := range []float64{0.1, 0.01, 1e-5} {
			narrow := func(x, y Param) Prediction {
				return must(scatter(must(NewStudy(Space{x, y}, Options{Plain: plain})), noisy(hill, 0.01, 1), 40).Recommend(ctx))
			}
			both := narrow(Real("x", 0.3-half, 0.3+half), Real("y", 0.7-half, 0.7+half))
			one := narrow(Real("x", 0.5-half/10, 0.5+half/10), Real("y", 0, 1))
			for _, best := range []Prediction{both, one} {
				if math.Abs(best.Mean-hill(best.Point)) > 0.03 || best.SD > 0.03 || math.Abs(best.Point.Float("y")-0.7) > 0.03 {
					t.Errorf("plain %v, within %v: recommends %+v", plain, half, best)
				}
			}
		}
	}
}

func TestOneMistypedSettingDoesNotBlurTheModel(t *testing.T) {
	s := scatter(must(NewStudy(square, Options{})), hill, 30)
	check(s.Tell(Point{"x": 4e5, "y": 0.5}, 0.7))
	if best := must(s.Recommend(ctx)); hill(best.Point) < 0.99 {
		t.Errorf("recommends %+v", best)
	}
}

func TestTheBestObservationIsGoodToo(t *testing.T) {
	bowl := func(p Point) (y float64) {
		for i := range 6 {
			y += math.Pow(10*p.Float(fmt.Sprint("x", i))-2-float64(i), 2)
		}
		return y
	}
	for _, batch := range []int{1, 4} {
		for _, noise := range []Noise{{}, KnownNoise(0)} {
			s, confirming := must(NewStudy(manyParams(6), Options{Minimize: true, Noise: noise, Restarts: 3})), 0
			for range 60 / batch {
				for _, next := range must(s.AskBatch(ctx, batch)) {
					if check(s.Tell(next.Point, bowl(next.Point))); next.Reason == Confirming {
						confirming++
					}
				}
			}
			if best, _ := s.BestObserved(); best.Value > 0.1 || confirming < 5 || confirming > 15 {
				t.Errorf("batches of %d, noise %v: the best observation is %v, after %d to confirm", batch, noise, best.Value, confirming)
			}
		}
	}
}

func TestAPlainStudyNeverConfirms(t *testing.T) {
	s := must(NewStudy(square, Options{Plain: true, Restarts: 2}))
	for i := range 20 {
		next := must(s.Ask(ctx))
		if check(s.Tell(next.Point, hill(next.Point))); (next.Reason == Improving) != (i >= 6) {
			t.Errorf("trial %d: %+v", i, next)
		}
	}
}

func TestRoughnessIsToldFromNoiseByReplicates(t *testing.T) {
	rough := func(p Point) float64 { return hill(p) + 0.2*math.Sin(1e5*(p.Float("x")+2*p.Float("y"))) }
	r := must(Maximize(ctx, rough, square, 50, Options{Restarts: 3}))
	if best := r.Recommended; rough(best.Point) < r.BestObserved.Value-0.01 || math.Abs(best.Mean-rough(best.Point)) > 0.01 || best.NoiseSD > 0.02 {
		t.Errorf("recommends %+v, and observed %+v", best, r.BestObserved)
	}
}

func TestAModelOfPureNoiseIsNotInformative(t *testing.T) {
	informative := func(f func(Point) float64, sd float64, count int) (times int) {
		for seed := range uint64(20) {
			if must(scatter(must(NewStudy(square, Options{})), noisy(f, sd, seed), count).Model(ctx)).Informative {
				times++
			}
		}
		return times
	}
	for _, count := range []int{12, 25, 60} {
		if ofNoise, ofHill := informative(func(Point) float64 { return 0 }, 1, count), informative(hill, 0.1, count); ofNoise > 3 || ofHill < 18 {
			t.Errorf("%d trials: informative in %d of 20 cases of noise, and %d of a hill", count, ofNoise, ofHill)
		}
	}
}

func TestOutliersAreFoundAmongMoreRowsThanTheFitSees(t *testing.T) {
	f, row := noisy(hill, 0.05, 1), -1
	s := scatter(must(NewStudy(square, Options{})), func(p Point) float64 {
		if row++; row%50 == 7 {
			return f(p) - 1
		}
		return f(p)
	}, 900)
	named := discountedTrials(s)
	others := len(slices.DeleteFunc(slices.Clone(named), func(row int) bool { return row%50 == 7 }))
	if best := must(s.Recommend(ctx)); len(named)-others != 18 || others > 2 || hill(best.Point) < 0.99 {
		t.Errorf("recommends %+v, and discounts %v", best, named)
	}
}
