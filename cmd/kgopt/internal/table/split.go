package table

import (
	"fmt"
	"regexp"
	"strings"
)

// separatorLine is how a file tells Excel its separator.
var separatorLine = regexp.MustCompile(`^"?(?i:sep)=([,;|\t:])"?[,;|\t]*(\r\n|\r|\n|$)`)

// split cuts the text into its rows that are not blank. With an error it also
// returns the rows before it.
func (t *Table) split(separator byte, maxCells int) ([]Row, error) {
	var rows []Row
	var cells []cell
	at, total := len(separatorLine.FindString(t.text)), 0
	number := min(at, 1)
	for at < len(t.text) {
		number++
		for cells = cells[:0]; ; at++ {
			c, err := t.scanCell(at, separator)
			if err != nil {
				return rows, fmt.Errorf("row %d, column %d: %w", number, len(cells)+1, err)
			}
			if cells = append(cells, c); len(cells) > MaxColumns {
				return rows, fmt.Errorf("row %d exceeds the limit of %d columns", number, MaxColumns)
			}
			if at = c.end; at == len(t.text) || t.text[at] != separator {
				break
			}
		}
		at += len(lineEnd(t.text[at:]))
		if (Row{cells: cells}).width() == 0 {
			continue
		}
		if total += len(cells); total > maxCells {
			return rows, fmt.Errorf("the file exceeds the limit of %d cells at row %d", maxCells, number)
		}
		rows = append(rows, Row{number, append([]cell(nil), cells...)})
	}
	return rows, nil
}

// lineEnd returns the line end that text begins with, if any.
func lineEnd(text string) string {
	for _, end := range []string{"\r\n", "\n", "\r"} {
		if strings.HasPrefix(text, end) {
			return end
		}
	}
	return ""
}

// scanCell reads the cell that begins at start. Beyond RFC 4180 it allows space
// around the quotes, and quotes inside a plain cell, as in 5" pipe.
func (t *Table) scanCell(start int, separator byte) (cell, error) {
	text := t.text
	cellEnd := func(at int) int {
		for at < len(text) && text[at] != separator && text[at] != '\n' && text[at] != '\r' {
			at++
		}
		return at
	}
	end := cellEnd(start)
	opened := strings.TrimLeft(text[start:end], " \t")
	if strings.HasPrefix(opened, `"`) {
		from := end - len(opened) + 1
		length := closingQuote(text[from:])
		if length < 0 {
			return cell{}, fmt.Errorf("the quote that opens %s is never closed", Quote(opened))
		}
		inside, after := text[from:from+length], from+length+1
		if end := cellEnd(after); trim(text[after:end]) == "" {
			return cell{text: t.cellText(strings.ReplaceAll(inside, `""`, `"`)), start: start, end: end, quoted: true}, nil
		}
		// Taking this as plain text is safe only if it hides no separator or row.
		if after > end {
			return cell{}, fmt.Errorf("the quote that opens %s does not close at the end of a cell", Quote(opened))
		}
	}
	return cell{text: t.cellText(text[start:end]), start: start, end: end}, nil
}

// closingQuote returns the index of the first quote that is not doubled, or -1.
func closingQuote(text string) int {
	for i := 0; i < len(text); i++ {
		if text[i] == '"' {
			if i+1 == len(text) || text[i+1] != '"' {
				return i
			}
			i++
		}
	}
	return -1
}

func (t *Table) cellText(raw string) string {
	return unguard(Clean(t.codec.toUTF8(raw)))
}
