// Package textfile reads text, numbers and tables however an editor or a spreadsheet saved them.
package textfile

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

const bufferBytes = 64 << 10

// Read is Decode of a file.
func Read(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	data, err := ReadAll(file)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	text := Decode(data)
	if strings.ContainsRune(text, 0) {
		return "", fmt.Errorf("%s holds zero bytes, which text does not: save it as UTF-8", path)
	}
	return text, nil
}

// ReadAll reads up to the limit on text files.
func ReadAll(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, refusal.MaxTextBytes+1))
	if err == nil && len(data) > refusal.MaxTextBytes {
		err = fmt.Errorf("past the limit of %d MiB for a text file", refusal.MaxTextBytes>>20)
	}
	return data, err
}

// Decode turns UTF-8, or UTF-16 with a byte-order mark, into UTF-8 with LF line ends. Other bytes become U+FFFD.
func Decode(data []byte) string {
	text, _ := io.ReadAll(NewReader(bytes.NewReader(data))) // the decoders replace what is invalid and do not fail
	return strings.TrimRight(strings.ToValidUTF8(string(text), "\ufffd"), "\x00")
}

// NewReader is Decode for a text of any length. It leaves the bytes of a legacy code page as they are.
func NewReader(r io.Reader) *bufio.Reader {
	return bufio.NewReaderSize(transform.NewReader(r, transform.Chain(unicode.BOMOverride(transform.Nop), tidier{})), bufferBytes)
}

// tidyings make every line end an LF, and drop byte-order marks and DOS's end-of-file mark. The longest comes first.
var tidyings = []struct{ from, to string }{{"\r\r\n", "\n"}, {"\r\n", "\n"}, {"\r", "\n"}, {"\ufeff", ""}, {"\x1a", ""}}

const longestTidying = 3

// tidier applies the tidyings to a stream.
type tidier struct{ transform.NopResetter }

func (tidier) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		if written == len(dst) {
			return written, read, transform.ErrShortDst
		}
		if c := src[read]; c != '\r' && c != 0xEF && c != 0x1A {
			dst[written] = c
			written++
			read++
			continue
		}
		if len(src)-read < longestTidying && !atEOF {
			return written, read, transform.ErrShortSrc
		}
		replacement, length := tidyingAt(src[read:])
		written += copy(dst[written:], replacement)
		read += length
	}
	return written, read, nil
}

func tidyingAt(text []byte) (replacement string, length int) {
	for _, t := range tidyings {
		if bytes.HasPrefix(text, []byte(t.from)) {
			return t.to, len(t.from)
		}
	}
	return string(text[:1]), 1
}
