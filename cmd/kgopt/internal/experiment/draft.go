package experiment

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/durable"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// FailureColumn holds the reason for each failed row of a log.
const FailureColumn = "kgopt_failure"

// A change adds a pending row or, with a result, finishes one.
type change struct {
	point  kgopt.Point
	result *Result
}

// A draft is the file's next content.
type draft struct {
	*sheet
	*table.Edit
	failure   int // the FailureColumn
	followers []Param
	newBlocks map[string]string
	columnOf  func(name string) (int, error) // also in a file that is new
}

// newDraft starts from a file's content. withReasons is set for run, whose files have the FailureColumn.
func (r Request) newDraft(content []byte, withReasons bool) (*draft, error) {
	t, err := table.Parse(r.Path, content, r.tableOptions())
	if err != nil {
		return nil, err
	}
	d := &draft{Edit: t.Edit(), followers: r.followers, newBlocks: r.NewBlocks, columnOf: t.Column}
	if d.sheet, err = r.bindOutputs(t); err != nil {
		return nil, err
	}
	if err := d.bindParams(r.Params); err != nil {
		return nil, err
	}
	isNew := t.Width() == 0
	if isNew {
		added := map[string]int{}
		for _, p := range r.Columns() {
			added[p.Name] = d.AddColumn(p.Name)
		}
		for _, p := range r.Params {
			d.inputs = append(d.inputs, added[p.Name])
		}
		for _, kind := range r.Blocks {
			added[kind] = d.AddColumn(kind)
		}
		d.columnOf = func(name string) (int, error) { return added[name], nil }
		d.outputs = []int{d.AddColumn(r.Goal.Column)}
	}
	if withReasons {
		if d.failure, err = t.Column(FailureColumn); errors.Is(err, table.ErrNoName) {
			d.failure = d.AddColumn(FailureColumn)
		} else if err != nil {
			return nil, err
		}
	}
	if isNew {
		for _, name := range r.Outputs()[1:] {
			d.outputs = append(d.outputs, d.AddColumn(name))
		}
	}
	return d, nil
}

// A pendingRow is one of the file's rows, or else one that is being appended.
type pendingRow struct {
	point kgopt.Point
	row   table.Row
	added map[int]table.Value
}

// apply puts each result in the first pending row of its point, or else in a new row.
func (d *draft) apply(changes []change) {
	var pending []pendingRow
	for _, row := range d.Rows {
		if d.result(row) != "" {
			continue
		}
		if point, err := d.point(row); err == nil {
			pending = append(pending, pendingRow{point: point, row: row})
		}
	}
	var added []map[int]table.Value
	for _, c := range changes {
		i := slices.IndexFunc(pending, func(p pendingRow) bool { return maps.Equal(p.point, c.point) })
		if i < 0 || c.result == nil {
			i, added = len(pending), append(added, d.pointCells(c.point))
			pending = append(pending, pendingRow{point: c.point, added: added[len(added)-1]})
		}
		if c.result == nil {
			continue
		}
		if cells := d.resultCells(*c.result); pending[i].added != nil {
			maps.Copy(pending[i].added, cells)
		} else {
			d.Set(pending[i].row, cells)
		}
		pending = slices.Delete(pending, i, i+1)
	}
	for _, cells := range added {
		d.Append(cells)
	}
}

func (d *draft) pointCells(point kgopt.Point) map[int]table.Value {
	cells := map[int]table.Value{}
	for i, p := range d.params {
		cells[d.inputs[i]] = p.Cell(point)
	}
	for _, p := range d.followers {
		if column, err := d.columnOf(p.Name); err == nil {
			cells[column] = p.Cell(point)
		}
	}
	for kind, block := range d.newBlocks {
		if column, err := d.columnOf(kind); err == nil {
			cells[column] = table.Text(block)
		}
	}
	return cells
}

func (d *draft) resultCells(result Result) map[int]table.Value {
	cells := map[int]table.Value{d.failure: table.Text(result.Failure)} // also clears that of an earlier try
	if result.Failure != "" {
		cells[d.outputs[0]] = table.Text("failed")
	}
	for i, value := range result.Values {
		cells[d.outputs[i]] = table.Number(value)
	}
	return cells
}

// changed returns a file's content with the changes made.
func (r Request) changed(content []byte, changes []change, withReasons bool) ([]byte, error) {
	d, err := r.newDraft(content, withReasons)
	if err != nil {
		return nil, fmt.Errorf("cannot add to the file: %v", err) // by now no Misuse
	}
	d.apply(changes)
	return d.Bytes()
}

// unfilled names the columns with values that are neither written with a point nor asked for as results.
// What a log has measured besides is left out.
func (e *Experiment) unfilled(s *sheet) (names []string) {
	written, claimed := Names(e.followers), slices.Concat(s.inputs, s.outputs)
	for _, b := range s.blocks {
		claimed = append(claimed, b.column)
	}
	marker, err := s.Column(FailureColumn)
	for column, name := range s.Names() {
		hasRole := slices.Contains(claimed, column) || slices.Contains(written, name)
		if name != "" && !hasRole && (err != nil || column < marker) && s.distinct(s.dataRows(), column) > 0 {
			names = append(names, name)
		}
	}
	return names
}

// AppendPending adds a row without a result for each point. The file must have been locked before e was loaded.
func (e *Experiment) AppendPending(file *durable.File, points []kgopt.Point) error {
	changes := make([]change, len(points))
	for i, point := range points {
		changes[i].point = point
	}
	content, _, err := readIfThere(e.Path)
	if err == nil {
		content, err = e.changed(content, changes, false)
	}
	if err != nil {
		return err
	}
	return file.Replace(content)
}
