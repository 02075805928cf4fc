package scoring

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// Score is a run's results against the truth.
type Score struct {
	evaluate.Tally
	// NotOK counts frames without a result. Unknown ones have a result and no truth, and Unreported ones the reverse.
	NotOK, Unknown, Unreported int64
	// Warnings are doubts about the files, for the log.
	Warnings []string

	causes     causes
	hasPayload bool
	devices    int
	// isDecoded says that the results have a message, and couldDecode that they have none although messages were sent.
	isDecoded, couldDecode bool
}

// Score matches each ok record with a frame of the truth: by its time or its sample where the truth has those, and
// else by its number. devices is N, or 0 if that is unknown.
func (t *Truth) Score(ctx context.Context, results Records, devices int) (*Score, error) {
	s := &Score{Unreported: t.count, causes: newCauses(), devices: devices}
	matcher := t.newMatcher()
	isScored := make([]uint64, t.count/64+1) // a bit for each frame
	for ctx.Err() == nil {
		record, err := results()
		if errors.Is(err, textfile.ErrCutShort) {
			s.Warnings = append(s.Warnings, "the last record is left out: "+err.Error())
			break
		}
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		if record.Status != frame.OK {
			s.NotOK += max(record.Frames, 1)
			continue
		}
		truth, err := matcher.find(record)
		if err != nil {
			return nil, err
		}
		if truth == nil || truth.IsUnsure {
			s.Unknown++
			continue
		}
		if err := s.compare(record, truth); err != nil {
			return nil, fmt.Errorf("frame %d of the truth: %w", truth.Number, err)
		}
		if word, bit := truth.ordinal/64, uint64(1)<<(truth.ordinal%64); int(word) < len(isScored) && isScored[word]&bit == 0 {
			isScored[word] |= bit
			s.Unreported--
		}
	}
	s.settleMessages()
	s.Warnings = append(s.Warnings, s.causes.doubts()...)
	return s, ctx.Err()
}

// compare scores one frame.
func (s *Score) compare(record *publish.Record, truth *Frame) error {
	var found []evaluate.Found
	for _, device := range record.Devices {
		found = append(found, evaluate.Found{ID: device.ID, Channel: device.Channel, Symbols: device.Symbols, Message: device.Message})
		s.ExpectsChannels = device.Channel != nil
	}
	senders := make([]scene.Sender, len(truth.Senders))
	for i, sender := range truth.Senders {
		if s.devices > 0 && sender.ID >= s.devices {
			return fmt.Errorf("id %d is not one of %d devices, whose ids count from 0", sender.ID, s.devices)
		}
		senders[i].ID = sender.ID
		if s.ExpectsChannels && sender.Channel != nil {
			var err error
			if senders[i].Channel, err = parseChannel(sender.Channel); err != nil {
				return fmt.Errorf("channel: %w", err)
			}
		}
	}
	s.Compare(found, senders, s.devices)
	s.Iterations.Add(float64(record.Iterations))
	s.compareMessages(found, truth)
	s.causes.add(record, truth)
	return s.compareSymbols(record, found, truth)
}

func parseChannel(text rawJSON) (gains []complex128, err error) {
	var channel publish.Channel
	err = channel.UnmarshalJSON(text)
	for _, gain := range channel {
		gains = append(gains, complex128(gain))
	}
	return gains, err
}

// sent reports whether a device is among a frame's senders.
func (f *Frame) sent(id int) bool {
	_, ok := slices.BinarySearchFunc(f.Senders, id, func(s Sender, id int) int { return s.ID - id })
	return ok
}
