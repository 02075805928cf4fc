package ingest_test

import (
	"bytes"
	"errors"
	"io"
	"math"
	"os"
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// The sink counts its segments, and their times, in items. So a segment of single shorts may end within an instant.
func TestFileMetaOfShortsIsIAndQInTurn(t *testing.T) {
	data := stamped("ci16_le", 0, 0, 1, 2)
	for itemBytes, given := range map[int]int{2: 3, 4: 3, 12: 0} {
		header := kit.Must(os.ReadFile("testdata/detached.dat.hdr"))[:150]
		field := func(key string) []byte { return header[bytes.Index(header, []byte(key))+len(key):] }
		be.PutUint64(field("rx_rate")[1:], math.Float64bits(1000))
		be.PutUint32(field("size")[1:], uint32(itemBytes))
		be.PutUint32(field("type")[1:], 1)
		field("cplx")[0] = 1 // false
		var file []byte
		for i, segment := range slices.Collect(slices.Chunk(data, 7*itemBytes)) {
			be.PutUint64(field("bytes")[1:], uint64(len(segment)))
			be.PutUint64(field("rx_time")[15:], math.Float64bits(0.007*float64(i)))
			file = slices.Concat(file, header, segment)
		}

		source := kit.Must(ingest.Open(t.Context(), []string{kit.Write(t, t.TempDir(), "a.dat", file)}, ingest.Options{Antennas: given}))
		var got []byte
		for run, err := source.Read(t.Context()); !errors.Is(err, io.EOF); run, err = source.Read(t.Context()) {
			if kit.Check(t, err); run.Index != int64(len(got)/12) || run.Planes[0].Format != "ci16_le" {
				t.Fatalf("items of %d bytes: %+v after %d bytes", itemBytes, run, len(got))
			}
			got = append(got, run.Planes[0].Data...)
		}
		if kit.Check(t, source.Close()); !bytes.Equal(got, data) || source.Info().Antennas != 3 {
			t.Errorf("items of %d bytes: %d bytes of %d antennas", itemBytes, len(got), source.Info().Antennas)
		}
	}
}
