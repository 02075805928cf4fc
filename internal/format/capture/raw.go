package capture

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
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

func (r *Recording) addRawStream(path string, stream io.Reader, hints Hints) error {
	track, err := rawTrack(path, hints)
	track.Open = whole(stream)
	track.CanStall = true
	r.Tracks = append(r.Tracks, track)
	return err
}

func (r *Recording) openRaw(path string, content *io.SectionReader, hints Hints) error {
	if err := cmp.Or(refuseHDF5Inside(path, content), refuseForeign(path, leadOf(content))); err != nil {
		return err
	}
	track, err := rawTrack(path, hints)
	if err != nil {
		return err
	}
	antennas := track.Antennas
	instant := int64(antennas * track.Format.Size())
	track.Samples = content.Size() / instant
	if hints.Layout != "planar" {
		track.Open = whole(content)
		r.Tracks = append(r.Tracks, track)
		return nil
	}
	if content.Size()%instant != 0 {
		return fmt.Errorf("%d bytes do not divide into %d equal planes of %v: it is cut short, or --antennas or --format is wrong",
			content.Size(), antennas, track.Format)
	}
	planeBytes := content.Size() / int64(antennas)
	for m := range antennas {
		track.Name = fmt.Sprintf("%s, antenna %d", path, m)
		track.Antennas = 1
		track.Open = whole(io.NewSectionReader(content, int64(m)*planeBytes, planeBytes))
		r.Tracks = append(r.Tracks, track)
	}
	return nil
}
