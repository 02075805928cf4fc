package tables

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/format/fields"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
)

// csvReader turns rows back into records, also after a spreadsheet has saved them.
type csvReader struct {
	limit   *rowLimit
	rows    *csv.Reader
	columns map[string]int
	cells   []string // of the row that comes next
	err     error
	// The widths count the cells of the header, and of the last row so far.
	headerWidth, lastWidth int
	hasRoundedTimes        bool
	heldBytes              int // of the entries that have been read and are still in memory
}

func newCSVReader(file *io.SectionReader) *csvReader {
	text := textfile.NewReader(io.NewSectionReader(file, 0, file.Size()))
	lead, _ := text.Peek(text.Size())
	limit := &rowLimit{text: text}
	c := &csvReader{limit: limit, rows: csv.NewReader(limit), columns: map[string]int{}}
	if delimiter := textfile.Delimiter(string(lead)); delimiter != 0 {
		c.rows.Comma = delimiter
	}
	limit.comma = byte(c.rows.Comma)
	c.rows.FieldsPerRecord = -1
	c.rows.TrimLeadingSpace = c.rows.Comma != '\t'
	if !c.findHeader() && !limit.isPassed() {
		c.err = errors.New("it is neither JSON lines nor a table with the columns frame, id and status: is this the truth file?")
	}
	c.headerWidth = len(c.cells)
	c.advance()
	return c
}

// findHeader passes over titles that someone has put above the table.
func (c *csvReader) findHeader() bool {
	const mostTitleRows = 20
	isMissing := func(name string) bool {
		_, ok := c.columns[name]
		return !ok
	}
	for range mostTitleRows + 1 {
		c.advance()
		clear(c.columns)
		for at, name := range c.cells {
			c.columns[strings.ToLower(strings.TrimSpace(name))] = at
		}
		if !slices.ContainsFunc([]string{"frame", "id", "status"}, isMissing) {
			return true
		}
	}
	return false
}

func (c *csvReader) advance() {
	isEmpty := func() bool { return strings.TrimSpace(strings.Join(c.cells, "")) == "" }
	for c.cells = nil; c.err == nil && isEmpty(); {
		c.limit.startRow()
		if c.cells, c.err = c.rows.Read(); c.err == nil {
			c.lastWidth = len(c.cells)
		} else {
			c.cells = nil
		}
	}
}

func (c *csvReader) cell(name string) string {
	if at, ok := c.columns[name]; ok && at < len(c.cells) {
		return strings.TrimSpace(c.cells[at])
	}
	return ""
}

// next reads the rows of one frame, as far as they lie together.
func (c *csvReader) next() (*entry, error) {
	if c.err != nil {
		return nil, c.err
	}
	number, run := c.cell("frame"), c.cell("run")
	e, err := c.decodeFrame()
	for err == nil && c.err == nil && c.cell("frame") == number && cmp.Or(c.cell("run"), run) == run {
		if err = c.addDevice(e); err == nil {
			c.advance()
		}
	}
	if err != nil {
		line, _ := c.rows.FieldPos(0)
		return nil, fmt.Errorf("line %d: %w", line, err)
	}
	if c.err != nil && !errors.Is(c.err, io.EOF) {
		return nil, c.err
	}
	return e, nil
}

func (c *csvReader) decodeFrame() (*entry, error) {
	values, err := c.decode(frameLevel)
	if err != nil {
		return nil, err
	}
	number, err := strconv.ParseInt(string(values["frame"]), 10, 64)
	if err != nil {
		return nil, errors.New("it has no frame")
	}
	status := frame.Status(strings.ToLower(strings.TrimPrefix(c.cell("status"), "'")))
	if !slices.Contains([]frame.Status{frame.OK, frame.Lost, frame.Invalid, frame.Dropped}, status) {
		return nil, fmt.Errorf("status %q is not ok, lost, invalid or dropped", status)
	}
	values["status"] = fields.AppendText(nil, string(status))
	return &entry{number: number, values: values}, nil
}

func (c *csvReader) addDevice(e *entry) error {
	if c.cell("id") == "" {
		return nil
	}
	values, err := c.decode(deviceLevel)
	if err != nil {
		return err
	}
	id, err := strconv.ParseInt(string(values["id"]), 10, 64)
	found := newDetection(id, values)
	e.devices = append(e.devices, found)
	if c.heldBytes += cap(found.json) + heldOverhead; c.heldBytes > mostHeldBytes {
		return errTooMuchHeld
	}
	return err
}

func (c *csvReader) decode(of level) (object, error) {
	values := object{}
	for _, column := range of.columns {
		text := c.cell(column.name)
		if column.name == "time_ns" && strings.ContainsAny(text, "eE") { // a spreadsheet keeps 6 to 15 of its 19 digits
			c.hasRoundedTimes = true
			continue
		}
		value, err := parseCell(text, column.kind)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", column.name, err)
		}
		values.put(column, value)
	}
	for _, l := range of.lists {
		if text := c.cell(l.Name); text != "" {
			var oneLine bytes.Buffer
			if err := json.Compact(&oneLine, []byte(text)); err != nil {
				return nil, fmt.Errorf("%s: %w", l.Name, err)
			}
			values[l.Name] = oneLine.Bytes()
		}
	}
	for _, v := range of.vectors {
		entries, err := c.vector(v.Name)
		if err != nil {
			return nil, err
		}
		if entries != nil {
			values[v.Name] = fields.AppendComplex(nil, entries)
		}
	}
	return values, nil
}

func (c *csvReader) vector(name string) (values []complex64, err error) {
	for i := 0; ; i++ {
		stem := name + "_" + strconv.Itoa(i)
		if c.cell(stem+"_re") == "" {
			return values, nil
		}
		re, errRe := parseNumber(c.cell(stem + "_re"))
		im, errIm := parseNumber(c.cell(stem + "_im"))
		if err := errors.Join(errRe, errIm); err != nil {
			return nil, fmt.Errorf("%s: %w", stem, err)
		}
		values = append(values, complex64(complex(re, im)))
	}
}

// parseNumber takes a comma for a decimal one, since we write no thousands separators.
func parseNumber(text string) (float64, error) {
	return textfile.Float(strings.Replace(text, ",", ".", 1))
}

func parseCell(text string, k kind) (value cell, err error) {
	switch {
	case k == textKind:
		return textCell(strings.TrimPrefix(text, "'")), nil
	case text == "", k == numberKind && strings.EqualFold(text, "nan"):
		return absent, nil
	case k == numberKind:
		value.number, err = parseNumber(text)
	case strings.EqualFold(text, "true"), strings.EqualFold(text, "false"):
		return flagCell(strings.EqualFold(text, "true")), nil
	default: // pandas writes 4 as 4.0, and a time has more digits than a float
		value.whole, err = textfile.Int(strings.TrimSuffix(strings.Replace(text, ",", ".", 1), ".0"))
	}
	return value, err
}
