package testenv

import (
	"fmt"
	"testing"

	"github.com/xuri/excelize/v2"
)

// A Sheet is a worksheet's name and values.
type Sheet struct {
	Name string
	Rows [][]any
}

// NewWorkbook returns a workbook of the given sheets.
func NewWorkbook(t testing.TB, sheets ...Sheet) *excelize.File {
	t.Helper()
	book := excelize.NewFile()
	Must(t, book.SetSheetName("Sheet1", sheets[0].Name))
	for _, sheet := range sheets {
		_, err := book.NewSheet(sheet.Name)
		Must(t, err)
		for i, row := range sheet.Rows {
			Must(t, book.SetSheetRow(sheet.Name, fmt.Sprint("A", i+1), &row))
		}
	}
	return book
}

// Saved returns the content of a workbook's file.
func Saved(t testing.TB, book *excelize.File) []byte {
	t.Helper()
	buffer, err := book.WriteToBuffer()
	Must(t, err)
	return buffer.Bytes()
}
