package capture

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/format/kraken"
	"github.com/sdr-jadce/sdr-jadce/internal/format/matfile"
)

// leadBytes is enough of a file to tell its format.
const leadBytes = 512

// input is a file, and the array that the user named in it as FILE:NAME.
type input struct{ path, variable string }

func (in input) refuseVariable() error {
	if in.variable == "" {
		return nil
	}
	return refusal.Errorf("only an .npz or a MATLAB file has arrays to name: leave out :%s", in.variable)
}

// Open recognizes a file, or standard input for "-", by its content and name.
func Open(path string, hints Hints) (*Recording, error) {
	r := &Recording{}
	err := r.open(path, hints)
	if err == nil {
		return r, nil
	}
	_ = r.Close()
	if cause, ok := errors.AsType[*os.PathError](err); ok && cause.Path == path {
		return nil, err
	}
	return nil, fmt.Errorf("%s: %w", path, err)
}

func (r *Recording) open(path string, hints Hints) error {
	if name, ok := sigmfName(path); ok {
		return r.openSigmfFolder(filepath.Dir(path), name, hints)
	}
	if data, isHeader := strings.CutSuffix(path, ".hdr"); isHeader && exists(data) {
		path = data
	}
	in := input{path: path}
	if file, variable := matfile.SplitName(path); file == "-" || exists(file) {
		in = input{file, variable}
	}
	file := os.Stdin
	if in.path != "-" {
		var err error
		if file, err = os.Open(in.path); err != nil {
			return err
		}
		r.cleanups = append(r.cleanups, file.Close)
	}
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return r.openStream(in, file, hints)
	}
	return r.openContent(in, io.NewSectionReader(file, 0, info.Size()), hints)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func leadOf(content io.ReaderAt) []byte {
	lead := make([]byte, leadBytes)
	n, _ := content.ReadAt(lead, 0)
	return lead[:n]
}

func (r *Recording) openContent(in input, content *io.SectionReader, hints Hints) error {
	lead, path := leadOf(content), in.path
	if kind := matfile.Kind(lead); kind != "" && (kind != "zip" || isNpz(path, content)) {
		return r.openArrays(in, content, hints)
	}
	var err error
	switch {
	case namedAxes(hints.Layout) != nil:
		err = refusal.Errorf("layout %s: only an array of NumPy's or MATLAB's has axes to name", hints.Layout)
	case isWAV(lead):
		err = r.openWAV(path, content)
	case kraken.Starts(lead):
		err = r.openKraken(path, content)
	case archiveKind(lead) != "":
		err = r.openArchive(path, content, archiveKind(lead), hints)
	case strings.Contains(strings.ToLower(filepath.Base(path))+".", ".sigmf."):
		err = errors.New("not a tar, gzip, xz or zip archive, or one that is cut short")
	case isFileMeta(lead):
		err = r.openFileMeta(path, content, nil, hints)
	case exists(path + ".hdr"):
		err = r.openDetachedFileMeta(path, content, hints)
	default:
		err = r.openRaw(path, content, hints)
	}
	return cmp.Or(err, in.refuseVariable())
}

// openStream reads raw samples as they come. A container needs seeking, so it goes through a temporary file.
func (r *Recording) openStream(in input, stream io.Reader, hints Hints) error {
	needsSeeking := hints.Layout != "" && hints.Layout != "interleaved" || in.variable != ""
	if _, err := rawTrack(in.path, hints); err == nil && !needsSeeking {
		// The writer may be waiting for the log's "ready", so nothing is read yet.
		return r.addRawStream(in.path, &checkedStream{Reader: stream, path: in.path}, hints)
	}
	lead := make([]byte, leadBytes)
	n, err := io.ReadFull(stream, lead)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return err
	}
	lead = lead[:n]
	stream = io.MultiReader(bytes.NewReader(lead), stream)
	if !isContainer(lead) {
		if err := refuseForeign(in.path, lead); err != nil {
			return err
		}
		if !needsSeeking {
			return r.addRawStream(in.path, stream, hints)
		}
	}
	spool, err := r.newSpool()
	if err != nil {
		return err
	}
	size, err := io.Copy(spool, stream)
	if err != nil {
		return err
	}
	return r.openContent(in, io.NewSectionReader(spool, 0, size), hints)
}

// newSpool makes a temporary file that goes with the Recording.
func (r *Recording) newSpool() (*os.File, error) {
	spool, err := os.CreateTemp("", "sdr-jadce-")
	if err != nil {
		return nil, fmt.Errorf("it needs a temporary file, in the folder that TMPDIR names: %w", err)
	}
	if os.Remove(spool.Name()) != nil { // Windows cannot remove an open file
		r.cleanups = append(r.cleanups, func() error { return os.Remove(spool.Name()) })
	}
	r.cleanups = append(r.cleanups, spool.Close)
	return spool, nil
}

func isContainer(lead []byte) bool {
	isMatlab := bytes.HasPrefix(lead, []byte("MATLAB 5.0")) // a pipe may not have given its whole header yet
	return isMatlab || matfile.Kind(lead) != "" || isWAV(lead) || archiveKind(lead) != "" || isFileMeta(lead) || kraken.Starts(lead)
}

// checkedStream refuses a container where the flags promised raw samples.
type checkedStream struct {
	io.Reader
	path      string
	isChecked bool
}

func (c *checkedStream) Read(p []byte) (int, error) {
	const longestMagic = 16 // waiting for a whole lead could hold back a short first frame
	if c.isChecked {
		return c.Reader.Read(p)
	}
	c.isChecked = true
	n, err := io.ReadAtLeast(c.Reader, p, min(len(p), longestMagic))
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = io.EOF
	}
	lead := p[:min(n, leadBytes)]
	if isContainer(lead) {
		return 0, errors.New("this is an archive or has a header, not raw samples: leave out --format")
	}
	if refused := refuseForeign(c.path, lead); refused != nil {
		return 0, refused
	}
	return n, err
}
