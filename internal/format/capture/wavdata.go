package capture

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
)

// A KiwiSDR writes a data chunk for every few hundred samples, each after a chunk with its time:
//
//	"kiwi"  minutes since the last fix u8 | unused u8 | seconds of the GPS week u32 | nanoseconds u32
const (
	kiwiBytes = 10
	// kiwiSlack is the part of a chunk by which its time may be off, since the rate in the header is only nominal.
	kiwiSlack = 0.1
)

// wavData reads the data chunks of a file, one after another.
type wavData struct {
	*wavFile
	// at is the next byte of samples, and end is that chunk's.
	at, end int64
	// seconds is the time that came before the chunk, or 0.
	seconds float64
}

func (w *wavFile) data() *wavData {
	return &wavData{wavFile: w, at: w.start, end: w.start + w.size, seconds: kiwiSeconds(w.headers["kiwi"])}
}

func kiwiSeconds(chunk []byte) float64 {
	if len(chunk) < kiwiBytes {
		return 0
	}
	return float64(binary.LittleEndian.Uint32(chunk[2:])) + 1e-9*float64(binary.LittleEndian.Uint32(chunk[6:]))
}

// advance moves to the next data chunk, if there is one. The file's end may cut it short.
func (d *wavData) advance() bool {
	seconds := 0.0
	at := d.end
	for range maxChunks {
		id, size, ok := d.chunkAt(at + at%2)
		if ok {
			at += at % 2
		} else if id, size, ok = d.chunkAt(at); !ok { // some writers do not pad
			return false
		}
		at += chunkHeaderBytes
		switch id {
		case "data":
			d.at, d.end, d.seconds = at, min(at+size, d.content.Size()), seconds
			return true
		case "kiwi":
			chunk := make([]byte, kiwiBytes)
			n, _ := d.content.ReadAt(chunk, at)
			seconds = kiwiSeconds(chunk[:n])
		}
		at += size
	}
	return false
}

func (d *wavData) Read(p []byte) (int, error) {
	total := 0
	for total < len(p) && (d.at < d.end || d.advance()) {
		n, err := d.content.ReadAt(p[total:][:min(int64(len(p)-total), d.end-d.at)], d.at)
		d.at += int64(n)
		total += n
		if err != nil && (d.at < d.end || !errors.Is(err, io.EOF)) {
			return total, err
		}
	}
	if total == 0 && len(p) > 0 {
		return 0, io.EOF
	}
	return total, nil
}

// stretch is samples of a WAV file with no gap among them, after so many instants that were lost.
type stretch struct{ lost, bytes int64 }

// stretches goes through the data chunks. Where a time is late by whole chunks, those were lost; it counts the times
// that jump by any other amount, as when the receiver gets a new fix.
func (d *wavData) stretches(instantBytes int64, rate float64) (all []stretch, jumps int) {
	all = []stretch{{bytes: d.end - d.at}}
	for before := *d; d.advance(); before = *d {
		instants := (before.end - before.at) / instantBytes
		late := (d.seconds-before.seconds)*rate/float64(instants) - 1 // in chunks
		switch lost := math.Round(late); {
		case before.seconds == 0 || d.seconds == 0 || instants == 0 || rate == 0 || lost == 0:
		case lost > 0 && math.Abs(late-lost) < kiwiSlack:
			all = append(all, stretch{lost: int64(lost) * instants})
		default:
			jumps++
		}
		all[len(all)-1].bytes += d.end - d.at
	}
	return all, jumps
}
