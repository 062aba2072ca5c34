package table

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// A codec turns a table's text back into the bytes that it came from.
//
// UTF-8 and Windows-1252 files are split as they are and decoded cell by cell,
// so that a file which mixes the two keeps every byte. Others are transcoded whole.
type codec struct {
	name    string
	mark    string            // byte-order mark
	whole   encoding.Encoding // nil unless transcoded
	western bool              // new cells are written in Windows-1252
}

// UTF-32LE comes before UTF-16LE, whose mark is the start of its own.
var marked = []codec{
	{name: "UTF-8", mark: "\xef\xbb\xbf"},
	{name: "UTF-32", mark: "\xff\xfe\x00\x00", whole: utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{name: "UTF-32", mark: "\x00\x00\xfe\xff", whole: utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{name: "UTF-16", mark: "\xff\xfe", whole: unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{name: "UTF-16", mark: "\xfe\xff", whole: unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
}

// CheckEncoding reports whether label can serve as Options.Encoding.
func CheckEncoding(label string) error {
	_, err := chooseCodec(nil, label)
	return err
}

func decode(data []byte, label string) (string, codec, error) {
	for _, signature := range []string{"\xd0\xcf\x11\xe0", "\x1f\x8b"} {
		if bytes.HasPrefix(data, []byte(signature)) {
			return "", codec{}, errors.New("this is an archive, or a workbook that is old (.xls) or has a password; save the sheet as .xlsx or CSV")
		}
	}
	c, err := chooseCodec(data, label)
	if err != nil {
		return "", c, err
	}
	data = data[len(c.mark):]
	if c.whole == nil {
		return string(data), c, nil
	}
	text, err := c.whole.NewDecoder().Bytes(data)
	if err != nil {
		return "", c, fmt.Errorf("not valid %s: %w", c.name, err)
	}
	if back, err := c.whole.NewEncoder().Bytes(text); err != nil || !bytes.Equal(back, data) {
		valid, _, _ := bytes.Cut(text, []byte(string(utf8.RuneError)))
		return "", c, fmt.Errorf("row %d is not valid %s; save the file again as UTF-8", bytes.Count(valid, []byte("\n"))+1, c.name)
	}
	return string(text), c, nil
}

func chooseCodec(data []byte, label string) (codec, error) {
	for _, c := range marked {
		if bytes.HasPrefix(data, []byte(c.mark)) {
			return c, nil
		}
	}
	if label == "" {
		label = unmarkedUTF16(data)
	}
	if label == "" {
		if !utf8.Valid(data) && !mostlyUTF8(data) {
			return codec{name: "Windows-1252", western: true}, nil
		}
		return codec{name: "UTF-8"}, nil
	}
	whole, err := htmlindex.Get(label)
	if err != nil || whole == encoding.Replacement {
		return codec{}, fmt.Errorf("unknown encoding %q; examples are utf-8, windows-1251 and shift_jis", label)
	}
	return codec{name: label, whole: whole}, nil
}

// unmarkedUTF16 recognizes UTF-16 by the zero half of its digits and separators.
func unmarkedUTF16(data []byte) string {
	var zeros [2]int
	for i, b := range data {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case zeros[1] > len(data)/4 && zeros[0] <= zeros[1]/4:
		return "utf-16le"
	case zeros[0] > len(data)/4 && zeros[1] <= zeros[0]/4:
		return "utf-16be"
	}
	return ""
}

// mostlyUTF8 tells a UTF-8 file with stray bytes from a file in a code page.
func mostlyUTF8(data []byte) bool {
	balance := 0
	for _, r := range string(data) {
		if r == utf8.RuneError {
			balance--
		} else if r >= utf8.RuneSelf {
			balance++
		}
	}
	return balance >= 0
}

// toUTF8 reads each byte that is not part of a UTF-8 character as Windows-1252.
func (c codec) toUTF8(raw string) string {
	if utf8.ValidString(raw) {
		return raw
	}
	var b strings.Builder
	for raw != "" {
		r, size := utf8.DecodeRuneInString(raw)
		if c.western || r == utf8.RuneError && size == 1 {
			r, size = charmap.Windows1252.DecodeByte(raw[0]), 1
		}
		b.WriteRune(r)
		raw = raw[size:]
	}
	return b.String()
}

// fromUTF8 returns new text in the form of Table.text.
func (c codec) fromUTF8(text string) (string, error) {
	stored := text
	var err error
	if c.western {
		stored, err = charmap.Windows1252.NewEncoder().String(text)
	} else if c.whole != nil {
		_, err = c.whole.NewEncoder().String(text)
	}
	if err != nil {
		return "", fmt.Errorf("%s cannot be written in the file's encoding, %s; save the file as UTF-8", Quote(text), c.name)
	}
	return stored, nil
}

func (c codec) encode(text string) (data []byte, err error) {
	if c.whole != nil {
		text, err = c.whole.NewEncoder().String(text)
	}
	return []byte(c.mark + text), err
}

// noteGuessedEncoding shows the first guessed cell: no file names its code page.
func (t *Table) noteGuessedEncoding() {
	for _, row := range append([]Row{t.header}, t.Rows...) {
		for i, c := range row.cells {
			if !utf8.ValidString(t.text[c.start:c.end]) {
				t.Notef("%s is not UTF-8 and is read as Windows-1252, %s; if that is wrong, pass --encoding", t.Place(row, i), Quote(c.text))
				return
			}
		}
	}
}

// CheckText refuses a cell with a Fault, and one that is evidently in another code page than the
// guessed one: Western words do not have four accented letters in a row.
func (t *Table) CheckText(row Row, column int) error {
	if column >= len(row.cells) {
		return nil
	}
	if fault := row.Fault(column); fault != "" {
		return t.Errorf(row, column, "%s", fault)
	}
	c := row.cells[column]
	if utf8.ValidString(t.text[c.start:c.end]) {
		return nil
	}
	run := 0
	for _, r := range c.text {
		if run++; r < utf8.RuneSelf {
			run = 0
		}
		if run == 4 {
			return t.Errorf(row, column, "%s is neither UTF-8 nor Windows-1252; name the encoding with --encoding, or save the file as UTF-8", Quote(c.text))
		}
	}
	return nil
}
