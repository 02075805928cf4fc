package tables

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"encoding/csv"
	"errors"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/format/matfile"
	"github.com/sdr-jadce/sdr-jadce/internal/format/npy"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

var (
	testRun   = &publish.RunStart{Schema: 1, Cell: "lab", Run: "r1", Antennas: 2, SymbolCount: 3, Period: 100, SampleRate: 1e6}
	everyName = []string{"=1+1", "Küche 🙂, \"east\""}
	allArrays = Options{Arrays: publish.Arrays{Channels: true, Symbols: true}, Names: everyName}
	suffixes  = []string{".csv", ".npz", ".mat"}
)

const epochNS = 1_700_000_000_000_000_001 // more digits than a double holds

// fixture has two devices, a quiet frame, two lost frames, and a frame whose payload was lost.
func fixture() []*publish.Record {
	solved := func(number int64, devices ...publish.Device) *publish.Record {
		return &publish.Record{
			Schema: 1, Cell: "lab", Run: "r1", Frame: number, Frames: 1, Sample: 100 * number, TimeNS: epochNS + 100_000*number,
			Status: frame.OK, NoisePower: 0.5, Misfit: 1.25, Iterations: 7, Converged: true, Devices: append([]publish.Device{}, devices...),
		}
	}
	first := solved(0, publish.Device{
		ID: 4, Name: everyName[0], Power: 2, SNRdB: 6.02, ErrorVariance: 0.125, CFOHz: new(-12.5), Delay: new(1), DelaySamples: new(1.25),
		Channel: publish.Channel{1 + 2i, 3 - 4i}, SINRdB: new(9.5), Symbols: publish.Symbols{1, -1, 1i},
		Paths: []publish.Path{
			{DelaySamples: 1.25, Power: 1.5, Channel: publish.Channel{1 + 2i, 3 - 4i}},
			{DelaySamples: 2.5, Power: 0.5, Channel: publish.Channel{0.5, 0.25i}},
		},
	}, publish.Device{ID: 9, Name: everyName[1], Power: 1, SNRdB: 3.01, Channel: publish.Channel{5, 6i}, Symbols: publish.Symbols{-1i, 1, 1}})
	first.SymbolCount = 3
	first.Faults = []frame.Fault{{Antenna: 1, Condition: "silent"}}
	lost := &publish.Record{
		Schema: 1, Cell: "lab", Run: "r1", Frame: 2, Frames: 2, Sample: 200, TimeNS: epochNS + 200_000, Status: frame.Lost, Reason: "gap",
	}
	last := solved(4, publish.Device{ID: 0, Name: "007", Power: 4, SNRdB: 9.03, Channel: publish.Channel{-7, 8}})
	last.NoSymbols = "lost"
	return []*publish.Record{first, solved(1), lost, last}
}

func started(t testing.TB, path string, options Options) *Table {
	table := kit.Must(Create(path, options))
	kit.Check(t, table.StartRun(t.Context(), testRun))
	t.Cleanup(func() { _ = table.Finish() })
	return table
}

func written(t testing.TB, path string, options Options, records ...*publish.Record) string {
	table := started(t, path, options)
	for _, record := range records {
		kit.Check(t, table.Publish(t.Context(), record))
	}
	kit.Check(t, table.Finish())
	return path
}

func csvColumn(path, name string) (cells []string) {
	text := bytes.TrimPrefix(kit.Must(os.ReadFile(path)), []byte("\ufeff"))
	rows := kit.Must(csv.NewReader(bytes.NewReader(text)).ReadAll())
	for _, row := range rows[1:] {
		cells = append(cells, row[slices.Index(rows[0], name)])
	}
	return cells
}

func npzWholes(path, name string) []int64 {
	archive := kit.Must(zip.OpenReader(path))
	defer func() { _ = archive.Close() }()
	data := kit.Must(io.ReadAll(kit.Must(archive.Open(name + ".npy"))))
	header := kit.Must(npy.ReadHeader(bytes.NewReader(data)))
	values := make([]int64, header.Count())
	kit.Must(binary.Decode(data[header.Start:], binary.LittleEndian, values))
	return values
}

func section(text string) *io.SectionReader {
	return io.NewSectionReader(strings.NewReader(text), 0, int64(len(text)))
}

// asJSON reads a table of any format.
func asJSON(path string, warn func(string)) (all [][]byte, err error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if !IsWrittenWhole(path) {
		err = CSVAsJSON(section(string(data)), warn, func(line []byte) error { all = append(all, line); return nil })
		return all, err
	}
	lines, err := ArraysAsJSON(section(string(data)))
	if err != nil {
		return nil, err
	}
	return slices.Collect(lines), nil
}

func framesIn(path string) int {
	all, _ := asJSON(path, nil)
	return len(all)
}

func readAll(text string) (records []*publish.Record, err error) {
	for next := ReadCSV(section(text)); ; {
		record, err := next()
		if errors.Is(err, io.EOF) {
			return records, nil
		} else if err != nil {
			return records, err
		}
		records = append(records, record)
	}
}

func TestCSVHasARowForEachDetectionAndEachFrameWithout(t *testing.T) {
	path := written(t, filepath.Join(t.TempDir(), "out.CSV"), allArrays, fixture()...)
	for name, want := range map[string]string{
		"frame": "0|0|1|2|3|4", "id": "4|9||||0", "status": "ok|ok|ok|lost|lost|ok", "sample": "0|0|100|200|300|400",
		"noise_power": "0.5|0.5|0.5|||0.5", "delay_samples": "1.25|||||", "sinr_db": "9.5|||||",
		"channel_1_im": "-4|6||||0", "symbols_2_im": "1|0||||", "name": "'=1+1|Küche 🙂, \"east\"||||'007",
		"paths": `[{"delay_samples":1.25,"power":1.5,"channel":[[1.0,2.0],[3.0,-4.0]]},` +
			`{"delay_samples":2.5,"power":0.5,"channel":[[0.5,0.0],[0.0,0.25]]}]|||||`,
	} {
		if got := strings.Join(csvColumn(path, name), "|"); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
	if got := csvColumn(path, "time_ns")[4]; got != "1700000000000300001" {
		t.Errorf("the second lost frame is at %s", got)
	}
}

func TestNamesStayTextInASpreadsheet(t *testing.T) {
	c := &csvFile{marked: map[string]string{}}
	for _, name := range []string{"=A1", "+31", "-x", "@home", "007", "1e5", "3/4", "12:30", "MARCH1", "1-Sep", "TRUE", "NA", "'quoted", "5%"} {
		if got := c.asText(name); got != "'"+name {
			t.Errorf("%s became %s", name, got)
		}
	}
	for _, name := range []string{"door-3", "mayor", "node 7", "e5", "a=b"} {
		if got := c.asText(name); got != name {
			t.Errorf("%s became %s", name, got)
		}
	}
}

func TestCSVReadsBackAlsoFromASpreadsheet(t *testing.T) {
	want := fixture()
	text := string(kit.Must(os.ReadFile(written(t, filepath.Join(t.TempDir(), "out.csv"), allArrays, want...))))
	got := kit.Must(readAll(text))
	if len(got) != 5 || !reflect.DeepEqual(got[:2], want[:2]) || !reflect.DeepEqual(got[4], want[3]) || got[3].Status != frame.Lost {
		t.Errorf("got %+v", got)
	}
	got = kit.Must(readAll("sep=;\r\nRoof;;;\r\nStatus;ID;Frame;Power\r\nOK ; 3;7;0,25\r\n;;;\r\nok;5;7;1,5E+01\r\nlost;;8;\r\n"))
	if len(got) != 2 || !reflect.DeepEqual(got[0].Devices, []publish.Device{{ID: 3, Power: 0.25}, {ID: 5, Power: 15}}) || got[1].Frame != 8 {
		t.Errorf("got %+v", got)
	}
	_, err := readAll("frame,id,status\n1,x,ok\n")
	kit.Refused(t, err, "line 2: id")
	_, err = readAll("frame,id,status\n1,2,ok\n,3,ok\n")
	kit.Refused(t, err, "line 3: it has no frame")
	_, err = readAll("frame,id,status\n1,2,fine\n")
	kit.Refused(t, err, `line 2: status "fine"`)
	_, err = readAll("frame,device\n1,2\n")
	kit.Refused(t, err, "truth")
}

func FuzzReadCSV(f *testing.F) {
	f.Add(string(kit.Must(os.ReadFile(written(f, filepath.Join(f.TempDir(), "out.csv"), allArrays, fixture()...)))))
	f.Add("frame;id;status\n1;2;ok\n\"")
	f.Fuzz(func(t *testing.T, text string) {
		if records, _ := readAll(text); len(records) > strings.Count(text, "\n")+strings.Count(text, "\r") {
			t.Errorf("%d records", len(records))
		}
	})
}

func TestArraysHaveAnEntryForEachDetectionFrameAndPath(t *testing.T) {
	path := written(t, filepath.Join(t.TempDir(), "out.npz"), allArrays, fixture()...)
	for name, want := range map[string][]int64{
		"frame": {0, 0, 4}, "id": {4, 9, 0}, "frames_frame": {0, 1, 2, 3, 4}, "frames_sample": {0, 100, 200, 300, 400},
		"paths_id": {4, 4}, "faults_antenna": {1},
	} {
		if got := npzWholes(path, name); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}

// A MAT-file's columns are gathered in several passes once the channels outgrow transposedBytes.
func TestMatKeepsTheRowsOfALargeArray(t *testing.T) {
	const antennas, frames = 1024, transposedBytes/(8*1024) + 3
	path := filepath.Join(t.TempDir(), "out.mat")
	table := kit.Must(Create(path, allArrays))
	kit.Check(t, table.StartRun(t.Context(), &publish.RunStart{Antennas: antennas}))
	for f := range frames {
		channel := make(publish.Channel, antennas)
		for m := range channel {
			channel[m] = complex(float32(f), float32(m))
		}
		kit.Check(t, table.Publish(t.Context(), &publish.Record{Frame: int64(f), Devices: []publish.Device{{Channel: channel}}}))
	}
	kit.Check(t, table.Finish())
	got := kit.Must(matfile.Read(path + ":channel"))
	for f := range frames {
		for m := range antennas {
			if got.At(f, m) != complex(float64(f), float64(m)) {
				t.Fatalf("frame %d, antenna %d: %v", f, m, got.At(f, m))
			}
		}
	}
	kit.Refused(t, fitsMat(array{name: "channel", size: 2 << 30}), "write .npz")
}

func TestMatKeepsEveryDigitOfATime(t *testing.T) {
	data := kit.Must(os.ReadFile(written(t, filepath.Join(t.TempDir(), "out.mat"), allArrays, fixture()...)))
	if !bytes.Contains(data, binary.LittleEndian.AppendUint64(nil, epochNS)) {
		t.Error("the time is not there as an int64")
	}
}

func TestAKilledRunLeavesATable(t *testing.T) {
	for _, suffix := range suffixes {
		t.Run(suffix, func(t *testing.T) {
			t.Parallel()
			path := filepath.Join(t.TempDir(), "out"+suffix)
			kit.Check(t, started(t, path, allArrays).Publish(t.Context(), fixture()[0]))
			kit.Eventually(t, "the file", func() bool { return framesIn(path) == 1 })
		})
	}
}

func TestAnEarlierFileStaysUntilARecordComes(t *testing.T) {
	for _, suffix := range suffixes {
		folder, warnings := t.TempDir(), 0
		path := kit.Write(t, folder, "out"+suffix, "earlier")
		options := Options{BeforeReplacing: func() error { warnings++; return nil }}
		if written(t, path, options); string(kit.Must(os.ReadFile(path))) != "earlier" || warnings != 0 {
			t.Errorf("%s was touched", path)
		}
		if written(t, path, options, fixture()...); framesIn(path) != 5 || warnings != 1 || len(kit.Must(os.ReadDir(folder))) != 1 {
			t.Errorf("%s: %d frames, %d warnings, files %v", path, framesIn(path), warnings, kit.Must(os.ReadDir(folder)))
		}
	}
}

func TestMemoryDoesNotGrowWithTheRun(t *testing.T) {
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	record := &publish.Record{Status: frame.OK, Devices: []publish.Device{{Channel: make(publish.Channel, 256)}}}
	for _, suffix := range suffixes {
		table := kit.Must(Create(filepath.Join(t.TempDir(), "out"+suffix), allArrays))
		kit.Check(t, table.StartRun(t.Context(), &publish.RunStart{Antennas: 256}))
		table.timer.Stop() // an edition has buffers of its own
		before := heap()
		for record.Frame = range 4000 { // 8 MB of channels
			kit.Check(t, table.Publish(t.Context(), record))
		}
		if grown := heap() - before; grown > 2<<20 {
			t.Errorf("%s: %d bytes", suffix, grown)
		}
		kit.Check(t, table.Finish())
	}
}

func TestAFollowerMarksMissedFramesAndKeepsToOneRun(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out.csv")
	table := kit.Must(Create(path, allArrays))
	f, records := Follow(table), fixture()
	kit.Refused(t, f.Record(records[1]), "settings")
	kit.Check(t, f.Record(records[0]))
	kit.Check(t, f.Missed(&publish.Missed{Cell: "lab", Run: "r1", First: 1, Last: 3}))
	kit.Check(t, f.Record(records[3]))
	kit.Refused(t, f.Record(&publish.Record{Cell: "roof", Run: "r2"}), "one run")
	kit.Check(t, table.Finish())
	got := strings.Join(append(csvColumn(path, "status"), csvColumn(path, "channel_1_re")...), "|")
	if want := "ok|ok|dropped|dropped|dropped|ok|3|0||||8"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
