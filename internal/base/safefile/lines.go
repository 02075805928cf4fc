package safefile

import (
	"bytes"
	"io"
	"os"
)

// Lines is a text file that grows while a run goes on, and is useful however the run ends. It is not touched until
// the first Write, and a write that fails, as on a full disk, leaves no half line behind.
type Lines struct {
	path       string
	beforeOpen func() error
	file       *os.File
}

// NewLines checks that the file can be written. beforeOpen, if not nil, runs just before an earlier file is replaced,
// and may set it aside.
func NewLines(path string, beforeOpen func() error) (*Lines, error) {
	return &Lines{path: path, beforeOpen: beforeOpen}, CheckWritable(path)
}

// Open makes the file, or replaces the earlier one, without waiting for the first Write.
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
	return WriteLines(l.file, text)
}

// WriteLines writes whole lines. If out is a file that takes only a part, the half line at its end is cut off.
func WriteLines(out io.Writer, text []byte) (int, error) {
	n, err := out.Write(text)
	file, isFile := out.(*os.File)
	if err == nil || !isFile {
		return n, err
	}
	whole := bytes.LastIndexByte(text[:n], '\n') + 1
	if end, notSeekable := file.Seek(int64(whole-n), io.SeekCurrent); notSeekable == nil && whole < n {
		_ = file.Truncate(end) // the first error is the one to report
	}
	return whole, err
}

// IsOpen is false while an earlier file is untouched.
func (l *Lines) IsOpen() bool { return l.file != nil }

// Close leaves an earlier file alone if nothing was written.
func (l *Lines) Close() error {
	if l.file == nil {
		return nil
	}
	return l.file.Close()
}
