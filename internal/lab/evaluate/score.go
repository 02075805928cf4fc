package evaluate

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

const (
	longestLine = 256 << 20
	// sampleSlack is how far a beacon's timing may put a frame from the truth's sample.
	sampleSlack = 8
)

// Truth is who sent in which frame.
type Truth struct {
	frames   map[int64][]scene.Sender
	bySample map[int64]int64
}

// truthDevice is an id, or an object with one.
type truthDevice struct {
	ID      *int            `json:"id"`
	Channel publish.Channel `json:"channel"`
}

func (d *truthDevice) UnmarshalJSON(text []byte) error {
	if json.Unmarshal(text, &d.ID) == nil {
		return nil
	}
	type object truthDevice
	return json.Unmarshal(text, (*object)(d))
}

func decoded(r io.Reader) *bufio.Reader {
	return bufio.NewReader(transform.NewReader(r, unicode.BOMOverride(transform.Nop)))
}

func eachLine[T any](r io.Reader, use func(*T) error) error {
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, longestLine)
	for number := 1; lines.Scan(); number++ {
		if strings.TrimSpace(lines.Text()) == "" {
			continue
		}
		value := new(T)
		err := json.Unmarshal(lines.Bytes(), value)
		if err == nil {
			err = use(value)
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
	}
	return lines.Err()
}

// ReadTruth takes JSON lines with `frame` and `devices`, or a table whose rows are a frame and then ids.
func ReadTruth(r io.Reader) (t Truth, err error) {
	t = Truth{map[int64][]scene.Sender{}, map[int64]int64{}}
	text := decoded(r)
	if lead, _ := text.Peek(64); strings.HasPrefix(strings.TrimSpace(string(lead)), "{") {
		err = t.readLines(text)
	} else {
		err = t.readSchedule(text)
	}
	for number, senders := range t.frames {
		slices.SortFunc(senders, func(a, b scene.Sender) int { return cmp.Compare(a.ID, b.ID) })
		t.frames[number] = slices.CompactFunc(senders, func(a, b scene.Sender) bool { return a.ID == b.ID })
	}
	if err == nil && len(t.frames) == 0 {
		err = errors.New("it lists no frame")
	}
	return t, err
}

func (t Truth) readLines(r io.Reader) error {
	return eachLine(r, func(line *struct {
		Frame, Sample *int64
		Devices       []truthDevice
	},
	) error {
		if line.Frame == nil || line.Devices == nil || slices.ContainsFunc(line.Devices, func(d truthDevice) bool { return d.ID == nil || *d.ID < 0 }) {
			return errors.New(`it needs "frame", and "devices" with ids from 0`)
		}
		senders := t.frames[*line.Frame]
		for _, device := range line.Devices {
			sender := scene.Sender{ID: *device.ID}
			for _, gain := range device.Channel {
				sender.Channel = append(sender.Channel, complex128(gain))
			}
			senders = append(senders, sender)
		}
		if t.frames[*line.Frame] = senders; line.Sample != nil {
			t.bySample[*line.Sample] = *line.Frame
		}
		return nil
	})
}

func (t Truth) readSchedule(r io.Reader) error {
	data, err := textfile.ReadAll(r)
	if err != nil {
		return err
	}
	text := textfile.Decode(data)
	rows, err := textfile.Rows(text, textfile.Delimiter(text))
	for _, row := range rows {
		words := strings.FieldsFunc(strings.Join(row.Cells, " "), func(r rune) bool { return strings.ContainsRune(" \t,;[]", r) })
		var number int64
		for i, word := range words {
			n, err := textfile.Int(word)
			if err != nil && i == 0 && len(t.frames) == 0 {
				break // a title or a header
			} else if err != nil || n < 0 {
				return fmt.Errorf("line %d: %.40q is not a frame or a device's id", row.Line, word)
			} else if i == 0 {
				number, t.frames[n] = n, slices.Clip(t.frames[n])
			} else {
				t.frames[number] = append(t.frames[number], scene.Sender{ID: int(n)})
			}
		}
	}
	return err
}

// Score is a result file against the truth.
type Score struct {
	Tally
	// NotOK counts frames without a result. Unknown ones have a result and no truth, and Unreported ones the reverse.
	NotOK, Unknown, Unreported int64
}

// Score reads JSON lines. A record is matched by its sample where the truth has that, and else by its frame.
func (t Truth) Score(results io.Reader, devices int) (s Score, err error) {
	scored := map[int64]bool{}
	err = eachLine(decoded(results), func(r *publish.Record) error {
		if r.Status == "" {
			return errors.New(`it has no "status": is this the truth file?`)
		} else if r.Status != frame.OK {
			s.NotOK += max(r.Frames, 1)
			return nil
		}
		number := r.Frame
		for distance := int64(2 * sampleSlack); distance >= 0; distance-- { // the nearest comes last
			if match, ok := t.bySample[r.Sample+(distance+1)/2*(1-distance%2*2)]; ok {
				number = match
			}
		}
		senders, ok := t.frames[number]
		if !ok {
			s.Unknown++
			return nil
		}
		var found []Found
		for _, d := range r.Devices {
			found, s.ExpectsChannels = append(found, Found{d.ID, d.Channel}), d.Channel != nil
		}
		s.Compare(found, senders, devices)
		s.Iterations.Add(float64(r.Iterations))
		scored[number] = true
		return nil
	})
	s.Unreported = int64(len(t.frames) - len(scored))
	return s, err
}
