package matfile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
)

// pairs are complex numbers as C++ and Octave print them, such as (0.5,-1).
var pairs = regexp.MustCompile(`\(\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*,\s*\+?(-?[\d.]+(?:[eE][-+]?\d+)?)\s*\)`)

func parseText(text string) (*mat.CDense, error) {
	if strings.ContainsRune(text, 0) {
		return nil, errors.New("not a .npy, .npz, MATLAB v5 to v7, Octave text or plain text file")
	}
	text = pairs.ReplaceAllString(text, "($1+${2}i)")
	delimiter := textfile.Delimiter(text)
	m, err := parseTable(text, delimiter)
	if err != nil && delimiter == ',' { // they may be decimal commas
		if spaced, again := parseTable(text, 0); again == nil {
			return spaced, nil
		}
	}
	return m, err
}

var signJoiner = strings.NewReplacer(" + ", "+", " - ", "-", "( ", "(", "[", "", "]", "")

func parseTable(text string, delimiter rune) (*mat.CDense, error) {
	rows, err := textfile.Rows(text, delimiter)
	if err != nil {
		return nil, err
	}
	for i := range rows {
		if delimiter == 0 {
			rows[i].Cells = strings.Fields(signJoiner.Replace(rows[i].Cells[0]))
		}
	}
	rows = withoutLabels(slices.DeleteFunc(rows, func(r textfile.Row) bool {
		return len(r.Cells) == 0 || strings.HasPrefix(r.Cells[0], "#")
	}))
	if len(rows) == 0 {
		return nil, errors.New("it holds no rows of numbers")
	}
	width := len(rows[0].Cells)
	var values []complex128
	for _, row := range rows {
		for i, cell := range row.Cells {
			x, ok := textfile.Complex(cell)
			if !ok {
				return nil, fmt.Errorf("line %d, cell %d: %.40q is not a number", row.Line, i+1, cell)
			}
			values = append(values, x)
		}
		if len(row.Cells) != width {
			return nil, fmt.Errorf("line %d has %d numbers, and line %d has %d", row.Line, len(row.Cells), rows[0].Line, width)
		}
	}
	if _, _, err := dimensions([]int64{int64(len(rows)), int64(width)}); err != nil {
		return nil, err
	}
	return mat.NewCDense(len(rows), width, values), nil
}

func numbers(cells []string) (count int) {
	for _, cell := range cells {
		if _, ok := textfile.Complex(cell); ok {
			count++
		}
	}
	return count
}

// isCounting reports whether cells are 0, 1, 2, ... or 1, 2, 3, ..., which no pilot is.
func isCounting(cells []string) bool {
	if len(cells) < 3 || cells[0] != "0" && cells[0] != "1" {
		return false
	}
	for i, cell := range cells {
		if cell != strconv.Itoa(i+int(cells[0][0]-'0')) {
			return false
		}
	}
	return true
}

// isTitle tells words from a row of the given width whose numbers are damaged.
func isTitle(cells []string, width int) bool {
	text, count := strings.Join(cells, ""), numbers(cells)
	if len(cells) != width {
		return count < len(cells) && 2*count <= len(cells)
	}
	digits := 0
	for _, c := range text {
		if c >= '0' && c <= '9' {
			digits++
		}
	}
	hasWords := strings.Trim(text, "0123456789+-.,()eij") != ""
	hasDecimals := 2*digits > len(text) && strings.ContainsAny(text, ".,")
	return count == 0 && hasWords && !hasDecimals
}

// withoutLabels drops titles, a header row and a label column. A row of numbers with a bad cell stays, to be refused.
func withoutLabels(rows []textfile.Row) []textfile.Row {
	hasIndex := false
	for len(rows) > 0 {
		cells := rows[0].Cells
		width := len(rows[len(rows)-1].Cells)
		countsColumns := isCounting(cells) || numbers(cells[:1]) == 0 && isCounting(cells[1:])
		if !isTitle(cells, width) && !countsColumns {
			break
		}
		hasIndex = cells[0] == "" && len(cells) == width // as pandas heads its index
		rows = rows[1:]
	}
	for len(rows) > 1 && len(rows[0].Cells) > 1 {
		var first []string
		for _, row := range rows {
			if len(row.Cells) < 2 {
				return rows
			}
			first = append(first, row.Cells[0])
		}
		if numbers(first) > 0 && !isCounting(first) && !hasIndex {
			break
		}
		hasIndex = false
		for i := range rows {
			rows[i].Cells = rows[i].Cells[1:]
		}
	}
	return rows
}
