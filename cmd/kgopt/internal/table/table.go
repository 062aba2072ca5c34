// Package table reads CSV files as people and spreadsheets save them, and edits
// them in their own dialect without touching any other byte. It also reads workbooks.
//
// It has its own splitter because encoding/csv neither accepts old Mac line
// ends nor tells which bytes a cell occupies.
package table

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
)

// Limits on one file, which bound the memory that reading takes.
const (
	MaxBytes   = 32 << 20
	MaxCells   = 2_000_000
	MaxColumns = 16_384
)

// Options settle what a file cannot say for itself. The zero value works.
type Options struct {
	Encoding string   // a WHATWG label, for a file without a byte-order mark
	Decimal  byte     // '.' or ','; 0 to tell from the file
	Columns  []string // names that the header is expected to hold
	Sheet    string   // of a workbook; empty to tell from Columns
}

// A Table is a parsed file. One without columns stands for an empty file.
type Table struct {
	Name  string   // for messages
	Rows  []Row    // below the header, without blank rows and comments
	Notes []string // what was skipped or assumed

	header     Row
	headerless bool   // its header is made up
	workbook   bool   // it has no text, and cannot be edited
	text       string // the file in an ASCII-compatible form; cells point into it
	codec      codec
	separator  byte
	decimal    byte      // from Options
	styles     []numbers // by column
	style      numbers   // of all numeric columns together
}

// A Row is one record.
type Row struct {
	Number int // from 1, as a spreadsheet counts
	cells  []cell
}

type cell struct {
	text         string
	start, end   int // in Table.text, between the separators
	quoted       bool
	stored       bool // a workbook's number, which no decimal mark can change
	zero         bool // a workbook stores 0, however it shows that
	uncalculated bool // a workbook's formula without a result; text is the formula
}

// Text returns a cell without surrounding space; beyond the row's end it is empty.
func (r Row) Text(column int) string {
	if column < 0 || column >= len(r.cells) {
		return ""
	}
	return r.cells[column].text
}

// Filled counts the cells that are not empty.
func (r Row) Filled() int {
	n := 0
	for _, c := range r.cells {
		if c.text != "" {
			n++
		}
	}
	return n
}

// width is the number of cells up to the last that is not empty.
func (r Row) width() int {
	n := len(r.cells)
	for n > 0 && r.cells[n-1].text == "" {
		n--
	}
	return n
}

func (r Row) end() int { return r.cells[len(r.cells)-1].end }

// ReadFile returns the bytes of a file, which may be a pipe, up to MaxBytes.
func ReadFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, MaxBytes+1))
	if err == nil && len(data) > MaxBytes {
		return nil, tooLarge(path)
	}
	return data, err
}

func tooLarge(name string) error {
	return fmt.Errorf("%s: the file exceeds the limit of %d MiB", name, MaxBytes>>20)
}

// Parse finds the encoding and separator, or the sheet, of data, then its header and number style.
func Parse(name string, data []byte, opts Options) (*Table, error) {
	t := &Table{Name: name, decimal: opts.Decimal, workbook: bytes.HasPrefix(data, []byte(zipSignature))}
	rows, header, err := t.readRows(data, opts)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if len(rows) == 0 {
		return t, nil
	}
	if t.headerless = t.startsWithData(rows); t.headerless {
		t.header, header = Row{Number: rows[0].Number, cells: slices.Clone(rows[0].cells)}, -1
		for i := range t.header.cells {
			t.header.cells[i].text = strconv.Itoa(i + 1)
		}
		t.Notef("row %d holds data, not names, so the columns go by position, from 1 to %d", t.header.Number, t.Width())
	} else if t.header = rows[header]; header > 0 {
		t.Notef("row %d is the header; what is above it is skipped", t.header.Number)
	}
	if err := t.keepData(rows[header+1:]); err != nil {
		return nil, err
	}
	t.noteGuessedEncoding()
	t.learnNumbers()
	return t, nil
}

// readRows returns the rows that are not blank, and the header's index among them.
func (t *Table) readRows(data []byte, opts Options) (rows []Row, header int, err error) {
	if t.workbook {
		if rows, err = t.readWorkbook(data, opts); len(rows) > 0 {
			header, _ = findHeader(rows, looseKeys(opts.Columns))
		}
		return rows, header, err
	}
	if t.text, t.codec, err = decode(data, opts.Encoding); err != nil {
		return nil, 0, err
	}
	t.separator, header = t.findLayout(opts.Columns)
	rows, err = t.split(t.separator, MaxCells)
	return rows, header, err
}

// IsWorkbook reports whether the table is a sheet of a workbook.
func (t *Table) IsWorkbook() bool { return t.workbook }

// keepData fills t.Rows with the rows that are data.
func (t *Table) keepData(rows []Row) error {
	lengths := map[int]int{}
	for _, row := range rows {
		if t.isComment(row) || t.repeatsHeader(row) {
			continue
		}
		if w := row.width(); w > t.Width() {
			return t.Errorf(row, w-1, "%s lies beyond the header's %d columns; name its column, or put quotes around a value that holds %q",
				Quote(row.Text(w-1)), t.Width(), string(t.separator))
		}
		lengths[len(row.cells)]++
		t.Rows = append(t.Rows, row)
	}
	// A lost or extra separator shifts values into their neighbours' columns.
	for _, row := range t.Rows {
		if n := len(row.cells); n != t.Width() && lengths[n] < len(t.Rows) {
			t.Notef("row %d has %d cells and the header has %d; check that its values are in the right columns", row.Number, n, t.Width())
			break
		}
	}
	return nil
}

func (t *Table) isComment(row Row) bool {
	first := row.cells[0]
	if first.quoted {
		return false
	}
	if strings.HasPrefix(first.text, "```") {
		return row.width() == 1
	}
	// "#3,1.5,2" is a run's number, and "#N/A" a spreadsheet's error.
	remark := first.text == "#" || strings.HasPrefix(first.text, "# ")
	if t.workbook {
		return remark && row.width() == 1
	}
	return strings.HasPrefix(first.text, "#") && (len(row.cells) == 1 && t.Width() > 1 || remark && len(row.cells) != t.Width())
}

// repeatsHeader recognizes the header of a second file pasted below the first.
func (t *Table) repeatsHeader(row Row) bool {
	return t.header.Filled() > 1 && !row.hasNumber() &&
		slices.EqualFunc(row.cells, t.header.cells, func(a, b cell) bool { return a.text == b.text })
}

// Width is the number of columns, named or not.
func (t *Table) Width() int { return len(t.header.cells) }

// Names returns the header.
func (t *Table) Names() []string {
	names := make([]string, t.Width())
	for i := range names {
		names[i] = t.header.Text(i)
	}
	return names
}

// Notef records something that the user should know about the file.
func (t *Table) Notef(format string, args ...any) {
	t.Notes = append(t.Notes, t.Name+": "+fmt.Sprintf(format, args...))
}

// Errorf returns an error that begins with the place of a cell.
func (t *Table) Errorf(row Row, column int, format string, args ...any) error {
	return fmt.Errorf("%s: %s: %w", t.Name, t.Place(row, column), fmt.Errorf(format, args...))
}

// Place names a cell's row and column.
func (t *Table) Place(row Row, column int) string {
	if name := t.header.Text(column); name != "" {
		return fmt.Sprintf("row %d, column %s", row.Number, Quote(name))
	}
	return fmt.Sprintf("row %d, column %d", row.Number, column+1)
}
