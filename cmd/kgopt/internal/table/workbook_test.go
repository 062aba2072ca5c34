package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

func TestWorkbookGivesStoredValues(t *testing.T) {
	book := testenv.NewWorkbook(t, testenv.Sheet{Name: "runs", Rows: [][]any{
		{"Trials of May"}, {},
		{"x", "y", "share", "day", "stirred", "took"},
		{1.234, 0.123456789012345, 0.12345, time.Date(2024, 5, 6, 0, 0, 0, 0, time.UTC), true, 0.25},
		{"1,5", nil, 1e-9, nil, false},
	}})
	custom := `0.0 "days";[Red]-0.0`
	for place, style := range map[string]*excelize.Style{"B4": {CustomNumFmt: &custom}, "C4": {NumFmt: 9}, "F4": {NumFmt: 20}} {
		id, err := book.NewStyle(style)
		testenv.Must(t, err)
		testenv.Must(t, book.SetCellStyle("runs", place, place, id))
	}
	testenv.Must(t, book.SetRowVisible("runs", 5, false))
	table, err := Parse("f", testenv.Saved(t, book), Options{Columns: []string{"y"}, Decimal: ','})
	testenv.Must(t, err)

	var got []string
	for _, row := range table.Rows {
		for column := range table.Width() {
			if x, err := table.Number(row, column); err == nil {
				got = append(got, fmt.Sprint(x))
			} else {
				got = append(got, row.Text(column))
			}
		}
	}
	want := []string{"1.234", "0.123456789012345", "0.12345", "2024-05-06", "TRUE", "0.25", "1.5", "", "1e-09", "", "FALSE", ""}
	if !slices.Equal(got, want) || table.Rows[0].Number != 4 {
		t.Errorf("got %q from row %d on", got, table.Rows[0].Number)
	}
	for _, note := range []string{"fractions: C4 is 0.12345", "days: F4", "row 5 is hidden", "row 3 is the header"} {
		if !strings.Contains(strings.Join(table.Notes, "\n"), note) {
			t.Errorf("%q is not in %q", note, table.Notes)
		}
	}
	if _, err := table.Edit().Bytes(); err == nil {
		t.Error("a workbook was edited")
	}
}

func TestCustomDisplay(t *testing.T) {
	for format, want := range map[string]display{
		"General": asNumber, "0.00E+00": asNumber, `0.0"%"`: asNumber, `[Red]General\d`: asNumber, "#,##0 ms": asNumber,
		"0.0%": asPercentage, "[$-407]DD.MM.YY": asDate, "yyyy-mm-dd hh:mm:ss.000": asDate, "[h]:mm": asTime, "mm:ss.0": asTime,
		"[h]": asTime, "[MM]": asTime, "[ss].00": asTime, `[h] "hours"`: asTime,
		`0 "[h]"`: asNumber, "[Magenta]0": asNumber,
	} {
		if got := customDisplay(format); got != want {
			t.Errorf("%s: got %d, want %d", format, got, want)
		}
	}
}

func TestChoiceOfSheet(t *testing.T) {
	book := testenv.NewWorkbook(t,
		testenv.Sheet{Name: "About", Rows: [][]any{{"Results for May"}}},
		testenv.Sheet{Name: "May", Rows: [][]any{{"x", "y"}, {1, 2}}},
		testenv.Sheet{Name: "June", Rows: [][]any{{"x", "z"}, {3, 4}}},
		testenv.Sheet{Name: "Old", Rows: [][]any{{"x", "y"}, {5, 6}}},
		testenv.Sheet{Name: "Empty"})
	testenv.Must(t, book.SetSheetVisible("Old", false))
	data := testenv.Saved(t, book)
	for _, c := range []struct{ sheet, column, firstCell, problem string }{
		{column: "y", firstCell: "1"},
		{column: "Z", firstCell: "3"},
		{sheet: "old", column: "y", firstCell: "5"},
		{column: "x", problem: `any of the sheets "May", "June";`},
		{sheet: "July", column: "y", problem: `"Empty": none is named "July"`},
	} {
		table, err := Parse("f", data, Options{Sheet: c.sheet, Columns: []string{c.column}})
		if c.problem != "" {
			if !errors.Is(err, ErrWhichSheet) || !strings.Contains(err.Error(), c.problem) {
				t.Errorf("%+v: got %v", c, err)
			}
		} else if err != nil || table.Rows[0].Text(0) != c.firstCell {
			t.Errorf("%+v: got %+v, %v", c, table, err)
		}
	}
}

// withPart returns a workbook with other content in one of its files.
func withPart(t testing.TB, book []byte, name, content string) []byte {
	archive, err := zip.NewReader(bytes.NewReader(book), int64(len(book)))
	testenv.Must(t, err)
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, file := range archive.File {
		if file.Name != name {
			testenv.Must(t, w.Copy(file))
		}
	}
	part, err := w.Create(name)
	testenv.Must(t, err)
	_, err = io.WriteString(part, content)
	testenv.Must(t, errors.Join(err, w.Close()))
	return out.Bytes()
}

const firstSheet = "xl/worksheets/sheet1.xml"

// sheetXML puts rows below the header x, y, which smallWorkbook has as its two texts.
func sheetXML(rows string) string {
	return `<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>` +
		`<row r="1"><c r="A1" t="s"><v>0</v></c><c r="B1" t="s"><v>1</v></c></row>` + rows + `</sheetData></worksheet>`
}

func smallWorkbook(t testing.TB) []byte {
	return testenv.Saved(t, testenv.NewWorkbook(t, testenv.Sheet{Name: "s", Rows: [][]any{{"x", "y"}}}))
}

const formulaRows = `<row r="2"><c r="A2"><f>1/10</f><v>0.10000000000000001</v></c><c r="B2" t="str"><f>""</f><v></v></c></row>` +
	`<row r="3"><c r="A3" t="e"><f>1/0</f><v>#DIV/0!</v></c><c r="B3"><f>A2*2</f><v></v></c></row>`

func TestFormulas(t *testing.T) {
	table, err := Parse("f", withPart(t, smallWorkbook(t), firstSheet, sheetXML(formulaRows)), Options{})
	testenv.Must(t, err)
	got := []string{table.Rows[0].Text(0), table.Rows[0].Text(1), table.Rows[1].Text(0), table.Rows[1].Text(1)}
	if !slices.Equal(got, []string{"0.1", "", "#DIV/0!", "=A2*2"}) || !strings.Contains(fmt.Sprint(table.Notes), "B3 has no stored value") {
		t.Errorf("got %q and %q", got, table.Notes)
	}
}

func TestZerosThatStandForFormulasAreNoResults(t *testing.T) {
	const zeros = `<row r="2"><c r="A2"><v>0</v></c><c r="B2"><f>A2+1</f><v>0</v></c></row>`
	const calculated = `<row r="3"><c r="A3"><v>1</v></c><c r="B3"><f>A3+1</f><v>2</v></c></row>`
	yes, manual := true, "manual"
	for name, c := range map[string]struct {
		props   excelize.CalcPropsOptions
		rows    string
		refused bool
	}{
		"saved by a spreadsheet": {rows: zeros},
		"calculated on loading":  {excelize.CalcPropsOptions{FullCalcOnLoad: &yes}, zeros, true},
		"calculated on request":  {excelize.CalcPropsOptions{CalcMode: &manual}, zeros, true},
		"results were supplied":  {excelize.CalcPropsOptions{FullCalcOnLoad: &yes}, zeros + calculated, false},
	} {
		book := testenv.NewWorkbook(t, testenv.Sheet{Name: "s", Rows: [][]any{{"x", "y"}}})
		testenv.Must(t, book.SetCalcProps(&c.props))
		table, err := Parse("f", withPart(t, testenv.Saved(t, book), firstSheet, sheetXML(c.rows)), Options{})
		testenv.Must(t, err)
		_, err = table.Number(table.Rows[0], 0)
		testenv.Must(t, err)
		if _, err := table.Number(table.Rows[0], 1); c.refused {
			wantError(t, err, `row 2, column "y"`, "never calculated")
			wantError(t, table.CheckText(table.Rows[0], 1), "never calculated")
		} else if err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestBadWorkbooks(t *testing.T) {
	book := smallWorkbook(t)
	withRows := func(rows string) []byte { return withPart(t, book, firstSheet, sheetXML(rows)) }
	var farCells strings.Builder
	for row := 2; row < 200; row++ {
		fmt.Fprintf(&farCells, `<row r="%d"><c r="XFD%[1]d"/></row>`, row)
	}
	for want, data := range map[string][]byte{
		"not a valid zip":        book[:len(book)/2],
		"without sheets":         withPart(t, book, "xl/workbook.xml", `<workbook xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"/>`),
		"limit of 32 MiB":        withPart(t, book, "padding", strings.Repeat(" ", MaxBytes)),
		"limit of 2000000 cells": withRows(farCells.String()),
		"XML syntax error":       withRows(`<row r="2"><c r="A2"><v>1</c></row>`),
		"row 2, column 2":        withRows(`<row r="2"><c r="A2"><v>1</v></c><c r="B2" t="s"><v>99</v></c></row>`),
		"row 2 is out of order":  withRows(`<row r="3"/><row r="2"><c r="A2"><v>1</v></c></row>`),
		"row 4 is out of order":  withRows(`<row r="4"><c r="B4"><v>1</v></c><c r="A4"><v>1</v></c></row>`),
		"has a password":         []byte("\xd0\xcf\x11\xe0"),
	} {
		if _, err := Parse("f", data, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestPanicOfTheLibraryIsAnError(t *testing.T) {
	err := func() (err error) {
		defer reportPanic(&err)
		return checkSheets(nil)
	}()
	if err == nil || !strings.Contains(err.Error(), "not a readable .xlsx workbook (runtime error") {
		t.Errorf("got %v", err)
	}
}

func FuzzWorkbook(f *testing.F) {
	book := smallWorkbook(f)
	f.Add(formulaRows)
	f.Add(`<row><c s="7" t="b"><v>1</v></c><c t="inlineStr"><is><t>1,5</t></is></c></row><row r="0"><c r="C9"><v>2</v></c></row>`)
	f.Fuzz(func(t *testing.T, rows string) {
		table, err := Parse("f", withPart(t, book, firstSheet, sheetXML(rows)), Options{Columns: []string{"y"}})
		if err != nil {
			return
		}
		for _, row := range table.Rows {
			if len(row.cells) != table.Width() || row.width() == 0 {
				t.Fatalf("the header has %d cells, and a row is %+v", table.Width(), row)
			}
			for column, c := range row.cells {
				if x, err := table.Number(row, column); c.stored && err == nil && FormatNumber(x) != c.text {
					t.Errorf("%s is read as %v", c.text, x)
				}
			}
		}
	})
}
