package kgopt

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kgopt/kgopt/internal/linear"
	"github.com/kgopt/kgopt/internal/space"
)

// maxRules bounds the work of one projection, which grows with their cube.
const maxRules = 200

// restrict adds uneven levels, conditions and the rules to the cube.
func (e *encoding) restrict(texts []string) error {
	conditions, err := e.conditions()
	if err != nil {
		return err
	}
	if len(texts) > maxRules {
		return fmt.Errorf("kgopt: %d rules, above the limit of %d", len(texts), maxRules)
	}
	rules := map[string][]space.Rule{}
	for _, text := range texts {
		if rules[text], err = e.rules(text); err != nil {
			return fmt.Errorf("kgopt: rule %q: %w", text, err)
		}
	}
	uneven := e.unevenLevels()
	if uneven == nil && len(conditions)+len(texts) == 0 {
		return nil
	}
	satisfiable := func(texts []string) bool {
		var all []space.Rule
		for _, text := range texts {
			all = append(all, rules[text]...)
		}
		return e.geometry().Restrict(uneven, conditions, all)
	}
	if satisfiable(texts) {
		return nil
	}
	// Name only the rules that the conflict needs.
	for i := len(texts) - 1; i >= 0; i-- {
		if others := slices.Concat(texts[:i], texts[i+1:]); !satisfiable(others) {
			texts = others
		}
	}
	quoted := make([]string, len(texts))
	for i, text := range texts {
		quoted[i] = strconv.Quote(text)
	}
	return fmt.Errorf("kgopt: no setting within the parameters' bounds and steps was found to satisfy %s", strings.Join(quoted, " together with "))
}

// rules converts a text to the cube, scaled by how much its sum can vary.
func (e *encoding) rules(text string) (rules []space.Rule, err error) {
	parsed, err := linear.Parse(text)
	if err != nil {
		return nil, err
	}
	for _, r := range parsed {
		weights, offset, scale, size := make([]float64, len(e.owners)), 0.0, 0.0, 0.0
		for j, name := range r.Names {
			i := e.index(name)
			switch {
			case i < 0:
				return nil, fmt.Errorf("there is no parameter %q; put quotes around a name that has spaces or signs", name)
			case e.params[i].isChoice():
				return nil, fmt.Errorf("%q is a choice, not a number", name)
			case e.params[i].isLog():
				return nil, fmt.Errorf("%q is on a log scale, where the rule is not linear", name)
			case len(e.params[i].conditions) > 0:
				return nil, fmt.Errorf("%q is conditional, and may have no value", name)
			}
			a := e.axes[i]
			weights[a.first] = r.Weights[j] * a.width * e.cube.Upper[a.first]
			offset, scale, size = offset+r.Weights[j]*a.origin, scale+math.Abs(weights[a.first]), size+math.Abs(r.Weights[j]*a.origin)
		}
		if !isFinite(size + scale) {
			return nil, fmt.Errorf("its sum overflows")
		}
		// Far from zero, the offset's own rounding must stay within the tolerance.
		if scale = max(scale, size/100); scale == 0 {
			scale = 1
		}
		for i := range weights {
			weights[i] /= scale
		}
		rules = append(rules, space.Rule{Weights: weights, Lower: (r.Lower - offset) / scale, Upper: (r.Upper - offset) / scale})
	}
	return rules, nil
}

// Nearest returns the point nearest to p that lies within the bounds, on the steps
// and inside the rules. The named parameters keep their values as far as their own
// bounds and steps allow; it is an error if the rules then cannot hold. A
// parameter that p lacks starts in the middle, or at its first choice.
// Options.Candidates play no part.
func (s *Study) Nearest(p Point, keep ...string) (Point, error) {
	e, whole := s.encoding, Point{}
	for i, param := range e.params {
		if whole[param.name] = e.valueAt(i, 0.5); param.kind == categoricalKind {
			whole[param.name] = param.choices[0]
		}
	}
	for name, value := range p {
		if value != nil {
			whole[name] = value
		}
	}
	l, err := e.encodeAll(whole)
	if err != nil {
		return nil, err
	}
	var held []int
	for _, name := range keep {
		i := e.index(name)
		if i < 0 {
			return nil, fmt.Errorf("kgopt: the space has no parameter %q", name)
		}
		if at := e.axes[i].first; e.params[i].kind != categoricalKind {
			l.x[at], held = e.place(i, e.params[i].number(e.valueAt(i, l.x[at]))), append(held, at)
		}
	}
	before := slices.Clone(l.x)
	if len(held) == 0 {
		e.geometry().Snap(l.x)
	} else if !e.geometry().SnapHolding(l.x, held...) {
		return nil, fmt.Errorf("kgopt: no point meets the rules with %s as in %v", strings.Join(keep, " and "), p)
	}
	nearest, err := e.decode(l.x)
	for i, param := range e.params { // decoding would cost an unmoved number its last digit
		if at := e.axes[i].first; param.levels() == 0 && nearest.point[param.name] != nil && before[at] == l.x[at] && e.place(i, param.number(l.point[param.name])) == before[at] {
			nearest.point[param.name] = l.point[param.name]
		}
	}
	return nearest.point, err
}
