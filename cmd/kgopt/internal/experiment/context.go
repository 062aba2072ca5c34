package experiment

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// IsContext tells whether the column is recorded, and not chosen.
func (p Param) IsContext() bool { return p.context != nil }

// Searched returns the parameters that are no contexts.
func (r Request) Searched() []Param {
	return slices.DeleteFunc(slices.Clone(r.Params), Param.IsContext)
}

// Contexts returns the parameters that are.
func (r Request) Contexts() []Param {
	return slices.DeleteFunc(slices.Clone(r.Params), func(p Param) bool { return !p.IsContext() })
}

// Declared returns the parameters, but for the contexts whose kind and range come from the rows in each call.
func (r Request) Declared() []Param {
	return slices.DeleteFunc(slices.Clone(r.Params), func(p Param) bool { return p.undeclared })
}

// Here returns the contexts' values. It is nil if there are none.
func (r Request) Here() (here kgopt.Point) {
	for _, p := range r.Contexts() {
		if here == nil {
			here = kgopt.Point{}
		}
		here[p.Name] = p.context
	}
	return here
}

// Elsewhere returns the contexts that have another value at the point.
func (r Request) Elsewhere(at kgopt.Point) (others []Param) {
	for _, p := range r.Params {
		if p.IsContext() && at[p.Name] != nil && !sameValue(at[p.Name], p.context) {
			others = append(others, p)
		}
	}
	return others
}

// IsForeign tells whether a context has another choice at the point.
func (r Request) IsForeign(at kgopt.Point) bool {
	return slices.ContainsFunc(r.Elsewhere(at), Param.IsChoice)
}

// ForContext names the present choices of the contexts, as in " for substrate=new". It is empty if there are none.
func (r Request) ForContext() string {
	var choices []string
	for _, p := range r.Contexts() {
		if p.IsChoice() {
			choices = append(choices, fmt.Sprint(p.Name, "=", p.context))
		}
	}
	if choices == nil {
		return ""
	}
	return " for " + strings.Join(choices, ", ")
}

func (r Request) contextNames() []string { return slices.Sorted(maps.Keys(r.Context)) }

// bindContexts gives each context its value, and adds those that are not among the parameters.
// Their kind comes from that value, and from the cells of the sheets that have the column.
func (e *Experiment) bindContexts(sheets []*sheet) error {
	e.Params = slices.Clone(e.Params)
	for _, name := range e.contextNames() {
		i, err := findParam(e.Params, name)
		if err != nil {
			i, e.Params = len(e.Params), append(e.Params, inferContext(name, e.Context[name], sheets))
		}
		if e.Params[i].IsContext() {
			return Misusef("the context %s is given twice", table.Quote(name))
		}
		if err := e.Params[i].setContext(e.Context[name]); err != nil {
			return Misusef("the context %s: %w", table.Quote(name), err)
		}
		for _, s := range sheets {
			if err := e.Params[i].coverCells(s.experimentsOnly(e.Params)); err != nil {
				return err
			}
		}
	}
	if len(e.Context) > 0 && len(e.Searched()) == 0 {
		return Misusef("every parameter is a context, so nothing is left to choose")
	}
	return nil
}

func inferContext(name string, value any, sheets []*sheet) Param {
	p, lead := Param{Name: name, undeclared: true}, 0 // of numbers over texts
	for _, s := range slices.Backward(sheets) {
		column, err := s.Column(name)
		if err != nil {
			continue
		}
		p.Name = s.Names()[column]
		for _, row := range s.Rows {
			if table.IsNumber(row.Text(column)) {
				lead++
			} else if row.Text(column) != "" {
				lead--
			}
		}
	}
	text, isText := value.(string)
	if _, isDate := parseDate(text); isDate {
		p.dates = true
	} else if isText || lead < 0 {
		p.Kind = Categorical
	}
	if p.Kind == Categorical && lead > 0 {
		sheets[0].Notef("warning: the context %s is not a number, so the numbers in column %s are taken as labels",
			table.Quote(text), table.Quote(p.Name))
	}
	return p
}

// setContext takes a text or a float64.
func (p *Param) setContext(value any) error {
	text, isText := value.(string)
	x, isNumber := value.(float64)
	if isNumber {
		text = table.FormatNumber(x)
	}
	switch text = table.Clean(text); {
	case text == "":
		return errors.New("it needs a number or a text")
	case p.IsChoice():
		p.context = p.spelling(text)
		return nil
	case p.dates:
		x, _ = parseDate(text) // That made it a date.
	case isText:
		return fmt.Errorf("%s is not a number, and the parameter is", table.Quote(text))
	case p.IsLog() && x <= 0:
		return fmt.Errorf("%v has no place on a log scale", x)
	case p.IsWhole() && !isWhole(x):
		return fmt.Errorf("%v is not a whole number, but the parameter is int", x)
	}
	if p.context = x; p.IsWhole() {
		p.context = int(x)
	}
	if p.undeclared {
		p.Lower, p.Upper = x, x
	}
	return nil
}

// spelling returns the choice that a text stands for, or else the text.
func (p Param) spelling(text string) string {
	i := slices.IndexFunc(p.Choices, func(choice string) bool { return choiceKey(choice) == choiceKey(text) })
	if i < 0 || slices.Contains(p.Choices, text) {
		return text
	}
	return p.Choices[i]
}

// cover makes room for a value that a context has had. The choices of one without an order are
// open, so that no earlier row is lost when a study moves on.
func (p *Param) cover(value any) {
	switch value := value.(type) {
	case string:
		if p.Kind == Categorical && !slices.Contains(p.Choices, value) {
			p.Choices = append(slices.Clip(p.Choices), value)
		}
	case float64:
		if p.undeclared {
			p.Lower, p.Upper = min(p.Lower, value), max(p.Upper, value)
		}
	}
}

// experimentsOnly returns the sheet without its rows of units and totals, before its columns are bound.
func (s *sheet) experimentsOnly(params []Param) *sheet {
	if s.sifted {
		return s
	}
	var columns []int
	for _, p := range params {
		if column, err := s.Column(p.Name); err == nil {
			columns = append(columns, column)
		}
	}
	view := *s
	view.siftQuietly(columns)
	return &view
}

// coverCells leaves it to the reading of the rows to report a cell that is wrong.
func (p *Param) coverCells(s *sheet) error {
	column, err := s.Column(p.Name)
	if err != nil {
		return nil
	}
	for _, row := range s.rows {
		value, err := s.read(*p, row, column)
		if p.Kind == Categorical && row.Text(column) != "" && err != nil {
			value, err = row.Text(column), nil
		}
		if err == nil {
			p.cover(value)
		}
		if len(p.Choices) > mostChoices {
			return s.Errorf(row, column, "the context has more than %d different texts", mostChoices)
		}
	}
	return nil
}

// mostChoices bounds the work of reading a list that the library would refuse anyway.
const mostChoices = 1000

// closeContexts ends the covering. The value joins the choices, so that its rows can be read, and
// the order of those that were not declared does not depend on the rows'.
func (e *Experiment) closeContexts() {
	for i := range e.Params {
		p := &e.Params[i]
		if text, isText := p.context.(string); isText {
			p.context = p.spelling(text)
			p.cover(p.context)
		}
		if p.undeclared {
			slices.Sort(p.Choices)
		}
	}
}

// coverPoints is coverCells for points that were not read from a file.
func (e *Experiment) coverPoints(points []kgopt.Point) error {
	for i, p := range e.Params {
		if !p.IsContext() {
			continue
		}
		for _, at := range points {
			if e.Params[i].cover(p.modelled(at[p.Name])); len(e.Params[i].Choices) > mostChoices {
				return fmt.Errorf("the context %s has more than %d different texts", table.Quote(p.Name), mostChoices)
			}
		}
	}
	return nil
}

// Modelled is the inverse of Settings for contexts: a date becomes a number, a number that is a label becomes a
// text, and an absent context takes its value.
func (r Request) Modelled(at kgopt.Point) kgopt.Point {
	if len(r.Context) == 0 {
		return at
	}
	modelled := r.Here()
	maps.Copy(modelled, r.withLabels(at))
	return modelled
}

// withLabels is Modelled for an earlier campaign's point, in which an absent context stays absent.
func (r Request) withLabels(at kgopt.Point) kgopt.Point {
	at = maps.Clone(at)
	for _, p := range r.Params {
		if p.IsContext() && at[p.Name] != nil {
			at[p.Name] = p.modelled(at[p.Name])
		}
	}
	maps.DeleteFunc(at, func(_ string, value any) bool { return value == nil })
	return at
}

func (p Param) modelled(value any) any {
	if text, isText := value.(string); isText && p.dates {
		if days, isDate := parseDate(text); isDate {
			return days
		}
	}
	if x, isNumber := value.(float64); isNumber && p.IsChoice() {
		return table.FormatNumber(x)
	}
	return value
}

// ParseContext reads NAME=VALUE. The value is a float64 or a text.
func ParseContext(spec string) (name string, value any, err error) {
	name, text, ok := CutAssignment(spec)
	x, numberErr := parseNumber(text)
	_, isDate := parseDate(text)
	switch {
	case !ok:
		return "", nil, Misusef("--context %s: write COL=VALUE, with the value that holds now", table.Quote(spec))
	case numberErr == nil && !hasLeadingZero(text):
		return name, x, nil
	case table.IsNumber(text) && numberErr != nil:
		return "", nil, Misusef("--context %s: write a plain number, with a decimal point", table.Quote(spec))
	case dateShape.MatchString(text) && !isDate:
		return "", nil, Misusef("--context %s: write the date as 2024-05-06, or as %s", table.Quote(spec), today)
	}
	return name, text, nil
}

// hasLeadingZero recognizes a label such as 007.
func hasLeadingZero(text string) bool {
	return len(text) > 1 && text[0] == '0' && '0' <= text[1] && text[1] <= '9'
}
