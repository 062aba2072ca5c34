package report

import (
	"math"
	"slices"
	"strings"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// leeway says how far each parameter can move from the recommendation, and be about as good.
type leeway struct {
	Tolerance string
	Ranges    []freedom
}

type freedom struct{ Name, Recommended, Range string }

// leastTolerance is a share of the results' standard deviation. Without it, exact data would leave no range.
const leastTolerance = 0.05

// findLeeway reads the ranges off the curves. A loss counts as small if it is below the
// uncertainty of the recommendation itself.
func findLeeway(
	e *experiment.Experiment, curves [][]kgopt.Prediction, best kgopt.Prediction, model kgopt.ModelSummary,
) *leeway {
	var tolerances []float64
	var texts []string
	for _, g := range e.Goals() {
		view := e.For(g)
		typical := typicalDeviation(believed(view, view.DiscountedRows(model)))
		tolerances = append(tolerances, max(g.Of(best).SD, leastTolerance*typical))
		texts = append(texts, twoDigits(tolerances[len(tolerances)-1])+" in "+g.Column)
	}
	asGood := func(at kgopt.Prediction) bool {
		for i, g := range e.Goals() {
			own, top := g.Of(at), g.Of(best)
			worst := func(p kgopt.Prediction) float64 { return min(g.Merit(p.Low), g.Merit(p.High)) }
			// A flat curve far from the rows is ignorance, and its interval shows that.
			if g.Merit(own.Mean) < g.Merit(top.Mean)-tolerances[i] || worst(own) < worst(top)-2*tolerances[i] {
				return false
			}
		}
		return at.Feasibility >= 0.9*best.Feasibility
	}
	l := &leeway{Tolerance: strings.Join(texts, " and ")}
	for i, p := range e.Params {
		confounded := slices.ContainsFunc(e.Blocks, func(kind string) bool { return slices.Contains(model.Confounded[kind], p.Name) })
		if curves[i] != nil && p.Name != e.Fidelity && !confounded {
			l.Ranges = append(l.Ranges, freedom{p.Name, p.Short(best.Point), rangeAround(p, curves[i], best.Point, asGood)})
		}
	}
	return l
}

// typicalDeviation is the median distance from the median, scaled to a standard deviation.
// Results that span decades would make the usual one larger than all the good ones.
func typicalDeviation(trials []experiment.Trial) float64 {
	if len(trials) == 0 {
		return 0
	}
	var values []float64
	for _, t := range trials {
		values = append(values, t.Outcome.Value)
	}
	slices.Sort(values)
	median := values[len(values)/2]
	for i, x := range values {
		values[i] = max(x-median, median-x)
	}
	slices.Sort(values)
	return 1.4826 * values[len(values)/2]
}

// rangeAround lists the good choices, or gives the unbroken stretch of good numbers that holds the best.
func rangeAround(
	p experiment.Param, curve []kgopt.Prediction, best kgopt.Point, asGood func(kgopt.Prediction) bool,
) string {
	if p.IsChoice() {
		var choices []string
		for _, at := range curve {
			if asGood(at) {
				choices = append(choices, p.Short(at.Point))
			}
		}
		return strings.Join(choices, ", ")
	}
	centre := 0
	for centre < len(curve)-1 && p.Number(curve[centre+1].Point) <= p.Number(best) {
		centre++
	}
	from, to := centre, centre
	for from > 0 && asGood(curve[from-1]) && !gapBetween(p, curve[from-1].Point, curve[from].Point) {
		from--
	}
	for to < len(curve)-1 && asGood(curve[to+1]) && !gapBetween(p, curve[to].Point, curve[to+1].Point) {
		to++
	}
	if from == to {
		return p.Short(best)
	}
	return showEnd(p, curve[from].Point, best) + " to " + showEnd(p, curve[to].Point, best)
}

// showEnd drops the digits that the curve's grid cannot support, unless the best would then fall outside.
func showEnd(p experiment.Param, end, best kgopt.Point) string {
	x, centre := p.Number(end), p.Number(best)
	spacing := (p.Upper - p.Lower) / slicePoints
	if p.IsLog() {
		spacing = x * math.Log(p.Upper/p.Lower) / slicePoints
	}
	rounded := experiment.Round(x, 2+int(math.Log10(max(math.Abs(x)/spacing, 1))))
	continuous := p.Kind == experiment.Real || p.Kind == experiment.LogReal
	if !continuous || x == p.Lower || x == p.Upper || (rounded-centre)*(x-centre) <= 0 {
		return p.Short(end)
	}
	return table.FormatNumber(rounded)
}
