package tables

import (
	"archive/zip"
	"bufio"
	"compress/flate"
	"encoding/binary"
	"fmt"
	"io"
	"time"
	"unicode/utf8"

	"github.com/sdr-jadce/sdr-jadce/internal/format/npy"
)

const writeBuffer = 256 << 10

var npzFormat = arrayFormat{write: writeNpz}

// writeNpz compresses only text, which NumPy pads to the longest entry. It needs no pickle.
func writeNpz(out output, run string, arrays []array) error {
	buffered := bufio.NewWriterSize(out, writeBuffer)
	archive := zip.NewWriter(buffered)
	archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.BestSpeed) })
	if err := archive.SetComment(signature + run); err != nil {
		return err
	}
	for _, a := range arrays {
		header := &zip.FileHeader{Name: a.name + ".npy", Method: zip.Store, Modified: time.Now()}
		if a.kind == textKind {
			header.Method = zip.Deflate
		}
		member, err := archive.CreateHeader(header)
		if err == nil {
			err = writeNpy(member, a)
		}
		if err != nil {
			return err
		}
	}
	if err := archive.Close(); err != nil {
		return err
	}
	return buffered.Flush()
}

func writeNpy(w io.Writer, a array) error {
	characters := max(a.longest, 1)
	dtype := map[kind]string{wholeKind: "<i8", numberKind: "<f8", flagKind: "|b1", textKind: fmt.Sprint("<U", characters)}[a.kind]
	shape := []int64{a.count}
	if a.width > 0 {
		dtype = "<c8"
		shape = append(shape, int64(a.width))
	} else if a.isScalar {
		shape = nil
	}
	if _, err := w.Write(npy.AppendAnyHeader(nil, dtype, shape)); err != nil {
		return err
	}
	if a.kind != textKind {
		_, err := io.Copy(w, a.reader())
		return err
	}
	buffered := bufio.NewWriter(w)
	entry := make([]byte, 4*characters)
	err := a.eachText(func(text []byte) error {
		clear(entry)
		for at := 0; len(text) > 0; at += 4 {
			character, size := utf8.DecodeRune(text)
			binary.LittleEndian.PutUint32(entry[at:], uint32(character))
			text = text[size:]
		}
		_, err := buffered.Write(entry)
		return err
	})
	if err != nil {
		return err
	}
	return buffered.Flush()
}
