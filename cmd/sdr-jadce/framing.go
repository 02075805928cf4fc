package main

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/format/matfile"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/pilotset"
)

// framingKeys are the flags that a recording can carry.
var framingKeys = []string{
	"pilots", "transpose-pilots", "period", "offset", "sync", "track", "pin-clock",
	"sps", "rolloff", "fft", "cp", "subcarriers", "prach", "prach-root", "prach-zone", "prach-spacing", "prach-set", "shift", "conjugate",
	"max-cfo", "max-delay", "noise-power", "noise-window", "payload-window", "modulation", "code",
}

type pilotFlags struct {
	path      string
	transpose bool
	// waveform is set by the commands in which --prach takes the place of the file.
	waveform *waveformFlags
}

func (p *pilotFlags) add(f settings.Flags) {
	f.File(&p.path, "pilots", "", "the L x N pilot matrix: .npy, .npz, .mat or text; FILE:NAME picks a variable")
	f.Switch(&p.transpose, "transpose-pilots", "the file holds a row for each device")
}

func (p *pilotFlags) read(j *job) (*mat.CDense, error) {
	if p.waveform.isPRACH() {
		return p.waveform.preambles(j)
	}
	if p.path == "" {
		return nil, refusal.Errorf("pilots: give the pilot matrix with --pilots FILE")
	}
	pilots, err := matfile.Read(p.path)
	if err != nil {
		return nil, refusal.Errorf("pilots: %w", err)
	}
	if p.transpose {
		pilots = transposed(pilots)
	}
	for _, doubt := range pilotset.Doubts(pilots) {
		j.log.Warn().Str("pilots", p.path).Msg(doubt)
	}
	return pilots, nil
}

func transposed(matrix *mat.CDense) *mat.CDense {
	rows, cols := matrix.Dims()
	result := mat.NewCDense(cols, rows, nil)
	result.Copy(matrix.T())
	return result
}

type waveformFlags struct {
	waveform.Waveform
	prachSet string
	shift    float64
}

func (w *waveformFlags) add(f settings.Flags) {
	f.Whole(&w.SamplesPerSymbol, "sps", "", "samples per symbol of root-raised-cosine pulses")
	f.Real(&w.Rolloff, "rolloff", "0.35", "roll-off of those pulses")
	f.Whole(&w.FFT, "fft", "", "FFT size of OFDM")
	f.Whole(&w.Prefix, "cp", "", "samples of the OFDM cyclic prefix")
	f.List(&w.Subcarriers, "subcarriers", "", "signed bins that the pilot fills, such as -7..-1,1..8")
	w.addPRACH(f)
	f.Hertz(&w.shift, "shift", "", "frequency in Hz at which the signal lies, if it is tuned off centre")
}

// check also fills in what follows from the sample rate.
func (w *waveformFlags) check(j *job, rate float64) (err error) {
	if j.flags.Changed("rolloff") && !j.flags.Changed("sps") {
		return refusal.Errorf("rolloff needs sps")
	}
	if err := cmp.Or(j.refuseZero("sps", "fft"), w.checkPRACH(j)); err != nil {
		return err
	}
	if w.Waveform, err = w.AtRate(rate); err == nil && rate > 0 {
		err = w.CheckShift(w.shift / rate)
	}
	return refusal.Mark(cmp.Or(err, w.Validate()))
}

// perSample turns a flag's hertz into cycles per sample.
func perSample(flag string, hertz, rate float64) (float64, error) {
	if hertz == 0 {
		return 0, nil
	}
	if rate == 0 {
		return 0, refusal.Errorf("%s %v is in Hz, and needs --sample-rate", flag, hertz)
	}
	return hertz / rate, nil
}

type payloadFlags struct {
	window           settings.Window
	modulation, code string
}

func (p *payloadFlags) add(f settings.Flags) {
	f.SymbolWindow(&p.window, "payload-window", "COUNT data symbols, which start START samples after the pilot's start")
	f.Word(&p.modulation, "modulation", "", "their constellation: bpsk, qpsk or 16qam (default: unknown)")
	f.Word(&p.code, "code", "", "the packet that carries each device's message: conv, or none for the uncoded one")
}

type framingFlags struct {
	pilots pilotFlags
	waveformFlags
	period, offset             int
	sync, maxDelay             string
	track, pinClock, conjugate bool
	maxCFO, noisePower         float64
	noiseWindow                settings.Window
	payload                    payloadFlags
}

func (g *framingFlags) add(f settings.Flags) {
	g.pilots.add(f)
	g.pilots.waveform = &g.waveformFlags
	f.Samples(&g.period, "period", "", "samples, or a time such as 1ms, from one pilot to the next (default: the pilot's length)")
	f.Samples(&g.offset, "offset", "", "sample or time at which the first pilot starts, or with --sync its distance from the beacon")
	f.File(&g.sync, "sync", "", "beacon waveform that the frames follow")
	f.Switch(&g.track, "track", "find the frames from the devices' pilots, and follow a clock that is up to 50 ppm off")
	f.Switch(&g.pinClock, "pin-clock", "count --offset and --period on the sender's clock")
	g.waveformFlags.add(f)
	f.Switch(&g.conjugate, "conjugate", "undo a mirrored spectrum, as swapped I and Q give")
	f.Hertz(&g.maxCFO, "max-cfo", "", "largest frequency offset of a device, in Hz")
	f.Text(&g.maxDelay, "max-delay", "", "largest delay of a device or its echoes: symbols, for OFDM samples, or a time such as 2.5us")
	f.Real(&g.noisePower, "noise-power", "", "noise power per complex sample; the samples are then used as they are")
	f.Window(&g.noiseWindow, "noise-window", "silent samples, from the pilot's start, that show each antenna's noise and DC offset")
	g.payload.add(f)
}

func (g *framingFlags) config(j *job, info ingest.Info) (c frame.Config, err error) {
	if err := cmp.Or(j.refuseZero("period", "noise-power"), g.check(j, info.SampleRate)); err != nil {
		return c, err
	}
	_, followsBeacon := info.Framing["sync"]
	isOverruled := j.flags.Changed("sync") || g.pinClock || g.track
	if followsBeacon && !isOverruled {
		return c, refusal.Errorf("sync: the recording follows a beacon whose file is not beside it: give --sync FILE")
	}
	c = frame.Config{
		Period:         int64(g.period),
		Offset:         int64(g.offset),
		Track:          g.track,
		PinToClock:     g.pinClock,
		Conjugate:      g.conjugate,
		NoisePower:     g.noisePower,
		NoiseStart:     int64(g.noiseWindow.Start),
		NoiseLength:    int64(g.noiseWindow.Length),
		PayloadStart:   int64(g.payload.window.Start),
		PayloadSymbols: g.payload.window.Length,
	}
	g.CopyTo(&c)
	if c.Shift, err = perSample("shift", g.shift, info.SampleRate); err != nil {
		return c, err
	}
	c.Beacon, err = readBeacon(g.sync)
	return c, err
}

// bounds gives --max-delay and --max-cfo in the units of pipeline.Config.
func (g *framingFlags) bounds(rate float64) (delay, cfo float64, err error) {
	if delay, err = parseDelay("max-delay", g.maxDelay, g.Waveform, rate); err != nil {
		return 0, 0, err
	}
	cfo, err = perSample("max-cfo", g.maxCFO, rate)
	return delay, cfo, err
}

// parseDelay reads a number of symbols (for OFDM, of samples), or a time. Empty text is 0.
func parseDelay(flag, text string, w waveform.Waveform, rate float64) (float64, error) {
	if text == "" {
		return 0, nil
	}
	delay, isTime, err := settings.ParseSeconds(text)
	if !isTime {
		delay, err = textfile.Float(text)
	}
	switch {
	case err != nil || delay < 0:
		return 0, refusal.Errorf("%s %q: must be a number that is not negative, or a time such as 2.5us", flag, text)
	case !isTime:
		return delay, nil
	case rate == 0:
		return 0, refusal.Errorf("%s %s is a time, and needs --sample-rate", flag, text)
	}
	// Rounding must not push a time that is the whole prefix past it.
	return math.Round(1e9*delay*rate/float64(w.DelayUnit())) / 1e9, nil
}

// readBeacon returns nil for an empty path.
func readBeacon(path string) ([]complex128, error) {
	if path == "" {
		return nil, nil
	}
	beacon, err := matfile.Read(path)
	if err != nil {
		return nil, refusal.Errorf("sync: %w", err)
	}
	if rows, cols := beacon.Dims(); min(rows, cols) > 1 {
		return nil, refusal.Errorf("sync: %s is a %d x %d matrix, and a beacon is a complex vector", path, rows, cols)
	}
	return beacon.RawCMatrix().Data, nil
}

// givenFraming is the framing flags that are set, as they were written.
func (j *job) givenFraming() map[string]string {
	framing := map[string]string{}
	for _, name := range framingKeys {
		if j.flags.Changed(name) {
			framing[name] = j.flags.Lookup(name).Value.String()
		}
	}
	return framing
}
