package kgopt_test

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	. "github.com/kgopt/kgopt"
)

// restricted is a random space with rules and conditions, and its own test of a point.
type restricted struct {
	space  Space
	rules  []string
	checks []func(Point) error
}

func randomRestricted(rng *rand.Rand) (r restricted) {
	// The rules are laid through a witness, so that they can be met.
	witness, ranges := map[string]float64{}, map[string]float64{}
	require := func(name string, holds func(Point) bool) {
		r.checks = append(r.checks, func(p Point) error {
			if !holds(p) {
				return fmt.Errorf("breaks %s", name)
			}
			return nil
		})
	}
	for i := range 2 + rng.IntN(4) {
		name, values := fmt.Sprint("n ", i), []float64(nil)
		switch rng.IntN(4) {
		case 0:
			r.space, witness[name], ranges[name] = append(r.space, Real(name, -3, 40)), 43*rng.Float64()-3, 43
			require(name, func(p Point) bool { return -3 <= p.Float(name) && p.Float(name) <= 40 })
			continue
		case 1:
			top := []int{2, 9, 200}[rng.IntN(3)]
			for v := range top + 1 {
				values = append(values, float64(v))
			}
			r.space = append(r.space, Integer(name, 0, top))
		case 2:
			for v := 1; v < 30; v++ {
				values = append(values, float64(v)/10)
			}
			r.space = append(r.space, Stepped(name, 0.1, 2.95, 0.1))
		default:
			values = []float64{0.5, 1, 1.001, 8, 20}
			r.space = append(r.space, Discrete(name, values...))
		}
		witness[name], ranges[name] = values[rng.IntN(len(values))], slices.Max(values)-values[0]
		require(name, func(p Point) bool { return slices.Contains(values, p.Float(name)) })
	}
	for range rng.IntN(4) {
		weights, text, bound, scale := map[string]float64{}, "0", 0.0, 0.0
		for _, name := range slices.Sorted(maps.Keys(witness)) {
			weights[name] = []float64{0, 1, 1, -2}[rng.IntN(4)]
			text, bound, scale = text+fmt.Sprintf(" %+g*%q", weights[name], name), bound+weights[name]*witness[name], scale+math.Abs(weights[name])*ranges[name]
		}
		relation := []string{"=", "<=", ">="}[rng.IntN(3)]
		r.rules = append(r.rules, fmt.Sprint(text, relation, bound))
		require(r.rules[len(r.rules)-1], func(p Point) bool {
			excess := -bound
			for name, w := range weights {
				excess += w * p.Float(name)
			}
			return (relation == ">=" || excess <= 1e-9*scale) && (relation == "<=" || excess >= -1e-9*scale)
		})
	}
	if rng.IntN(2) == 0 {
		r.space = append(r.space,
			Real("leaf", 2, 3).WhenBetween("count", 10, math.Inf(1)), LogInteger("count", 1, 100000).When("size", "s", "l"),
			Ordered("size", "s", "m", "l").When("kind", "a"), Categorical("kind", "a", "b"), Categorical("flavour", "x", "y").When("kind", "b"))
		require("a condition", func(p Point) bool {
			has := func(name string) bool { _, present := p[name]; return present }
			return has("size") == (p["kind"] == "a") && has("flavour") == (p["kind"] == "b") && has("leaf") == (p.Int("count") >= 10) &&
				has("count") == (p["size"] == "s" || p["size"] == "l") && (!has("count") || p["count"].(int) >= 1 && p.Int("count") <= 100000)
		})
	}
	return r
}

func (r restricted) check(p Point) (err error) {
	for _, c := range r.checks {
		err = errors.Join(err, c(p))
	}
	return err
}

func TestRandomRestrictedSpacesGiveOnlyTheirOwnPoints(t *testing.T) {
	for seed := range *randomStudies {
		rng := rand.New(rand.NewPCG(seed, 78))
		r, method := randomRestricted(rng), Methods()[int(seed)%len(Methods())]
		opts := Options{
			Seed: seed, Rules: r.rules, Acquisition: must(Method(method, 4)), Restarts: 2, InitialPoints: 3, Plain: rng.IntN(3) == 0,
			Constraints: []Constraint{AtMost("c", 1)}[:rng.IntN(2)], Target: []*float64{nil, nil, new(0.5)}[rng.IntN(3)],
		}
		s, err := NewStudy(r.space, opts)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		for round := range 4 {
			points := pointsOf(must(s.AskBatch(ctx, 1+round%2*2)))
			for _, p := range points {
				o := Outcome{Value: math.Sin(p.Float("n 0")) + p.Float("n 1")/20}
				if len(opts.Constraints) > 0 {
					o.Constraints = map[string]float64{"c": rng.NormFloat64()}
				}
				check(s.TellOutcome(p, o))
			}
			stray := Point{"n 0": 1000, "n 1": -1}
			for _, p := range append(points, must(s.Recommend(ctx)).Point, must(s.Nearest(stray))) {
				if err := r.check(p); err != nil || len(s.Pending()) > 0 {
					t.Fatalf("seed %d, %s: %v %v; %d are pending", seed, method, p, err, len(s.Pending()))
				}
			}
		}
	}
}

func mixtureOf(count int, param func(name string) Param, total float64) (space Space, rules []string) {
	var names []string
	for i := range count {
		names = append(names, "c"+strconv.Itoa(i))
		space = append(space, param(names[i]))
	}
	return space, []string{fmt.Sprint(strings.Join(names, " + "), " = ", total)}
}

func share(name string) Param { return Real(name, 0, 100) }

func TestAMixtureOfThirtyComponents(t *testing.T) {
	for _, param := range []func(string) Param{share, func(name string) Param { return Integer(name, 0, 100) }} {
		space, rules := mixtureOf(30, param, 100)
		f := func(p Point) float64 { return p.Float("c3") + 2*p.Float("c17") }
		r := must(Maximize(ctx, f, space, 36, Options{Rules: rules, InitialPoints: 28, Restarts: 4}))
		for _, trial := range append(r.Trials, Trial{Point: r.Recommended.Point}) {
			total := 0.0
			for name := range trial.Point {
				total += trial.Point.Float(name)
			}
			if math.Abs(total-100) > 1e-7 {
				t.Fatalf("%v adds up to %v", trial.Point, total)
			}
		}
		if value := f(r.Recommended.Point); value < 60 { // a random mixture gives 10
			t.Errorf("it recommends %v, worth %v", r.Recommended.Point, value)
		}
	}
}

func TestSuggestionsInRestrictedSpacesHaveNearlyTheBestKG(t *testing.T) {
	wavy := func(p Point, seed uint64) (total float64) {
		for i, name := range slices.Sorted(maps.Keys(p)) {
			if v := p.Float(name); v == v {
				total += math.Sin(v/17 + float64(seed+1)*float64(i+1))
			}
		}
		return total
	}
	three, sum := mixtureOf(3, share, 100)
	whole, _ := mixtureOf(3, func(name string) Param { return Stepped(name, 0, 100, 2) }, 100)
	for name, c := range map[string]struct {
		space Space
		rules []string
	}{
		"mixture":         {three, sum},
		"stepped mixture": {whole, sum},
		"wedge":           {three[:2], []string{"c0 - 2*c1 >= 0", "c0 + c1 <= 110"}},
		"levels":          {Space{share("c0"), Discrete("c1", 0, 5, 30, 100)}, []string{"c0 + c1 >= 40"}},
		"condition":       {Space{share("c0").When("k", "a"), share("c1").When("k", "b"), Categorical("k", "a", "b", "c")}, nil},
		"log integer":     {Space{LogInteger("c0", 1, 100), share("c1")}, nil},
	} {
		for seed := range uint64(3) {
			known := &Hyperparameters{Lengthscales: slices.Repeat([]float64{30}, len(c.space)), SignalVariance: 1, NoiseVariance: 0.02}
			if at := slices.IndexFunc(c.space, func(p Param) bool { return p.Name() == "k" || name == "log integer" }); at >= 0 {
				known.Lengthscales[at] = 1.5
			}
			s := must(NewStudy(c.space, Options{Seed: seed, Rules: c.rules, Hyperparameters: known, InitialPoints: 4}))
			advance(s, func(p Point) float64 { return wavy(p, seed) }, 4+3*int(seed))
			next := must(s.Ask(ctx)).Point
			check(s.Abandon(next))
			best, seen := 0.0, map[string]bool{}
			for i := range 3 * 11 * 11 {
				p := Point{"c0": max(i%11*10, 1), "c1": i / 11 % 11 * 10, "c2": 100 - i%11*10 - i/11%11*10, "k": []string{"a", "b", "c"}[i/121]}
				maps.DeleteFunc(p, func(key string, _ any) bool {
					return !slices.ContainsFunc(c.space, func(q Param) bool { return q.Name() == key })
				})
				if p = must(s.Nearest(p)); !seen[fmt.Sprint(p)] {
					best, seen[fmt.Sprint(p)] = max(best, must(s.KnowledgeGradient(ctx, p))), true
				}
			}
			if kg := must(s.KnowledgeGradient(ctx, next)); kg < 0.95*best {
				t.Errorf("%s, seed %d: %v has %.3f of the grid's best KG", name, seed, next, kg/best)
			} else {
				t.Logf("%s, seed %d: %.3f of the best of %d", name, seed, kg/best, len(seen))
			}
		}
	}
}

func TestUnsoundRestrictionsAreNamed(t *testing.T) {
	a, b, k := Real("a", 0, 1), Real("b", 0, 1), Categorical("k", "x", "y")
	for want, c := range map[string]struct {
		space Space
		rules []string
	}{
		`satisfy "a + b >= 1.5" together with "a <= 0.2"`: {Space{a, b}, []string{"a + b >= 1.5", "b >= 0.1", "a <= 0.2"}},
		`satisfy "2*m + 2*n = 7"`:                         {Space{Integer("m", 0, 9), Integer("n", 0, 9)}, []string{"2*m + 2*n = 7"}},
		`satisfy "c = 1"`:                                 {Space{a, Real("c", 2, 2)}, []string{"c = 1"}},
		`no parameter "z"`:                                {Space{a}, []string{"z = 1"}},
		`"k" is a choice`:                                 {Space{a, k}, []string{"k = 1"}},
		`on a log scale`:                                  {Space{LogReal("r", 1, 9), a}, []string{"r + a = 2"}},
		`is conditional`:                                  {Space{a.When("k", "x"), b, k}, []string{"a + b = 1"}},
		`solve it for one parameter`:                      {Space{a, b}, []string{"a*b = 0.5"}},
		`which is continuous`:                             {Space{a.When("b", 1), b}, nil},
		`which is no parameter`:                           {Space{a.When("z", 1)}, nil},
		`on itself`:                                       {Space{k.When("j", "x"), Categorical("j", "x").When("k", "x")}, nil},
		`"z", which is not one of`:                        {Space{a.When("k", "z"), k}, nil},
		`is never 0.25`:                                   {Space{a.When("s", 0.25), Stepped("s", 0, 1, 0.1)}, nil},
		`never active`:                                    {Space{a.WhenBetween("n", 5, 9), Integer("n", 0, 3)}, nil},
		`the step 0`:                                      {Space{Stepped("s", 0, 1, 0)}, nil},
		`value 1 twice`:                                   {Space{Discrete("d", 1, 2, 1)}, nil},
	} {
		if _, err := NewStudy(c.space, Options{Rules: c.rules}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestRowsOffTheRulesInformTheModelAndAreNotRecommended(t *testing.T) {
	s := scatter(must(NewStudy(Space{Stepped("x", 0, 1, 0.001), Real("y", 0, 1)}, Options{Rules: []string{"x >= y"}})), hill, 40)
	best := must(s.Recommend(ctx))
	if x, y := best.Point.Float("x"), best.Point.Float("y"); math.Abs(x-y) > 1e-3 || math.Abs(x-0.44) > 0.03 || x != math.Round(x*1000)/1000 {
		t.Errorf("it recommends %v", best.Point)
	}
	if peak := must(s.Predict(ctx, Point{"x": 0.3, "y": 0.7}))[0]; math.Abs(peak.Mean-1) > 0.05 {
		t.Errorf("beyond the rule it predicts %+v", peak)
	}
}

func TestCandidatesThatBreakARuleAreLeftOut(t *testing.T) {
	pool := []Point{{"x": 0.3, "y": 0.7}, {"x": 0.6, "y": 0.2}, {"x": 1, "y": 1}}
	r, err := Maximize(ctx, hill, square, 3, Options{Candidates: pool, Rules: []string{"x >= y"}, Noise: KnownNoise(0)})
	if !errors.Is(err, ErrExhausted) || len(r.Trials) != 2 || r.Recommended.Point.Float("x") != 0.6 {
		t.Errorf("%+v, %v", r, err)
	}
}

func TestEveryMethodHitsATarget(t *testing.T) {
	f := func(p Point) float64 { return 10*p.Float("x")*p.Float("x") + 4*p.Float("y") }
	for _, name := range slices.DeleteFunc(Methods(), func(name string) bool { return name == "random" }) {
		r := must(Maximize(ctx, noisy(f, 0.2, 1), square, 20, Options{Target: new(7.0), Acquisition: must(Method(name, 0)), Restarts: 3}))
		near := 0
		for _, trial := range r.Trials[6:] {
			if math.Abs(f(trial.Point)-7) < 1 { // a sixth of the square
				near++
			}
		}
		if best := r.Recommended; math.Abs(f(best.Point)-7) > 0.25 || math.Abs(best.Mean-7) > 0.05 || math.Abs(r.BestObserved.Value-7) > 0.25 || near < 7 {
			t.Errorf("%s recommends %+v, truly %v, after %d of 14 trials near the target", name, best, f(best.Point), near)
		}
	}
}

func BenchmarkSuggestionUnderRules(b *testing.B) {
	for _, dim := range []int{3, 6, 30} {
		for _, kind := range []string{"real", "whole"} {
			space, sum := mixtureOf(dim, map[string]func(string) Param{"real": share, "whole": func(name string) Param { return Integer(name, 0, 100) }}[kind], 100)
			for i, rules := range [][]string{nil, sum, append(sum, "c0 - 2*c1 >= 0", "c1 + c2 <= 60")} {
				b.Run(fmt.Sprintf("%d-%s/%s", dim, kind, []string{"box", "mixture", "three-rules"}[i]), func(b *testing.B) {
					known := &Hyperparameters{Lengthscales: slices.Repeat([]float64{30}, dim), SignalVariance: 1, NoiseVariance: 0.02}
					s := must(NewStudy(space, Options{Rules: rules, Hyperparameters: known, InitialPoints: 30, Threads: 1}))
					advance(s, func(p Point) float64 { return math.Sin(p.Float("c0")/17) + math.Cos(p.Float("c1")/23-1) }, 40)
					for b.Loop() {
						check(s.Abandon(must(s.Ask(ctx)).Point))
					}
				})
			}
		}
	}
}

// The mean peaks between 1 and 2, where there is no final choice.
func TestKGAtTheCoarseEndOfALogScaleIsThatOverTheWholeNumbers(t *testing.T) {
	kgAtTwo := func(candidates []Point) float64 {
		known := &Hyperparameters{Lengthscales: []float64{1}, SignalVariance: 1, NoiseVariance: 0.02}
		s := must(NewStudy(Space{LogInteger("n", 1, 5000)}, Options{Hyperparameters: known, Candidates: candidates}))
		check(s.Tell(Point{"n": 1}, 3))
		for n := 2; n < 5000; n *= 2 {
			check(s.Tell(Point{"n": n}, max(2.9-3*math.Log(float64(n)/2), -1)))
		}
		return must(s.KnowledgeGradient(ctx, Point{"n": 2}))
	}
	var first []Point
	for n := 1; n <= 50; n++ {
		first = append(first, Point{"n": n})
	}
	if got, exact := kgAtTwo(nil), kgAtTwo(first); !(math.Abs(got/exact-1) < 0.01) {
		t.Errorf("KG is %v, and over a list of the numbers %v", got, exact)
	}
}

func TestAConditionOnAnyOfUnevenLevels(t *testing.T) {
	for _, parent := range []Param{Discrete("s", 2, 5, 20), LogInteger("s", 2, 20)} {
		s := must(NewStudy(Space{parent, Real("k", 0, 1).When("s", 5, 20)}, Options{}))
		for level, active := range map[int]bool{2: false, 5: true, 20: true} {
			if p := must(s.Nearest(Point{"s": level, "k": 0.3})); (p["k"] != nil) != active {
				t.Errorf("at %d, the point is %v", level, p)
			}
		}
	}
}
