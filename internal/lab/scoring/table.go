package scoring

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
)

// longestRow is far over a row that lists every device, or holds the largest array's channel.
const longestRow = 16 << 20

// table reads a truth by its header. Without one, each row is a frame and then ids.
type table struct {
	lines  *bufio.Scanner
	line   int
	header *header
	// title is the last line before the rows that looked like a header and could not be used as one.
	title      string
	hasStarted bool
}

func tableFrames(text io.Reader) frames {
	t := &table{lines: bufio.NewScanner(text)}
	t.lines.Buffer(nil, longestRow)
	return func() (*Frame, error) {
		for t.scan() {
			f, err := t.parse(t.lines.Text())
			if err != nil {
				return nil, fmt.Errorf("line %d: %w", t.line, err)
			}
			if f != nil {
				return f, nil
			}
		}
		if err := t.lines.Err(); errors.Is(err, bufio.ErrTooLong) {
			return nil, fmt.Errorf("line %d: it is over %d MiB long, which no row of a table is", t.line, longestRow>>20)
		} else if err != nil {
			return nil, fmt.Errorf("line %d: %w", t.line, err)
		}
		return nil, io.EOF
	}
}

func (t *table) scan() bool {
	t.line++
	return t.lines.Scan()
}

// parse returns nil for a line that is not a row.
func (t *table) parse(line string) (*Frame, error) {
	for t.header != nil && hasOpenQuote(line, t.header.separator) && len(line) < longestRow && t.scan() {
		line += "\n" + t.lines.Text()
	}
	words := splitWords(line)
	if len(words) == 0 {
		return nil, nil
	}
	isComment := strings.HasPrefix(words[0], "#") || strings.HasPrefix(words[0], "%")
	_, notNumber := textfile.Int(words[0])
	if t.header == nil && !t.hasStarted && notNumber != nil {
		t.considerHeader(line, isComment)
		return nil, nil
	}
	if t.header != nil {
		return t.parseRow(line, isComment)
	}
	if isComment {
		return nil, nil
	}
	if t.title != "" {
		return nil, fmt.Errorf("the header %.80q above it does not say which column is which: head them frame and id", t.title)
	}
	t.hasStarted = true
	return parseBareRow(words)
}

func (t *table) considerHeader(line string, isComment bool) {
	h := parseHeader(line)
	isProse := h.separator == ' ' && len(h.names) > 2*len(h.columns)
	if !isComment && h.separator != ' ' {
		h.completeFromPair()
	}
	hasCells := h.separator != ' ' && len(h.names) > 1
	switch {
	case h.isComplete() && !isProse:
		t.header = &h
	case hasCells && !isComment && !strings.Contains(line, "sep="):
		t.title = line
	}
}

// hasOpenQuote reports whether a quoted cell goes on in the next line.
func hasOpenQuote(line string, separator rune) bool {
	last := strings.LastIndexByte(line, '"')
	if last < 0 || strings.Count(line, `"`)%2 == 0 {
		return false
	}
	return strings.HasPrefix(line, `"`) || strings.Contains(line, string(separator)+`"`)
}

// splitLine trims the cells, and drops empty ones at the end.
func splitLine(line string, separator rune) (cells []string) {
	switch {
	case separator == ' ':
		return strings.Fields(line)
	case strings.Contains(line, `"`):
		reader := csv.NewReader(strings.NewReader(line))
		reader.Comma = separator
		reader.LazyQuotes = true
		reader.TrimLeadingSpace = separator != '\t'
		cells, _ = reader.Read() // with lazy quotes, any line can be read
	default:
		cells = strings.Split(line, string(separator))
	}
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// splitWords splits a list however it was punctuated.
func splitWords(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(",;|[]()\"'\x00", r) })
}

func parseFrameNumber(text string) (int64, error) {
	number, err := textfile.Int(text)
	if err != nil {
		return 0, fmt.Errorf("frame: %w", err)
	}
	if number < 0 {
		return 0, fmt.Errorf("frame %d: frames count from 0", number)
	}
	return number, nil
}

func parseBareRow(words []string) (*Frame, error) {
	number, err := parseFrameNumber(words[0])
	if err != nil {
		return nil, err
	}
	senders, err := parseIDs(strings.Join(words[1:], " "))
	return &Frame{Number: number, Senders: senders}, err
}

// isBlank recognises what pandas, MATLAB, R and people write for no value.
func isBlank(cell string) bool {
	return slices.Contains([]string{"", "nan", "na", "n/a", "<na>", "none", "null", "-"}, strings.ToLower(cell))
}

func parseIDs(cell string) (senders []Sender, err error) {
	zerosAndOnes := 0
	for _, word := range splitWords(cell) {
		if isBlank(word) {
			continue
		}
		id, err := textfile.Int(word)
		if err != nil || id < 0 || id >= refusal.MaxDevices {
			return nil, fmt.Errorf("%.40q is not a device's id, which is its column of the pilots, from 0", word)
		}
		if id <= 1 {
			zerosAndOnes++
		}
		senders = append(senders, Sender{ID: int(id)})
	}
	if zerosAndOnes > 2 && zerosAndOnes == len(senders) {
		return nil, errors.New("it looks like a 0 or 1 for each device: list the ids of those that sent")
	}
	return senders, nil
}

func (t *table) parseRow(line string, isComment bool) (f *Frame, err error) {
	h := t.header
	row := splitLine(line, h.separator)
	frame := h.cell(row, roleFrame)
	_, notNumber := textfile.Int(frame)
	isHeaderAgain := notNumber != nil && slices.Equal(row, h.names) // as where files were joined
	isRule := notNumber != nil && strings.Trim(line, "-=+:|_` \t") == ""
	if isComment && notNumber != nil || isHeaderAgain || isRule {
		return nil, nil
	}
	if !t.hasStarted {
		if err := h.settle(row); err != nil {
			return nil, err
		}
		t.hasStarted = true
	}
	if !tellsWhoSent(h.cell(row, roleStatus)) {
		return nil, nil
	}
	f = &Frame{}
	if f.Number, err = parseFrameNumber(h.cell(row, roleFrame)); err != nil {
		return nil, err
	}
	if f.Sample, err = parseOptional(h.cell(row, roleSample), "sample", textfile.Int); err != nil {
		return nil, err
	}
	// A spreadsheet rounds a time to fewer digits. The other keys then serve.
	if exact, err := strconv.ParseInt(h.cell(row, roleTime), 10, 64); err == nil {
		f.TimeNS = &exact
	}
	f.Senders, err = h.senders(row)
	return f, err
}

func (h *header) senders(row []string) ([]Sender, error) {
	if isActive, err := parseActive(h.cell(row, roleActive)); h.columns[roleActive] != nil && !isActive {
		return nil, err
	}
	var cells []string
	for _, at := range h.columns[roleID] {
		cells = append(cells, cellAt(row, at))
	}
	if len(row) > len(h.names) {
		if !slices.Contains(h.columns[roleID], len(h.names)-1) {
			return nil, fmt.Errorf("it has %d cells, and the header has %d", len(row), len(h.names))
		}
		cells = append(cells, row[len(h.names):]...) // a list of ids that runs on to the right
	}
	senders, errIDs := parseIDs(strings.Join(cells, " "))
	snr, errSNR := parseOptional(strings.TrimSuffix(h.cell(row, roleSNR), "dB"), "snr_db", textfile.Float)
	power, errPower := parseOptional(h.cell(row, rolePower), "power", textfile.Float)
	for i := range senders {
		senders[i].SNRdB = snr
		senders[i].Power = power
	}
	return senders, errors.Join(errIDs, errSNR, errPower)
}

func parseActive(cell string) (bool, error) {
	switch strings.ToLower(cell) {
	case "1", "1.0", "true", "yes", "y", "x":
		return true, nil
	case "0", "0.0", "false", "no", "n", "":
		return false, nil
	}
	return false, fmt.Errorf("active: %.40q is not 1 or 0", cell)
}

func parseOptional[T any](cell, name string, parse func(string) (T, error)) (*T, error) {
	if isBlank(cell) {
		return nil, nil
	}
	value, err := parse(cell)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return &value, nil
}
