// Package figure draws grids of line charts as PNG, in one style.
package figure

import (
	"bytes"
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

// Series is a line, with error bars if it has Intervals, or else only Markers.
type Series struct {
	Label           string
	Color           int
	X, Y, Intervals []float64
	Markers, Dashed bool
}

// Chart is one pair of axes.
type Chart struct {
	Title, X, Y string
	LogX, LogY  bool
	// The y axis covers at least Least to Most, if they differ, so that charts side by side share a scale.
	Least, Most float64
	Series      []Series
}

// Black is the Color for a line of reference.
const Black = 5

// palette is Okabe and Ito's, which colour-blind readers can tell apart.
var palette = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {30, 30, 30, 255}, {86, 180, 233, 255},
}

var sans = font.Font{Typeface: "Liberation", Variant: "Sans"}

const legendRow = 18

// PNG draws charts in rows of the given length, above one legend.
func PNG(charts []Chart, columns int) ([]byte, error) {
	width, height := vg.Length(300), vg.Length(230)
	if len(charts) <= 2 {
		width, height = 440, 310
	}
	var grid [][]*plot.Plot
	var legend []legendEntry
	for row := range slices.Chunk(charts, columns) {
		plots := make([]*plot.Plot, columns)
		for i, chart := range row {
			var err error
			if plots[i], err = chart.plot(&legend); err != nil {
				return nil, err
			}
		}
		grid = append(grid, plots)
	}
	width *= vg.Length(columns)
	perRow := max(int(width/legendWidth(legend)), 1)
	footer := vg.Length(legendRow*((len(legend)+perRow-1)/perRow) + 6)
	image := vgimg.NewWith(vgimg.UseWH(width, height*vg.Length(len(grid))+footer), vgimg.UseDPI(100))
	whole := draw.New(image)
	tiles := draw.Tiles{Rows: len(grid), Cols: columns, PadX: 14, PadY: 12, PadTop: 6, PadLeft: 6, PadRight: 12, PadBottom: footer + 4}
	for i, row := range plot.Align(grid, tiles, whole) {
		for j, canvas := range row {
			if grid[i][j] != nil {
				grid[i][j].Draw(canvas)
			}
		}
	}
	for i, entry := range legend {
		key := plot.NewLegend()
		key.TextStyle.Font, key.Left = font.From(sans, 11), true
		key.Add(entry.label, entry.thumbnail)
		key.Draw(draw.Crop(whole, 20+legendWidth(legend)*vg.Length(i%perRow), 0, footer-vg.Length(legendRow*(1+i/perRow)), 0))
	}
	var data bytes.Buffer
	_, err := vgimg.PngCanvas{Canvas: image}.WriteTo(&data)
	return data.Bytes(), err
}

type legendEntry struct {
	label     string
	thumbnail plot.Thumbnailer
}

func legendWidth(legend []legendEntry) (widest vg.Length) {
	for _, entry := range legend {
		widest = max(widest, vg.Length(6*len(entry.label)))
	}
	return widest + 44
}

func (c Chart) plot(legend *[]legendEntry) (*plot.Plot, error) {
	p := plot.New()
	p.Title.Text = c.Title
	p.X.Label.Text = c.X
	p.Y.Label.Text = c.Y
	p.Title.TextStyle.Font = font.From(sans, 12)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 228}, color.Gray{Y: 228}
	p.Add(grid)
	for _, s := range c.Series {
		thumbnail, err := c.add(p, s)
		if err != nil {
			return nil, err
		} else if s.Label != "" && thumbnail != nil && !slices.ContainsFunc(*legend, func(e legendEntry) bool { return e.label == s.Label }) {
			*legend = append(*legend, legendEntry{s.Label, thumbnail})
		}
	}
	if c.Least != c.Most {
		p.Y.Min, p.Y.Max = min(p.Y.Min, c.Least), max(p.Y.Max, c.Most)
	}
	for axis, isLog := range map[*plot.Axis]bool{&p.X: c.LogX, &p.Y: c.LogY} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = font.From(sans, 11), font.From(sans, 10)
		if isLog && axis.Min <= axis.Max && axis.Max > 1.6*axis.Min { // a narrower range would have hardly a tick
			axis.Scale = plot.LogScale{}
			axis.Tick.Marker = plot.TickerFunc(logTicks)
			axis.Min = axis.Min / 1.1
			axis.Max = axis.Max * 1.1
		}
	}
	return p, nil
}

func (c Chart) add(p *plot.Plot, s Series) (plot.Thumbnailer, error) {
	var bars struct {
		plotter.XYs
		plotter.YErrors
	}
	for i, y := range s.Y {
		isOffLogAxis := c.LogY && y <= 0 || c.LogX && s.X[i] <= 0
		if math.IsNaN(s.X[i]+y) || math.IsInf(y, 0) || isOffLogAxis {
			continue
		}
		bars.XYs = append(bars.XYs, plotter.XY{X: s.X[i], Y: y})
		if s.Intervals != nil {
			bars.YErrors = append(bars.YErrors, struct{ Low, High float64 }{min(s.Intervals[i], 0.7*y), s.Intervals[i]})
		}
	}
	if len(bars.XYs) == 0 {
		return nil, nil
	}
	line, markers, err := plotter.NewLinePoints(bars.XYs)
	if err != nil {
		return nil, err
	}
	shade := palette[s.Color%len(palette)]
	line.Color = shade
	line.Width = 1.3
	markers.Color = shade
	markers.Shape = draw.RingGlyph{}
	markers.Radius = 3.2
	if s.Markers || len(bars.XYs) == 1 {
		p.Add(markers)
		return markers, nil
	} else if s.Dashed || s.Color >= len(palette) {
		line.Dashes = []vg.Length{4, 3}
	}
	p.Add(line)
	if s.Intervals != nil {
		whiskers, err := plotter.NewYErrorBars(bars)
		if err != nil {
			return nil, err
		}
		whiskers.Color, whiskers.CapWidth, whiskers.Width = shade, 3, 0.7
		p.Add(whiskers)
	}
	return line, nil
}

// logTicks labels more than the decades where there are few.
func logTicks(low, high float64) (ticks []plot.Tick) {
	const spanForRoundDigits, spanForAllDigits = 300, 6 // up to which the labels do not crowd
	for exponent := math.Floor(math.Log10(low)); exponent <= math.Log10(high); exponent++ {
		for digit := 1; digit < 10; digit++ {
			tick := plot.Tick{Value: float64(digit) * math.Pow(10, exponent)}
			isRound := digit == 2 || digit == 5
			if digit == 1 || isRound && high/low < spanForRoundDigits || high/low < spanForAllDigits {
				tick.Label = strconv.FormatFloat(tick.Value, 'g', 4, 64)
			}
			if tick.Value >= low && tick.Value <= high {
				ticks = append(ticks, tick)
			}
		}
	}
	return ticks
}
