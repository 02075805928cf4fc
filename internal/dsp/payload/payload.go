// Package payload separates the detected devices' data symbols, and fits their channels to pilot and payload together.
// It does no I/O, and keeps nothing from one frame to the next.
package payload

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/noise"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

const (
	// singleRange is the most energy over the noise, along the pilot or the antennas, for which float32 inverts well.
	singleRange = 2e4
	// leastPilotSNR, over a whole pilot, is what a listed device needs for its symbols to be looked for.
	leastPilotSNR = 0.02
	// maxValues bounds devices x symbols of one frame, and taps x symbols.
	maxValues = 1 << 23
	// maxWeighedAntennas bounds the antennas x antennas matrices. With more, a Remainder is not weighted.
	maxWeighedAntennas = 256
)

// The frames that get no symbols.
var (
	ErrTooMany   = errors.New("too many devices or paths for a payload of this length")
	ErrTooStrong = errors.New("the signals are too far above the noise power")
)

// Config describes a Receiver.
type Config struct {
	Layout
	Pilots *mat.CDense
	// PilotRows is the rows of a Frame's Pilot.
	PilotRows int
	Kernel    string
	// DecodesLast leaves the code out of the rounds, as a decoder behind the symbols would.
	DecodesLast bool
}

func (c *Config) burst() waveform.Burst {
	length, _ := c.Pilots.Dims()
	b := waveform.Burst{
		Cell:      waveform.Cell{Waveform: c.Waveform, Length: length, MaxDelay: c.MaxDelay, MaxCFO: c.MaxCFO},
		PilotRows: c.PilotRows, Start: c.Start, Symbols: c.Symbols, Lead: c.Lead, Trail: c.Trail,
	}
	b.MaxDelay /= float64(c.Waveform.DelayUnit())
	return b
}

// ownPilotRows leaves out the pilot's rows that the payload's repeat.
func (c *Config) ownPilotRows() int {
	if c.Waveform.Spills() {
		return min(c.PilotRows, c.Waveform.SymbolsIn(c.Start))
	}
	return c.PilotRows
}

// Frame is one frame's samples, and what the detector found in its pilot.
type Frame struct {
	// Pilot and Payload are rows x antennas. Noise is each antenna's noise power, where 0 leaves the antenna out.
	Pilot, Payload []complex64
	Noise          []float64
	Devices        []Device
	// Beams are turned down one after the other.
	Beams []Beam
	// DCPower is that of the DC offset, over the noise.
	DCPower float64
	// Deadline, unless it is zero, ends the rounds.
	Deadline time.Time
}

// Device is a detection.
type Device struct {
	ID int
	// SNR is the received power per symbol and antenna over the noise power.
	SNR float64
	// CFO is in cycles per sample. A flat layout needs neither it nor Paths.
	CFO   float64
	Paths []Path
}

// Beam is a direction with more noise.
type Beam = noise.Beam

// Path is one way by which a device's signal arrives, with its delay in samples and its share of the power.
type Path struct{ Delay, Share float64 }

// plan is what the clones of a Receiver share.
type plan struct {
	Config
	path       *kernel.Path
	length     int
	atomOf     [][]complex128 // each pilot, at unit mean power
	amplitudes []float64      // of each pilot
	hasDC      bool
	lateCode   packet.Code // the Code, where it is left for last
}

// Receiver takes one frame at a time, and allocates nothing once it has warmed up. Use a Clone for each goroutine.
type Receiver struct {
	*plan
	samples         block
	decider         decider
	single, double  model // in each precision
	model           model // the one of those that holds the frame
	deadline        time.Time
	left, remainder []complex64

	members, pool []*member
	used          int  // of the pool
	hasChannels   bool // that are better than the pilot's
	bursts        burstSearch
	order         []int
	results       []Result
	values        []complex64
	paths         []Path
}

// New makes a Receiver, for pilots that a detector has accepted.
func New(c Config) (*Receiver, error) {
	path, err := kernel.Select(c.Kernel)
	if err != nil {
		return nil, err
	}
	if err := c.validate(); err != nil {
		return nil, err
	}
	length, devices := c.Pilots.Dims()
	p := &plan{Config: c, path: path, length: length}
	if c.DecodesLast {
		p.Code, p.lateCode = 0, c.Code
	}
	for id := range devices {
		atom, total := make([]complex128, length), 0.0
		for row := range atom {
			atom[row] = c.Pilots.At(row, id)
			total += power(atom[row])
		}
		amplitude := cmp.Or(math.Sqrt(total/float64(length)), 1)
		for row := range atom {
			atom[row] /= complex(amplitude, 0)
		}
		p.atomOf = append(p.atomOf, atom)
		p.amplitudes = append(p.amplitudes, amplitude)
	}
	const visible = 1e-6 // OFDM without the centre bin has no DC
	p.hasDC = c.PilotDC != nil && slices.ContainsFunc(c.PayloadDC, func(x complex128) bool { return power(x) > visible })
	return newReceiver(p), nil
}

func (c *Config) validate() error {
	length, _ := c.Pilots.Dims()
	switch {
	case c.Scheme < modulation.Gaussian || c.Scheme > modulation.QAM16:
		return errors.New("the payload's modulation is unknown")
	case min(c.Lead, c.Trail) < 0 || max(c.Lead, c.Trail) > 2*refusal.MaxDelay || c.IsFlat() && c.Rows() != c.Symbols:
		return errors.New("the payload's margins are out of range")
	case c.PilotRows < length || c.PayloadDC != nil && (len(c.PayloadDC) != c.Rows() || len(c.PilotDC) != c.PilotRows):
		return errors.New("the pilot's rows or the DC offset's shape do not fit the payload")
	}
	if err := c.Waveform.Validate(); err != nil {
		return err
	}
	if err := c.Format().Validate(); err != nil && c.decodes() {
		return err
	}
	_, err := waveform.NewLink(c.burst().Cell)
	return cmp.Or(err, c.CheckWindow(length))
}

func newReceiver(p *plan) *Receiver {
	kernels := sweep.On(p.path)
	decider := decider{kernels: kernels, scheme: p.Scheme, format: p.Format(), timing: p.timing(), isConjugate: p.IsFlat()}
	decider.decodes, decider.format.Code = p.decodes(), cmp.Or(p.Code, p.lateCode)
	return &Receiver{plan: p, samples: block{kernels: kernels}, decider: decider}
}

// Clone makes a Receiver for another goroutine.
func (r *Receiver) Clone() *Receiver { return newReceiver(r.plan) }

func (p *plan) timing() timing {
	t := timing{symbols: stretchSymbols, pilotSymbols: float64(p.length), hasOffsets: p.MaxCFO > 0}
	if atOnce := p.Waveform.SymbolsAtOnce(); atOnce > 1 {
		t.symbols = atOnce
	}
	pilot, stretch := float64(p.Waveform.Length(p.length)), float64(p.Waveform.Length(t.symbols))
	t.first = (float64(p.Start) + stretch/2 - pilot/2) / pilot
	t.step = stretch / pilot
	t.pilotSamples, t.isSerial = pilot, p.Waveform.SymbolsAtOnce() == 1
	t.last = (float64(p.Start+p.Waveform.Length(p.Symbols)) - pilot/2) / pilot
	return t
}

// Receive separates the frame's devices, for Finish to report. The result depends on the frame and the Config alone.
func (r *Receiver) Receive(f *Frame) error {
	if len(f.Devices)*r.Symbols > maxValues {
		return ErrTooMany
	}
	r.samples.load(f, f.Beams)
	r.deadline = f.Deadline
	r.bursts.found, r.bursts.isOver = 0, false
	err := errRestart
	for errors.Is(err, errRestart) {
		r.enrol(f)
		err = r.separateBest(f)
	}
	return err
}

// enrol starts afresh with the frame's devices.
func (r *Receiver) enrol(f *Frame) {
	r.members, r.used = r.members[:0], 0
	r.hasChannels, r.model = false, nil
	r.decider.damping = 0
	if r.samples.antennas == 0 {
		return
	}
	if r.hasDC {
		r.addMember(dcID, max(f.DCPower, 1/float64(r.length)))
	}
	r.admit(f)
}

// admit makes members of the frame's devices that are none yet, or of the strongest if there is no room for all.
func (r *Receiver) admit(f *Frame) {
	r.order = r.order[:0]
	for i, d := range f.Devices {
		isMember := slices.ContainsFunc(r.members, func(m *member) bool { return m.id == d.ID })
		if !isMember && d.SNR*float64(r.length) > leastPilotSNR {
			r.order = append(r.order, i)
		}
	}
	if room := maxMembers - countDevices(r.members); len(r.order) > room {
		slices.SortFunc(r.order, func(a, b int) int { return cmp.Compare(f.Devices[b].SNR, f.Devices[a].SNR) })
		r.order = r.order[:room]
	}
	for _, i := range r.order {
		m := r.addMember(f.Devices[i].ID, f.Devices[i].SNR)
		m.listed = i
		m.setTaps(&f.Devices[i], r.resolution())
	}
}

// separateBest works in float32 where that is accurate enough.
func (r *Receiver) separateBest(f *Frame) error {
	if r.samples.antennas == 0 || !r.IsFlat() && countDevices(r.members) == 0 {
		return nil
	}
	if energy(r.samples.pilot)/float64(min(r.length, r.samples.antennas)) < singleRange {
		if r.single == nil {
			r.single = newModel(r, r.path.Single)
		}
		if err := r.separate(r.single); !errors.Is(err, ErrTooStrong) {
			return err
		}
		r.enrol(f)
	}
	if r.double == nil {
		r.double = newModel(r, r.path.Double)
	}
	return r.separate(r.double)
}

func newModel[T kernel.Float](r *Receiver, k *kernel.Set[T]) model {
	if r.IsFlat() {
		return newFlat(r, k)
	}
	return newDispersive(r, k)
}
