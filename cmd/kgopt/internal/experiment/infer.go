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

// paramColumns returns the columns of a sheet that have no other role, and look like settings.
func (r Request) paramColumns(s, pool *sheet) ([]int, error) {
	columns, err := r.otherColumns(s, pool)
	if err != nil {
		return nil, err
	}
	if columns, err = r.exported(s, columns); err != nil {
		return nil, err
	}
	return r.withoutParts(s, pool, s.withoutBookkeeping(columns, pool, r.named)), nil
}

// chooseColumns returns the sheet that names the parameters, and their columns in it. While the data
// has no rows to tell settings from remarks by, the earlier files do.
func (r Request) chooseColumns(data, pool *sheet, earlier []earlierSheet) (source *sheet, columns []int, err error) {
	var widest earlierSheet
	var settings []string // of the widest
	for _, s := range earlier {
		// A file that cannot tell its parameters can still have its rows read.
		if own, _ := s.settingsColumns(); widest.sheet == nil || len(own) > len(settings) {
			widest, settings = s, own
		}
	}
	switch source = data; {
	case data.Width() > 0:
	case pool != nil:
		source = pool
	case widest.sheet != nil:
		source, r = widest.sheet, widest.request
	}
	if source.Width() == 0 {
		return nil, nil, Misusef("%s is missing or empty; to start a study, describe each parameter with --param",
			r.Path)
	}
	if columns, err = r.paramColumns(source, pool); len(source.Rows) == 0 && widest.sheet != nil {
		columns = slices.DeleteFunc(columns, func(column int) bool {
			return widest.has(source.Names()[column]) && !matchesAny(settings, source.Names()[column])
		})
	}
	return source, columns, err
}

// inferParams makes parameters of the columns that have no other role. The ranges cover the earlier files'
// too, or they would shrink to a point with the study's first row.
func (r Request) inferParams(data, pool *sheet, earlier []earlierSheet) ([]Param, error) {
	source, columns, err := r.chooseColumns(data, pool, earlier)
	if err != nil {
		return nil, err
	}
	if len(columns) > mostColumns || len(columns) > kgopt.MaxParams && pool == nil {
		return nil, tooManyParams(source, len(columns))
	}
	sheets := []*sheet{source}
	if source == data || source == pool { // An earlier file is sifted, with notes, when its rows are read.
		source.siftByContent(columns)
	}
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
	if last := sheets[len(sheets)-1]; len(last.rows) == 0 && (pool != nil || earlier == nil) {
		return nil, Misusef("%s has no rows to take ranges from; describe each parameter with --param", last.Name)
	}
	var params []Param
	for _, name := range source.namesOf(columns) {
		having := slices.Clone(sheets)
		for _, s := range earlier {
			if pool == nil && s.sheet != source && s.has(name) {
				having = append(having, s.sheet)
			}
		}
		cells, err := cellsNamed(name, having)
		switch {
		case err != nil:
			return nil, err
		case len(cells) == 0 && len(source.Rows) == 0 && pool == nil && !r.described(name):
			source.Notef("column %s is not taken as a parameter: no file has a value for it", table.Quote(name))
			continue
		case len(cells) == 0:
			continue
		}
		p, err := r.inferNamed(name, cells, source.isLog || source.isExport)
		if err != nil {
			return nil, err
		}
		params = append(params, p)
	}
	if len(params) == 0 && r.Descriptors == nil {
		return nil, Misusef("%s has no column to take as a parameter; describe each with --param", source.Name)
	}
	return params, nil
}

// inferNamed is inferParam, with what the flags say of the parameter.
func (r Request) inferNamed(name string, cells []place, byProgram bool) (Param, error) {
	if r.described(name) { // Even numbers are labels then, and no column of free text has descriptors.
		return inferChoices(name, cells, mostChoices)
	}
	p, err := inferParam(name, cells, byProgram)
	if err == nil {
		err = r.obeyFlags(&p, cells)
	}
	return p, err
}

// mostColumns bounds the search for the columns of a pool that only describe another.
const mostColumns = 20 * kgopt.MaxParams

func tooManyParams(s *sheet, columns int) error {
	return Misusef("%s has %d other columns and the limit is %d parameters; choose them with --param",
		s.Name, columns, kgopt.MaxParams)
}

// obeyFlags adjusts a guess to what the flags say of the parameter.
func (r Request) obeyFlags(p *Param, cells []place) error {
	inSum := r.summed(p.Name) || r.counted(p.Name)
	if r.counted(p.Name) && !p.IsChoice() { // Its zeros may be empty cells.
		p.Lower, p.Upper = min(p.Lower, 0), max(p.Upper, 0)
	}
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
	case inSum && p.Kind == LogReal:
		p.Kind = Real
	case inSum && p.Kind == LogInteger:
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
	return inferChoices(name, cells, maxInferredChoices)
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
func inferChoices(name string, cells []place, most int) (Param, error) {
	uses, spelling := map[string]int{}, map[string]string{}
	for _, c := range cells {
		if err := c.CheckText(c.row, c.column); err != nil {
			return Param{}, err
		}
		text, key := c.text(), choiceKey(c.text())
		if uses[text]++; uses[text] > uses[spelling[key]] || uses[text] == uses[spelling[key]] && text == key {
			spelling[key] = text
		}
		if len(spelling) > most {
			return Param{}, c.Errorf(c.row, c.column,
				"the column has more than %d different texts; pass --ignore, or list the choices with --param", most)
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
