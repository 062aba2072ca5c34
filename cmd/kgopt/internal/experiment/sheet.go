package experiment

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// A sheet is a table whose columns have their roles. That of an empty file has none.
type sheet struct {
	*table.Table
	outputs    []int // the columns of Request.Outputs
	params     []Param
	order      []int       // of params, parents first
	inputs     []int       // the columns of params, or -1 for one that may be absent and is
	rows       []table.Row // without remarks, once sifted
	sifted     bool
	objectives int          // how many of the outputs are
	states     []int        // the column that says how each trial ended, if there is one
	errorFlags []int        // the column that is true for a failed trial, if there is one
	export     *plainExport // if it is one
	continued  bool         // run has written to it
	partsNoted bool         // a note names the columns that an objective is made of
	isExport   bool         // another tuner wrote it
	isLog      bool         // it has the FailureColumn; known only when parameters are inferred

	blocks         []blockColumn
	dates          map[int]dateColumn
	mayLackContext bool // a context without a column or a value has the one that holds now
	lenient        bool // it is another study's, and may lack any parameter
}

func (r Request) bindOutputs(t *table.Table) (*sheet, error) {
	s := &sheet{Table: t, objectives: len(r.Goals())}
	if t.Width() == 0 {
		return s, nil
	}
	s.findStates(r)
	var err error
	s.outputs, err = s.claim(r.Outputs())
	return s, err
}

func (s *sheet) bindParams(params []Param) (err error) {
	if s.params, s.order = params, parentsFirst(params); s.Width() == 0 {
		return nil
	}
	isAbsent := func(p Param) bool { return (s.lenient || s.mayLackContext && p.IsContext()) && !s.has(p.Name) }
	if s.inputs, err = s.claim(Names(slices.DeleteFunc(slices.Clone(params), isAbsent))); err != nil {
		return err
	}
	for i, p := range params {
		if isAbsent(p) {
			s.inputs = slices.Insert(s.inputs, i, -1)
		}
	}
	return nil
}

// claim finds the columns of names, none of which may have a role already.
func (s *sheet) claim(names []string) ([]int, error) {
	var columns []int
	for _, name := range names {
		column, err := s.Column(name)
		if errors.Is(err, table.ErrNoName) {
			return nil, Misuse{err}
		} else if err != nil {
			return nil, err
		}
		if slices.Contains(columns, column) || slices.Contains(s.outputs, column) {
			return nil, Misusef("%s: the column %s is given two roles", s.Name, table.Quote(s.Names()[column]))
		}
		columns = append(columns, column)
	}
	return columns, nil
}

func (s *sheet) namesOf(columns []int) []string {
	all, names := s.Names(), make([]string, len(columns))
	for i, column := range columns {
		names[i] = all[column]
	}
	return names
}

// dataRows returns the rows that are experiments, once the parameters are bound.
func (s *sheet) dataRows() []table.Row {
	if !s.sifted {
		s.dropRemarks(s.inputs, func(column int) bool { return !s.params[slices.Index(s.inputs, column)].IsChoice() })
	}
	return s.rows
}

func (s *sheet) point(row table.Row) (kgopt.Point, error) {
	point := kgopt.Point{}
	for _, i := range s.order {
		p := s.params[i]
		if !p.active(point) {
			continue
		}
		read := s.read
		if s.lenient {
			read = s.readLeniently
		}
		switch value, err := read(p, row, s.inputs[i]); {
		case errors.Is(err, errGap) && p.IsContext() && s.mayLackContext:
			point[p.Name] = p.context
		case err != nil:
			return nil, err
		case value != nil:
			point[p.Name] = value
		}
	}
	return point, nil
}

// read is Param.read, and reads dates too, each of which needs its whole column.
func (s *sheet) read(p Param, row table.Row, column int) (any, error) {
	if !p.dates || row.Text(column) == "" {
		return p.read(s.Table, row, column)
	}
	if s.dates == nil {
		s.dates = map[int]dateColumn{}
	}
	if _, known := s.dates[column]; !known {
		s.dates[column] = newDateColumn(s.Rows, column)
	}
	return s.dates[column].read(s.Table, row, column)
}

// eachPoint visits the rows in the search space, and notes the others.
func (s *sheet) eachPoint(visit func(table.Row, kgopt.Point) error) (others []table.Row, err error) {
	first, count := map[error]error{}, map[error]int{}
	reasons := []error{errOtherChoice, errGap}
	for _, row := range s.dataRows() {
		point, err := s.point(row)
		if i := slices.IndexFunc(reasons, func(reason error) bool { return errors.Is(err, reason) }); i >= 0 {
			others, first[reasons[i]] = append(others, row), cmp.Or(first[reasons[i]], err)
			count[reasons[i]]++
			continue
		} else if err == nil {
			err = visit(row, point)
		}
		if err != nil {
			return nil, err
		}
	}
	for _, reason := range reasons {
		if count[reason] > 0 {
			s.Notes = append(s.Notes, first[reason].Error()+"; "+Count(count[reason], "such row")+" left out")
		}
	}
	return others, nil
}

func (e *Experiment) readRows(s *sheet) error {
	unmeasured, ownPool := s.unmeasuredRows(), e.ownPool
	if !ownPool && len(unmeasured) > 2 && 2*len(unmeasured) > len(s.rows) {
		s.Notef("%d of the %d rows are not measured yet, and count as under way; if they are candidates to choose from, add --candidates %s", len(unmeasured), len(s.rows), forShell(e.Path))
	}
	others, err := s.eachPoint(func(row table.Row, point kgopt.Point) error {
		blocks, err := s.blocksOf(row)
		if err != nil {
			return err
		}
		if s.result(row) == "" {
			if !ownPool || !unmeasured[row.Number] {
				e.Pending = append(e.Pending, point)
				begun := Trial{Row: row.Number, Point: point, Outcome: kgopt.Outcome{Blocks: blocks}}
				e.underWay = append(e.underWay, begun)
				e.keepConstraints(s, row, point, blocks)
			}
			return nil
		}
		trial := e.Trial(point, Result{Failure: "failed"})
		if e.Cost != "" { // a failure may have cost something
			trial.Outcome.Cost, _ = s.Number(row, s.outputs[slices.Index(e.Outputs(), e.Cost)])
		}
		if !isFailure(s.result(row)) {
			values, err := e.readOutputs(s, row)
			if err != nil {
				return err
			}
			trial = e.Trial(point, Result{Values: values})
		}
		trial.Row, trial.Outcome.Blocks = row.Number, blocks
		e.Trials = append(e.Trials, trial)
		return nil
	})
	if gaps := slices.DeleteFunc(e.Successes(), func(t Trial) bool { return t.Outcome.Unmeasured == nil }); len(gaps) > 0 {
		s.Notef("row %d has no value for %s; %s will inform the other columns alone", gaps[0].Row, gaps[0].Outcome.Unmeasured[0], Count(len(gaps), "such row"))
	}
	e.noteBrokenRules(s, slices.Concat(e.Trials, e.underWay), "such rows are used as they stand, so check them")
	for _, row := range others {
		if s.result(row) != "" {
			e.LeftOut++
		}
	}
	return err
}

// keepConstraints lets the constraints that a pending row has already inform the model.
func (e *Experiment) keepConstraints(s *sheet, row table.Row, point kgopt.Point, blocks map[string]string) {
	if len(e.Limits) == 0 || s.export != nil && s.export.gradual { // whose values are not final
		return
	}
	values := slices.Repeat([]float64{math.NaN()}, len(s.outputs))
	for _, limit := range e.Limits {
		at := slices.Index(e.Outputs(), limit.Column)
		if x, err := s.Number(row, s.outputs[at]); err == nil {
			values[at] = x
		}
	}
	trial := e.Trial(point, Result{Values: values})
	trial.Row, trial.Outcome.Cost = row.Number, 0 // It is counted as pending.
	trial.Outcome.Blocks = blocks
	if len(trial.Outcome.Constraints) > 0 {
		e.Partial = append(e.Partial, trial)
	}
}

// needsNoise tells whether the column must give the noise of one of the objectives that have a value.
func (r Request) needsNoise(column string, values []float64) bool {
	for i, g := range r.Goals() {
		if g.NoiseColumn == column && g.Noise == nil && !math.IsNaN(values[i]) {
			return true
		}
	}
	return false
}

func (r Request) readOutputs(s *sheet, row table.Row) ([]float64, error) {
	values := make([]float64, len(s.outputs))
	for i, column := range s.outputs {
		isNoise := slices.Contains(r.NoiseColumns(), r.Outputs()[i])
		isCost := r.Outputs()[i] == r.Cost
		if s.awaits(row, column) && !isCost && !r.needsNoise(r.Outputs()[i], values) {
			values[i] = math.NaN()
			continue
		}
		text := row.Text(column)
		if i < s.objectives && text != "" && !table.IsNumber(text) && row.Fault(column) == "" {
			const advice = `leave the cell empty for a pending experiment, or write "failed"`
			return nil, s.Errorf(row, column, "%s is not a number; %s", table.Quote(text), advice)
		}
		var err error
		if values[i], err = s.Number(row, column); err != nil {
			return nil, err
		}
		if isNoise && values[i] < 0 {
			return nil, s.Errorf(row, column, "a standard deviation cannot be negative")
		}
		if isCost && values[i] <= 0 {
			return nil, s.Errorf(row, column, "a cost must be above zero")
		}
	}
	return values, nil
}
