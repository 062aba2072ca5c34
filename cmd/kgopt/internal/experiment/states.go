package experiment

import (
	"cmp"
	"slices"
	"strings"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// The words with which people and other tuners mark a row.
var (
	pendingWords   = []string{"pending", "todo", "to do", "to-do", "tbd", "tba", "planned", "queued", "waiting", "running", "scheduled", "in progress", "not yet", "not measured", "not run", "candidate", "staged"}
	failedStates   = []string{"fail", "failed", "error", "crashed"}
	stoppedStates  = []string{"pruned", "early_stopped", "abandoned", "killed", "stale"}
	finishedStates = []string{"complete", "completed", "finished", "done", "ok"}
)

func isFailure(text string) bool {
	return slices.Contains([]string{"failed", "fail", "nan", "inf", "infinity"}, strings.TrimLeft(choiceKey(text), "+-"))
}

func isPendingWord(text string) bool { return slices.Contains(pendingWords, choiceKey(text)) }

// findStates notes the column in which a tuner's export says how each trial ended.
func (s *sheet) findStates(r Request) {
	s.export = s.findPlainExport()
	if column, err := s.Column(xoptError); err == nil && !matchesAny(r.Outputs(), xoptError) {
		s.errorFlags = []int{column}
	}
	// In a log, such a column is a parameter, unless the run went on from an export.
	s.continued = s.has(FailureColumn)
	fromOptuna := slices.ContainsFunc(s.Names(), func(name string) bool { return strings.HasPrefix(name, "params_") })
	if s.continued && !fromOptuna && s.export == nil {
		return
	}
	known := slices.Concat(pendingWords, failedStates, stoppedStates, finishedStates, []string{""})
	for column, name := range s.Names() {
		hasRole := matchesAny(slices.Concat(Names(r.Params), r.Outputs(), r.Ignore), name)
		if hasRole || !matchesAny([]string{"state", "status", "trial_status"}, name) {
			continue
		}
		isUnknown := func(row table.Row) bool { return !slices.Contains(known, choiceKey(row.Text(column))) }
		if s.export != nil && s.export.owns(name) || !slices.ContainsFunc(s.Rows, isUnknown) {
			s.states = []int{column}
			return
		}
	}
}

func (s *sheet) inState(row table.Row, words []string) bool {
	return s.states != nil && slices.Contains(words, choiceKey(row.Text(s.states[0])))
}

// result returns a row's first objective cell that has a value, of which a pool has none. It is empty
// for a pending row and "failed" for a failed one, however the file says so.
func (s *sheet) result(row table.Row) string {
	switch {
	case len(s.outputs) == 0:
		return ""
	case s.inState(row, failedStates) || s.flaggedAsError(row):
		return "failed"
	case s.export != nil && s.export.gradual && !s.continued && s.inState(row, pendingWords):
		return "" // Its value is not final.
	}
	first := ""
	for _, column := range s.outputs[:s.objectives] {
		if s.awaits(row, column) {
			continue
		}
		if isFailure(row.Text(column)) {
			return "failed"
		}
		first = cmp.Or(first, row.Text(column))
	}
	return first
}

func (s *sheet) flaggedAsError(row table.Row) bool {
	return s.errorFlags != nil && slices.Contains([]string{"true", "1", "1.0"}, choiceKey(row.Text(s.errorFlags[0])))
}

// awaits tells whether an output's value is still to come. A tuner writes NaN for that in a pending row.
func (s *sheet) awaits(row table.Row, column int) bool {
	text := row.Text(column)
	return text == "" || isPendingWord(text) || isFailure(text) && s.inState(row, pendingWords)
}

// withoutStopped leaves out trials that were cut short, whose values are not final.
func (s *sheet) withoutStopped(rows []table.Row) []table.Row {
	kept := slices.DeleteFunc(slices.Clone(rows), func(row table.Row) bool { return s.inState(row, stoppedStates) })
	if s.states != nil {
		s.Notef("column %s says which rows failed or are pending", table.Quote(s.Names()[s.states[0]]))
	}
	if len(kept) < len(rows) {
		s.Notef("%s pruned or stopped early left out", Count(len(rows)-len(kept), "row"))
	}
	return kept
}

// unmeasuredRows returns the numbers of the rows without a result that look like a
// list of candidates, not like experiments under way.
func (s *sheet) unmeasuredRows() map[int]bool {
	const leastBlank = 20 // fewer may well be one batch
	marked, blank := map[int]bool{}, map[int]bool{}
	for _, row := range s.dataRows() {
		hasWord := func(column int) bool { return row.Text(column) != "" }
		if s.result(row) == "" && slices.ContainsFunc(s.outputs[:s.objectives], hasWord) {
			marked[row.Number] = true
		} else if s.result(row) == "" && s.states == nil && !s.has(FailureColumn) {
			blank[row.Number] = true
		}
	}
	if len(marked) == 0 && len(blank) >= leastBlank {
		return blank
	}
	return marked
}
