package serve

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// A logDraft is a table in the format of run's log. What follows its failure column is never taken for a parameter.
type logDraft struct {
	*table.Edit
	params  []experiment.Param
	columns map[string]int
}

func (d logDraft) column(name string) int {
	if _, has := d.columns[name]; !has {
		d.columns[name] = d.AddColumn(name)
	}
	return d.columns[name]
}

func (d logDraft) cellsAt(point kgopt.Point) map[int]table.Value {
	cells := map[int]table.Value{}
	for _, p := range d.params {
		cells[d.column(p.Name)] = p.Cell(point)
	}
	return cells
}

func (t *study) csv(_ context.Context, r *request) (any, error) {
	d := logDraft{table.New(), t.Params, map[string]int{}}
	roles := slices.Concat(experiment.Names(t.Params), t.Blocks, t.Outputs())
	for _, name := range slices.Insert(slices.Clone(roles), len(t.Params)+len(t.Blocks)+1, experiment.FailureColumn) {
		d.column(name)
	}
	for i, trial := range t.Trials {
		var told toldTrial
		if err := decode(t.told[i], &told); err != nil {
			return nil, err
		}
		cells := d.cellsAt(trial.Point)
		for name, value := range told.Values {
			if value != nil {
				cells[d.column(name)] = table.Number(*value)
			}
		}
		for kind, block := range trial.Outcome.Blocks {
			cells[d.column(kind)] = table.Text(block)
		}
		if trial.Failed() {
			t.markFailure(d, cells, told)
		}
		for _, name := range slices.Sorted(maps.Keys(told.Extras)) {
			if slices.Contains(roles, name) {
				return nil, fmt.Errorf("trial %d: the extra %q has the name of a parameter, a block or a value",
					i, name)
			}
			cells[d.column(name)] = cellOf(told.Extras[name])
		}
		if len(d.columns) > table.MaxColumns || len(d.columns)*len(t.Trials) > table.MaxCells {
			return nil, fmt.Errorf("the table exceeds the limit of %d columns or %d cells", table.MaxColumns, table.MaxCells)
		}
		d.Append(cells)
	}
	begun := slices.DeleteFunc(slices.Clone(t.Trials), func(trial experiment.Trial) bool {
		return !t.AwaitsObjectives(trial)
	})
	for _, point := range t.Pending {
		i := slices.IndexFunc(begun, func(trial experiment.Trial) bool { return maps.Equal(trial.Point, t.Typed(point)) })
		if i >= 0 { // That row is a pending one already.
			begun = slices.Delete(begun, i, i+1)
			continue
		}
		d.Append(d.cellsAt(point))
	}
	content, err := d.Bytes()
	return object{"csv": string(content)}, err
}

// markFailure keeps the objectives that were measured.
func (t *study) markFailure(d logDraft, cells map[int]table.Value, told toldTrial) {
	for _, g := range t.Goals() {
		if told.Values[g.Column] == nil {
			cells[d.column(g.Column)] = table.Text("failed")
		}
	}
}

func cellOf(extra any) table.Value {
	switch extra := extra.(type) {
	case nil:
		return table.Value{}
	case float64:
		return table.Number(extra)
	}
	return table.Text(fmt.Sprint(extra))
}
