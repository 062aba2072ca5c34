package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

// enterFolderWithWorkbook makes book.xlsx, with the rows of hill and some candidates, beside hill's data.csv.
func enterFolderWithWorkbook(t *testing.T) (content string) {
	t.Chdir(filepath.Dir(newFile(t, hill)))
	data := testenv.Saved(t, testenv.NewWorkbook(t,
		testenv.Sheet{Name: "Stock", Rows: [][]any{{"x"}, {0.55}, {0.1}}},
		testenv.Sheet{Name: "Runs", Rows: [][]any{{"x", "y"}, {0, 6.4}, {0.2, 8.4}, {0.4, 9.6}, {0.5, 9.9}, {0.75, 9.775}, {0.9, 9.1}, {1, 8.4}}}))
	testenv.Must(t, os.WriteFile("book.xlsx", data, 0o600))
	return string(data)
}

func TestWorkbookAnswersLikeItsCSV(t *testing.T) {
	enterFolderWithWorkbook(t)
	want := succeed(t, words("best data.csv --maximize y --format json")...)
	for _, flags := range []string{"", "--sheet runs"} {
		if got := succeed(t, words("best book.xlsx --maximize y --format json "+flags)...); got.stdout != want.stdout {
			t.Errorf("%q: got %s, want %s", flags, got.stdout, want.stdout)
		}
	}
	o := succeed(t, words("suggest book.xlsx --maximize y --candidates book.xlsx --candidates-sheet Stock --count 2 --noise 0 --format csv")...)
	wantText(t, o.stdout, "\n0.55,", "\n0.1,")
	wantText(t, o.stderr, `reading the sheet "Runs"`)
	wantText(t, succeed(t, words("__complete best book.xlsx --sheet Runs --maximize", "")...).stdout, "x\ny\n")
}

func TestWorkbookMisuse(t *testing.T) {
	before := enterFolderWithWorkbook(t)
	for line, want := range map[string]string{
		"suggest book.xlsx --append":                                "leave out --append",
		"suggest new.XLSX --append":                                 "never writes a workbook",
		"run --log book.xlsx --budget 1":                            "name a .csv file",
		"best book.xlsx --sheet Rums":                               `"Stock", "Runs": none is named "Rums"; name the sheet with --sheet`,
		"best data.csv --sheet Runs":                                "not a workbook",
		"best data.csv --candidates-sheet Stock":                    "needs --candidates",
		"best data.csv --candidates book.xlsx --candidates-sheet ?": "with --candidates-sheet",
	} {
		args := words(line + " --maximize y --param x=0:1")
		if args[0] == "run" {
			args = append(args, "--", os.Args[0], "{x}")
		}
		if o := try(t, args...); o.status != 2 || !strings.Contains(o.stderr, want) {
			t.Errorf("%s: got %+v, want %q", line, o, want)
		}
	}
	if entries, _ := os.ReadDir("."); len(entries) != 2 || testenv.Read(t, "book.xlsx") != before {
		t.Errorf("the folder has changed: %v", entries)
	}
}
