package payload

import (
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
)

// The cell has pilots of power 9, and each antenna a noise of its own near usualNoise. Antenna 1 is dead.
const (
	pilotLength = 23
	pilotPower  = 9
	usualNoise  = 1.8e-4
	deadAntenna = 1
)

// air is a cell whose receiver is told the truth about who sent. Powers are over the noise.
type air struct {
	antennas, devices, symbols int
	lowDB, highDB              float64
	scheme                     modulation.Scheme
	dc                         float64
	// Interference comes from one direction: in the whole frame with a Beam that says so or without, or in the payload alone.
	announced, unannounced, burst float64
	// Device k is k mod (maxDelay + 1) symbols late, and the receiver is told a delay that is wrong by delayError.
	maxDelay   int
	delayError float64
	// cfo, which the receiver is told, and drift are in cycles per symbol. chirp is the change of that in each symbol,
	// and walk is in radians per symbol.
	cfo, drift, chirp, walk float64
	isMute                  bool
	// Each device sends a message of its own in this code. It stops so many symbols early, or goes on for so many more.
	code           packet.Code
	early, overrun int
	// weakDB, if it is not 0, is the power of every second device.
	weakDB float64
	// hasEcho adds a path as strong as the first, at the largest delay.
	hasEcho bool

	rng    *rand.Rand
	config Config
	noise  []float64
}

type sender struct {
	snr              float64
	channel, symbols []complex128
	message          []byte
}

func (a *air) receiver() (*Receiver, error) {
	a.rng = rand.New(rand.NewPCG(7, 11))
	pilots := a.points(modulation.QPSK, pilotLength*a.devices)
	for i := range pilots {
		pilots[i] *= complex(math.Sqrt(pilotPower), 0)
	}
	layout := Layout{Start: pilotLength + a.maxDelay, Symbols: a.symbols, Scheme: a.scheme, MaxDelay: float64(a.maxDelay), MaxCFO: 2 * a.cfo}
	layout.Code = a.code
	layout.SetMargins(100)
	a.config = Config{Layout: layout, Pilots: mat.NewCDense(pilotLength, a.devices, pilots), PilotRows: layout.Start}
	if a.dc > 0 {
		a.config.PilotDC = slices.Repeat([]complex128{1}, a.config.PilotRows)
		a.config.PayloadDC = slices.Repeat([]complex128{1}, layout.Rows())
	}
	a.noise = nil
	for range a.antennas {
		a.noise = append(a.noise, usualNoise*(0.5+a.rng.Float64()))
	}
	a.noise[deadAntenna] = 0
	return New(a.config)
}

func (a *air) gaussian(count int, power float64) (values []complex128) {
	for range count {
		values = append(values, complex(a.rng.NormFloat64(), a.rng.NormFloat64())*complex(math.Sqrt(power/2), 0))
	}
	return values
}

func (a *air) points(scheme modulation.Scheme, count int) (values []complex128) {
	if scheme == modulation.Gaussian {
		return a.gaussian(count, 1)
	}
	for range count {
		values = append(values, scheme.Point(a.rng.Uint()))
	}
	return values
}

// channel has that power over each antenna's noise.
func (a *air) channel(power float64) []complex128 {
	gains := a.gaussian(a.antennas, power)
	for m := range gains {
		gains[m] *= complex(math.Sqrt(a.noise[m]), 0)
	}
	return gains
}

// overNoise is the mean power of some gains over their antennas' noise.
func (a *air) overNoise(gains []complex128) (mean float64) {
	for m, gain := range gains {
		if m != deadAntenna {
			mean += power(gain) / a.noise[m] / float64(a.antennas-1)
		}
	}
	return mean
}

func (a *air) draw() (*Frame, []sender) {
	start := a.config.Start
	rows := start + a.symbols + a.config.Trail + a.overrun
	var samples []complex64
	for range rows {
		for _, x := range a.channel(1) {
			samples = append(samples, complex64(x))
		}
	}
	add := func(first int, signal, channel []complex128) {
		for row, x := range signal {
			for m, gain := range channel {
				samples[(first+row)*a.antennas+m] += complex64(x * gain)
			}
		}
	}
	f := &Frame{Noise: a.noise, DCPower: a.dc}
	add(0, slices.Repeat([]complex128{1}, rows), a.channel(a.dc))
	add(start, a.gaussian(a.symbols, 1), a.channel(a.burst))
	add(0, a.gaussian(rows, 1), a.channel(a.unannounced))
	if a.announced > 0 {
		from := a.channel(a.announced)
		add(0, a.gaussian(rows, 1), from)
		f.Beams = []Beam{a.beam(from)}
	}
	senders := make([]sender, a.devices)
	for id := range senders {
		s, delay := &senders[id], id%(a.maxDelay+1)
		s.snr = math.Pow(10, (a.lowDB+a.rng.Float64()*(a.highDB-a.lowDB))/10)
		if a.weakDB != 0 && id%2 == 0 {
			s.snr = math.Pow(10, a.weakDB/10)
		}
		s.channel, s.symbols = a.channel(s.snr/pilotPower), a.points(a.scheme, a.symbols-a.early)
		if a.code != 0 {
			a.compose(id, s)
		}
		add(delay, a.send(id, slices.Concat(s.symbols, a.points(a.scheme, a.overrun))), s.channel)
		device := Device{ID: id, SNR: s.snr, CFO: a.cfo}
		if a.maxDelay > 0 {
			device.Paths = []Path{{Delay: float64(delay) + a.delayError, Share: 1}}
		}
		if a.hasEcho && delay < a.maxDelay {
			add(a.maxDelay, a.send(id, s.symbols), a.channel(s.snr/pilotPower))
			device.SNR, device.Paths = 2*s.snr, []Path{{Delay: float64(delay), Share: 0.5}, {Delay: float64(a.maxDelay), Share: 0.5}}
		}
		f.Devices = append(f.Devices, device)
	}
	f.Pilot, f.Payload = samples[:start*a.antennas], samples[(start-a.config.Lead)*a.antennas:(rows-a.overrun)*a.antennas]
	return f, senders
}

// compose gives a sender a message of any length that fits, with no zero at its end.
func (a *air) compose(id int, s *sender) {
	format := packet.Format{Code: a.code, Scheme: a.scheme, Symbols: len(s.symbols)}
	s.message = make([]byte, a.rng.IntN(format.Capacity()+1))
	for i := range s.message {
		s.message[i] = byte(1 + a.rng.IntN(255))
	}
	for i, x := range format.AppendSymbols(nil, id, s.message) {
		s.symbols[i] = complex128(x)
	}
}

func (a *air) beam(from []complex128) Beam {
	total := a.overNoise(from) * float64(a.antennas-1)
	beam := Beam{Noise: 1 + total}
	for m, gain := range from {
		beam.Direction = append(beam.Direction, cmplx.Conj(gain)/complex(math.Sqrt(total*cmp.Or(a.noise[m], 1)), 0))
	}
	return beam
}

// send is a device's burst, whose phase is 0 in the middle of its pilot.
func (a *air) send(id int, symbols []complex128) []complex128 {
	signal := make([]complex128, a.config.Start+len(symbols))
	for row := range pilotLength {
		signal[row] = a.config.Pilots.At(row, id)
	}
	for i := 0; i < len(symbols) && !a.isMute; i++ {
		signal[a.config.Start+i] = symbols[i] * complex(math.Sqrt(pilotPower), 0)
	}
	walked := 0.0
	for row := range signal {
		if row >= pilotLength {
			walked += a.walk * a.rng.NormFloat64()
		}
		time := float64(row) - (pilotLength-1)/2.0
		signal[row] *= cmplx.Rect(1, walked+2*math.Pi*time*(a.cfo+a.drift+a.chirp*time/2))
	}
	return signal
}

// score has means over the devices. The last three are over those that got a channel, whose share is channels.
type score struct {
	// wrong is the share of the symbols, and sinrOffDB by how much the reported SINR is over the true one.
	wrong, sinrOffDB float64
	decoded          float64 // the share of the messages
	channels         float64
	// power is reported over true, variance is the true error over the reported one, and channelError is over the noise.
	power, variance, channelError float64
}

func (a *air) score(r *Receiver, frames int) (s score, err error) {
	var claimed float64
	for range frames {
		f, senders := a.draw()
		if err := r.Receive(f); err != nil {
			return s, err
		}
		for id, result := range r.Finish(f) {
			s.addSymbols(a.scheme, &result, senders[id].symbols)
			if result.Message != nil && !slices.Equal(result.Message, senders[id].message) {
				return s, errors.New("a message is wrong")
			} else if result.Message != nil {
				s.decoded++
			}
			if result.Channel == nil {
				continue
			}
			if a.maxDelay > 0 && !a.hasEcho && !slices.Equal(result.PathChannels, result.Channel) {
				return s, errors.New("the channel of a device's one path is not the device's")
			}
			truth := senders[id].channel
			s.channels++
			s.power += result.Power / a.overNoise(truth)
			for m := range truth {
				truth[m] -= complex128(result.Channel[m])
			}
			s.channelError += a.overNoise(truth) * pilotPower
			claimed += result.ErrorVariance * pilotPower
		}
	}
	all := float64(frames * a.devices)
	return score{
		wrong: s.wrong / all, sinrOffDB: s.sinrOffDB / all, channels: s.channels / all, decoded: s.decoded / all,
		power: s.power / s.channels, variance: s.channelError / claimed, channelError: s.channelError / s.channels,
	}, nil
}

func (s *score) addSymbols(scheme modulation.Scheme, result *Result, sent []complex128) {
	wrongPower, count := 0.0, float64(len(sent))
	for i, symbol := range sent {
		wrongPower += power(complex128(result.Symbols[i])-symbol) / count
		if scheme.Slice(result.Symbols[i]) != scheme.Slice(complex64(symbol)) {
			s.wrong += 1 / count
		}
	}
	s.sinrOffDB += 10 * math.Log10(result.SINR*wrongPower)
}
