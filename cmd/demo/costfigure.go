package main

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/kgopt/kgopt/acquisitions/compare"
)

// costPanel is one problem of the paper's figure of opportunity cost against time.
type costPanel struct {
	title     string
	summaries []compare.Summary
}

type familyStyle struct {
	family, title string
	shape         draw.GlyphDrawer
	ink           color.Color
}

var familyStyles = []familyStyle{
	{"plain-discrete", "Plain Discrete", draw.CrossGlyph{}, sky},
	{"discrete", "Discrete", draw.BoxGlyph{}, blue},
	{"monte-carlo", "Monte-Carlo", draw.TriangleGlyph{}, purple},
	{"hybrid", "Hybrid", draw.PyramidGlyph{}, green},
	{"one-shot", "One-Shot", draw.SquareGlyph{}, orange},
	{"one-shot-hybrid", "One-Shot Hybrid", draw.CircleGlyph{}, vermilion},
	{"log-ei", "Log EI", draw.RingGlyph{}, black},
	{"log-nei", "Log noisy EI", draw.PlusGlyph{}, black},
}

var randomStyle = dashed(grey, 1.2)

func drawCosts(path string, panels []costPanel) error {
	var row []*chart
	var drawn []string
	for _, panel := range panels {
		row = append(row, panel.chart())
		for _, s := range panel.summaries {
			family, _ := splitMethod(s.Method)
			drawn = append(drawn, family)
		}
	}
	var key []keyEntry
	for _, style := range familyStyles {
		if slices.Contains(drawn, style.family) {
			key = append(key, markKey(style.title, glyph(style.shape, style.ink, 4)))
		}
	}
	if slices.Contains(drawn, "random") {
		key = append(key, lineKey("Random", randomStyle))
	}
	return savePNG(path, vg.Length(max(2, len(row)))*5*vg.Inch, 4.6*vg.Inch, [][]*chart{row}, key)
}

// chart plots logarithms on linear axes: on gonum's logarithmic ones, the axis titles push the plot aside.
func (p costPanel) chart() *chart {
	c := newChart(p.title, "Seconds for a suggestion (labels give the size)", "Opportunity cost, with 95% interval")
	c.X.Tick.Marker, c.Y.Tick.Marker = logTicks{}, logTicks{}
	left, right, bottom, top := p.limits()
	for _, s := range p.summaries {
		if s.Method == "random" {
			low, mean, high := logInterval(s.Cost)
			low = max(low, bottom)
			c.Add(&plotter.Polygon{XYs: []plotter.XYs{pairs([]float64{left, right, right, left}, []float64{low, low, high, high})}, Color: paleGrey})
			c.line([]float64{left, right}, []float64{mean, mean}, randomStyle)
		}
	}
	var labels pointLabels
	for _, style := range familyStyles {
		var times, costs []float64
		for _, s := range p.summaries {
			if family, size := splitMethod(s.Method); family == style.family {
				t := logOf(s.Seconds.Mean)
				low, mean, high := logInterval(s.Cost)
				c.line([]float64{t, t}, []float64{max(low, bottom), high}, solid(style.ink, 0.7))
				labels = append(labels, pointLabel{t, mean, size, style.ink})
				times, costs = append(times, t), append(costs, mean)
			}
		}
		c.line(times, costs, draw.LineStyle{Color: style.ink, Width: 0.6, Dashes: []vg.Length{1, 2}})
		c.marks(times, costs, glyph(style.shape, style.ink, 4))
	}
	c.Add(labels)
	c.frame(left, right, bottom, top)
	return c
}

// logOf keeps a cost or time of zero on the page.
func logOf(v float64) float64 { return math.Log10(max(v, 1e-12)) }

func logInterval(e compare.Estimate) (low, mean, high float64) {
	if math.IsNaN(e.Margin) {
		e.Margin = 0
	}
	return logOf(e.Mean - e.Margin), logOf(e.Mean), logOf(e.Mean + e.Margin)
}

// limits frames every mean. An interval that nears zero runs off the bottom.
func (p costPanel) limits() (left, right, bottom, top float64) {
	left, right, bottom, top = math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)
	for _, s := range p.summaries {
		low, mean, high := logInterval(s.Cost)
		bottom, top = min(bottom, max(low, mean-1)), max(top, high)
		if s.Method != "random" || len(p.summaries) == 1 {
			left, right = min(left, logOf(s.Seconds.Mean)), max(right, logOf(s.Seconds.Mean))
		}
	}
	margin := max(0.02, 0.04*(top-bottom))
	return left - 0.2, right + 0.2, bottom - margin, top + margin
}

// logTicks labels an axis of logarithms with powers of ten, and the shorter it is, the more of their multiples.
type logTicks struct{}

// Ticks implements [plot.Ticker].
func (logTicks) Ticks(low, high float64) []plot.Tick {
	multiples := []float64{1, 2, 3, 4, 5, 6, 7, 8, 9}
	labelled := []float64{1}
	if decades := high - low; decades < 0.8 {
		multiples = []float64{1, 1.2, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 9}
		labelled = multiples
	} else if decades < 2.5 {
		labelled = []float64{1, 2, 5}
	}
	var ticks []plot.Tick
	for exponent := math.Floor(low); exponent <= high; exponent++ {
		for _, multiple := range multiples {
			tick := plot.Tick{Value: exponent + math.Log10(multiple)}
			if slices.Contains(labelled, multiple) {
				tick.Label = rounded(math.Pow(10, tick.Value))
			}
			if tick.Value >= low && tick.Value <= high {
				ticks = append(ticks, tick)
			}
		}
	}
	return ticks
}
