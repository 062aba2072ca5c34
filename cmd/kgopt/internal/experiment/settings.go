package experiment

import (
	"fmt"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// ReadSettings returns the point of each row of a table, and notes on them. A row that
// has none is an error, since the answers would no longer line up with the rows.
func (e *Experiment) ReadSettings(path, sheetName string) (points []kgopt.Point, notes []string, err error) {
	t, exists, err := e.open(path, sheetFlag{"--settings-sheet", sheetName})
	if err != nil {
		return nil, nil, err
	}
	if !exists {
		return nil, nil, Misusef("there is no file %s", path)
	}
	s := &sheet{Table: t}
	if err := s.bindParams(e.Params); err != nil {
		return nil, nil, err
	}
	if len(t.Rows) == 0 {
		return nil, t.Notes, fmt.Errorf("%s has no rows of settings", path)
	}
	var outside, breaking []string
	notesOfParsing := len(t.Notes)
	if len(s.dataRows()) == 0 || len(e.Params) == 1 { // With one column, any slip would pass for a remark.
		s.rows, t.Notes = t.Rows, t.Notes[:notesOfParsing]
	}
	for _, row := range s.rows {
		point, err := s.point(row)
		if err != nil {
			return nil, t.Notes, err
		}
		if !e.Contains(point) {
			outside = append(outside, fmt.Sprint("row ", row.Number))
		}
		if e.missesRule(point, roundedRule) {
			breaking = append(breaking, fmt.Sprint("row ", row.Number))
		}
		points = append(points, point)
	}
	if outside != nil {
		t.Notef("warning: the bounds are exceeded in %s, so the model may be extrapolating there", listRows(outside))
	}
	if breaking != nil {
		t.Notef("warning: a rule is broken in %s; the rules are %s", listRows(breaking), table.QuoteList(e.Rules))
	}
	return points, t.Notes, nil
}
