package main

import (
	"encoding/json"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
	"golang.org/x/text/width"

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
	Params       kgopt.Point  `json:"params"`
	Mean         *float64     `json:"mean"` // null while there is no result
	SD           *float64     `json:"sd"`
	Low          *float64     `json:"low"`
	High         *float64     `json:"high"`
	Feasibility  *float64     `json:"feasibility,omitempty"`
	Reason       string       `json:"reason,omitempty"`
	BestObserved *observation `json:"best_observed,omitempty"`
}

type observation struct {
	Params        kgopt.Point `json:"params"`
	Value         float64     `json:"value"`
	Discounted    bool        `json:"discounted,omitempty"`
	OutsideBounds bool        `json:"outside_bounds,omitempty"`
}

// reasons are part of the output's format, whatever the library calls them.
var reasons = map[kgopt.Reason]string{
	kgopt.Filling:            "filling",
	kgopt.Improving:          "improving",
	kgopt.SeekingFeasibility: "seeking-feasibility",
	kgopt.Confirming:         "confirming",
}

func newItem(e *experiment.Experiment, p kgopt.Prediction) item {
	it := item{Params: p.Point, Mean: ifFinite(p.Mean), SD: ifFinite(p.SD), Low: ifFinite(p.Low), High: ifFinite(p.High)}
	if len(e.Limits) > 0 && it.Mean != nil {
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
		items[i].Reason = reasons[s.Reason]
	}
	switch format {
	case "json":
		return printJSON(w, items)
	case "csv":
		return printCSV(w, e, items)
	}
	header := append(experiment.Names(e.Params), "predicted "+e.Objective, "95% interval")
	if len(e.Limits) > 0 {
		header = append(header, "feasible")
	}
	rows := [][]string{append(header, "reason")}
	for _, it := range items {
		var row []string
		for _, p := range e.Params {
			row = append(row, p.Short(it.Params))
		}
		if row = append(row, it.estimate(), it.interval()); len(e.Limits) > 0 {
			row = append(row, it.chance())
		}
		rows = append(rows, append(row, it.Reason))
	}
	return printTable(w, rows)
}

func printBest(w io.Writer, format string, e *experiment.Experiment, best kgopt.Prediction, model kgopt.ModelSummary) error {
	it := newItem(e, best)
	observed, found := e.BestObserved()
	if found {
		it.BestObserved = &observation{observed.Point, observed.Outcome.Value, e.DiscountedRows(model)[observed.Row], !e.Contains(observed.Point)}
	}
	switch format {
	case "json":
		return printJSON(w, it)
	case "csv":
		return printCSV(w, e, []item{it})
	}
	rows := [][]string{{"", "recommended"}}
	for _, p := range e.Params {
		rows = append(rows, []string{p.Name, p.Short(it.Params)})
	}
	rows = append(rows, []string{e.Objective, it.estimate()})
	if found {
		rows[0] = append(rows[0], "best observed"+experiment.Caveats(it.BestObserved.Discounted, it.BestObserved.OutsideBounds))
		for i, p := range e.Params {
			rows[i+1] = append(rows[i+1], p.Short(observed.Point))
		}
		rows[len(rows)-1] = append(rows[len(rows)-1], experiment.Short(observed.Outcome.Value))
	}
	rows = append(rows, []string{"95% interval", it.interval()})
	if len(e.Limits) > 0 {
		rows = append(rows, []string{"feasible", it.chance()})
	}
	return printTable(w, rows)
}

func (it item) estimate() string {
	if it.Mean == nil || it.SD == nil {
		return "unknown"
	}
	mean, sd := experiment.Estimate(*it.Mean, *it.SD)
	return mean + " ± " + sd
}

func (it item) interval() string {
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
	names := experiment.Names(e.Params)
	extra := []string{"mean", "sd", "feasibility"}
	if len(e.Limits) == 0 {
		extra = extra[:2]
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
		for i, p := range e.Params {
			cells[i] = p.Cell(it.Params)
		}
		for i, x := range []*float64{it.Mean, it.SD, it.Feasibility} {
			if x != nil {
				cells[len(e.Params)+i] = table.Number(*x)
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

// printTable aligns the columns itself, since text/tabwriter takes 日 for one cell wide.
func printTable(w io.Writer, rows [][]string) error {
	widths := map[int]int{}
	for _, row := range rows {
		for i := range row {
			row[i] = visible(row[i])
			widths[i] = max(widths[i], screenWidth(row[i]))
		}
	}
	var out strings.Builder
	for _, row := range rows {
		for i, text := range row[:len(row)-1] {
			out.WriteString(text + strings.Repeat(" ", widths[i]-screenWidth(text)+3))
		}
		out.WriteString(row[len(row)-1] + "\n")
	}
	_, err := io.WriteString(w, out.String())
	return err
}

func screenWidth(text string) (cells int) {
	for _, r := range text {
		if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
			cells += 2
		} else if !unicode.Is(unicode.Mn, r) {
			cells++
		}
	}
	return cells
}

// visible escapes the characters with which a file's text could steer a terminal.
func visible(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
