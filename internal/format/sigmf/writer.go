package sigmf

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/safefile"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

const (
	version = "1.2.0"
	// ending closes the last array of a metadata file, and the file.
	ending = "\n ]\n}\n"
	// pageBytes is the most that one write puts in place all or not at all, even if the process is killed.
	pageBytes = 4096
)

// Writer makes a recording that is whole at every moment, and touches no file before Describe.
//
// Captures come last in the metadata, and spaces follow them. A new capture overwrites spaces within one page, before
// its samples are written. When the spaces run out, a longer file replaces this one in one step.
type Writer struct {
	stem string
	log  *zerolog.Logger // if set, an earlier recording is kept

	meta, data *os.File
	text       []byte // the metadata, without the spaces and the ending
	used, room int64  // where the spaces begin and end in the file
	separator  string

	instantBytes, dataBytes int64
}

// Stem removes the suffix of either file of a recording.
func Stem(path string) string {
	for _, suffix := range []string{MetaSuffix, DataSuffix, ".sigmf"} {
		path = strings.TrimSuffix(path, suffix)
	}
	return path
}

// Create checks that the two files can be written. They will replace an earlier recording of that name.
func Create(stem string) (*Writer, error) {
	for _, suffix := range []string{DataSuffix, MetaSuffix} {
		if err := safefile.CheckWritable(stem + suffix); err != nil {
			return nil, err
		}
	}
	return &Writer{stem: stem}, nil
}

// KeepEarlier makes the Writer set an earlier recording aside under a numbered name, and say so.
func (w *Writer) KeepEarlier(log zerolog.Logger) { w.log = &log }

// Describe starts the recording with its global fields. It comes first.
func (w *Writer) Describe(g Global) error {
	g.Version = version
	g.Recorder = cmp.Or(g.Recorder, generator)
	g.Extensions = []Extension{Ours}
	format, err := sample.Parse(g.Datatype)
	if err != nil {
		return err
	}
	w.instantBytes = int64(format.Size())
	if g.Channels != nil {
		w.instantBytes *= int64(*g.Channels)
	}
	global, err := json.MarshalIndent(g, " ", " ")
	if err != nil {
		return err
	}
	w.text = fmt.Appendf(nil, "{\n \"global\": %s,\n \"annotations\": [],\n \"captures\": [", global)
	return w.rewrite(w.text, w.startData)
}

// startData runs once the new metadata are safely on the disk, and before they take their name.
func (w *Writer) startData() (err error) {
	if w.log != nil {
		if err := SetAside(*w.log, w.stem); err != nil {
			return err
		}
	}
	w.data, err = os.Create(w.stem + DataSuffix)
	return err
}

// SetAside moves a recording. Metadata that name their dataset must then name it anew, or they would describe ours.
func SetAside(log zerolog.Logger, stem string) error {
	number, err := safefile.SetAside(log, stem+DataSuffix, stem+MetaSuffix)
	if number == 0 {
		return err
	}
	quoted := func(path string) []byte { return []byte(`"` + filepath.Base(path) + `"`) }
	meta, data := safefile.Numbered(stem+MetaSuffix, number), safefile.Numbered(stem+DataSuffix, number)
	if text, _ := os.ReadFile(meta); bytes.Contains(text, quoted(stem+DataSuffix)) {
		return safefile.Write(meta, bytes.ReplaceAll(text, quoted(stem+DataSuffix), quoted(data)))
	}
	return nil
}

// rewrite replaces the metadata by a text with as much room again after it.
func (w *Writer) rewrite(text []byte, beforeCommit func() error) error {
	room := min(2*len(text)+pageBytes, refusal.MaxTextBytes-len(ending))
	file, err := safefile.Create(w.stem + MetaSuffix)
	if err != nil {
		return err
	}
	defer file.Discard()
	if _, err := fmt.Fprintf(file, "%s%s%s", text, strings.Repeat(" ", room-len(text)), ending); err != nil {
		return err
	}
	if err := beforeCommit(); err != nil {
		return err
	}
	if err := file.Commit(); err != nil {
		return err
	}
	w.used, w.room = int64(len(text)), int64(room)
	w.meta, err = os.OpenFile(w.stem+MetaSuffix, os.O_WRONLY, 0)
	return err
}

func (w *Writer) closeMeta() error {
	if w.meta == nil {
		return nil
	}
	defer func() { w.meta = nil }()
	return w.meta.Close()
}

// Begin starts a segment.
func (w *Writer) Begin(c Capture) error {
	capture, err := json.Marshal(c)
	if err != nil {
		return err
	}
	line := fmt.Appendf(nil, "%s\n  %s", w.separator, capture)
	text := append(w.text, line...)
	at, size := w.used, int64(len(line))
	if at%pageBytes+size > pageBytes {
		at += pageBytes - at%pageBytes
	}
	switch {
	case at+size <= w.room:
		_, err = w.meta.WriteAt(line, at)
		w.used = at + size
	case len(text)+len(ending) > refusal.MaxTextBytes:
		err = fmt.Errorf("%s: so many gaps that the metadata would pass %d MiB", w.stem+MetaSuffix, refusal.MaxTextBytes>>20)
	default:
		err = w.rewrite(text, w.closeMeta)
	}
	if err == nil {
		w.text = text
		w.separator = ","
	}
	return err
}

// Write adds samples. If the disk takes only some, it keeps the whole instants among them.
func (w *Writer) Write(samples []byte) (int, error) {
	n, err := w.data.Write(samples)
	w.dataBytes += int64(n)
	if err != nil {
		_ = w.data.Truncate(w.dataBytes - w.dataBytes%w.instantBytes) // else a reader skips the rest
	}
	return n, err
}

// Close does nothing if nothing was ever described.
func (w *Writer) Close() error {
	if w.data == nil {
		return nil
	}
	err := errors.Join(w.data.Close(), w.closeMeta())
	_ = safefile.Write(w.stem+MetaSuffix, append(w.text, ending...)) // on a full disk the spaces stay, which is harmless
	return err
}
