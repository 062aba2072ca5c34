package experiment

import (
	"maps"
	"slices"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

const (
	// mostParentValues is the most that a whole-number column may have to explain gaps.
	mostParentValues = 10
	// One gap is evidence only under a choice, or under a count up to this, such as of layers.
	smallCount = 8
)

// measuredRows are those from which gaps are explained: a trial that is running or
// has crashed may not have drawn all its parameters.
func (s *sheet) measuredRows() []table.Row {
	measured := slices.DeleteFunc(slices.Clone(s.rows), func(row table.Row) bool { return !table.IsNumber(s.result(row)) })
	if s.isLog || len(s.outputs) == 0 {
		return s.rows
	}
	return measured
}

// explainGaps returns the condition on the parent column under which the child column
// is filled, if there is one that fits every row.
func (s *sheet) explainGaps(rows []table.Row, child, parent int) (c Condition, found bool) {
	filled, gaps, numeric := map[string]bool{}, 0, true
	for _, row := range rows {
		text, has := row.Text(parent), row.Text(child) != ""
		if x, err := s.Number(row, parent); err == nil {
			text = table.FormatNumber(x)
		} else if text == "" && !has {
			continue
		} else {
			text, numeric = choiceKey(text), false
		}
		if before, seen := filled[text]; text == "" || seen && before != has {
			return c, false
		}
		if filled[text] = has; !has {
			gaps++
		}
	}
	c = Condition{Child: s.Names()[child], Parent: s.Names()[parent], Relation: "="}
	var with, without []float64
	for _, text := range slices.Sorted(maps.Keys(filled)) {
		x, _ := parseNumber(text)
		if numeric && !isWhole(x) {
			return c, false
		}
		if filled[text] {
			c.Values, with = append(c.Values, text), append(with, x)
		} else {
			without = append(without, x)
		}
	}
	if len(with) == 0 || gaps == 0 || !numeric {
		// A column that differs in every row explains anything.
		return c, len(with) > 0 && gaps > 0 && (len(filled) < len(rows) || len(rows) == 2)
	}
	repeats := len(filled) <= mostParentValues && gaps > len(without)
	switch {
	case slices.Min(with) > slices.Max(without):
		c.Relation, c.Values = ">=", []string{table.FormatNumber(slices.Min(with))}
		return c, repeats || slices.Min(without) >= 0 && slices.Max(with) <= smallCount && len(filled) < len(rows)
	case slices.Max(with) < slices.Min(without):
		c.Relation, c.Values = "<=", []string{table.FormatNumber(slices.Max(with))}
	}
	return c, repeats
}

// looksConditional tells whether a column that would otherwise be dropped for its gaps is
// a parameter that only some rows have. A column that was filled in by hand at
// first, and then no more, is not.
func (s *sheet) looksConditional(column int, others []int) bool {
	rows := s.measuredRows()
	changes := 0
	for i := 1; i < len(rows); i++ {
		if (rows[i].Text(column) == "") != (rows[i-1].Text(column) == "") {
			changes++
		}
	}
	return (changes > 1 || changes == 1 && rows[0].Text(column) == "") && slices.ContainsFunc(others, func(parent int) bool {
		_, found := s.explainGaps(rows, column, parent)
		return parent != column && found
	})
}

// inferConditions makes conditional each parameter whose gaps another explains.
func (e *Experiment) inferConditions(s *sheet) (found []Condition) {
	rows := s.measuredRows()
	for child, p := range e.Params {
		alwaysActive := p.IsContext() || p.ingredient || e.summed(p.Name) || p.Name == e.Fidelity
		if p.gates != nil || alwaysActive || s.Width() == 0 {
			continue
		}
		if !slices.ContainsFunc(rows, func(row table.Row) bool { return row.Text(s.inputs[child]) == "" }) {
			continue
		}
		for parent, q := range e.Params {
			if q.IsContext() {
				continue
			}
			// Rows in which the parent is missing too are explained only if it is conditional, or will be.
			c, explains := s.explainGaps(rows, s.inputs[child], s.inputs[parent])
			if trial := slices.Clone(e.Params); explains && parent != child && q.Kind != Real && q.Kind != LogReal && q.Name != e.Fidelity && attach(trial, spelled(c, q)) == nil {
				copy(e.Params, trial)
				found = append(found, e.Params[child].gates[0].Condition)
				break
			}
		}
	}
	return found
}

// spelled gives a condition's values as the parent spells its choices.
func spelled(c Condition, parent Param) Condition {
	for i, key := range c.Values {
		if at := slices.IndexFunc(parent.Choices, func(choice string) bool { return choiceKey(choice) == key }); at >= 0 {
			c.Values[i] = parent.Choices[at]
		}
	}
	return c
}
