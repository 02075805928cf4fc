package monitor

import (
	"cmp"
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
)

const (
	// shownDevices bounds the list of a frame's strongest devices.
	shownDevices = 48
	// floorDB stands for no power, since JSON has no minus infinity.
	floorDB = -300
)

// latest describes the last ok frame.
type latest struct {
	Frame    int64     `json:"frame"`
	Active   int       `json:"active"`
	NoiseDB  float64   `json:"noiseDb"`
	Crowded  bool      `json:"crowded"`
	Misfit   float64   `json:"misfit"`
	Doubted  bool      `json:"doubted"`
	Devices  []device  `json:"devices"`
	Missed   []int     `json:"missed"`
	Antennas []antenna `json:"antennas"`
	// NoSymbols says why a frame of a run with a payload has none.
	NoSymbols string `json:"noSymbols"`
}

type device struct {
	ID      int     `json:"id"`
	Name    string  `json:"name"`
	SNRdB   float64 `json:"snrDb"`
	IsGhost bool    `json:"ghost"`
}

type antenna struct {
	LevelDB float64 `json:"levelDb"`
	NoiseDB float64 `json:"noiseDb"`
	Fault   string  `json:"fault"`
}

// decibels rounds to a tenth.
func decibels(power float64) float64 {
	return math.Round(10*max(10*math.Log10(power), floorDB)) / 10
}

// lastFrame is a copy of the last ok frame. It reuses its memory, and leaves sorting and logarithms to a browser's request.
type lastFrame struct {
	latest
	levels, noise []float64
	faults        []frame.Fault
}

func (f *lastFrame) update(o *pipeline.Observation, wrong mistakes) {
	r := o.Record
	f.latest = latest{
		Frame: r.Frame, Active: len(r.Devices), NoiseDB: decibels(r.NoisePower), Crowded: r.NoiseUnreliable, Misfit: r.Misfit,
		Doubted: len(r.Doubts) > 0, Devices: f.Devices[:0], Missed: wrong.missed, NoSymbols: r.NoSymbols,
	}
	for i := range r.Devices {
		d := &r.Devices[i]
		f.Devices = append(f.Devices, device{ID: d.ID, Name: d.Name, SNRdB: d.SNRdB, IsGhost: wrong.isGhost(d.ID)})
	}
	f.noise = append(f.noise[:0], o.Noise...)
	f.faults = append(f.faults[:0], r.Faults...)
	clear(f.levels)
	share := float64(len(f.levels)) / float64(len(o.Block.Samples))
	for row := range slices.Chunk(o.Block.Samples, len(f.levels)) {
		for m, x := range row {
			f.levels[m] += share * sample.Power(complex128(x))
		}
	}
}

func (f *lastFrame) describe() *latest {
	l := f.latest
	l.Devices = append([]device{}, f.Devices...)
	slices.SortFunc(l.Devices, func(a, b device) int { return cmp.Compare(b.SNRdB, a.SNRdB) })
	l.Devices = l.Devices[:min(len(l.Devices), shownDevices)]
	for m, level := range f.levels {
		l.Antennas = append(l.Antennas, antenna{LevelDB: decibels(level), NoiseDB: decibels(f.noise[m])})
	}
	for _, fault := range f.faults {
		l.Antennas[fault.Antenna].Fault = fault.Condition
	}
	return &l
}
