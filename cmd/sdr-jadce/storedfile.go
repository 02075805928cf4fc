package main

import (
	"bufio"
	"bytes"
	"io"
	"os"

	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
)

// leadBytes is how much of a file tells its kind.
const leadBytes = 64 << 10

// storedFile is results or a truth, from a file or a pipe. It is read by either text or rereadable.
type storedFile struct {
	file, spool *os.File
	stream      *bufio.Reader
}

func openStored(path string) (*storedFile, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	return &storedFile{file: file, stream: bufio.NewReaderSize(file, leadBytes)}, nil
}

// openResults takes - for standard input.
func openResults(path string) (*storedFile, error) {
	if path == "-" {
		return &storedFile{file: os.Stdin, stream: bufio.NewReaderSize(os.Stdin, leadBytes)}, nil
	}
	return openStored(path)
}

func (s *storedFile) lead() []byte {
	lead, _ := s.stream.Peek(leadBytes) // a short file gives what it has
	return lead
}

func (s *storedFile) textLead() []byte {
	lead, _ := io.ReadAll(textfile.NewReader(bytes.NewReader(s.lead()))) // the decoders do not fail
	return lead
}

// isJSON tells JSON from a table by the first character, since a pipe has no name.
func (s *storedFile) isJSON() bool {
	first := bytes.TrimSpace(s.textLead())
	return len(first) == 0 || first[0] == '{' || first[0] == '['
}

func (s *storedFile) text() *bufio.Reader { return textfile.NewReader(s.stream) }

// rereadable gives the file, or a temporary copy of a pipe.
func (s *storedFile) rereadable() (_ *io.SectionReader, err error) {
	if info, err := s.file.Stat(); err == nil && info.Mode().IsRegular() {
		return io.NewSectionReader(s.file, 0, info.Size()), nil
	}
	if s.spool, err = os.CreateTemp("", "sdr-jadce-"); err != nil {
		return nil, err
	}
	size, err := io.Copy(s.spool, s.stream)
	return io.NewSectionReader(s.spool, 0, size), err
}

func (s *storedFile) close() {
	if s.file != os.Stdin {
		s.file.Close()
	}
	if s.spool != nil {
		s.spool.Close()
		_ = os.Remove(s.spool.Name())
	}
}
