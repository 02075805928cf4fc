package frame

import (
	"errors"
	"fmt"
	"math"

	"github.com/rs/zerolog"
	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
)

// Config says where the pilots are and what they look like. Errors name a field by its command-line flag.
type Config struct {
	// Period and Offset put frame f's pilot at sample Offset + f·Period. The default Period is the pilot's length.
	Period, Offset int64
	// PinToClock counts those samples on the sender's clock, and not from the first that arrives.
	PinToClock bool
	// Beacon makes frames follow a waveform. Offset then counts from its first sample.
	Beacon []complex128
	// Track makes frames follow the Pilots, on a clock that is up to 50 ppm off. Offset is then where the search starts.
	Track bool
	// MaxCFO is how far off frequency the beacon or a pilot may be, in cycles per sample, and MaxDelay how many samples
	// late a pilot may be. A pipeline sets them.
	MaxCFO, MaxDelay float64

	// SamplesPerSymbol above 1 selects root-raised-cosine pulses. Offset points at the first peak.
	SamplesPerSymbol int
	Rolloff          float64
	// FFT above 0 selects OFDM. Offset points at the first cyclic prefix. Subcarriers are signed bins.
	FFT, CyclicPrefix int
	Subcarriers       []int
	// PRACH selects the random access of LTE or NR by its format, such as "lte0" or "b4". Offset points at the cyclic prefix.
	// The others are the logical root index, the zero-correlation zone's index, and a short format's spacing in Hz.
	// FFT and CyclicPrefix then follow from the source's sample rate, and a pipeline makes the pilots.
	PRACH                string
	PRACHRoot, PRACHZone int
	PRACHSpacing         float64
	// Shift is the frequency at which the signal lies in the stream, in cycles per sample.
	Shift float64
	// Conjugate undoes a mirrored spectrum, as swapped I and Q give. It comes before Shift.
	Conjugate bool

	// NoisePower, if above 0, is σ². The samples are then used as they are.
	NoisePower float64
	// NoiseLength, if above 0, is the silent samples that begin NoiseStart after the pilot's start. With neither, the
	// noise is left to the detector.
	NoiseStart, NoiseLength int64

	// PayloadSymbols, if above 0, is the data symbols that begin PayloadStart samples after the pilot's start.
	PayloadStart   int64
	PayloadSymbols int
	// PayloadLead and PayloadTrail add rows before and after them, for signals that are late. A pipeline sets them.
	PayloadLead, PayloadTrail int

	// Pilots, if not nil, lets impulses be told from the pilots' own peaks, and blanked. A pipeline sets it.
	Pilots *mat.CDense
	// Kernel names the vector path, as in detect.Config. A pipeline takes it from there.
	Kernel string

	Logger *zerolog.Logger
}

const shortestNoiseWindow = 4

// resolve checks the Config and fills in its default.
func (c *Config) resolve(rows, antennas int) error {
	w := waveform.Of(c)
	if err := w.Validate(); err != nil {
		return err
	}
	rowsFit := rows >= 1 && rows <= max(refusal.MaxPilotLength+refusal.MaxDelay, w.SymbolsAtOnce())
	antennasFit := antennas >= 1 && antennas <= refusal.MaxAntennas
	if !rowsFit || !antennasFit {
		return fmt.Errorf("blocks of %d rows x %d antennas are out of range", rows, antennas)
	}
	length, held := int64(w.Reach(rows)), refusal.MaxWindowValues/int64(antennas)
	if c.Period == 0 && c.Beacon == nil {
		c.Period = int64(w.Length(rows))
	}
	switch {
	case c.Period == 0:
		return errors.New("sync needs period, the samples from one beacon to the next")
	case c.Period < length || c.Period > refusal.MaxPeriod:
		return fmt.Errorf("period %d: must be from the pilot's %d samples to %d", c.Period, length, int64(refusal.MaxPeriod))
	case c.Offset < 0 && c.Beacon == nil || c.Offset > refusal.MaxPeriod:
		return fmt.Errorf("offset %d: must be from 0 to %d", c.Offset, int64(refusal.MaxPeriod))
	case int64(w.Span(rows)) > held:
		return fmt.Errorf("a pilot of %d samples x %d antennas is past the limit of %d values", w.Span(rows), antennas, refusal.MaxWindowValues)
	case !(math.Abs(c.Shift) <= 0.5):
		return fmt.Errorf("shift: %.3g cycles per sample is beyond half the sample rate", c.Shift)
	case !(c.MaxCFO >= 0 && c.MaxCFO <= 0.5):
		return fmt.Errorf("max-cfo: %.3g cycles per sample must be from 0 to half the sample rate", c.MaxCFO)
	case !(c.NoisePower >= 0 && c.NoisePower <= math.MaxFloat64):
		return fmt.Errorf("noise-power %v: must be above 0", c.NoisePower)
	}
	return errors.Join(w.CheckShift(c.Shift), c.checkNoiseWindow(length, held), c.checkPayloadWindow(w, held),
		c.checkBeacon(held), c.checkTrack(held))
}

func (c *Config) checkNoiseWindow(pilot, held int64) error {
	name := fmt.Sprintf("noise-window %d:%d", c.NoiseStart, c.NoiseLength)
	start := floorMod(c.NoiseStart, c.Period)
	isWithinAPeriod := c.NoiseStart >= -c.Period && c.NoiseStart < c.Period
	isBetweenPilots := start >= pilot && start+c.NoiseLength <= c.Period
	switch {
	case c.NoiseLength == 0:
	case c.NoisePower > 0:
		return errors.New("noise-power and noise-window contradict each other: give one")
	case c.NoiseLength < shortestNoiseWindow || c.NoiseLength > held:
		return fmt.Errorf("%s: its length must be from %d to %d", name, shortestNoiseWindow, held)
	case !isWithinAPeriod || !isBetweenPilots:
		return fmt.Errorf("%s: must lie between the pilot's end at %d and the next pilot at %d", name, pilot, c.Period)
	}
	return nil
}

func (c *Config) checkBeacon(held int64) error {
	switch {
	case c.Beacon == nil:
	case c.PinToClock:
		return errors.New("sync and pin-clock contradict each other: give one")
	case int64(len(c.Beacon)) > c.Period:
		return fmt.Errorf("sync: the beacon's %d samples are more than the period of %d", len(c.Beacon), c.Period)
	case c.Offset <= -c.Period || c.Offset >= c.Period:
		return fmt.Errorf("offset %d: with sync it must be within one period of the beacon", c.Offset)
	case c.Period > held/4:
		return fmt.Errorf("period %d: with sync and these antennas it must be at most %d", c.Period, held/4)
	}
	return nil
}

func (c *Config) checkTrack(held int64) error {
	switch {
	case !c.Track:
	case c.PinToClock || c.Beacon != nil:
		return errors.New("track contradicts sync and pin-clock: give one")
	case c.PRACH != "":
		return errors.New("track cannot follow prach, where a late preamble is another preamble: give offset, or sync")
	case c.Period > held/4:
		return fmt.Errorf("period %d: with track and these antennas it must be at most %d", c.Period, held/4)
	case !(c.MaxDelay >= 0 && c.MaxDelay <= float64(c.Period)):
		return fmt.Errorf("max-delay: %v samples must be from 0 to the period", c.MaxDelay)
	}
	return nil
}

func floorMod(a, b int64) int64 { return (a%b + b) % b }
