package scoring

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// ordered yields the frames by rising number.
func (t *Truth) ordered() frames {
	if t.held == nil {
		return t.stream()
	}
	rest := t.held
	return func() (f *Frame, err error) {
		if len(rest) == 0 {
			return nil, io.EOF
		}
		f, rest = rest[0], rest[1:]
		return f, nil
	}
}

// ScoreAnswers is Score for another detector's results, which have the truth's own form and are matched by the frame's
// number. In a frame that they do not list, that detector found nobody.
func (t *Truth) ScoreAnswers(ctx context.Context, answers *Truth, devices int) (*Score, error) {
	asked, answered, matched := t.ordered(), answers.ordered(), int64(0)
	answer, errAnswer := answered()
	s, err := t.Score(ctx, func() (*publish.Record, error) {
		question, err := asked()
		if err != nil {
			return nil, err
		}
		for errAnswer == nil && answer.Number < question.Number {
			answer, errAnswer = answered()
		}
		switch {
		case errAnswer == nil && answer.Number == question.Number:
			matched++
			return question.recordOf(answer.Senders, devices)
		case errAnswer == nil || errors.Is(errAnswer, io.EOF):
			return question.recordOf(nil, devices)
		}
		return nil, errAnswer
	}, devices)
	if err == nil && matched < max(t.count, answers.count) {
		const warning = "it lists %d of the truth's %d frames, and %d others; nobody counts as found in those that it leaves out"
		s.Warnings = append(s.Warnings, fmt.Sprintf(warning, matched, t.count, answers.count-matched))
	}
	return s, err
}

// recordOf is the record of a run that found those devices in this frame.
func (f *Frame) recordOf(found []Sender, devices int) (*publish.Record, error) {
	record := &publish.Record{Frame: f.Number, Status: frame.OK, Devices: make([]publish.Device, len(found))}
	record.Sample, _ = optional(f.Sample)
	for i, sender := range found {
		if devices > 0 && sender.ID >= devices {
			return nil, fmt.Errorf("frame %d: id %d is not one of %d devices, whose ids count from 0", f.Number, sender.ID, devices)
		}
		record.Devices[i].ID = sender.ID
		if sender.Channel == nil {
			continue
		}
		if err := record.Devices[i].Channel.UnmarshalJSON(sender.Channel); err != nil {
			return nil, fmt.Errorf("frame %d: channel: %w", f.Number, err)
		}
	}
	return record, nil
}

// Entry is the score under a name, to be set beside others.
func (s *Score) Entry(name string) evaluate.Entry {
	return evaluate.Entry{Name: name, Tally: s.Tally, BySNR: s.causes.bySNR.shares(0.5), ByLoad: s.causes.byLoad.shares(0)}
}

// shares are the misses in each coarse bin, at the mean of its senders. A fine bin stands for its number plus offset.
func (b bins) shares(offset float64) (shares []evaluate.Bin) {
	coarse, width := b.coarsened()
	for _, low := range slices.Sorted(maps.Keys(coarse)) {
		all := coarse[low]
		if all.sent == 0 {
			continue
		}
		bin := evaluate.Bin{Middle: offset}
		for at := low; at < low+width; at++ {
			bin.Middle += float64(at) * float64(b[at].sent) / float64(all.sent)
		}
		bin.Missed.AddShare(int(all.missed), int(all.sent))
		shares = append(shares, bin)
	}
	return shares
}
