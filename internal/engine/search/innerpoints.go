package search

import "math"

// A point below the envelope has no gradient and never moves, so where the
// inner points start decides what the ascent can reach.

// How far an observation may move a peak, in length scales.
const (
	tinyMove, smallMove, largeMove = 0.003, 0.025, 0.2
	probeOvershoot, startOvershoot = 0.35, 0.5 // past the candidate
	// leastSquaredDistance keeps those moves short when the candidate is on the peak.
	leastSquaredDistance = 0.1
)

// How many steps an inner point is climbed: a few if the ascent will do the rest.
const roughSteps, fullSteps = 3, 8

// guessInner places inner points cheaply, for screening, in sets of inputs laid
// end to end.
func (o *scorer) guessInner(member int, inputs []float64) error {
	if o.inner == nil {
		return nil
	}
	if o.inner.Paired {
		ahead := o.aheadInputs(member, inputs, 1)
		err := o.ahead.Choose(member, ahead, 3, o.options(inputs, true))
		for set := range len(inputs) / o.program.Inputs {
			copy(o.innerPoints(inputs[set*o.program.Inputs:]), ahead[set*o.ahead.Program.Inputs:])
		}
		return err
	}
	for at := 0; at < len(inputs); at += o.program.Inputs {
		o.probe(o.innerPoints(inputs[at:]), o.state.AsChoice(inputs[at:][:o.state.Space.Dim()]))
	}
	return nil
}

// probe spreads points along the lines from the incumbent, and from the
// nearest peak, to x. An observation at x mostly moves a peak along that line,
// by anything from a length scale early in a run to a hundredth of one late.
func (o *scorer) probe(points, x []float64) {
	m, dim, top := o.state.Choices, o.state.Choices.Dim(), o.state.Peaks[0]
	nearest := o.state.NearestPeak(x)
	peak := o.state.Peaks[nearest]
	toX := 1 / math.Sqrt(max(m.SquaredDistance(x, top), leastSquaredDistance))
	pastX := 1 / math.Sqrt(max(m.SquaredDistance(x, peak), leastSquaredDistance))
	for j := 0; j*dim < len(points); j++ {
		out := points[j*dim:][:dim]
		switch j {
		case 0:
			m.Along(out, top, x, smallMove*toX)
		case 1:
			m.Along(out, top, x, -smallMove*toX)
		case 2:
			m.Along(out, peak, x, 0.5)
		case 3:
			copy(out, o.state.Peaks[min(max(nearest, 1), len(o.state.Peaks)-1)])
		case 4:
			m.Along(out, top, x, tinyMove*toX)
		case 5:
			m.Along(out, top, x, -tinyMove*toX)
		case 6:
			m.Along(out, top, x, -largeMove*toX)
		case 7:
			m.Along(out, peak, x, 1+probeOvershoot*pastX)
		case 8:
			m.Along(out, peak, x, largeMove*pastX)
		case 9:
			m.Along(out, peak, x, 0.8)
		default:
			copy(out, o.state.Peaks[(j-8)%len(o.state.Peaks)])
		}
	}
}

// solveInner moves each inner point towards the maximizer of its scenario. It
// climbs from the incumbent and from the best of several other starts, and
// keeps the higher.
func (o *scorer) solveInner(member int, inputs []float64) error {
	if o.inner == nil {
		return nil
	}
	t, steps := o.ahead, roughSteps
	if o.inner.Nested || o.state.Thorough {
		steps = fullSteps
	}
	ahead := o.aheadInputs(member, inputs, 2)
	home, away := ahead[:len(ahead)/2], ahead[len(ahead)/2:]
	count := t.Count(home)
	for i := range count {
		copy(t.Point(home, i), o.state.Winners[o.state.FantasyOf(i%t.Rows)])
	}
	if err := t.Choose(member, away, o.formula.Batch+3, o.options(inputs, false)); err != nil {
		return err
	}
	heights, err := t.Climb(member, ahead, steps)
	if err != nil {
		return err
	}
	for i := range count {
		// As a line, the last point covers all larger surprises, where the
		// candidate's own hill may win although it loses here.
		farTail := !o.inner.Paired && !o.inner.Nested && i%t.Rows == t.Rows-1
		if heights[count+i] > heights[i] || farTail {
			copy(t.Point(home, i), t.Point(away, i))
		}
	}
	for set := range len(inputs) / o.program.Inputs {
		copy(o.innerPoints(inputs[set*o.program.Inputs:]), home[set*t.Program.Inputs:])
	}
	return nil
}

// aheadInputs returns the surface's inputs for each set of inputs, repeated
// some times, with the points left to fill in.
func (o *scorer) aheadInputs(member int, inputs []float64, times int) []float64 {
	t, sets := o.ahead, len(inputs)/o.program.Inputs
	ahead := t.Program.Scratch(member, 1, times*sets*t.Program.Inputs)
	for i := range times * sets {
		from, to := inputs[i%sets*o.program.Inputs:], ahead[i*t.Program.Inputs+t.Program.Variables:]
		copy(to[copy(to, from[:o.width()]):], o.draws(from))
	}
	return ahead
}

// options returns the places from which an inner point may start: the
// incumbent if asked for, each candidate, and then points between and beyond.
func (o *scorer) options(inputs []float64, withIncumbent bool) func(out []float64, i, option int) {
	m, dim, count := o.state.Choices, o.state.Choices.Dim(), o.inner.Count
	nearest := 0
	return func(out []float64, i, option int) {
		if withIncumbent {
			option--
		}
		candidates, j := inputs[i/count*o.program.Inputs:][:o.width()], i%count
		if option < 0 {
			copy(out, o.state.Winners[o.state.FantasyOf(j)])
			return
		}
		if option < o.formula.Batch {
			copy(out, o.state.AsChoice(candidates[option*dim:][:dim]))
			return
		}
		x := o.state.AsChoice(candidates[j%o.formula.Batch*dim:][:dim])
		if j == 0 || o.formula.Batch > 1 {
			nearest = o.state.NearestPeak(x)
		}
		// The highest surprise looks for the candidate's hill alone.
		if option -= o.formula.Batch; j == count-1 && !o.inner.Paired {
			option %= 2
		}
		switch option {
		case 0:
			m.Along(out, o.state.Peaks[nearest], x, 0.5)
		case 1:
			m.Along(out, o.state.Peaks[nearest], x, 1+startOvershoot/math.Sqrt(max(m.SquaredDistance(x, o.state.Peaks[nearest]), leastSquaredDistance)))
		default:
			copy(out, o.state.Peaks[min(max(nearest, 1), len(o.state.Peaks)-1)])
		}
	}
}
