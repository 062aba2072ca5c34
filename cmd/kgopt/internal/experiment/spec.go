package experiment

import (
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// Kind is the sort of values that a parameter takes.
type Kind int

const (
	Real Kind = iota
	LogReal
	Integer
	Categorical
	LogInteger
	Stepped
	Ordered  // words
	Discrete // ordered numbers
)

// maxInteger is the largest that kgopt.Integer takes.
const maxInteger = 1e12

// A Param is one setting of an experiment.
type Param struct {
	Name         string
	Kind         Kind
	Lower, Upper float64
	Step         float64
	Choices      []string
	Values       []float64            // of a Discrete, in rising order
	Descriptors  map[string][]float64 // of a Categorical, by choice

	context    any  // the value that holds now, if it is recorded and not chosen
	undeclared bool // a context whose kind and range come from the rows
	dates      bool // a context whose numbers are days
	ingredient bool // it is often zero, for which an empty cell may stand
	gates      []gate
	follows    *link // set for a column that is no parameter, but is determined by one
}

// IsChoice tells whether the values are texts.
func (p Param) IsChoice() bool { return p.Kind == Categorical || p.Kind == Ordered }

// IsWhole tells whether the values are ints.
func (p Param) IsWhole() bool { return p.Kind == Integer || p.Kind == LogInteger }

// IsLog tells whether the scale is logarithmic.
func (p Param) IsLog() bool { return p.Kind == LogReal || p.Kind == LogInteger }

var (
	rangeShape   = regexp.MustCompile(`^[^,"=]*:[^,"=]*$`)
	commaRange   = regexp.MustCompile(`^-?\d+(,\d+)?:-?\d+(,\d+)?(:log|:\d+,\d+)?$`)
	startsNumber = regexp.MustCompile(`^[-+(\[$€£]?[.,]?\d`)
)

// ParseParam reads name=LO:HI, name=LO:HI:log, name=LO:HI:int, name=LO:HI:int:log,
// name=LO:HI:STEP or name=a,b,c.
func ParseParam(spec string) (Param, error) {
	at := strings.Index(spec, "=")
	// The name of a range may hold "=", and so may a choice.
	if last := strings.LastIndex(spec, "="); last > at && rangeShape.MatchString(spec[last+1:]) && !strings.Contains(spec[at:], ",") {
		at = last
	}
	p := Param{Name: table.Clean(spec[:max(at, 0)])}
	values := table.Clean(spec[at+1:])
	var err error
	switch {
	case p.Name == "" || values == "":
		err = errors.New("write name=LO:HI, name=LO:HI:log, name=LO:HI:int, name=LO:HI:STEP or name=a,b,c")
	case rangeShape.MatchString(values):
		err = p.parseRange(values)
	case commaRange.MatchString(values):
		err = errors.New("write the bounds with decimal points")
	case table.IsPlainNumber(values):
		err = p.parseRange(values + ":" + values)
	default:
		err = p.parseChoices(values)
	}
	if err != nil {
		return Param{}, Misusef("--param %s: %v", table.Quote(spec), err)
	}
	return p, nil
}

func (p *Param) parseRange(text string) (err error) {
	parts := strings.SplitN(text, ":", 3)
	if p.Lower, err = parseNumber(parts[0]); err != nil {
		return err
	}
	if p.Upper, err = parseNumber(parts[1]); err != nil {
		return err
	}
	if len(parts) == 3 {
		var known bool
		kinds := map[string]Kind{"log": LogReal, "int": Integer, "int:log": LogInteger, "log:int": LogInteger}
		if p.Kind, known = kinds[strings.ReplaceAll(table.Key(parts[2]), " ", "")]; !known {
			if p.Step, err = parseNumber(parts[2]); err != nil || p.Step <= 0 {
				return fmt.Errorf("%s is none of log, int, int:log and a step above zero", table.Quote(parts[2]))
			}
			p.Kind = Stepped
		}
	}
	switch {
	case p.Lower > p.Upper:
		return errors.New("the lower bound is above the upper")
	case p.IsLog() && p.Lower <= 0:
		return errors.New("a log scale needs bounds above zero")
	case p.Kind == Stepped && p.Lower < p.Upper && p.Step > (p.Upper-p.Lower)*(1+1e-9):
		return errors.New("the step is longer than the range; the order is LO:HI:STEP")
	case p.IsWhole() && !(isWhole(p.Lower) && isWhole(p.Upper)):
		return errors.New("int needs whole bounds, of size at most 1e12")
	}
	return nil
}

func (p *Param) parseChoices(text string) (err error) {
	if p.Choices, err = splitChoices(text); err == nil && len(p.Choices) == 1 && startsNumber.MatchString(text) {
		return errors.New("write a range as LO:HI")
	}
	p.Kind = Categorical
	return err
}

func splitChoices(text string) (choices []string, err error) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.TrimLeadingSpace, reader.LazyQuotes = true, true
	lines, err := reader.ReadAll()
	if err != nil || len(lines) != 1 {
		return nil, errors.New("write the choices on one line, with commas between")
	}
	for _, choice := range lines[0] {
		if choice = table.Clean(choice); choice == "" {
			return nil, errors.New("a choice is empty")
		} else if slices.Contains(choices, choice) {
			return nil, fmt.Errorf("%s is there twice", table.Quote(choice))
		}
		choices = append(choices, choice)
	}
	return choices, nil
}

// joinChoices is the inverse of splitChoices.
func joinChoices(choices []string) string {
	choices = slices.Clone(choices)
	for i, choice := range choices {
		if strings.ContainsAny(choice, ",\":=\r\n") {
			choices[i] = `"` + strings.ReplaceAll(choice, `"`, `""`) + `"`
		}
	}
	return strings.Join(choices, ",")
}

func parseNumber(text string) (float64, error) {
	text = strings.TrimSpace(text)
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || !table.IsPlainNumber(text) {
		return 0, fmt.Errorf("%s is not a finite number", table.Quote(text))
	}
	return x, nil
}

func isWhole(x float64) bool { return x == math.Trunc(x) && math.Abs(x) <= maxInteger }

// String returns the parameter as ParseParam reads it. An order needs its flag besides.
func (p Param) String() string {
	choices := slices.Clone(p.Choices)
	for _, v := range p.Values {
		choices = append(choices, table.FormatNumber(v))
	}
	if choices == nil {
		suffix := map[Kind]string{LogReal: ":log", Integer: ":int", LogInteger: ":int:log", Stepped: ":" + table.FormatNumber(p.Step)}[p.Kind]
		return p.Name + "=" + table.FormatNumber(p.Lower) + ":" + table.FormatNumber(p.Upper) + suffix
	}
	text := joinChoices(choices)
	if len(choices) == 1 && startsNumber.MatchString(text) {
		text = `"` + text + `"`
	}
	return p.Name + "=" + text
}

func (p Param) forLibrary() (param kgopt.Param) {
	switch p.Kind {
	case Real:
		param = kgopt.Real(p.Name, p.Lower, p.Upper)
	case LogReal:
		param = kgopt.LogReal(p.Name, p.Lower, p.Upper)
	case Integer:
		param = kgopt.Integer(p.Name, int(p.Lower), int(p.Upper))
	case LogInteger:
		param = kgopt.LogInteger(p.Name, int(p.Lower), int(p.Upper))
	case Stepped:
		param = kgopt.Stepped(p.Name, p.Lower, p.Upper, p.Step)
	case Discrete:
		param = kgopt.Discrete(p.Name, p.Values...)
	case Ordered:
		param = kgopt.Ordered(p.Name, p.Choices...)
	case Categorical:
		param = kgopt.Categorical(p.Name, p.Choices...)
	}
	if p.Descriptors != nil {
		param = param.Described(p.Descriptors)
	}
	for _, g := range p.gates {
		if g.values != nil {
			param = param.When(g.Parent, g.values...)
		} else {
			param = param.WhenBetween(g.Parent, g.lower, g.upper)
		}
	}
	return param
}

// A Limit is a constraint on a measured column.
type Limit struct {
	Column  string
	AtLeast bool
	Value   float64
}

var limitShape = regexp.MustCompile(`^(.*\S)\s*(<=|>=|≤|≥)([^<>=≤≥]*)$`)

// ParseLimit reads COL<=V or COL>=V.
func ParseLimit(spec string) (Limit, error) {
	parts := limitShape.FindStringSubmatch(spec)
	if parts == nil || table.Clean(parts[1]) == "" {
		return Limit{}, Misusef("--constraint %s: write 'COL<=V' or 'COL>=V', in quotes that keep it from the shell", table.Quote(spec))
	}
	value, err := parseNumber(parts[3])
	if err != nil {
		return Limit{}, Misusef("--constraint %s: %v", table.Quote(spec), err)
	}
	return Limit{table.Clean(parts[1]), parts[2] == ">=" || parts[2] == "≥", value}, nil
}

// String returns the limit as ParseLimit reads it. It is also its name in the library.
func (l Limit) String() string {
	sign := "<="
	if l.AtLeast {
		sign = ">="
	}
	return l.Column + sign + table.FormatNumber(l.Value)
}

func (l Limit) holds(x float64) bool {
	return l.AtLeast && x >= l.Value || !l.AtLeast && x <= l.Value
}

func (l Limit) forLibrary() kgopt.Constraint {
	if l.AtLeast {
		return kgopt.AtLeast(l.String(), l.Value)
	}
	return kgopt.AtMost(l.String(), l.Value)
}
