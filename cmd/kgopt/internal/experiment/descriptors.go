package experiment

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// A descriptorTable has a row of numbers for each choice of one parameter.
type descriptorTable struct {
	*table.Table
	key int // the column that names the choices
}

func (r Request) described(column string) bool {
	return slices.ContainsFunc(r.Descriptors, func(d DescriptorSource) bool {
		return matchesAny([]string{d.Param}, column)
	})
}

// describeChoices reads each table of descriptors. Choices that were not listed by hand are extended
// by the table's, since the point of descriptors is to choose among what has not been tried.
func (e *Experiment) describeChoices(data *sheet) error {
	e.Params = slices.Clone(e.Params)
	for _, d := range e.Descriptors {
		i, err := findParam(e.Params, d.Param)
		isNew := err != nil
		if isNew && data.Width() > 0 && !data.has(d.Param) {
			return Misusef("--descriptors: %w", err)
		}
		if isNew {
			i, e.Params = len(e.Params), append(e.Params, Param{Name: d.Param, Kind: Categorical})
		}
		p := &e.Params[i]
		if p.Kind != Categorical || p.IsContext() || matchesAny(e.Ordered, p.Name) {
			return Misusef("--descriptors: they are for choices without an order that are no context, and %s is none",
				table.Quote(p.Name))
		}
		t, err := e.consult("--descriptors", d.Source,
			table.Options{Encoding: e.Encoding, Decimal: e.Decimal, Columns: []string{p.Name}})
		if err != nil {
			return err
		}
		if err := newDescriptorTable(t, *p).describe(p, isNew || e.assumed && e.Pool == ""); err != nil {
			return err
		}
	}
	return nil
}

// newDescriptorTable takes the column with the parameter's name, or else that with the most
// of its choices, or else the first with texts.
func newDescriptorTable(t *table.Table, p Param) descriptorTable {
	if column, err := t.Column(p.Name); err == nil {
		return descriptorTable{t, column}
	}
	known := map[string]bool{}
	for _, choice := range p.Choices {
		known[choiceKey(choice)] = true
	}
	d, best := descriptorTable{Table: t}, []int{0, 0}
	for column := range t.Width() {
		found, texts := map[string]bool{}, 0
		for _, row := range t.Rows {
			if key := choiceKey(row.Text(column)); known[key] {
				found[key] = true
			}
			if row.Text(column) != "" && !table.IsNumber(row.Text(column)) {
				texts++
			}
		}
		if score := []int{len(found), 2 * texts / (len(t.Rows) + 1)}; slices.Compare(score, best) > 0 {
			d.key, best = column, score
		}
	}
	return d
}

func (d descriptorTable) describe(p *Param, open bool) error {
	s := &sheet{Table: d.Table}
	s.siftByContent(d.otherColumns())
	rows, err := d.rowsByChoice(s.rows, p, open)
	if err != nil {
		return err
	}
	p.Descriptors = map[string][]float64{}
	var texts, slips []string
	names := d.Names()
	for _, column := range d.otherColumns() {
		values, slip, err := d.numbers(rows, column)
		switch {
		case err != nil:
			return err
		case values == nil && slip != "":
			texts = append(texts, names[column])
		case slip != "":
			slips = append(slips, slip)
		}
		for i, x := range values {
			p.Descriptors[p.Choices[i]] = append(p.Descriptors[p.Choices[i]], x)
		}
	}
	if len(p.Descriptors) == 0 {
		return fmt.Errorf("%s has no column of numbers beside the choices of %s", d.Name, table.Quote(p.Name))
	}
	if texts != nil {
		d.Notef("passed over, since they hold no numbers: %s", table.QuoteList(texts))
	}
	if slips != nil {
		d.Notef("warning: texts among the numbers of %s count as empty cells, first in %s",
			Count(len(slips), "column"), slips[0])
	}
	return nil
}

// otherColumns leaves out a column that numbers the rows, as pandas and databases add.
func (d descriptorTable) otherColumns() (columns []int) {
	for column, name := range d.Names() {
		numbersRows := (name == "" || labelName.MatchString(table.Key(name))) && countsRows(d.Table, d.Rows, column)
		if column != d.key && !numbersRows {
			columns = append(columns, column)
		}
	}
	return columns
}

// rowsByChoice returns the row of each choice, after adding those of the table if the list is open.
func (d descriptorTable) rowsByChoice(all []table.Row, p *Param, open bool) ([]table.Row, error) {
	byChoice, before := map[string]table.Row{}, len(p.Choices)
	for _, row := range all {
		value, err := p.read(d.Table, row, d.key)
		isOther := errors.Is(err, errOtherChoice)
		switch {
		case isOther && open && len(p.Choices) >= mostChoices:
			return nil, d.Errorf(row, d.key, "there are more than %d choices; list some with --param", mostChoices)
		case isOther && open:
			value, p.Choices = row.Text(d.key), append(slices.Clip(p.Choices), row.Text(d.key))
		case isOther || errors.Is(err, errGap):
			continue
		case err != nil:
			return nil, err
		}
		choice := value.(string)
		differs := func(column int) bool { return byChoice[choice].Text(column) != row.Text(column) }
		if first, again := byChoice[choice]; again && slices.ContainsFunc(d.otherColumns(), differs) {
			return nil, d.Errorf(row, d.key, "%s has other descriptors in row %d", table.Quote(choice), first.Number)
		}
		byChoice[choice] = row
	}
	if len(p.Choices) > before {
		slices.Sort(p.Choices)
		d.Notef("%s of %s come from this file alone; to leave any out, list the choices with --param",
			Count(len(p.Choices)-before, "choice"), table.Quote(p.Name))
	}
	var rows []table.Row
	var missing []string
	for _, choice := range p.Choices {
		row, found := byChoice[choice]
		if rows = append(rows, row); !found {
			missing = append(missing, choice)
		}
	}
	if missing != nil {
		return nil, fmt.Errorf("%s has no row for %s, among the choices of %s", d.Name, table.QuoteList(missing),
			table.Quote(p.Name))
	}
	return rows, nil
}

// numbers returns a column with NaN for its gaps, or nil if it has no number. Programs that compute
// descriptors write their errors into the cells, so a text is a gap too: slip is the first.
func (d descriptorTable) numbers(rows []table.Row, column int) (values []float64, slip string, err error) {
	found := false
	for _, row := range rows {
		x, text := math.NaN(), row.Text(column)
		switch key := table.Key(text); {
		case table.IsNumber(text):
			if x, err = d.Number(row, column); err != nil {
				return nil, "", err
			}
		case key == "true":
			x = 1
		case key == "false":
			x = 0
		case slip == "" && !isFailure(text) && !slices.Contains([]string{"", "na", "n/a", "null", "none", "-"}, key):
			slip = d.Place(row, column) + ": " + table.Quote(text)
		}
		values, found = append(values, x), found || !math.IsNaN(x)
	}
	if !found {
		return nil, slip, nil
	}
	return values, slip, nil
}
