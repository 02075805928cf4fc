package scoring

import (
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

const (
	// snrLimitDB bounds the bins of the SNR, far outside what a receiver can see.
	snrLimitDB = 200
	// fewestForDoubt is the misses from which a pattern among them is no accident.
	fewestForDoubt = 10
)

// count is what happened in a group of frames, or to a group of senders.
type count struct{ frames, sent, missed, ghosts int64 }

func (c *count) add(other count) {
	c.frames += other.frames
	c.sent += other.sent
	c.missed += other.missed
	c.ghosts += other.ghosts
}

// bins are counts by a whole number, such as the load.
type bins map[int]count

func (b bins) add(at int, c count) {
	c.add(b[at])
	b[at] = c
}

func snrBin(snrDB float64) int { return int(math.Floor(min(max(snrDB, -snrLimitDB), snrLimitDB))) }

// history is what happened to one device.
type history struct {
	count
	id int
	// trueSNR is from the truth, and foundSNR from the records that found the device. Both are in dB.
	trueSNR, foundSNR evaluate.Mean
	// companions sent in every frame in which the device was a ghost.
	companions []int
}

// causes sorts the misses and the ghosts. Its size depends on the devices, and not on the frames.
type causes struct {
	bySNR, byLoad bins
	byDevice      map[int]*history
	total         count
	// oneTooHigh counts the misses beside which the device one lower was a ghost.
	oneTooHigh int64
}

func newCauses() causes { return causes{bySNR: bins{}, byLoad: bins{}, byDevice: map[int]*history{}} }

func (c *causes) device(id int) *history {
	if c.byDevice[id] == nil {
		c.byDevice[id] = &history{id: id}
	}
	return c.byDevice[id]
}

func (c *causes) add(record *publish.Record, truth *Frame) {
	frame := count{frames: 1}
	found := make(map[int]bool, len(record.Devices))
	for _, device := range record.Devices {
		found[device.ID] = true
		if truth.sent(device.ID) {
			c.device(device.ID).foundSNR.Add(device.SNRdB)
			continue
		}
		c.device(device.ID).addGhost(truth)
		frame.ghosts++
	}
	for _, sender := range truth.Senders {
		outcome := count{sent: 1}
		if !found[sender.ID] {
			outcome.missed = 1
			if found[sender.ID-1] {
				c.oneTooHigh++
			}
		}
		frame.add(outcome)
		device := c.device(sender.ID)
		device.add(outcome)
		if snr, ok := sender.snrDB(record.NoisePower); ok {
			c.bySNR.add(snrBin(snr), outcome)
			device.trueSNR.Add(snr)
		}
	}
	c.byLoad.add(len(truth.Senders), frame)
	c.total.add(frame)
}

// snrDB is the truth's own, or else its power over the noise that the run measured.
func (s *Sender) snrDB(noisePower float64) (float64, bool) {
	if s.SNRdB != nil {
		return *s.SNRdB, true
	}
	if s.Power != nil && *s.Power > 0 && noisePower > 0 {
		return 10 * math.Log10(*s.Power/noisePower), true
	}
	return 0, false
}

func (h *history) addGhost(truth *Frame) {
	if h.ghosts == 0 {
		for _, sender := range truth.Senders {
			h.companions = append(h.companions, sender.ID)
		}
	}
	h.companions = slices.DeleteFunc(h.companions, func(id int) bool { return !truth.sent(id) })
	h.ghosts++
}

// byFoundSNR stands in for bySNR where the truth has no levels, as on a testbed: each device counts at the mean SNR
// that it had when it was found.
func (c *causes) byFoundSNR() (known bins, neverFound count) {
	known = bins{}
	for _, device := range c.byDevice {
		if device.foundSNR.Count > 0 {
			known.add(snrBin(device.foundSNR.Value()), device.count)
		} else {
			neverFound.add(device.count)
		}
	}
	return known, neverFound
}

func (c *causes) doubts() []string {
	if c.total.missed >= fewestForDoubt && 2*c.oneTooHigh > c.total.missed && 2*c.total.missed > c.total.sent {
		return []string{"most missed devices have a ghost one id below them: the truth seems to count ids from 1, and they count from 0"}
	}
	return nil
}
