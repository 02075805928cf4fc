package tables

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// A spreadsheet may have sorted a table's rows by any column. A table that is still in order is read as a stream, and
// any other is gathered in memory.

const (
	// mostHeldBytes bounds what is gathered. heldOverhead is about what a frame or a detection takes beside its text.
	mostHeldBytes = 512 << 20
	heldOverhead  = 64
	// mostStreamedRuns bounds the names that are remembered to see whether a run comes back.
	mostStreamedRuns = 1 << 16
)

var errTooMuchHeld = fmt.Errorf("it is past the limit of %d MiB for a table that is out of order: sort it by run and frame", mostHeldBytes>>20)

// ReadCSV yields a table's records by run, frame and id, in whatever order its rows come, and then io.EOF.
func ReadCSV(file *io.SectionReader) func() (*publish.Record, error) {
	next := newCSVReader(file).entries(surveyCSV(file).isInOrder())
	return func() (*publish.Record, error) {
		e, err := next()
		if err != nil {
			return nil, err
		}
		record := &publish.Record{Frames: 1}
		if err := json.Unmarshal(e.json(), record); err != nil {
			return nil, fmt.Errorf("frame %d: %w", e.number, err)
		}
		return record, nil
	}
}

// CSVAsJSON is ReadCSV for a reader who wants just the fields that the table has. It refuses one that is cut short.
func CSVAsJSON(file *io.SectionReader, warn func(string), use func(line []byte) error) error {
	survey := surveyCSV(file)
	if survey.lastWidth < survey.headerWidth && survey.limit.isInLine && errors.Is(survey.err, io.EOF) {
		return fmt.Errorf("line %d: it is cut short", survey.limit.lines+1)
	}
	c := newCSVReader(file)
	for next := c.entries(survey.isInOrder()); ; {
		e, err := next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err == nil {
			err = use(e.json())
		}
		if err != nil {
			return err
		}
	}
	if c.hasRoundedTimes {
		warn("time_ns was rounded when the table was saved, and is left out")
	}
	return nil
}

// csvSurvey is a reader that has been through the file without decoding it.
type csvSurvey struct {
	*csvReader
	stepsBack int
}

func (s csvSurvey) isInOrder() bool { return s.stepsBack == 0 }

// surveyCSV leaves the file's faults to the reading that follows.
func surveyCSV(file *io.SectionReader) csvSurvey {
	s := csvSurvey{csvReader: newCSVReader(file)}
	run, last, ended := s.cell("run"), int64(0), map[string]bool{}
	for ; s.err == nil; s.advance() {
		number, _ := textfile.Int(s.cell("frame"))
		switch own := cmp.Or(s.cell("run"), run); {
		case own == run && number < last, ended[own], len(ended) == mostStreamedRuns:
			s.stepsBack++
		case own != run:
			ended[run], run = true, own
		}
		last = number
	}
	return s
}

func (c *csvReader) entries(isInOrder bool) func() (*entry, error) {
	if isInOrder {
		return func() (*entry, error) {
			c.heldBytes = 0
			return c.next()
		}
	}
	all, err := c.gather()
	return func() (*entry, error) {
		if err != nil || len(all) == 0 {
			return nil, cmp.Or(err, io.EOF)
		}
		e := all[0]
		all = all[1:]
		return e, nil
	}
}

// gather joins the rows of each frame. The runs stay in the order in which they first appear.
func (c *csvReader) gather() (all []*entry, err error) {
	var runs []string
	frames := map[string]map[int64]*entry{}
	for {
		e, err := c.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		run := string(e.values["run"])
		if frames[run] == nil {
			runs, frames[run] = append(runs, run), map[int64]*entry{}
		}
		if earlier := frames[run][e.number]; earlier != nil {
			earlier.devices = append(earlier.devices, e.devices...)
			continue
		}
		frames[run][e.number] = e
		for _, value := range e.values {
			c.heldBytes += len(value) + 2*heldOverhead
		}
		if c.heldBytes > mostHeldBytes {
			return nil, errTooMuchHeld
		}
	}
	for _, run := range runs {
		for _, number := range slices.Sorted(maps.Keys(frames[run])) {
			all = append(all, frames[run][number])
		}
	}
	return all, nil
}
