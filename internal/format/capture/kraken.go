package capture

import (
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/kraken"
)

// IsKrakenSeries reports whether several files hold a KrakenSDR's frames. Its recorder writes a file for each frame,
// so they follow each other in time, and are not an antenna each.
func IsKrakenSeries(paths []string) bool {
	return len(paths) > 1 && !slices.ContainsFunc(paths, func(path string) bool {
		info, err := os.Stat(path)
		return err != nil || !info.Mode().IsRegular() || !kraken.Starts(leadOf(closedFile(path)))
	})
}

// OpenKrakenSeries reads such files as one recording.
func OpenKrakenSeries(paths []string) (*Recording, error) {
	r := &Recording{}
	var frames krakenFrames
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return nil, err
		}
		if err := frames.scan(r, path, io.NewSectionReader(closedFile(path), 0, info.Size())); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return r, frames.addTo(r, fmt.Sprintf("%s to %s", paths[0], paths[len(paths)-1]))
}

// closedFile is open only while it is read, since a series may have more files than a process may hold.
type closedFile string

func (path closedFile) ReadAt(p []byte, offset int64) (int, error) {
	file, err := os.Open(string(path))
	if err != nil {
		return 0, err
	}
	defer file.Close()
	return file.ReadAt(p, offset)
}

func (r *Recording) openKraken(path string, content *io.SectionReader) error {
	var frames krakenFrames
	if err := frames.scan(r, path, content); err != nil {
		return err
	}
	return frames.addTo(r, path)
}

// krakenFrames lists the frames that are used, and then reads them.
type krakenFrames struct {
	timeline kraken.Timeline
	// header is the last one's. Each has a segment and a payload.
	header   kraken.Header
	segments []Segment
	payloads []*io.SectionReader
	io.Reader
}

func (k *krakenFrames) scan(r *Recording, path string, content *io.SectionReader) error {
	data := make([]byte, kraken.HeaderBytes)
	at := int64(0)
	for at+kraken.HeaderBytes <= content.Size() {
		if _, err := content.ReadAt(data, at); err != nil {
			return err
		}
		h, err := kraken.Parse(data)
		if err != nil {
			return fmt.Errorf("at byte %d: %w", at, err)
		}
		start := at + kraken.HeaderBytes
		if start+h.PayloadBytes() > content.Size() {
			break
		}
		if place, isUsed, err := k.timeline.Add(h); err != nil {
			return fmt.Errorf("at byte %d: %w", at, err)
		} else if isUsed {
			k.header = h
			k.segments = append(k.segments, Segment{Index: place.Index, Bytes: h.PayloadBytes(), Time: place.Time, Restart: place.Restart})
			k.payloads = append(k.payloads, io.NewSectionReader(content, start, h.PayloadBytes()))
		}
		at = start + h.PayloadBytes()
	}
	if at < content.Size() {
		r.warnf("%s: its last frame is cut short, and those %d bytes are not read", path, content.Size()-at)
	}
	return nil
}

func (k *krakenFrames) addTo(r *Recording, name string) error {
	unused := fmt.Sprintf("%d frames are of a calibration and %d are out of sync", k.timeline.Calibrating, k.timeline.OutOfSync)
	if len(k.segments) == 0 {
		return fmt.Errorf("no whole frame of the KrakenSDR holds its antennas' signals: %s; record once it has calibrated", unused)
	}
	if k.timeline.Calibrating+k.timeline.OutOfSync > 0 {
		r.warnf("%s: %s, and they count as gaps", name, unused)
	}
	r.SampleRate, r.Frequency = k.header.SampleRate, k.header.Frequency
	track := Track{Name: name, Format: sample.Float32, Antennas: k.header.Antennas, Open: func() (Reader, error) { return k, nil }}
	for _, payload := range k.payloads {
		track.Samples += payload.Size() / int64(track.Antennas*kraken.SampleBytes)
	}
	r.Tracks = append(r.Tracks, track)
	return nil
}

func (k *krakenFrames) Next() (Segment, error) {
	if len(k.segments) == 0 {
		return Segment{}, io.EOF
	}
	segment, payload := k.segments[0], k.payloads[0]
	k.segments, k.payloads = k.segments[1:], k.payloads[1:]
	antennas := k.header.Antennas
	planes := &converter{outSize: antennas * kraken.SampleBytes, convert: kraken.Interleave}
	for m := range int64(antennas) {
		size := payload.Size() / int64(antennas)
		planes.sources = append(planes.sources, io.NewSectionReader(payload, m*size, size))
		planes.inSizes = append(planes.inSizes, kraken.SampleBytes)
	}
	k.Reader = planes
	return segment, nil
}
