package serve

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/definition"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// file is a request's "file": a table, and what the command line's flags would say of it.
type file struct {
	Name      string   `json:"name"`
	Content   []byte   `json:"content"`
	Pool      []byte   `json:"pool"`
	PoolSheet string   `json:"pool_sheet"`
	Ignore    []string `json:"ignore"`
	Sheet     string   `json:"sheet"`
	Encoding  string   `json:"encoding"`
	Decimal   string   `json:"decimal"`

	Earlier     []attachment          `json:"earlier"`
	Descriptors map[string]attachment `json:"descriptors"`
}

// An attachment is a further table of a file.
type attachment struct {
	Name    string `json:"name"`
	Content []byte `json:"content"`
	Decimal string `json:"decimal"`
}

// source always has a content, since the server opens no file.
func (a attachment) source() (experiment.Source, error) {
	source := experiment.Source{Path: a.Name, Content: a.Content, Decimal: definition.DecimalMarks[a.Decimal]}
	switch {
	case a.Name == "" || len(a.Content) == 0:
		return source, errors.New(`each of "earlier" and "descriptors" needs a "name" and a "content"`)
	case len(a.Content) > table.MaxBytes:
		return source, fmt.Errorf("%s exceeds the limit of %d MiB", a.Name, table.MaxBytes>>20)
	case source.Decimal == 0 && a.Decimal != "":
		return source, fmt.Errorf(`"decimal" is %q: choose point or comma`, a.Decimal)
	}
	return source, nil
}

func (f file) attach(r *experiment.Request) error {
	for _, a := range f.Earlier {
		source, err := a.source()
		if err != nil {
			return err
		}
		r.Earlier = append(r.Earlier, source)
	}
	for _, param := range slices.Sorted(maps.Keys(f.Descriptors)) {
		source, err := f.Descriptors[param].source()
		if err != nil {
			return err
		}
		r.Descriptors = append(r.Descriptors, experiment.DescriptorSource{Source: source, Param: param})
	}
	return nil
}

func (f file) request(study definition.Study) (r experiment.Request, err error) {
	if max(len(f.Content), len(f.Pool)) > table.MaxBytes {
		return r, fmt.Errorf("the file exceeds the limit of %d MiB", table.MaxBytes>>20)
	}
	d := definition.Document{Study: study, File: definition.File{
		Ignore: f.Ignore, Sheet: f.Sheet, Encoding: f.Encoding, Decimal: f.Decimal, CandidatesSheet: f.PoolSheet,
	}}
	r, err = d.Request(cmp.Or(f.Name, "the file"))
	if f.Pool != nil {
		r.Pool = "the candidates"
	}
	if err != nil {
		return r, err
	}
	err = f.attach(&r)
	return r, err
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
	request, err := r.File.request(d)
	if err != nil {
		return nil, err
	}
	e, t, err := experiment.LoadContent(request, r.File.Content, r.File.Pool)
	if err != nil {
		return nil, err
	}
	result := object{
		"params": plainParams(e), "trials": describeRows(e, t), "pending": shown(e, e.Pending),
		"left_out": len(t.Rows) - len(e.Trials) - len(e.Pending), "notes": append([]string{}, e.Notes...),
	}
	if r.File.Pool != nil {
		result["candidates"] = shown(e, e.Candidates)
	}
	if r.File.Earlier != nil {
		result["earlier"] = definition.CampaignsOf(e)
	}
	return result, nil
}

func shown(e *experiment.Experiment, points []kgopt.Point) []kgopt.Point {
	all := make([]kgopt.Point, len(points))
	for i, point := range points {
		all[i] = e.Shown(point)
	}
	return all
}

// describeRows gives each trial its row's number, its values, and the cells that have no role.
func describeRows(e *experiment.Experiment, t *table.Table) []object {
	roles := map[int]string{}
	for _, name := range slices.Concat(experiment.Names(e.Params), e.Blocks, e.Outputs()) {
		if column, err := t.Column(name); err == nil {
			roles[column] = name
		}
	}
	rows := map[int]table.Row{}
	for _, row := range t.Rows {
		rows[row.Number] = row
	}
	trials, names, outputs := []object{}, t.Names(), e.Outputs()
	for _, trial := range e.Told() {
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
			values[e.Goal.Column] = nil
		}
		described := object{"row": trial.Row, "params": e.Shown(trial.Point), "values": values, "extras": extras}
		if trial.Outcome.Blocks != nil {
			described["blocks"] = trial.Outcome.Blocks
		}
		var unmeasured []string
		for _, g := range e.Goals() {
			if trial.Lacks(g.Column) {
				unmeasured = append(unmeasured, g.Column)
				described["unmeasured"] = unmeasured
			}
		}
		trials = append(trials, described)
	}
	return trials
}
