package table

import (
	"bytes"
	"encoding/csv"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func parse(t testing.TB, text string, opts Options) *Table {
	t.Helper()
	table, err := Parse("f.csv", []byte(text), opts)
	if err != nil {
		t.Fatalf("%q: %v", text, err)
	}
	return table
}

func encoded(e encoding.Encoding, text string) string {
	out, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return out
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("error %v lacks %q", err, part)
		}
	}
}

const clean = "size (µm),kind,y\n1.5,café,-2\n1200.25,tea,3\n"

func TestFilesAsPeopleSaveThem(t *testing.T) {
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	for name, text := range map[string]string{
		"clean":              clean,
		"mark":               "\ufeff" + clean,
		"UTF-16LE":           encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), swap(",", "\t", "\n", "\r\n")),
		"UTF-16BE":           encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean),
		"UTF-16 unmarked":    encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean),
		"UTF-32":             encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), clean),
		"Windows-1252":       encoded(charmap.Windows1252, clean),
		"stray byte":         swap("é", "\xe9"),
		"decomposed":         swap("é", "e\u0301"),
		"decimal commas":     swap(",", ";", ".", ","),
		"thousands points":   swap(",", ";", "1200.25", "1.200,25", ".", ","),
		"thousands spaces":   swap(",", ";", "1200.25", "1\u00a0200,25", ".", ","),
		"thousands commas":   swap("1200.25", `"1,200.25"`),
		"quoted commas":      swap("1200.25", `"1200,25"`, "1.5", `"1,5"`),
		"bars":               swap(",", "|"),
		"old Mac":            swap("\n", "\r"),
		"no last line end":   strings.TrimSpace(clean),
		"DOS end mark":       clean + "\x1a",
		"empty rows":         swap("\n", "\n\n,,\n  \n"),
		"title":              "Tasting, March\n\n" + clean,
		"title with a name":  "Objective,y\nVersion,2\n" + clean,
		"group names":        "inputs,,y\n" + clean,
		"separator line":     "sep=;\n" + swap(",", ";"),
		"comments":           "# a, b\n" + clean + "# done, at last\n",
		"fence":              "```csv\n" + clean + "```\n",
		"other case":         swap("size", " SIZE", "y\n", "Y \n"),
		"spaces and quotes":  swap(",tea,", `, "tea" , `),
		"trailing separator": swap("\n", ",\n"),
		"typography":         swap("-2", "−２"),
		"pasted header":      swap("1200", "size (µm),kind,y\n1200"),
	} {
		t.Run(name, func(t *testing.T) {
			opts := Options{Columns: []string{"y"}}
			table := parse(t, text, opts)
			var columns [3]int
			for i, name := range []string{"size (µm)", "kind", "y"} {
				var err error
				if columns[i], err = table.Column(name); err != nil {
					t.Fatal(err)
				}
			}
			edit := table.Edit()
			edit.Append(map[int]Value{columns[0]: Number(1.234), columns[1]: Text("thé; vert"), columns[2]: Number(-0.5)})
			data, err := edit.Bytes()
			if err != nil {
				t.Fatal(err)
			}
			if !isOneInsertion([]byte(text), data) {
				t.Errorf("appending changed other bytes: %q", data)
			}
			table = parse(t, string(data), opts)
			var got []any
			for _, row := range table.Rows {
				size, sizeErr := table.Number(row, columns[0])
				y, yErr := table.Number(row, columns[2])
				if sizeErr != nil || yErr != nil {
					t.Fatal(sizeErr, yErr)
				}
				got = append(got, size, row.Text(columns[1]), y)
			}
			if want := []any{1.5, "café", -2.0, 1200.25, "tea", 3.0, 1.234, "thé; vert", -0.5}; !reflect.DeepEqual(got, want) {
				t.Errorf("got %v, want %v", got, want)
			}
		})
	}
}

func isOneInsertion(before, after []byte) bool {
	same := 0
	for same < min(len(before), len(after)) && before[same] == after[same] {
		same++
	}
	return bytes.HasSuffix(after[same:], before[same:])
}

func TestEditKeepsTheDialect(t *testing.T) {
	for before, added := range map[string]string{
		"a,y\n1,2\n":                     "0.5,é\n",
		"a,y\n1,2":                       "\n0.5,é\n",
		"a;y\r\n1;2\r\n":                 "0,5;é\r\n",
		"a;y\r1.5;2\r":                   "0.5;é\r",
		"a\ty\n1,5\t2\n":                 "0,5\té\n",
		"a, y\n1, 2\n":                   "0.5, é\n",
		"\"a\",\"y\"\n1,2\n":             "0.5,\"é\"\n",
		"\"a\",\"y\"\n\"1\",\"2\"\n":     "\"0.5\",\"é\"\n",
		"a,y\n\"1,5\",2\n":               "\"0,5\",é\n",
		"a,y\n12%,2\n":                   "0.5%,é\n",
		"a,y,\xb5\x81\n1,2,\xe9\n":       "0.5,\xe9,\n",
		"\ufeffa,y,note\n1,2,\"x\ny\"\n": "0.5,é,\n",
	} {
		edit := parse(t, before, Options{Columns: []string{"y"}}).Edit()
		edit.Append(map[int]Value{0: Number(0.5), 1: Text("é")})
		if got, err := edit.Bytes(); err != nil || string(got) != before+added {
			t.Errorf("%q became %q, %v; want %q added", before, got, err, added)
		}
	}
}

func TestSetAndAddColumn(t *testing.T) {
	table := parse(t, "Title\r\nx;y;note\r\n1,50;;\" a \"\r\n\r\n2\r\n;;\r\n", Options{Columns: []string{"y"}})
	edit := table.Edit()
	why := edit.AddColumn("why")
	edit.Set(table.Rows[0], map[int]Value{1: Number(0.25)})
	edit.Set(table.Rows[1], map[int]Value{1: Text("failed"), why: Text("=bad")})
	want := "Title\r\nx;y;note;why\r\n1,50;0,25;\" a \";\r\n\r\n2;failed;;'=bad\r\n;;\r\n"
	if got, err := edit.Bytes(); err != nil || string(got) != want {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestNamedEncoding(t *testing.T) {
	// The second byte of ポ is that of a vertical bar.
	text := encoded(japanese.ShiftJIS, "ポ|y\n表|1\n")
	table := parse(t, text, Options{Encoding: "shift_jis"})
	if got := table.Names()[0] + table.Rows[0].Text(0); got != "ポ表" {
		t.Errorf("read %q", got)
	}
	edit := table.Edit()
	edit.Append(map[int]Value{0: Text("☕")})
	_, err := edit.Bytes()
	wantError(t, err, "☕", "shift_jis")

	table = parse(t, encoded(charmap.Windows1251, "a,y\nвода,1\n"), Options{})
	wantError(t, table.CheckText(table.Rows[0], 0), `row 2, column "a"`, "--encoding")
	wantError(t, CheckEncoding("klingon"), "klingon")
}

func TestAmbiguousNumbers(t *testing.T) {
	for _, c := range []struct {
		text    string
		decimal byte
		want    float64
		problem string
	}{
		{text: "x,y\n1.234,1", want: 1.234},
		{text: "x;y\n1,234;1", want: 1.234},
		{text: "x;y\n1.234;0.5", want: 1.234},
		{text: "x\ty\n1,234\t0,5", want: 1.234},
		{text: "x,y\n\"1,234\",0.5", want: 1234},
		{text: "x;y\n1.234;2.000,5", want: 1234},
		{text: "x;y\n1.234;1", decimal: ',', want: 1234},
		{text: "x;y\n1.234;1", decimal: '.', want: 1.234},
		{text: "x\n1,5\n2,5", want: 1.5},
		{text: "x,y\n12.5 %,1", want: 12.5},
		{text: "x;y\n1.234;1", problem: "1.234 or 1234"},
		{text: "x;y\n1.234;0,5", problem: "--decimal"},
		{text: "x\ty\n1,234\t1", problem: "--decimal"},
		{text: "x,y\n\"1,234\",1", problem: "--decimal"},
		{text: "x,y\n0.5,1\n40%,1", problem: "% sign"},
		{text: "x,y\n$7.39,1\n8,1", want: 7.39},
		{text: "x,y\n\"-US$1,234.50\",1", want: -1234.5},
		{text: "x,y\n $ (7.39) ,1", want: -7.39},
		{text: "x;y\n1.234,50\u00a0€;1", want: 1234.5},
		{text: "x,y\n'-0.5,1", want: -0.5},
		{text: "x;y\n£1.234;1", problem: "--decimal"},
		{text: "x,y\n$7k,1", problem: "not a number"},
		{text: "x,y\n-$-7,1", problem: "not a number"},
		{text: "x,y\n#BEZUG!,1", problem: "spreadsheet's error"},
		{text: "x,y\n10²,1", problem: "not a number"},
		{text: "x,y\n0x10,1", problem: "not a number"},
		{text: "x,y\n1 2,1", problem: "not a number"},
		{text: "x,y\n1.2.3,1", problem: "not a number"},
		{text: "x,y\n1e999,1", problem: "too large"},
		{text: "x,y\n,1", problem: "empty"},
	} {
		table := parse(t, c.text, Options{Decimal: c.decimal, Columns: []string{"x"}})
		got, err := table.Number(table.Rows[0], 0)
		if c.problem != "" {
			wantError(t, err, c.problem, `row 2, column "x"`)
		} else if err != nil || got != c.want {
			t.Errorf("%q: got %v, %v; want %v", c.text, got, err, c.want)
		}
	}
}

func TestBrokenFilesNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"x,y\n1,2\n1,5,2\n":                        "row 3, column 3",
		"x,y\n1,\"2\n3,4\n":                        "row 2, column 2: the quote",
		"x,y\n1,\"a\n2,\"b\"\n":                    "row 2, column 2: the quote",
		"PK\x03\x04....":                           "save the sheet as CSV",
		"\xff\xfex\x00\n\x00\x00\xd8":              "row 2 is not valid UTF-16",
		"x,y" + strings.Repeat(",", MaxColumns):    "limit of 16384 columns",
		"x,y" + strings.Repeat("\n1,", MaxCells/2): "limit of 2000000 cells",
	} {
		_, err := Parse("f.csv", []byte(text), Options{Columns: []string{"y"}})
		wantError(t, err, "f.csv", want)
	}
}

func TestOversizedFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "big.csv")
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Truncate(path, 2*MaxBytes); err != nil {
		t.Fatal(err)
	}
	_, err := ReadFile(path)
	wantError(t, err, "limit of 32 MiB")
}

func TestFind(t *testing.T) {
	names := []string{"T", "t", "Dose g", "aa", "AA"}
	for name, want := range map[string]int{"T": 0, " t ": 1, "dose_g": 2} {
		if got, err := Find(names, name); err != nil || got != want {
			t.Errorf("%q: got %d, %v", name, got, err)
		}
	}
	_, err := Find(names, "Aa")
	wantError(t, err, "4 and 5")
}

func TestNumbersRoundTrip(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	values := []float64{0, 1.234, -999.999, 1234, 5e-324, math.MaxFloat64, 1e21, 1e-7}
	for range 300 {
		values = append(values, random.NormFloat64()*math.Pow(10, float64(random.IntN(40)-20)), float64(random.IntN(1e6))/1000)
	}
	for _, start := range []string{"x,y\n", "x;y\n", "x\ty\n", "x;y\n0.5;1\n", "x,y\n1,\"0,5\"\n", "x;y\n0.5;1\n0,5;1\n"} {
		for _, x := range values {
			edit := parse(t, start, Options{}).Edit()
			edit.Append(map[int]Value{0: Number(x)})
			data, _ := edit.Bytes()
			table := parse(t, string(data), Options{Columns: []string{"x"}})
			if got, err := table.Number(table.Rows[len(table.Rows)-1], 0); err != nil || got != x {
				t.Fatalf("%q: got %v, %v; want %v", data, got, err, x)
			}
		}
	}
}

// FuzzText checks that any text reads back, and is no formula to another CSV reader.
func FuzzText(f *testing.F) {
	for _, seed := range []string{"=1+1", "'=a", "''@a", "-1", "-x", "+1", "\t=a", "a\"b", "#", "```", "a;b\r\nc", "'", "＝a"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		text = Clean(strings.ToValidUTF8(text, "?"))
		edit := New()
		edit.AddColumn("name")
		edit.AddColumn("y")
		edit.Append(map[int]Value{0: Text(text), 1: Number(1)})
		data, err := edit.Bytes()
		if err != nil || strings.Contains(text, "\x00") { // enough NULs look like UTF-16
			t.Skip()
		}
		if got := parse(t, string(data), Options{Columns: []string{"name", "y"}}).Rows[0].Text(0); got != text {
			t.Errorf("%q came back as %q", text, got)
		}
		records, err := csv.NewReader(bytes.NewReader(data)).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		if cell := records[1][0]; strings.IndexAny(cell, "=+-@\t\r") == 0 && !IsPlainNumber(cell) {
			t.Errorf("%q is written as a formula", cell)
		}
	})
}

// FuzzParse checks that whatever parses survives an empty edit byte for byte.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{clean, "sep=;\r\"a\";y\r1,5;2", "\xff\xfey\x00\n\x001\x00", "t\n\nx\ty\n\xe9\t1.234\n#\n"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		table, err := Parse("f.csv", data, Options{Columns: []string{"y"}})
		if err != nil || table.Width() == 0 {
			return
		}
		for _, row := range table.Rows {
			for column := range table.Width() {
				if x, err := table.Number(row, column); err == nil && (math.IsNaN(x) || math.IsInf(x, 0)) {
					t.Errorf("%q is read as %v", row.Text(column), x)
				}
			}
		}
		if got, err := table.Edit().Bytes(); err != nil || !bytes.Equal(got, data) {
			t.Errorf("%q became %q, %v", data, got, err)
		}
	})
}
