package capture

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

// A WAV file is "RIFF", a size, "WAVE", and then chunks:
//
//	id (4 letters) | bytes u32 | data, padded to 2
//
//	"fmt "  encoding u16 | channels u16 | rate u32 | bytes per second u32 | bytes per instant u16 | bits u16 | ...
//	"ds64"  file size u64 | data size u64 | ...             in RF64, for sizes that do not fit in 32 bits
//	"auxi"  start (16 bytes) | stop (16 bytes) | centre frequency u32 | ...       from SDR#, HDSDR and SDRuno
//	"data"  the samples, in one chunk or in many
const (
	riffHeaderBytes  = 12
	chunkHeaderBytes = 8
	maxChunks        = 10_000 // in a row without samples
	auxiField        = "auxi"

	wavIntegers   = 1
	wavFloats     = 3
	wavExtensible = 0xFFFE // the encoding is then at byte 24
)

// trailers start what recorders and taggers put after the samples, whole or not.
var trailers = []string{"LIST", "id3 ", "ID3 ", "ID3\x02", "ID3\x03", "ID3\x04", "auxi", "JUNK"}

func isWAV(lead []byte) bool {
	return len(lead) >= riffHeaderBytes && string(lead[8:12]) == "WAVE" &&
		slices.Contains([]string{"RIFF", "RIFX", "RF64", "BW64"}, string(lead[:4]))
}

type wavFile struct {
	content *io.SectionReader
	order   binary.ByteOrder
	// headers holds the start of each chunk that comes before the samples.
	headers     map[string][]byte
	start, size int64
}

func (r *Recording) openWAV(path string, content *io.SectionReader) error {
	w, err := readWAVHeaders(content)
	if err != nil {
		return err
	}
	track, bits, err := w.track(path)
	if err != nil {
		return err
	}
	if rate := float64(w.order.Uint32(w.headers["fmt "][4:])); sample.ValidRate(rate) {
		r.SampleRate = rate
	}
	held := content.Size() - w.start
	if w.size > held || !w.data().advance() && !w.endsInChunks(w.start+w.size, w.size%2 == 1) {
		r.warnf("%s: its header counts %d bytes of samples, and %d follow it, as when a recorder is killed; those are read", path, w.size, held)
		w.size = held
	}
	instantBytes := int64(track.Antennas * bits / 4)
	last := w.data()
	stretches, jumps := last.stretches(instantBytes, r.SampleRate)
	if jumps > 0 {
		r.warnf("%s: its GPS time jumps in %d places, and not by whole chunks; the count of samples is kept there", path, jumps)
	}
	if !w.endsInChunks(last.end, last.end%2 == 1) && last.end < content.Size() {
		r.warnf("%s: it is damaged after byte %d, and the %d bytes from there on are not read", path, last.end, content.Size()-last.end)
	}

	reader := &listed{Reader: w.data()}
	if bits == 24 {
		reader.Reader = widen24(reader.Reader, track.Format.BigEndian)
	}
	index := int64(0)
	for _, s := range stretches {
		instants := s.bytes / instantBytes
		index += s.lost
		reader.segments = append(reader.segments, Segment{Index: index, Bytes: instants * int64(track.Antennas*track.Format.Size())})
		index += instants
		track.Samples += instants
	}
	reader.segments[len(stretches)-1].Bytes = -1
	track.Open = func() (Reader, error) { return reader, nil }
	track.Start, r.Frequency = w.auxi()
	r.Tracks = append(r.Tracks, track)
	return nil
}

func readWAVHeaders(content *io.SectionReader) (*wavFile, error) {
	const longestHeader = 64
	w := &wavFile{content: content, order: binary.LittleEndian, headers: map[string][]byte{}}
	if bytes.HasPrefix(leadOf(content), []byte("RIFX")) {
		w.order = binary.BigEndian
	}
	at := int64(riffHeaderBytes)
	for range maxChunks {
		id, size, ok := w.chunkAt(at)
		if !ok && len(w.headers) > 0 { // some writers do not pad
			at--
			id, size, ok = w.chunkAt(at)
		}
		if !ok {
			break
		}
		at += chunkHeaderBytes
		if id == "data" {
			w.start, w.size = at, size
			if sizes := w.headers["ds64"]; len(sizes) >= 16 && size == math.MaxUint32 {
				w.size = int64(min(w.order.Uint64(sizes[8:]), math.MaxInt64/2))
			}
			return w, nil
		}
		header := make([]byte, min(size, longestHeader))
		n, _ := content.ReadAt(header, at)
		w.headers[id] = header[:n]
		at += size + size%2
	}
	return nil, errors.New("the WAV file has no data chunk: it is damaged or cut short")
}

// chunkAt is not ok where no chunk starts.
func (w *wavFile) chunkAt(offset int64) (id string, size int64, ok bool) {
	var header [chunkHeaderBytes]byte
	n, _ := w.content.ReadAt(header[:], offset)
	isText := !slices.ContainsFunc(header[:4], func(c byte) bool { return c < ' ' || c > '~' })
	return string(header[:4]), int64(w.order.Uint32(header[4:])), n == len(header) && isText
}

// endsInChunks reports whether only chunks follow an offset. If not, the samples go on past their stated size.
func (w *wavFile) endsInChunks(offset int64, isPadded bool) bool {
	const id3v1Bytes = 128
	for range maxChunks {
		if isPadded {
			offset++
		}
		left := w.content.Size() - offset
		if left < chunkHeaderBytes {
			return left >= -1
		}
		id, size, ok := w.chunkAt(offset)
		if slices.Contains(trailers, id) || id[:3] == "TAG" && left == id3v1Bytes {
			return true
		}
		if !ok {
			return false
		}
		offset += chunkHeaderBytes + size
		isPadded = size%2 == 1
	}
	return false
}

// track takes each pair of channels for the I and Q of an antenna. bits is the width of a value in the file.
func (w *wavFile) track(name string) (track Track, bits int, err error) {
	header := w.headers["fmt "]
	if len(header) < 16 {
		return track, 0, errors.New("the WAV file does not give its format before its samples")
	}
	encoding, channels := w.order.Uint16(header), int(w.order.Uint16(header[2:]))
	if encoding == wavExtensible && len(header) >= 26 {
		encoding = w.order.Uint16(header[24:])
	}
	if channels == 0 || channels%2 != 0 {
		return track, 0, fmt.Errorf("the WAV file has %d channels, and each antenna needs two, for I and Q", channels)
	}
	bits = (int(w.order.Uint16(header[14:])) + 7) &^ 7 // 12 bits lie at the top of 16
	if instant := int(w.order.Uint16(header[12:])); instant != 0 && instant != channels*bits/8 {
		return track, 0, fmt.Errorf("the WAV file's header contradicts itself: %d channels of %d bits in %d bytes", channels, bits, instant)
	}
	format := sample.Format{Kind: 'i', Bits: bits, BigEndian: w.order == binary.BigEndian}
	switch {
	case encoding == wavFloats:
		format.Kind = 'f'
	case bits == 8:
		format = sample.Format{Kind: 'u', Bits: 8}
	case bits == 24:
		format.Bits = 32
	}
	if encoding != wavIntegers && encoding != wavFloats || format.String() == "" {
		return track, 0, fmt.Errorf("the WAV file has encoding %#x at %d bits, not plain integers or floats: "+
			"convert it with: sox %s -e float NAME.wav",
			encoding, bits, shellWord(name))
	}
	return Track{Name: name, Format: format, Antennas: channels / 2}, bits, checkAntennas(int64(channels / 2))
}

// auxi gives zeros unless that chunk is binary, and so starts with a year. Other recorders put XML there.
func (w *wavFile) auxi() (start Start, frequency float64) {
	auxi := w.headers["auxi"]
	if len(auxi) < 36 {
		return start, 0
	}
	// The start is Windows' SYSTEMTIME: year, month, weekday, day, hour, minute, second and millisecond.
	field := func(i int) int { return int(w.order.Uint16(auxi[2*i:])) }
	if year := field(0); year < 1970 || year > 2200 {
		return start, 0
	}
	start.Time = time.Date(field(0), time.Month(field(1)), field(3), field(4), field(5), field(6), field(7)*int(time.Millisecond), time.UTC)
	start.Field = auxiField
	return start, float64(w.order.Uint32(auxi[32:]))
}

// RefuseRollover names WAV files that follow each other in time, as when a recorder starts a new one at some size.
// Each would otherwise be taken for an antenna.
func RefuseRollover(first, second Track, rate float64) error {
	const overlap = 0.1 // of the first file, since a recorder's clock is coarse
	apart := second.Start.Time.Sub(first.Start.Time)
	if first.Start.Field != auxiField || second.Start.Field != auxiField || apart.Seconds()*rate < (1-overlap)*float64(first.Samples) {
		return nil
	}
	return refusal.Errorf("by its auxi chunk, %s starts %v after %s, which has ended by then, so they are not antennas of one array: "+
		"run each alone, or join them with: sox %s %s NAME.wav", second.Name, apart, first.Name, shellWord(first.Name), shellWord(second.Name))
}
