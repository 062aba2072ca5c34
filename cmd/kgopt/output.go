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

func addFormatFlag(cmd *cobra.Command) *oneOf {
	format := &oneOf{"table", []string{"table", "csv", "json"}}
	format.register(cmd, "format", "the `FORMAT` of the results")
	return format
}

// An item is a suggestion or a recommendation, in the shape of its JSON.
type item struct {
	Params kgopt.Point `json:"params"`
	// With several objectives this is nil, and Objectives has one for each.
	*Estimate
	Objectives   map[string]*Estimate `json:"objectives,omitempty"`
	Feasibility  *float64             `json:"feasibility,omitempty"`
	Reason       string               `json:"reason,omitempty"`
	Measured     int                  `json:"measured,omitempty"`
	Caveats      []string             `json:"caveats,omitempty"`
	BestObserved *observation         `json:"best_observed,omitempty"`

	standing string
}

// Estimate is a prediction of one objective. All are null while there is no result.
// It is exported because encoding/json cannot fill an embedded pointer otherwise.
type Estimate struct {
	Mean *float64 `json:"mean"`
	SD   *float64 `json:"sd"`
	Low  *float64 `json:"low"`
	High *float64 `json:"high"`
}

func newEstimate(p kgopt.Prediction) *Estimate {
	return &Estimate{ifFinite(p.Mean), ifFinite(p.SD), ifFinite(p.Low), ifFinite(p.High)}
}

func (it item) of(g experiment.Goal) *Estimate { return cmp.Or(it.Estimate, it.Objectives[g.Column]) }

type observation struct {
	Params kgopt.Point `json:"params"`
	Value  float64     `json:"value"`
	experiment.Flaws
}

func newItem(e *experiment.Experiment, p kgopt.Prediction) item {
	it := item{Params: e.Settings(p.Point), Estimate: newEstimate(p)}
	it.Measured, it.Caveats, it.standing = p.Trials, experiment.CaveatNames(p), experiment.Standing(p)
	if e.Several() {
		it.Estimate, it.Objectives = nil, map[string]*Estimate{}
		for _, g := range e.Goals() {
			it.Objectives[g.Column] = &Estimate{}
			if e.Measured(g) {
				it.Objectives[g.Column] = newEstimate(g.Of(p))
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
	return printItems(w, format, e, items)
}

// printItems prints suggestions or a front, one to a row.
func printItems(w io.Writer, format string, e *experiment.Experiment, items []item) error {
	switch format {
	case "json":
		return printJSON(w, items)
	case "csv":
		return printCSV(w, e, items)
	}
	header := experiment.Names(e.Columns())
	for _, g := range e.Goals() {
		header = append(header, "predicted "+g.Column)
	}
	if !e.Several() {
		header = append(header, "95% interval")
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
			row = append(row, p.Short(it.Params))
		}
		for _, g := range e.Goals() {
			row = append(row, it.of(g).meanAndSD())
		}
		if !e.Several() {
			row = append(row, it.interval())
		}
		if len(e.Limits) > 0 {
			row = append(row, it.chance())
		}
		rows = append(rows, append(row, cmp.Or(it.Reason, it.standing, "predicted"))[:len(header)])
	}
	return printTable(w, rows)
}

func printBest(w io.Writer, format string, e *experiment.Experiment, best kgopt.Prediction, model kgopt.ModelSummary) error {
	it := newItem(e, best)
	observed, found := e.BestObserved()
	if found {
		it.BestObserved = &observation{e.Settings(observed.Point), observed.Outcome.Value, e.FlawsOf(observed, model)}
	}
	switch format {
	case "json":
		return printJSON(w, it)
	case "csv":
		return printCSV(w, e, []item{it})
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

func printCSV(w io.Writer, e *experiment.Experiment, items []item) error {
	out := table.New()
	names, extra := experiment.Names(e.Columns()), []string{"mean", "sd"}
	if e.Several() {
		extra = nil
		for _, g := range e.Goals() {
			extra = append(extra, g.Column+"_mean", g.Column+"_sd")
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
	for _, it := range items {
		cells := map[int]table.Value{}
		for i, p := range e.Columns() {
			cells[i] = p.Cell(it.Params)
		}
		var numbers []*float64
		for _, g := range e.Goals() {
			numbers = append(numbers, it.of(g).Mean, it.of(g).SD)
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
