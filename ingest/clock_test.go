package ingest_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// timeline reads files to their end, and returns their runs and the log.
func timeline(t *testing.T, o ingest.Options, inputs ...string) (runs []ingest.Run, log *kit.Buffer) {
	log = &kit.Buffer{}
	o.Logger = log.Logger()
	source := kit.Must(ingest.Open(t.Context(), inputs, o))
	defer source.Close()
	for {
		run, err := source.Read(t.Context())
		if errors.Is(err, io.EOF) {
			return runs, log
		}
		kit.Check(t, err)
		runs = append(runs, run)
	}
}

// starts has each run's index, negated at a restart.
func starts(runs []ingest.Run) (indices []int64) {
	for _, run := range runs {
		if indices = append(indices, run.Index); run.Restart {
			indices[len(indices)-1] *= -1
		}
	}
	return indices
}

// timedRecording is one antenna at 1 MS/s, with a capture of 10 samples for each time.
func timedRecording(t *testing.T, folder, name string, times ...string) string {
	var captures []string
	for i, at := range times {
		captures = append(captures, fmt.Sprintf(`{"core:sample_start":%d,"core:datetime":%q}`, 10*i, at))
	}
	kit.Write(t, folder, name+".sigmf-data", encoded("sc16", samples[:10*len(times)]))
	return kit.Write(t, folder, name+".sigmf-meta", meta(`"core:sample_rate":1e6`, strings.Join(captures, ",")))
}

func TestDatetimeIsFollowedOnlyWhenAsked(t *testing.T) {
	const second = "2026-03-01T10:00:00."
	path := timedRecording(t, t.TempDir(), "x", second+"0001Z", second+"00011Z", second+"000857Z", second+"000864Z", second+"0Z")
	runs, log := timeline(t, ingest.Options{}, path)
	if !slices.Equal(starts(runs), []int64{0, 10, 20, 30, 40}) || !log.Has("+737 samples at sample 20") || !log.Has("--use-datetime") {
		t.Errorf("unasked: %v, log %s", starts(runs), log)
	}
	runs, log = timeline(t, ingest.Options{UseDatetime: true}, path)
	if !slices.Equal(starts(runs), []int64{0, 10, 757, 767, -777}) || log.String() != "" || runs[2].Clock != 1772359200_000857 {
		t.Errorf("asked: %v, clock %d, log %s", starts(runs), runs[2].Clock, log)
	}
}

func TestRecordingsThatStartApart(t *testing.T) {
	folder := t.TempDir()
	early := timedRecording(t, folder, "early", "2026-03-01T10:00:00Z")
	late := timedRecording(t, folder, "late", "2026-03-01T10:00:00.000003Z")
	if runs, log := timeline(t, ingest.Options{}, early, late); runs[0].Count != 10 || !log.Has("(3 samples)") || !log.Has("--use-datetime") {
		t.Errorf("unasked: %+v, log %s", runs, log)
	}
	got, last, err := readAll(t.Context(), []string{early, late}, ingest.Options{UseDatetime: true})
	if err != nil || last != 6 || !slices.Equal(got[:4], []complex64{samples[3], samples[0], samples[4], samples[1]}) {
		t.Errorf("asked: %v up to %d, %v", got, last, err)
	}
	_, _, err = readAll(t.Context(), []string{early, timedRecording(t, folder, "next", "2026-03-02T10:00:00Z")}, ingest.Options{UseDatetime: true})
	kit.Refused(t, err, "ends before")
}

func TestDatetimeSpellings(t *testing.T) {
	folder := t.TempDir()
	for _, text := range []string{
		"2026-03-01T10:00:00.25Z", "2026-03-01T10:00:00.250000", "2026-03-01 10:00:00.25z", "2026-03-01T11:00:00.25+0100",
		"2026-03-01 05:00:00,25 -05:00", "2026-03-01T12:00:00.25+02", "2026-03-01 10:00:00.25 UTC", "2026-03-01T10:00:00.25+00:00Z",
	} {
		if runs, log := timeline(t, ingest.Options{}, timedRecording(t, folder, "x", text)); runs[0].Time.UnixMilli() != 1772359200_250 {
			t.Errorf("%q gives %v; log %s", text, runs[0].Time, log)
		}
	}
	if _, log := timeline(t, ingest.Options{}, timedRecording(t, folder, "x", "last Tuesday")); !log.Has("last Tuesday") {
		t.Errorf("a time was dropped in silence: %s", log)
	}
}

// fileMeta is GNU Radio's own recording, whose first segment of 10 instants at 1 kS/s is repeated at the given times.
func fileMeta(t *testing.T, times ...float64) string {
	header := kit.Must(os.ReadFile("testdata/detached.dat.hdr"))[:150]
	field := func(key string, skip int) []byte { return header[bytes.Index(header, []byte(key))+len(key)+skip:] }
	be.PutUint64(field("rx_rate", 1), math.Float64bits(1000))
	be.PutUint64(field("bytes", 1), 10*antennas*8)
	var file []byte
	for _, at := range times {
		seconds, fraction := math.Modf(at)
		be.PutUint64(field("rx_time", 6), uint64(seconds))
		be.PutUint64(field("rx_time", 15), math.Float64bits(fraction))
		file = slices.Concat(file, header, []byte(encoded("fc32", samples[:10*antennas])))
	}
	return kit.Write(t, t.TempDir(), "meta.dat", file)
}

func TestFileMetaClock(t *testing.T) {
	for name, c := range map[string]struct {
		times []float64
		want  []int64
	}{
		"roundings do not add up":            {[]float64{5, 5.0204, 5.0396, 5.0604, 5.0796}, []int64{0, 20, 40, 60, 80}},
		"a retune in the past":               {[]float64{5, 5.007, 5.017, 5.1}, []int64{0, 10, 20, 100}},
		"another tag leaves the time behind": {[]float64{5, 5, 5.01, 5.1}, []int64{0, 10, 20, 100}},
		"a new clock":                        {[]float64{5, 1, 1.01}, []int64{0, -10, 20}},
		"the first tag comes late":           {[]float64{0, 0.01, 500}, []int64{0, 10, -20}},
	} {
		runs, _ := timeline(t, ingest.Options{}, fileMeta(t, c.times...))
		if !slices.Equal(starts(runs), c.want) || runs[0].HasClock != (c.times[0] != 0) || !runs[len(runs)-1].HasClock {
			t.Errorf("%s: %v, the first with a clock: %v", name, starts(runs), runs[0].HasClock)
		}
	}
}

func TestNATSTellsItsAntennas(t *testing.T) {
	url := kit.Server(t, server.Options{}).ClientURL()
	conn := kit.Connect(t, url)
	open := func(header nats.Header) (ingest.Source, error) {
		return ingest.Open(kit.Context(t), []string{url + "/iq"}, ingest.Options{Format: "fc32", Listening: func() {
			kit.Check(t, conn.Publish("iq", []byte("junk")))
			kit.Check(t, conn.PublishMsg(&nats.Msg{Subject: "iq", Data: []byte(encoded("fc32", samples)), Header: header}))
		}})
	}
	_, err := open(nats.Header{"Sample-Index": {"0"}})
	kit.Refused(t, err, "give --antennas")
	source := kit.Must(open(nats.Header{"Sample-Index": {"0"}, "Antennas": {"3"}}))
	defer source.Close()
	if run := kit.Must(source.Read(kit.Context(t))); source.Info().Antennas != 3 || run.Count != instants {
		t.Errorf("%d antennas, and %d instants in the first message", source.Info().Antennas, run.Count)
	}
}
