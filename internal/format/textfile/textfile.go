// Package textfile reads text, numbers and tables however an editor or a spreadsheet saved them.
package textfile

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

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
	return Decode(data), nil
}

// ReadAll reads up to the limit on text files.
func ReadAll(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, refusal.MaxTextBytes+1))
	if err == nil && len(data) > refusal.MaxTextBytes {
		err = fmt.Errorf("past the limit of %d MiB for a text file", refusal.MaxTextBytes>>20)
	}
	return data, err
}

var tidier = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\ufeff", "")

// Decode turns UTF-8, UTF-16 or UTF-32 into UTF-8 with LF line ends. Bytes of a legacy code page become U+FFFD.
func Decode(data []byte) string {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	// The decoders replace what is invalid and do not fail.
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		data, _ = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder().Bytes(data)
	case starts("\xff\xfe"), starts("\xfe\xff"), len(data) > 1 && data[0] != 0 && data[1] == 0:
		data, _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(data)
	case len(data) > 1 && data[0] == 0 && data[1] != 0:
		data, _ = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder().Bytes(data)
	}
	return strings.TrimRight(tidier.Replace(strings.ToValidUTF8(string(data), "\ufffd")), "\x1a\x00")
}
