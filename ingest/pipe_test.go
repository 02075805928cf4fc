package ingest

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"testing"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// pipedMessage holds ten instants of two antennas, and an rx_time tag on the first unless seconds is 0.
func pipedMessage(offset, seconds uint64, fraction float64) []byte {
	little, big := binary.LittleEndian, binary.BigEndian
	message := little.AppendUint64([]byte("\xF0\x5F\x01"), offset)
	message = little.AppendUint64(message, min(seconds, 1))
	if seconds > 0 {
		message = little.AppendUint64(message, offset)
		message = append(message, "\x02\x00\x07rx_time"+"\x0c\x00\x00\x00\x02"...)
		message = big.AppendUint64(append(message, 0x0b), seconds)
		message = big.AppendUint64(append(message, 0x04), math.Float64bits(fraction))
		message = append(message, 0x01)
	}
	message = append(message, make([]byte, 10*2*8)...)
	return append(little.AppendUint32(nil, uint32(len(message))), message...)
}

func openTestPipe(stdin io.Reader) Source {
	format := kit.Must(sample.Parse("cf32_le"))
	return kit.Must(openPipe([]string{replayPipe}, stdin, format, Options{Antennas: 2, SampleRate: 1000}, zerolog.Nop()))
}

func TestAPipePlacesOverflowsAndRestartsByTheirTags(t *testing.T) {
	source := openTestPipe(bytes.NewReader(slices.Concat(
		pipedMessage(0, 50, 0), pipedMessage(10, 0, 0), pipedMessage(20, 50, 0.5), pipedMessage(30, 3, 0),
	)))
	for _, want := range []string{"0+10 at 50000 false", "10+10 at 50010 false", "500+10 at 50500 false", "510+10 at 3000 true"} {
		run := kit.Must(source.Read(t.Context()))
		got := fmt.Sprintf("%d+%d at %d %v", run.Index, run.Count, run.Clock, run.Restart)
		if got != want || run.Time.UnixMilli() != run.Clock {
			t.Errorf("got %s at %v, want %s", got, run.Time, want)
		}
	}
	if _, err := source.Read(t.Context()); !errors.Is(err, io.EOF) {
		t.Errorf("ended with %v", err)
	}
}

func TestAPipeThatIsCutShortOrHoldsSomethingElseFails(t *testing.T) {
	whole := pipedMessage(0, 0, 0)
	for _, data := range [][]byte{whole[:2], whole[:4], whole[:30], []byte("raw samples"), []byte("\x03\x00\x00\x00abc")} {
		if _, err := openTestPipe(bytes.NewReader(data)).Read(t.Context()); err == nil || errors.Is(err, io.EOF) {
			t.Errorf("%q gave %v", data, err)
		}
	}
}

func TestASilentPipeEndsWithItsContext(t *testing.T) {
	reader, writer := io.Pipe()
	defer func() { kit.Check(t, writer.Close()) }()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := openTestPipe(reader).Read(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("ended with %v", err)
	}
}

func FuzzPipe(f *testing.F) {
	f.Add(slices.Concat(pipedMessage(0, 50, 0), pipedMessage(10, 50, 0.5), pipedMessage(0, 0, 0)))
	f.Fuzz(func(t *testing.T, data []byte) {
		source := openTestPipe(bytes.NewReader(data))
		for end := int64(0); ; {
			run, err := source.Read(t.Context())
			if err != nil {
				return
			}
			if run.Index < end || len(run.Planes[0].Data) != 16*run.Count {
				t.Fatalf("after sample %d came %d instants at %d, in %d bytes", end, run.Count, run.Index, len(run.Planes[0].Data))
			}
			end = run.Index + int64(run.Count)
		}
	})
}
