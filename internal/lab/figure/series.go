package figure

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Series is a line, or only Markers. Low and High, if set, are the ends of each point's confidence interval. A
// logarithmic axis has no place for a Y of 0, so that is drawn as a bound at its High.
type Series struct {
	Label           string
	Color           int
	X, Y, Low, High []float64
	Markers, Dashed bool
}

// Black is the Color for a line of reference.
const Black = 5

// palette is Okabe and Ito's, which colour-blind readers can tell apart.
var palette = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {30, 30, 30, 255}, {86, 180, 233, 255},
}

// shapes tell the lines apart in a print without colour.
var shapes = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.SquareGlyph{}}

const boundLabel = "none seen: 95 % upper bound"

// boundGlyph is an open triangle that points down.
type boundGlyph struct{}

func (boundGlyph) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	r := style.Radius
	corners := []vg.Point{{X: at.X - r, Y: at.Y + r/2}, {X: at.X + r, Y: at.Y + r/2}, {X: at.X, Y: at.Y - r}, {X: at.X - r, Y: at.Y + r/2}}
	c.StrokeLines(draw.LineStyle{Color: style.Color, Width: 0.8}, corners)
}

type errorBars struct {
	plotter.XYs
	plotter.YErrors
}

// visible sorts a series' points into those that were measured and the bounds. path has both, in order.
func (c Chart) visible(s Series) (measured errorBars, bounds, path plotter.XYs) {
	for i, y := range s.Y {
		point := plotter.XY{X: s.X[i], Y: y}
		switch {
		case !isFinite(point.X+y) || c.LogX && point.X <= 0:
			continue
		case !c.LogY || y > 0:
			measured.XYs = append(measured.XYs, point)
			if s.High != nil {
				low := s.Low[i]
				if c.LogY { // an interval that reaches 0 would take up the whole axis
					low = max(low, y/50)
				}
				measured.YErrors = append(measured.YErrors, struct{ Low, High float64 }{y - low, s.High[i] - y})
			}
		case s.High != nil && s.High[i] > 0:
			point.Y = s.High[i]
			bounds = append(bounds, point)
		default:
			continue
		}
		path = append(path, point)
	}
	return measured, bounds, path
}

// add draws a series, and enters it in the legend.
func (c Chart) add(p *plot.Plot, s Series, legend *legend) {
	measured, bounds, path := c.visible(s)
	if len(path) == 0 {
		return
	}
	shade := palette[s.Color%len(palette)]
	markers := &plotter.Scatter{XYs: measured.XYs, GlyphStyle: draw.GlyphStyle{Color: shade, Radius: 3.2, Shape: draw.RingGlyph{}}}
	if s.Markers || len(path) == 1 && s.High == nil {
		p.Add(markers)
		legend.add(s.Label, markers)
		return
	}
	style := draw.LineStyle{Color: shade, Width: 1.3}
	if s.Dashed || s.Color >= len(palette) {
		style.Dashes = []vg.Length{4, 3}
	}
	if len(bounds) > 0 {
		// The sizes differ, since several series often have the same bound.
		glyph := draw.GlyphStyle{Color: shade, Radius: 3 + 1.5*vg.Length(legend.placeOf(s.Label)%4), Shape: boundGlyph{}}
		dotted := draw.LineStyle{Color: shade, Width: 0.6, Dashes: []vg.Length{1, 2}}
		p.Add(&plotter.Line{XYs: path, LineStyle: dotted}, &plotter.Scatter{XYs: bounds, GlyphStyle: glyph})
		_, _, least, most := plotter.XYRange(bounds)
		p.Y.Min, p.Y.Max = min(p.Y.Min, least/3), max(p.Y.Max, most*3)
		legend.hasBounds = true
	}
	line := &plotter.Line{XYs: measured.XYs, LineStyle: style}
	if len(measured.XYs) > 0 {
		p.Add(line)
	}
	if s.High == nil {
		legend.add(s.Label, line)
		return
	}
	markers.Shape, markers.Radius = shapes[s.Color%len(shapes)], 2.3
	legend.add(s.Label, line, markers)
	if len(measured.XYs) > 0 {
		thin := draw.LineStyle{Color: shade, Width: 0.7}
		p.Add(markers, &plotter.YErrorBars{XYs: measured.XYs, YErrors: measured.YErrors, LineStyle: thin, CapWidth: 3})
	}
}
