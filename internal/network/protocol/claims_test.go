package protocol

import (
	"bytes"
	"cmp"
	"io"
	"net/url"
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func vitaContextOf(rate uint64, format uint32) []byte {
	return vita(4, 0, 0, be.AppendUint64(be.AppendUint64(be.AppendUint32(nil, 1<<21|1<<15), rate<<20), uint64(format)<<32))
}

// grDIFIContext is 2 MS/s as gr-difi lays it out, with a header that declares no stamps and room for them all the same.
func grDIFIContext(format uint32) []byte {
	packet := make([]byte, 108)
	for at, word := range map[int]uint32{0: 0x4900001B, 4: 1, 16: 1_790_000_000, 28: 0xFBB98000, 100: format} {
		be.PutUint32(packet[at:], word)
	}
	be.PutUint64(packet[76:], 2e6<<20)
	return packet
}

func inFrame(packets ...[]byte) []byte {
	body := slices.Concat(packets...)
	return slices.Concat(be.AppendUint32([]byte("VRLP"), uint32(5<<20|len(body)/4+3)), body, []byte("VEND"))
}

// stampedBy is 20 packets of 120 bytes. At 2 MS/s, 30 samples take 15 µs.
func stampedBy(picoseconds func(packet uint64) uint64) (packets [][]byte) {
	for i := range 20 {
		packets = append(packets, vita(1, i%16, picoseconds(uint64(i)), make([]byte, 120)))
	}
	return packets
}

func TestWhatAVitaSenderStatesIsCheckedAgainstItsPackets(t *testing.T) {
	const eight, sixteen = 0xA00001C7, 0xA00003CF
	every := func(picoseconds uint64) [][]byte { return stampedBy(func(i uint64) uint64 { return i * picoseconds }) }
	hostClock := stampedBy(func(i uint64) uint64 { return i*15e6 + i*i*7919%23*1e6 + 137 })
	plain := vitaContextOf(2e6, sixteen)
	for name, c := range map[string]struct {
		context       []byte
		data          [][]byte
		format, clock string
		rate          float64
		step          int64 // between packets
		bits          int
		warning       string
	}{
		"tidy":                {context: plain, data: every(15e6), step: 30},
		"gr-difi":             {context: grDIFIContext(0xA00007CF), data: every(15e6), format: "ci16_le", step: 30},
		"gr-difi in 8 bits":   {context: grDIFIContext(0xA00003C7), data: every(30e6), step: 60, bits: 8},
		"a wrong context":     {context: vitaContextOf(2e6, eight), data: every(15e6), format: "ci16_be", step: 30, warning: "overrules"},
		"a wrong flag":        {context: plain, data: every(15e6), format: "ci8", step: 30, warning: "bear it out"},
		"a stale rate":        {context: vitaContextOf(8e6, sixteen), data: every(15e6), rate: 2e6, step: 30, warning: "overrules"},
		"a wrong rate flag":   {context: plain, data: every(15e6), rate: 1e6, step: 30, warning: "sender is believed"},
		"stamps count":        {context: plain, data: every(1), step: 30, warning: "counted instead"},
		"stamps stand":        {context: plain, data: every(0), step: 30, warning: "counted instead"},
		"the host's clock":    {context: plain, data: hostClock, step: 30, warning: "counted instead"},
		"told to count":       {context: plain, data: every(45e6), clock: "packets", step: 30},
		"told not to":         {context: plain, data: every(0), clock: "stamps", step: 0, warning: "?clock=packets"},
		"samples are omitted": {context: plain, data: every(45e6), step: 90, warning: "3 times as fast"},
	} {
		log := &kit.Buffer{}
		format, _ := sample.Parse(c.format)
		d := kit.Must(newVITA(Stream{Antennas: 1, Format: format, SampleRate: c.rate, Log: *log.Logger()}, url.Values{"clock": {c.clock}}))
		packets := kit.Must(decodeAll(d, append([][]byte{c.context}, c.data...)...))
		if len(packets) != 20 || !log.Has(c.warning) || c.warning == "" && log.String() != "" {
			t.Fatalf("%s: %d packets; log %s", name, len(packets), log)
		}
		for i, p := range packets {
			if p.Position-packets[0].Position != int64(i)*c.step || p.Format.Bits != cmp.Or(c.bits, 16) || p.SampleRate != 2e6 {
				t.Fatalf("%s: packet %d is %d on, in %v at %v S/s", name, i, p.Position-packets[0].Position, p.Format, p.SampleRate)
			}
		}
	}
}

func TestSamplesAtAChangedRateAreLeftOut(t *testing.T) {
	log := &kit.Buffer{}
	data := stampedBy(func(i uint64) uint64 { return i * 15e6 })
	usual, faster := vitaContextOf(2e6, 0xA00003CF), vitaContextOf(4e6, 0xA00003CF)
	messages := [][]byte{inFrame(usual, data[0], data[1]), faster, data[2], data[3], inFrame(usual, data[4])}
	packets := kit.Must(decodeAll(&VITA{Stream: Stream{Antennas: 1, Log: *log.Logger()}}, messages...))
	if len(packets) != 3 || packets[2].Position-packets[0].Position != 120 || packets[2].Sender != packets[0].Sender ||
		!log.Has("from 2000000 to 4000000") {
		t.Errorf("%+v; log %s", packets, log)
	}
}

func TestTheSamplesOfAllPartsAreJoined(t *testing.T) {
	a, b := bytes.Repeat([]byte{0x80, 1}, 20), bytes.Repeat([]byte{0xFE, 2}, 12)
	for _, c := range []struct {
		hasKey string
		parts  [][]byte
		first  int // part of the samples
	}{
		{"", [][]byte{a, b, a}, 0},
		{"", [][]byte{[]byte("température du labo, antenne 3"), a, b}, 1},
		{"", [][]byte{{0, 0, 0, 7}, a}, 1},
		{"", [][]byte{a[:8], b[:8]}, 0},
		{"true", [][]byte{a, b}, 1},
		{"false", [][]byte{a[:4], b}, 0},
	} {
		wire := slices.Concat([]byte("\xff\x00\x00\x00\x00\x00\x00\x00\x01\x7f\x03\x00NULL"), make([]byte, 48), []byte("\x04\x04PUSH"))
		for i, part := range c.parts {
			wire = append(append(wire, byte(min(len(c.parts)-1-i, zmtpMore)), byte(len(part))), part...)
		}
		peer := kit.Must(Handshake(struct {
			io.Reader
			io.Writer
		}{bytes.NewReader(wire), io.Discard}, false))
		peer.HasKey = c.hasKey
		if got := kit.Must(peer.Receive()); !bytes.Equal(got, slices.Concat(c.parts[c.first:]...)) {
			t.Errorf("%x came as %x", c.parts, got)
		}
	}
}
