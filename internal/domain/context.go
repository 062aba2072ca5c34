package domain

import (
	"fmt"
	"slices"
	"strings"

	"github.com/kgopt/kgopt/gpmodel"
)

// context is the role of a condition that is recorded, not chosen. On the cube it is a
// constant at zero, and trials under other conditions lie elsewhere.
type context struct {
	Decision
	value any
	width float64 // of the bounds that it was given
}

func (c context) implied() any { return c.value }

func (context) modelled(p Param) gpmodel.Role {
	if p.isChoice() {
		return gpmodel.Campaign
	}
	return gpmodel.Context
}

func (context) check(_ *Domain, p Param, _ int) error {
	if len(p.Conditions) > 0 {
		return p.errorf("is a context, so it cannot be conditional")
	}
	return nil
}

// InContext returns the parameter as a context that has the given value now.
func (p Param) InContext(value any) (Param, error) {
	if p.Role != nil {
		return p, p.errorf("cannot be both the fidelity and a context")
	}
	if p.Descriptors != nil {
		return p, p.errorf("is a context, whose likeness to others is fitted: it cannot have descriptors")
	}
	if p.isChoice() {
		choice, ok := value.(string)
		if !ok {
			return p, p.errorf("has choices, so its context %#v must be a string", value)
		}
		others := slices.DeleteFunc(slices.Clone(p.Choices), func(other string) bool { return other == choice })
		p.Kind, p.Choices, p.Upper = Ordered, append([]string{choice}, others...), 0
		p.Role = context{value: choice}
		return p, nil
	}
	if err := p.check(); err != nil {
		return p, err
	}
	if p.Kind == Stepped || p.Kind == Discrete {
		p.Kind, p.Values = Real, nil
	}
	value, err := p.normalize(value)
	if err != nil {
		return p, fmt.Errorf("%w, in the Context", err)
	}
	p.Role = context{value: value, width: p.warp(p.Upper) - p.warp(p.Lower)}
	p.Lower, p.Upper = AsNumber(value), AsNumber(value)
	return p, nil
}

// source is the role of the parameter that tells named campaigns apart. No point shows it.
type source struct{ context }

// Source returns that parameter, which must come last.
func Source(campaigns []string) Param {
	const own = "\x00"
	return Param{Name: own, Kind: Ordered, Choices: append([]string{own}, campaigns...), Role: source{context{value: own}}}
}

func shown(params []Param) []Param {
	if len(params) > 0 {
		if _, hidden := params[len(params)-1].Role.(source); hidden {
			return params[:len(params)-1]
		}
	}
	return params
}

// Shown returns the parameters that the user gave.
func (d *Domain) Shown() []Param { return shown(d.Params) }

// Chosen tells whether a parameter is no context.
func (p Param) Chosen() bool { return p.Role.implied() == nil }

// Present tells whether x has every context's present value.
func (d *Domain) Present(x []float64) bool {
	for i, p := range d.Params {
		if !p.Chosen() && x[d.axes[i].first] != 0 {
			return false
		}
	}
	return true
}

// Campaign returns the name of the earlier campaign that x belongs to, or "" if it is the study's own.
func (d *Domain) Campaign(x []float64) string {
	var parts []string
	for i, p := range d.Params {
		choice := x[d.axes[i].first]
		switch {
		case p.Role.modelled(p) != gpmodel.Campaign || choice == 0:
		case i == len(d.Shown()):
			parts = slices.Insert(parts, 0, p.Choices[int(choice)])
		default:
			parts = append(parts, p.Name+"="+p.Choices[int(choice)])
		}
	}
	return strings.Join(parts, ", ")
}

// Recall places a point of a named campaign, counted from 0, and tells how many of the chosen
// parameters it gave. A number that it lacks lies in the middle, a fidelity at the top, and a
// choice that is lacking or unknown is none of the space's.
func (d *Domain) Recall(point Point, campaign int) (x []float64, known int) {
	x = make([]float64, len(d.Owners))
	for i, p := range d.Shown() {
		at := d.axes[i].first
		if p.isWhole() { // another study's steps need not be this one's
			p.Kind = map[Kind]Kind{Integer: Real, LogInteger: Log}[p.Kind]
		}
		value, err := p.normalize(point[p.Name])
		switch {
		case err == nil && p.Kind == Categorical:
			x[at+int(p.number(value))] = 1
		case err == nil:
			x[at] = d.place(i, p.number(value))
		case p.Role.pinned():
			x[at] = d.Cube.Upper[at]
		case p.Kind != Categorical:
			x[at] = d.Cube.Upper[at] / 2
		}
		if err == nil && p.Chosen() {
			known++
		}
	}
	x[len(x)-1] = float64(campaign + 1)
	d.Cube.Deactivate(x)
	return x, known
}
