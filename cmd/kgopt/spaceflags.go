package main

import (
	"math"
	"slices"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/definition"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
	"github.com/kgopt/kgopt/internal/linear"
)

// These flags change only what they name, since a parameter or a rule that is dropped in passing spoils the rows.
func (f *studyFlags) addSpaceFlags() {
	f.each("param", "a parameter's `SPEC`; repeat for each", (*plan).setParam)
	f.each("require", "a linear `RULE` between parameters, such as 'a + b + c = 100'; may be repeated", (*plan).setRule)
	f.each("ignore", "do not take column `COL` as a parameter; may be repeated", (*plan).ignore)
	f.each("ordered", "the choices of parameter `NAME` have an order; may be repeated", (*plan).setOrdered)
	f.each("active", "a `CONDITION` on a parameter, such as 'momentum if opt=sgd'; may be repeated", (*plan).setCondition)
	pool := f.cmd.Flags().String("candidates", "", "choose only among the rows of `POOL`, a CSV file or a workbook")
	f.on("candidates", func(p *plan) error {
		if *pool != p.File.Candidates {
			p.File.Candidates, p.File.CandidatesSheet, p.Candidates = *pool, "", nil
		}
		return nil
	})
}

// savedParam returns the index of a parameter that the study file has, or -1.
func (p *plan) savedParam(name string) int {
	var names []string
	for _, param := range p.saved.Params {
		names = append(names, param.Name)
	}
	i, err := table.Find(names, name)
	if err != nil {
		return -1
	}
	return slices.IndexFunc(p.Params, func(param definition.Param) bool { return param.Name == names[i] })
}

// setParam keeps a saved parameter's conditions, and the order of its choices.
func (p *plan) setParam(spec string) error {
	parsed, err := experiment.ParseParam(spec)
	if err != nil {
		return err
	}
	i := p.savedParam(parsed.Name)
	if i < 0 {
		p.Params = append(p.Params, definition.ParamOf(parsed))
		p.File.Ignore = slices.DeleteFunc(p.File.Ignore, func(name string) bool { return sameName(name, parsed.Name) })
		return nil
	}
	old := p.Params[i]
	if parsed.IsChoice() && (old.Type == "ordered" || old.Type == "discrete") {
		if err := parsed.Order(); err != nil {
			return err
		}
	}
	p.Params[i] = definition.ParamOf(parsed)
	p.Params[i].Name, p.Params[i].When = old.Name, old.When
	return nil
}

func (p *plan) ignore(name string) error {
	if i := p.savedParam(name); i >= 0 {
		p.Params = slices.Delete(p.Params, i, i+1)
	}
	if !slices.Contains(p.File.Ignore, name) {
		p.File.Ignore = append(p.File.Ignore, name)
	}
	return nil
}

func (p *plan) setOrdered(name string) error {
	i := p.savedParam(name)
	if i < 0 || p.Params[i].Type != "ordered" && p.Params[i].Type != "discrete" {
		p.Ordered = append(p.Ordered, name)
	}
	return nil
}

// setCondition replaces those that a saved parameter has on the same parent.
func (p *plan) setCondition(spec string) error {
	c, err := experiment.ParseCondition(spec)
	if err != nil {
		return err
	}
	if i := p.savedParam(c.Child); i >= 0 {
		onParent := func(old definition.Condition) bool { return sameName(old.Parent, c.Parent) }
		p.Params[i].When = slices.DeleteFunc(slices.Clone(p.Params[i].When), onParent)
	}
	p.Conditions = append(p.Conditions, c)
	return nil
}

func (p *plan) setRule(text string) error {
	p.Rules = override(p.Rules, p.saved.Rules, text, func(old string) bool { return boundSameSum(old, text) })
	return nil
}

// boundSameSum tells whether two rules differ in nothing but their constants.
func boundSameSum(a, b string) bool {
	rulesA, errA := linear.Parse(a)
	rulesB, errB := linear.Parse(b)
	return errA == nil && errB == nil && slices.EqualFunc(rulesA, rulesB, func(a, b linear.Rule) bool {
		for i, name := range a.Names {
			j, err := table.Find(b.Names, name)
			if err != nil || a.Weights[i] != b.Weights[j] {
				return false
			}
		}
		sameSides := math.IsInf(a.Lower, 0) == math.IsInf(b.Lower, 0) && math.IsInf(a.Upper, 0) == math.IsInf(b.Upper, 0)
		return sameSides && len(a.Names) == len(b.Names)
	})
}
