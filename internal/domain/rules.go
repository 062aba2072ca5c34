package domain

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/linear"
	"github.com/kgopt/kgopt/internal/space"
)

// maxRules bounds the work of one projection, which grows with their cube.
const maxRules = 200

// restrict adds uneven levels, conditions and the rules to the cube.
func (d *Domain) restrict(texts []string) error {
	conditions, err := d.conditions()
	if err != nil {
		return err
	}
	if len(texts) > maxRules {
		return fmt.Errorf("kgopt: %d rules, above the limit of %d", len(texts), maxRules)
	}
	rules := map[string][]space.Rule{}
	for _, text := range texts {
		if rules[text], err = d.rules(text); err != nil {
			return fmt.Errorf("kgopt: rule %q: %w", text, err)
		}
	}
	uneven := d.unevenLevels()
	if uneven == nil && len(conditions)+len(texts) == 0 {
		return nil
	}
	satisfiable := func(texts []string) bool {
		var all []space.Rule
		for _, text := range texts {
			all = append(all, rules[text]...)
		}
		return d.Cube.Restrict(uneven, conditions, all)
	}
	if satisfiable(texts) {
		d.noteEqualities(slices.Concat(slices.Collect(maps.Values(rules))...))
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

// noteEqualities takes the dimensions that they remove off the free ones.
func (d *Domain) noteEqualities(rules []space.Rule) {
	var weights []float64
	d.inEquality = map[int]bool{}
	for _, r := range rules {
		if r.Lower != r.Upper {
			continue
		}
		weights = append(weights, r.Weights...)
		for at, w := range r.Weights {
			d.inEquality[at] = d.inEquality[at] || w != 0
		}
	}
	var svd mat.SVD
	if weights != nil && svd.Factorize(mat.NewDense(len(weights)/len(d.Owners), len(d.Owners), weights), mat.SVDNone) {
		d.Free -= svd.Rank(1e-9)
	}
}

// rules converts a text to the cube, scaled by how much its sum can vary.
func (d *Domain) rules(text string) (rules []space.Rule, err error) {
	parsed, err := linear.Parse(text)
	if err != nil {
		return nil, err
	}
	for _, r := range parsed {
		weights, offset, scale, size := make([]float64, len(d.Owners)), 0.0, 0.0, 0.0
		for j, name := range r.Names {
			i := d.index(name)
			switch {
			case i < 0:
				return nil, fmt.Errorf("there is no parameter %q; put quotes around a name that has spaces or signs", name)
			case d.Params[i].isChoice():
				return nil, fmt.Errorf("%q is a choice, not a number", name)
			case d.Params[i].isLog():
				return nil, fmt.Errorf("%q is on a log scale, where the rule is not linear", name)
			case len(d.Params[i].Conditions) > 0:
				return nil, fmt.Errorf("%q is conditional, and may have no value", name)
			}
			a := d.axes[i]
			weights[a.first] = r.Weights[j] * a.width * d.Cube.Upper[a.first]
			offset += r.Weights[j] * a.origin
			scale += math.Abs(weights[a.first])
			size += math.Abs(r.Weights[j] * a.origin)
		}
		if !guard.Finite(size + scale) {
			return nil, fmt.Errorf("its sum overflows")
		}
		// Far from zero, the offset's own rounding must stay within the tolerance.
		scale = cmp.Or(max(scale, size/100), 1)
		for i := range weights {
			weights[i] /= scale
		}
		rules = append(rules, space.Rule{Weights: weights, Lower: (r.Lower - offset) / scale, Upper: (r.Upper - offset) / scale})
	}
	return rules, nil
}

// Nearest is that of kgopt.Study.
func (d *Domain) Nearest(p Point, keep ...string) (Point, error) {
	whole := Point{}
	for i, param := range d.Params {
		whole[param.Name] = d.valueAt(i, 0.5)
		if param.Kind == Categorical {
			whole[param.Name] = param.Choices[0]
		}
	}
	for name, value := range p {
		if value != nil {
			whole[name] = value
		}
	}
	l, problems := d.read(whole) // whatever the conditions
	if err := errors.Join(problems...); err != nil {
		return nil, err
	}
	var held []int
	for _, name := range keep {
		i := d.index(name)
		if i < 0 {
			return nil, fmt.Errorf("kgopt: the space has no parameter %q", name)
		}
		if at := d.axes[i].first; d.Params[i].Kind != Categorical {
			l.X[at] = d.place(i, d.Params[i].number(d.valueAt(i, l.X[at])))
			held = append(held, at)
		}
	}
	before := slices.Clone(l.X)
	if len(held) == 0 {
		d.Cube.Snap(l.X)
	} else if !d.Cube.SnapHolding(l.X, held...) {
		return nil, fmt.Errorf("kgopt: no point meets the rules with %s as in %v", strings.Join(keep, " and "), p)
	}
	nearest, err := d.decode(l.X)
	for i, param := range d.Params { // decoding would cost an unmoved number its last digit
		at := d.axes[i].first
		unmoved := param.levels() == 0 && nearest.Point[param.Name] != nil && before[at] == l.X[at]
		if unmoved && d.place(i, param.number(l.Point[param.Name])) == before[at] {
			nearest.Point[param.Name] = l.Point[param.Name]
		}
	}
	return nearest.Point, err
}
