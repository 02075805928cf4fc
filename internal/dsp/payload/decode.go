package payload

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
)

// keptSymbols bounds the decoders that are kept for packets of different lengths, and so their memory.
const keptSymbols = 1 << 12

// decode is the step of a decision that knows the code. A right CRC fixes the symbols. Otherwise what the code says of
// each bit sharpens them. It follows the decisions by the constellation alone, which have found the phase.
func (d *decider) decode(s *stream, device int, noise float64) {
	d.weighBits(s, noise)
	s.guide = zeroed(s.guide, len(s.heard))
	// A payload that ends early is a shorter packet, or else one that has lost its end.
	isDecoded := s.length < len(s.heard) && d.tryLength(s, device, s.length) || d.tryLength(s, device, len(s.heard))
	if isDecoded {
		s.guideDoubt = 0
	} else if d.format.Code == packet.Conv {
		d.sharpen(s)
	} else {
		s.guide = s.guide[:0]
		return
	}
	if d.isConjugate {
		conjugate(s.guide)
	}
}

// weighBits sets ratios to ln P(0)/P(1) of each bit, by the nearest points with a 0 and with a 1.
func (d *decider) weighBits(s *stream, noise float64) {
	bits := d.scheme.Bits()
	d.symbols = zeroed(d.symbols, len(s.heard))
	s.phase.undo(d.symbols[:s.length], s.heard[:s.length])
	if d.isConjugate {
		conjugate(d.symbols)
	}
	d.ratios = zeroed(d.ratios, len(s.heard)*bits)
	step := float32(d.scheme.Step())
	for i, z := range d.symbols[:s.length] {
		slope, ratios := 4*step/float32(noise), d.ratios[i*bits:][:bits]
		if len(s.trust) > 0 {
			slope *= s.trust[i%len(s.trust)]
		}
		ratios[0] = slope * real(z)
		if bits > 1 {
			ratios[1] = slope * imag(z)
		}
		for axis := 2; axis < bits; axis++ { // 16-QAM's choice of the outer points
			ratios[axis] = 2*step*slope - max(ratios[axis-2], -ratios[axis-2])
		}
	}
}

// tryLength reports whether the first so many symbols hold a packet.
func (d *decider) tryLength(s *stream, device, length int) bool {
	decoder := d.decoderFor(length)
	if decoder == nil {
		return false
	}
	message, isRight := decoder.Decode(device, d.ratios[:length*d.scheme.Bits()])
	if isRight {
		s.message, s.isDecoded = append(s.message[:0], message...), true
		s.length = min(s.length, length)
		decoder.Symbols(s.guide[:length])
		clear(s.guide[s.length:])
	}
	return isRight
}

// decoderFor is nil if so few symbols hold no packet.
func (d *decider) decoderFor(length int) *packet.Decoder {
	decoder, isKnown := d.decoders[length]
	if isKnown {
		return decoder
	}
	if d.decoders == nil || (len(d.decoders)-1)*d.format.Symbols > keptSymbols {
		d.decoders = map[int]*packet.Decoder{}
	}
	format := d.format
	if format.Symbols = length; format.Validate() == nil {
		decoder = packet.NewDecoder(format, d.kernels)
	}
	d.decoders[length] = decoder
	return decoder
}

// sharpen sets guide to the symbols' means given the code. It follows a failed decoding of the whole window.
func (d *decider) sharpen(s *stream) {
	d.extrinsic = zeroed(d.extrinsic, len(d.ratios))
	d.decoderFor(len(s.heard)).Extrinsic(d.extrinsic)
	weight := float32(extrinsicWeight)
	signs := d.extrinsic
	for i, ratio := range d.ratios {
		signs[i] = float32(tanh(float64(ratio+weight*d.extrinsic[i]) / 2))
	}
	bits, step := d.scheme.Bits(), float32(d.scheme.Step())
	var square float32 // the mean of |symbol|², summed
	for i := range s.length {
		sign := signs[i*bits:][:bits]
		switch d.scheme {
		case modulation.BPSK:
			s.guide[i] = complex(sign[0], 0)
			square++
		case modulation.QPSK:
			s.guide[i] = complex(step*sign[0], step*sign[1])
			square++
		default: // a part's size is 1 or 3 steps
			s.guide[i] = complex(step*sign[0]*(2-sign[2]), step*sign[1]*(2-sign[3]))
			square += step * step * (10 - 4*sign[2] - 4*sign[3])
		}
	}
	s.guideDoubt = math.Max(float64(square)-energy(s.guide), 0)
}

func conjugate(values []complex64) {
	for i, x := range values {
		values[i] = conj(x)
	}
}
