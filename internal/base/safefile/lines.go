package safefile

import (
	"bytes"
	"os"
)

// Lines is a text file that grows while a run goes on, and is useful however the run ends. It is not touched until
// the first Write, and a write that fails, as on a full disk, leaves no half line behind.
type Lines struct {
	path       string
	beforeOpen func() error
	file       *os.File
	size       int64
	wholeSize  int64 // up to the last newline
}

// NewLines checks that the file can be written. beforeOpen, if not nil, runs just before an earlier file is replaced,
// and may set it aside.
func NewLines(path string, beforeOpen func() error) (*Lines, error) {
	return &Lines{path: path, beforeOpen: beforeOpen}, CheckWritable(path)
}

// Open replaces the earlier file now. A run that ends well with nothing to write calls it, so that the earlier
// results are not taken for its own.
func (l *Lines) Open() (err error) {
	if l.file != nil {
		return nil
	}
	if l.beforeOpen != nil {
		if err := l.beforeOpen(); err != nil {
			return err
		}
	}
	l.file, err = os.OpenFile(l.path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
	return err
}

func (l *Lines) Write(text []byte) (int, error) {
	if err := l.Open(); err != nil {
		return 0, err
	}
	n, err := l.file.Write(text)
	if end := bytes.LastIndexByte(text[:n], '\n'); end >= 0 {
		l.wholeSize = l.size + int64(end) + 1
	}
	l.size += int64(n)
	if err != nil {
		_ = l.file.Truncate(l.wholeSize) // a pipe cannot be, and needs no repair
	}
	return n, err
}

// Close leaves an earlier file alone if nothing was written.
func (l *Lines) Close() error {
	if l.file == nil {
		return nil
	}
	return l.file.Close()
}
