package report

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"
)

type size struct{ Width, Height float64 }

var (
	wide   = size{880, 300}
	strip  = size{480, 180}
	square = size{430, 400}
	small  = size{430, 250}
)

// charWidth is a generous width for a character of a label, in pixels.
const charWidth = 7.5

// A chart holds shapes in pixels. Only the template turns them into SVG, so
// all text passes through its escaping.
type chart struct {
	size
	Title                    string
	Left, Right, Top, Bottom float64
	Labels                   []label
	Paths                    []path
	Dots                     []dot

	x, y   axis
	rugged map[float64]bool
}

type label struct {
	X, Y, Turn           float64
	Class, Text, Tooltip string
}

type path struct{ Class, Data, Tooltip string }

type dot struct {
	X, Y, Radius   float64
	Class, Tooltip string
}

func newChart(s size, x, y axis) *chart {
	c := &chart{size: s, Title: y.label + " against " + x.label, x: x, y: y, rugged: map[float64]bool{}}
	c.Left, c.Right, c.Top, c.Bottom = 34+widest(y.ticks), s.Width-20, 10, s.Height-46
	slot := (c.Right - c.Left) / float64(len(x.ticks))
	crowded := widest(x.ticks) > slot
	if crowded {
		c.Height += 60
	}
	for _, t := range y.ticks {
		c.addPath("grid", "", "M%v %vH%v", c.Left, c.tickY(t), c.Right)
		c.addLabel(c.Left-6, c.tickY(t)+4, 0, "end", t.label, 24)
	}
	stride := int(math.Ceil(14 / slot)) // Slanted labels still need a line each.
	for i, t := range x.ticks {
		c.addPath("frame", "", "M%v %vv4", c.tickX(t), c.Bottom)
		if !crowded {
			c.addLabel(c.tickX(t), c.Bottom+17, 0, "", t.label, 60)
		} else if i%stride == 0 {
			c.addLabel(c.tickX(t)+3, c.Bottom+13, -50, "end", t.label, 13)
		}
	}
	c.addPath("frame", "", "M%v %vH%v", c.Left, c.Bottom, c.Right)
	c.addLabel((c.Left+c.Right)/2, c.Height-8, 0, "name", x.label, int((c.Right-c.Left)/charWidth))
	c.addLabel(13, (c.Top+c.Bottom)/2, -90, "name", y.label, int((c.Bottom-c.Top)/charWidth))
	return c
}

func widest(ticks []tick) float64 {
	most := 0
	for _, t := range ticks {
		most = max(most, utf8.RuneCountInString(t.label))
	}
	return float64(most) * charWidth
}

func (c *chart) toX(x float64) float64 { return c.tickX(tick{at: c.x.place(x)}) }
func (c *chart) toY(y float64) float64 { return c.tickY(tick{at: c.y.place(y)}) }
func (c *chart) tickX(t tick) float64  { return pixel(c.Left + c.x.fraction(t.at)*(c.Right-c.Left)) }
func (c *chart) tickY(t tick) float64  { return pixel(c.Bottom - c.y.fraction(t.at)*(c.Bottom-c.Top)) }
func pixel(x float64) float64          { return math.Round(x*10) / 10 }

func (c *chart) addLabel(x, y, turn float64, class, text string, most int) {
	l := label{X: pixel(x), Y: pixel(y), Turn: turn, Class: class, Text: text}
	if runes := []rune(text); len(runes) > most {
		l.Text, l.Tooltip = string(runes[:most-1])+"…", text
	}
	c.Labels = append(c.Labels, l)
}

func (c *chart) addPath(class, tooltip, format string, args ...any) {
	c.Paths = append(c.Paths, path{class, fmt.Sprintf(format, args...), tooltip})
}

func (c *chart) corners(xs, ys []float64) []string {
	corners := make([]string, len(xs))
	for i := range xs {
		corners[i] = fmt.Sprint(c.toX(xs[i]), c.toY(ys[i]))
	}
	return corners
}

func (c *chart) line(xs, ys []float64, class string) {
	c.addPath(class, "", "M%s", strings.Join(c.corners(xs, ys), "L"))
}

func (c *chart) band(xs, lows, highs []float64) {
	back := c.corners(xs, highs)
	slices.Reverse(back)
	c.addPath("band", "", "M%sZ", strings.Join(append(c.corners(xs, lows), back...), "L"))
}

func (c *chart) dot(x, y float64, class, tooltip string) {
	radius := 3.0
	if strings.HasPrefix(class, "chosen") {
		radius = 5
	}
	c.Dots = append(c.Dots, dot{c.toX(x), c.toY(y), radius, class, tooltip})
}

// levels draws a dashed line at each value, from left to right.
func (c *chart) levels(values []float64, left, right float64) {
	for _, y := range values {
		c.line([]float64{left, right}, []float64{y, y}, "guide")
	}
}

// cross marks a failure on the horizontal axis.
func (c *chart) cross(x float64, tooltip string) {
	c.addPath("cross", tooltip, "M%v %vm-3.5 -3.5l7 7m0 -7l-7 7", c.toX(x), c.Bottom)
}

// rug marks a place on the horizontal axis, if it is in view.
func (c *chart) rug(x float64) {
	if at := c.toX(x); x >= c.x.low && at <= c.Right && !c.rugged[at] {
		c.rugged[at] = true
		c.addPath("rug", "", "M%v %vv-7", at, c.Bottom)
	}
}
