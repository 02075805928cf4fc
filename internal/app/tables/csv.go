package tables

import (
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/sdr-jadce/sdr-jadce/publish"
)

const (
	flushBytes = 64 << 10
	// digits are all that float32 arithmetic gives, as in JSON.
	digits = 7
)

// A row has the first tables' columns, then the vectors, and then what came later, so that scripts may count columns.
var (
	csvDeviceColumns = firstBatch(deviceLevel.columns)
	csvFrameColumns  = firstBatch(slices.Concat(frameColumns, runColumns))
	csvLaterColumns  = laterBatches(slices.Concat(blankWithoutDevice(deviceLevel.columns), frameColumns, runColumns))
)

func firstBatch(all []column) []column {
	return slices.DeleteFunc(slices.Clone(all), func(c column) bool { return c.field.Batch > 0 })
}

func laterBatches(all []column) []column {
	slices.SortStableFunc(all, func(a, b column) int { return a.field.Batch - b.field.Batch })
	return all[len(firstBatch(all)):]
}

func blankWithoutDevice(ofDevice []column) []column {
	columns := slices.Clone(ofDevice)
	for i, c := range ofDevice {
		columns[i].get = func(r row) cell {
			if r.device == nil {
				return absent
			}
			return c.get(r)
		}
	}
	return columns
}

// csvFile grows by whole frames, so that it never shows only some of a frame's devices.
type csvFile struct {
	layout
	file        *os.File
	written     int64
	savedFrames int64 // follows the last frame in the file
	err         error

	pending []byte
	ends    []frameEnd
	shared  []byte // the cells of the frame, which each of its rows repeats
	marked  map[string]string
}

// frameEnd is where a record's rows end in the pending text, and next the frame that follows it.
type frameEnd struct {
	next   int64
	offset int
}

func newCSV(l layout) *csvFile {
	c := &csvFile{layout: l, marked: map[string]string{}}
	isBeyondASCII := func(name string) bool {
		return strings.ContainsFunc(name, func(r rune) bool { return r > unicode.MaxASCII })
	}
	if slices.ContainsFunc(l.Names, isBeyondASCII) {
		c.pending = []byte("\ufeff") // without it, Excel reads a legacy code page
	}
	c.pending = append(c.pending, strings.Join(c.header(), ",")+"\n"...)
	return c
}

func (c *csvFile) header() []string {
	names := []string{frameColumn.name}
	addNames := func(columns []column, lists []list) {
		for _, column := range columns {
			names = append(names, column.name)
		}
		for _, l := range lists {
			names = append(names, l.Name)
		}
	}
	addNames(csvDeviceColumns, deviceLevel.lists)
	addNames(csvFrameColumns, frameLevel.lists)
	for _, v := range deviceLevel.vectors {
		for i := range v.width(&c.layout) {
			stem := v.Name + "_" + strconv.Itoa(i)
			names = append(names, stem+"_re", stem+"_im")
		}
	}
	addNames(csvLaterColumns, nil)
	return names
}

func (c *csvFile) add(record *publish.Record) error {
	r := row{Record: record}
	c.shared = c.appendCells(c.shared[:0], csvFrameColumns, r)
	c.shared = c.appendLists(c.shared, frameLevel.lists, r)
	c.pending = slices.Grow(c.pending, len(record.Devices)*c.rowBytes())
	if len(record.Devices) == 0 {
		c.appendRow(r)
	}
	for i := range record.Devices {
		r.device = &record.Devices[i]
		c.appendRow(r)
	}
	c.ends = append(c.ends, frameEnd{record.Frame + max(record.Frames, 1), len(c.pending)})
	if len(c.pending) >= flushBytes {
		return c.tick()
	}
	return nil
}

// rowBytes is about the most that a row takes. Growing a huge frame's text step by step would take five times its size.
func (c *csvFile) rowBytes() int {
	const cellBytes = 14
	cells := len(deviceLevel.columns)
	for _, v := range deviceLevel.vectors {
		cells += 2 * v.width(&c.layout)
	}
	return len(c.shared) + cells*cellBytes
}

// appendRow leaves the device's cells empty if there is none.
func (c *csvFile) appendRow(r row) {
	b := strconv.AppendInt(c.pending, r.Frame, 10)
	if r.device != nil {
		b = c.appendCells(b, csvDeviceColumns, r)
		b = c.appendLists(b, deviceLevel.lists, r)
	} else {
		b = append(b, strings.Repeat(",", len(csvDeviceColumns)+len(deviceLevel.lists))...)
	}
	b = append(b, c.shared...)
	for _, v := range deviceLevel.vectors {
		var values []complex64
		if r.device != nil {
			values = v.values(r)
		}
		for i := range v.width(&c.layout) {
			if i >= len(values) {
				b = append(b, ",,"...)
				continue
			}
			b = appendNumber(append(b, ','), float64(real(values[i])))
			b = appendNumber(append(b, ','), float64(imag(values[i])))
		}
	}
	c.pending = append(c.appendCells(b, csvLaterColumns, r), '\n')
}

func (c *csvFile) appendCells(b []byte, columns []column, r row) []byte {
	for _, column := range columns {
		b = append(b, ',')
		switch value := column.get(r); {
		case value.isAbsent:
		case column.kind == textKind:
			b = append(b, c.asText(value.text)...)
		case column.kind == numberKind:
			b = appendNumber(b, value.number)
		default:
			b = strconv.AppendInt(b, value.whole, 10)
		}
	}
	return b
}

// appendNumber writes, as JSON does, 0 for NaN and the largest number for infinity.
func appendNumber(b []byte, x float64) []byte {
	if math.IsNaN(x) {
		x = 0
	}
	return strconv.AppendFloat(b, min(max(x, -1e308), 1e308), 'g', digits, 64)
}

func (c *csvFile) appendLists(b []byte, lists []list, r row) []byte {
	for _, l := range lists {
		b = append(b, ',')
		if items := l.items(r); items.Len() > 0 {
			b = append(b, quoted(string(l.AppendObjects(nil, items, c.asked())))...)
		}
	}
	return b
}

const month = `(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?`

// notText matches what a spreadsheet or pandas would take for something else.
var notText = regexp.MustCompile(`(?i)` + strings.Join([]string{
	`^\s*[-=+@'＝＋－＠]`, // a formula, or our own mark
	`^[\t\r\n]`,
	`^[\s$€£(.,]*\d[\d\s.,:/%$€£)e+-]*([ap]m?)?\s*$`,                     // a number, a date or a time
	`^\s*(\d+[\s./-]*` + month + `|` + month + `[\s./-]*\d)[\d\s,./-]*$`, // a date with its month in letters
	`^\s*(true|false|na|n/a|<na>|nan|null|none|inf|infinity|#.*[!?a])\s*$`,
}, "|"))

// asText marks text that is in doubt with a leading apostrophe, and quotes it where it needs that.
func (c *csvFile) asText(text string) string {
	const mostRemembered = 1 << 17 // every device's name, but not reasons without end
	const longestRemembered = 64   // nor long messages
	cell, isKnown := c.marked[text]
	if isKnown {
		return cell
	}
	cell = text
	if notText.MatchString(text) {
		cell = "'" + text
	}
	if strings.ContainsAny(cell, ",;\"\t\r\n") || strings.TrimSpace(cell) != cell {
		cell = quoted(cell)
	}
	if len(c.marked) < mostRemembered && len(text) <= longestRemembered {
		c.marked[text] = cell
	}
	return cell
}

func quoted(text string) string { return `"` + strings.ReplaceAll(text, `"`, `""`) + `"` }

func (c *csvFile) tick() error {
	if c.err != nil || len(c.pending) == 0 {
		return c.err
	}
	if c.file == nil {
		if c.err = c.BeforeReplacing(); c.err != nil {
			return c.err
		}
		if c.file, c.err = os.OpenFile(c.path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666); c.err != nil {
			return c.err
		}
	}
	n, err := c.file.Write(c.pending)
	if err != nil {
		c.err = c.cutBack(n, err)
		return c.err
	}
	c.written += int64(n)
	if len(c.ends) > 0 {
		c.savedFrames = c.ends[len(c.ends)-1].next
	}
	c.pending = c.pending[:0]
	c.ends = c.ends[:0]
	return nil
}

// cutBack removes the frame that a failed write has left in part.
func (c *csvFile) cutBack(written int, cause error) error {
	whole := 0
	for _, end := range c.ends {
		if end.offset > written {
			cause = shortfall(c.path, c.savedFrames, cause)
			break
		}
		whole, c.savedFrames = end.offset, end.next
	}
	_ = c.file.Truncate(c.written + int64(whole)) // a pipe cannot be, and the first error is the one to report
	return cause
}

func (c *csvFile) finish() error {
	if err := c.tick(); err != nil || c.file == nil {
		return err
	}
	return c.file.Close()
}

func (c *csvFile) firstMissing() int64 { return c.savedFrames }

func (c *csvFile) release() {
	if c.file != nil {
		_ = c.file.Close() // finish has reported any failure
	}
}
