package domain

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/kgopt/kgopt/internal/expr"
	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/space"
)

// Rules are the fields of kgopt.Options that say what may be tried.
type Rules struct {
	Required, Forbidden, AtMost, Same []string
	Allowed                           func(Point) bool
	// Candidates may be the only allowed points that can be found.
	Candidates []Point
}

// maxRules bounds the work of one projection, which grows with their cube.
const maxRules = 200

// restriction is one text, or the function, on the cube.
type restriction struct {
	name   string
	linear []space.Rule
	logic  []space.Logic
	oracle *space.Oracle
}

// restrict adds uneven levels, conditions and the rules to the cube.
func (d *Domain) restrict(rules Rules) (err error) {
	defer guard.Recover("kgopt", &err)
	conditions, err := d.conditions()
	if err != nil {
		return err
	}
	d.givesWay = map[int]bool{}
	uneven := d.unevenLevels()
	for at, level := range uneven {
		if level != nil && d.Cube.Levels != nil {
			uneven[at] = tabulate(level, d.Cube.Levels[at])
		}
	}
	if uneven != nil || len(conditions) > 0 { // reading a rule or a candidate needs them
		d.Cube.Restrict(uneven, conditions, nil)
	}
	all, err := d.restrictions(rules)
	if err != nil || len(all) == 0 {
		return err
	}
	var known []Location
	for _, candidate := range rules.Candidates {
		if l, err := d.Encode(candidate); err == nil && d.Cube.OffLevel(l.X) < 0 { // List names the others
			known = append(known, l)
		}
	}
	if rules.Allowed != nil {
		all[len(all)-1].oracle = d.oracle(rules.Allowed, known)
	}
	satisfiable := func(some []restriction) bool {
		r := merge(some)
		return d.Cube.Restrict(uneven, conditions, r.linear) && d.Cube.Limit(r.logic, r.oracle, Coordinates(known))
	}
	if satisfiable(all) {
		d.noteEqualities(merge(all).linear)
		return nil
	}
	// Name only the rules that the conflict needs. Leaving out many at a time spares most searches.
	for size := max(len(all)/2, 1); size > 0; size /= 2 {
		for end := len(all); end > 0; end -= size {
			if others := slices.Concat(all[:max(end-size, 0)], all[end:]); !satisfiable(others) {
				all = others
			}
		}
	}
	names := merge(all).name
	return fmt.Errorf("kgopt: no setting within the parameters' bounds and steps was found to satisfy %s", names)
}

func merge(all []restriction) (merged restriction) {
	var names []string
	for _, r := range all {
		names = append(names, r.name)
		merged.linear = append(merged.linear, r.linear...)
		merged.logic = append(merged.logic, r.logic...)
		merged.oracle = cmp.Or(merged.oracle, r.oracle)
	}
	merged.name = strings.Join(names, " together with ")
	return merged
}

// restrictions reads the texts. That of the function comes last, and lacks its oracle.
func (d *Domain) restrictions(rules Rules) (all []restriction, err error) {
	if count := len(rules.Required) + len(rules.Forbidden) + len(rules.AtMost); count > maxRules {
		return nil, fmt.Errorf("kgopt: %d rules, above the limit of %d", count, maxRules)
	}
	for _, kind := range []struct {
		texts      []string
		noun, name string
		read       parser
	}{
		{rules.Required, "rule", "%q", d.parser((*expr.Expr).Require)},
		{rules.Forbidden, "forbidden combination", "the ban on %q", d.parser((*expr.Expr).Forbid)},
		{rules.AtMost, "at most", "at most %q", d.parseAtMost},
	} {
		for _, text := range kind.texts {
			r := restriction{name: fmt.Sprintf(kind.name, text)}
			rule, err := kind.read(text)
			if err == nil {
				err = d.convert(&r, rule)
			}
			if err != nil {
				return nil, fmt.Errorf("kgopt: %s %.300q: %w", kind.noun, text, err)
			}
			all = append(all, r)
		}
	}
	if rules.Allowed != nil {
		all = append(all, restriction{name: "the function Allowed"})
	}
	return all, nil
}

func (d *Domain) variables() (variables []expr.Variable, names []string) {
	for _, p := range d.Shown() {
		v := expr.Variable{Name: p.Name, Ordered: p.Kind == Ordered && p.Chosen()} // a context's order is lost
		if p.isChoice() {
			v.Choices = p.Choices
		}
		variables, names = append(variables, v), append(names, p.Name)
	}
	return variables, names
}

type parser func(text string) (*expr.Rule, error)

func (d *Domain) parser(bind func(*expr.Expr, []expr.Variable) (*expr.Rule, error)) parser {
	variables, names := d.variables()
	return func(text string) (*expr.Rule, error) {
		e, err := expr.Parse(text, names...)
		if err != nil {
			return nil, err
		}
		return bind(e, variables)
	}
}

func (d *Domain) parseAtMost(text string) (*expr.Rule, error) {
	a, err := expr.ParseAtMost(text)
	if err != nil {
		return nil, err
	}
	variables, _ := d.variables()
	rule, err := a.Require(variables)
	if err != nil {
		return nil, err
	}
	for _, i := range rule.Uses() {
		p := d.Params[i]
		if !d.constant(i) && (p.Lower > 0 || p.Upper < 0 || p.levels() > 0 && !p.hasLevel(0)) {
			return nil, fmt.Errorf("%q cannot be left out, since zero is not one of its values", p.Name)
		}
		d.givesWay[d.axes[i].first] = true
	}
	return rule, nil
}

// convert gives the polytope all that it can take of a rule, and makes logic of the rest.
func (d *Domain) convert(r *restriction, rule *expr.Rule) error {
	for _, i := range rule.Uses() {
		if d.Params[i].Role.pinned() && !d.constant(i) {
			return fmt.Errorf("%q is the fidelity, so it cannot take part in a rule or a condition", d.Params[i].Name)
		}
	}
	bent := func(i int) bool { return d.Params[i].isLog() && !d.constant(i) || len(d.Params[i].Conditions) > 0 }
	for _, part := range rule.Conjuncts() {
		c := part.Comparison
		if c != nil && c.Weights != nil && c.Relation != expr.Below && !slices.ContainsFunc(c.Uses, bent) {
			linear, err := d.linear(c)
			if err != nil {
				return err
			}
			r.linear = append(r.linear, linear)
			continue
		}
		logic, err := d.logic(part)
		if err != nil {
			return err
		}
		r.logic = append(r.logic, logic)
	}
	return nil
}

// noteEqualities takes the dimensions that they remove off the free ones.
func (d *Domain) noteEqualities(rules []space.Rule) {
	var weights []float64
	for _, r := range rules {
		if r.Lower != r.Upper {
			continue
		}
		weights = append(weights, r.Weights...)
		for at, w := range r.Weights {
			d.givesWay[at] = d.givesWay[at] || w != 0
		}
	}
	var svd mat.SVD
	if weights != nil && svd.Factorize(mat.NewDense(len(weights)/len(d.Owners), len(d.Owners), weights), mat.SVDNone) {
		d.Free -= svd.Rank(1e-9)
	}
}

// linear converts a comparison to the cube, scaled by how much its sum can vary.
func (d *Domain) linear(c *expr.Comparison) (space.Rule, error) {
	weights, offset, scale, size := make([]float64, len(d.Owners)), 0.0, 0.0, 0.0
	for j, i := range c.Uses {
		a := d.axes[i]
		if d.constant(i) {
			a.origin, a.width = AsNumber(d.valueAt(i, 0)), 0
		}
		weights[a.first] = c.Weights[j] * a.width
		offset += c.Weights[j] * a.origin
		scale += math.Abs(weights[a.first])
		size += math.Abs(c.Weights[j] * a.origin)
	}
	if !guard.Finite(size + scale) {
		return space.Rule{}, errors.New("its sum overflows")
	}
	if len(c.Uses) == 1 {
		d.mark(c)
	}
	// Far from zero, the offset's own rounding must stay within the tolerance.
	scale = cmp.Or(max(scale, size/100), 1)
	for i := range weights {
		weights[i] /= scale
	}
	r := space.Rule{Weights: weights, Lower: math.Inf(-1), Upper: (-c.Constant - offset) / scale}
	if c.Relation == expr.Equal {
		r.Lower = r.Upper
	}
	return r, nil
}

// Nearest is that of kgopt.Study.
func (d *Domain) Nearest(p Point, keep ...string) (_ Point, err error) {
	defer guard.Recover("kgopt", &err)
	whole := Point{}
	for i, param := range d.Shown() {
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
		}
		held = append(held, d.coordinates(i)...)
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
