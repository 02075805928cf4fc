package protocol

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
)

// withNumber adds a tag whose value is a double to the first item of a tagged message.
func withNumber(message []byte, key string, value float64) []byte {
	tag := append(slices.Clone(message[3:11]), 2, 0, byte(len(key)))
	tag = append(be.AppendUint64(append(append(tag, key...), 4), math.Float64bits(value)), 1)
	return slices.Concat(message[:11], le.AppendUint64(nil, le.Uint64(message[11:])+1), tag, message[19:])
}

func megahertzSink(log *kit.Buffer, antennas int) *Tagged {
	return &Tagged{Stream: Stream{Format: sample.Float32, Antennas: antennas, SampleRate: 1e6, Log: *log.Logger()}, IsPull: true}
}

// noClock stands for a packet that has none.
const noClock = -1

func TestTagsPlaceTheItems(t *testing.T) {
	type at = map[int]float64 // fractions of second 5, by item
	start := tagged(0, 100, at{0: 0.25})
	for name, c := range map[string]struct {
		messages [][]byte
		want     []int64
		restarts int
		warning  string
	}{
		"no time": {messages: [][]byte{tagged(500, 100, nil), tagged(600, 100, nil)}, want: []int64{noClock, noClock}},
		"a late joiner starts at the repeated time": {
			messages: [][]byte{tagged(500, 100, nil), tagged(600, 100, at{640: 0.25}), tagged(700, 100, nil)}, want: []int64{5_250_000, 5_250_060},
		},
		"the time comes after the start": {
			messages: [][]byte{tagged(0, 100, nil), tagged(100, 100, at{100: 0.25})}, want: []int64{noClock, 5_250_000}, restarts: 1,
		},
		"a repeat that rounds the other way": {
			messages: [][]byte{start, tagged(100, 100, at{100: 0.2501006}), tagged(200, 100, at{200: 0.2501994})},
			want:     []int64{5_250_000, 5_250_100, 5_250_200},
		},
		"a retune in the past": {
			messages: [][]byte{start, tagged(100, 100, at{100: 0.250097}), tagged(200, 100, at{200: 0.2507})},
			want:     []int64{5_250_000, 5_250_100, 5_250_700}, warning: "retune",
		},
		"a retune in the future": {
			messages: [][]byte{withNumber(start, "rx_freq", 9e8), withNumber(tagged(100, 100, at{100: 0.250103}), "rx_freq", 8e8)},
			want:     []int64{5_250_000, 5_250_100}, warning: "retune",
		},
		"a new clock": {messages: [][]byte{start, tagged(100, 100, at{100: 0.25})}, want: []int64{5_250_000, 5_250_000}, restarts: 1},
		"another rate": {
			messages: [][]byte{withNumber(start, "rx_rate", 999024), tagged(100, 100, nil)}, want: []int64{5_244_876, 5_244_976},
			warning: "rx_rate tag says 999024 S/s and contradicts --sample-rate 1000000",
		},
		"a rate from before a decimator": {
			messages: [][]byte{withNumber(start, "rx_rate", 4e6), tagged(100, 100, at{100: 0.2507})}, want: []int64{5_250_000, 5_250_700},
			warning: "which overrules it",
		},
		"a lost message may have held an overflow's time": {
			messages: [][]byte{start, tagged(100, 100, at{100: 0.2501}), tagged(300, 100, nil), tagged(400, 100, at{400: 0.26})},
			want:     []int64{5_250_000, 5_250_100, 5_260_000}, warning: "same PUSH socket",
		},
	} {
		log := &kit.Buffer{}
		packets, err := decodeAll(megahertzSink(log, 1), c.messages...)
		kit.Check(t, err)
		var got []int64
		for _, p := range packets {
			if got = append(got, p.Position); !p.HasClock && strings.Contains(p.AwaitedClock, "rx_time") {
				got[len(got)-1] = noClock
			}
		}
		restarts := len(slices.CompactFunc(packets, func(a, b align.Packet) bool { return a.Sender == b.Sender })) - 1
		if !slices.Equal(got, c.want) || restarts != c.restarts || !log.Has(c.warning) || c.warning == "" && log.String() != "" {
			t.Errorf("%s: at %v with %d restarts; log %s", name, got, restarts, log)
		}
	}
}

func TestASecondReaderIsNamed(t *testing.T) {
	const antennas = 8
	everyOther := func(lengths ...int) (messages [][]byte) {
		offset := 0
		for i, length := range lengths {
			if i%2 == 0 {
				messages = append(messages, tagged(offset, antennas*length, nil))
			}
			offset += length
		}
		return messages
	}
	_, err := decodeAll(megahertzSink(&kit.Buffer{}, antennas), everyOther(64, 64, 64, 64, 64, 64, 64, 64, 64)...)
	kit.Refused(t, err, "only 4 of every 8 samples arrive, so it seems that another program is reading the same PUSH socket")

	log := &kit.Buffer{}
	packets, err := decodeAll(megahertzSink(log, antennas), everyOther(64, 11, 50, 50, 7, 90, 30, 30, 5)...)
	if err != nil || len(packets) != 5 || packets[2].Position != 175 || !log.Has("same PUSH socket") {
		t.Errorf("messages of many lengths: %d packets, %v, log %s", len(packets), err, log)
	}
}

func TestVitaSecondsOfEachKind(t *testing.T) {
	const gps, utc = 2, 1
	for _, c := range []struct {
		tsi     byte
		seconds uint32
		want    string
	}{
		{utc, 1_772_359_200, "2026-03-01T10:00:00.5Z"},
		{gps, 1_167_264_018, "2017-01-01T00:00:00.5Z"}, // week 1930, 18 leap seconds
		{gps, 1_000_000_000, "2011-09-14T01:46:25.5Z"}, // 15 leap seconds
	} {
		packet := vita(1, 0, 5e11, make([]byte, 40))
		packet[1] = packet[1]&0x3F | c.tsi<<6
		be.PutUint32(packet[8:], c.seconds)
		packets, err := decodeAll(&VITA{Stream: Stream{Format: sample.Float32, Antennas: 1, SampleRate: 1e6}}, packet)
		kit.Check(t, err)
		if got := packets[0].Time.UTC().Format(time.RFC3339Nano); got != c.want {
			t.Errorf("TSI %d, second %d: %s, want %s", c.tsi, c.seconds, got, c.want)
		}
	}
}

func TestFeedsWithoutTheRadiosTimeHaveNoClock(t *testing.T) {
	log := &kit.Buffer{}
	stream := Stream{Format: sample.Float32, Antennas: 1, SampleRate: 1e6, Log: *log.Logger()}
	untimed := func(n uint64) []byte {
		return append(le.AppendUint64(nil, chdrData<<53|n<<32|24<<16), make([]byte, 16)...)
	}
	packets, err := decodeAll(&CHDR{Stream: stream}, untimed(1), untimed(2), untimed(3))
	kit.Check(t, err)
	packets, err = (&NATS{Stream: stream}).Decode(packets, Message{
		Data: make([]byte, 8), Headers: map[string][]string{IndexHeader: {"0"}, ClockHeader: {NoClock}, RateHeader: {"2e6"}},
	})
	kit.Check(t, err)
	if len(packets) != 4 || slices.ContainsFunc(packets, func(p align.Packet) bool { return p.HasClock || p.AwaitedClock == "" }) {
		t.Errorf("%+v", packets)
	}
	if !log.Has("Sample-Rate says 2000000 S/s") {
		t.Errorf("log: %s", log)
	}
}

func TestParametersInAnyCase(t *testing.T) {
	address := kit.Must(ParseAddress("RTP://:5004?SSRC=0XA,11&Interface=Eth0"))
	if !slices.Equal(address.IDs, []uint32{10, 11}) || address.Query().Get("interface") != "Eth0" {
		t.Errorf("%+v", address)
	}
}
