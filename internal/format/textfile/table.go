package textfile

import (
	"encoding/csv"
	"errors"
	"io"
	"strings"
)

// Row is a line of a table that holds something. Cells are trimmed, and empty ones at its end are dropped.
type Row struct {
	Line  int
	Cells []string
}

// linesSampled is how many lines Delimiter looks at.
const linesSampled = 200

// Delimiter finds the cell separator: the one that a "sep=" line names, or else the first of tab, semicolon, bar
// and comma that most lines have outside quotes. It is 0 if there is none.
func Delimiter(text string) rune {
	if rest, ok := strings.CutPrefix(strings.TrimLeft(text, "\"\n"), "sep="); ok && rest != "" && strings.ContainsRune("\t;|,", rune(rest[0])) {
		return rune(rest[0])
	}
	lines, counts := 0, map[rune]int{}
	for line := range strings.Lines(text) {
		if line = strings.Trim(line, " \t\n;,|"); line == "" || isComment(line) {
			continue
		}
		var bare strings.Builder
		for i, part := range strings.Split(line, `"`) {
			if i%2 == 0 {
				bare.WriteString(part)
			}
		}
		for _, mark := range "\t;|," {
			if strings.ContainsRune(bare.String(), mark) {
				counts[mark]++
			}
		}
		lines++
		if lines == linesSampled {
			break
		}
	}
	for _, mark := range "\t;|," {
		isInMostLines := 2*counts[mark] > lines
		rivalsComma := counts[mark] >= counts[','] && 3*counts[mark] >= lines // titles may outnumber a short table's rows
		if counts[mark] > 0 && (isInMostLines || rivalsComma) {
			return mark
		}
	}
	return 0
}

func isComment(cell string) bool {
	return cell == "#" || strings.HasPrefix(cell, "# ") || strings.HasPrefix(cell, "%") || strings.HasPrefix(cell, "sep=")
}

// Rows splits a table, leaving out empty rows and comments. With a delimiter of 0 each line is one cell.
func Rows(text string, delimiter rune) ([]Row, error) {
	if delimiter == 0 {
		delimiter = '\x1f'
		for _, mark := range []string{";", ","} { // a spreadsheet may end even a lone cell with its separator
			text = strings.ReplaceAll(text+"\n", mark+"\n", "\n")
		}
	}
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma = delimiter
	reader.FieldsPerRecord = -1
	reader.LazyQuotes = true
	reader.TrimLeadingSpace = delimiter != '\t'
	var rows []Row
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return rows, nil
		} else if err != nil {
			return nil, err
		}
		for i := range cells {
			cells[i] = strings.TrimSpace(cells[i])
		}
		for len(cells) > 0 && cells[len(cells)-1] == "" {
			cells = cells[:len(cells)-1]
		}
		if len(cells) > 0 && !isComment(cells[0]) {
			line, _ := reader.FieldPos(0)
			rows = append(rows, Row{line, cells})
		}
	}
}
