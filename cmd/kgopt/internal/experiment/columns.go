package experiment

import (
	"math"
	"regexp"
	"slices"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// otherColumns returns the columns that are neither outputs nor ignored.
func (r Request) otherColumns(s, pool *sheet) ([]int, error) {
	taken := map[int]bool{}
	for _, name := range slices.Concat(r.Blocks, r.contextNames()) {
		if column, err := s.Column(name); err == nil { // If it is absent, that is reported when it is bound.
			taken[column] = true
		}
	}
	for _, name := range slices.Concat(r.Outputs(), r.Ignore) {
		column, err := s.Column(name)
		if err != nil && slices.Contains(r.Ignore, name) {
			if pool == nil || !pool.has(name) {
				return nil, Misusef("--ignore: %v", err)
			}
		}
		taken[column] = true
	}
	var columns []int
	for column := range s.Width() {
		if !taken[column] {
			columns = append(columns, column)
		}
	}
	return s.withoutMeasured(columns), nil
}

// withoutMeasured leaves out what run logged beside the objective. That follows
// the FailureColumn; if the columns were moved, it shows by its empty cells.
func (s *sheet) withoutMeasured(columns []int) []int {
	marker, err := s.Column(FailureColumn)
	if s.isLog = err == nil; !s.isLog {
		return columns
	}
	columns = slices.DeleteFunc(columns, func(column int) bool { return column == marker })
	inOrder := slices.ContainsFunc(columns, func(column int) bool { return column < marker && !s.comesWithResult(column) })
	names := s.Names()
	return slices.DeleteFunc(columns, func(column int) bool {
		measured := inOrder && column > marker || s.comesWithResult(column)
		if measured && names[column] != "" {
			s.Notef("column %d, %s, is not taken as a parameter: it is one of the log's measurements", column+1, table.Quote(names[column]))
		}
		return measured
	})
}

// comesWithResult reports whether a column has gaps, in just the rows without a result.
func (s *sheet) comesWithResult(column int) (gaps bool) {
	for _, row := range s.Rows {
		empty := row.Text(column) == ""
		if empty == table.IsNumber(s.result(row)) {
			return false
		}
		gaps = gaps || empty
	}
	return gaps
}

func (s *sheet) has(name string) bool {
	_, err := s.Column(name)
	return err == nil
}

// siftByContent drops remarks when only the cells can tell which columns are numeric.
func (s *sheet) siftByContent(columns []int) {
	numeric := map[int]bool{}
	for _, column := range columns {
		lead := 0
		for _, row := range s.Rows {
			if text := row.Text(column); table.IsNumber(text) {
				lead++
			} else if text != "" {
				lead--
			}
		}
		numeric[column] = lead > 0
	}
	s.dropRemarks(columns, func(column int) bool { return numeric[column] })
}

// siftQuietly makes no notes, since the rows are sifted again once the columns are known.
func (s *sheet) siftQuietly(columns []int) {
	notes := len(s.Notes)
	s.siftByContent(columns)
	s.Notes = s.Notes[:notes]
}

var (
	remarkName = regexp.MustCompile(`^(notes?|comments?|remarks?|description)$`)
	labelName  = regexp.MustCompile(`^(#|id|no\.?|nr\.?|index|run|trial|experiment|sample|row|name|.+[ _](id|#))$`)
	dateShape  = regexp.MustCompile(`^(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?|(?i:(\d\d?[ -])?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?[ -](\d\d?,? )?\d\d(\d\d)?))([ T]\d\d?:\d\d.*)?$`)
	dateName   = regexp.MustCompile(`^(date|timestamp|datetime(_.+)?)$`)
)

// withoutBookkeeping leaves out the columns of dates, labels and remarks, unless a flag names them.
func (s *sheet) withoutBookkeeping(columns []int, pool *sheet, named func(string) bool) []int {
	s.siftQuietly(columns)
	names := s.Names()
	leaveOut := func(column int, why string) bool {
		if why == "" || named(names[column]) {
			return false
		}
		if why != unused {
			s.Notef("column %d, %s, is not taken as a parameter: %s", column+1, table.Quote(names[column]), why)
		}
		return true
	}
	kept := slices.DeleteFunc(slices.Clone(columns), func(column int) bool {
		return leaveOut(column, s.whyNoParam(column, table.Key(names[column]), columns))
	})
	// A column that counts is a sweep if nothing else varies.
	counts := func(column int) bool {
		if pool != nil && pool != s {
			if own, err := pool.Column(names[column]); err == nil && countsRows(pool.Table, pool.Rows, own) {
				return true
			}
		}
		return countsRows(s.Table, s.rows, column) || s.countsRounds(column)
	}
	varies := func(column int) bool {
		return slices.ContainsFunc(s.rows, func(row table.Row) bool { return row.Text(column) != s.rows[0].Text(column) })
	}
	if s.isLog || s.isExport || !slices.ContainsFunc(kept, func(column int) bool { return varies(column) && !counts(column) }) {
		return kept
	}
	return slices.DeleteFunc(kept, func(column int) bool {
		if s.countsRounds(column) && !countsRows(s.Table, s.rows, column) {
			return leaveOut(column, "it numbers the rounds")
		}
		return counts(column) && leaveOut(column, "it counts the rows")
	})
}

// roundName has the words that only ever number a round, those that may also name a setting, and a word for "number".
var roundName = regexp.MustCompile(`^(?:(?:bo|al|opt|optimi[sz]ation|exp|experiment)[ _-]?)?` +
	`(?:(round|iteration|runde|ronda|campaign)|iter|batch|cycle|generation|gen|loop|wave|block|plate|run|series|set)` +
	`[ _.-]?(#|no\.?|nr\.?|num|number|id|idx|index)?$`)

// countsRounds recognizes the number of a round by its name and its values. The values alone
// would not do: a factorial design has 1, 1, 2, 2 too.
func (s *sheet) countsRounds(column int) bool {
	parts := roundName.FindStringSubmatch(table.Key(s.Names()[column]))
	if parts == nil || s.holdsText(column) {
		return false
	}
	numbers := slices.DeleteFunc(s.numbers(s.rows, column), math.IsNaN)
	if len(numbers) == 0 || slices.ContainsFunc(numbers, func(x float64) bool { return !isWhole(x) || x < 0 }) {
		return false
	}
	rounds := slices.Compact(slices.Sorted(slices.Values(numbers)))
	consecutive := rounds[len(rounds)-1]-rounds[0] == float64(len(rounds)-1)
	risesFromStart := rounds[0] <= 1 && slices.IsSorted(numbers)
	if parts[1] != "" {
		return parts[2] != "" || consecutive || risesFromStart
	}
	return parts[2] != "" || consecutive && risesFromStart
}

// countsRows recognizes whole numbers that rise, mostly by one; or, in a table that was
// sorted by something else, that are all different and leave hardly a gap.
func countsRows(t *table.Table, rows []table.Row, column int) bool {
	const leastInOrder, leastShuffled = 4, 12
	var numbers []float64
	for _, row := range rows {
		if row.Text(column) == "" { // as in a row that was appended
			continue
		}
		x, err := t.Number(row, column)
		if err != nil || !isWhole(x) || x < 0 {
			return false
		}
		numbers = append(numbers, x)
	}
	if len(numbers) < leastInOrder || len(numbers) < leastShuffled && !slices.IsSorted(numbers) {
		return false
	}
	slices.Sort(numbers)
	ones := 0
	for i := 1; i < len(numbers); i++ {
		if numbers[i] == numbers[i-1] {
			return false
		} else if numbers[i] == numbers[i-1]+1 {
			ones++
		}
	}
	return 4*ones >= 3*(len(numbers)-1)
}

// unused is the one reason that is not worth a note.
const unused = "it has neither name nor values"

func (s *sheet) whyNoParam(column int, name string, others []int) string {
	filled, numbers, dates, distinct := 0, 0, 0, map[string]bool{}
	// A formula without a result may stand for a number.
	isNumber := func(row table.Row) bool { return table.IsNumber(row.Text(column)) || row.Fault(column) != "" }
	for _, row := range s.rows {
		if text := row.Text(column); text != "" {
			filled++
			distinct[text] = true
			if isNumber(row) {
				numbers++
			} else if dateShape.MatchString(text) {
				dates++
			}
		}
	}
	// Below this many rows, a few choices can all be different by chance.
	const manyRows = 12
	switch allDiffer := len(distinct) == filled; {
	case name == "" && filled == 0:
		return unused
	case name == "":
		return "it has no name"
	case len(s.rows) == 0:
		return ""
	case filled == 0:
		return "it is empty"
	case s.isExport && s.export == nil, s.isLog && filled == len(s.rows):
		return "" // run fills in its parameters and nothing else
	case filled < len(s.rows) && !remarkName.MatchString(name) && s.looksConditional(column, others):
		return ""
	case s.isLog && s.rows[len(s.rows)-1].Text(column) == "":
		return "the log's last row leaves it empty"
	case remarkName.MatchString(name):
		return "it holds remarks"
	case dates == filled || dateName.MatchString(name):
		return "it holds dates"
	case allDiffer && (labelName.MatchString(name) || numbers == 0 && filled >= manyRows && !startsNumber.MatchString(s.rows[0].Text(column))):
		return "it labels the rows"
	case numbers == 0 && 2*filled < len(s.rows):
		return "it holds text in only a few rows"
	}
	return ""
}
