package experiment

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
	"github.com/kgopt/kgopt/internal/expr"
)

// How far a rule may be missed, relative to its terms: by the arithmetic, and by shares rounded to three digits.
const exactRule, roundedRule = 1e-9, 2e-3

// A rule is a requirement, a forbidden combination or a count of ingredients, bound to parameters.
type rule struct {
	*expr.Rule
	text   string  // for messages
	params []Param // its variables
	uses   []int
}

func (r rule) holds(at kgopt.Point, tolerance float64) bool {
	values := make([]float64, len(r.params))
	for _, i := range r.uses {
		p := r.params[i]
		if values[i] = p.Number(at); at[p.Name] == nil || p.IsChoice() && values[i] < 0 {
			values[i] = math.NaN()
		}
	}
	return r.Holds(values, tolerance)
}

// A binding makes a rule of an expression: it is Require or Forbid.
type binding func(*expr.Expr, []expr.Variable) (*expr.Rule, error)

// bindRules checks the rules, and spells their words as the parameters do.
func (e *Experiment) bindRules() (err error) {
	e.Rules, e.Forbidden, e.AtMost = slices.Clone(e.Rules), slices.Clone(e.Forbidden), slices.Clone(e.AtMost)
	params := slices.Clone(e.Params)
	keep := func(bound *expr.Rule, text string) {
		e.rules = append(e.rules, rule{bound, text, params, bound.Uses()})
	}
	var bound *expr.Rule
	for i, text := range e.Rules {
		if e.Rules[i], bound, err = respell(text, params, (*expr.Expr).Require); err != nil {
			return Misusef("the rule %s: %w", table.Quote(text), err)
		}
		keep(bound, e.Rules[i])
	}
	for i, text := range e.Forbidden {
		if e.Forbidden[i], bound, err = respell(text, params, (*expr.Expr).Forbid); err != nil {
			return Misusef("the forbidden combination %s: %w", table.Quote(text), err)
		}
		keep(bound, "never "+e.Forbidden[i])
	}
	for i, text := range e.AtMost {
		if e.AtMost[i], bound, err = respellAtMost(text, params); err != nil {
			return Misusef("at most %s: %w", table.Quote(text), err)
		}
		keep(bound, "at most "+e.AtMost[i])
	}
	for i, p := range e.Params {
		e.Params[i].ingredient = e.counted(p.Name)
	}
	return nil
}

func variablesOf(params []Param) (variables []expr.Variable) {
	for _, p := range params {
		variables = append(variables, expr.Variable{Name: p.Name, Choices: p.Choices, Ordered: p.Kind == Ordered})
	}
	return variables
}

// endsInBang finds the name in N!=3, if the parameter is n!. The parser knows names only as they are spelt.
var endsInBang = regexp.MustCompile(`[^\s+*/=<>()-]+!`)

// respell binds a text whose words may be in any case. One that could be either a name or a choice is tried as both.
func respell(text string, params []Param, bind binding) (string, *expr.Rule, error) {
	names := Names(params)
	isNoName := func(word string) bool { return !matchesAny(names, word) }
	spellings := slices.DeleteFunc(endsInBang.FindAllString(text, -1), isNoName)
	parsed, err := expr.Parse(text, append(spellings, names...)...)
	if err != nil {
		return "", nil, err
	}
	var choices []string
	for _, p := range params {
		if matchesAny(parsed.Words(), p.Name) {
			choices = append(choices, p.Choices...)
		}
	}
	choices = slices.Compact(slices.Sorted(slices.Values(choices)))
	for _, known := range [][]string{slices.Concat(names, without(choices, names)), names} {
		spelt := parsed.Respell(func(word string) string {
			if i, err := table.Find(known, word); err == nil {
				return known[i]
			}
			return word
		})
		again, faultOfSpelling := expr.Parse(spelt, names...)
		if faultOfSpelling != nil {
			return "", nil, faultOfSpelling
		}
		bound, fault := bind(again, variablesOf(params))
		if fault == nil {
			return spelt, bound, nil
		}
		if err == nil {
			err = fault
		}
	}
	for _, word := range parsed.Words() { // Name the parameters, and let a study file suggest the nearest.
		isUnknown := strings.HasPrefix(err.Error(), "there is no parameter "+strconv.Quote(word))
		if isUnknown && !strings.Contains(word, ",") {
			_, unknown := findParam(params, word)
			return "", nil, cmp.Or(unknown, err)
		}
	}
	return "", nil, err
}

func respellAtMost(text string, params []Param) (string, *expr.Rule, error) {
	count, err := expr.ParseAtMost(text)
	if err != nil {
		return "", nil, err
	}
	for i, name := range count.Names {
		at, err := findParam(params, name)
		if err != nil {
			return "", nil, err
		}
		count.Names[i] = params[at].Name
	}
	bound, err := count.Require(variablesOf(params))
	return count.String(), bound, err
}

// LinearForm returns the words of a rule and its comparisons over them, or nil unless it is linear.
func LinearForm(text string) (words []string, comparisons []*expr.Comparison) {
	parsed, err := expr.Parse(text)
	if err != nil {
		return nil, nil
	}
	var variables []expr.Variable
	for _, word := range parsed.Words() {
		variables = append(variables, expr.Variable{Name: word})
	}
	bound, err := parsed.Require(variables)
	if err != nil {
		return nil, nil
	}
	for _, part := range bound.Conjuncts() {
		if part.Comparison == nil || part.Comparison.Weights == nil {
			return nil, nil
		}
		comparisons = append(comparisons, part.Comparison)
	}
	return parsed.Words(), comparisons
}

// summed tells whether a linear rule names the column.
func (r Request) summed(column string) bool {
	return slices.ContainsFunc(r.Rules, func(text string) bool {
		words, _ := LinearForm(text)
		return matchesAny(words, column)
	})
}

// counted tells whether the column is one of those of which only a few may differ from zero.
func (r Request) counted(column string) bool {
	return slices.ContainsFunc(r.AtMost, func(text string) bool {
		count, _ := expr.ParseAtMost(text) // A fault is reported when the rules are bound.
		return matchesAny(count.Names, column)
	})
}

// ruled tells whether any rule names the column.
func (r Request) ruled(column string) bool {
	return r.counted(column) || slices.ContainsFunc(slices.Concat(r.Rules, r.Forbidden), func(text string) bool {
		parsed, err := expr.Parse(text)
		return err == nil && matchesAny(parsed.Words(), column)
	})
}

// SharesSettings tells whether two points could be in one batch.
func (r Request) SharesSettings(a, b kgopt.Point) bool {
	return !slices.ContainsFunc(r.Same, func(name string) bool { return !sameValue(a[name], b[name]) })
}

// HasRules tells whether there is a rule of any kind.
func (r Request) HasRules() bool { return len(r.rules) > 0 }

// breaksRule allows for the rounding of a sum, and no more.
func (r Request) breaksRule(at kgopt.Point) bool { return r.missesRule(at, exactRule) }

func (r Request) missesRule(at kgopt.Point, tolerance float64) bool {
	return slices.ContainsFunc(r.rules, func(own rule) bool { return !own.holds(at, tolerance) })
}

// noteBrokenRules names the rows that break a rule, since that is often a slip of the hand.
func (r Request) noteBrokenRules(s *sheet, rows []Trial, consequence string) {
	for _, own := range r.rules {
		var broken []string
		for _, t := range rows {
			if !own.holds(t.Point, roundedRule) {
				broken = append(broken, fmt.Sprint("row ", t.Row))
			}
		}
		if broken != nil {
			s.Notef("warning: the rule %s is broken in %s; %s", table.Quote(own.text), listRows(broken), consequence)
		}
	}
}
