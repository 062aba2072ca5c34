// Package linear reads linear rules between named numbers, such as
// a + b + c = 100, a - 2*b >= 0 or 1 <= "flow rate"/2 <= t.
package linear

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Rule holds where Lower ≤ Σ Weights[i]·Names[i] ≤ Upper.
type Rule struct {
	Names        []string
	Weights      []float64
	Lower, Upper float64
}

var (
	numberShape   = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)
	nameShape     = regexp.MustCompile("^[^\\s\\pZ+\\-−*/=<>≤≥()^\"'`]+")
	relationShape = regexp.MustCompile(`^(<=|>=|==?|≤|≥)`)
)

// Parse returns a rule for each relation in the text.
func Parse(text string) (rules []Rule, err error) {
	p := &parser{strings.TrimSpace(strings.ReplaceAll(text, "\u00a0", " "))}
	left, err := p.sum()
	for err == nil && p.rest != "" {
		relation := relationShape.FindString(p.rest)
		if relation == "" {
			return nil, p.unexpected()
		}
		p.skip(relation)
		var right sum
		if right, err = p.sum(); err == nil {
			var r Rule
			r, err = relate(left, relation, right)
			rules, left = append(rules, r), right
		}
	}
	if err == nil && len(rules) == 0 {
		err = errors.New("it needs =, <= or >=")
	}
	if err != nil {
		return nil, err
	}
	return rules, nil
}

// Quote returns a name as a rule must spell it.
func Quote(name string) string {
	if nameShape.FindString(name) == name && numberShape.FindString(name) != name {
		return name
	}
	for _, quote := range []string{`"`, "`"} {
		if !strings.Contains(name, quote) {
			return quote + name + quote
		}
	}
	return "'" + name + "'"
}

// Rename returns a sound text with one name replaced by another.
func Rename(text, from, to string) string {
	var out strings.Builder
	for p := (&parser{text}); p.rest != ""; {
		before := p.rest
		t, err := p.factor()
		if err != nil { // a sign or a space
			_, size := utf8.DecodeRuneInString(before)
			p.rest = before[size:]
		}
		token := before[:len(before)-len(p.rest)]
		if err == nil && t.name == from {
			token = Quote(to) + token[len(strings.TrimRightFunc(token, unicode.IsSpace)):]
		}
		out.WriteString(token)
	}
	return out.String()
}

// term is a weighted name, or without a name a constant.
type term struct {
	name   string
	weight float64
}

type sum []term

func relate(left sum, relation string, right sum) (Rule, error) {
	var r Rule
	for i, t := range slices.Concat(left, right) {
		if i >= len(left) {
			t.weight = -t.weight
		}
		if at := slices.Index(r.Names, t.name); t.name == "" {
			r.Lower -= t.weight
		} else if at >= 0 {
			r.Weights[at] += t.weight
		} else {
			r.Names, r.Weights = append(r.Names, t.name), append(r.Weights, t.weight)
		}
	}
	if slices.ContainsFunc(append(slices.Clip(r.Weights), r.Lower), func(v float64) bool { return v-v != 0 }) {
		return r, errors.New("its numbers are not all finite")
	}
	if len(r.Names) == 0 {
		return r, errors.New("it names no parameter")
	}
	switch r.Upper = r.Lower; relation {
	case "<=", "≤":
		r.Lower = math.Inf(-1)
	case ">=", "≥":
		r.Upper = math.Inf(1)
	}
	return r, nil
}

type parser struct{ rest string }

func (p *parser) skip(token string) {
	p.rest = strings.TrimLeftFunc(p.rest[len(token):], unicode.IsSpace)
}

func (p *parser) take(tokens ...string) bool {
	for _, token := range tokens {
		if strings.HasPrefix(p.rest, token) {
			p.skip(token)
			return true
		}
	}
	return false
}

func (p *parser) unexpected() error {
	switch {
	case p.rest == "":
		return errors.New("it ends where a name or a number should follow")
	case strings.ContainsAny(p.rest[:1], "<>") && !relationShape.MatchString(p.rest):
		return errors.New("write <= or >=, since a rule holds on its edge")
	case strings.ContainsAny(p.rest[:1], "()"):
		return errors.New("multiply out the brackets, or put quotes around a name that has them")
	}
	return fmt.Errorf("cannot read %q: write sums such as a - 2*b, with quotes around a name that has spaces or signs", p.rest)
}

func (p *parser) sum() (s sum, err error) {
	for {
		sign := 1.0
		if p.take("-", "−") {
			sign = -1
		} else if !p.take("+") && len(s) > 0 {
			return s, nil
		}
		t, err := p.product()
		if err != nil {
			return nil, err
		}
		s = append(s, term{t.name, sign * t.weight})
	}
}

func (p *parser) product() (term, error) {
	t, err := p.factor()
	for err == nil {
		divides := p.take("/")
		if !divides && !p.take("*") {
			break
		}
		var f term
		switch f, err = p.factor(); {
		case err != nil:
		case f.name != "" && (divides || t.name != ""):
			err = fmt.Errorf("it is not linear in %s", f.name)
		case divides:
			t.weight /= f.weight
		default:
			t = term{t.name + f.name, t.weight * f.weight}
		}
	}
	return t, err
}

func (p *parser) factor() (term, error) {
	if p.rest != "" && strings.ContainsAny(p.rest[:1], "\"'`") {
		name, rest, closed := strings.Cut(p.rest[1:], p.rest[:1])
		if !closed || name == "" {
			return term{}, fmt.Errorf("the quotes in %s hold no name", p.rest)
		}
		p.rest = strings.TrimLeftFunc(rest, unicode.IsSpace)
		return term{name, 1}, nil
	}
	number, name := numberShape.FindString(p.rest), nameShape.FindString(p.rest)
	switch {
	case name == "":
		return term{}, p.unexpected()
	case len(number) < len(name):
		p.skip(name)
		return term{name, 1}, nil
	}
	p.skip(number)
	v, _ := strconv.ParseFloat(number, 64) // an overflow is infinite, which relate refuses
	return term{"", v}, nil
}
