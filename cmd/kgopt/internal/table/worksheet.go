package table

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// A worksheet turns the stored values of one sheet into cells.
type worksheet struct {
	table    *Table // takes the notes
	book     *excelize.File
	name     string
	displays map[int]display // by style
	noted    map[string]bool
}

func newWorksheet(t *Table, book *excelize.File, name string) *worksheet {
	return &worksheet{t, book, name, map[int]display{}, map[string]bool{}}
}

// rows returns the rows that are not blank, all of one length, as in an exported CSV file.
func (w *worksheet) rows() ([]Row, error) {
	stream, err := w.book.Rows(w.name)
	if err != nil {
		return nil, damaged(err)
	}
	defer stream.Close()
	var rows []Row
	width := 0
	for number := 1; stream.Next(); number++ {
		hidden := stream.GetRowOpts().Hidden
		values, err := stream.Columns()
		if err != nil {
			return nil, damaged(err)
		} else if len(values) == 0 {
			continue
		}
		if width = max(width, len(values)); width*(len(rows)+1) > MaxCells {
			return nil, errTooManyCells
		}
		row := Row{number, make([]cell, width)}
		for column, value := range append(values, make([]string, width-len(values))...) {
			place, err := excelize.CoordinatesToCellName(column+1, number)
			if err == nil {
				row.cells[column], err = w.cell(place, value)
			}
			if err != nil {
				return nil, damaged(fmt.Errorf("row %d, column %d: %w", number, column+1, err))
			}
		}
		if row.width() == 0 {
			continue
		}
		if rows = append(rows, row); hidden {
			w.noteOnce("row %d is hidden; hidden rows are read like any other", number)
		}
	}
	if err := stream.Error(); err != nil {
		return nil, damaged(err)
	}
	for i, row := range rows {
		rows[i].cells = append(row.cells, make([]cell, width-len(row.cells))...)
	}
	for column := 0; column < width && w.awaitsCalculation(); column++ {
		if err := w.unmaskPlaceholders(rows, column); err != nil {
			return nil, damaged(err)
		}
	}
	return rows, nil
}

// awaitsCalculation tells whether the workbook itself says that its formulas' results may be out of date.
func (w *worksheet) awaitsCalculation() bool {
	props, _ := w.book.GetCalcProps() // Without them, the results are current.
	return props.FullCalcOnLoad != nil && *props.FullCalcOnLoad || props.CalcMode != nil && *props.CalcMode == "manual"
}

// unmaskPlaceholders finds the zeros that a writer which cannot calculate, such as XlsxWriter, stores
// for its formulas. If another formula of the column has a real result, the zeros are results too.
func (w *worksheet) unmaskPlaceholders(rows []Row, column int) error {
	if !slices.ContainsFunc(rows, func(row Row) bool { return row.cells[column].zero }) {
		return nil
	}
	placeholders, first, calculated := map[int]string{}, "", false
	for i, row := range rows {
		c := row.cells[column]
		place, _ := excelize.CoordinatesToCellName(column+1, row.Number) // The cell was read by this name.
		formula, err := w.book.GetCellFormula(w.name, place)
		switch {
		case err != nil:
			return err
		case formula != "" && c.zero:
			placeholders[i], first = formula, cmp.Or(first, place)
		case formula != "" && c.stored:
			calculated = true
		}
	}
	if calculated && first != "" {
		w.noteOnce("the formula in %s is read as its stored 0; if that is out of date, %s", first, recalculate)
		return nil
	}
	for i, formula := range placeholders {
		rows[i].cells[column] = w.uncalculated(first, formula)
	}
	return nil
}

func (w *worksheet) uncalculated(place, formula string) cell {
	w.noteOnce("the formula in %s has no stored value; %s", place, recalculate)
	return cell{text: Clean("=" + formula), uncalculated: true}
}

func (w *worksheet) cell(place, value string) (cell, error) {
	kind, err := w.book.GetCellType(w.name, place)
	isNumeric := kind == excelize.CellTypeUnset || kind == excelize.CellTypeNumber
	switch x, parseErr := strconv.ParseFloat(value, 64); {
	case err != nil:
		return cell{}, err
	case value == "":
		return w.emptyCell(place, isNumeric)
	case kind == excelize.CellTypeBool:
		return cell{text: strings.ToUpper(strconv.FormatBool(value != "0"))}, nil
	case isNumeric && parseErr == nil && !math.IsNaN(x) && !math.IsInf(x, 0):
		return w.numberCell(place, x)
	}
	return cell{text: unguard(Clean(strings.ToValidUTF8(value, "?")))}, nil
}

// emptyCell keeps a formula that was never calculated from passing for a pending experiment.
func (w *worksheet) emptyCell(place string, isNumeric bool) (cell, error) {
	// Unlike the stream of rows, this reports a lost text, and sees through a merge.
	merged, err := w.book.GetCellValue(w.name, place)
	if merged != "" {
		w.noteOnce("%s is merged with another cell; only the first of merged cells has their value", place)
	}
	if err != nil || merged != "" || !isNumeric {
		return cell{}, err
	}
	formula, err := w.book.GetCellFormula(w.name, place)
	if formula == "" {
		return cell{}, err
	}
	return w.uncalculated(place, formula), err
}

func (w *worksheet) numberCell(place string, x float64) (cell, error) {
	style, err := w.book.GetCellStyle(w.name, place)
	if err != nil {
		return cell{}, err
	}
	text := FormatNumber(x)
	switch w.display(style) {
	case asDate:
		props, _ := w.book.GetWorkbookProps() // Without them, dates count from 1900.
		if date, err := excelize.ExcelDateToTime(x, props.Date1904 != nil && *props.Date1904); err == nil {
			return cell{text: strings.TrimSuffix(date.Format("2006-01-02 15:04:05"), " 00:00:00"), zero: x == 0}, nil
		}
	case asTime:
		w.noteOnce("times are read as they are stored, in days: %s is %s", place, text)
	case asPercentage:
		w.noteOnce("percentages are read as they are stored, as fractions: %s is %s", place, text)
	}
	return cell{text: text, stored: true, zero: x == 0}, nil
}

// noteOnce notes only the first of each kind.
func (w *worksheet) noteOnce(format string, args ...any) {
	if !w.noted[format] {
		w.noted[format] = true
		w.table.Notef(format, args...)
	}
}

// A display is what a number format makes of a number, beyond rounding it.
type display int

const (
	asNumber display = iota
	asPercentage
	asDate
	asTime
)

func (w *worksheet) display(styleID int) display {
	d, known := w.displays[styleID]
	if !known {
		if style, err := w.book.GetStyle(styleID); err != nil {
			d = asNumber // A workbook need not have styles.
		} else if style.CustomNumFmt != nil {
			d = customDisplay(*style.CustomNumFmt)
		} else {
			d = builtInDisplay(style.NumFmt)
		}
		w.displays[styleID] = d
	}
	return d
}

// builtInDisplay knows the numbered formats of ECMA-376, with the East Asian ones.
func builtInDisplay(id int) display {
	within := func(first, last int) bool { return first <= id && id <= last }
	switch {
	case within(9, 10):
		return asPercentage
	case within(18, 21), within(32, 33), within(45, 47):
		return asTime
	case within(14, 22), within(27, 36), within(50, 58):
		return asDate
	}
	return asNumber
}

// formatLiteral matches what a format shows as it is, and its colours, conditions and locales.
var formatLiteral = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]|general`)

// elapsedTime matches the codes of a duration, which stand in brackets as colours do.
var elapsedTime = regexp.MustCompile(`^\[(h+|m+|s+)\]$`)

func customDisplay(format string) display {
	format = strings.ToLower(format)
	switch codes := formatLiteral.ReplaceAllString(format, ""); {
	case slices.ContainsFunc(formatLiteral.FindAllString(format, -1), elapsedTime.MatchString):
		return asTime
	case strings.Contains(codes, "%"):
		return asPercentage
	case strings.ContainsAny(codes, "#?") || strings.Contains(codes, "0") && !strings.Contains(codes, "s.0"):
		return asNumber
	case strings.ContainsAny(codes, "yd"):
		return asDate
	case strings.ContainsAny(codes, "hms"):
		return asTime
	}
	return asNumber
}
