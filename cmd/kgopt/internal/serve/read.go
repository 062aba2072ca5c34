package serve

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// file is a request's "file": a table, and what the command line's flags would say of it.
type file struct {
	Name     string   `json:"name"`
	Content  []byte   `json:"content"`
	Pool     []byte   `json:"pool"`
	Ignore   []string `json:"ignore"`
	Sheet    string   `json:"sheet"`
	Encoding string   `json:"encoding"`
	Decimal  string   `json:"decimal"`
}

func (f file) complete(r *experiment.Request) error {
	if max(len(f.Content), len(f.Pool)) > table.MaxBytes {
		return fmt.Errorf("the file exceeds the limit of %d MiB", table.MaxBytes>>20)
	}
	var known bool
	if r.Decimal, known = (map[string]byte{"": 0, "point": '.', "comma": ','})[f.Decimal]; !known {
		return fmt.Errorf(`"decimal" is %q: choose point or comma`, f.Decimal)
	}
	r.Path, r.Ignore, r.Sheet, r.Encoding = cmp.Or(f.Name, "the file"), f.Ignore, f.Sheet, f.Encoding
	if f.Pool != nil {
		r.Pool = "the candidates"
	}
	if f.Encoding == "" {
		return nil
	}
	return table.CheckEncoding(f.Encoding)
}

// read reads a table as the command line does. A study without parameters takes them from the table.
func read(r *request) (any, error) {
	if r.File == nil {
		return nil, errors.New(`the request has no "file"`)
	}
	d, err := definitionOf(r.Study)
	if err != nil {
		return nil, err
	}
	request, err := d.request()
	if err != nil {
		return nil, err
	}
	if err := r.File.complete(&request); err != nil {
		return nil, err
	}
	e, t, err := experiment.LoadContent(request, r.File.Content, r.File.Pool)
	if err != nil {
		return nil, err
	}
	params, pending := []object{}, []kgopt.Point{}
	for _, p := range e.Params {
		params = append(params, describeParam(p))
	}
	return object{
		"params": params, "trials": describeRows(e, t), "pending": append(pending, e.Pending...),
		"left_out": len(t.Rows) - len(e.Trials) - len(e.Pending), "notes": notesOf(e),
	}, nil
}

// notesOf adds where a study of the reply will differ from the command line's.
func notesOf(e *experiment.Experiment) []string {
	notes := append([]string{}, e.Notes...)
	for _, trial := range e.Trials {
		if slices.ContainsFunc(e.Goals(), func(g experiment.Goal) bool { return trial.Lacks(g.Column) }) {
			return append(notes, fmt.Sprintf("row %d lacks an objective, and in this study every such row counts as failed", trial.Row))
		}
	}
	return notes
}

// describeParam is the inverse of param.build.
func describeParam(p experiment.Param) object {
	described := object{"name": p.Name}
	switch {
	case p.Kind == experiment.Categorical:
		described["type"], described["choices"] = "choice", p.Choices
	case p.Kind == experiment.Ordered:
		described["type"], described["choices"] = "ordered", p.Choices
	case p.Kind == experiment.Discrete:
		described["type"], described["values"] = "discrete", p.Values
	default:
		described["type"], described["low"], described["high"], described["log"] = "real", p.Lower, p.Upper, p.IsLog()
		if p.IsWhole() {
			described["type"] = "int"
		} else if p.Kind == experiment.Stepped {
			described["step"] = p.Step
		}
	}
	when := []object{}
	for _, c := range p.Conditions() {
		when = append(when, object{"parent": c.Parent, "relation": c.Relation, "values": c.Values})
	}
	described["when"] = when
	return described
}

// describeRows gives each trial its row's number, its values, and the cells that have no role.
func describeRows(e *experiment.Experiment, t *table.Table) []object {
	roles := map[int]string{}
	for _, name := range slices.Concat(experiment.Names(e.Params), e.Outputs()) {
		if column, err := t.Column(name); err == nil {
			roles[column] = name
		}
	}
	rows := map[int]table.Row{}
	for _, row := range t.Rows {
		rows[row.Number] = row
	}
	trials, names, outputs := []object{}, t.Names(), e.Outputs()
	for _, trial := range e.Trials {
		row, values, extras := rows[trial.Row], object{}, object{}
		for column, name := range names {
			x, err := t.Number(row, column)
			switch role, has := roles[column]; {
			case has && slices.Contains(outputs, role) && err != nil:
				values[role] = nil
			case has && slices.Contains(outputs, role):
				values[role] = x
			case has || name == "" || row.Text(column) == "":
			case err == nil && table.FormatNumber(x) == row.Text(column): // a label such as 007 stays a text
				extras[name] = x
			default:
				extras[name] = row.Text(column)
			}
		}
		if trial.Failed() {
			values[e.Objective] = nil
		}
		trials = append(trials, object{"row": trial.Row, "params": trial.Point, "values": values, "extras": extras})
	}
	return trials
}
