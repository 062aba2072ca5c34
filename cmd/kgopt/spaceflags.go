package main

import (
	"maps"
	"slices"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/definition"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// These flags change only what they name, since a parameter or a rule that is dropped in passing spoils the rows.
func (f *studyFlags) addSpaceFlags() {
	f.each("param", "a parameter's `SPEC`; repeat for each", (*plan).setParam)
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
	p.Params[i].Name, p.Params[i].When, p.Params[i].Descriptors = old.Name, old.When, old.Descriptors
	return nil
}

// dropParam takes out a parameter of the study file.
func (p *plan) dropParam(name string) {
	if i := p.savedParam(name); i >= 0 {
		p.Params = slices.Delete(p.Params, i, i+1)
	}
}

// ignore takes a column out of the study file's parameters, contexts, blocks and descriptors.
func (p *plan) ignore(name string) error {
	p.dropParam(name)
	p.Blocks = slices.DeleteFunc(slices.Clone(p.Blocks), func(kind string) bool { return sameName(kind, name) })
	maps.DeleteFunc(p.Context, func(column string, _ any) bool { return sameName(column, name) })
	maps.DeleteFunc(p.File.Descriptors, func(column, _ string) bool { return sameName(column, name) })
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

// setCondition replaces those that a saved parameter has on the same parents.
func (p *plan) setCondition(spec string) error {
	conditions, err := experiment.ParseConditions(spec)
	for _, c := range conditions {
		if i := p.savedParam(c.Child); i >= 0 {
			onParent := func(old definition.Condition) bool { return sameName(old.Parent, c.Parent) }
			p.Params[i].When = slices.DeleteFunc(slices.Clone(p.Params[i].When), onParent)
		}
	}
	p.Conditions = append(p.Conditions, conditions...)
	return err
}
