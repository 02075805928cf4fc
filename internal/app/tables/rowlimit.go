package tables

import (
	"bytes"
	"fmt"
	"io"
)

// longestRow is over a row with the largest array's channels on every path, and the longest payload.
const longestRow = 16 << 20

// rowLimit stands before a csv.Reader, which would hold a row of any length.
type rowLimit struct {
	text io.Reader
	// sinceRow counts the bytes since the reader last set it to 0.
	sinceRow int
	lines    int
	isInLine bool
}

func (r *rowLimit) Read(into []byte) (int, error) {
	if r.sinceRow > longestRow {
		return 0, fmt.Errorf("it has a row of over %d MiB, which no table of results has", longestRow>>20)
	}
	n, err := r.text.Read(into)
	if n > 0 {
		r.sinceRow += n
		r.lines += bytes.Count(into[:n], []byte("\n"))
		r.isInLine = into[n-1] != '\n'
	}
	return n, err
}
