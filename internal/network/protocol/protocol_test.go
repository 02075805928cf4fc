package protocol

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
)

var le, be = binary.LittleEndian, binary.BigEndian

func decodeAll(d Decoder, messages ...[]byte) (packets []align.Packet, err error) {
	if learner, ok := d.(Learner); ok {
		for _, data := range messages {
			learner.Learn(Message{Data: data})
		}
		if learner.Lacks(time.Minute) != "" {
			return nil, nil
		}
	}
	for _, data := range messages {
		packets, err = d.Decode(packets, Message{Data: data, Headers: map[string][]string{IndexHeader: {string(data[:min(len(data), 3)])}}})
	}
	return packets, err
}

func tagged(offset, items int, times map[int]float64) []byte {
	b := le.AppendUint64(le.AppendUint64([]byte(tagHeader), uint64(offset)), uint64(len(times)))
	for at, fraction := range times {
		b = append(le.AppendUint64(b, uint64(at)), "\x02\x00\x07rx_time\x0c\x00\x00\x00\x02\x0b"...)
		b = append(be.AppendUint64(append(be.AppendUint64(b, 5), 4), math.Float64bits(fraction)), 1)
	}
	return append(b, make([]byte, 8*items)...)
}

func TestRxTimeMeasuresAnOverflow(t *testing.T) {
	messages := [][]byte{tagged(0, 10, map[int]float64{0: 0.25}), tagged(10, 10, map[int]float64{14: 0.364})}
	packets, err := decodeAll(&Tagged{Stream: Stream{Format: sample.Float32, Antennas: 1, SampleRate: 1000}}, messages...)
	if err != nil || len(packets) != 3 || packets[1].Position != 5260 || len(packets[1].Data) != 32 || packets[2].Position != 5364 ||
		packets[2].Sender != packets[0].Sender || !packets[2].Time.Equal(time.Unix(5, 364e6)) {
		t.Errorf("%+v, %v", packets, err)
	}
	if _, err := decodeAll(&Tagged{Stream: Stream{Format: sample.Float32, Antennas: 1}}, messages...); err == nil {
		t.Error("an overflow of unknown length went unremarked")
	}
}

func vita(kind, counter int, picoseconds uint64, payload []byte) []byte {
	b := be.AppendUint32(be.AppendUint32(nil, uint32(kind<<28|0x00E00000|counter<<16|5+len(payload)/4)), 1)
	return append(be.AppendUint64(be.AppendUint32(b, 100), picoseconds), payload...)
}

var packed = [][]byte{
	vita(4, 0, 0, be.AppendUint64(be.AppendUint64(be.AppendUint32(nil, 1<<21|1<<15), 1e6<<20), 0xA00002CB<<32)),
	vita(1, 0, 0, bytes.Repeat([]byte{0x80, 0x07, 0xFF}, 100)),
	vita(1, 1, 100_700_000, bytes.Repeat([]byte{0x80, 0x07, 0xFF}, 100)),
	vita(1, 3, 299_300_000, bytes.Repeat([]byte{0x80, 0x07, 0xFF}, 100)),
}

func TestVitaUnpacksTwelveBitsAndForgivesJitter(t *testing.T) {
	packets, err := decodeAll(&VITA{Stream: Stream{Antennas: 1}}, packed...)
	if err != nil || len(packets) != 3 || !bytes.Equal(packets[0].Data, bytes.Repeat([]byte{0x80, 0x00, 0x7F, 0xF0}, 100)) ||
		packets[1].Position != 100_000_100 || packets[2].Position != 100_000_300 || packets[0].SampleRate != 1e6 {
		t.Errorf("%+v, %v", packets, err)
	}
}

func FuzzDecoders(f *testing.F) {
	chdr := func(n uint64) []byte {
		return append(le.AppendUint64(le.AppendUint64(nil, 7<<53|n<<32|32<<16), 40*n), make([]byte, 16)...)
	}
	f.Add(packed[0], packed[1], packed[2])
	f.Add(inFrame(packed[0], packed[1]), inFrame(packed[2]), grDIFIContext(0xA00007CF))
	f.Add(tagged(0, 4, map[int]float64{1: 0.5}), tagged(4, 4, nil), tagged(8, 4, map[int]float64{9: 0.75}))
	f.Add(chdr(1), chdr(2), chdr(3))
	f.Add([]byte("\x80\x60\x00\x01\x00\x00\x00\x01\x00\x00\x00\x0112345678"),
		[]byte("\x01\x00\x00\x00\x00\x00\x00\x0012345678"), []byte("\x02\x00\x00\x00\x00\x00\x00\x0012345678"))
	f.Fuzz(func(t *testing.T, a, b, c []byte) {
		s := Stream{Format: sample.Format{Kind: 'i', Bits: 16}, Antennas: 2, SampleRate: 1e3}
		floats := Stream{Format: sample.Float32, Antennas: 1, SampleRate: 1e3}
		decoders := []Decoder{&Sequenced{Stream: s, HeaderSize: 8}, &VITA{Stream: Stream{Antennas: 1}}, &Tagged{Stream: floats}}
		for scheme, kind := range kinds {
			d, err := kind.NewDecoder(s, nil)
			if err != nil {
				t.Fatalf("%s: %v", scheme, err)
			}
			decoders = append(decoders, d)
		}
		for _, d := range decoders {
			packets, _ := decodeAll(d, a, b, c)
			aligner := align.New([]int{2}, 0)
			for _, p := range packets {
				if p.Format.String() == "" || p.Skew < 0 {
					t.Fatalf("%T gave %+v", d, p)
				}
				aligner.Add(p, nil)
				aligner.Next(time.Now())
			}
		}
	})
}

func FuzzNATSHeaders(f *testing.F) {
	f.Add("7", "ci16_le", "1e6", "1700000000000000000", "2", []byte("12345678"))
	f.Fuzz(func(t *testing.T, index, format, rate, nanoseconds, antennas string, data []byte) {
		packets, _ := (&NATS{Stream: Stream{Antennas: 2}}).Decode(nil, Message{Data: data, Headers: map[string][]string{
			IndexHeader: {index}, FormatHeader: {format}, RateHeader: {rate}, TimeHeader: {nanoseconds}, AntennasHeader: {antennas},
		}})
		for _, p := range packets {
			if len(p.Data)%(2*p.Format.Size()) != 0 || p.SampleRate != 0 && !sample.ValidRate(p.SampleRate) {
				t.Errorf("%+v", p)
			}
		}
	})
}

func FuzzZMTP(f *testing.F) {
	f.Add([]byte("\x04\x1a\x05READY\x0bSocket-Type\x00\x00\x00\x04PUSH" +
		"\x01\x01k\x02\x00\x00\x00\x00\x00\x00\x00\x02hi\x02\x7f\x00\x00\x00\x00\x00\x00\x00"))
	greeting := slices.Concat([]byte("\xff\x00\x00\x00\x00\x00\x00\x00\x01\x7f\x03\x00NULL"), make([]byte, 48))
	f.Fuzz(func(t *testing.T, data []byte) {
		peer, err := Handshake(struct {
			io.Reader
			io.Writer
		}{bytes.NewReader(append(greeting[:64:64], data...)), io.Discard}, false)
		for err == nil {
			var message []byte
			if message, err = peer.Receive(); err == nil && len(message) > len(data) {
				t.Fatal("a message that was never sent")
			}
		}
	})
}

func FuzzAddress(f *testing.F) {
	f.Add("rtp://[::1]:5004?ssrc=1,0x2")
	f.Add("nats://user:secret@host/iq")
	f.Fuzz(func(t *testing.T, text string) {
		if address, err := ParseAddress(text); err == nil && len(slices.Compact(slices.Sorted(slices.Values(address.IDs)))) != len(address.IDs) {
			t.Error("two antennas share an id")
		}
	})
}
