package main

import (
	"cmp"
	"encoding/json"
	"io"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

func addFormatFlag(cmd *cobra.Command) *string {
	return addOneOf(cmd, "format", "table", "the `FORMAT` of the results", "table", "csv", "json")
}

// An item is a suggestion or a recommendation, in the shape of its JSON.
type item struct {
	Params kgopt.Point `json:"params"`
	// With several objectives this is nil, and Objectives has one for each.
	*Appraisal
	Objectives   map[string]*Appraisal `json:"objectives,omitempty"`
	Feasibility  *float64              `json:"feasibility,omitempty"`
	Reason       string                `json:"reason,omitempty"`
	Measured     int                   `json:"measured,omitempty"`
	Caveats      []string              `json:"caveats,omitempty"`
	BestObserved *observation          `json:"best_observed,omitempty"`
	// These are the same for all points, and only a recommendation has them.
	Trust       map[string]float64            `json:"trust,omitempty"`
	Shifts      map[string]map[string]float64 `json:"shifts,omitempty"`
	ShiftSDs    map[string]map[string]float64 `json:"shift_sds,omitempty"`
	Likelihoods map[string]string             `json:"likelihoods,omitempty"`

	standing string
}

// Estimate is a prediction of one objective. All are null while there is no result.
type Estimate struct {
	Mean *float64 `json:"mean"`
	SD   *float64 `json:"sd"`
	Low  *float64 `json:"low"`
	High *float64 `json:"high"`
}

// Appraisal is all that is said of one objective.
// It is exported because encoding/json cannot fill an embedded pointer otherwise.
type Appraisal struct {
	Estimate
	// Importance is the same for all points, and only a recommendation has it.
	Importance map[string]float64 `json:"importance,omitempty"`
}

func appraise(p kgopt.Prediction) *Appraisal {
	return &Appraisal{Estimate: Estimate{ifFinite(p.Mean), ifFinite(p.SD), ifFinite(p.Low), ifFinite(p.High)}}
}

func (it item) of(g experiment.Goal) *Appraisal { return cmp.Or(it.Appraisal, it.Objectives[g.Column]) }

type observation struct {
	Params kgopt.Point `json:"params"`
	Value  float64     `json:"value"`
	experiment.Flaws
}

func newItem(e *experiment.Experiment, p kgopt.Prediction) item {
	it := item{Params: e.Settings(p.Point), Appraisal: appraise(p)}
	it.Measured, it.Caveats, it.standing = p.Trials, experiment.CaveatNames(p), experiment.Standing(p)
	if e.Several() {
		it.Appraisal, it.Objectives = nil, map[string]*Appraisal{}
		for _, g := range e.Goals() {
			it.Objectives[g.Column] = &Appraisal{}
			if e.Measured(g) {
				it.Objectives[g.Column] = appraise(g.Of(p))
			}
		}
	}
	if len(e.Limits) > 0 {
		it.Feasibility = ifFinite(p.Feasibility)
	}
	return it
}

func ifFinite(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}

func printSuggestions(w io.Writer, format string, e *experiment.Experiment, suggestions []kgopt.Suggestion) error {
	items := make([]item, len(suggestions))
	for i, s := range suggestions {
		items[i] = newItem(e, s.Prediction)
		items[i].Reason = experiment.Reasons[s.Reason]
	}
	return listing{Experiment: e, items: items, exact: true}.print(w, format)
}

// A listing is suggestions, predictions or a front, one to a row.
type listing struct {
	*experiment.Experiment
	items     []item
	exact     bool // the table does not round the settings
	intervals bool // they are shown in CSV too, and with several objectives
}

func (l listing) print(w io.Writer, format string) error {
	e, items, show := l.Experiment, l.items, experiment.Param.Short
	if l.exact {
		show = experiment.Param.Exact
	}
	switch format {
	case "json":
		return printJSON(w, items)
	case "csv":
		return l.printCSV(w)
	}
	header := experiment.Names(e.Columns())
	for _, g := range e.Goals() {
		header = append(header, "predicted "+g.Column)
		if l.intervals || !e.Several() {
			header = append(header, "95% interval")
		}
	}
	if len(e.Limits) > 0 {
		header = append(header, "feasible")
	}
	if items[0].Reason != "" {
		header = append(header, "reason")
	} else if slices.ContainsFunc(items, func(it item) bool { return it.standing != "" }) {
		header = append(header, "basis")
	}
	rows := [][]string{header}
	for _, it := range items {
		var row []string
		for _, p := range e.Columns() {
			row = append(row, show(p, it.Params))
		}
		for _, g := range e.Goals() {
			row = append(row, it.of(g).meanAndSD())
			if l.intervals || !e.Several() {
				row = append(row, it.of(g).interval())
			}
		}
		if len(e.Limits) > 0 {
			row = append(row, it.chance())
		}
		rows = append(rows, append(row, cmp.Or(it.Reason, it.standing, "predicted"))[:len(header)])
	}
	return printTable(w, rows)
}

func printBest(w io.Writer, format string, e *experiment.Experiment, it item, model kgopt.ModelSummary) error {
	observed, found := e.BestObserved()
	if found {
		it.BestObserved = &observation{e.Settings(observed.Point), observed.Outcome.Value, e.FlawsOf(observed, model)}
	}
	switch format {
	case "json":
		return printJSON(w, it)
	case "csv":
		return listing{Experiment: e, items: []item{it}}.printCSV(w)
	}
	rows := [][]string{{"", "recommended"}}
	for _, p := range e.Columns() {
		rows = append(rows, []string{p.Name, p.Short(it.Params)})
	}
	rows = append(rows, []string{e.Goal.Column, it.meanAndSD()})
	if found {
		rows[0] = append(rows[0], "best observed"+it.BestObserved.Remark())
		for i, p := range e.Columns() {
			rows[i+1] = append(rows[i+1], p.Short(observed.Point))
		}
		rows[len(rows)-1] = append(rows[len(rows)-1], experiment.Short(observed.Outcome.Value))
	}
	rows = append(rows, []string{"95% interval", it.interval()})
	if len(e.Limits) > 0 {
		rows = append(rows, []string{"feasible", it.chance()})
	}
	if it.standing != "" {
		rows = append(rows, []string{"basis", it.standing})
	}
	return printTable(w, rows)
}

func (it Estimate) meanAndSD() string {
	if it.Mean == nil || it.SD == nil {
		return "unknown"
	}
	mean, sd := experiment.Estimate(*it.Mean, *it.SD)
	return mean + " ± " + sd
}

func (it Estimate) interval() string {
	if it.Mean == nil || it.Low == nil || it.High == nil {
		return "unknown"
	}
	low, high := experiment.Interval(*it.Low, *it.Mean, *it.High)
	return low + " to " + high
}

func (it item) chance() string {
	if it.Feasibility == nil {
		return "unknown"
	}
	return experiment.Percent(*it.Feasibility)
}

func printJSON(w io.Writer, v any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(v)
}

func (l listing) printCSV(w io.Writer) error {
	e, out, parts := l.Experiment, table.New(), []string{"mean", "sd"}
	if l.intervals {
		parts = append(parts, "low", "high")
	}
	names, extra := experiment.Names(e.Columns()), slices.Clone(parts)
	if e.Several() {
		extra = nil
		for _, g := range e.Goals() {
			for _, part := range parts {
				extra = append(extra, g.Column+"_"+part)
			}
		}
	}
	if len(e.Limits) > 0 {
		extra = append(extra, "feasibility")
	}
	for _, name := range extra {
		for slices.Contains(names, name) {
			name = "kgopt_" + name
		}
		names = append(names, name)
	}
	for _, name := range names {
		out.AddColumn(name)
	}
	for _, it := range l.items {
		cells := map[int]table.Value{}
		for i, p := range e.Columns() {
			cells[i] = p.Cell(it.Params)
		}
		var numbers []*float64
		for _, g := range e.Goals() {
			own := it.of(g)
			numbers = append(numbers, []*float64{own.Mean, own.SD, own.Low, own.High}[:len(parts)]...)
		}
		for i, x := range append(numbers, it.Feasibility) {
			if x != nil {
				cells[len(e.Columns())+i] = table.Number(*x)
			}
		}
		out.Append(cells)
	}
	data, err := out.Bytes()
	if err == nil {
		_, err = w.Write(data)
	}
	return err
}
