package experiment

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kgopt/kgopt"
)

// The most decimals that are added to the usual ones: so that the prediction stays
// the same, and so that the point stays allowed and apart from the others.
const moreForModel, moreForRules = 2, 9

// A rounder makes suggestions that a person can set and type.
type rounder struct {
	*Experiment
	study    *kgopt.Study
	decimals map[string]int // usual for each continuous parameter
	rows     []kgopt.Point
}

// RoundSuggestions gives each suggestion of the study no more decimals than its range and its
// column call for, and the prediction at that point. Candidates and repeats of a row stay as they are.
func (e *Experiment) RoundSuggestions(ctx context.Context, study *kgopt.Study, suggestions []kgopt.Suggestion) error {
	r := rounder{e, study, map[string]int{}, slices.Clone(e.Pending)}
	for _, t := range e.Trials {
		r.rows = append(r.rows, t.Point)
	}
	for _, p := range e.Params {
		if (p.Kind == Real || p.Kind == LogReal) && p.Lower < p.Upper {
			r.decimals[p.Name] = p.usualDecimals(r.rows)
		}
	}
	if e.Candidates != nil || len(r.decimals) == 0 {
		return nil
	}
	for i, s := range suggestions {
		rounded, err := r.round(ctx, s)
		if err != nil {
			return err
		}
		suggestions[i].Prediction = rounded
		r.rows = append(r.rows, rounded.Point)
	}
	return nil
}

// usualDecimals follows a column that was typed, as long as that leaves the range between 50
// and 100,000 steps. Otherwise it gives the range at least 1,000.
func (p Param) usualDecimals(rows []kgopt.Point) int {
	forSteps := func(steps float64) int {
		return int(math.Ceil(math.Log10(steps/2) - math.Log10(p.Upper/2-p.Lower/2) - 1e-9))
	}
	var typed []int
	for _, at := range rows {
		if at[p.Name] != nil {
			_, fraction, _ := strings.Cut(strconv.FormatFloat(p.Number(at), 'f', -1, 64), ".")
			typed = append(typed, len(fraction))
		}
	}
	const leastRows = 3
	slices.Sort(typed)
	// A few rows with more decimals do not set the rule, or it would only ever get finer.
	if len(typed) < leastRows || p.IsLog() || typed[len(typed)*3/4] > max(forSteps(1e4), 0) {
		return forSteps(1000)
	}
	return max(typed[len(typed)*3/4], forSteps(50))
}

func (r rounder) round(ctx context.Context, s kgopt.Suggestion) (kgopt.Prediction, error) {
	for _, row := range r.rows {
		if r.same(row, s.Point) && r.Contains(row) {
			return r.predict(ctx, s.Prediction, row)
		}
	}
	mayRepeat := s.Reason == kgopt.Confirming && !r.exact()
	for more := range moreForRules + 1 {
		point, allowed := r.roundPoint(s.Point, more)
		if !allowed || !mayRepeat && slices.ContainsFunc(r.rows, func(row kgopt.Point) bool { return r.same(row, point) }) {
			continue
		}
		rounded, err := r.predict(ctx, s.Prediction, point)
		if err != nil || more >= moreForModel || s.Reason == kgopt.Filling || r.alike(s.Prediction, rounded) {
			return rounded, err
		}
	}
	return s.Prediction, nil
}

// predict keeps the unknown prediction of a study that has no result.
func (r rounder) predict(ctx context.Context, old kgopt.Prediction, point kgopt.Point) (kgopt.Prediction, error) {
	predictions, err := r.study.Predict(ctx, point)
	if err == nil {
		return predictions[0], nil
	}
	old.Point = point
	if errors.Is(err, kgopt.ErrNoData) {
		return old, nil
	}
	return old, err
}

// same allows for the last digits, which a value loses on its way through the library.
func (r rounder) same(a, b kgopt.Point) bool {
	for _, p := range r.Params {
		x, y := a.Float(p.Name), b.Float(p.Name)
		size := max(math.Abs(x), math.Abs(y))
		if !p.IsLog() {
			size = max(size, p.Upper-p.Lower)
		}
		if a[p.Name] != b[p.Name] && !(math.Abs(x-y) <= 1e-13*size) {
			return false
		}
	}
	return true
}

// alike tells whether a measurement could hardly tell two points apart.
func (r rounder) alike(a, b kgopt.Prediction) bool {
	for _, g := range r.Goals() {
		if math.Abs(g.Of(a).Mean-g.Of(b).Mean) > math.Hypot(g.Of(a).SD, g.Of(a).NoiseSD)/2 {
			return false
		}
	}
	return !(a.Feasibility-b.Feasibility > 0.1)
}

// roundPoint settles one parameter after another, and lets those still open make up for it in the
// rules. Values on a bound go first and the finest last, so a mixture's zeros stay zeros.
func (r rounder) roundPoint(original kgopt.Point, more int) (point kgopt.Point, allowed bool) {
	point = maps.Clone(original)
	var open []Param
	var settled []string
	for _, p := range r.Params {
		_, continuous := r.decimals[p.Name]
		x := p.Number(point)
		switch {
		case point[p.Name] == nil:
		case continuous && p.Lower < x && x < p.Upper:
			open = append(open, p)
		default:
			settled = append(settled, p.Name)
		}
	}
	slices.SortStableFunc(open, func(a, b Param) int { return cmp.Compare(r.decimals[a.Name], r.decimals[b.Name]) })
	for _, p := range open {
		settled = append(settled, p.Name)
		point = r.settle(point, p, r.decimals[p.Name]+more, settled)
	}
	sameAreActive := !slices.ContainsFunc(r.Params, func(p Param) bool {
		return p.active(point) != (original[p.Name] != nil)
	})
	return point, sameAreActive && r.Contains(point) && !r.missesRule(point, 1e-12)
}

// settle rounds one value, to whichever side the rules allow. It stays if they allow neither.
func (r rounder) settle(point kgopt.Point, p Param, decimals int, settled []string) kgopt.Point {
	x := p.Number(point)
	if p.IsLog() { // three significant digits at least
		decimals = max(decimals, decimals-r.decimals[p.Name]+2-int(math.Floor(math.Log10(x))))
	}
	nearest := toDecimals(x, decimals)
	other := toDecimals(nearest+math.Copysign(math.Pow10(-decimals), x-nearest), decimals)
	for _, value := range []float64{nearest, other, toDecimals(x, decimals+moreForRules+3)} {
		rounded := maps.Clone(point)
		rounded[p.Name] = min(max(value, p.Lower), p.Upper)
		if !r.missesRule(rounded, 1e-12) {
			return rounded
		}
		moved, err := r.study.Nearest(rounded, settled...)
		if err != nil {
			continue
		}
		for _, name := range settled {
			moved[name] = rounded[name]
		}
		if !r.breaksRule(moved) {
			return moved
		}
	}
	return point
}

// toDecimals returns the number that its short decimal text reads as.
func toDecimals(x float64, decimals int) float64 {
	if decimals <= 0 {
		return math.Round(x/math.Pow10(-decimals))*math.Pow10(-decimals) + 0
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'f', decimals, 64), 64) // It was just written.
	return rounded + 0                                                              // not -0
}
