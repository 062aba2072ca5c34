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
	shared   kgopt.Point // the values that all suggestions must keep
}

// RoundSuggestions gives each suggestion of the study no more decimals than its range and its
// column call for, and the prediction at that point. Candidates and repeats of a row stay as they are.
func (e *Experiment) RoundSuggestions(ctx context.Context, study *kgopt.Study, suggestions []kgopt.Suggestion) error {
	r := rounder{e, study, map[string]int{}, slices.Clone(e.Pending), nil}
	for _, t := range e.Trials {
		r.rows = append(r.rows, t.Point)
	}
	for _, p := range e.Searched() {
		if (p.Kind == Real || p.Kind == LogReal) && p.Lower < p.Upper {
			r.decimals[p.Name] = p.usualDecimals(r.rows)
		}
	}
	if e.Candidates != nil || len(r.decimals) == 0 {
		return nil
	}
	if len(e.Same) > 0 && len(suggestions) > 0 {
		if err := r.share(ctx, suggestions); err != nil {
			return err
		}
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

// share rounds the settings that a batch has in common, to the fewest decimals that suit all of it.
// They stay as they are if a suggestion repeats a row, which must then be met exactly.
func (r *rounder) share(ctx context.Context, suggestions []kgopt.Suggestion) error {
	var params []Param
	r.shared = kgopt.Point{}
	for _, p := range r.Params {
		i := slices.IndexFunc(suggestions, func(s kgopt.Suggestion) bool { return s.Point[p.Name] != nil })
		if _, continuous := r.decimals[p.Name]; continuous && i >= 0 && slices.Contains(r.Same, p.Name) {
			params, r.shared[p.Name] = append(params, p), suggestions[i].Point[p.Name]
		}
	}
	for _, s := range suggestions {
		if row := r.repeated(s.Point); row != nil {
			for _, p := range params {
				r.shared[p.Name] = cmp.Or(row[p.Name], r.shared[p.Name])
			}
			params = nil
		}
	}
	for _, p := range params {
		if err := r.shareOne(ctx, suggestions, p); err != nil {
			return err
		}
	}
	return nil
}

func (r *rounder) shareOne(ctx context.Context, suggestions []kgopt.Suggestion, p Param) error {
	for more := range moreForRules + 1 {
		for _, value := range r.roundings(p, p.Number(r.shared), r.decimals[p.Name]+more)[:2] {
			moved, suits := slices.Clone(suggestions), true
			for i := 0; i < len(moved) && suits; i++ {
				s := moved[i]
				if s.Point[p.Name] == nil {
					continue
				}
				point := r.moveTo(s.Point, p, value, append(r.pinned(s.Point), p.Name))
				if suits = point != nil; !suits {
					break
				}
				var err error
				if moved[i].Prediction, err = r.predict(ctx, s.Prediction, point); err != nil {
					return err
				}
				suits = more >= moreForModel || s.Reason == kgopt.Filling || r.alike(s.Prediction, moved[i].Prediction)
			}
			if suits {
				r.shared[p.Name] = value
				copy(suggestions, moved)
				return nil
			}
		}
	}
	return nil
}

// repeated returns the row that a point stands for, or nil.
func (r rounder) repeated(point kgopt.Point) kgopt.Point {
	for _, row := range r.rows {
		if r.same(row, point) && r.Contains(row) {
			return row
		}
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
	if row := r.repeated(s.Point); row != nil {
		return r.predict(ctx, s.Prediction, row)
	}
	s.Point = maps.Clone(s.Point)
	for name, value := range r.shared {
		if s.Point[name] != nil {
			s.Point[name] = value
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

// pinned names the values that no rounding may move: all but the continuous ones inside their bounds.
// So a mixture's zeros stay zeros, and a batch keeps what it shares.
func (r rounder) pinned(point kgopt.Point) (names []string) {
	for _, p := range r.Params {
		_, continuous := r.decimals[p.Name]
		x := p.Number(point)
		free := continuous && p.Lower < x && x < p.Upper && x != 0 && r.shared[p.Name] == nil
		if point[p.Name] != nil && !free {
			names = append(names, p.Name)
		}
	}
	return names
}

// roundPoint settles one parameter after another, the finest last, and lets those still open
// make up for it in the rules.
func (r rounder) roundPoint(original kgopt.Point, more int) (point kgopt.Point, allowed bool) {
	point = maps.Clone(original)
	settled := r.pinned(point)
	open := slices.DeleteFunc(slices.Clone(r.Params), func(p Param) bool {
		return point[p.Name] == nil || slices.Contains(settled, p.Name)
	})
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
	for _, value := range r.roundings(p, p.Number(point), decimals) {
		if moved := r.moveTo(point, p, value, settled); moved != nil {
			return moved
		}
	}
	return point
}

// roundings returns the nearest value with so many decimals, that on the other side, and one that is only tidied.
func (r rounder) roundings(p Param, x float64, decimals int) []float64 {
	if x == p.Lower || x == p.Upper || x == 0 {
		return []float64{x, x, x}
	}
	if p.IsLog() { // three significant digits at least
		decimals = max(decimals, decimals-r.decimals[p.Name]+2-int(math.Floor(math.Log10(x))))
	}
	nearest := toDecimals(x, decimals)
	other := toDecimals(nearest+math.Copysign(math.Pow10(-decimals), x-nearest), decimals)
	values := []float64{nearest, other, toDecimals(x, decimals+moreForRules+3)}
	for i, value := range values {
		values[i] = min(max(value, p.Lower), p.Upper)
	}
	return values
}

// moveTo gives a parameter the value, and lets those that are not settled make up for it in the rules.
// It returns nil if they cannot, or only by a leap to another part of the space.
func (r rounder) moveTo(point kgopt.Point, p Param, value float64, settled []string) kgopt.Point {
	rounded := maps.Clone(point)
	rounded[p.Name] = value
	if !r.missesRule(rounded, 1e-12) {
		return rounded
	}
	moved, err := r.study.Nearest(rounded, settled...)
	if err != nil {
		return nil
	}
	for _, name := range settled {
		moved[name] = rounded[name]
	}
	const leap = 0.1 // of a range
	leaps := func(q Param) bool { return math.Abs(q.Number(moved)-q.Number(rounded)) > leap*(q.Upper-q.Lower) }
	if r.breaksRule(moved) || slices.ContainsFunc(r.Params, leaps) {
		return nil
	}
	return moved
}

// toDecimals returns the number that its short decimal text reads as.
func toDecimals(x float64, decimals int) float64 {
	if decimals <= 0 {
		return math.Round(x/math.Pow10(-decimals))*math.Pow10(-decimals) + 0
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'f', decimals, 64), 64) // It was just written.
	return rounded + 0                                                              // not -0
}
