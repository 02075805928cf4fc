package monitor

import (
	"cmp"
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
)

const (
	// shownDevices bounds the list of a frame's strongest devices.
	shownDevices = 48
	// floorDB stands for no power, since JSON has no minus infinity.
	floorDB = -300
)

// latest describes one recent frame in full.
type latest struct {
	Frame    int64     `json:"frame"`
	Active   int       `json:"active"`
	NoiseDB  float64   `json:"noiseDb"`
	Crowded  bool      `json:"crowded"`
	Misfit   float64   `json:"misfit"`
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

func describeFrame(o *pipeline.Observation, wrong mistakes, antennas int) *latest {
	r := o.Record
	devices := make([]device, len(r.Devices))
	for i := range r.Devices {
		d := &r.Devices[i]
		devices[i] = device{ID: d.ID, Name: d.Name, SNRdB: d.SNRdB, IsGhost: wrong.isGhost(d.ID)}
	}
	slices.SortFunc(devices, func(a, b device) int { return cmp.Compare(b.SNRdB, a.SNRdB) })
	return &latest{
		Frame:    r.Frame,
		Active:   len(r.Devices),
		NoiseDB:  decibels(r.NoisePower),
		Crowded:  r.NoiseUnreliable,
		Misfit:   r.Misfit,
		Devices:  devices[:min(len(devices), shownDevices)],
		Missed:   wrong.missed,
		Antennas: describeAntennas(o, antennas),

		NoSymbols: r.NoSymbols,
	}
}

func describeAntennas(o *pipeline.Observation, count int) []antenna {
	energies := make([]float64, count)
	for i, x := range o.Block.Samples {
		energies[i%count] += sample.Power(complex128(x))
	}
	rows := float64(len(o.Block.Samples) / count)
	antennas := make([]antenna, count)
	for m := range antennas {
		antennas[m] = antenna{LevelDB: decibels(energies[m] / rows), NoiseDB: decibels(o.Noise[m])}
	}
	for _, fault := range o.Record.Faults {
		antennas[fault.Antenna].Fault = fault.Condition
	}
	return antennas
}
