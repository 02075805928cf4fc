// Package payload separates the detected devices' data symbols, and uses them as evidence of who is on and through
// which channel. It does no I/O, and keeps nothing from one frame to the next.
package payload

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

const (
	// singleRange is the most energy over the noise, along the pilot or the antennas, for which float32 inverts well.
	singleRange = 2e4
	// leastPilotSNR, over a whole pilot, is what a listed device needs for its symbols to be looked for.
	leastPilotSNR = 0.02
	// maxValues bounds devices x symbols of one frame.
	maxValues = 1 << 23
	// usualRate separates sure devices from doubtful ones under a rule that has no rate.
	usualRate = 1e-3
)

// The frames that get no symbols.
var (
	ErrTooMany   = errors.New("too many devices for a payload of this length")
	ErrTooStrong = errors.New("the signals are too far above the noise power")
)

// Layout says where a payload lies and what it holds. It is plain data, so that it can travel to a worker.
type Layout struct {
	Waveform waveform.Waveform
	// Start is the samples from the pilot's start to the first of Symbols symbols.
	Start, Symbols int
	Scheme         modulation.Scheme
	// MaxDelay, in samples, and MaxCFO, in cycles per sample, bound the devices' paths.
	MaxDelay, MaxCFO float64
	// PilotDC and PayloadDC are what a constant input looks like in a frame. If they are set, it is fitted.
	PilotDC, PayloadDC []complex128
}

// IsFlat reports whether each device is one vector over the antennas, as in the paper.
func (l *Layout) IsFlat() bool { return l.MaxDelay == 0 && l.MaxCFO == 0 }

// marginSymbols is how far a late pulse is followed past its neighbours.
const marginSymbols = 2

// Margins is the rows that a Frame's Payload has before and after its symbols.
func (l *Layout) Margins() (lead, trail int) {
	if l.MaxDelay == 0 || l.Waveform.IsOFDM() {
		return 0, 0
	}
	return marginSymbols, marginSymbols + int(math.Ceil(l.MaxDelay/float64(l.Waveform.Length(1))))
}

// Rows is the rows of a Frame's Payload.
func (l *Layout) Rows() int {
	lead, trail := l.Margins()
	return lead + l.Symbols + trail
}

// Rule says how a flat layout's list of devices is revised. The zero value leaves it as it is.
type Rule struct {
	// FalseAlarm is the probability of reporting a silent device.
	FalseAlarm float64
	// IsCount asks for Count devices instead.
	IsCount bool
	Count   int
}

func (r Rule) revises() bool { return r.FalseAlarm > 0 || r.IsCount }

func (r Rule) rate() float64 { return cmp.Or(r.FalseAlarm, usualRate) }

// Config describes a Receiver.
type Config struct {
	Layout
	Pilots *mat.CDense
	Rule   Rule
	Kernel string
}

// Frame is one frame's samples, and what the detector found in its pilot.
type Frame struct {
	// Pilot and Payload are rows x antennas. Noise is each antenna's noise power, where 0 leaves the antenna out.
	Pilot, Payload []complex64
	Noise          []float64
	Devices        []Device
	// DCPower is that of the DC offset, over the noise.
	DCPower float64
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

// Path is one way by which a device's signal arrives, with its delay in samples and its share of the power.
type Path struct{ Delay, Share float64 }

// Result is a device after the payload was heard. Its slices are valid until the next Receive.
type Result struct {
	ID int
	// Listed is its place in the Frame's Devices, or -1 if it took the payload to find it.
	Listed int
	// Symbols are at unit gain, and SINR is their ratio of signal to error. A device too weak to look for has none.
	Symbols []complex64
	SINR    float64

	// The rest is set only where the payload has improved on the pilot, which takes a flat layout.
	// Channel is in the units of the samples and pilots. Power and ErrorVariance are
	// too, over the noise power.
	Channel                   []complex64
	SNR, Power, ErrorVariance float64
	// Margin is the statistic over its threshold. It is 0, and LogOdds has no meaning, where the pilot alone decided.
	Margin, LogOdds float64
}

// plan is what the clones of a Receiver share.
type plan struct {
	Config
	path       *kernel.Path
	length     int
	atomOf     [][]complex128 // each pilot, at unit mean power
	amplitudes []float64      // of each pilot
	hasDC      bool
}

// Receiver takes one frame at a time, and allocates nothing once it has warmed up. Use a Clone for each goroutine.
type Receiver struct {
	*plan
	samples block
	decider decider
	single  *flat[float32]
	double  *flat[float64]

	members, pool []*member
	used          int // of the pool
	hasChannels bool // that are better than the pilot's
	order         []int
	results       []Result
	values        []complex64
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
	case c.Symbols < 1 || c.Symbols > maxValues || c.Start < 1:
		return fmt.Errorf("payload-window %d:%d is out of range", c.Start, c.Symbols)
	case c.Scheme < modulation.Gaussian || c.Scheme > modulation.QAM16:
		return errors.New("the payload's modulation is unknown")
	case c.PayloadDC != nil && (len(c.PayloadDC) != c.Rows() || len(c.PilotDC) < length-1):
		return errors.New("the DC offset's shape does not fit the payload")
	}
	return c.Waveform.Validate()
}

func newReceiver(p *plan) *Receiver {
	return &Receiver{plan: p, decider: decider{scheme: p.Scheme, timing: p.timing()}}
}

// Clone makes a Receiver for another goroutine.
func (r *Receiver) Clone() *Receiver { return newReceiver(r.plan) }

func (p *plan) timing() timing {
	t := timing{symbols: stretchSymbols, pilotSymbols: float64(p.length), hasOffsets: p.MaxCFO > 0}
	if p.Waveform.IsOFDM() {
		t.symbols = len(p.Waveform.Subcarriers)
	}
	pilot, stretch := float64(p.Waveform.Length(p.length)), float64(p.Waveform.Length(t.symbols))
	t.first = (float64(p.Start) + stretch/2 - pilot/2) / pilot
	t.step = stretch / pilot
	return t
}

// Receive returns the frame's devices by rising id. The result depends on the frame and the Config alone.
func (r *Receiver) Receive(f *Frame) ([]Result, error) {
	if len(f.Devices)*r.Symbols > maxValues {
		return nil, ErrTooMany
	}
	r.samples.load(f)
	r.enrol(f)
	if r.samples.antennas > 0 && !r.separate(f) {
		return nil, ErrTooStrong
	}
	r.report(f)
	return r.results, nil
}

// enrol makes members of the strongest of the frame's devices.
func (r *Receiver) enrol(f *Frame) {
	r.members, r.order = r.members[:0], r.order[:0]
	r.used = 0
	r.hasChannels = false
	if r.samples.antennas == 0 {
		return
	}
	if r.hasDC {
		r.addMember(dcID, max(f.DCPower, 1/float64(r.length)))
	}
	for i, d := range f.Devices {
		if d.SNR*float64(r.length) > leastPilotSNR {
			r.order = append(r.order, i)
		}
	}
	if len(r.order) > maxMembers {
		slices.SortFunc(r.order, func(a, b int) int { return cmp.Compare(f.Devices[b].SNR, f.Devices[a].SNR) })
		r.order = r.order[:maxMembers]
	}
	for _, i := range r.order {
		r.addMember(f.Devices[i].ID, f.Devices[i].SNR).listed = i
	}
}

// separate works in float32 where that is accurate enough.
func (r *Receiver) separate(f *Frame) bool {
	total := 0.0
	for _, m := range r.members {
		total += m.power
	}
	if total*float64(max(r.length, r.samples.antennas)) < singleRange {
		if r.single == nil {
			r.single = newFlat(r, r.path.Single)
		}
		if r.single.receive() {
			return true
		}
		r.samples.load(f)
		r.enrol(f)
	}
	if r.double == nil {
		r.double = newFlat(r, r.path.Double)
	}
	return r.double.receive()
}

func (r *Receiver) report(f *Frame) {
	antennas := len(f.Noise)
	r.results = r.results[:0]
	r.values = zeroed(r.values, len(r.members)*(r.Symbols+antennas))
	for i, m := range r.members {
		if m.isDC() {
			continue
		}
		values := r.values[i*(r.Symbols+antennas):][:r.Symbols+antennas]
		result := Result{ID: m.id, Listed: m.listed, Symbols: values[:r.Symbols], SINR: m.sinr()}
		m.phase.undo(result.Symbols, m.heard, r.decider.timing.symbols)
		if r.hasChannels {
			r.reportChannel(&result, m, values[r.Symbols:])
		}
		r.results = append(r.results, result)
	}
	r.addUnheard(f)
	slices.SortFunc(r.results, func(a, b Result) int { return a.ID - b.ID })
}

func (r *Receiver) reportChannel(result *Result, m *member, channel []complex64) {
	amplitude := r.amplitudes[m.id]
	r.samples.restore(channel, m.channel, 1/amplitude)
	result.Channel = channel
	result.SNR = energy(m.channel)/float64(len(m.channel)) + m.spread
	result.Power = result.SNR / (amplitude * amplitude)
	result.ErrorVariance = m.spread / (amplitude * amplitude)
	result.Margin = m.margin
	result.LogOdds = m.logOdds
}

// addUnheard keeps the listed devices that never were members, as far as the rule has room for them.
func (r *Receiver) addUnheard(f *Frame) {
	if len(r.order) == len(f.Devices) {
		return
	}
	heard := len(r.results)
	for i, d := range f.Devices {
		isHeard := slices.ContainsFunc(r.results[:heard], func(result Result) bool { return result.ID == d.ID })
		isFull := r.Rule.IsCount && len(r.results) >= r.Rule.Count
		if !isHeard && !isFull && !slices.Contains(r.order, i) {
			r.results = append(r.results, Result{ID: d.ID, Listed: i, SINR: leastSINR})
		}
	}
}
