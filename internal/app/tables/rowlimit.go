package tables

import (
	"bytes"
	"fmt"
	"io"
)

// longestRow is over a row with the largest array's channels on every path, and the longest payload.
// mostCells is over the commas of such a row, and counts since a cell takes far more memory than its byte.
const longestRow, mostCells = 16 << 20, 1 << 20

// rowLimit stands before a csv.Reader, which would hold a row of any length.
type rowLimit struct {
	text  io.Reader
	comma byte
	// bytes and cells count from the last startRow.
	bytes, cells int
	lines        int
	isInLine     bool
}

func (r *rowLimit) startRow() { r.bytes, r.cells = 0, 0 }

func (r *rowLimit) isPassed() bool { return r.bytes > longestRow || r.cells > mostCells }

func (r *rowLimit) Read(into []byte) (int, error) {
	if r.isPassed() {
		return 0, fmt.Errorf("it has a row of over %d MiB or %d cells, which no table of results has", longestRow>>20, mostCells)
	}
	n, err := r.text.Read(into)
	if n > 0 {
		r.bytes += n
		r.cells += bytes.Count(into[:n], []byte{r.comma})
		r.lines += bytes.Count(into[:n], []byte("\n"))
		r.isInLine = into[n-1] != '\n'
	}
	return n, err
}
