package experiment

import (
	"fmt"

	"github.com/kgopt/kgopt"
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
	s := &sheet{Table: t, mayLackContext: true}
	if err := s.bindParams(e.Params); err != nil {
		return nil, nil, err
	}
	if len(t.Rows) == 0 {
		return nil, t.Notes, fmt.Errorf("%s has no rows of settings", path)
	}
	var outside []string
	var rows []Trial
	notesOfParsing := len(t.Notes)
	if len(s.dataRows()) == 0 || len(e.Searched()) == 1 { // With one column, any slip would pass for a remark.
		s.rows, t.Notes = t.Rows, t.Notes[:notesOfParsing]
	}
	for _, row := range s.rows {
		point, err := s.point(row)
		if err != nil {
			return nil, t.Notes, err
		}
		if e.IsForeign(point) {
			return nil, t.Notes, fmt.Errorf("%s: row %d is of another context, and the predictions are%s; "+
				"name its own with --context", path, row.Number, e.ForContext())
		}
		if !e.Contains(point) {
			outside = append(outside, fmt.Sprint("row ", row.Number))
		}
		points, rows = append(points, point), append(rows, Trial{Row: row.Number, Point: point})
	}
	if outside != nil {
		t.Notef("warning: the bounds are exceeded in %s, so the model may be extrapolating there", listRows(outside))
	}
	e.noteBrokenRules(s, rows, "such rows are predicted all the same")
	return points, t.Notes, nil
}
