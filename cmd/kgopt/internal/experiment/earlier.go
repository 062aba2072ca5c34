package experiment

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// A Campaign is the finished rows of another study.
type Campaign struct {
	Name string
	Rows []EarlierRow
}

// An EarlierRow may lack parameters and outputs. One without values has failed.
type EarlierRow struct {
	Params kgopt.Point
	Values map[string]float64
}

// An earlierSheet is a campaign's file, with a request for just the outputs that it has.
type earlierSheet struct {
	*sheet
	request Request
}

func (e *Experiment) openEarlier() (sheets []earlierSheet, err error) {
	for _, source := range e.Earlier {
		if source.Content == nil && SameFile(source.Path, e.Path) {
			return sheets, Misusef("--earlier: %s is this study's own file", source.Path)
		}
		t, err := e.consult("--earlier", source, e.tableOptions())
		if err != nil {
			return sheets, err
		}
		s := earlierSheet{sheet: &sheet{Table: t}}
		if s.request, err = e.narrowedTo(s.sheet); err == nil {
			s.sheet, err = s.request.bindOutputs(t)
		}
		if err != nil {
			return sheets, err
		}
		s.mayLackContext = true
		sheets = append(sheets, s)
	}
	return sheets, nil
}

// narrowedTo keeps the objectives and constraints that the sheet has. An earlier cost or noise is not used.
func (r Request) narrowedTo(s *sheet) (Request, error) {
	lacks := func(name string) bool { return !s.has(name) }
	goals := slices.DeleteFunc(r.Goals(), func(g Goal) bool { return lacks(g.Column) })
	if len(goals) == 0 {
		_, err := s.Column(r.Goal.Column)
		return r, Misusef("--earlier: %v%s", err, table.Hint(err))
	}
	r.Ignore = slices.DeleteFunc(slices.Concat(r.Ignore, r.NoiseColumns(), []string{r.Cost}), lacks)
	for i := range goals {
		goals[i].NoiseColumn = ""
	}
	r.Limits = slices.DeleteFunc(slices.Clone(r.Limits), func(l Limit) bool { return lacks(l.Column) })
	r.Goal, r.Others, r.Cost = goals[0], goals[1:], ""
	return r, nil
}

// readCampaigns names each by its file, without the folder unless another has the same name.
func (e *Experiment) readCampaigns(sheets []earlierSheet) error {
	for _, s := range sheets {
		c := Campaign{Name: filepath.Base(s.Name)}
		isNamesake := func(other earlierSheet) bool {
			return other.sheet != s.sheet && filepath.Base(other.Name) == c.Name
		}
		if slices.ContainsFunc(sheets, isNamesake) {
			c.Name = filepath.ToSlash(s.Name)
		}
		var err error
		if c.Rows, err = e.earlierRows(s); err != nil {
			return err
		}
		e.Campaigns = append(slices.Clip(e.Campaigns), c)
	}
	return nil
}

func (e *Experiment) earlierRows(s earlierSheet) (rows []EarlierRow, err error) {
	lacks := func(p Param) bool { return !s.has(p.Name) }
	if !slices.ContainsFunc(e.Searched(), func(p Param) bool { return !lacks(p) }) {
		return nil, Misusef("--earlier: %s has the columns %s, and none of the parameters %s", s.Name,
			table.QuoteList(s.Names()), table.QuoteList(Names(e.Searched())))
	}
	s.lenient, s.sifted = true, false
	if err := s.bindParams(e.Params); err != nil {
		return nil, err
	}
	for _, row := range s.dataRows() {
		if s.result(row) == "" {
			continue
		}
		read, err := s.earlierRow(row)
		if err != nil {
			return nil, err
		}
		rows = append(rows, read)
	}
	if !slices.ContainsFunc(rows, func(row EarlierRow) bool { return row.Values != nil }) {
		return nil, fmt.Errorf("%s has no result, so there is nothing to learn from it", s.Name)
	}
	wanted := without(slices.Concat(Names(e.Params), e.Outputs()), append(e.NoiseColumns(), e.Cost))
	if absent := slices.DeleteFunc(wanted, s.has); len(absent) > 0 {
		s.Notef("it has no column %s, and informs the rest", table.QuoteList(absent))
	}
	return rows, nil
}

func (s earlierSheet) earlierRow(row table.Row) (read EarlierRow, err error) {
	if read.Params, err = s.point(row); err != nil || isFailure(s.result(row)) {
		return read, err
	}
	values, err := s.request.readOutputs(s.sheet, row)
	read.Values = map[string]float64{}
	for i, x := range values {
		if !math.IsNaN(x) {
			read.Values[s.request.Outputs()[i]] = x
		}
	}
	return read, err
}

// readLeniently takes what another study's space allowed: gaps, other choices, and fractions.
func (s *sheet) readLeniently(p Param, row table.Row, column int) (any, error) {
	if p.IsWhole() {
		p.Kind = map[Kind]Kind{Integer: Real, LogInteger: LogReal}[p.Kind]
	}
	value, err := s.read(p, row, column)
	switch {
	case errors.Is(err, errGap):
		return nil, nil
	case errors.Is(err, errOtherChoice):
		return row.Text(column), nil
	}
	return value, err
}

// libraryCampaigns checks the names of the values, since a misspelt one would pass for one that was not measured.
func (r Request) libraryCampaigns() (campaigns []kgopt.Campaign, err error) {
	names := r.Outputs()
	for _, c := range r.Campaigns {
		built := kgopt.Campaign{Name: c.Name}
		for i, row := range c.Rows {
			outcome := kgopt.Outcome{Value: math.NaN()}
			values := slices.Repeat([]float64{math.NaN()}, len(names))
			for _, name := range slices.Sorted(maps.Keys(row.Values)) {
				if !slices.Contains(names, name) {
					return nil, fmt.Errorf("campaign %q: trial %d has a value for %q, and the study measures %q",
						c.Name, i, name, names)
				}
				values[slices.Index(names, name)] = row.Values[name]
			}
			if len(row.Values) > 0 {
				outcome, _ = r.outcome(values)
			}
			built.Trials = append(built.Trials, kgopt.Trial{Point: r.withLabels(row.Params), Outcome: outcome})
		}
		campaigns = append(campaigns, built)
	}
	return campaigns, nil
}

// settingsColumns returns the names of the columns that would be parameters if the file were the data.
func (s earlierSheet) settingsColumns() ([]string, error) {
	notes := len(s.Notes)
	columns, err := s.request.paramColumns(s.sheet, nil)
	s.Notes = s.Notes[:notes]
	s.siftQuietly(columns)
	return s.namesOf(columns), err
}

// fullest returns the earlier sheet that has every parameter and the most rows, or the data if that has as many.
func (e *Experiment) fullest(data *sheet, earlier []earlierSheet) *sheet {
	fullest := data
	for _, s := range earlier {
		lacks := func(p Param) bool { return !s.has(p.Name) }
		if len(s.Rows) > len(fullest.Rows) && !slices.ContainsFunc(e.Searched(), lacks) {
			fullest = s.sheet
		}
	}
	return fullest
}

// trials returns the places of the rows that can be read, without their outcomes.
func (s *sheet) trials() (trials []Trial) {
	for _, row := range s.dataRows() {
		if point, err := s.point(row); err == nil {
			trials = append(trials, Trial{Row: row.Number, Point: point})
		}
	}
	return trials
}
