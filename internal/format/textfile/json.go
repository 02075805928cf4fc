package textfile

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
)

// longestLine is far over a record of the largest array.
const longestLine = 256 << 20

// ErrCutShort is a file that ends within a value, as one does whose writer was killed.
var ErrCutShort = errors.New("the file ends in the middle of it")

// Objects reads JSON objects one at a time: as lines, indented, or in one array, as MATLAB and pandas write them.
type Objects struct {
	text    *bufio.Reader
	line    int // on which the last object began
	ended   int // lines read to their end
	content []byte
}

// NewObjects reads what NewReader gives.
func NewObjects(text *bufio.Reader) *Objects { return &Objects{text: text} }

// Decode returns io.EOF after the last object.
func (o *Objects) Decode(into any) error {
	err := o.skipToObject()
	if errors.Is(err, io.EOF) {
		return io.EOF
	}
	o.line = o.ended + 1
	if err == nil {
		err = o.readObject()
	}
	if err == nil {
		err = json.Unmarshal(o.content, into)
	}
	return o.Located(err)
}

// Located adds the line of the last object to an error.
func (o *Objects) Located(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("line %d: %w", o.line, err)
}

func (o *Objects) skipToObject() error {
	for {
		c, err := o.text.ReadByte()
		switch {
		case err != nil:
			return err
		case c == '{':
			return o.text.UnreadByte()
		case c == '\n':
			o.ended++
		case c == '#' || c == '/' || c == '`': // a comment
			_, _ = o.text.ReadSlice('\n')
			o.ended++
		case bytes.IndexByte([]byte(" \t,[]\x00"), c) < 0:
			return fmt.Errorf("%q does not start a JSON object", c)
		}
	}
}

// readObject reads up to the brace that closes the first one.
func (o *Objects) readObject() error {
	o.content = o.content[:0]
	depth, isQuoted, isEscaped := 0, false, false
	for len(o.content) < longestLine {
		piece, err := o.text.ReadSlice('}')
		for _, c := range piece {
			switch {
			case isEscaped:
				isEscaped = false
			case c == '"':
				isQuoted = !isQuoted
			case isQuoted:
				isEscaped = c == '\\'
			case c == '{':
				depth++
			case c == '}':
				depth--
			}
		}
		if len(o.content)+len(piece) > cap(o.content) { // append's smaller steps would leave four times as much garbage
			o.content = slices.Grow(o.content, min(len(o.content), longestLine-len(o.content))+len(piece))
		}
		o.content = append(o.content, piece...)
		o.ended += bytes.Count(piece, []byte("\n"))
		switch {
		case depth == 0:
			return nil
		case errors.Is(err, io.EOF) && bytes.Contains(o.content, []byte("\n{")):
			return errors.New("its braces or quotes do not close")
		case errors.Is(err, io.EOF):
			return ErrCutShort
		case err != nil && !errors.Is(err, bufio.ErrBufferFull):
			return err
		}
	}
	return fmt.Errorf("it is over %d MiB long", longestLine>>20)
}

// Line is the object that was last decoded, on one line.
func (o *Objects) Line() []byte { return bytes.ReplaceAll(o.content, []byte("\n"), nil) }
