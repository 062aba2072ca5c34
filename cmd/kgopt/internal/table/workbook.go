package table

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// zipSignature begins an .xlsx file, which is a zip archive.
const zipSignature = "PK\x03\x04"

// ErrWhichSheet is wrapped by the errors that naming the right sheet would cure.
var ErrWhichSheet = errors.New("name the sheet")

// IsWorkbook reports whether path holds a workbook or, if it holds nothing yet, is named like one.
func IsWorkbook(path string) bool {
	info, err := os.Stat(path)
	if err != nil || info.Size() == 0 { // so a pipe is not read
		return slices.Contains([]string{".xlsx", ".xlsm"}, strings.ToLower(filepath.Ext(path)))
	}
	data, _ := ReadFile(path) // Whoever reads it next reports the error.
	return bytes.HasPrefix(data, []byte(zipSignature))
}

// readWorkbook returns the rows of one sheet that are not blank.
func (t *Table) readWorkbook(data []byte, opts Options) (rows []Row, err error) {
	defer reportPanic(&err)
	// With the two limits equal, excelize makes no temporary files.
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{RawCellValue: true, UnzipSizeLimit: MaxBytes, UnzipXMLSizeLimit: MaxBytes})
	if err != nil {
		if strings.Contains(err.Error(), "unzip size exceeds") {
			return nil, fmt.Errorf("unpacked, the workbook exceeds the limit of %d MiB; save the sheet as CSV", MaxBytes>>20)
		}
		return nil, damaged(err)
	}
	defer book.Close()
	if err := checkSheets(book); err != nil {
		return nil, err
	}
	sheet, err := t.chooseSheet(book, opts)
	if err != nil {
		return nil, err
	}
	return newWorksheet(t, book, sheet).rows()
}

// reportPanic, deferred, turns a panic of excelize into the error.
func reportPanic(err *error) {
	if cause := recover(); cause != nil {
		*err = damaged(fmt.Errorf("%v", cause))
	}
}

func damaged(cause error) error {
	return fmt.Errorf("not a readable .xlsx workbook (%w); save it again, or save the sheet as CSV", cause)
}

// checkSheets finds what excelize would not report: it takes broken XML for the
// end of a sheet, drops cells that are out of order, and allocates every cell to
// the left of one that it is given.
func checkSheets(book *excelize.File) error {
	for name, part := range book.Pkg.Range {
		content, _ := part.([]byte)
		if !bytes.Contains(content, []byte("sheetData")) && !strings.HasPrefix(fmt.Sprint(name), "xl/worksheets/sheet") {
			continue
		}
		decoder := xml.NewDecoder(bytes.NewReader(content))
		decoder.CharsetReader = book.CharsetReader
		if cells, err := countCells(decoder); err != nil {
			return damaged(fmt.Errorf("%v: %w", name, err))
		} else if cells > MaxCells {
			return errTooManyCells
		}
	}
	return nil
}

var errTooManyCells = fmt.Errorf("a sheet exceeds the limit of %d cells, with the empty ones to the left of others", MaxCells)

// countCells adds up the widths of a sheet's rows, which must be in order.
func countCells(decoder *xml.Decoder) (total int, err error) {
	row, width := 0, 0
	for {
		token, err := decoder.Token()
		if err == io.EOF {
			return total + width, nil
		} else if err != nil {
			return 0, err
		}
		element, _ := token.(xml.StartElement)
		place := "" // if it has none, it follows the last
		for _, attribute := range element.Attr {
			if attribute.Name.Local == "r" {
				place = attribute.Value
			}
		}
		var last, next int
		switch element.Name.Local {
		case "sheetData":
			row = 0
			continue
		case "row":
			number, _ := strconv.Atoi(place)
			last, next = row, cmp.Or(number, row+1)
			total, row, width = total+width, next, 0
		case "c":
			column, _, _ := excelize.CellNameToCoordinates(place) // excelize reports a bad one
			if column < 1 {
				column = width + 1
			}
			last, next, width = width, column, column
		default:
			continue
		}
		if next <= last {
			return 0, fmt.Errorf("row %d is out of order, or its cells are", row)
		}
	}
}

// chooseSheet returns the sheet that was asked for, or else the one visible
// sheet that shows the most of the expected names.
func (t *Table) chooseSheet(book *excelize.File, opts Options) (string, error) {
	sheets := book.GetSheetList()
	if len(sheets) == 0 {
		return "", damaged(errors.New("it is an archive without sheets"))
	}
	if opts.Sheet != "" {
		i, err := Find(sheets, opts.Sheet)
		if err != nil {
			return "", fmt.Errorf("it has the sheets %s: %v; %w", QuoteList(sheets), err, ErrWhichSheet)
		}
		return sheets[i], nil
	}
	if len(sheets) == 1 {
		return sheets[0], nil
	}
	var best []string
	most := 0
	for _, sheet := range sheets {
		top := topRows(book, sheet)
		if visible, _ := book.GetSheetVisible(sheet); !visible || len(top) == 0 {
			continue
		}
		if _, found := findHeader(top, looseKeys(opts.Columns)); found > most {
			best, most = []string{sheet}, found
		} else if found == most {
			best = append(best, sheet)
		}
	}
	switch len(best) {
	case 0:
		return "", fmt.Errorf("its sheets %s are all empty or hidden; %w", QuoteList(sheets), ErrWhichSheet)
	case 1:
		t.Notef("reading the sheet %s, of %s", Quote(best[0]), QuoteList(sheets))
		return best[0], nil
	}
	return "", fmt.Errorf("the data could be in any of the sheets %s; %w", QuoteList(best), ErrWhichSheet)
}

// topRows returns enough of a sheet to hold its header. A chart has no rows.
func topRows(book *excelize.File, sheet string) (top []Row) {
	stream, err := book.Rows(sheet)
	if err != nil {
		return nil
	}
	defer stream.Close()
	for total := 0; total < sampleCells && stream.Next(); {
		texts, _ := stream.Columns() // An error shows if this sheet is chosen.
		var row Row
		for _, text := range texts {
			row.cells = append(row.cells, cell{text: Clean(text)})
		}
		if total += len(texts); row.width() > 0 {
			top = append(top, row)
		}
	}
	return top
}
