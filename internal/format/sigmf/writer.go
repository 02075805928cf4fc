package sigmf

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

const (
	version = "1.2.0"
	// Captures come last in the metadata, so that one write replaces this ending with another capture and itself.
	ending = "\n ]\n}\n"
)

// Writer makes a recording that is whole at every moment: a capture is on disk before its samples are.
type Writer struct {
	meta, data *os.File
	metaSize   int64 // before the ending
	separator  string
}

// Stem removes the suffix of either file of a recording.
func Stem(path string) string {
	for _, suffix := range []string{MetaSuffix, DataSuffix, ".sigmf"} {
		path = strings.TrimSuffix(path, suffix)
	}
	return path
}

// Create makes or empties the two files.
func Create(stem string) (*Writer, error) {
	data, err := os.Create(stem + DataSuffix)
	if err != nil {
		return nil, err
	}
	meta, err := os.Create(stem + MetaSuffix)
	if err != nil {
		return nil, errors.Join(err, data.Close())
	}
	return &Writer{meta: meta, data: data}, nil
}

// Describe writes the global fields. It comes first.
func (w *Writer) Describe(g Global) error {
	g.Version, g.Recorder, g.Extensions = version, "sdr-jadce", []Extension{Ours}
	text, err := json.MarshalIndent(g, " ", " ")
	if err != nil {
		return err
	}
	return w.extend("{\n \"global\": " + string(text) + ",\n \"annotations\": [],\n \"captures\": [")
}

func (w *Writer) extend(text string) error {
	if w.metaSize+int64(len(text)+len(ending)) > refusal.MaxTextBytes {
		return fmt.Errorf("%s: so many gaps that the metadata would pass %d MiB", w.meta.Name(), refusal.MaxTextBytes>>20)
	}
	if _, err := w.meta.WriteAt([]byte(text+ending), w.metaSize); err != nil {
		if w.metaSize > 0 { // a full disk may have taken part of it
			_, _ = w.meta.WriteAt([]byte(ending), w.metaSize)
			_ = w.meta.Truncate(w.metaSize + int64(len(ending)))
		}
		return err
	}
	w.metaSize += int64(len(text))
	return nil
}

// Begin starts a segment.
func (w *Writer) Begin(c Capture) error {
	text, err := json.Marshal(c)
	if err == nil {
		err, w.separator = w.extend(w.separator+"\n  "+string(text)), ","
	}
	return err
}

// Write adds samples.
func (w *Writer) Write(samples []byte) (int, error) { return w.data.Write(samples) }

// Close removes the files if nothing was ever described.
func (w *Writer) Close() error {
	err := errors.Join(w.data.Close(), w.meta.Close())
	if w.metaSize == 0 {
		return errors.Join(err, os.Remove(w.data.Name()), os.Remove(w.meta.Name()))
	}
	return err
}
