package capture

import (
	"archive/zip"
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

const antennas, instants = 3, 40

// counts are the I and Q of every test file, in units of 1/128, which any sample type holds exactly.
func counts(antenna, instant int) (re, im int) { return 3*instant - 50 + antenna, 20*antenna - instant }

func wanted() [][]complex64 {
	streams := make([][]complex64, antennas)
	for m := range streams {
		for t := range instants {
			re, im := counts(m, t)
			streams[m] = append(streams[m], complex(float32(re)/128, float32(im)/128))
		}
	}
	return streams
}

// streamsOf reads each antenna's samples, through a buffer that splits them.
func streamsOf(r *Recording) (streams [][]complex64, err error) {
	for _, track := range r.Tracks {
		reader, err := track.Open()
		if err == nil {
			_, err = reader.Next()
		}
		if err != nil {
			return nil, err
		}
		var data bytes.Buffer
		if _, err := io.CopyBuffer(struct{ io.Writer }{&data}, io.LimitReader(reader, 1<<20), make([]byte, 101)); err != nil {
			return nil, err
		}
		values := make([]complex64, data.Len()/track.Format.Size()/track.Antennas*track.Antennas)
		track.Format.Decode(values, data.Bytes())
		own := make([][]complex64, track.Antennas)
		for i, x := range values {
			own[i%track.Antennas] = append(own[i%track.Antennas], x)
		}
		streams = append(streams, own...)
	}
	return streams, nil
}

func opened(t *testing.T, name, content string, hints Hints) (*Recording, error) {
	file, _, _ := strings.Cut(name, ":")
	folder := filepath.Dir(kit.Write(t, t.TempDir(), file, content))
	r, err := Open(filepath.Join(folder, name), hints)
	if err == nil {
		t.Cleanup(func() { kit.Check(t, r.Close()) })
	}
	return r, err
}

func mustHoldTheSamples(t *testing.T, name, content string, hints Hints) *Recording {
	t.Helper()
	r, err := opened(t, name, content, hints)
	if err != nil {
		t.Errorf("%s: %v", name, err)
		return &Recording{}
	}
	if got, err := streamsOf(r); err != nil || !reflect.DeepEqual(got, wanted()) || r.Tracks[0].Samples != instants {
		t.Errorf("%s: %d samples, %v: %.200s", name, r.Tracks[0].Samples, err, fmt.Sprint(got))
	}
	return r
}

func packed(values ...any) string {
	var data []byte
	for _, value := range values {
		if text, ok := value.(string); ok {
			value = []byte(text)
		}
		data = kit.Must(binary.Append(data, binary.LittleEndian, value))
	}
	return string(data)
}

// stored lists I, Q or both ("i", "q" or "iq") of every sample, antenna by antenna if planar.
func stored(parts string, isPlanar bool, encode func(count int) any) string {
	var values []any
	for i := range antennas * instants {
		re, im := counts(i%antennas, i/antennas)
		if isPlanar {
			re, im = counts(i/instants, i%instants)
		}
		for _, part := range parts {
			values = append(values, encode(map[rune]int{'i': re, 'q': im}[part]))
		}
	}
	return packed(values...)
}

func asDouble(count int) any { return float64(count) / 128 }
func asSingle(count int) any { return float32(count) / 128 }
func asInt16(count int) any  { return int16(count << 8) }

func npyFile(dtype, fortran, shape, data string) string {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n", dtype, fortran, shape)
	return packed("\x93NUMPY\x01\x00", uint16(len(header)), header, data)
}

func npzFile(method uint16, namesAndArrays ...string) string {
	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	for i := 0; i < len(namesAndArrays); i += 2 {
		member := kit.Must(archive.CreateHeader(&zip.FileHeader{Name: namesAndArrays[i] + ".npy", Method: method}))
		kit.Must(io.WriteString(member, namesAndArrays[i+1]))
	}
	kit.Must(0, archive.Close())
	return data.String()
}

// MATLAB's numbers for classes and for types.
const (
	classDouble, classSingle, classInt16, classComplex = 6, 7, 10, 0x800
	typeInt8, typeInt16, typeSingle, typeDouble        = 1, 3, 7, 9
)

func matElement(kind uint32, data string) string {
	return packed(kind, uint32(len(data)), data, make([]byte, -len(data)&7))
}

func matVariable(name string, class uint32, shape []int32, parts ...string) string {
	head := matElement(6, packed(class, uint32(0))) + matElement(5, packed(shape)) + matElement(1, name)
	return matElement(14, head+strings.Join(parts, ""))
}

func compressed(variable string) string {
	var data bytes.Buffer
	w := zlib.NewWriter(&data)
	kit.Must(io.WriteString(w, variable))
	kit.Must(0, w.Close())
	return packed(uint32(15), uint32(data.Len()), data.Bytes())
}

func matFile(variables ...string) string {
	return fmt.Sprintf("%-124s\x00\x01IM", "MATLAB 5.0 MAT-file") + strings.Join(variables, "")
}

func matSamples(isPlanar bool) string {
	shape := []int32{antennas, instants}
	if isPlanar {
		shape = []int32{instants, antennas}
	}
	re, im := stored("i", isPlanar, asDouble), stored("q", isPlanar, asDouble)
	return matVariable("rx", classDouble|classComplex, shape, matElement(typeDouble, re), matElement(typeDouble, im))
}

func matScalar(name string, value float64) string {
	return matVariable(name, classDouble, []int32{1, 1}, matElement(typeDouble, packed(value)))
}

var otherMatrix = matVariable("A", classSingle|classComplex, []int32{2, 2},
	matElement(typeSingle, packed(make([]float32, 4))), matElement(typeSingle, packed(make([]float32, 4))))

func arrayFiles() map[string]string {
	tall := npyFile("<c8", "False", "40, 3", stored("iq", false, asSingle))
	wide := npyFile("<c16", "False", "3, 40", stored("iq", true, asDouble))
	pairs := func(count int) any { return fmt.Sprint(float64(count)/128, ",") }
	var octave string
	for i, word := range strings.Split(strings.TrimSuffix(stored("iq", true, pairs), ","), ",") {
		octave += fmt.Sprintf([]string{" (%s,", "%s)"}[i%2], word)
	}
	return map[string]string{
		"wide.mat":       matFile(matScalar("snr", 3), matSamples(false)),
		"tall.mat":       matFile(matSamples(true)),
		"wide7.mat":      matFile(compressed(matSamples(false)), compressed(matScalar("snr", 3))),
		"tall7.mat":      matFile(compressed(matSamples(true))),
		"several.mat:rx": matFile(otherMatrix, compressed(matSamples(true))),
		"iq.mat": matFile(matVariable("rx", classInt16, []int32{3, 40, 2},
			matElement(typeInt16, stored("i", false, asInt16)+stored("q", false, asInt16)))),
		"iq-first.mat":  matFile(matVariable("rx", classInt16, []int32{2, 40, 3}, matElement(typeInt16, stored("iq", true, asInt16)))),
		"octave.mat":    "# name: rx\n# type: complex matrix\n# rows: 3\n# columns: 40\n" + octave,
		"tall.npz":      npzFile(zip.Deflate, "rx", tall, "time", npyFile("<f8", "False", "2,", packed(0.0, 1.0))),
		"wide.npz":      npzFile(zip.Deflate, "rx", wide),
		"stored.npz":    npzFile(zip.Store, "rx", wide),
		"several.npz:b": npzFile(zip.Store, "a", npyFile("<c8", "False", "2,", packed(0.0, 0.0)), "b", tall),
		"squeezed.npy":  npyFile("<i2", "False", "1, 40, 3, 2", stored("iq", false, asInt16)),
		"fortran.npy":   npyFile("<c8", "True", "40, 3", stored("iq", true, asSingle)),
	}
}

func TestArraysOpenEitherWayRound(t *testing.T) {
	for name, content := range arrayFiles() {
		for _, hints := range []Hints{{}, {Antennas: antennas}} {
			if r := mustHoldTheSamples(t, name, content, hints); len(r.Warnings) > 0 || r.SampleRate != 0 {
				t.Errorf("%s: rate %v, %q", name, r.SampleRate, r.Warnings)
			}
		}
	}
}

// MATLAB stores whole doubles in the smallest type that holds each part. They are doubles still, and are not scaled.
func TestDoublesStoredAsIntegersKeepTheirValues(t *testing.T) {
	re, im := matElement(typeInt16, packed([]int16{300, -2, 5})), matElement(typeInt8, packed([]int8{1, 0, -7}))
	r := kit.Must(opened(t, "a.mat", matFile(matVariable("x", classDouble|classComplex, []int32{3, 1}, re, im)), Hints{}))
	if got := kit.Must(streamsOf(r)); !reflect.DeepEqual(got, [][]complex64{{300 + 1i, -2, 5 - 7i}}) {
		t.Error(got)
	}
}

func TestScalarsBesideTheSamples(t *testing.T) {
	content := matFile(matScalar("rate", 0.5), matScalar("Fs", 2e6), matScalar("center_freq", 9e8), otherMatrix, matSamples(false))
	r := mustHoldTheSamples(t, "a.mat", content, Hints{Antennas: antennas})
	if r.SampleRate != 2e6 || r.Frequency != 9e8 || !strings.Contains(fmt.Sprint(r.Warnings), "rx [3 40] is read") {
		t.Errorf("%+v", r)
	}
	r = mustHoldTheSamples(t, "a.mat:rx", content, Hints{SampleRate: 1e6})
	if r.SampleRate != 0 || !strings.Contains(fmt.Sprint(r.Warnings), "its Fs is 2e+06") {
		t.Errorf("%+v", r)
	}
}

func wavChunk(id, data string) string {
	return packed(id, uint32(len(data)), data, make([]byte, len(data)%2))
}

func wavFormat(encoding, channels, bits uint16, more ...any) string {
	instant := channels * bits / 8
	return wavChunk("fmt ", packed(encoding, channels, uint32(250_000), 250_000*uint32(instant), instant, bits)+packed(more...))
}

func riff(chunks ...string) string { return wavChunk("RIFF", "WAVE"+strings.Join(chunks, "")) }

// wavFiles that are named "killed" have a wrong size in their header.
func wavFiles() map[string]string {
	const channels = 2 * antennas
	format, data := wavFormat(1, channels, 16), stored("iq", false, asInt16)
	in := func(encode func(int) any) string { return wavChunk("data", stored("iq", false, encode)) }
	sized := func(size uint32) string { return packed("data", size, data) }
	rf64 := func(size uint64, rest string) string {
		return packed("RF64\xff\xff\xff\xffWAVE", wavChunk("ds64", packed(uint64(0), size, uint64(0), uint32(0))),
			format, sized(math.MaxUint32), rest)
	}
	return map[string]string{
		"16.wav":            riff(wavChunk("JUNK", "odd"), format, wavChunk("data", data), wavChunk("note", "after"), wavChunk("cue ", "1234")),
		"8.wav":             riff(wavFormat(1, channels, 8), in(func(n int) any { return uint8(n + 128) })),
		"24.wav":            riff(wavFormat(1, channels, 24), in(func(n int) any { return []int8{0, 0, int8(n)} })),
		"32.wav":            riff(wavFormat(1, channels, 32), in(func(n int) any { return int32(n << 24) })),
		"float.wav":         riff(wavFormat(3, channels, 32), in(asSingle)) + "ID3\x03 tags",
		"extensible.wav":    riff(wavFormat(0xFFFE, channels, 64, uint16(22), uint16(64), uint32(0), uint16(3), make([]byte, 14)), in(asDouble)),
		"rf64.wav":          rf64(uint64(len(data)), wavChunk("LIST", "INFO")),
		"killed-rf64.wav":   rf64(0, ""),
		"killed-zero.wav":   riff(format) + sized(0) + "\x01\x02\x03",
		"killed-behind.wav": riff(format) + sized(120),
		"killed-ahead.wav":  riff(format) + sized(math.MaxUint32),
	}
}

func TestWAVOfEveryKind(t *testing.T) {
	for name, content := range wavFiles() {
		r := mustHoldTheSamples(t, name, content, Hints{})
		if r.SampleRate != 250_000 || strings.HasPrefix(name, "killed") != (len(r.Warnings) == 1) {
			t.Errorf("%s: rate %v, %q", name, r.SampleRate, r.Warnings)
		}
	}
	auxi := wavChunk("auxi", packed(uint16(2024), make([]byte, 30), uint32(433_920_000)))
	if r := kit.Must(opened(t, "a.wav", riff(wavFormat(1, 2, 16), auxi, wavChunk("data", "")), Hints{})); r.Frequency != 433.92e6 {
		t.Error(r.Frequency)
	}
}

func TestSigMFBeforeVersion1(t *testing.T) {
	const global = `"global":{"core:version":"0.0.2","core:datatype":"cf32","core:num_channels":3,"core:extensions":%s}`
	for meta, warnings := range map[string]int{
		fmt.Sprintf("{"+global+`,"captures":[]}`, `{"antenna":"optional"}`):                     0,
		fmt.Sprintf("{"+global+`,"capture":[{"core:sample_start":0}]}`, `{"antenna":"v1.0.0"}`): 1,
		fmt.Sprintf(`{"_metadata":{`+global+`}}`, `{}`):                                         0,
	} {
		folder := t.TempDir()
		kit.Write(t, folder, "a.sigmf-data", stored("iq", false, asSingle))
		r := kit.Must(Open(kit.Write(t, folder, "a.sigmf-meta", meta), Hints{}))
		if got := kit.Must(streamsOf(r)); !reflect.DeepEqual(got, wanted()) || len(r.Warnings) != warnings {
			t.Errorf("%s: %q", meta, r.Warnings)
		}
		kit.Check(t, r.Close())
	}
}

func flipped(content string, at int) string {
	return content[:at] + string([]byte{^content[at]}) + content[at+1:]
}

// refusals are files, by name, and the words of their errors.
func refusals() [][3]string {
	noise, files := stored("iq", false, asSingle), arrayFiles()
	const convert = "python -m sdr_jadce convert "
	return [][3]string{
		{"a.dat", hdf5Magic + noise, convert},
		{"a.dat", noise[:512] + hdf5Magic + noise, convert},
		{"a b.mat", fmt.Sprintf("%-124s\x00\x02IM", "MATLAB 7.3 MAT-file") + noise, "a b.mat' -o NAME"},
		{"a.mat", noise, "save -v7"},
		{"a.dat", "Octave-1-L" + noise, "save -v7"},
		{"a.dat", "fLaC" + noise, "ffmpeg -i"},
		{"a.dat", "\x28\xb5\x2f\xfd" + noise, "zstd -d"},
		{"a.dat", "\x80\x04\x95\x10\x01\x00\x00\x00\x00\x00\x00" + noise, "pickle"},
		{"a.dat", strings.Repeat("0.25,-0.5\r\n", 99), "text"},
		{"a.wav", riff(wavFormat(1, 1, 16), wavChunk("data", noise)), "1 channels"},
		{"a.wav", riff(wavFormat(7, 2, 8), wavChunk("data", noise)), "sox "},
		{"a.wav", riff(wavFormat(1, 2, 16)), "no data chunk"},
		{"a.wav:rx", wavFiles()["8.wav"], "leave out :rx"},
		{"a.mat", files["several.mat:rx"], "a.mat:rx"},
		{"a.mat:x", files["several.mat:rx"], `no numeric array "x", only A [2 2], rx [40 3]`},
		{"a.mat", matFile(matScalar("fs", 1)), "no complex array"},
		{"a.mat", files["tall.mat"][:900], "cut short"},
		{"a.mat", flipped(files["tall7.mat"], len(files["tall7.mat"])-1), "damaged"},
		{"a.mat", flipped(files["wide7.mat"], 400), "damaged"},
		{"a.npz", flipped(files["stored.npz"], 500), "damaged"},
		{"a.npz", files["tall.npz"][:300], "damaged"},
		{"a.npy", npyFile("<c8", "False", "5, 4, 6", noise), "reshape it"},
		{"a.npy", npyFile("<i8", "False", "30, 2, 2", noise), "dtype i8"},
	}
}

func TestAKnownContainerIsNeverReadAsRawSamples(t *testing.T) {
	for _, c := range refusals() {
		_, err := opened(t, c[0], c[1], Hints{Format: sample.Float32, Antennas: 1})
		kit.Refused(t, err, c[2])
	}
}

func TestQuietSamplesOnADCOffsetAreNotText(t *testing.T) {
	quiet := stored("iq", false, func(count int) any { return int16(55 + count/5) })
	kit.Must(opened(t, "a.sc16", quiet, Hints{Antennas: antennas}))
}

func throughAPipe(t *testing.T, content string, hints Hints) ([][]complex64, error) {
	r := &Recording{}
	defer func() { kit.Check(t, r.Close()) }()
	if err := r.openStream(input{path: "-"}, strings.NewReader(content), hints); err != nil {
		return nil, err
	}
	return streamsOf(r)
}

func TestContainersInAPipe(t *testing.T) {
	raw := Hints{Format: sample.Float32, Antennas: antennas}
	for _, content := range []string{wavFiles()["killed-ahead.wav"], arrayFiles()["tall7.mat"]} {
		if got, err := throughAPipe(t, content, Hints{}); err != nil || !reflect.DeepEqual(got, wanted()) {
			t.Errorf("%.4s: %v", content, err)
		}
		_, err := throughAPipe(t, content, raw)
		kit.Refused(t, err, "leave out --format")
	}
	_, err := throughAPipe(t, hdf5Magic+strings.Repeat("\x00", 999), raw)
	kit.Refused(t, err, "sdr_jadce convert")
}

func TestFoldersAndPatternsOfArrays(t *testing.T) {
	for files, want := range map[string]string{
		"rx2.mat rx10.mat pilots.npy":  "rx2.mat rx10.mat",
		"rx.mat A.npy beacon.npy":      "rx.mat",
		"a0.wav a1.wav Phi.mat x.npz":  "a0.wav a1.wav",
		"r0.mat r1.mat r2.mat set.npy": "r0.mat r1.mat r2.mat",
		"rx.npy set.mat":               "rx.npy",
	} {
		t.Chdir(t.TempDir())
		for name := range strings.FieldsSeq(files) {
			kit.Write(t, ".", name, "")
		}
		if got, _, err := Expand([]string{"."}); err != nil || strings.Join(got, " ") != want {
			t.Errorf("%s: %q, %v", files, got, err)
		}
		if got, _, _ := Expand([]string{"rx?*.mat:y"}); strings.HasPrefix(files, "rx2") && fmt.Sprint(got) != "[rx2.mat:y rx10.mat:y]" {
			t.Error(got)
		}
	}
}

func FuzzContainers(f *testing.F) {
	for _, files := range []map[string]string{arrayFiles(), wavFiles()} {
		for _, content := range files {
			f.Add([]byte(content))
		}
	}
	for _, c := range refusals() {
		f.Add([]byte(c[1]))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		r := &Recording{}
		err := r.openContent(input{path: os.DevNull}, io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content))), Hints{})
		if err == nil {
			_, err = streamsOf(r)
		}
		if kit.Check(t, r.Close()); errors.Is(err, io.EOF) && isWAV(content) {
			t.Error("damage passes for the end of the samples")
		}
	})
}

// MATLAB may store an int16 array's small values as int8. They still count in units of 2^-15.
func TestAnIntegerArrayIsScaledByItsClass(t *testing.T) {
	part := matElement(typeInt8, packed([]int8{64, -32, 1}))
	content := matFile(matVariable("rx", classInt16|classComplex, []int32{3, 1}, part+part))
	got := kit.Must(streamsOf(kit.Must(opened(t, "small.mat", content, Hints{}))))
	if want := [][]complex64{{(1 + 1i) / 512, (-1 - 1i) / 1024, (1 + 1i) / 32768}}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAFileMetaSegmentHasItsRadiosTime(t *testing.T) {
	clock := fileMetaClock{radio: sample.RadioClock{Rate: 1000}, instantBytes: 8}
	segment := clock.place(fileMetaSegment{itemSize: 8, bytes: 80, rate: 1000, time: sample.Stamp{Seconds: 5, Fraction: 0.25}})
	if segment.Time.UnixNano() != 5_250_000_000 || segment.Clock != 5250 {
		t.Errorf("at %d ns, with the clock at %d", segment.Time.UnixNano(), segment.Clock)
	}
}

func TestWholeFramesTellTheSamplesFromManyAntennas(t *testing.T) {
	for _, shape := range []string{"21, 12", "12, 21"} {
		content := npyFile("<c8", "False", shape, strings.Repeat("\x00", 8*21*12))
		if streams := kit.Must(streamsOf(kit.Must(opened(t, "a.npy", content, Hints{Period: 7})))); len(streams) != 12 {
			t.Errorf("%s has %d antennas", shape, len(streams))
		}
		for _, period := range []int{0, 3, 4, 5} {
			_, err := opened(t, "a.npy", content, Hints{Period: period})
			kit.Refused(t, err, "either way round")
		}
	}
}
