package tables

import (
	"archive/zip"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// signature comes before the run's id in the comment of an .npz and the header of a .mat.
const signature = "sdr-jadce run "

// RunOf is the id of the run that wrote a table, or "" for any other file.
func RunOf(path string) string {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return ""
	}
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	var comment string
	switch extension(path) {
	case ".csv":
		if record, err := ReadCSV(file)(); err == nil {
			return record.Run
		}
	case ".npz":
		if archive, err := zip.NewReader(file, info.Size()); err == nil {
			comment = archive.Comment
		}
	case ".mat":
		header, _ := io.ReadAll(io.LimitReader(file, matHeaderText))
		comment = string(header)
	}
	_, run, _ := strings.Cut(comment, signature)
	return strings.TrimSpace(run)
}

// csvReader turns rows back into records, also after a spreadsheet has saved them.
type csvReader struct {
	rows    *csv.Reader
	columns map[string]int
	cells   []string // of the row that comes next
	err     error
}

// ReadCSV yields the records of a table one at a time, and then io.EOF. The rows of a frame must lie together.
func ReadCSV(r io.Reader) func() (*publish.Record, error) {
	text := textfile.NewReader(r)
	lead, _ := text.Peek(text.Size())
	c := &csvReader{rows: csv.NewReader(text), columns: map[string]int{}}
	if delimiter := textfile.Delimiter(string(lead)); delimiter != 0 {
		c.rows.Comma = delimiter
	}
	c.rows.FieldsPerRecord = -1
	c.rows.TrimLeadingSpace = c.rows.Comma != '\t'
	if !c.findHeader() {
		c.err = errors.New("it is neither JSON lines nor a table with the columns frame, id and status: is this the truth file?")
	}
	c.advance()
	return c.next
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
		c.cells, c.err = c.rows.Read()
	}
}

func (c *csvReader) cell(name string) string {
	if at, ok := c.columns[name]; ok && at < len(c.cells) {
		return strings.TrimSpace(c.cells[at])
	}
	return ""
}

func (c *csvReader) next() (*publish.Record, error) {
	if c.err != nil {
		return nil, c.err
	}
	record, number := &publish.Record{Devices: []publish.Device{}}, c.cell("frame")
	err := c.decodeFrame(record)
	for ; err == nil && c.err == nil && c.cell("frame") == number; c.advance() {
		if c.cell("id") == "" {
			continue
		}
		var device publish.Device
		if err = c.decode(&device, deviceColumns, true); err != nil {
			break
		}
		record.Devices = append(record.Devices, device)
	}
	if err != nil {
		line, _ := c.rows.FieldPos(0)
		return nil, fmt.Errorf("line %d: %w", line, err)
	}
	if c.err != nil && !errors.Is(c.err, io.EOF) {
		return nil, c.err
	}
	return record, nil
}

func (c *csvReader) decodeFrame(record *publish.Record) error {
	if c.cell("frame") == "" {
		return errors.New("it has no frame")
	}
	if err := c.decode(record, slices.Concat([]column{frameColumn}, frameColumns, runColumns), false); err != nil {
		return err
	}
	record.Status = frame.Status(strings.ToLower(string(record.Status)))
	if !slices.Contains([]frame.Status{frame.OK, frame.Lost, frame.Invalid, frame.Dropped}, record.Status) {
		return fmt.Errorf("status %q is not ok, lost, invalid or dropped", record.Status)
	}
	return nil
}

// decode fills a record or a device by way of JSON, whose names the columns have.
func (c *csvReader) decode(into any, columns []column, isOfDevice bool) error {
	fields := map[string]json.RawMessage{}
	for _, column := range columns {
		if text := c.cell(column.name); text != "" {
			value, err := parseCell(text, column.kind)
			if err != nil {
				return fmt.Errorf("%s: %w", column.name, err)
			}
			fields[column.name] = value.appendJSON(nil, column.kind)
		}
	}
	for _, l := range lists {
		if text := c.cell(l.name); text != "" && l.isOfDevice == isOfDevice {
			fields[l.name] = json.RawMessage(text)
		}
	}
	for i := 0; isOfDevice && i < len(vectors); i++ {
		pairs, err := c.vector(vectors[i].name)
		if err != nil {
			return err
		}
		fields[vectors[i].name] = pairs
	}
	object, err := json.Marshal(fields)
	if err != nil {
		return err
	}
	return json.Unmarshal(object, into)
}

func (c *csvReader) vector(name string) (json.RawMessage, error) {
	var values publish.Channel
	for i := 0; ; i++ {
		stem := name + "_" + strconv.Itoa(i)
		if c.cell(stem+"_re") == "" {
			return values.MarshalJSON()
		}
		re, errRe := parseCell(c.cell(stem+"_re"), numberKind)
		im, errIm := parseCell(c.cell(stem+"_im"), numberKind)
		if err := errors.Join(errRe, errIm); err != nil {
			return nil, fmt.Errorf("%s: %w", stem, err)
		}
		values = append(values, complex64(complex(re.number, im.number)))
	}
}

func parseCell(text string, k kind) (value cell, err error) {
	switch k {
	case textKind:
		value.text = strings.TrimPrefix(text, "'")
	case numberKind: // we write no thousands separators, so a comma is a decimal one
		value.number, err = textfile.Float(strings.Replace(text, ",", ".", 1))
	default:
		value.whole, err = textfile.Int(text)
	}
	return value, err
}
