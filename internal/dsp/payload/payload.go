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

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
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
	// Lead and Trail are the rows that a Frame's Payload has before and after its symbols. SetMargins chooses them.
	Lead, Trail int
	// MaxDelay, in samples, and MaxCFO, in cycles per sample, bound the devices' paths.
	MaxDelay, MaxCFO float64
	// PilotDC and PayloadDC are what a constant input looks like in a frame. If they are set, it is fitted.
	PilotDC, PayloadDC []complex128
}

// IsFlat reports whether each device is one vector over the antennas, as in the paper.
func (l *Layout) IsFlat() bool { return l.MaxDelay == 0 && l.MaxCFO == 0 }

// marginSymbols is how far a late pulse is followed past its neighbours.
const marginSymbols = 2

// SetMargins sets Lead and Trail. The frame has room for so many samples after the payload, before the next one's
// signals begin. Rows that hold those are taken only as far as late symbols fall into them.
func (l *Layout) SetMargins(room int) {
	if l.MaxDelay == 0 || l.Waveform.IsOFDM() {
		return
	}
	symbol := l.Waveform.Length(1)
	late := int(math.Ceil(l.MaxDelay/float64(symbol) - 1e-9))
	l.Lead = marginSymbols
	l.Trail = max(late, min(late+marginSymbols, room/symbol))
}

// Rows is the rows of a Frame's Payload.
func (l *Layout) Rows() int { return l.Lead + l.Symbols + l.Trail }

// CheckWindow refuses a payload that cannot follow a pilot of that length.
func (l *Layout) CheckWindow(length int) error {
	name := fmt.Sprintf("payload-window %d:%d", l.Start, l.Symbols)
	if l.Symbols < 1 || l.Symbols > refusal.MaxPayloadSymbols {
		return fmt.Errorf("%s: its count must be from 1 to %d symbols", name, refusal.MaxPayloadSymbols)
	}
	if end := l.Waveform.Length(length); l.Start < end {
		return fmt.Errorf("%s: it overlaps the pilot, and must start at sample %d or later", name, end)
	}
	return nil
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
	// PilotRows is the rows of a Frame's Pilot.
	PilotRows int
	Rule      Rule
	Kernel    string
}

// burst leaves out the pilot's rows that the payload's repeat.
func (c *Config) burst() waveform.Burst {
	length, _ := c.Pilots.Dims()
	b := waveform.Burst{
		Cell:      waveform.Cell{Waveform: c.Waveform, Length: length, MaxDelay: c.MaxDelay, MaxCFO: c.MaxCFO},
		PilotRows: c.PilotRows, Start: c.Start, Symbols: c.Symbols, Lead: c.Lead, Trail: c.Trail,
	}
	if !c.Waveform.IsOFDM() {
		symbol := c.Waveform.Length(1)
		b.MaxDelay /= float64(symbol)
		b.PilotRows = min(b.PilotRows, c.Start/symbol)
	}
	return b
}

// Frame is one frame's samples, and what the detector found in its pilot.
type Frame struct {
	// Pilot and Payload are rows x antennas. Noise is each antenna's noise power, where 0 leaves the antenna out.
	Pilot, Payload []complex64
	Noise          []float64
	Devices        []Device
	Beams          []Beam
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

// Beam is a direction v in which the pilot Y had more noise: Y·v has that power, with the antennas at a noise of 1.
type Beam struct {
	Direction []complex128
	Noise     float64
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

	// The rest is set only where the payload has improved on the pilot. Channel is the strongest path's, and Paths has a
	// row for each, in the units of the samples and pilots. Power and ErrorVariance are that path's, over the noise power.
	Channel, Paths            []complex64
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
	tapped  *dispersive

	members, pool []*member
	used          int  // of the pool
	hasChannels   bool // that are better than the pilot's
	bursts        burstSearch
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
	_, err := waveform.NewLink(c.burst().Cell)
	return cmp.Or(err, c.CheckWindow(length))
}

func newReceiver(p *plan) *Receiver {
	return &Receiver{plan: p, samples: block{kernels: sweep.On(p.path)}, decider: decider{scheme: p.Scheme, timing: p.timing()}}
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
	t.last = (float64(p.Start+p.Waveform.Length(p.Symbols)) - pilot/2) / pilot
	return t
}

// Receive returns the frame's devices by rising id. The result depends on the frame and the Config alone.
func (r *Receiver) Receive(f *Frame) ([]Result, error) {
	if len(f.Devices)*r.Symbols > maxValues {
		return nil, ErrTooMany
	}
	r.samples.load(f)
	if r.IsFlat() { // taps tell a device from its distortion better than beams do
		r.samples.allowFor(f.Beams)
	}
	r.bursts.found, r.bursts.isOver = 0, false
	err := errRestart
	for errors.Is(err, errRestart) {
		r.enrol(f)
		err = r.separate(f)
	}
	if err != nil {
		return nil, err
	}
	r.report(f)
	return r.results, nil
}

// enrol makes members of the strongest of the frame's devices.
func (r *Receiver) enrol(f *Frame) {
	r.members, r.order = r.members[:0], r.order[:0]
	r.used = 0
	r.hasChannels = false
	r.decider.damping = 0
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

func (r *Receiver) separate(f *Frame) error {
	switch {
	case r.samples.antennas == 0:
	case r.IsFlat():
		return r.separateFlat(f)
	case countDevices(r.members) > 0:
		if r.tapped == nil {
			r.tapped = newDispersive(r)
		}
		return r.tapped.receive(f)
	}
	return nil
}

// separateFlat works in float32 where that is accurate enough.
func (r *Receiver) separateFlat(f *Frame) error {
	total := 0.0
	for _, m := range r.members {
		total += m.power
	}
	if total*float64(max(r.length, r.samples.antennas)) < singleRange {
		if r.single == nil {
			r.single = newFlat(r, r.path.Single)
		}
		if err := r.single.receive(); !errors.Is(err, ErrTooStrong) {
			return err
		}
		r.enrol(f)
	}
	if r.double == nil {
		r.double = newFlat(r, r.path.Double)
	}
	return r.double.receive()
}

func (r *Receiver) report(f *Frame) {
	rows := 0
	for _, m := range r.members {
		rows += 1 + len(m.pathChannels)/r.samples.antennas
	}
	r.results = r.results[:0]
	r.values = slices.Grow(r.values[:0], len(r.members)*r.Symbols+rows*len(f.Noise))
	for _, m := range r.members {
		if m.isDC() {
			continue
		}
		result := Result{ID: m.id, Listed: m.listed, Symbols: r.take(r.Symbols), SINR: r.decider.sinr(&m.stream)}
		m.phase.undo(result.Symbols, m.heard, r.decider.timing.symbols)
		if r.hasChannels {
			r.reportChannel(&result, m, len(f.Noise))
		}
		r.results = append(r.results, result)
	}
	r.addUnheard(f)
	slices.SortFunc(r.results, func(a, b Result) int { return a.ID - b.ID })
}

// take returns the next so many of the values for which report has made room.
func (r *Receiver) take(count int) []complex64 {
	r.values = r.values[:len(r.values)+count]
	return r.values[len(r.values)-count:]
}

func (r *Receiver) reportChannel(result *Result, m *member, antennas int) {
	amplitude, inUse := r.amplitudes[m.id], r.samples.antennas
	result.Channel = r.take(antennas)
	r.samples.restore(result.Channel, m.channel, 1/amplitude)
	result.Paths = r.take(len(m.pathChannels) / inUse * antennas)
	for path := range len(m.pathChannels) / inUse {
		r.samples.restore(result.Paths[path*antennas:][:antennas], m.pathChannels[path*inUse:][:inUse], 1/amplitude)
	}
	result.SNR = energy(m.channel)/float64(inUse) + m.spread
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
			r.results = append(r.results, Result{ID: d.ID, Listed: i, SINR: LeastSINR})
		}
	}
}
