package tables

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/format/fields"
	"github.com/sdr-jadce/sdr-jadce/internal/format/npy"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// fill gives every field a value of its own, so that a new field is tested as soon as it is declared.
func fill(holder reflect.Value, list []fields.Field, next *int64) {
	for _, f := range list {
		*next++
		value := holder.Field(f.Index)
		if f.IsPointer {
			value.Set(reflect.New(value.Type().Elem()))
			value = value.Elem()
		}
		if f.Kind == fields.Objects {
			value.Set(reflect.MakeSlice(value.Type(), 2, 2))
			fill(value.Index(0), f.Items, next)
			fill(value.Index(1), f.Items, next)
			continue
		}
		value.Set(reflect.ValueOf(map[fields.Kind]any{
			fields.Whole: *next, fields.Number: float64(*next) + 0.125, fields.Flag: true, fields.Text: "=é🙂, \"" + f.Name,
			fields.Bytes: []byte{0, byte(*next)}, fields.Words: []string{"a b", f.Name}, fields.Complex: []complex64{1i, complex(float32(*next), -2)},
		}[f.Kind]).Convert(value.Type()))
	}
}

func TestEveryFieldComesBackFromEveryTable(t *testing.T) {
	full := &publish.Record{}
	fill(reflect.ValueOf(full).Elem(), recordFields, new(int64))
	full.Status, full.Frames, full.Parts, full.TimeNS = frame.OK, 1, 0, epochNS
	bare := publish.Record{Schema: full.Schema, Cell: full.Cell, Run: full.Run, Frame: 90, Status: frame.OK}
	bare.Devices = []publish.Device{{}}
	for _, f := range deviceLevel.fields {
		if f.IsPointer && f.Kind == fields.Whole { // an array has 0 for none, so a run gives such a field always or never
			reflect.ValueOf(&bare.Devices[0]).Elem().Field(f.Index).Set(reflect.ValueOf(new(0)))
		}
	}
	gap := bare
	gap.Frame, gap.Frames, gap.Status, gap.Devices = 91, longestGap+1, frame.Lost, nil
	for _, suffix := range suffixes {
		path := filepath.Join(t.TempDir(), "out"+suffix)
		table := kit.Must(Create(path, allArrays))
		kit.Check(t, table.StartRun(t.Context(), &publish.RunStart{Schema: full.Schema, Cell: full.Cell, Run: full.Run, Antennas: 2, SymbolCount: 2}))
		var want [][]byte
		for _, r := range []*publish.Record{full, &bare, &gap} {
			kit.Check(t, table.Publish(t.Context(), r))
			want = append(want, kit.Must(r.MarshalJSON()))
		}
		kit.Check(t, table.Finish())
		got, err := asJSON(path, func(warning string) { t.Error(warning) })
		if kit.Check(t, err); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got\n%s\nwant\n%s", suffix, got, want)
		}
	}
}

func TestBytesAndWordsComeBackFromCells(t *testing.T) {
	type note struct {
		Message fields.Hex `json:"message"`
		Doubts  []string   `json:"doubts"`
	}
	for want, value := range map[string]note{
		`{}`: {}, `{"message":""}`: {Message: fields.Hex{}}, `{"message":"00ff","doubts":["a b","c"]}`: {fields.Hex{0, 255}, []string{"a b", "c"}},
	} {
		l, values := levelOf(fields.Of[note]().All, func(row) reflect.Value { return reflect.ValueOf(value) }), object{}
		for _, c := range l.columns {
			stored := c.get(row{})
			if c.kind == flagKind {
				stored = cell{whole: stored.whole} // an array has 0 for a flag that is absent
			}
			values.put(c, stored)
		}
		if got := string(fields.Join(l.fields, values, 0)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func FuzzArraysAsJSON(f *testing.F) {
	for _, name := range []string{"out.npz", "out.mat"} {
		f.Add(kit.Must(os.ReadFile(written(f, filepath.Join(f.TempDir(), name), allArrays, fixture()...))))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if lines, err := ArraysAsJSON(section(string(data))); err == nil {
			for line := range lines {
				if !json.Valid(line) || bytes.Contains(line, []byte("\n")) {
					t.Errorf("%q is not a line of JSON", line)
				}
			}
		}
	})
}

func TestAMissedFrameHasNoSample(t *testing.T) {
	for _, suffix := range suffixes {
		path := filepath.Join(t.TempDir(), "out"+suffix)
		table := kit.Must(Create(path, allArrays))
		f := Follow(table)
		kit.Check(t, f.Missed(&publish.Missed{Cell: "lab", Run: "r1", First: 0, Last: 3}))
		kit.Check(t, f.Start(testRun))
		kit.Check(t, f.Record(fixture()[3]))
		kit.Check(t, table.Finish())
		lines := kit.Must(asJSON(path, nil))
		text := bytes.Join(lines, nil)
		if len(lines) != 5 || bytes.Count(text, []byte(`"sample"`)) != 1 || !bytes.Contains(lines[4], []byte(`"sample":400`)) {
			t.Errorf("%s: %s", suffix, text)
		}
	}
}

func TestASmallFileThatExpandsHugelyIsRefused(t *testing.T) {
	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	member := kit.Must(archive.Create("frames_status.npy"))
	kit.Must(member.Write(npy.AppendAnyHeader(nil, "<U1", []int64{16 << 20})))
	for range 64 {
		kit.Must(member.Write(make([]byte, 1<<20)))
	}
	kit.Check(t, archive.Close())
	_, err := ArraysAsJSON(section(data.String()))
	kit.Refused(t, err, "expands")
}
