package experiment

import (
	"cmp"
	"errors"
	"fmt"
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
	columns := slices.Concat(r.Outputs(), Names(r.Params), r.contextNames(), r.Blocks, alsoExpected)
	return table.Options{Encoding: r.Encoding, Decimal: r.Decimal, Columns: columns}
}

// A Source is a further file that the study consults.
type Source struct {
	Path    string
	Content []byte // nil to read it from the Path
	Decimal byte   // 0 for the data's
}

// A DescriptorSource is the table that describes a parameter's choices.
type DescriptorSource struct {
	Source
	Param string
}

// consult parses a source, whose notes then join the experiment's. It must have rows.
func (e *Experiment) consult(flag string, source Source, opts table.Options) (t *table.Table, err error) {
	content, exists := source.Content, true
	if content == nil {
		if content, exists, err = readIfThere(source.Path); err != nil {
			return nil, err
		}
	}
	opts.Decimal = cmp.Or(source.Decimal, opts.Decimal)
	t, err = table.Parse(source.Path, content, opts)
	switch {
	case !exists:
		return nil, Misusef("%s: there is no file %s", flag, source.Path)
	case errors.Is(err, table.ErrWhichSheet):
		return nil, Misusef("%s: %v by saving it as a file of its own", flag, err)
	case err != nil:
		return nil, err
	case len(t.Rows) == 0:
		return nil, fmt.Errorf("%s has no rows", source.Path)
	}
	e.consulted = append(e.consulted, t)
	return t, nil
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
