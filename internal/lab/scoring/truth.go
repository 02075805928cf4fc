// Package scoring compares the records of a run with the truth, and says why devices were missed. It reads both as
// streams, so a run of any length fits in memory.
package scoring

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
)

const (
	// maxHeldBytes bounds a truth that must be sorted in memory because it is out of order.
	maxHeldBytes = 512 << 20
	// frameBytes and senderBytes are roughly what a Frame and a Sender take there.
	frameBytes, senderBytes = 128, 96
)

// Frame is who sent in one frame.
type Frame struct {
	Number int64
	// Sample is where the pilot starts, if the truth says.
	Sample *int64
	// TimeNS is the same in nanoseconds since 1970.
	TimeNS *int64
	// Clock names the count of a transmitter that shared no time with the array. TimeNS is then only its host's.
	Clock string
	// IsUnsure says that a transmitter does not know what it sent, so that the frame cannot be scored.
	IsUnsure bool
	// Modulation is that of the Senders' payloads. Where it is empty, they are QPSK in the labels of scene.QPSK.
	Modulation string
	// Senders are sorted by id.
	Senders []Sender

	ordinal int64 // its place among the truth's frames
}

// Sender is a device that sent. Only its ID is required.
type Sender struct {
	ID    int      `json:"id"`
	Power *float64 `json:"power"`
	SNRdB *float64 `json:"snr_db"`
	// Channel stays JSON until a record has a channel to compare it with.
	Channel rawJSON `json:"channel"`
	// Payload has a hexadecimal digit for each symbol's label. It too stays JSON until a record has symbols.
	Payload rawJSON `json:"payload"`
	// Message is its bytes in hexadecimal, or its text where there was no code. It stays JSON, since a user's may be anything.
	Message rawJSON `json:"message"`
}

// frames yields a truth's frames one at a time, and then io.EOF.
type frames func() (*Frame, error)

// Truth is a file that says who sent in which frame.
type Truth struct {
	file  *io.SectionReader
	count int64
	// isSorted says for each key whether the file is in its order, and has whether any frame has that key.
	isSorted, has map[*key]bool
	leastStep     map[*key]int64 // between neighbouring frames
	held          []*Frame       // by number, if the file had to be sorted

	hasOwnClocks bool
	shifts       map[string]int64 // of each Clock's numbers, once the truth is joined with a run
}

// OpenTruth checks a file of JSON or a table, which is read again while it is used.
func OpenTruth(file io.ReaderAt, size int64) (*Truth, error) {
	return openShifted(io.NewSectionReader(file, 0, size), nil)
}

func openShifted(file *io.SectionReader, shifts map[string]int64) (*Truth, error) {
	t := &Truth{file: file, shifts: shifts, isSorted: map[*key]bool{}, has: map[*key]bool{}, leastStep: map[*key]int64{}}
	if err := t.survey(); err != nil {
		return nil, err
	}
	if t.count == 0 {
		return nil, errors.New("it lists no frame")
	}
	if !t.isSorted[byNumber] {
		return t, t.hold()
	}
	return t, nil
}

// survey counts the frames, and finds the orders in which they can be streamed.
func (t *Truth) survey() error {
	last := map[*key]int64{}
	for _, k := range keys {
		t.isSorted[k] = true
	}
	return each(t.stream(), func(f *Frame) error {
		t.count++
		t.hasOwnClocks = t.hasOwnClocks || f.Clock != ""
		for _, k := range keys {
			value, ok := k.ofFrame(f)
			if !ok {
				continue
			}
			if t.has[k] && value < last[k] {
				t.isSorted[k] = false
			}
			if step := value - last[k]; t.has[k] && step > 0 {
				t.leastStep[k] = min(cmp.Or(t.leastStep[k], step), step)
			}
			t.has[k] = true
			last[k] = value
		}
		return nil
	})
}

func each(next frames, use func(*Frame) error) error {
	for {
		f, err := next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = use(f)
		}
		if err != nil {
			return err
		}
	}
}

// text reads the file from its start.
func (t *Truth) text() *bufio.Reader {
	return textfile.NewReader(io.NewSectionReader(t.file, 0, t.file.Size()))
}

func (t *Truth) stream() frames {
	text := t.text()
	if isJSON(text) {
		return merged(shifted(jsonFrames(text), t.shifts))
	}
	return merged(tableFrames(text))
}

// merged joins neighbouring entries of one frame, as a table with a row for each device has.
func merged(next frames) frames {
	var ordinal int64
	ahead, err := next()
	return func() (*Frame, error) {
		if err != nil {
			return nil, err
		}
		f := ahead
		for ahead, err = next(); err == nil && ahead.Number == f.Number; ahead, err = next() {
			f.absorb(ahead)
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		f.sortSenders()
		f.ordinal = ordinal
		ordinal++
		return f, nil
	}
}

func (f *Frame) absorb(other *Frame) {
	f.Sample = cmp.Or(f.Sample, other.Sample)
	f.TimeNS = cmp.Or(f.TimeNS, other.TimeNS)
	f.Modulation = cmp.Or(f.Modulation, other.Modulation)
	f.IsUnsure = f.IsUnsure || other.IsUnsure
	f.Senders = append(f.Senders, other.Senders...)
	if len(f.Senders) > 2*refusal.MaxDevices { // rows that repeat must not fill the memory
		f.sortSenders()
	}
}

func (f *Frame) sortSenders() {
	slices.SortStableFunc(f.Senders, func(a, b Sender) int { return cmp.Compare(a.ID, b.ID) })
	f.Senders = slices.CompactFunc(f.Senders, func(a, b Sender) bool { return a.ID == b.ID })
}

// hold reads the whole truth into memory, sorted by number.
func (t *Truth) hold() error {
	if t.held != nil {
		return nil
	}
	byFrame, size := map[int64]*Frame{}, 0
	err := each(t.stream(), func(f *Frame) error {
		for _, sender := range f.Senders {
			size += senderBytes + len(sender.Channel) + len(sender.Payload)
		}
		if earlier := byFrame[f.Number]; earlier != nil {
			earlier.absorb(f)
		} else {
			byFrame[f.Number] = f
			size += frameBytes
		}
		if size > maxHeldBytes {
			return fmt.Errorf("the truth is past the limit of %d MiB for files that are out of order: sort it and the results by frame",
				maxHeldBytes>>20)
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, f := range byFrame {
		f.sortSenders()
		t.held = append(t.held, f)
	}
	slices.SortFunc(t.held, func(a, b *Frame) int { return cmp.Compare(a.Number, b.Number) })
	for i, f := range t.held {
		f.ordinal = int64(i)
	}
	t.count = int64(len(t.held))
	return nil
}
