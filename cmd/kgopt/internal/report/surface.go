package report

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
)

// The map's cells along a range, and the shades, which the page's style has too.
const mapPoints, shades = 31, 7

// A surface maps the prediction over two parameters.
type surface struct {
	Chart      *chart
	Quantity   string
	Legend     []string // the values of each shade, the worst first
	Infeasible bool     // some cells are
}

// A cell is a rectangle of the map, in the places of its axes.
type cell struct{ x, y stretch }

// A stretch is the part of an axis that one value stands for.
type stretch struct {
	value    any
	from, to float64
}

func stretches(p experiment.Param, a axis, position func(kgopt.Point) float64) []stretch {
	values := slices.Compact(grid(p, mapPoints))
	at := func(i int) float64 { return position(kgopt.Point{p.Name: values[i]}) }
	all := make([]stretch, len(values))
	for i, value := range values {
		all[i] = stretch{value, a.low, a.high}
		if i > 0 {
			border := at(i-1)/2 + at(i)/2
			all[i-1].to, all[i].from = border, border
		}
	}
	return all
}

// mapSurface keeps the other parameters as recommended, or moves them as little as the rules
// allow. It returns nil if the rules leave no area. The experiment has one goal.
func mapSurface(
	ctx context.Context, e *experiment.Experiment, study *kgopt.Study, best kgopt.Point, across, up experiment.Param,
) (*surface, error) {
	xAxis, xOf := paramAxis(across)
	yAxis, yOf := paramAxis(up)
	xs, ys := stretches(across, xAxis, xOf), stretches(up, yAxis, yOf)
	var cells []cell
	var points []kgopt.Point
	for _, y := range ys {
		for _, x := range xs {
			point := maps.Clone(best)
			point[across.Name], point[up.Name] = x.value, y.value
			if point, err := study.Nearest(point, across.Name, up.Name); err == nil { // otherwise the rules forbid it
				cells, points = append(cells, cell{x, y}), append(points, point)
			}
		}
	}
	if len(cells) <= max(len(xs), len(ys)) {
		return nil, nil
	}
	predictions, err := study.Predict(ctx, points...)
	if err != nil {
		return nil, err
	}
	s := &surface{Chart: newChart(square, xAxis, yAxis.legible())}
	s.paint(e.Goal, cells, predictions)
	inView := func(a axis, at float64) bool { return a.low <= at && at <= a.high }
	for _, t := range e.Successes() {
		x, y := xOf(t.Point), yOf(t.Point) // NaN where inactive
		if inView(xAxis, x) && inView(yAxis, y) && !t.Lacks(e.Goal.Column) {
			s.Chart.dot(x, y, "row", rowLabel(t)+": "+experiment.Short(t.Outcome.Value))
		}
	}
	s.Chart.dot(xOf(best), yOf(best), "chosen row", "recommended")
	return s, nil
}

// paint gives the better cells the stronger shades, and draws all cells of a shade as one path.
func (s *surface) paint(g experiment.Goal, cells []cell, predictions []kgopt.Prediction) {
	s.Quantity = "Predicted " + g.Column
	values := make([]float64, len(cells))
	for i, p := range predictions {
		values[i] = g.Of(p).Mean
		if g.Target != nil {
			s.Quantity, values[i] = "Predicted distance of "+g.Column+" from its target", -g.Merit(values[i])
		}
	}
	borders := shadeBorders(values, g.Minimize || g.Target != nil)
	for i := range shades {
		low, high := min(borders[i], borders[i+1]), max(borders[i], borders[i+1])
		from, _ := experiment.Estimate(low, high-low)
		to, _ := experiment.Estimate(high, high-low)
		s.Legend = append(s.Legend, from+" to "+to)
	}
	outlines := map[string]*strings.Builder{}
	for i, c := range cells {
		shade := 0
		for shade < shades-1 && (values[i] > borders[shade+1]) == (borders[0] < borders[shades]) {
			shade++
		}
		class := fmt.Sprint("shade", shade)
		if predictions[i].Feasibility < 0.5 {
			class, s.Infeasible = "infeasible", true
		}
		if outlines[class] == nil {
			outlines[class] = &strings.Builder{}
		}
		left, bottom := s.Chart.toX(c.x.from), s.Chart.toY(c.y.from)
		fmt.Fprintf(outlines[class], "M%v %vH%vV%vH%vZ", left, bottom, s.Chart.toX(c.x.to), s.Chart.toY(c.y.to), left)
	}
	for _, class := range slices.Sorted(maps.Keys(outlines)) {
		s.Chart.addPath("cells "+class, "", "%s", outlines[class])
	}
}

// shadeBorders divides the values' range evenly, on the scale that a chart would give them, from the worst end.
func shadeBorders(values []float64, lowIsBetter bool) (borders []float64) {
	low, high, logarithms := slices.Min(values), slices.Max(values), outcomeAxis("", values...).logarithms
	for i := range shades + 1 {
		t := float64(i) / shades
		if logarithms {
			borders = append(borders, math.Pow(low, 1-t)*math.Pow(high, t))
		} else {
			borders = append(borders, (1-t)*low+t*high)
		}
	}
	if lowIsBetter {
		slices.Reverse(borders)
	}
	return borders
}
