package experiment

import (
	"fmt"
	"math"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
	"github.com/kgopt/kgopt/internal/linear"
)

// How far a rule may be missed, relative to its terms: by the arithmetic, and by shares rounded to three digits.
const exactRule, roundedRule = 1e-9, 2e-3

// breaks tells whether a point misses a rule by more than the tolerance.
func breaks(rules []linear.Rule, at kgopt.Point, tolerance float64) bool {
	for _, rule := range rules {
		sum, size := 0.0, 0.0
		for i, name := range rule.Names {
			term := rule.Weights[i] * at.Float(name)
			sum, size = sum+term, size+math.Abs(term)
		}
		if sum < rule.Lower-tolerance*size || sum > rule.Upper+tolerance*size {
			return true
		}
	}
	return false
}

// breaksRule allows for the rounding of a sum, and no more.
func (r Request) breaksRule(at kgopt.Point) bool { return r.missesRule(at, exactRule) }

func (r Request) missesRule(at kgopt.Point, tolerance float64) bool {
	for _, text := range r.Rules {
		if rules, _ := linear.Parse(text); breaks(rules, at, tolerance) {
			return true
		}
	}
	return false
}

// noteBrokenRules names the rows that break a rule, since that is often a slip of the hand.
func (r Request) noteBrokenRules(s *sheet, rows []Trial) {
	for _, text := range r.Rules {
		rules, _ := linear.Parse(text) // shapeSpace has checked it.
		var broken []string
		for _, t := range rows {
			if breaks(rules, t.Point, roundedRule) {
				broken = append(broken, fmt.Sprint("row ", t.Row))
			}
		}
		if broken != nil {
			s.Notef("warning: the rule %s is broken in %s; such rows are used as they stand, so check them",
				table.Quote(text), listRows(broken))
		}
	}
}
