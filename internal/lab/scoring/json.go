package scoring

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// longestLine is far over a record of the largest array.
const longestLine = 256 << 20

// errCutShort is a file that ends within a value, as one does whose writer was killed.
var errCutShort = errors.New("the file ends in the middle of it")

var startOfJSON = regexp.MustCompile(`^(\s*(#|//|\x60).*\n)*\s*(\[\s*)?\{`)

func isJSON(text *bufio.Reader) bool {
	lead, _ := text.Peek(1024)
	return startOfJSON.Match(lead)
}

// objects reads JSON objects one at a time: as lines, indented, or in one array, as MATLAB and pandas write them.
type objects struct {
	text    *bufio.Reader
	line    int // on which the last object began
	ended   int // lines read to their end
	content []byte
}

// decode returns io.EOF after the last object.
func (o *objects) decode(into any) error {
	err := o.skipToObject()
	if errors.Is(err, io.EOF) {
		return io.EOF
	}
	o.line = o.ended + 1
	if err == nil {
		err = o.readObject()
	}
	if err == nil {
		err = json.Unmarshal(o.content, into)
	}
	return o.located(err)
}

func (o *objects) located(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("line %d: %w", o.line, err)
}

func (o *objects) skipToObject() error {
	for {
		c, err := o.text.ReadByte()
		switch {
		case err != nil:
			return err
		case c == '{':
			return o.text.UnreadByte()
		case c == '\n':
			o.ended++
		case c == '#' || c == '/' || c == '`': // a comment
			_, _ = o.text.ReadSlice('\n')
			o.ended++
		case bytes.IndexByte([]byte(" \t,[]\x00"), c) < 0:
			return fmt.Errorf("%q does not start a JSON object", c)
		}
	}
}

// readObject reads up to the brace that closes the first one.
func (o *objects) readObject() error {
	o.content = o.content[:0]
	depth, isQuoted, isEscaped := 0, false, false
	for len(o.content) < longestLine {
		piece, err := o.text.ReadSlice('}')
		for _, c := range piece {
			switch {
			case isEscaped:
				isEscaped = false
			case c == '"':
				isQuoted = !isQuoted
			case isQuoted:
				isEscaped = c == '\\'
			case c == '{':
				depth++
			case c == '}':
				depth--
			}
		}
		o.content = append(o.content, piece...)
		o.ended += bytes.Count(piece, []byte("\n"))
		switch {
		case depth == 0:
			return nil
		case errors.Is(err, io.EOF) && bytes.Contains(o.content, []byte("\n{")):
			return errors.New("its braces or quotes do not close")
		case errors.Is(err, io.EOF):
			return errCutShort
		case err != nil && !errors.Is(err, bufio.ErrBufferFull):
			return err
		}
	}
	return fmt.Errorf("it is over %d MiB long", longestLine>>20)
}

type rawJSON = json.RawMessage

// UnmarshalJSON takes an id, or an object with one.
func (s *Sender) UnmarshalJSON(text []byte) error {
	s.ID = -1
	if text[0] != '{' {
		var id whole
		err := id.UnmarshalJSON(text)
		s.ID = int(id)
		return err
	}
	type object Sender
	return json.Unmarshal(text, (*object)(s))
}

// whole also takes 4.0, which is how a column of floats is saved, and "4".
type whole int64

func (w *whole) UnmarshalJSON(text []byte) error {
	number, err := textfile.Int(strings.Trim(string(text), `"`))
	*w = whole(number)
	return err
}

// senders is a list, or the lone element that MATLAB writes for a list of one.
type senders []Sender

func (s *senders) UnmarshalJSON(text []byte) error {
	if text[0] == '[' || text[0] == 'n' {
		return json.Unmarshal(text, (*[]Sender)(s))
	}
	*s = make(senders, 1)
	return (*s)[0].UnmarshalJSON(text)
}

// truthLine is named as a record is, so that one run's results can be the truth of another.
type truthLine struct {
	Frame      *whole  `json:"frame"`
	Sample     *whole  `json:"sample"`
	TimeNS     *whole  `json:"time_ns"`
	Unsure     bool    `json:"unsure"`
	Status     string  `json:"status"`
	Modulation string  `json:"modulation"`
	Devices    senders `json:"devices"`
}

func (l *truthLine) check() error {
	if l.Frame == nil || l.Devices == nil {
		return errors.New(`it needs "frame" and "devices"`)
	}
	for _, sender := range l.Devices {
		if sender.ID < 0 || sender.ID >= refusal.MaxDevices {
			return fmt.Errorf(`its "devices" need ids from 0 to %d`, refusal.MaxDevices-1)
		}
	}
	return nil
}

func jsonFrames(text *bufio.Reader) frames {
	file := &objects{text: text}
	return func() (*Frame, error) {
		for {
			var line truthLine
			if err := file.decode(&line); err != nil {
				return nil, err
			}
			if !tellsWhoSent(line.Status) {
				continue
			}
			if err := line.check(); err != nil {
				return nil, file.located(err)
			}
			return &Frame{
				Number: int64(*line.Frame), Sample: (*int64)(line.Sample), TimeNS: (*int64)(line.TimeNS),
				IsUnsure: line.Unsure, Modulation: line.Modulation, Senders: line.Devices,
			}, nil
		}
	}
}

// tellsWhoSent is false for a result, used as the truth, whose frame was not solved.
func tellsWhoSent(status string) bool {
	return status != "lost" && status != "invalid" && status != "dropped"
}

// Records yields results one at a time, and then io.EOF.
type Records func() (*publish.Record, error)

// JSONRecords reads the JSON lines of run or sub.
func JSONRecords(text *bufio.Reader) Records {
	file := &objects{text: text}
	return func() (*publish.Record, error) {
		record := &publish.Record{}
		if err := file.decode(record); err != nil {
			return nil, err
		}
		if record.Status == "" {
			return nil, file.located(errors.New(`it has no "status": is this the truth file?`))
		}
		return record, nil
	}
}
