// Package kraken reads the frames of Heimdall, which is the firmware of a KrakenSDR, and places them on a timeline.
//
// A frame is a little-endian header of 1024 bytes, and then each antenna's samples in turn. These are the fields that
// we use, by their first byte:
//
//	  0 sync word u32    4 type u32         28 antennas u32        40 frequency u64     56 rate u64
//	 64 length u32      72 time in ms u64   80 block counter u32   84 frame counter u32   100 bits of I or Q u32
//	236 samples in sync u32                240 phases in sync u32                        248 noise source on u32
package kraken

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

const (
	// HeaderBytes is the size of a header, and SampleBytes that of a sample, which is cf32_le.
	HeaderBytes, SampleBytes = 1024, 8

	syncWord = "\x5a\xb9\xf7\x2b"
	// The firmware's own limits.
	maxAntennas, maxLength = 32, 1 << 23
)

// Header describes a frame.
type Header struct {
	// Length counts the samples of one antenna.
	Antennas, Length      int
	SampleRate, Frequency float64
	// IsData is false for the frames of a calibration, which hold the noise source or nothing.
	IsData, IsInSync bool

	// end is by the host's clock. blocks counts what the tuners have delivered, and frames what was made of that.
	end            time.Time
	blocks, frames uint32
}

// Starts reports whether data begin as a frame does.
func Starts(data []byte) bool { return bytes.HasPrefix(data, []byte(syncWord)) }

// Parse reads the header at the start of data.
func Parse(data []byte) (Header, error) {
	if len(data) < HeaderBytes || !Starts(data) {
		return Header{}, errors.New("no KrakenSDR header starts here")
	}
	word := func(at int) uint32 { return binary.LittleEndian.Uint32(data[at:]) }
	long := func(at int) uint64 { return binary.LittleEndian.Uint64(data[at:]) }
	antennas, length, bits := word(28), word(64), word(100)
	h := Header{
		Antennas: int(antennas), Length: int(length), SampleRate: float64(long(56)), Frequency: float64(long(40)),
		IsData: word(4) == 0 && word(248) == 0 && length > 0, IsInSync: word(236) != 0 && word(240) != 0,
		end: time.UnixMilli(int64(long(72))), blocks: word(80), frames: word(84),
	}
	switch {
	case antennas < 1 || antennas > maxAntennas || length > maxLength || h.IsData && !sample.ValidRate(h.SampleRate):
		return Header{}, fmt.Errorf("a KrakenSDR header claims %d samples of %d antennas at %v S/s", length, antennas, h.SampleRate)
	case length > 0 && bits != 32:
		return Header{}, fmt.Errorf("a KrakenSDR frame has values of %d bits, as before its antennas are aligned: record from its IQ server", bits)
	}
	return h, nil
}

// PayloadBytes is the size of the samples that follow the header.
func (h Header) PayloadBytes() int64 { return int64(h.Antennas) * int64(h.Length) * SampleBytes }

func (h Header) duration() time.Duration {
	return time.Duration(float64(h.Length) / h.SampleRate * float64(time.Second))
}

// Interleave fills out with the instants of some planes, each of which holds one antenna's samples.
func Interleave(out []byte, planes [][]byte) {
	instant := len(planes) * SampleBytes
	for m, plane := range planes {
		for i := range len(out) / instant {
			*(*[SampleBytes]byte)(out[i*instant+m*SampleBytes:]) = [SampleBytes]byte(plane[i*SampleBytes:])
		}
	}
}
