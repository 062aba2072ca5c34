package experiment

import (
	"fmt"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

func (r Request) openPool(data *sheet) (*sheet, error) {
	t, exists, err := r.open(r.Pool, sheetFlag{"--candidates-sheet", r.PoolSheet}, data.Names()...)
	switch {
	case err != nil:
		return nil, err
	case !exists:
		return nil, Misusef("--candidates: there is no file %s", r.Pool)
	case len(t.Rows) == 0:
		return nil, fmt.Errorf("%s has no candidates", r.Pool)
	}
	return &sheet{Table: t, mayLackContext: true}, nil
}

// readPool takes the distinct points that lie within the bounds.
func (e *Experiment) readPool(pool *sheet) error {
	if err := pool.bindParams(e.Params); err != nil {
		return err
	}
	seen, outside := map[string]bool{}, 0
	e.keepThisContext(pool)
	_, err := pool.eachPoint(func(_ table.Row, point kgopt.Point) error {
		if !e.Contains(point) || e.breaksRule(point) || slices.ContainsFunc(e.Params, func(p Param) bool { return !p.offers(point) }) {
			outside++
		} else if key := fmt.Sprintf("%#v", point); !seen[key] {
			seen[key] = true
			e.Candidates = append(e.Candidates, point)
		}
		return nil
	})
	if outside > 0 {
		pool.Notef("%s outside the bounds, steps or rules left out", Count(outside, "row"))
	}
	if err == nil && len(e.Candidates) == 0 {
		return fmt.Errorf("%s has no candidate within the parameters' ranges and rules", e.Pool)
	}
	return err
}

// keepThisContext takes the candidates that are listed for the present choice of each context,
// or all if none is. Either way they are then tried under the contexts that hold now.
func (e *Experiment) keepThisContext(pool *sheet) {
	for i, p := range e.Params {
		if !p.IsContext() || pool.inputs[i] < 0 {
			continue
		}
		own := slices.DeleteFunc(slices.Clone(pool.dataRows()), func(row table.Row) bool {
			value, _ := pool.read(p, row, pool.inputs[i]) // What cannot be read is another choice.
			return value != p.context && row.Text(pool.inputs[i]) != ""
		})
		if p.IsChoice() && len(own) > 0 && len(own) < len(pool.rows) {
			pool.Notef("only the %s for %s=%s are candidates", Count(len(own), "row"), p.Name, p.context)
			pool.rows = own
		}
		pool.inputs[i] = -1
	}
}
