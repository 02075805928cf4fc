package monitor

import (
	"cmp"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/publish"
)

const (
	// strongestDevice is the choice of a browser that names none.
	strongestDevice = -1
	// maxFollowed bounds the devices that all browsers together follow.
	maxFollowed = 32
	// shownSymbols gives each point of 16-QAM a cloud of about 30.
	shownSymbols = 512
)

// chosen is a device's last detection.
type chosen struct {
	ID     int             `json:"id"`
	Name   string          `json:"name"`
	Frame  int64           `json:"frame"`
	Gains  publish.Channel `json:"gains"`
	Paths  []path          `json:"paths"`
	SINRdB *float64        `json:"sinrDb"`
	// Symbols are its latest, which for short payloads go back several frames.
	Symbols publish.Symbols `json:"symbols"`
}

type path struct {
	DelaySamples float64 `json:"delaySamples"`
	PowerDB      float64 `json:"powerDb"`
}

// update copies a detection, and reuses the memory of the last one.
func (c *chosen) update(frame int64, d *publish.Device) {
	c.ID = d.ID
	c.Name = d.Name
	c.Frame = frame
	c.Gains = append(c.Gains[:0], d.Channel...)
	c.Paths = c.Paths[:0]
	for _, p := range d.Paths {
		c.Paths = append(c.Paths, path{DelaySamples: p.DelaySamples, PowerDB: decibels(p.Power)})
	}
	if d.SINRdB != nil {
		c.SINRdB = new(*d.SINRdB)
	}
	fresh := lastOf(d.Symbols, shownSymbols)
	kept := copy(c.Symbols, lastOf(c.Symbols, shownSymbols-len(fresh)))
	c.Symbols = append(c.Symbols[:kept], fresh...)
}

func (c *chosen) clone() *chosen {
	if c == nil {
		return nil
	}
	copied := *c
	copied.Gains = slices.Clone(c.Gains)
	copied.Paths = slices.Clone(c.Paths)
	copied.Symbols = slices.Clone(c.Symbols)
	return &copied
}

// followed keeps the details of the devices that browsers asked for.
type followed struct {
	// byID has nil for a device that was not heard since it was asked for.
	byID      map[int]*chosen
	strongest *chosen
}

func (f *followed) add(r *publish.Record) {
	for id, last := range f.byID {
		d := findDevice(r.Devices, id)
		if d == nil {
			continue
		}
		if last == nil {
			last = &chosen{}
			f.byID[id] = last
		}
		last.update(r.Frame, d)
	}
}

func (f *followed) noteStrongest(r *publish.Record) {
	if len(r.Devices) == 0 {
		return
	}
	strongest := slices.MaxFunc(r.Devices, func(a, b publish.Device) int { return cmp.Compare(a.SNRdB, b.SNRdB) })
	f.strongest = &chosen{}
	f.strongest.update(r.Frame, &strongest)
}

// choose returns a copy of what is known of a device, and follows it from now on.
func (f *followed) choose(id int) *chosen {
	if id < 0 {
		return f.strongest // never changed, only replaced
	}
	last, isFollowed := f.byID[id]
	if !isFollowed && (f.byID == nil || len(f.byID) == maxFollowed) {
		f.byID = map[int]*chosen{} // a browser that still wants its device asks again
	}
	f.byID[id] = last
	return last.clone()
}
