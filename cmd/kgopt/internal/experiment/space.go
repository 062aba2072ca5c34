package experiment

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

func findParam(params []Param, name string) (int, error) {
	i, err := table.Find(Names(params), name)
	if err != nil {
		return 0, fmt.Errorf("the parameters are %s: %w", table.QuoteList(Names(params)), err)
	}
	return i, nil
}

// shapeSpace applies the flags that refer to the parameters, and spells their names as those do.
func (e *Experiment) shapeSpace() error {
	e.Params, e.Same = slices.Clone(e.Params), slices.Clone(e.Same)
	for _, name := range e.Ordered {
		i, err := findParam(e.Params, name)
		if err == nil {
			err = e.Params[i].Order()
		}
		if err != nil {
			return Misusef("--ordered: %w", err)
		}
	}
	for _, c := range e.Conditions {
		if err := attach(e.Params, c); err != nil {
			return Misusef("the condition %s: %w", table.Quote(c.String()), err)
		}
	}
	if err := e.bindRules(); err != nil {
		return err
	}
	for i, name := range e.Same {
		at, err := findParam(e.Params, name)
		if err != nil {
			return Misusef("the setting that a batch shares: %w", err)
		}
		e.Same[i] = e.Params[at].Name
	}
	if e.Fidelity != "" {
		i, err := findParam(e.Params, e.Fidelity)
		if err != nil {
			return Misusef("the fidelity: %w", err)
		}
		if e.Fidelity = e.Params[i].Name; e.Params[i].Kind == Categorical {
			return Misusef("the fidelity %s has no order; make it ordered, with the real thing last", table.Quote(e.Fidelity))
		}
	}
	return nil
}

// Order gives a list of choices an order. If all are numbers, they keep their distances.
func (p *Param) Order() error {
	if p.Kind == Ordered || p.Kind == Discrete {
		return nil
	}
	if p.Kind != Categorical {
		return fmt.Errorf("%s is a range, not a list", table.Quote(p.Name))
	}
	var values []float64
	for _, choice := range p.Choices {
		if x, err := parseNumber(choice); err == nil {
			values = append(values, x)
		}
	}
	if p.Kind = Ordered; len(values) == len(p.Choices) {
		slices.Sort(values)
		*p = Param{Name: p.Name, Kind: Discrete, Values: values, Lower: values[0], Upper: values[len(values)-1]}
	}
	return nil
}

// named tells whether a flag takes the column for a parameter.
func (r Request) named(column string) bool {
	names := slices.Concat(r.Ordered, r.Same, r.contextNames(), []string{r.Fidelity})
	for _, c := range r.Conditions {
		names = append(names, c.Child, c.Parent)
	}
	return r.ruled(column) || r.described(column) || matchesAny(names, column)
}

func matchesAny(names []string, column string) bool {
	return slices.ContainsFunc(names, func(name string) bool {
		_, err := table.Find([]string{column}, name)
		return err == nil
	})
}

// approximate tells whether a point lies below the top fidelity.
func (r Request) approximate(at kgopt.Point) bool {
	i := slices.IndexFunc(r.Params, func(p Param) bool { return p.Name == r.Fidelity })
	if i < 0 {
		return false
	}
	p := r.Params[i]
	switch {
	case p.IsChoice() && r.RealAtLow:
		return at.Choice(p.Name) != p.Choices[0]
	case p.IsChoice():
		return at.Choice(p.Name) != p.Choices[len(p.Choices)-1]
	case r.RealAtLow:
		return p.Number(at) > p.Lower+p.Step*stepSlack
	}
	return p.Number(at) < p.Upper-p.Step*(1-stepSlack)
}

// Columns returns the parameters, each followed by the columns that it determines.
// Those of a pool keep their places.
func (r Request) Columns() (columns []Param) {
	for _, p := range r.Params {
		columns = append(columns, p)
		for _, f := range r.followers {
			if f.follows.leader == p.Name {
				columns = append(columns, f)
			}
		}
	}
	if r.columnOrder != nil {
		place := func(p Param) int { return slices.Index(r.columnOrder, p.Name) }
		slices.SortFunc(columns, func(a, b Param) int { return cmp.Compare(place(a), place(b)) })
	}
	return columns
}

// Settings returns a point as JSON shows it: with every column, and nil where inactive.
func (r Request) Settings(at kgopt.Point) kgopt.Point {
	settings := kgopt.Point{}
	for _, p := range r.Columns() {
		settings[p.Name] = p.shown(at)
	}
	return settings
}

// Shown returns a point with its dates as texts.
func (r Request) Shown(at kgopt.Point) kgopt.Point {
	shown := maps.Clone(at)
	for _, p := range r.Params {
		if at[p.Name] != nil {
			shown[p.Name] = p.shown(at)
		}
	}
	return shown
}

// Typed returns a point that the library has accepted as a file would give it: with
// ints for whole numbers, and without what is inactive.
func (r Request) Typed(at kgopt.Point) kgopt.Point {
	typed := kgopt.Point{}
	for _, i := range parentsFirst(r.Params) {
		if p := r.Params[i]; p.active(typed) && p.IsWhole() {
			typed[p.Name] = at.Int(p.Name)
		} else if p.active(typed) {
			typed[p.Name] = at[p.Name]
		}
	}
	return typed
}

// librarySpace sorts parameters that were taken from the data, so that the order
// of the columns does not change the result.
func (e *Experiment) librarySpace() (space kgopt.Space) {
	params := slices.Clone(e.Params)
	if e.assumed {
		slices.SortStableFunc(params, func(a, b Param) int { return cmp.Compare(table.Key(a.Name), table.Key(b.Name)) })
	}
	for _, p := range params {
		space = append(space, p.forLibrary())
	}
	return space
}
