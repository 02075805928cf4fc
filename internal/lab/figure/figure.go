// Package figure draws line charts in one style, alone or in grids, as PNG, SVG or PDF.
package figure

import (
	"bytes"
	"fmt"
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// Chart is one pair of axes.
type Chart struct {
	// Name tells its file from those of a Figure's other charts.
	Name        string
	Title, X, Y string
	LogX, LogY  bool
	// The y axis covers at least Least to Most, if they differ, so that charts side by side share a scale.
	Least, Most float64
	Series      []Series
}

var sans = font.Font{Typeface: "Liberation", Variant: "Sans"}

// A chart is as large as its letters allow in one column of a paper. Two side by side are for the screen.
const (
	chartWidth, chartHeight = 300, 230
	pairWidth, pairHeight   = 440, 310
	printDPI, screenDPI     = 300, 100
	legendRow               = 16
)

func (f Figure) render(format string) ([]byte, error) {
	width, height := vg.Length(chartWidth), vg.Length(chartHeight)
	if len(f.Charts) == 2 {
		width, height = pairWidth, pairHeight
	}
	var grid [][]*plot.Plot
	var key legend
	for row := range slices.Chunk(f.Charts, f.Columns) {
		plots := make([]*plot.Plot, f.Columns)
		for i, chart := range row {
			plots[i] = chart.plot(&key)
		}
		grid = append(grid, plots)
	}
	if key.hasBounds {
		key.add(boundLabel, &plotter.Scatter{GlyphStyle: draw.GlyphStyle{Color: palette[Black], Radius: 4, Shape: boundGlyph{}}})
	}
	width = max(width*vg.Length(f.Columns), key.entryWidth())
	perRow := int(width / key.entryWidth())
	footer := vg.Length(legendRow*((len(key.entries)+perRow-1)/perRow) + 6)
	page, err := f.newPage(format, width, height*vg.Length(len(grid))+footer)
	if err != nil {
		return nil, err
	}
	whole := draw.New(page)
	tiles := draw.Tiles{Rows: len(grid), Cols: f.Columns, PadX: 14, PadY: 12, PadTop: 6, PadLeft: 6, PadRight: 12, PadBottom: footer + 4}
	for i, row := range plot.Align(grid, tiles, whole) {
		for j, canvas := range row {
			if grid[i][j] != nil {
				grid[i][j].Draw(canvas)
			}
		}
	}
	for i, entry := range key.entries {
		line := plot.NewLegend()
		line.TextStyle.Font, line.Left = font.From(sans, 10), true
		line.Add(entry.label, entry.thumbnails...)
		line.Draw(draw.Crop(whole, 20+key.entryWidth()*vg.Length(i%perRow), 0, footer-vg.Length(legendRow*(1+i/perRow)), 0))
	}
	var data bytes.Buffer
	_, err = page.WriteTo(&data)
	if format == "svg" { // which names its font and does not hold it; the others have the same widths
		const own = "font-family:Liberation Sans"
		return bytes.ReplaceAll(data.Bytes(), []byte(own), []byte(own+",Arial,Helvetica,sans-serif")), err
	}
	return data.Bytes(), err
}

func (f Figure) newPage(format string, width, height vg.Length) (vg.CanvasWriterTo, error) {
	if format != "png" {
		return draw.NewFormattedCanvas(width, height, format)
	}
	dpi := screenDPI
	if len(f.Charts) == 1 {
		dpi = printDPI
	}
	return vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dpi))}, nil
}

type legend struct {
	entries   []legendEntry
	hasBounds bool
}

type legendEntry struct {
	label      string
	thumbnails []plot.Thumbnailer
}

// placeOf is where a label stands, or will once it is added.
func (l *legend) placeOf(label string) int {
	if at := slices.IndexFunc(l.entries, func(e legendEntry) bool { return e.label == label }); at >= 0 {
		return at
	}
	return len(l.entries)
}

func (l *legend) add(label string, thumbnails ...plot.Thumbnailer) {
	if label != "" && l.placeOf(label) == len(l.entries) {
		l.entries = append(l.entries, legendEntry{label, thumbnails})
	}
}

func (l *legend) entryWidth() (widest vg.Length) {
	face := font.DefaultCache.Lookup(sans, 10)
	for _, entry := range l.entries {
		widest = max(widest, face.Width(entry.label))
	}
	return widest + 48
}

func (c Chart) plot(key *legend) *plot.Plot {
	p := plot.New()
	p.Title.Text = c.Title
	p.X.Label.Text = c.X
	p.Y.Label.Text = c.Y
	p.Title.TextStyle.Font = font.From(sans, 12)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 228}, color.Gray{Y: 228}
	p.Add(grid)
	for _, s := range c.Series {
		c.add(p, s, key)
	}
	if c.Least != c.Most {
		p.Y.Min, p.Y.Max = min(p.Y.Min, c.Least), max(p.Y.Max, c.Most)
	}
	style(&p.X, c.LogX, xTicker)
	style(&p.Y, c.LogY, yTicker)
	return p
}

func style(axis *plot.Axis, isLog bool, ticker logTicker) {
	axis.Label.TextStyle.Font, axis.Tick.Label.Font = font.From(sans, 11), font.From(sans, 10)
	if isLog && axis.Min <= axis.Max && axis.Max > 1.6*axis.Min { // a narrower range would have hardly a tick
		axis.Scale, axis.Tick.Marker = logScale{}, ticker
		axis.Min, axis.Max = axis.Min/1.1, axis.Max*1.1
	}
}

// logScale makes up for the library, which sets room aside for an axis's label at the mean of the axis's ends. On a
// logarithmic one that is far from the middle, where the label is, and would leave a wide margin.
type logScale struct{ plot.LogScale }

func (s logScale) Normalize(low, high, x float64) float64 {
	if x == 0.5*(high+low) {
		return 0.5
	}
	return s.LogScale.Normalize(low, high, x)
}

// logTicker labels more than the decades where there are few: 2 and 5 up to one ratio of the axis's ends, and every
// digit up to another. Labels side by side crowd sooner than those above each other.
type logTicker struct{ spanForRoundDigits, spanForAllDigits float64 }

var xTicker, yTicker = logTicker{30, 2.5}, logTicker{300, 6}

func (t logTicker) Ticks(low, high float64) (ticks []plot.Tick) {
	for exponent := math.Floor(math.Log10(low)); exponent <= math.Log10(high); exponent++ {
		for digit := 1; digit < 10; digit++ {
			tick := plot.Tick{Value: float64(digit) * math.Pow(10, exponent)}
			isRound := digit == 2 || digit == 5
			if digit == 1 || isRound && high/low < t.spanForRoundDigits || high/low < t.spanForAllDigits {
				tick.Label = strconv.FormatFloat(tick.Value, 'g', 4, 64)
				if exponent < -3 {
					tick.Label = fmt.Sprintf("%de%.0f", digit, exponent)
				}
			}
			if tick.Value >= low && tick.Value <= high {
				ticks = append(ticks, tick)
			}
		}
	}
	return ticks
}
