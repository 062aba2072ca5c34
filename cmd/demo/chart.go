package main

import (
	"bytes"
	"errors"
	"image"
	"image/color"
	"image/png"
	"os"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// Okabe and Ito's colours, which stay distinct for colour-blind readers.
var (
	blue      = color.RGBA{0, 114, 178, 255}
	sky       = color.RGBA{86, 180, 233, 255}
	green     = color.RGBA{0, 158, 115, 255}
	orange    = color.RGBA{230, 159, 0, 255}
	vermilion = color.RGBA{213, 94, 0, 255}
	purple    = color.RGBA{204, 121, 167, 255}
	black     = color.Gray{0}
	grey      = color.Gray{130}
	paleGrey  = color.Gray{225}
)

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

// chart is a plot that keeps its errors until it is saved, so that drawing code reads straight through.
type chart struct {
	*plot.Plot
	err error
}

func newChart(title, xLabel, yLabel string) *chart {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, xLabel, yLabel
	p.Title.TextStyle.Font, p.Title.Padding, p.Legend.TextStyle.Font = sans(12), 5, sans(9)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font, axis.Label.Padding = sans(10), sans(9), 3
	}
	return &chart{Plot: p}
}

func pairs(xs, ys []float64) plotter.XYs {
	points := make(plotter.XYs, len(xs))
	for i := range points {
		points[i] = plotter.XY{X: xs[i], Y: ys[i]}
	}
	return points
}

func solid(c color.Color, width vg.Length) draw.LineStyle {
	return draw.LineStyle{Color: c, Width: width}
}

func dashed(c color.Color, width vg.Length) draw.LineStyle {
	return draw.LineStyle{Color: c, Width: width, Dashes: []vg.Length{4, 3}}
}

func glyph(shape draw.GlyphDrawer, c color.Color, radius vg.Length) draw.GlyphStyle {
	return draw.GlyphStyle{Shape: shape, Color: c, Radius: radius}
}

func dot(c color.Color, radius vg.Length) draw.GlyphStyle {
	return glyph(draw.CircleGlyph{}, c, radius)
}

func (c *chart) line(xs, ys []float64, style draw.LineStyle) {
	c.check(xs, ys)
	c.Add(&plotter.Line{XYs: pairs(xs, ys), LineStyle: style})
}

func (c *chart) marks(xs, ys []float64, style draw.GlyphStyle) {
	c.check(xs, ys)
	c.Add(&plotter.Scatter{XYs: pairs(xs, ys), GlyphStyle: style})
}

func (c *chart) check(xs, ys []float64) {
	c.err = errors.Join(c.err, plotter.CheckFloats(xs...), plotter.CheckFloats(ys...))
}

// frame fixes the axes. Adding to the chart afterwards may widen them.
func (c *chart) frame(left, right, bottom, top float64) {
	c.X.Min, c.X.Max, c.Y.Min, c.Y.Max = left, right, bottom, top
}

// keyEntry explains a mark in the strip below a figure.
type keyEntry struct {
	text string
	mark plot.Thumbnailer
}

func lineKey(text string, style draw.LineStyle) keyEntry {
	return keyEntry{text, &plotter.Line{LineStyle: style}}
}

func markKey(text string, style draw.GlyphStyle) keyEntry {
	return keyEntry{text, &plotter.Scatter{GlyphStyle: style}}
}

// savePNG draws rows of charts, with a key below them.
func savePNG(path string, width, height vg.Length, rows [][]*chart, key []keyEntry) error {
	const keyHeight, gap = 24, 14
	plots := make([][]*plot.Plot, len(rows))
	for i, row := range rows {
		for _, c := range row {
			if c.err != nil {
				return c.err
			}
			plots[i] = append(plots[i], c.Plot)
		}
	}
	raster := vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(110))
	page := draw.New(raster)
	tiles := draw.Tiles{Rows: len(rows), Cols: len(rows[0]), PadX: gap, PadY: gap, PadTop: 6, PadLeft: 6, PadRight: gap, PadBottom: keyHeight + 4}
	for i, row := range plot.Align(plots, tiles, page) {
		for j, canvas := range row {
			plots[i][j].Draw(canvas)
		}
	}
	drawKey(draw.Crop(page, 0, 0, 0, keyHeight-height), key)
	var file bytes.Buffer
	if err := (&png.Encoder{CompressionLevel: png.BestCompression}).Encode(&file, withFewColours(raster.Image())); err != nil {
		return err
	}
	return os.WriteFile(path, file.Bytes(), 0o666)
}

// drawKey centres the entries in one row.
func drawKey(strip draw.Canvas, key []keyEntry) {
	const markWidth, space, gap = 18, 3, 8 // nine methods fit
	style := draw.TextStyle{Color: black, Font: sans(10), Handler: plot.DefaultTextHandler, YAlign: draw.YCenter}
	at := strip.Center()
	for _, entry := range key {
		at.X -= (markWidth + space + style.Width(entry.text) + gap) / 2
	}
	for _, entry := range key {
		box := strip
		box.Min.X, box.Max.X = at.X, at.X+markWidth
		entry.mark.Thumbnail(&box)
		at.X += markWidth + space
		strip.FillText(style, at, entry.text)
		at.X += style.Width(entry.text) + gap
	}
}

// withFewColours keeps only the inks and their tints, which makes a file a third of the size.
func withFewColours(full image.Image) image.Image {
	var palette color.Palette
	for level := 0; level <= 255; level += 5 {
		palette = append(palette, color.Gray{uint8(level)})
	}
	const tints = 16
	for _, ink := range []color.RGBA{blue, sky, green, orange, vermilion, purple} {
		for step := range tints {
			tint := func(v uint8) uint8 { return v + uint8(int(255-v)*step/tints) }
			palette = append(palette, color.RGBA{tint(ink.R), tint(ink.G), tint(ink.B), 255})
		}
	}
	few, nearest := image.NewPaletted(full.Bounds(), palette), map[color.Color]int{}
	for i := range few.Pix {
		pixel := full.At(i%few.Stride, i/few.Stride)
		index, known := nearest[pixel]
		if !known {
			index = palette.Index(pixel)
			nearest[pixel] = index
		}
		few.Pix[i] = uint8(index)
	}
	return few
}
