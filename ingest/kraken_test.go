package ingest_test

import (
	"fmt"
	"io"
	"net"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// krakenSession is frames of 100 instants, which take four blocks of 25 each. Each sample holds its own instant and
// antenna. One frame is missed, one is out of sync, and a calibration takes three blocks.
func krakenSession() (frames [][]byte) {
	data := func(k kit.KrakenFrame) []byte {
		planes := make([][]complex64, 5)
		for m := range planes {
			for i := range 100 {
				planes[m] = append(planes[m], complex(float32(25*(int(k.Block)-4)+i), float32(m)))
			}
		}
		return k.With(planes...)
	}
	return [][]byte{
		data(kit.KrakenFrame{Block: 4, Frame: 1}),
		data(kit.KrakenFrame{Block: 8, Frame: 2}),
		data(kit.KrakenFrame{Block: 16, Frame: 4}),
		data(kit.KrakenFrame{Block: 20, Frame: 5, IsOutOfSync: true}),
		kit.KrakenFrame{Type: 1, Block: 21, Frame: 6}.With(make([][]complex64, 5)...),
		kit.KrakenFrame{Type: 3, Block: 23, Frame: 7}.With(slices.Repeat([][]complex64{make([]complex64, 64)}, 5)...),
		data(kit.KrakenFrame{Block: 27, Frame: 8}),
		data(kit.KrakenFrame{Block: 31, Frame: 9}),
	}
}

func mustGiveTheKrakenSession(t *testing.T, input string) {
	t.Helper()
	source := kit.Must(ingest.Open(kit.Context(t), []string{input}, ingest.Options{}))
	defer source.Close()
	var edges []int64
	for end := int64(-1); end < 775; {
		run := kit.Must(source.Read(kit.Context(t)))
		if run.Count == 0 {
			continue
		}
		samples := make([]complex64, 5*run.Count)
		kit.Check(t, run.Decode(samples, 0))
		for i, x := range samples {
			if x != complex(float32(int(run.Index)+i/5), float32(i%5)) || run.SampleRate != 1000 || run.Restart {
				t.Fatalf("value %d of the run at %d is %v, at %v S/s", i, run.Index, x, run.SampleRate)
			}
		}
		if run.Index != end {
			edges = append(edges, end, run.Index)
		}
		end = run.Index + int64(run.Count)
	}
	if fmt.Sprint(edges[1:]) != "[0 200 300 400 575]" {
		t.Errorf("the samples start and stop at %v", edges[1:])
	}
}

func TestAKrakensRecordingHasItsGapsInOneFileOrInMany(t *testing.T) {
	mustGiveTheKrakenSession(t, kit.Write(t, t.TempDir(), "all.bin", slices.Concat(krakenSession()...)))
	var path string
	folder := t.TempDir()
	for i, frame := range krakenSession() {
		path = kit.Write(t, folder, fmt.Sprintf("rec_%d.iqf", i+7), frame)
	}
	mustGiveTheKrakenSession(t, filepath.Dir(path))

	_, err := ingest.Open(t.Context(), []string{kit.Write(t, folder, "noise.iqf", krakenSession()[5])}, ingest.Options{})
	kit.Refused(t, err, "1 frames are of a calibration")
}

// serveKraken behaves as the firmware's IQ server: it takes each read for one command, and hangs up on any but the
// expected one. Each client gets one list of frames.
func serveKraken(t *testing.T, clients ...[][]byte) string {
	listener := kit.Must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { _ = listener.Close() })
	serve := func(client io.ReadWriteCloser, frames [][]byte) {
		defer client.Close()
		command, expected := make([]byte, 1024), "streaming"
		for {
			if n, _ := client.Read(command); string(command[:n]) != expected || len(frames) == 0 {
				return
			}
			_, _ = client.Write(frames[0])
			frames, expected = frames[1:], "IQDownload"
		}
	}
	go func() {
		for _, frames := range clients {
			if client, err := listener.Accept(); err == nil {
				serve(client, frames)
			}
		}
	}()
	return "kraken://" + listener.Addr().String()
}

func TestAKrakensFeedHasItsGapsAcrossConnections(t *testing.T) {
	frames := krakenSession()
	mustGiveTheKrakenSession(t, serveKraken(t, frames[:2], frames[2:]))

	_, err := ingest.Open(kit.Context(t), []string{serveKraken(t, [][]byte{make([]byte, 2000)})}, ingest.Options{})
	kit.Refused(t, err, "port of its IQ server")
	source := kit.Must(ingest.Open(kit.Context(t), []string{serveKraken(t, frames)}, ingest.Options{Antennas: 4}))
	defer source.Close()
	_, err = source.Read(kit.Context(t))
	kit.Refused(t, err, "the KrakenSDR has 5")
}
