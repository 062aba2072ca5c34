package definition

import (
	"reflect"
	"slices"
	"sort"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
)

// try makes a study of the document, as far as that is possible without the data.
func (d Document) try() error {
	d.Device = "" // A file is sound whether or not this machine has a GPU.
	request, err := d.Request("study")
	if err != nil {
		return err
	}
	opts, err := d.Options()
	if err != nil {
		return err
	}
	if err := d.Run.check(); err != nil || len(d.Params) == 0 {
		return err
	}
	if d.NeedsData() { // These are then checked when the data is read.
		request.Rules, request.Forbidden, request.Same, request.Conditions = nil, nil, nil, nil
	}
	e, err := experiment.New(request)
	if err != nil {
		return err
	}
	study, err := e.Study(opts, nil)
	if err != nil {
		return err
	}
	return study.Close()
}

// NeedsData tells whether a rule or a condition may name what only the other files show:
// a choice of a context, or a parameter that only its descriptors list.
func (d Document) NeedsData() bool { return len(d.Context)+len(d.File.Descriptors) > 0 }

// A part is a piece of a document, and the way to add it to another.
type part struct {
	at    place
	addTo func(*Document)
}

// firstFault finds what makes a document unsound by leaving out its later parts. So every check,
// the library's too, gets a line without having to know of files.
func (d Document) firstFault() (place, error) {
	if len(d.Objectives) == 0 {
		return place{"objectives"}, d.try()
	}
	if d.try() == nil {
		return nil, nil
	}
	parts := d.parts()
	tryUpTo := func(last int) error {
		partial := Document{Study: Study{Objectives: []Objective{{Name: "\x00", Goal: "maximize"}}}}
		for _, p := range parts[:last+1] {
			p.addTo(&partial)
		}
		return partial.try()
	}
	first := sort.Search(len(parts)-1, func(last int) bool { return tryUpTo(last) != nil })
	return parts[first].at, tryUpTo(first)
}

// parts lists the pieces so that each refers only to earlier ones.
func (d Document) parts() (parts []part) {
	for i, p := range d.Params {
		p.When = nil
		parts = append(parts, part{place{"params", i}, func(to *Document) { to.Params = append(to.Params, p) }})
	}
	parts = append(parts, part{place{"context"}, func(to *Document) { to.Context = d.Context }},
		part{place{"file", "descriptors"}, func(to *Document) { to.File.Descriptors = d.File.Descriptors }})
	for i, p := range d.Params {
		parts = append(parts, part{place{"params", i, "when"}, func(to *Document) { to.Params[i] = p }})
	}
	for i := range d.Objectives {
		some := slices.Clone(d.Objectives[:i+1])
		if i == 0 && len(d.Objectives) > 1 { // It would need the others.
			some[0].Threshold = nil
		}
		parts = append(parts, part{place{"objectives", i}, func(to *Document) { to.Objectives = some }})
	}
	section := func(at place, of func(*Document) any) {
		for i, f := range fieldsOf(reflect.ValueOf(of(&d)).Elem()) {
			set := func(value reflect.Value) func(*Document) {
				return func(to *Document) { fieldsOf(reflect.ValueOf(of(to)).Elem())[i].value.Set(value) }
			}
			for j := 0; f.value.Type() == reflect.TypeFor[[]string]() && j < f.value.Len(); j++ {
				parts = append(parts, part{at.with(f.key).with(j), set(f.value.Slice(0, j+1))})
			}
			parts = append(parts, part{at.with(f.key), set(f.value)})
		}
	}
	section(nil, func(d *Document) any { return &d.Study })
	section(place{"file"}, func(d *Document) any { return &d.File })
	section(place{"run"}, func(d *Document) any { return &d.Run })
	return parts
}
