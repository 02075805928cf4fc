package capture

import (
	"cmp"
	"crypto/sha512"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/sigmf"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
)

const (
	metaSuffix       = sigmf.MetaSuffix
	collectionSuffix = sigmf.CollectionSuffix
	// checkedFirst is the largest dataset whose checksum is verified before it is read; larger ones are verified as
	// they are read.
	checkedFirst = 64 << 20
)

// folder finds files by slash-separated names, and never outside itself.
type folder func(name string) (member, error)

// sigmfName is the metadata file that a path stands for: itself, its twin, or the one that it is the stem of.
func sigmfName(file string) (string, bool) {
	name := filepath.Base(file)
	stem, isData := strings.CutSuffix(file, sigmf.DataSuffix)
	switch {
	case strings.HasSuffix(name, metaSuffix), strings.HasSuffix(name, collectionSuffix):
		return name, true
	case isData, !exists(file) && exists(file+metaSuffix):
		return filepath.Base(stem) + metaSuffix, true
	}
	return "", false
}

func (r *Recording) openSigmfFolder(directory, name string, hints Hints) error {
	root, err := os.OpenRoot(directory)
	if err != nil {
		return err
	}
	defer root.Close()
	err = r.openSigmf(func(name string) (member, error) {
		if info, err := root.Stat(filepath.FromSlash(name)); err != nil {
			return member{}, err
		} else if !info.Mode().IsRegular() {
			return member{}, fmt.Errorf("%s is not a plain file", name)
		}
		file, err := root.Open(filepath.FromSlash(name))
		if err != nil {
			return member{}, err
		}
		r.cleanups = append(r.cleanups, file.Close)
		size, err := file.Seek(0, io.SeekEnd)
		return member{size, func() (io.Reader, error) { return io.NewSectionReader(file, 0, size), nil }}, err
	}, name, hints)
	r.locateFramingFiles(func(name string) string {
		if _, err := root.Stat(name); err != nil {
			return ""
		}
		return filepath.Join(directory, name)
	})
	return err
}

// locateFramingFiles replaces the file names in Framing by their paths, or by "" for a file that is not at hand.
func (r *Recording) locateFramingFiles(locate func(name string) string) {
	for _, key := range []string{"pilots", "sync"} {
		if name, ok := r.Framing[key]; ok {
			r.Framing[key] = locate(name)
		}
	}
}

func (f folder) text(name string) ([]byte, error) {
	file, err := f(name)
	if err != nil {
		return nil, err
	}
	content, err := file.open()
	if err != nil {
		return nil, err
	}
	return sigmf.ReadMeta(content)
}

func (r *Recording) openSigmf(files folder, name string, hints Hints) error {
	text, err := files.text(name)
	if err != nil {
		return err
	} else if !strings.HasSuffix(name, collectionSuffix) {
		return r.addSigmfTrack(files, name, text, hints)
	}
	streams, err := sigmf.ParseCollection(text)
	if err != nil {
		return err
	} else if len(streams) > refusal.MaxAntennas {
		return checkAntennas(int64(len(streams)))
	}
	for _, stream := range streams {
		if err := r.addSigmfStream(files, path.Dir(name), stream, hints); err != nil {
			return fmt.Errorf("stream %q: %w", stream.Name, err)
		}
	}
	return nil
}

func (r *Recording) addSigmfStream(files folder, directory string, stream sigmf.Stream, hints Hints) error {
	stem := strings.TrimSuffix(stream.Name, metaSuffix)
	if !filepath.IsLocal(stem) {
		return errors.New("it lies outside the collection's folder")
	}
	name := path.Join(directory, stem+metaSuffix)
	text, err := files.text(name)
	if errors.Is(err, fs.ErrNotExist) { // in an archive each recording has a folder of its own
		if nested, again := files.text(path.Join(directory, stem, stem+metaSuffix)); again == nil {
			name, text, err = path.Join(directory, stem, stem+metaSuffix), nested, nil
		}
	}
	if err != nil {
		return err
	}
	matches := func(text []byte) bool {
		sum := sha512.Sum512(text)
		return strings.EqualFold(hex.EncodeToString(sum[:]), stream.Hash)
	}
	mustMatch := stream.Hash != "" && !hints.SkipChecksum
	if mustMatch && !matches(text) && !matches([]byte(textfile.Decode(text))) {
		return errors.New("its metadata do not match the collection's hash (--skip-checksum reads it anyway)")
	}
	return r.addSigmfTrack(files, name, text, hints)
}

func (r *Recording) addSigmfTrack(files folder, name string, text []byte, hints Hints) error {
	meta, err := sigmf.ParseMeta(text)
	if err != nil {
		return err
	}
	for _, warning := range meta.Warnings {
		r.warnf("%s: %s", name, warning)
	}
	global, channels := meta.Global, int64(1)
	if global.Channels != nil {
		channels = int64(*global.Channels)
	}
	if err := checkAntennas(channels); err != nil {
		return fmt.Errorf("core:num_channels: %w", err)
	}
	track := Track{Name: name, Antennas: int(channels)}
	if track.Format, err = sample.ParseDatatype(global.Datatype); err != nil {
		return fmt.Errorf("core:datatype %w", err)
	}
	rate := float64(global.SampleRate)
	differs := r.SampleRate != 0 && r.SampleRate != rate
	if rate != 0 && (differs || !sample.ValidRate(rate)) {
		return fmt.Errorf("core:sample_rate %v is out of range, or differs from an earlier stream's", rate)
	}
	dataName := strings.TrimSuffix(name, metaSuffix) + sigmf.DataSuffix
	if global.Dataset != "" {
		if dataName = path.Join(path.Dir(name), global.Dataset); strings.ContainsAny(global.Dataset, `/\`) || global.Dataset == ".." {
			return fmt.Errorf("core:dataset %q must name a file in the recording's own folder", global.Dataset)
		}
	}
	data, err := files(dataName)
	if err != nil {
		return err
	}
	knownRate := cmp.Or(rate, r.SampleRate, hints.SampleRate)
	captures, err := r.placeCaptures(name, meta, knownRate, hints.UseDatetime)
	if err != nil {
		return err
	}
	plan, err := sigmfSegments(captures, data.size-int64(global.TrailingBytes), int64(track.Antennas*track.Format.Size()))
	if err != nil {
		return err
	}
	track.Start = sigmfStart(captures, knownRate)
	if hints.UseDatetime {
		clockByDatetime(plan.segments, track.Start.Time, knownRate)
	}
	if hints.SkipChecksum {
		global.SHA512 = ""
	}
	track.Samples, track.Open = plan.samples, func() (Reader, error) { return openDataset(data, plan, global.SHA512) }
	r.Tracks, r.SampleRate = append(r.Tracks, track), cmp.Or(r.SampleRate, rate)
	if r.Framing == nil {
		r.Framing = global.Framing
	}
	if len(meta.Captures) > 0 {
		r.Frequency = cmp.Or(r.Frequency, float64(meta.Captures[0].Frequency))
	}
	return nil
}

type segmentPlan struct {
	segments []Segment
	headers  []int64
	samples  int64
}

// sigmfSegments shares the dataset's bytes among its captures. Those past its end are left out.
func sigmfSegments(captures []sigmf.Segment, size, instant int64) (plan segmentPlan, err error) {
	left := size
	for i, c := range captures {
		if left -= int64(c.HeaderBytes); left < 0 {
			return plan, errors.New("the dataset is shorter than its core:header_bytes and core:trailing_bytes")
		}
		segment := Segment{Index: c.Index, Bytes: left, Restart: c.Restart, HasClock: c.Clock != nil}
		if c.Clock != nil {
			segment.Clock = int64(*c.Clock)
		}
		segment.Time, _ = sigmf.ParseDatetime(c.Datetime) // placeCaptures has reported one that is not a time
		if i+1 < len(captures) && int64(captures[i+1].SampleStart-c.SampleStart) <= left/instant {
			segment.Bytes = int64(captures[i+1].SampleStart-c.SampleStart) * instant
		}
		plan.segments, plan.headers = append(plan.segments, segment), append(plan.headers, int64(c.HeaderBytes))
		if plan.samples, left = segment.Index+segment.Bytes/instant, left-segment.Bytes; left == 0 {
			break
		}
	}
	return plan, nil
}

func openDataset(data member, plan segmentPlan, checksum string) (Reader, error) {
	content, err := data.open()
	if err != nil {
		return nil, err
	}
	reader := &listed{Reader: content, segments: plan.segments, headers: plan.headers}
	hash := sha512.New()
	if checksum != "" {
		reader.Reader = io.TeeReader(content, hash)
	}
	reader.finish = func() error {
		if _, err := io.Copy(io.Discard, reader.Reader); err != nil {
			return err
		} else if checksum != "" && !strings.EqualFold(hex.EncodeToString(hash.Sum(nil)), strings.TrimSpace(checksum)) {
			return errors.New("the samples do not match core:sha512: they are damaged or cut short (--skip-checksum reads them anyway)")
		}
		return nil
	}
	if checksum != "" && data.size <= checkedFirst {
		if err := reader.finish(); err != nil {
			return nil, err
		}
		return openDataset(data, plan, "")
	}
	return reader, nil
}
