package experiment

import (
	"regexp"
	"slices"
	"strings"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// A place is one cell, of the data or the pool.
type place struct {
	*sheet
	row    table.Row
	column int
}

func (p place) text() string { return p.row.Text(p.column) }

// inferParams makes parameters of the columns that have no other role.
func (r Request) inferParams(data, pool *sheet) ([]Param, error) {
	source := data
	if data.Width() == 0 && pool != nil {
		source = pool
	}
	if source.Width() == 0 {
		return nil, Misusef("%s is missing or empty; to start a study, describe each parameter with --param", r.Path)
	}
	columns, err := r.otherColumns(source, pool)
	if err != nil {
		return nil, err
	}
	columns, err = r.exported(source, columns)
	if err != nil {
		return nil, err
	}
	columns = r.withoutParts(source, pool, source.withoutBookkeeping(columns, pool, r.named))
	if len(columns) > mostColumns || len(columns) > kgopt.MaxParams && pool == nil {
		return nil, tooManyParams(source, len(columns))
	}
	sheets := []*sheet{source}
	source.siftByContent(columns)
	if pool != nil && pool != source {
		sheets = append(sheets, pool)
		var shared []int
		for _, column := range columns {
			if c, err := pool.Column(source.Names()[column]); err == nil {
				shared = append(shared, c)
			}
		}
		pool.siftByContent(shared)
	}
	if len(sheets[len(sheets)-1].rows) == 0 {
		return nil, Misusef("%s has no rows to take ranges from; describe each parameter with --param", sheets[len(sheets)-1].Name)
	}
	var params []Param
	for _, column := range columns {
		name := source.Names()[column]
		cells, err := cellsNamed(name, sheets)
		if err != nil {
			return nil, err
		} else if len(cells) == 0 {
			continue
		}
		p, err := inferParam(name, cells, source.isLog || source.isExport)
		if err == nil {
			err = r.obeyFlags(&p, cells)
		}
		if err != nil {
			return nil, err
		}
		params = append(params, p)
	}
	if len(params) == 0 {
		return nil, Misusef("%s has no column to take as a parameter; describe each with --param", source.Name)
	}
	return params, nil
}

// mostColumns bounds the search for the columns of a pool that only describe another.
const mostColumns = 20 * kgopt.MaxParams

func tooManyParams(s *sheet, columns int) error {
	return Misusef("%s has %d other columns and the limit is %d parameters; choose them with --param",
		s.Name, columns, kgopt.MaxParams)
}

// obeyFlags adjusts a guess to what the flags say of the parameter.
func (r Request) obeyFlags(p *Param, cells []place) error {
	switch ordered := matchesAny(r.Ordered, p.Name); {
	case ordered && p.IsChoice():
		return Misusef("--ordered: the file cannot tell the order of %s; list it, and the other parameters, with --param", table.Quote(p.Name))
	case ordered:
		for _, c := range cells {
			x, _ := c.Number(c.row, c.column) // inferRange has read them all
			p.Values = append(p.Values, x)
		}
		slices.Sort(p.Values)
		p.Kind, p.Values = Discrete, slices.Compact(p.Values)
	case r.ruled(p.Name) && p.Kind == LogReal:
		p.Kind = Real
	case r.ruled(p.Name) && p.Kind == LogInteger:
		p.Kind = Integer
	}
	return nil
}

// cellsNamed returns the filled cells of a column, from each sheet.
func cellsNamed(name string, sheets []*sheet) ([]place, error) {
	var cells []place
	for _, s := range sheets {
		column, err := s.Column(name)
		if err != nil {
			return nil, Misusef("%v; if it is no parameter, pass --ignore", err)
		}
		for _, row := range s.rows {
			if row.Text(column) != "" {
				cells = append(cells, place{s, row, column})
			}
		}
	}
	return cells, nil
}

// inferParam takes a parameter's kind and range from its cells. Text among
// numbers is a slip of the hand, unless a program wrote it.
func inferParam(name string, cells []place, byProgram bool) (Param, error) {
	firstText := slices.IndexFunc(cells, func(c place) bool { return !table.IsNumber(c.text()) })
	if firstText < 0 {
		return inferRange(name, cells)
	}
	numbers, measures := 0, 0
	for _, c := range cells {
		if fault := c.row.Fault(c.column); fault != "" {
			return Param{}, c.Errorf(c.row, c.column, "%s; if the column is no parameter, pass --ignore", fault)
		}
		if table.IsNumber(c.text()) {
			numbers++
		} else if withUnit.MatchString(c.text()) {
			measures++
		}
	}
	if !byProgram && (numbers > 0 || measures == len(cells)) {
		c := cells[firstText]
		return Param{}, c.Errorf(c.row, c.column, "%s is not a number, though the column looks numeric; correct it, list the choices with --param, or pass --ignore", table.Quote(c.text()))
	}
	return inferChoices(name, cells)
}

// withUnit matches 12 g, 1.5mm and $3k, but not 2-propanol.
var withUnit = regexp.MustCompile(`^[-+−(]?[$€£¥]?\s?\d[\d.,]*\s?[\pL°$€£¥/²³]{0,6}[-)]?$`)

func inferRange(name string, cells []place) (Param, error) {
	values := make([]float64, len(cells))
	for i, c := range cells {
		var err error
		if values[i], err = c.Number(c.row, c.column); err != nil {
			return Param{}, err
		}
	}
	slices.Sort(values)
	values = slices.Compact(values)
	p := Param{Name: name, Lower: values[0], Upper: values[len(values)-1]}
	median := values[(len(values)-1)/2]
	whole := !slices.ContainsFunc(values, func(x float64) bool { return !isWhole(x) })
	// Three decades with half the values in the lowest twentieth of the range, or for whole numbers,
	// such as sizes that double, two with half in the lowest sixth.
	decades := p.Lower > 0 && len(values) > 3 && (p.Upper > 999*p.Lower && median < p.Upper/20 || whole && p.Upper > 99*p.Lower && median < p.Upper/6)
	switch {
	case whole && decades:
		p.Kind = LogInteger
	case whole:
		p.Kind = Integer
	case decades:
		p.Kind = LogReal
	}
	return p, nil
}

// maxInferredChoices keeps a column of free text from becoming a parameter.
const maxInferredChoices = 100

// inferChoices lists the distinct words, each in its commonest spelling.
func inferChoices(name string, cells []place) (Param, error) {
	uses, spelling := map[string]int{}, map[string]string{}
	for _, c := range cells {
		if err := c.CheckText(c.row, c.column); err != nil {
			return Param{}, err
		}
		text, key := c.text(), choiceKey(c.text())
		if uses[text]++; uses[text] > uses[spelling[key]] || uses[text] == uses[spelling[key]] && text == key {
			spelling[key] = text
		}
		if len(spelling) > maxInferredChoices {
			return Param{}, c.Errorf(c.row, c.column, "the column has more than %d different texts; pass --ignore, or list the choices with --param", maxInferredChoices)
		}
	}
	p := Param{Name: name, Kind: Categorical}
	for _, c := range cells {
		text, usual := c.text(), spelling[choiceKey(c.text())]
		if text != usual && uses[text] > 0 {
			uses[text] = 0
			c.Notef("%s: %s is taken as %s", c.Place(c.row, c.column), table.Quote(text), table.Quote(usual))
		}
		if !slices.Contains(p.Choices, usual) {
			p.Choices = append(p.Choices, usual)
		}
	}
	slices.Sort(p.Choices)
	return p, nil
}

var safeForShell = regexp.MustCompile(`^[\w=:,./+-]+$`)

func forShell(word string) string {
	if safeForShell.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// flagsFor returns the flags that declare params and conditions, ready to paste into a shell.
func flagsFor(params []Param, conditions []Condition) string {
	var flags []string
	for _, p := range params {
		flags = append(flags, "--param "+forShell(p.String()))
	}
	for _, c := range conditions {
		flags = append(flags, "--active "+forShell(c.String()))
	}
	return strings.Join(flags, " ")
}
