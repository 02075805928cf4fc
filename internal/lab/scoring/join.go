package scoring

import (
	"cmp"
	"encoding/hex"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// maxShift is the frames by which the hosts' clocks and the radios' crystals may put a log's times from a run's.
const maxShift = 1000

// sighting is a detection of one device.
type sighting struct {
	frame   int64
	message string // as JSON
}

// heard is what a run detected, by id and in the order of the frames, with its first and last record that have a time.
type heard struct {
	sightings   map[int][]sighting
	first, last publish.Record
}

// ballot counts how well a log fits a run at each shift of its frames' numbers, from guess - maxShift on.
type ballot struct {
	guess int64
	votes [2*maxShift + 1]int32
}

// HasOwnClocks says that a transmitter of the truth shared no time with the array, so that JoinedWith must come first.
func (t *Truth) HasOwnClocks() bool { return t.hasOwnClocks }

// JoinedWith returns the truth in the frame numbers of a run. Each transmitter counted frames faithfully but from its own
// start, so the times say roughly where its log lies, and it is put where the most ids and messages agree.
func (t *Truth) JoinedWith(results Records) (*Truth, error) {
	run, err := listen(results)
	if err != nil {
		return nil, err
	}
	if run.last.Frame == run.first.Frame {
		return nil, errors.New("a truth on a transmitter's own clock needs results with time_ns, in at least two ok frames")
	}
	ballots := map[string]*ballot{}
	err = each(jsonFrames(t.text()), func(f *Frame) error {
		if f.TimeNS == nil {
			return errors.New(`in a truth with "clock", every line needs time_ns`)
		}
		if ballots[f.Clock] == nil {
			ballots[f.Clock] = &ballot{guess: run.frameAt(*f.TimeNS) - f.Number}
		}
		ballots[f.Clock].add(f, run)
		return nil
	})
	if err != nil {
		return nil, err
	}
	shifts := map[string]int64{}
	for clock, b := range ballots {
		shifts[clock] = b.winner()
	}
	return openShifted(t.file, shifts)
}

func listen(results Records) (*heard, error) {
	run := &heard{sightings: map[int][]sighting{}}
	for {
		record, err := results()
		if errors.Is(err, io.EOF) || errors.Is(err, textfile.ErrCutShort) {
			return run, nil
		} else if err != nil {
			return nil, err
		}
		if record.Status != frame.OK || record.TimeNS == 0 {
			continue
		}
		if run.first.TimeNS == 0 {
			run.first = *record
		} else if record.Run != run.first.Run || record.Frame < run.last.Frame {
			return nil, errors.New("a truth on a transmitter's own clock is joined with one run at a time, in the order of its frames")
		}
		run.last = *record
		for _, device := range record.Devices {
			run.sightings[device.ID] = append(run.sightings[device.ID], sighting{record.Frame, `"` + hex.EncodeToString(device.Message) + `"`})
		}
	}
}

func (h *heard) frameAt(timeNS int64) int64 {
	framesPerNS := float64(h.last.Frame-h.first.Frame) / float64(max(h.last.TimeNS-h.first.TimeNS, 1))
	return h.first.Frame + int64(math.Round(float64(timeNS-h.first.TimeNS)*framesPerNS))
}

// add gives a vote to each shift that puts a sender of the frame on a detection, and a second if the message is the same.
func (b *ballot) add(f *Frame, run *heard) {
	earliest := f.Number + b.guess - maxShift
	for _, sender := range f.Senders {
		sightings := run.sightings[sender.ID]
		from, _ := slices.BinarySearchFunc(sightings, earliest, func(s sighting, frame int64) int { return cmp.Compare(s.frame, frame) })
		for _, s := range sightings[from:] {
			at := s.frame - earliest
			if at < 0 || at >= int64(len(b.votes)) {
				break
			}
			if b.votes[at]++; s.message == string(sender.Message) {
				b.votes[at]++
			}
		}
	}
}

// winner is the shift with the most votes, and of several the nearest to the guess.
func (b *ballot) winner() int64 {
	best := maxShift
	for distance := range maxShift + 1 {
		for _, at := range []int{maxShift - distance, maxShift + distance} {
			if b.votes[at] > b.votes[best] {
				best = at
			}
		}
	}
	return b.guess + int64(best-maxShift)
}

// shifted renumbers each frame by the shift of its clock, and drops its time, which was only roughly the run's.
func shifted(next frames, shifts map[string]int64) frames {
	if shifts == nil {
		return next
	}
	return func() (*Frame, error) {
		f, err := next()
		if err == nil {
			f.Number, f.TimeNS = f.Number+shifts[f.Clock], nil
		}
		return f, err
	}
}
