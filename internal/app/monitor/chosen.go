package monitor

import (
	"slices"
	"time"

	"github.com/sdr-jadce/sdr-jadce/publish"
)

const (
	// strongestDevice is the choice of a browser that names none.
	strongestDevice = -1
	// shownSymbols gives each point of 16-QAM a cloud of about 30.
	shownSymbols = 512
	// keptSymbols is for all devices together, which makes 32 MB. In a cell of over 8192, each gets fewer than shownSymbols.
	keptSymbols = 1 << 22
)

// chosen is a device's last detection.
type chosen struct {
	ID     int             `json:"id"`
	Name   string          `json:"name"`
	Frame  int64           `json:"frame"`
	AgeMS  int64           `json:"ageMs"`
	Gains  publish.Channel `json:"gains"`
	Paths  []path          `json:"paths"`
	SINRdB *float64        `json:"sinrDb"`
	// Symbols are its latest, which for short payloads go back several frames. The last FreshSymbols are this frame's.
	Symbols      publish.Symbols `json:"symbols"`
	FreshSymbols int             `json:"freshSymbols"`
	// Message is the last one that was decoded, perhaps in an earlier frame.
	Message *message `json:"message"`

	heard time.Time
}

type path struct {
	DelaySamples float64 `json:"delaySamples"`
	PowerDB      float64 `json:"powerDb"`
}

// update copies a detection, and reuses the memory of the last one.
func (c *chosen) update(frame int64, d *publish.Device, maxSymbols int, now time.Time) {
	c.ID, c.Name, c.Frame, c.heard = d.ID, d.Name, frame, now
	c.Gains = append(c.Gains[:0], d.Channel...)
	c.Paths = c.Paths[:0]
	for _, p := range d.Paths {
		c.Paths = append(c.Paths, path{DelaySamples: p.DelaySamples, PowerDB: decibels(p.Power)})
	}
	if c.SINRdB = nil; d.SINRdB != nil {
		c.SINRdB = new(*d.SINRdB)
	}
	fresh := lastOf(d.Symbols, maxSymbols)
	kept := copy(c.Symbols, lastOf(c.Symbols, maxSymbols-len(fresh)))
	c.Symbols = append(c.Symbols[:kept], fresh...)
	c.FreshSymbols = len(fresh)
}

// copyAt returns a copy with the ages filled in.
func (c *chosen) copyAt(now time.Time) *chosen {
	if c == nil {
		return nil
	}
	copied := *c
	copied.AgeMS = ageMS(c.heard, now)
	copied.Gains = slices.Clone(c.Gains)
	copied.Paths = slices.Clone(c.Paths)
	copied.Symbols = slices.Clone(c.Symbols)
	if c.Message != nil {
		copied.Message = new(c.Message.at(now))
	}
	return &copied
}
