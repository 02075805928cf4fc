package packet

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

// surest bounds a ratio, so that sums of many keep their small terms in float32.
const surest = 1000

// Decoder reads one packet after another, without allocating. For Conv it holds about 150 bytes for each bit on the air.
type Decoder struct {
	format  Format
	trellis *sweep.Trellis
	// places has the place on the air of each bit that depends on the message.
	places []int32
	// masks has the sign bit of a float32 for each place that the device's scrambler inverts.
	masks []uint32
	// ratios and extrinsic are unscrambled, and in the order of places.
	ratios, extrinsic []float32
	packet, message   []byte
	device            int
	// isHeard says that the last ratios were numbers, and not all 0.
	isHeard, hasExtrinsic bool
}

// NewDecoder takes a Format that has a Code and is valid.
func NewDecoder(f Format, k sweep.Kernels) *Decoder {
	d := &Decoder{format: f, packet: make([]byte, f.size()), masks: make([]uint32, (f.Bits()+7)/8*8)}
	count, order := 8*f.size(), interleaver{stride: 1, places: f.Bits()}
	if f.Code == Conv {
		d.trellis = k.NewTrellis(8 * f.size())
		count, order = 2*(count+sweep.CodeMemory), newInterleaver(f.Bits())
		d.extrinsic = make([]float32, count)
	}
	d.ratios, d.places = make([]float32, count), make([]int32, count)
	for i := range d.places {
		d.places[i] = int32(order.next())
	}
	return d
}

// Decode returns a device's message if its CRC is right. The message is then not nil, and is valid until the next Decode.
// ratios has ln P(0)/P(1) for each bit on the air: symbol after symbol, a label's highest bit first, and still scrambled.
func (d *Decoder) Decode(device int, ratios []float32) (message []byte, ok bool) {
	d.device, d.message, d.hasExtrinsic = device, nil, false
	d.drawMasks()
	if d.isHeard = d.gather(ratios[:d.format.Bits()]); !d.isHeard {
		return nil, false
	}
	if d.trellis != nil {
		d.trellis.Decode(d.packet, d.ratios)
	} else {
		for i, ratio := range d.ratios {
			d.packet[i/8] = d.packet[i/8]<<1 | byte(math.Float32bits(ratio)>>31)
		}
	}
	d.message, ok = d.format.unpack(d.packet)
	return d.message, ok
}

func (d *Decoder) drawMasks() {
	masks := newScrambler(d.device)
	for first := 0; first < len(d.masks); first += 8 {
		mask, eight := uint32(masks.next()), (*[8]uint32)(d.masks[first:])
		for i := range eight {
			eight[i] = mask >> 7 << 31
			mask <<= 1
		}
	}
}

// gather fills d.ratios, and reports whether they say anything.
func (d *Decoder) gather(air []float32) bool {
	var total float32
	for i, place := range d.places {
		ratio := bounded(air[place])
		total += ratio * ratio
		d.ratios[i] = flipped(ratio, d.masks[place])
	}
	return total > 0 // and so not NaN
}

// Symbols sets dst, which has the Format's length, to what the device sent. The last Decode must have succeeded.
func (d *Decoder) Symbols(dst []complex64) {
	d.format.AppendSymbols(dst[:0:d.format.Symbols], d.device, d.message)
}

// Extrinsic sets into to what the code and all the other bits say of each bit of the last Decode, in the same order and
// units, and within ±1000. Without a code that is 0.
func (d *Decoder) Extrinsic(into []float32) {
	into = into[:d.format.Bits()]
	if d.trellis == nil || !d.isHeard {
		clear(into)
		return
	}
	for place := range into { // the few bits after the code's tail are 0
		into[place] = flipped(surest, d.masks[place])
	}
	if !d.hasExtrinsic {
		d.trellis.Extrinsic(d.extrinsic, d.ratios)
		d.hasExtrinsic = true
	}
	for i, place := range d.places {
		into[place] = flipped(bounded(d.extrinsic[i]), d.masks[place])
	}
}

// bounded leaves a NaN as it is.
func bounded(ratio float32) float32 {
	if ratio*ratio > surest*surest {
		return flipped(surest, math.Float32bits(ratio)&(1<<31))
	}
	return ratio
}

func flipped(ratio float32, sign uint32) float32 {
	return math.Float32frombits(math.Float32bits(ratio) ^ sign)
}
