package kgopt_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	. "github.com/kgopt/kgopt"
)

// claim is a text, and its own test of a point.
type claim struct {
	text  string
	holds func(Point) bool
}

var (
	numbers = Space{
		Real("x", -2, 6), LogReal("r", 0.01, 50), Integer("n", 0, 40), Stepped("s", 0, 3, 0.25),
		Discrete("d", 0, 1, 8, 20), LogInteger("m", 1, 3000),
	}
	choices = Space{Categorical("k", "u", "v", "w"), Ordered("o", "u", "v", "w"), Real("z", 0, 1).When("k", "u", "v")}
)

func pick[T any](rng *rand.Rand, from ...T) T { return from[rng.IntN(len(from))] }

// randomComparison has its edge near a point.
func randomComparison(rng *rand.Rand, near Point) claim {
	a, b, word := pick(rng, numbers...).Name(), pick(rng, numbers...).Name(), pick(rng, "u", "v", "w")
	switch rng.IntN(8) {
	case 0:
		return claim{"k = " + word, func(p Point) bool { return p["k"] == word }}
	case 1:
		return claim{"o >= " + word, func(p Point) bool { return p["o"].(string) >= word }}
	case 2:
		return claim{"k = o", func(p Point) bool { return p["k"] == p["o"] }}
	case 3:
		text := fmt.Sprintf("%s in (%v, 1)", a, near[a])
		return claim{text, func(p Point) bool { return p[a] == near[a] || p.Float(a) == 1 }}
	}
	form := pick(rng, []struct {
		text  string
		value func(a, b float64) float64
	}{
		{"A", func(a, _ float64) float64 { return a }},
		{"A - 2*B", func(a, b float64) float64 { return a - 2*b }},
		{"A*B", func(a, b float64) float64 { return a * b }},
		{"A/(3 + B)", func(a, b float64) float64 { return a / (3 + b) }},
		{"sqrt(A^2 + B^2)", math.Hypot},
		{"sin(A) + log(3 + B)", func(a, b float64) float64 { return math.Sin(a) + math.Log(3+b) }},
	}...)
	limit, rounding := math.Round(4*form.value(near.Float(a), near.Float(b))+rng.NormFloat64())/4, 0.0
	if form.text != "A" { // a rule between several numbers may be missed by rounding
		rounding = 1e-9
	}
	above := rng.IntN(2) == 0
	relation := map[bool]string{true: " > ", false: " <= "}[above]
	text := fmt.Sprint(strings.NewReplacer("A", a, "B", b).Replace(form.text), relation, limit)
	return claim{text, func(p Point) bool { return (form.value(p.Float(a), p.Float(b)) > limit+rounding) == above }}
}

func randomClaim(rng *rand.Rand, near Point, depth int) claim {
	if depth == 0 || rng.IntN(3) == 0 {
		return randomComparison(rng, near)
	}
	a, b := randomClaim(rng, near, depth-1), randomClaim(rng, near, depth-1)
	return pick(rng,
		claim{"(" + a.text + " and " + b.text + ")", func(p Point) bool { return a.holds(p) && b.holds(p) }},
		claim{"(" + a.text + " or " + b.text + ")", func(p Point) bool { return a.holds(p) || b.holds(p) }},
		claim{"not (" + a.text + ")", func(p Point) bool { return !a.holds(p) }})
}

// randomRules returns options whose rules a random point meets, and what every point must then meet.
func randomRules(rng *rand.Rand) (space Space, opts Options, claims []claim) {
	space = slices.Concat(numbers, choices)
	design := must(must(NewStudy(space, Options{Seed: rng.Uint64()})).AskBatch(ctx, 2))
	witness := design[1].Point
	if rng.IntN(2) == 0 {
		witness["x"], witness[pick(rng, "s", "d")] = 0.0, 0.0
		opts.AtMost = []string{"2 of x,n,s,d"}
		claims = append(claims, claim{opts.AtMost[0], func(p Point) bool {
			isZero := func(name string) bool { return p.Float(name) == 0 }
			return len(slices.DeleteFunc([]string{"x", "n", "s", "d"}, isZero)) <= 2
		}})
	}
	if total := func(p Point) float64 { return p.Float("x") + p.Float("n") + p.Float("s") }; rng.IntN(3) == 0 {
		opts.Rules = []string{fmt.Sprint("x + n + s = ", total(witness))}
		holds := func(p Point) bool { return math.Abs(total(p)-total(witness)) < 1e-7 }
		claims = append(claims, claim{opts.Rules[0], holds})
	}
	for range 1 + rng.IntN(3) {
		c := randomClaim(rng, witness, 2)
		truth := c.holds(witness)
		if truth {
			opts.Rules = append(opts.Rules, c.text)
		} else {
			opts.Forbidden = append(opts.Forbidden, c.text)
		}
		claims = append(claims, claim{c.text, func(p Point) bool { return c.holds(p) == truth }})
	}
	if z := witness.Float("z"); rng.IntN(3) == 0 && !(z*witness.Float("r") > 2) {
		opts.Forbidden = append(opts.Forbidden, "z*r > 2")
		claims = append(claims, claim{"z*r > 2", func(p Point) bool { return !(p.Float("z")*p.Float("r") > 2) }})
	}
	if rng.IntN(3) == 0 {
		r := witness.Float("r")
		opts.Allowed = func(p Point) bool { return math.Abs(math.Log(p.Float("r")/r))+p.Float("s") < 4 }
		claims = append(claims, claim{"the function", opts.Allowed})
	}
	return space, opts, claims
}

func TestRandomRulesAreObeyed(t *testing.T) {
	for seed := range *randomStudies / 2 {
		rng := rand.New(rand.NewPCG(seed, 24))
		space, opts, claims := randomRules(rng)
		method := Methods()[int(seed)%len(Methods())]
		opts.Seed, opts.Restarts, opts.InitialPoints, opts.Plain = seed, 1, 3, rng.IntN(2) == 0
		opts.Same = pick(rng, nil, nil, nil, nil, nil, []string{"k"}, []string{"x"}, []string{"r", "o"})
		switch rng.IntN(6) {
		case 0:
			space, opts.Fidelity = append(space, Integer("epochs", 1, 9)), "epochs"
		case 1:
			opts.Constraints = []Constraint{AtMost("c", 1)}
		case 3:
			space = append(space, Real("humidity", 0, 100), Categorical("lab", "here", "there"))
			opts.Context, opts.Plain = Point{"humidity": 40, "lab": "here"}, false
			opts.Rules = append(opts.Rules, "lab = there or humidity*r < 1e4")
			opts.Forbidden = append(opts.Forbidden, "lab = there and x > -9")
		case 2:
			opts.Objectives, method = []Objective{Higher("f"), Lower("g")}, "discrete"
		}
		opts.Acquisition = must(Method(method, 3))
		s, err := NewStudy(space, opts)
		if err != nil {
			t.Errorf("seed %d: %v", seed, err)
			continue
		}
		var seen []Point
		for _, count := range []int{3, 2} {
			batch, err := s.AskBatch(ctx, count)
			if err != nil {
				t.Fatalf("seed %d, %s: %v", seed, method, err)
			}
			for _, p := range pointsOf(batch) {
				o := Outcome{Value: math.Sin(p.Float("x")) + p.Float("n")/20 + math.Log(p.Float("r"))}
				if opts.Constraints != nil {
					o.Constraints = map[string]float64{"c": rng.NormFloat64()}
				}
				if opts.Objectives != nil {
					o = Outcome{Objectives: map[string]float64{"f": o.Value, "g": rng.NormFloat64()}}
				}
				check(s.TellOutcome(p, o))
				if slices.ContainsFunc(opts.Same, func(name string) bool { return p[name] != batch[0].Point[name] }) {
					t.Errorf("seed %d: %v and %v differ in %v", seed, p, batch[0].Point, opts.Same)
				}
				seen = append(seen, p)
			}
		}
		seen = append(seen, must(s.Nearest(Point{"x": 5, "n": 1000, "s": 1, "d": 8})))
		if opts.Objectives == nil {
			seen = append(seen, must(s.Recommend(ctx)).Point)
		} else {
			for _, choice := range must(s.Front(ctx, 3)) {
				seen = append(seen, choice.Point)
			}
		}
		for _, p := range seen {
			if i := slices.IndexFunc(claims, func(c claim) bool { return !c.holds(p) }); i >= 0 {
				t.Errorf("seed %d, %s: %v breaks %s", seed, method, p, claims[i].text)
			}
		}
		if len(s.Pending()) > 0 {
			t.Errorf("seed %d: %v were told, and are still pending", seed, s.Pending())
		}
	}
}

var reactor = Space{Categorical("solvent", "thf", "dmf"), Real("T", 20, 117), Real("w", 1, 8), LogReal("h", 1, 8)}

// yield is best in thf, as hot and with as much w*h as is allowed, and with w near 3.
func yield(p Point) float64 {
	bonus := map[any]float64{"thf": 10}[p["solvent"]]
	return bonus + p.Float("T")/20 + p.Float("w")*p.Float("h") - math.Pow(p.Float("w")-3, 2)
}

func TestTheSearchReachesARulesEdge(t *testing.T) {
	texts := Options{Forbidden: []string{"solvent=thf and T>66"}, Rules: []string{"w*h <= 16"}}
	function := Options{Allowed: func(p Point) bool {
		return p.Float("w")*p.Float("h") <= 16 && (p["solvent"] != "thf" || p.Float("T") <= 66)
	}}
	for within, opts := range map[float64]Options{1e-6: texts, 0.1: function} {
		s := must(NewStudy(reactor, opts))
		beyond := Point{"solvent": "thf", "T": 110, "w": 5, "h": 5}
		check(s.Tell(beyond, yield(beyond)))
		advance(s, yield, 22)
		p := must(s.Recommend(ctx)).Point
		heat, area := 66-p.Float("T"), 16-p.Float("w")*p.Float("h")
		if p["solvent"] != "thf" || min(heat, area) < 0 || max(heat, area) > within || math.Abs(p.Float("w")-3) > 0.5 {
			t.Errorf("it recommends %v", p)
		}
	}
}

func TestTheRightFewIngredientsAreFound(t *testing.T) {
	space, rules := mixtureOf(8, share, 100)
	f := func(p Point) float64 {
		return math.Sqrt(p.Float("c2")) + math.Sqrt(p.Float("c5")) + math.Sqrt(p.Float("c6"))/2
	}
	r := must(Maximize(ctx, f, space, 36, Options{Rules: rules, AtMost: []string{"2 of c0,c1,c2,c3,c4,c5,c6,c7"}}))
	if p := r.Recommended.Point; math.Abs(p.Float("c2")+p.Float("c5")-100) > 1e-7 || f(p) < 13.8 {
		t.Errorf("it recommends %v", p)
	}
}

func TestNearestUnderRules(t *testing.T) {
	s := must(NewStudy(reactor, Options{Forbidden: []string{"solvent=thf and T>66"}, Rules: []string{"w*h <= 16"}}))
	from := Point{"solvent": "thf", "T": 80.0, "w": 8.0, "h": 4.0}
	p := must(s.Nearest(from, "w"))
	if p["solvent"] != "thf" || p["T"] != 66.0 || p["w"] != 8.0 || math.Abs(p.Float("h")-2) > 1e-6 {
		t.Errorf("keeping w gives %v", p)
	}
	if p := must(s.Nearest(from, "T")); p["solvent"] != "dmf" || p["T"] != 80.0 {
		t.Errorf("keeping T gives %v", p)
	}
	if p, err := s.Nearest(from, "T", "solvent"); err == nil {
		t.Errorf("keeping both gives %v", p)
	}
}

func TestUnsoundRulesAreNamed(t *testing.T) {
	space := append(slices.Clip(reactor), Real("a", 0, 1), Real("b", 0, 1), Real("z", 0, 1).When("solvent", "thf"))
	for want, opts := range map[string]Options{
		`satisfy "w*h >= 20" together with the ban on "w > 2"`: {
			Rules: []string{"w*h >= 20", "a*b < 0.5"}, Forbidden: []string{"w > 2", "solvent = thf"}},
		`satisfy "a + b = 1.5" together with at most "1 of a,b"`: {
			Rules: []string{"a + b = 1.5"}, AtMost: []string{"1 of a,b"}},
		`satisfy the function Allowed`:            {Allowed: func(p Point) bool { return p["a"] == 0.1 }},
		`panic in Allowed at map[T:`:              {Allowed: func(Point) bool { panic("no") }},
		`"T" cannot be left out`:                  {AtMost: []string{"1 of a,T"}},
		`forbidden combination "solvent = water"`: {Forbidden: []string{"solvent = water"}},
		`"w" is the fidelity, so it cannot take`:  {Fidelity: "w", Rules: []string{"w*h <= 16"}},
		`"w" is the fidelity, so a batch`:         {Fidelity: "w", Same: []string{"w"}},
		`"z" is conditional`:                      {Same: []string{"z"}},
		`Same names "oven"`:                       {Same: []string{"oven"}},
	} {
		if _, err := NewStudy(space, opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestALaterPanicInAllowedIsAnError(t *testing.T) {
	broken := false
	s := must(NewStudy(square, Options{Allowed: func(p Point) bool { return !broken || p["y"].(bool) }}))
	scatter(s, hill, 10)
	broken = true
	_, askErr := s.Ask(ctx)
	_, recommendErr := s.Recommend(ctx)
	_, nearestErr := s.Nearest(Point{})
	for _, err := range []error{askErr, recommendErr, nearestErr} {
		if err == nil || !strings.Contains(err.Error(), "panic in Allowed") {
			t.Errorf("got %v", err)
		}
	}
	broken = false
	advance(s, hill, 1)
}

func TestATinyRegionAndALoneCandidateAreFound(t *testing.T) {
	space, _ := mixtureOf(12, share, 100)
	ball := "(c0-70)^2"
	for _, p := range space[1:] {
		ball += " + (" + p.Name() + "-70)^2"
	}
	points := pointsOf(must(must(NewStudy(space, Options{Rules: []string{ball + " <= 1"}})).AskBatch(ctx, 5)))
	if gap := closestPair(points, "c0", "c1", "c2", "c3"); gap < 0.05 || gap > 2 {
		t.Errorf("the design's closest pair is %v apart", gap)
	}
	lone := Options{Candidates: []Point{{"c0": 0.7}, {"c0": 57.3}}}
	lone.Allowed = func(p Point) bool { return p["c0"] == 57.3 }
	if p := must(must(NewStudy(space[:1], lone)).Ask(ctx)).Point; p["c0"] != 57.3 {
		t.Errorf("it suggests %v", p)
	}
}

func TestTheDesignGivesEachBatchAnotherSetting(t *testing.T) {
	s := must(NewStudy(Space{Categorical("k", "a", "b", "c"), Real("x", 0, 1)}, Options{Same: []string{"k"}}))
	seen := map[any]bool{}
	for range 3 { // the earlier batches are still pending
		seen[must(s.AskBatch(ctx, 2))[0].Point["k"]] = true
	}
	if len(seen) != 3 {
		t.Errorf("it tries only %v", seen)
	}
}

func TestRunKeepsToOneSettingAtATime(t *testing.T) {
	var mu sync.Mutex
	var order []Point
	opts := Options{Same: []string{"k"}, Workers: 3, Noise: KnownNoise(0)}
	s := must(NewStudy(Space{Categorical("k", "a", "b", "c"), Integer("n", 1, 4)}, opts))
	err := s.Run(ctx, 20, func(_ context.Context, p Point) (Outcome, error) {
		mu.Lock()
		defer mu.Unlock()
		if slices.ContainsFunc(s.Pending(), func(other Point) bool { return other["k"] != p["k"] }) {
			t.Errorf("%v runs beside %v", p, s.Pending())
		}
		order = append(order, p)
		return Outcome{Value: math.Sin(float64(len(order)))}, nil
	})
	if !errors.Is(err, ErrExhausted) || len(order) != 12 {
		t.Errorf("it ends with %v after %v", err, order)
	}
}

func TestASettingWithoutATopCandidateIsPassedOver(t *testing.T) {
	opts := Options{Same: []string{"k"}, Fidelity: "e", InitialPoints: 4, Acquisition: must(Method("log-ei", 0))}
	for i := range 12 {
		opts.Candidates = append(opts.Candidates, Point{"k": []string{"a", "b"}[i%2], "x": i, "e": 1 + i%2})
	}
	s := must(NewStudy(Space{Categorical("k", "a", "b"), Integer("x", 0, 11), Integer("e", 1, 2)}, opts))
	advance(s, func(p Point) float64 { return math.Sin(p.Float("x")) }, 4)
	if batch := pointsOf(must(s.AskBatch(ctx, 3))); batch[0]["k"] != "b" || batch[2]["k"] != "b" {
		t.Errorf("it suggests %v", batch)
	}
}

func TestImportanceAmongFewIngredients(t *testing.T) {
	space, _ := mixtureOf(4, share, 100)
	s := must(NewStudy(space, Options{AtMost: []string{"2 of c0,c1,c2,c3"}, InitialPoints: 24}))
	advance(s, func(p Point) float64 { return p.Float("c2") }, 24)
	if got := must(s.Importance(ctx, "")); got["c2"] < 0.8 || got["c0"] > got["c2"]/3 {
		t.Errorf("got %v", got)
	}
}
