package figure

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Formats are the kinds of file that can be drawn.
var Formats = []string{"png", "svg", "pdf"}

// Figure is charts in rows of Columns, above one legend.
type Figure struct {
	Charts  []Chart
	Columns int
}

// Files draws a figure in each of the formats: as a whole under its name, and each chart alone under that name and
// its own. A chart's numbers lie beside it as .csv. Charts with nothing to show are left out.
func (f Figure) Files(name string, formats []string) (map[string][]byte, error) {
	charts := slices.DeleteFunc(slices.Clone(f.Charts), Chart.isEmpty)
	files, pictures := map[string][]byte{}, map[string]Figure{}
	if len(charts) > 0 {
		pictures[name] = Figure{charts, min(f.Columns, len(charts))}
	}
	for _, chart := range charts {
		stem := name
		if len(f.Charts) > 1 {
			stem += "-" + slug(chart.Name)
		}
		pictures[stem] = Figure{[]Chart{chart}, 1}
		files[stem+".csv"] = chart.csv()
	}
	for stem, picture := range pictures {
		for _, format := range formats {
			data, err := picture.render(format)
			if err != nil {
				return files, fmt.Errorf("%s.%s: %w", stem, format, err)
			}
			files[stem+"."+format] = data
		}
	}
	return files, nil
}

// PNG draws charts in rows of the given length, above one legend.
func PNG(charts []Chart, columns int) ([]byte, error) { return Figure{charts, columns}.render("png") }

// slug is a text as part of a file's name.
func slug(text string) string {
	words := strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return (r < 'a' || r > 'z') && (r < '0' || r > '9') })
	return strings.Join(words, "-")
}

func (c Chart) isEmpty() bool {
	return !slices.ContainsFunc(c.Series, func(s Series) bool { return slices.ContainsFunc(s.Y, isFinite) })
}

func isFinite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// csv has a row for each point, and the ends of its interval where it has one.
func (c Chart) csv() []byte {
	number := func(values []float64, i int) string {
		if i >= len(values) || !isFinite(values[i]) {
			return ""
		}
		return strconv.FormatFloat(values[i], 'g', 6, 64)
	}
	rows := [][]string{{"series", c.X, c.Y, "low", "high"}}
	for _, s := range c.Series {
		for i := range s.X {
			rows = append(rows, []string{Cell(s.Label), number(s.X, i), number(s.Y, i), number(s.Low, i), number(s.High, i)})
		}
	}
	return CSV(rows)
}

// CSV writes rows of cells.
func CSV(rows [][]string) []byte {
	var data bytes.Buffer
	_ = csv.NewWriter(&data).WriteAll(rows) // into memory
	return data.Bytes()
}

// Cell keeps a spreadsheet from taking a user's text for a formula.
func Cell(text string) string {
	if strings.IndexAny(text, "=+-@\t\r") == 0 {
		return "'" + text
	}
	return text
}
