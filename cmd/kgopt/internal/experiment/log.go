package experiment

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"sync"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/durable"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// FailureColumn holds the reason for each failed row of a log.
const FailureColumn = "kgopt_failure"

// A Log writes to an experiment's file. It is safe for concurrent use.
//
// Each change starts from what is on the disk, so that what a person saved in
// the meantime is kept.
type Log struct {
	request Request
	file    *durable.File
	// withReasons is set for run, whose files have the FailureColumn.
	withReasons bool
	mu          sync.Mutex
}

// NewLog returns the writer of e's file, which must have been locked before e was loaded.
func NewLog(e *Experiment, file *durable.File, withReasons bool) *Log {
	return &Log{request: e.Request, file: file, withReasons: withReasons}
}

// AddPending appends a row without a result for each point.
func (l *Log) AddPending(points ...kgopt.Point) error {
	return l.change(func(d *draft) {
		for _, point := range points {
			d.Append(d.cellsOf(point))
		}
	})
}

// A Result is how an experiment ended.
type Result struct {
	Values  []float64 // in the order of Request.Outputs
	Failure string    // why there are none
}

// Trial returns a result as Load would read it back, but for the row's number.
func (r Request) Trial(point kgopt.Point, result Result) Trial {
	trial := Trial{Point: point, Outcome: kgopt.Outcome{Value: math.NaN()}}
	if result.Failure == "" {
		trial.Outcome, trial.Feasible = r.outcome(result.Values)
	}
	return trial
}

// Finish records a result in the first pending row of its point, or else in a new row.
func (l *Log) Finish(point kgopt.Point, result Result) error {
	return l.change(func(d *draft) {
		cells := map[int]table.Value{}
		if result.Failure != "" {
			cells[d.outputs[0]] = table.Text("failed")
		}
		for i, value := range result.Values {
			cells[d.outputs[i]] = table.Number(value)
		}
		cells[d.failure] = table.Text(result.Failure) // also clears that of an earlier try
		for _, row := range d.Rows {
			if d.result(row) != "" {
				continue
			}
			if p, err := d.point(row); err == nil && maps.Equal(p, point) {
				d.Set(row, cells)
				return
			}
		}
		maps.Copy(cells, d.cellsOf(point))
		d.Append(cells)
	})
}

// A draft is the file's next content.
type draft struct {
	*sheet
	*table.Edit
	failure int // the FailureColumn
}

func (d *draft) cellsOf(point kgopt.Point) map[int]table.Value {
	cells := map[int]table.Value{}
	for i, p := range d.params {
		cells[d.inputs[i]] = p.Cell(point)
	}
	return cells
}

func (l *Log) change(apply func(*draft)) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	d, err := l.newDraft()
	if err != nil {
		return fmt.Errorf("cannot add to the file: %v", err) // by now no Misuse
	}
	apply(d)
	data, err := d.Bytes()
	if err != nil {
		return err
	}
	return l.file.Replace(data)
}

func (l *Log) newDraft() (*draft, error) {
	r := l.request
	t, _, err := r.open(r.Path, sheetFlag{})
	if err != nil {
		return nil, err
	}
	d := &draft{Edit: t.Edit()}
	if d.sheet, err = r.bindOutputs(t); err != nil {
		return nil, err
	}
	if err := d.bindParams(r.Params); err != nil {
		return nil, err
	}
	isNew := t.Width() == 0
	if isNew {
		for _, p := range r.Params {
			d.inputs = append(d.inputs, d.AddColumn(p.Name))
		}
		d.outputs = []int{d.AddColumn(r.Objective)}
	}
	if l.withReasons {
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
