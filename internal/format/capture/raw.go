package capture

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/npy"
)

// extensions are the names that say a raw file's type beyond doubt.
var extensions = map[string]string{
	".cf32": "cf32_le", ".fc32": "cf32_le", ".cfile": "cf32_le", ".fc64": "cf64_le", ".cf64": "cf64_le",
	".sc16": "ci16_le", ".cs16": "ci16_le", ".ci16": "ci16_le", ".sc8": "ci8", ".cs8": "ci8", ".cu8": "cu8",
}

func rawTrack(path string, hints Hints) (Track, error) {
	track := Track{Name: path, Format: hints.Format, Antennas: hints.Antennas}
	if track.Format.IsZero() {
		var err error
		if track.Format, err = sample.Parse(extensions[strings.ToLower(filepath.Ext(path))]); err != nil {
			return track, refusal.Errorf("raw samples need --format, such as cf32_le (GNU Radio, NumPy) or sc16 (UHD)")
		}
	}
	if track.Antennas == 0 {
		return track, refusal.Errorf("raw samples need --antennas")
	}
	return track, nil
}

// refuseForeign names files that would otherwise be read as raw samples.
func refuseForeign(lead []byte) error {
	starts := func(magic string) bool { return bytes.HasPrefix(lead, []byte(magic)) }
	switch {
	case starts("MATLAB "), starts("\x89HDF\r\n"):
		return errors.New("a MATLAB or HDF5 file cannot be a capture: save the samples with fwrite, or as .npy")
	case starts("RIFF") && bytes.Contains(lead, []byte("WAVEfmt")):
		return errors.New("a WAV file cannot be a capture: save the samples without its header")
	case starts("\xd4\xc3\xb2\xa1\x02\x00"), starts("\x4d\x3c\xb2\xa1\x02\x00"), starts("\n\r\r\n") && bytes.Contains(lead, []byte("\x4d\x3c\x2b\x1a")):
		return errors.New("a packet capture holds no plain samples: replay it to a live input")
	case bytes.Contains(lead, []byte(`"global"`)), bytes.Contains(lead, []byte(`"core:`)):
		return errors.New("SigMF metadata must be named NAME.sigmf-meta")
	}
	return nil
}

func (r *Recording) addRawStream(path string, stream io.Reader, hints Hints) error {
	track, err := rawTrack(path, hints)
	track.Open, track.CanStall = whole(stream), true
	r.Tracks = append(r.Tracks, track)
	return err
}

func (r *Recording) openRaw(path string, content *io.SectionReader, hints Hints) error {
	track, err := rawTrack(path, hints)
	if err != nil {
		return err
	}
	instant := int64(track.Antennas * track.Format.Size())
	if hints.Layout == "planar" && content.Size()%instant != 0 {
		return fmt.Errorf("%d bytes do not divide into %d equal planes of %v: it is cut short, or --antennas or --format is wrong",
			content.Size(), track.Antennas, track.Format)
	}
	r.addArray(track, content, content.Size()/instant, hints.Layout == "planar")
	return nil
}

func (r *Recording) addArray(track Track, content *io.SectionReader, samples int64, planar bool) {
	track.Samples, track.Open = samples, whole(content)
	if !planar {
		r.Tracks = append(r.Tracks, track)
		return
	}
	plane, name := samples*int64(track.Format.Size()), track.Name
	for m := range track.Antennas {
		track.Name, track.Antennas = fmt.Sprintf("%s, antenna %d", name, m), 1
		track.Open = whole(io.NewSectionReader(content, int64(m)*plane, plane))
		r.Tracks = append(r.Tracks, track)
	}
}

func (r *Recording) openNpy(path string, content *io.SectionReader, hints Hints) error {
	header, err := npy.ReadHeader(content)
	if err != nil {
		return err
	}
	shape, partSize := slices.Clone(header.Shape), header.Size/2
	if header.Fortran {
		slices.Reverse(shape) // now in the order of storage
	}
	if header.Kind != 'c' {
		if len(shape) < 3 || shape[len(shape)-1] != 2 {
			return fmt.Errorf("the array %v is real-valued: save complex samples, or I and Q along a third axis of 2", header.Shape)
		}
		shape, partSize = shape[:len(shape)-1], header.Size
	}
	format := sample.Format{Kind: strings.Replace(string(header.Kind), "c", "f", 1)[0], Bits: 8 * partSize, BigEndian: header.BigEndian && partSize > 1}
	if format.String() == "" {
		return fmt.Errorf("dtype %c%d is not a sample type", header.Kind, header.Size)
	}
	antennas, planar, err := orientation(shape, hints)
	if err != nil {
		return err
	} else if err := checkAntennas(antennas); err != nil {
		return err
	}
	claimed, held := header.Count()*int64(header.Size), content.Size()-header.Start
	if claimed > held {
		return fmt.Errorf("the header claims %d bytes of samples, and the file has %d: it is cut short", claimed, held)
	} else if claimed < held {
		r.Warnings = append(r.Warnings, fmt.Sprintf("%s: %d bytes after the array are not read", path, held-claimed))
	}
	track := Track{Name: path, Format: format, Antennas: int(antennas)}
	r.addArray(track, io.NewSectionReader(content, header.Start, claimed), claimed/antennas/int64(format.Size()), planar)
	return nil
}

// orientation finds the antenna axis of a shape in the order of storage.
func orientation(shape []int64, hints Hints) (antennas int64, planar bool, err error) {
	given := int64(hints.Antennas)
	switch {
	case len(shape) < 2:
		return max(given, 1), hints.Layout == "planar", nil
	case len(shape) > 2:
		if last := shape[len(shape)-1]; last == given {
			return last, false, nil
		}
		return 0, false, refusal.Errorf("an array of shape %v needs --antennas to equal its last axis", shape)
	}
	first, last := shape[0], shape[1]
	switch {
	case first != last && (given == first || given == last):
		return given, given == first, nil
	case hints.Layout != "":
		if hints.Layout == "planar" {
			return first, true, nil
		}
		return last, false, nil
	case first == last && first > 1:
		return 0, false, refusal.Errorf("a %d x %d array could be either way round: give --layout interleaved (antennas along the last axis, in C order) or planar", first, last)
	case given != 0 || max(first, last) > refusal.MaxAntennas || max(first, last) >= 8*min(first, last) || first == 1:
		return min(first, last), first < last, nil
	}
	return 0, false, refusal.Errorf("a %d x %d array could be either way round: give --antennas", first, last)
}
