package capture

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
)

// foreign is a kind of file that holds no raw samples, and that we do not read. Taken for raw samples, it would give
// results that look like any others.
type foreign struct {
	name       string
	magics     []string
	extensions []string
	// remedy has FILE for the file's name.
	remedy string
}

const (
	hdf5Magic = "\x89HDF\r\n\x1a\n"

	convertHDF5  = "convert it with: python -m sdr_jadce convert FILE -o NAME"
	convertAudio = "convert it with: ffmpeg -i FILE -c:a pcm_f32le -rf64 auto NAME.wav"
	saveAsV7     = `convert it with: octave --eval "load FILE; save -v7 NAME.mat"`
	saveAsNpy    = "load it in Python, and save the samples with: numpy.save('NAME.npy', samples)"
	ifItIsRaw    = "; if it does hold raw samples, rename it to NAME.dat"
)

var hdf5 = foreign{"an HDF5 file", []string{hdf5Magic}, nil, convertHDF5}

// foreigners are told by their first bytes, or else by their names.
var foreigners = []foreign{
	{"a MATLAB 7.3 file, which is HDF5", []string{"MATLAB 7.3"}, nil, convertHDF5},
	hdf5,
	{"in Octave's binary format", []string{"Octave-1-"}, nil, saveAsV7},
	{"a MAT-file of version 4, or a damaged one", []string{"MATLAB "}, []string{".mat"}, saveAsV7 + ifItIsRaw},
	{"a damaged HDF5 file", nil, []string{".h5", ".hdf5"}, convertHDF5 + ifItIsRaw},
	{"a KrakenSDR recording that does not start with a header", nil, []string{".iqf"}, "record it again" + ifItIsRaw},
	{"a damaged tar archive", nil, []string{".tar"}, "unpack what is left with: tar -xf FILE" + ifItIsRaw},
	{"a damaged .npz", nil, []string{".npz"}, "save it again" + ifItIsRaw},
	{"an HDF4 file", []string{"\x0e\x03\x13\x01"}, nil, "run h4toh5 on it, and then: python -m sdr_jadce convert NAME.h5 -o NAME"},
	{"a classic NetCDF file", []string{"CDF\x01", "CDF\x02", "CDF\x05"}, nil, "convert it with: nccopy -k nc4 FILE NAME.h5, and then as HDF5"},
	{"a sound file", []string{"fLaC", "OggS", "caff", ".snd", "wvpk", "riff.\x91\xcf\x11"}, []string{".aif", ".aiff", ".mp3"}, convertAudio},
	{"a damaged WAV file, or another RIFF file", []string{"RIFF", "RF64", "FORM"}, []string{".wav"}, convertAudio + ifItIsRaw},
	{"a LabVIEW TDMS file", []string{"TDSm"}, nil, "with npTDMS, " + saveAsNpy},
	{"a Parquet or Arrow table", []string{"PAR1", "ARROW1"}, nil, "with pandas, " + saveAsNpy},
	{"a Python pickle", []string{"\x80\x02cnumpy", "\x80\x03cnumpy"}, []string{".pkl", ".pickle", ".pt", ".pth"}, saveAsNpy},
	{"a safetensors file", nil, []string{".safetensors"}, saveAsNpy},
	{"a FITS file", []string{"SIMPLE  ="}, nil, "with Astropy, " + saveAsNpy},
	{"a database", []string{"SQLite format 3"}, nil, saveAsNpy},
	{"a Midas BLUE file", []string{"BLUEEEEI", "BLUEIEEE"}, nil, "convert it with: sigmf_convert FILE NAME"},
	{"an instrument's waveform file", []string{"{TYPE:", "RSASIQHT", "ZIQ_"}, nil, "export it as .mat or as raw I and Q"},
	{"an SDRangel recording, with a header", nil, []string{".sdriq"}, "cut the header off with: tail -c +33 FILE > NAME.dat"},
	{"compressed with bzip2", []string{"BZh91AY&SY", "BZh11AY&SY"}, []string{".bz2"}, "unpack it with: bzip2 -dk FILE"},
	{"compressed with Zstandard", []string{"\x28\xb5\x2f\xfd"}, nil, "unpack it with: zstd -d FILE"},
	{"compressed with LZ4", []string{"\x04\x22\x4d\x18"}, nil, "unpack it with: lz4 -d FILE"},
	{"a 7-Zip or RAR archive", []string{"7z\xbc\xaf\x27\x1c", "Rar!\x1a\x07"}, nil, "unpack it with: 7z x FILE"},
	{"a cpio or ar archive", []string{"070701", "070707", "!<arch>\n"}, nil, "unpack it with: 7z x FILE"},
	{"a picture or a document", []string{"\x89PNG\r\n", "%PDF-", "\xd0\xcf\x11\xe0\xa1\xb1"}, nil, "name the file of samples"},
	{
		"a packet capture, which holds no plain samples",
		[]string{"\xd4\xc3\xb2\xa1\x02\x00", "\x4d\x3c\xb2\xa1\x02\x00", "\xa1\xb2\xc3\xd4\x00\x02", "\xa1\xb2\x3c\x4d\x00\x02", "\n\r\r\n"},
		nil, "replay it to a live input, for example with: tcpreplay -i INTERFACE FILE",
	},
}

func (f foreign) refuse(path string) error {
	return fmt.Errorf("it is %s: %s", f.name, strings.ReplaceAll(f.remedy, "FILE", shellWord(path)))
}

// shellWord quotes a name in a command that the user may paste.
func shellWord(name string) string {
	if strings.ContainsAny(name, " \t\n'\"$&;()*?[]{}<>|`#!~") {
		return "'" + strings.ReplaceAll(name, "'", `'\''`) + "'"
	}
	return name
}

// refuseForeign names a file that must not be read as raw samples, given its first bytes.
func refuseForeign(path string, lead []byte) error {
	starts := func(magic string) bool { return bytes.HasPrefix(lead, []byte(magic)) }
	for _, f := range foreigners {
		if slices.ContainsFunc(f.magics, starts) {
			return f.refuse(path)
		}
	}
	switch {
	case isFramedPickle(lead):
		return foreign{name: "a Python pickle", remedy: saveAsNpy}.refuse(path)
	case bytes.Contains(lead, []byte(`"global"`)), bytes.Contains(lead, []byte(`"core:`)):
		return errors.New("SigMF metadata must be named NAME.sigmf-meta")
	case isText(lead):
		return foreign{name: "text, not binary samples", remedy: "if it lists samples, " + saveAsNpy}.refuse(path)
	}
	for _, f := range foreigners {
		if slices.Contains(f.extensions, strings.ToLower(filepath.Ext(path))) {
			return f.refuse(path)
		}
	}
	return nil
}

// refuseHDF5Inside finds HDF5 behind a block of the user's own, whose size is a power of two from 512.
func refuseHDF5Inside(path string, content *io.SectionReader) error {
	magic := make([]byte, len(hdf5Magic))
	for at := int64(512); at < content.Size(); at *= 2 {
		if _, err := content.ReadAt(magic, at); err == nil && string(magic) == hdf5Magic {
			return hdf5.refuse(path)
		}
	}
	return nil
}

// isFramedPickle knows protocols 4 and 5, which go on with a frame whose 8-byte length is small.
func isFramedPickle(lead []byte) bool {
	isFramed := bytes.HasPrefix(lead, []byte("\x80\x04\x95")) || bytes.HasPrefix(lead, []byte("\x80\x05\x95"))
	return isFramed && len(lead) > 11 && string(lead[7:11]) == "\x00\x00\x00\x00"
}

// isText needs enough bytes that noise cannot pass for it. Quiet 16-bit samples on a DC offset look like letters in
// UTF-16, so it also needs lines, or else nothing but numbers.
func isText(lead []byte) bool {
	const shortest = 64
	text := textfile.Decode(lead)
	letters, foreignLetters := 0, 0
	for _, c := range text {
		if c < ' ' && c != '\t' && c != '\n' {
			return false
		}
		if letters++; c > '~' {
			foreignLetters++
		}
	}
	isOneRow := strings.Trim(text, "0123456789+-.,;()eEij \t") == "" && strings.Contains(text, ".") && strings.ContainsAny(text, ",; \t")
	hasLines := strings.Contains(text, "\n") && strings.ContainsAny(text, "0123456789")
	const lettersPerForeign = 20
	isMostlyASCII := lettersPerForeign*foreignLetters <= letters
	return letters >= shortest && isMostlyASCII && (hasLines || isOneRow)
}
