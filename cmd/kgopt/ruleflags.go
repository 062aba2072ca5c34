package main

import (
	"regexp"
	"slices"
	"strings"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
	"github.com/kgopt/kgopt/internal/expr"
)

func (f *studyFlags) addRuleFlags() {
	f.each("require", "a `RULE` that every experiment keeps, such as 'a + b + c = 100' or 'w*h <= 16'; may be repeated",
		(*plan).setRule)
	f.each("forbid", "a `COMBINATION` that must not occur, such as 'solvent=thf and T>66'; may be repeated",
		(*plan).setForbidden)
	f.each("at-most", "only a `COUNT` of some parameters differ from zero, as in '3 of a,b,c,d,e'; may be repeated",
		(*plan).setAtMost)
	f.each("same", "all suggestions of a batch share the value of parameter `NAME`; may be repeated", (*plan).setSame)
}

func (p *plan) setRule(text string) error {
	p.Rules = override(p.Rules, p.saved.Rules, text, func(old string) bool {
		return boundSameSum(old, text) || differInLimit(old, text)
	})
	return nil
}

func (p *plan) setForbidden(text string) error {
	p.Forbidden = override(p.Forbidden, p.saved.Forbidden, text, func(old string) bool {
		return differInLimit(old, text)
	})
	return nil
}

// setAtMost replaces a saved count of the same parameters.
func (p *plan) setAtMost(text string) error {
	count, err := expr.ParseAtMost(text)
	if err != nil {
		return experiment.Misusef("--at-most %s: %v", table.Quote(text), err)
	}
	p.AtMost = override(p.AtMost, p.saved.AtMost, count.String(), func(old string) bool {
		saved, _ := expr.ParseAtMost(old) // The study file was checked.
		return len(saved.Names) == len(count.Names) && !slices.ContainsFunc(saved.Names, func(name string) bool {
			_, err := table.Find(count.Names, name)
			return err != nil
		})
	})
	return nil
}

func (p *plan) setSame(name string) error {
	if _, err := table.Find(p.Same, name); err != nil {
		p.Same = append(p.Same, name)
	}
	return nil
}

var finalLimit = regexp.MustCompile(`([<>]=?|≤|≥)[-+]?[\d.]+([eE][-+]?\d+)?$`)

// differInLimit tells whether two texts are alike up to the number that ends an inequality.
func differInLimit(a, b string) bool {
	stem := func(text string) string {
		return finalLimit.ReplaceAllString(strings.Join(strings.Fields(text), ""), "$1")
	}
	return stem(a) == stem(b)
}

// boundSameSum tells whether two linear rules differ in nothing but their constants.
func boundSameSum(a, b string) bool {
	namesA, partsA := experiment.LinearForm(a)
	namesB, partsB := experiment.LinearForm(b)
	return partsA != nil && slices.EqualFunc(partsA, partsB, func(a, b *expr.Comparison) bool {
		for i, variable := range a.Uses {
			same, err := table.Find(namesB, namesA[variable])
			if j := slices.Index(b.Uses, same); err != nil || j < 0 || a.Weights[i] != b.Weights[j] {
				return false
			}
		}
		return a.Relation == b.Relation && len(a.Uses) == len(b.Uses)
	})
}
