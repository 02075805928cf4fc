package ingest_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha512"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ulikunitz/xz"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/npy"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

const antennas, instants = 3, 40

// samples is also what GNU Radio 3.10 wrote to the recordings in testdata, with 10 lost before instant 25.
var samples = func() (all []complex64) {
	for i := range antennas * instants {
		all = append(all, complex(float32(i-60)/128, float32(i%7)/128))
	}
	return all
}()

func encoded(format string, values []complex64) string {
	data, _ := kit.Must(sample.Parse(format)).Append(nil, values)
	return string(data)
}

func antenna(m int) (values []complex64) {
	for i := m; i < len(samples); i += antennas {
		values = append(values, samples[i])
	}
	return values
}

func meta(global, captures string) string {
	return `{"global":{"core:datatype":"ci16_le","core:version":"1.2.0",` + global + `},"captures":[` + captures + `]}`
}

// readAll returns the samples, and the index of the last.
func readAll(ctx context.Context, inputs []string, o ingest.Options) (all []complex64, last int64, err error) {
	source, err := ingest.Open(ctx, inputs, o)
	if err != nil {
		return nil, 0, err
	}
	defer source.Close()
	for len(all) < 1<<20 {
		run, err := source.Read(ctx)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, 0, err
		}
		decoded := make([]complex64, run.Count*source.Info().Antennas)
		if err := run.Decode(decoded, 0); err != nil {
			panic(err)
		}
		all, last = append(all, decoded...), run.Index+int64(run.Count)-1
	}
	return all, last, nil
}

func tarOf(files map[string]string) string {
	var data bytes.Buffer
	w := tar.NewWriter(&data)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		_ = w.WriteHeader(&tar.Header{Name: name, Size: int64(len(files[name])), Mode: 0o600})
		kit.Must(io.WriteString(w, files[name]))
	}
	_ = w.Close()
	return data.String()
}

func squeezed(kind, content string) string {
	var data bytes.Buffer
	var w io.WriteCloser = gzip.NewWriter(&data)
	if kind == "xz" {
		w = kit.Must(xz.NewWriter(&data))
	}
	kit.Must(io.WriteString(w, content))
	_ = w.Close()
	return data.String()
}

func zipOf(files map[string]string) string {
	var data bytes.Buffer
	w := zip.NewWriter(&data)
	for name, content := range files {
		kit.Must(io.WriteString(kit.Must(w.Create(name)), content))
	}
	_ = w.Close()
	return data.String()
}

func savedForms() map[string]string {
	data, planar := encoded("sc16", samples), slices.Concat(antenna(0), antenna(1), antenna(2))
	pair := map[string]string{
		"x/x.sigmf-data": data, "x/._x.sigmf-meta": "junk",
		"x/x.sigmf-meta": "\ufeff" + meta(fmt.Sprintf(`"core:num_channels":3.0,"core:sample_rate":"1e6","core:sha512":"%x"`,
			sha512.Sum512([]byte(data))), ""),
	}
	files := map[string]string{
		"raw.dat": encoded("cu8", samples), "planar.dat": encoded("cf64_be", planar),
		"wide.npy": string(npy.AppendHeader(nil, 8, antennas, instants)) + encoded("fc32", planar),
		"tall.npy": string(npy.AppendHeader(nil, 16, instants, antennas)) + encoded("fc64", samples),
		"a.sigmf":  tarOf(pair), "a.sigmf.gz": squeezed("gz", tarOf(pair)), "a.sigmf.xz": squeezed("xz", tarOf(pair)), "a.sigmf.zip": zipOf(pair),
		"ncd.bin": "HEAD" + data[:300] + "HD" + data[300:] + "TAIL",
		"ncd.sigmf-meta": meta(`"core:num_channels":3,"core:dataset":"ncd.bin","core:trailing_bytes":4`,
			`{"core:sample_start":0,"core:header_bytes":4,"core:global_index":1000},`+
				`{"core:sample_start":25,"core:header_bytes":2,"core:global_index":1035}`),
	}
	maps.Copy(files, pair)
	collection, streams := map[string]string{}, []string{}
	for m, name := range []string{"ch1", "ch2", "ch10"} {
		text := meta(`"core:sample_rate":1e6`, "")
		files["usrp/"+name+".dat"] = encoded("sc16", antenna(m))
		files["c/"+name+".sigmf-data"] = encoded("sc16", antenna(m))
		files["c/"+name+".sigmf-meta"] = text
		collection[name+"/"+name+".sigmf-data"], collection[name+"/"+name+".sigmf-meta"] = encoded("sc16", antenna(m)), text
		streams = append(streams, fmt.Sprintf([]string{`["%s","%x"]`, `{"name":"%s","hash":"%x"}`}[m%2], name, sha512.Sum512([]byte(text))))
	}
	collection["all.sigmf-collection"] = `{"collection":{"core:streams":[` + strings.Join(streams, ",") + `]}}`
	files["c/all.sigmf-collection"], files["c.sigmf.gz"] = collection["all.sigmf-collection"], squeezed("gz", tarOf(collection))
	for _, name := range []string{"inline.dat", "detached.dat", "detached.dat.hdr"} {
		files[name] = string(kit.Must(os.ReadFile("testdata/" + name)))
	}
	return files
}

func writeForms(t *testing.T) string {
	folder := t.TempDir()
	for name, content := range savedForms() {
		kit.Write(t, folder, name, content)
	}
	return folder
}

func TestEveryFormGivesTheSameSamples(t *testing.T) {
	folder := writeForms(t)
	for name, o := range map[string]ingest.Options{
		"raw.dat": {Format: "cu8", Antennas: 3}, "planar.dat": {Format: "cf64_be", Antennas: 3, Layout: "planar"},
		"usrp": {Format: "sc16"}, "usrp/ch*": {Format: "sc16"},
		"wide.npy": {}, "tall.npy": {}, "x/x.sigmf-meta": {}, "x/x.sigmf-data": {}, "x/x": {}, "x": {},
		"a.sigmf": {}, "a.sigmf.gz": {}, "a.sigmf.xz": {}, "a.sigmf.zip": {},
		"c/all.sigmf-collection": {}, "c/ch*": {}, "c.sigmf.gz": {}, "ncd.sigmf-meta": {},
		"inline.dat": {}, "detached.dat": {}, "detached.dat.hdr": {},
	} {
		wantLast := int64(instants - 1)
		if strings.Contains("ncd inl det", name[:min(3, len(name))]) && len(name) > 3 {
			wantLast += 10
		}
		got, last, err := readAll(t.Context(), []string{filepath.Join(folder, name)}, o)
		if err != nil || !slices.Equal(got, samples) || last != wantLast {
			t.Errorf("%s: %d samples up to %d, %v", name, len(got), last, err)
		}
	}
}

func TestWarnings(t *testing.T) {
	folder, log := writeForms(t), &kit.Buffer{}
	kit.Write(t, folder, "usrp/ch2.dat", encoded("sc16", antenna(1))[:101])
	got, _, err := readAll(t.Context(), kit.Must(filepath.Glob(filepath.Join(folder, "usrp/*"))),
		ingest.Options{Format: "sc16", Logger: log.Logger()})
	if err != nil || len(got) != 25*antennas || !log.Has("shell's order") || !log.Has("differ in length") || !log.Has("cut short") {
		t.Errorf("%d samples, %v, log %s", len(got), err, log)
	}
}

func TestRefusals(t *testing.T) {
	folder, forms := writeForms(t), savedForms()
	for words, file := range map[string][2]string{
		"real-valued":        {"r.sigmf-meta", strings.Replace(meta(`"core:dataset":"ncd.bin"`, ""), "ci16", "ri16", 1)},
		"own folder":         {"x/up.sigmf-meta", meta(`"core:dataset":"../ncd.bin"`, "")},
		"outside":            {"x/up.sigmf-collection", `{"collection":{"core:streams":[["../ncd",""]]}}`},
		"sha512":             {"sum.sigmf-meta", meta(`"core:dataset":"ncd.bin","core:sha512":"00"`, "")},
		"collection's hash":  {"c/bad.sigmf-collection", `{"collection":{"core:streams":[["ch1","00"]]}}`},
		`extension "x"`:      {"e.sigmf-meta", meta(`"core:extensions":[{"name":"x","optional":false}]`, "")},
		"num_channels":       {"n.sigmf-meta", meta(`"core:num_channels":1e12`, "")},
		"header claims":      {"huge.npy", string(npy.AppendHeader(nil, 8, 4, 1<<40))},
		"either way round":   {"square.npy", string(npy.AppendHeader(nil, 8, 10, 12)) + encoded("fc32", samples)},
		"cut short":          {"cut.sigmf.gz", forms["a.sigmf.gz"][:200]},
		"decompression bomb": {"bomb.sigmf.gz", squeezed("gz", tarOf(map[string]string{"z.sigmf-data": strings.Repeat("\x00", 48<<20)}))},
		"need --format":      {"plain.dat", "12345678"},
	} {
		_, _, err := readAll(t.Context(), []string{kit.Write(t, folder, file[0], file[1])}, ingest.Options{})
		kit.Refused(t, err, words)
	}
	_, _, err := readAll(t.Context(), []string{filepath.Join(folder, "a.sigmf")}, ingest.Options{Format: "fc32"})
	kit.Refused(t, err, "says ci16_le")
}

func FuzzCapture(f *testing.F) {
	suffixes := []string{".dat", ".sigmf-meta", ".sigmf-collection", ".dat.hdr"}
	for name, content := range savedForms() {
		f.Add(content, uint8(max(slices.IndexFunc(suffixes, func(suffix string) bool { return strings.HasSuffix(name, suffix) }), 0)))
	}
	folder := f.TempDir()
	for _, name := range []string{"3.dat", "1.sigmf-data", "ncd.bin"} {
		kit.Write(f, folder, name, encoded("sc16", samples))
	}
	f.Fuzz(func(t *testing.T, content string, kind uint8) {
		path := kit.Write(t, folder, fmt.Sprint(kind%4, suffixes[kind%4]), content)
		if all, last, err := readAll(t.Context(), []string{path}, ingest.Options{}); err == nil && len(all) > 0 && last < 0 {
			t.Errorf("the timeline ends at %d", last)
		}
	})
}
