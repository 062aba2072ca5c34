package table

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A Value is the content of a new cell. The zero Value is an empty cell.
type Value struct {
	text   string
	number bool
}

// Text is a cell that a spreadsheet shows and never runs.
func Text(text string) Value { return Value{text: text} }

// Number is a cell that reads back as exactly x, which must be finite.
func Number(x float64) Value { return Value{FormatNumber(x), true} }

// An Edit collects changes to a table, which itself stays as it was parsed.
type Edit struct {
	table   *Table
	columns []string
	cells   map[int]map[int]Value // by Row.Number and column
	rows    []map[int]Value
}

// Edit begins a change.
func (t *Table) Edit() *Edit { return &Edit{table: t, cells: map[int]map[int]Value{}} }

// New begins a comma-separated UTF-8 file.
func New() *Edit { return (&Table{Name: "output", separator: ','}).Edit() }

// AddColumn adds a column at the right and returns its index.
func (e *Edit) AddColumn(name string) int {
	e.columns = append(e.columns, name)
	return e.width() - 1
}

// Set replaces cells of one of the table's rows, by column.
func (e *Edit) Set(row Row, values map[int]Value) { e.cells[row.Number] = values }

// Append adds a row, given by column, below the last row of data.
func (e *Edit) Append(values map[int]Value) { e.rows = append(e.rows, values) }

func (e *Edit) width() int { return e.table.Width() + len(e.columns) }

// Bytes returns the whole file with the changes made.
func (e *Edit) Bytes() ([]byte, error) {
	t := e.table
	if t.workbook {
		return nil, fmt.Errorf("%s: a workbook is never written; save the sheet as CSV", t.Name)
	}
	if t.headerless && len(e.columns) > 0 {
		return nil, fmt.Errorf("%s has no header, so no column can be added; put a row of names at its top", t.Name)
	}
	w := newWriter(t)
	header := map[int]Value{}
	for i, name := range e.columns {
		header[t.Width()+i] = Text(name)
	}
	if t.Width() == 0 {
		w.copied = len(t.text) // it holds nothing but blank rows
		w.out.WriteString(separatorLine.FindString(t.text))
		w.newCells(0, e.width(), header)
	} else if !t.headerless {
		w.changeRow(t.header, e.width(), header)
	}
	for _, row := range t.Rows {
		if values := e.cells[row.Number]; len(values) > 0 || len(e.columns) > 0 {
			w.changeRow(row, e.width(), values)
		}
	}
	if len(t.Rows) > 0 {
		w.copyTo(t.Rows[len(t.Rows)-1].end())
	}
	for _, values := range e.rows {
		w.out.WriteString(w.lineEnd)
		w.newCells(0, e.width(), values)
	}
	if w.copied == len(t.text) && (len(e.rows) > 0 || t.Width() == 0) {
		w.out.WriteString(w.lineEnd)
	}
	w.copyTo(len(t.text))
	if w.err != nil {
		return nil, fmt.Errorf("%s: %w", t.Name, w.err)
	}
	data, err := t.codec.encode(w.out.String())
	if len(data) > MaxBytes {
		return nil, tooLarge(t.Name)
	}
	return data, err
}

// A writer interleaves a table's text with new cells in the same dialect.
type writer struct {
	*Table
	lineEnd             string
	padding             string // after each separator
	quoteText, quoteAll bool

	out    strings.Builder
	copied int // how much of the table's text has been passed
	err    error
}

func newWriter(t *Table) *writer {
	w := &writer{Table: t, lineEnd: "\n"}
	if t.Width() == 0 {
		return w
	}
	last := t.header
	if len(t.Rows) > 0 {
		last = t.Rows[len(t.Rows)-1]
	}
	for _, row := range []Row{t.header, last} {
		if end := lineEnd(t.text[row.end():]); end != "" {
			w.lineEnd = end
		}
	}
	bare := func(c cell) bool { return !c.quoted && c.text != "" }
	w.quoteText = !slices.ContainsFunc(t.header.cells, bare)
	w.quoteAll = w.quoteText && len(t.Rows) > 0 && !slices.ContainsFunc(last.cells, bare)
	if t.Width() > 1 && strings.HasPrefix(t.text[t.header.cells[1].start:], " ") {
		w.padding = " "
	}
	return w
}

func (w *writer) copyTo(end int) {
	w.out.WriteString(w.text[w.copied:end])
	w.copied = end
}

// changeRow copies a row with some cells replaced, and fills it up to width.
func (w *writer) changeRow(row Row, width int, values map[int]Value) {
	for _, column := range slices.Sorted(maps.Keys(values)) {
		if column < len(row.cells) {
			w.copyTo(row.cells[column].start)
			w.newCell(column, values[column])
			w.copied = row.cells[column].end
		}
	}
	w.copyTo(row.end())
	w.newCells(len(row.cells), width, values)
}

func (w *writer) newCells(from, to int, values map[int]Value) {
	for column := from; column < to; column++ {
		if column > 0 {
			w.out.WriteByte(w.separator)
		}
		w.newCell(column, values[column])
	}
}

func (w *writer) newCell(column int, v Value) {
	var text string
	quote := w.quoteAll
	if v.number {
		text = w.restyle(v.text, column)
	} else if text = guard(Clean(strings.ToValidUTF8(v.text, "?"))); text != "" {
		// Quote every separator in use, since a spreadsheet may expect another.
		quote = w.quoteText || strings.ContainsAny(text, ",;|\t\"\r\n") || strings.ContainsAny(text[:1], "#`")
	}
	if quote || strings.IndexByte(text, w.separator) >= 0 {
		text = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	} else if column > 0 && text != "" {
		text = w.padding + text // not before a quote, which it would hide from a spreadsheet
	}
	text, err := w.codec.fromUTF8(text)
	if w.err == nil {
		w.err = err
	}
	w.out.WriteString(text)
}
