package table

import "regexp"

// errorValue matches what a spreadsheet shows for a formula that failed, such as #REF!, #NAME?
// and #N/A. A CSV file has them in the language of whoever saved it.
var errorValue = regexp.MustCompile(`^(#[¡¿]?\p{Lu}[\p{Lu}/0_ .]+[!?]|` +
	`#(N/[ABD]|NV|N\.?D\.?|Н/Д|GETTING_DATA)|Err:5\d\d)$`)

// Fault says why a cell holds no value though it has text, or is empty if it does hold one.
func (r Row) Fault(column int) string {
	switch text := r.Text(column); {
	case text == "":
	case r.cells[column].uncalculated:
		return "the formula " + Quote(text) + " was never calculated; " + recalculate
	case errorValue.MatchString(text):
		return Quote(text) + " is a spreadsheet's error; repair the formula, or type in the value"
	}
	return ""
}

// LibreOffice keeps a stored zero unless it is told to recalculate.
const recalculate = "open the workbook in a spreadsheet, recalculate it and save it"
