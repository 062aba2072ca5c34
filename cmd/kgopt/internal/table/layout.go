package table

import (
	"slices"
	"strconv"
)

// sampleCells bounds how much of a file is split once for each separator.
const sampleCells = 50_000

// findLayout returns the separator, and the header's index among the rows that
// are not blank. The best separator shows the most of the expected names, then
// leaves the fewest rows wider than the header, then gives the widest header.
func (t *Table) findLayout(expected []string) (separator byte, header int) {
	separators := []byte(",;\t|")
	if declared := separatorLine.FindStringSubmatch(t.text); declared != nil {
		separators = []byte(declared[1])
	}
	keys := looseKeys(expected)
	separator = separators[0]
	var best []int
	for _, s := range separators {
		if h, score := t.trySeparator(s, keys); slices.Compare(score, best) > 0 {
			separator, header, best = s, h, score
		}
	}
	return separator, header
}

func looseKeys(names []string) map[string]bool {
	keys := map[string]bool{}
	for _, name := range names {
		keys[looseKey(name)] = true
	}
	return keys
}

func (t *Table) trySeparator(separator byte, keys map[string]bool) (header int, score []int) {
	rows, err := t.split(separator, sampleCells)
	if len(rows) == 0 {
		if err != nil {
			return 0, []int{0, 2} // Its error says more than one unknown column would.
		}
		return 0, nil
	}
	header, found := findHeader(rows, keys)
	width, tooWide := len(rows[header].cells), 0
	for _, row := range rows[header:] {
		if row.width() > width {
			tooWide++
		}
	}
	// Any separator that the file lacks fits it as one column.
	return header, []int{found, min(width, 2), -tooWide, width}
}

// findHeader returns the row with the most expected names, and how many it has.
func findHeader(rows []Row, keys map[string]bool) (header, found int) {
	dataSeen := false
	for i, row := range rows {
		matched := map[string]bool{}
		for _, c := range row.cells {
			if key := looseKey(c.text); keys[key] {
				matched[key] = true
			}
		}
		// A title or a row of group names may hold an expected name too.
		wider := row.width() - rows[header].width()
		displaces := len(matched) == found && found > 0 && !row.hasNumber() && (wider > 0 || wider == 0 && !dataSeen)
		if len(matched) > found || displaces {
			header, found, dataSeen = i, len(matched), false
		} else if row.hasNumber() {
			dataSeen = true
		}
	}
	if found == 0 {
		header = firstFullRow(rows)
	}
	return header, found
}

// startsWithData tells whether the first row is like those below it: a number where
// they have numbers, and elsewhere a word that they repeat.
func (t *Table) startsWithData(rows []Row) bool {
	first, below := rows[0], rows[1:]
	if first.width() < 2 || !first.hasNumber() || slices.ContainsFunc(below, func(row Row) bool { return row.width() > len(first.cells) }) {
		return false
	}
	if first.numbersColumns() {
		return false
	}
	// A title or a remark may stand above a real header.
	const looked = 10
	if slices.ContainsFunc(below[:min(len(below), looked)], func(row Row) bool { return row.width() > 1 && !row.hasNumber() }) {
		return false
	}
	for column, c := range first.cells {
		noResult := column > 0 && slices.Contains([]string{"", "nan", "failed"}, Key(c.text))
		if !IsNumber(c.text) && !noResult && !slices.ContainsFunc(below, func(row Row) bool { return row.Text(column) == c.text }) {
			return false
		}
	}
	return true
}

// numbersColumns recognizes 0, 1, 2 and 1, 2, 3, as pandas and MATLAB name columns.
func (r Row) numbersColumns() bool {
	const leastColumns = 3
	from := slices.Index([]string{"0", "1"}, r.Text(0))
	for i, c := range r.cells {
		if from < 0 || c.text != strconv.Itoa(from+i) {
			return false
		}
	}
	return len(r.cells) >= leastColumns
}

// firstFullRow returns the first row that is as wide as most.
func firstFullRow(rows []Row) int {
	count, usual := map[int]int{}, 0
	for _, row := range rows {
		w := row.width()
		if count[w]++; count[w] >= count[usual] {
			usual = w
		}
	}
	return slices.IndexFunc(rows, func(row Row) bool { return row.width() >= usual })
}

func (r Row) hasNumber() bool {
	return slices.ContainsFunc(r.cells, func(c cell) bool { return IsNumber(c.text) })
}
