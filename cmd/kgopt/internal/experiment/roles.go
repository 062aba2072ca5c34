package experiment

import (
	"regexp"
	"slices"
	"strings"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// A role is what a column of a plainExport is taken for.
type role int

const (
	inDoubt role = iota
	asSetting
	asResult
)

// metricName is never enough to leave a column out. It only makes kgopt ask.
var metricName = regexp.MustCompile(`(^|[^a-z])(loss|acc|accuracy|score|err|error|auc|f1|r2|r?mse|mae|precision|` +
	`recall|best|val|test|eval|runtime|latency)([^a-z]|$)`)

// settingsOfExport tells an export's parameters from its other results, and asks where the table does not.
func (r Request) settingsOfExport(s *sheet, columns []int) ([]int, error) {
	columns = slices.DeleteFunc(columns, func(column int) bool { return s.distinct(s.rows, column) == 0 })
	roles := r.rolesOf(s, columns)
	having := func(want role) []int {
		return slices.DeleteFunc(slices.Clone(columns), func(column int) bool { return roles[column] != want })
	}
	if results := s.namesOf(having(asResult)); len(results) > 0 {
		s.Notef("taken as results, not as parameters: %s", table.QuoteList(results))
	}
	doubtful := s.namesOf(having(inDoubt))
	switch {
	case len(doubtful) == 0:
	case len(r.Ignore) > 0: // The question has been answered.
		s.Notef("taken as parameters, since --ignore does not name them: %s", table.QuoteList(doubtful))
	default:
		return nil, Misusef("%s: a table from %s does not say which columns are parameters, and %s could be results; "+
			"name the results with --ignore, or keep just the parameters of: %s", s.Name, s.export.tool,
			table.QuoteList(doubtful), s.flagsToEdit(slices.Concat(having(asSetting), having(inDoubt))))
	}
	return slices.DeleteFunc(columns, func(column int) bool { return roles[column] == asResult }), nil
}

// rolesOf goes by the order of the columns and by their cells. The parameters stand together on one
// side of the outputs, so whatever lies beyond a parameter is one too.
func (r Request) rolesOf(s *sheet, columns []int) map[int]role {
	names, roles := s.Names(), map[int]role{}
	outwards, amongResults, ordered := s.splitAtOutputs(columns)
	for _, column := range amongResults {
		roles[column] = asResult
		if r.named(names[column]) {
			roles[column] = asSetting
		} else if !s.export.gradual && s.roleByGaps(column, columns) == asSetting {
			roles[column] = inDoubt
		}
	}
	pastCertain, pastLikely := false, false
	for i, column := range outwards {
		byGaps, named := s.roleByGaps(column, columns), r.named(names[column])
		if byGaps == asResult && !named {
			// A gap alone does not outweigh what speaks for a setting.
			if !s.holdsText(column) && !(ordered && pastLikely) && !(s.export.gradual && s.repeats(column)) {
				roles[column] = asResult
			}
			continue
		}
		certain := named || s.holdsText(column) || ordered && (pastCertain || i == len(outwards)-1)
		likely := byGaps == asSetting || s.repeats(column) || ordered && pastLikely
		if certain || likely && !metricName.MatchString(table.Key(names[column])) {
			roles[column] = asSetting
			pastCertain, pastLikely = pastCertain || certain, true
		}
	}
	for _, column := range outwards {
		isSibling := func(other int) bool { return roles[other] == asSetting && sameStem(names[column], names[other]) }
		// A column that never varies does no harm.
		if roles[column] == inDoubt && (s.distinct(s.rows, column) == 1 || slices.ContainsFunc(outwards, isSibling)) {
			roles[column] = asSetting
		}
	}
	return roles
}

// splitAtOutputs returns the columns on the parameters' side of the outputs, nearest first, and the rest.
// If the table is not in its tool's order, all count as the former.
func (s *sheet) splitAtOutputs(columns []int) (outwards, amongResults []int, ordered bool) {
	names := s.Names()
	isOwn := func(column int) bool { return s.export.owns(names[column]) }
	outputs := slices.DeleteFunc(slices.Clone(s.outputs), isOwn)
	// Xopt's own files list the columns by name, which puts its error before its runtime.
	runtime, failed := slices.Index(names, "xopt_runtime"), slices.Index(names, xoptError)
	if len(outputs) == 0 || 0 <= failed && failed < runtime {
		return columns, nil, false
	}
	first, last := slices.Min(outputs), slices.Max(outputs)
	for _, column := range columns {
		if s.export.resultsFirst && column > last || !s.export.resultsFirst && column < first {
			outwards = append(outwards, column)
		} else {
			amongResults = append(amongResults, column)
		}
	}
	if len(outwards) == 0 {
		return columns, nil, false
	}
	if !s.export.resultsFirst {
		slices.Reverse(outwards)
	}
	return outwards, amongResults, true
}

// roleByGaps looks at the rows that are pending or have failed: they have settings, and lack results.
func (s *sheet) roleByGaps(column int, all []int) role {
	found := inDoubt
	for _, row := range s.rows {
		begun := slices.ContainsFunc(all, func(other int) bool { return row.Text(other) != "" })
		if !begun || table.IsNumber(s.result(row)) {
			continue
		}
		if text := row.Text(column); text != "" && !isFailure(text) {
			found = asSetting
		} else if !s.looksConditional(column, all) {
			return asResult
		}
	}
	return found
}

// repeats tells whether a column takes a few values again and again, as a measurement hardly does.
func (s *sheet) repeats(column int) bool {
	rows := s.measuredRows()
	distinct := s.distinct(rows, column)
	return distinct > 1 && 2*distinct <= len(rows)
}

// distinct counts the different texts of a column, but for the empty one.
func (s *sheet) distinct(rows []table.Row, column int) int {
	texts := map[string]bool{"": true}
	for _, row := range rows {
		texts[row.Text(column)] = true
	}
	return len(texts) - 1
}

func (s *sheet) holdsText(column int) bool {
	return slices.ContainsFunc(s.rows, func(row table.Row) bool {
		text := row.Text(column)
		return text != "" && !table.IsNumber(text) && !isFailure(text)
	})
}

// sameStem recognizes x1 and x2.
func sameStem(a, b string) bool {
	const digits = "0123456789"
	return strings.TrimRight(a, digits) == strings.TrimRight(b, digits)
}

// flagsToEdit declares each of the columns as a parameter, as far as its cells allow.
func (s *sheet) flagsToEdit(columns []int) string {
	var params []Param
	for _, name := range s.namesOf(slices.Sorted(slices.Values(columns))) {
		cells, err := cellsNamed(name, []*sheet{s})
		if err != nil {
			continue
		}
		if p, err := inferParam(name, cells, true); err == nil {
			params = append(params, p)
		}
	}
	return flagsFor(params, nil)
}
