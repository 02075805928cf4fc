package blocksolver

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/payload"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"
)

const (
	pilotLength = 30
	cellDevices = 300
)

// cell is the paper's model with a payload, in noise of power 1.
type cell struct {
	antennas, active, symbols int
	lowDB, highDB             float64
	scheme                    modulation.Scheme
	// mute devices send a pilot and no payload. drift is in cycles over a pilot, and distortion a share of the power.
	mute                  int
	drift, distortion, dc float64
	// burst is the power of interference from one direction, during the pilot, and lateBurst during the payload.
	burst, lateBurst float64

	rng    *rand.Rand
	pilots *mat.CDense
}

type sender struct {
	channel, symbols []complex128
}

func paperCell(antennas, active int) cell {
	return cell{antennas: antennas, active: active, symbols: 100, lowDB: -15, scheme: modulation.QPSK}
}

func (c *cell) config() Config {
	c.rng = rand.New(rand.NewPCG(1, 2))
	c.pilots = mat.NewCDense(pilotLength, cellDevices, c.points(modulation.QPSK, pilotLength*cellDevices))
	config := Config{
		Config:  detect.Config{Pilots: c.pilots, Antennas: c.antennas, Solver: "fast"},
		Payload: &payload.Layout{Start: pilotLength, Symbols: c.symbols, Scheme: c.scheme},
	}
	if c.dc > 0 {
		config.DCShape = slices.Repeat([]complex128{1}, pilotLength)
		config.Payload.PilotDC, config.Payload.PayloadDC = config.DCShape, slices.Repeat([]complex128{1}, c.symbols)
	}
	return config
}

func (c *cell) gaussian(count int, power float64) (values []complex128) {
	for range count {
		values = append(values, complex(c.rng.NormFloat64(), c.rng.NormFloat64())*complex(math.Sqrt(power/2), 0))
	}
	return values
}

func (c *cell) points(scheme modulation.Scheme, count int) (values []complex128) {
	if scheme == modulation.Gaussian {
		return c.gaussian(count, 1)
	}
	for range count {
		values = append(values, scheme.Point(c.rng.Uint()))
	}
	return values
}

func (c *cell) draw() (Block, map[int]sender) {
	rows := pilotLength + c.symbols
	samples := c.gaussian(rows*c.antennas, 1)
	add := func(signal, channel []complex128) {
		for row, x := range signal {
			for m, gain := range channel {
				samples[row*c.antennas+m] += x * gain
			}
		}
	}
	add(slices.Repeat([]complex128{1}, rows), c.gaussian(c.antennas, c.dc))
	add(c.gaussian(pilotLength, 1), c.gaussian(c.antennas, c.burst))
	if c.lateBurst > 0 {
		add(append(make([]complex128, pilotLength), c.gaussian(c.symbols, 1)...), c.gaussian(c.antennas, c.lateBurst))
	}
	senders := map[int]sender{}
	for k, id := range c.rng.Perm(cellDevices)[:c.active] {
		level := math.Pow(10, (c.lowDB+c.rng.Float64()*(c.highDB-c.lowDB))/10)
		s := sender{c.gaussian(c.antennas, level), c.points(c.scheme, c.symbols)}
		signal := make([]complex128, pilotLength, rows)
		for row := range signal {
			signal[row] = c.pilots.At(row, id)
		}
		if k >= c.mute {
			signal = append(signal, s.symbols...)
		}
		for row, wrong := range c.gaussian(len(signal), c.distortion) {
			signal[row] = (signal[row] + wrong) * cmplx.Rect(1, 2*math.Pi*c.drift*(float64(row)/pilotLength-0.5))
		}
		add(signal, s.channel)
		senders[id] = s
	}
	var all []complex64
	for _, x := range samples {
		all = append(all, complex64(x))
	}
	block := detect.Block{Samples: all[:pilotLength*c.antennas], Noise: slices.Repeat([]float64{1}, c.antennas)}
	return Block{Block: block, Payload: all[pilotLength*c.antennas:]}, senders
}

// score has shares of the senders, of the silent devices, of the channels' energy and of the symbols. sinrOffDB is
// the mean by which the reported SINR is over the true one.
type score struct {
	missed, falseAlarms, nmse, wrong, sinrOffDB float64
}

func squared(x complex128) float64 { return real(x)*real(x) + imag(x)*imag(x) }

func (c cell) run(t *testing.T, frames int, change func(*Config)) (s score) {
	t.Helper()
	config := c.config()
	if change != nil {
		change(&config)
	}
	solver := kit.Must(New(config))
	var solution Solution
	var energy, found float64
	for range frames {
		block, senders := c.draw()
		kit.Check(t, solver.Solve(block, &solution))
		s.falseAlarms += float64(len(solution.Devices))
		for id, sent := range senders {
			channel := make([]complex64, c.antennas)
			if i := slices.IndexFunc(solution.Devices, func(d detect.Device) bool { return d.ID == id }); i >= 0 {
				found++
				channel = solution.Values[i*c.antennas:]
				s.addSymbols(c.scheme, solution.Symbols[i*c.symbols:], sent.symbols, solution.SINR[i])
			}
			for m, gain := range sent.channel {
				energy += squared(gain)
				s.nmse += squared(gain - complex128(channel[m]))
			}
		}
	}
	s = score{
		missed: 1 - found/float64(frames*c.active), falseAlarms: (s.falseAlarms - found) / float64(frames*(cellDevices-c.active)),
		nmse: s.nmse / energy, wrong: s.wrong / (found * float64(c.symbols)), sinrOffDB: s.sinrOffDB / found,
	}
	t.Logf("%+.3v", s)
	return s
}

func (s *score) addSymbols(scheme modulation.Scheme, got []complex64, sent []complex128, sinr float64) {
	var wrongPower float64
	for i, symbol := range sent {
		wrongPower += squared(complex128(got[i]) - symbol)
		if scheme.Slice(got[i]) != scheme.Slice(complex64(symbol)) {
			s.wrong++
		}
	}
	s.sinrOffDB += 10 * math.Log10(sinr*wrongPower/float64(len(sent)))
}

func pilotOnly(c *Config) { c.PilotOnly = true }

// monteCarlo skips a test whose many frames would take long without the vector kernels.
func monteCarlo(t *testing.T) {
	t.Helper()
	if testing.Short() || kit.Must(kernel.Select("")).Name == "portable" {
		t.Skip("a Monte Carlo run")
	}
}

func TestThePayloadBeatsThePilotAtTheAskedRate(t *testing.T) {
	monteCarlo(t)
	for _, c := range []cell{paperCell(40, 10), paperCell(40, 20), paperCell(16, 6)} {
		alone, aided := c.run(t, 400, pilotOnly), c.run(t, 400, nil)
		if aided.missed > 0.7*alone.missed || aided.nmse > 0.5*alone.nmse || aided.falseAlarms > 1.5e-3 || aided.falseAlarms < 0.5e-3 {
			t.Errorf("K = %d: %+v with the payload, and %+v without", c.active, aided, alone)
		}
	}
}

func TestThePayloadDoesNoHarmOffTheModel(t *testing.T) {
	monteCarlo(t)
	for name, c := range map[string]cell{
		"nobody":      {antennas: 16, symbols: 100, scheme: modulation.QPSK},
		"gaussian":    {antennas: 40, active: 20, symbols: 100, lowDB: -15},
		"16qam":       {antennas: 16, active: 6, symbols: 100, lowDB: -15, scheme: modulation.QAM16},
		"short":       {antennas: 16, active: 6, symbols: 3, lowDB: -15, scheme: modulation.BPSK},
		"long":        {antennas: 16, active: 6, symbols: 1000, lowDB: -15, scheme: modulation.QPSK},
		"two":         {antennas: 2, active: 3, symbols: 100, highDB: 20, scheme: modulation.QPSK},
		"crowded":     {antennas: 40, active: 40, symbols: 100, lowDB: -15, scheme: modulation.QPSK},
		"dc":          {antennas: 16, active: 6, symbols: 100, lowDB: -15, scheme: modulation.QPSK, dc: 10},
		"distortion":  {antennas: 16, active: 8, symbols: 100, lowDB: -12, highDB: 30, scheme: modulation.QPSK, distortion: 0.01},
		"burst":       {antennas: 16, active: 6, symbols: 100, lowDB: -10, highDB: 5, scheme: modulation.QPSK, burst: 30},
		"unannounced": {antennas: 16, active: 6, symbols: 100, lowDB: -15, highDB: 15, scheme: modulation.QPSK, drift: 0.03},
	} {
		t.Run(name, func(t *testing.T) {
			const frames = 50
			alone, aided := c.run(t, frames, pilotOnly), c.run(t, frames, nil)
			// False alarms are counted, and so scatter: three standard deviations over the asked rate or the pilot's.
			rate := max(1e-3, alone.falseAlarms)
			rate += 3 * math.Sqrt(rate/(frames*cellDevices))
			if aided.missed > alone.missed+0.005 || aided.nmse > 1.05*alone.nmse || aided.falseAlarms > rate {
				t.Errorf("%+v with the payload, and %+v without", aided, alone)
			}
		})
	}
}

// No linear receiver separates 12 devices on 8 antennas, so it is the constellation that does.
func TestMoreDevicesThanAntennasAreSeparated(t *testing.T) {
	c := cell{antennas: 8, active: 12, symbols: 100, lowDB: 15, highDB: 25, scheme: modulation.QPSK}
	linear, decided := c.run(t, 10, func(config *Config) { config.Payload.Scheme = modulation.Gaussian }), c.run(t, 10, nil)
	if linear.wrong < 0.1 || decided.wrong > 0.01 || decided.missed > 0 {
		t.Errorf("%+v with the constellation, and %+v without", decided, linear)
	}
}

func TestTopKIsRankedWithThePayload(t *testing.T) {
	c := paperCell(40, 20)
	topK := func(config *Config) { config.Rule = detect.TopK(20) }
	alone, aided := c.run(t, 40, func(config *Config) { topK(config); pilotOnly(config) }), c.run(t, 40, topK)
	if extra := aided.falseAlarms*280 - aided.missed*20; aided.missed > 0.6*alone.missed || math.Abs(extra) > 1e-9 {
		t.Errorf("%+v with the payload, and %+v without", aided, alone)
	}
}

func TestAStrongPilotWithoutPayloadKeepsItsChannel(t *testing.T) {
	c := cell{antennas: 16, active: 4, mute: 4, symbols: 100, lowDB: 0, highDB: 10, scheme: modulation.QPSK}
	if alone, aided := c.run(t, 20, pilotOnly), c.run(t, 20, nil); aided.missed > 0 || aided.nmse > 1.1*alone.nmse {
		t.Errorf("%+v with the payload, and %+v without", aided, alone)
	}
}

func TestPilotOnlyAndLostPayloadsLeaveTheDetectionAlone(t *testing.T) {
	c := paperCell(16, 6)
	for _, rule := range []detect.Rule{detect.FalseAlarm(1e-3), detect.Threshold(0)} {
		config := c.config()
		config.Rule = rule
		block, _ := c.draw()
		var bare, lost, unaided Solution
		kit.Check(t, kit.Must(New(Config{Config: config.Config})).Solve(block, &bare))
		kit.Check(t, kit.Must(New(config)).Solve(Block{Block: block.Block}, &lost))
		config.PilotOnly = true
		kit.Check(t, kit.Must(New(config)).Solve(block, &unaided))
		for _, s := range []*Solution{&lost, &unaided} {
			if !reflect.DeepEqual(s.Result, bare.Result) || !reflect.DeepEqual(s.Channels, bare.Channels) {
				t.Errorf("%v: the detection changed", rule)
			}
		}
		if lost.SymbolCount != 0 || len(unaided.Symbols) != 100*len(bare.Devices) {
			t.Errorf("%v: %d symbols of a lost payload, and %d for %d devices", rule, lost.SymbolCount, len(unaided.Symbols), len(bare.Devices))
		}
	}
}

func TestAThresholdKeepsItsDevicesAndTheirPowers(t *testing.T) {
	c := paperCell(16, 6)
	config := c.config()
	config.Rule = detect.Threshold(0.05)
	block, _ := c.draw()
	var bare, aided Solution
	kit.Check(t, kit.Must(New(Config{Config: config.Config})).Solve(block, &bare))
	kit.Check(t, kit.Must(New(config)).Solve(block, &aided))
	if !reflect.DeepEqual(aided.Devices, bare.Devices) || slices.Equal(aided.Values, bare.Values) {
		t.Errorf("the payload has changed the devices, or has not changed their channels: %+v", aided.Devices)
	}
}

func TestASolutionDependsOnItsBlockAlone(t *testing.T) {
	c := cell{antennas: 16, active: 9, symbols: 40, lowDB: -15, highDB: 20, scheme: modulation.QPSK, distortion: 0.01}
	for _, path := range kernel.Paths() {
		config := c.config()
		config.Kernel = path.Name
		used := kit.Must(New(config))
		var again Solution
		for frame := range 12 {
			c.active = frame * 7 % 12
			block, _ := c.draw()
			var fresh Solution
			kit.Check(t, used.Clone().Solve(block, &fresh))
			kit.Check(t, used.Solve(block, &again))
			if !slices.Equal(fresh.Symbols, again.Symbols) || !slices.Equal(fresh.Values, again.Values) {
				t.Fatalf("%s: frame %d depends on those before it", path.Name, frame)
			}
		}
	}
}

// Half of the devices seldom send, says the table. That must count for those that only the payload uncovers, too.
func TestRefineFollowsTheTablesActivityWithAPayload(t *testing.T) {
	c := paperCell(16, 8)
	// doubts sums the probabilities of the weak devices with even and with odd ids, and counts them.
	doubts := func(rule detect.Rule, rare int) (probabilities, counts [2]float64) {
		config := c.config()
		config.Rule, config.Refine, config.ActivityRates = rule, true, make([]float64, cellDevices)
		for id := range cellDevices {
			if config.ActivityRates[id] = 0.05; id%2 == rare {
				config.ActivityRates[id] = 1e-8
			}
		}
		solver := kit.Must(New(config))
		var s Solution
		for range 40 {
			block, _ := c.draw()
			kit.Check(t, solver.Solve(block, &s))
			for _, d := range s.Devices {
				if !solver.listener.receiver.IsSure(d.ID) {
					probabilities[d.ID%2] += d.Probability
					counts[d.ID%2]++
				}
			}
		}
		return probabilities, counts
	}
	for rare := range 2 {
		usual := 1 - rare
		if sums, counts := doubts(detect.FalseAlarm(1e-3), rare); !(sums[rare]/counts[rare] < 0.5*sums[usual]/counts[usual]) {
			t.Errorf("probabilities of %v for %v devices, of which kind %d is rare", sums, counts, rare)
		}
		if _, counts := doubts(detect.TopK(8), rare); !(counts[rare] < 0.3*counts[usual]) {
			t.Errorf("top-K lists %v doubtful devices, of which kind %d is rare", counts, rare)
		}
	}
}

// The same frames, with their samples 74 times smaller and their pilots 3 times larger, and with a table of powers.
func TestPowersAndErrorsAreInTheInputsUnits(t *testing.T) {
	const noise, pilotPower = 1.0 / (74 * 74), 9
	c := cell{antennas: 13, active: 5, symbols: 57, lowDB: -13, highDB: 12, scheme: modulation.QPSK, dc: 100}
	config := c.config()
	config.Refine, config.KnownPowers = true, slices.Repeat([]float64{0.1}, cellDevices)
	plain := kit.Must(New(config))
	config.KnownPowers = slices.Repeat([]float64{0.1 * noise / pilotPower}, cellDevices)
	config.Pilots = mat.NewCDense(pilotLength, cellDevices, slices.Clone(c.pilots.RawCMatrix().Data))
	cmplxs.ScaleReal(3, config.Pilots.RawCMatrix().Data)
	solver := kit.Must(New(config))
	var s, unscaled Solution
	var power, truePower, claimed, wrong, probabilities float64
	for range 30 {
		block, senders := c.draw()
		kit.Check(t, plain.Solve(block, &unscaled))
		for _, samples := range [][]complex64{block.Samples, block.Payload} {
			for i := range samples {
				samples[i] /= 74
			}
		}
		block.Noise = slices.Repeat([]float64{noise}, c.antennas)
		kit.Check(t, solver.Solve(block, &s))
		for _, d := range unscaled.Devices {
			probabilities -= d.Probability
		}
		for i, d := range s.Devices {
			probabilities += d.Probability
			if sent, ok := senders[d.ID]; ok && d.SNR > 1 {
				power += d.Power
				claimed += s.ErrorVariance[i]
				for m, gain := range sent.channel {
					truePower += squared(gain/(74*3)) / 13
					wrong += squared(gain/(74*3)-complex128(s.Values[i*13+m])) / 13
				}
			}
		}
	}
	if math.Abs(power/truePower-1) > 0.02 || math.Abs(wrong/claimed-1) > 0.25 || math.Abs(probabilities) > 0.1 {
		t.Errorf("%v of the power, %v of the claimed error, and probabilities off by %v", power/truePower, wrong/claimed, probabilities)
	}
}

func BenchmarkPaperFrame(b *testing.B) {
	c := paperCell(40, 20)
	config := c.config()
	var blocks []Block
	for range 64 {
		block, _ := c.draw()
		blocks = append(blocks, block)
	}
	for name, config := range map[string]Config{"pilot": {Config: config.Config}, "payload": config} {
		b.Run(name, func(b *testing.B) {
			solver := kit.Must(New(config))
			var solution Solution
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				kit.Check(b, solver.Solve(blocks[i%len(blocks)], &solution))
			}
		})
	}
}

// In a crowd the first look misses many, and each that the second finds may have hidden another.
func TestACrowdIsLookedAtMoreThanOnce(t *testing.T) {
	monteCarlo(t)
	c := cell{antennas: 48, active: 38, symbols: 100, lowDB: -12, highDB: 6, scheme: modulation.QPSK}
	if alone, aided := c.run(t, 30, pilotOnly), c.run(t, 30, nil); aided.missed > 0.2*alone.missed {
		t.Errorf("%+v with the payload, and %+v without", aided, alone)
	}
}
