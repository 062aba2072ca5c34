package domain

import (
	"fmt"
	"maps"
	"slices"
)

// share notes the parameters that have one value within a batch.
func (d *Domain) share(names []string) error {
	for _, name := range names {
		i := d.index(name)
		switch {
		case i < 0:
			return fmt.Errorf("kgopt: Same names %q, which is no parameter", name)
		case d.constant(i) || slices.Contains(d.same, i):
		case d.Params[i].Role.pinned():
			return d.Params[i].errorf("is the fidelity, so a batch cannot share it")
		case len(d.Params[i].Conditions) > 0:
			return d.Params[i].errorf("is conditional and may have no value, so a batch cannot share it")
		default:
			d.same = append(d.same, i)
		}
	}
	return nil
}

// Shared returns the coordinates that have one value within a batch.
func (d *Domain) Shared() (coordinates []int) {
	for _, i := range d.same {
		coordinates = append(coordinates, d.coordinates(i)...)
	}
	return coordinates
}

// WithSetting returns l with the shared values of another location. They should differ only by rounding.
func (d *Domain) WithSetting(l, setting Location) Location {
	l = Location{maps.Clone(l.Point), slices.Clone(l.X)}
	for _, i := range d.same {
		l.Point[d.Params[i].Name] = setting.Point[d.Params[i].Name]
	}
	for _, at := range d.Shared() {
		l.X[at] = setting.X[at]
	}
	return l
}
