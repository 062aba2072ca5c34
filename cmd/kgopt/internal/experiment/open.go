package experiment

import (
	"errors"
	"io/fs"
	"os"
	"slices"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// A sheetFlag chooses a workbook's sheet, unless its value is empty.
type sheetFlag struct{ name, value string }

// open parses a file, which counts as empty if it is missing.
func (r Request) open(path string, sheet sheetFlag, alsoExpected ...string) (t *table.Table, exists bool, err error) {
	data, exists, err := readIfThere(path)
	if err != nil {
		return nil, false, err
	}
	opts := r.tableOptions(alsoExpected...)
	opts.Sheet = sheet.value
	t, err = table.Parse(path, data, opts)
	switch {
	case errors.Is(err, table.ErrWhichSheet):
		err = Misusef("%v with %s", err, sheet.name)
	case err == nil && exists && sheet.value != "" && !t.IsWorkbook():
		err = Misusef("%s: %s is not a workbook, so it has no sheets", sheet.name, path)
	}
	return t, exists, err
}

func (r Request) tableOptions(alsoExpected ...string) table.Options {
	return table.Options{Encoding: r.Encoding, Decimal: r.Decimal, Columns: slices.Concat(r.Outputs(), Names(r.Params), alsoExpected)}
}

func readIfThere(path string) (data []byte, exists bool, err error) {
	data, err = table.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, false, nil
	}
	return data, err == nil, err
}

// SameFile tells whether two paths lead to one file that exists.
func SameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}
