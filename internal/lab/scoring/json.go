package scoring

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

var startOfJSON = regexp.MustCompile(`^(\s*(#|//|\x60).*\n)*\s*(\[\s*)?\{`)

func isJSON(text *bufio.Reader) bool {
	lead, _ := text.Peek(1024)
	return startOfJSON.Match(lead)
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
	Clock      string  `json:"clock"`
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
	file := textfile.NewObjects(text)
	return func() (*Frame, error) {
		for {
			var line truthLine
			if err := file.Decode(&line); err != nil {
				return nil, err
			}
			if !tellsWhoSent(line.Status) {
				continue
			}
			if err := line.check(); err != nil {
				return nil, file.Located(err)
			}
			return &Frame{
				Number: int64(*line.Frame), Sample: (*int64)(line.Sample), TimeNS: (*int64)(line.TimeNS),
				Clock: line.Clock, IsUnsure: line.Unsure, Modulation: line.Modulation, Senders: line.Devices,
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
	file := textfile.NewObjects(text)
	return func() (*publish.Record, error) {
		record := &publish.Record{}
		if err := file.Decode(record); err != nil {
			return nil, err
		}
		if record.Status == "" {
			return nil, file.Located(errors.New(`it has no "status": is this the truth file?`))
		}
		return record, nil
	}
}
