package capture

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// stacked stores the test's samples as 8 frames of 5, along axes such as "fas", of which the first is the slowest.
func stacked(axes, parts string, encode func(int) any) (shape []int32, data string) {
	sizes := map[rune]int{'f': 8, 's': 5, 'a': antennas}
	var values []any
	for i := range antennas * instants {
		at := map[rune]int{}
		for _, axis := range slices.Backward([]rune(axes)) {
			at[axis], i = i%sizes[axis], i/sizes[axis]
		}
		re, im := counts(at['a'], 5*at['f']+at['s'])
		for _, part := range parts {
			values = append(values, encode(map[rune]int{'i': re, 'q': im}[part]))
		}
	}
	for _, axis := range axes {
		shape = append(shape, int32(sizes[axis]))
	}
	return shape, packed(values...)
}

func TestFramesLieAlongAnyAxis(t *testing.T) {
	names := strings.NewReplacer("f", "frames,", "s", "sample,", "a", "antenna,")
	for _, axes := range []string{"fsa", "fas", "afs", "saf", "asf", "sfa"} {
		shape, data := stacked(axes, "iq", asSingle)
		numpy := npyFile("<c8", "False", fmt.Sprintf("%d, %d, %d", shape[0], shape[1], shape[2]), data)
		_, data = stacked(axes, "iq", asInt16)
		pairs := npyFile("<i2", "False", fmt.Sprintf("%d, %d, %d, 2", shape[0], shape[1], shape[2]), data)
		_, re := stacked(axes, "i", asDouble)
		_, im := stacked(axes, "q", asDouble)
		slices.Reverse(shape)
		matlab := matFile(compressed(matVariable("rx", classDouble|classComplex, shape, matElement(typeDouble, re), matElement(typeDouble, im))))

		mustHoldTheSamples(t, axes+".npy", numpy, Hints{Layout: strings.TrimSuffix(names.Replace(axes), ",")})
		for name, content := range map[string]string{axes + ".npy": numpy, axes + "-pairs.npy": pairs, axes + ".mat": matlab} {
			isUsual := strings.Index(axes, "f") < strings.Index(axes, "s")
			hints := Hints{Antennas: antennas, Period: 5}
			r := kit.Must(opened(t, name, content, hints))
			if axes != "sfa" { // which could as well be buffers of 8 samples
				mustHoldTheSamples(t, name, content, hints)
			}
			if isUsual == strings.Contains(fmt.Sprint(r.Warnings), "is read as --layout") {
				t.Errorf("%s: %q", name, r.Warnings)
			}
		}
	}
}

func TestAStackIsReadInBoxes(t *testing.T) {
	kit.SkipIfShort(t, "megabytes")
	const valueBytes = 1 << 16 // so that a box holds 42 instants
	for _, c := range []struct{ frames, samples int }{{2, 50}, {7, 13}} {
		stored := make([]byte, c.frames*c.samples*3*valueBytes)
		for i := range c.frames * c.samples * 3 {
			sample, antenna, frame := i/(3*c.frames), i/c.frames%3, i%c.frames
			copy(stored[i*valueBytes:], packed(uint16((frame*c.samples+sample)*3+antenna)))
		}
		s := stack{[]int64{int64(c.samples), 3, int64(c.frames)}, []int{sampleAxis, antennaAxis, frameAxis}}
		got := kit.Must(io.ReadAll(s.restack(io.NewSectionReader(bytes.NewReader(stored), 0, int64(len(stored))), valueBytes)))
		for i := range c.frames * c.samples * 3 {
			if string(got[i*valueBytes:][:2]) != packed(uint16(i)) {
				t.Fatalf("%+v: value %d is out of place", c, i)
			}
		}
	}
}

// segmentsOf gives each segment of the first track as index+bytes.
func segmentsOf(r *Recording) (all []string) {
	reader := kit.Must(r.Tracks[0].Open())
	for {
		segment, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return all
		}
		kit.Must(0, err)
		data := kit.Must(io.ReadAll(io.LimitReader(reader, int64(uint32(segment.Bytes)))))
		all = append(all, fmt.Sprintf("%d+%d", segment.Index, len(data)))
	}
}

func TestAWAVWithManyDataChunks(t *testing.T) {
	const chunkBytes, chunkNanoseconds = 10 * antennas * 4, 40_000
	data := stored("iq", false, asInt16)
	kiwi := func(chunksBefore ...float64) string {
		chunks := []string{wavFormat(1, 2*antennas, 16)}
		for i, before := range chunksBefore {
			chunks = append(chunks, wavChunk("kiwi", packed(uint16(0), uint32(7), uint32(before*chunkNanoseconds))),
				wavChunk("data", data[i*chunkBytes:][:chunkBytes]))
		}
		return riff(chunks...)
	}
	whole := kiwi(0, 1.02, 2, 3)
	if r := mustHoldTheSamples(t, "a.wav", whole, Hints{}); len(r.Warnings) > 0 {
		t.Error(r.Warnings)
	}
	for content, want := range map[string]string{
		kiwi(0, 1, 4, 5):               "[0+240 40+240] []",
		kiwi(0, 1, 4.5, 5.5):           "[0+480] [GPS time jumps in 1",
		whole[:len(whole)-24]:          "[0+456] []",
		flipped(whole, len(whole)-128): "[0+360] [it is damaged after",
	} {
		r := kit.Must(opened(t, "a.wav", content, Hints{}))
		for i, warning := range r.Warnings {
			_, warning, _ = strings.Cut(warning, ".wav: ")
			r.Warnings[i] = strings.TrimPrefix(warning, "its ")
		}
		if got := fmt.Sprint(segmentsOf(r), r.Warnings); !strings.HasPrefix(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestWAVFilesThatFollowEachOtherAreNotAntennas(t *testing.T) {
	at := func(milliseconds uint16) Track { // 100 ms long
		auxi := wavChunk("auxi", packed([]uint16{2024, 2, 4, 29, 23, 59, 58, milliseconds}, make([]byte, 20)))
		return kit.Must(opened(t, "a.wav", riff(wavFormat(1, 2, 16), auxi, wavChunk("data", strings.Repeat("1234", 25_000))), Hints{})).Tracks[0]
	}
	kit.Check(t, RefuseRollover(at(0), at(3), 250_000))
	kit.Refused(t, RefuseRollover(at(0), at(99), 250_000), "starts 99ms after")
}

func TestAnOldStyleTarIsNotRawSamples(t *testing.T) {
	for name, words := range map[string]string{
		"File.complex.4ch.float32": "--format cf32_le --antennas 4", "a.complex.1ch.int8": "--format ci8 ", "rx.dat": "a tar archive",
	} {
		header := make([]byte, 512)
		copy(header, name)
		copy(header[124:], "00000001000")
		sum := 8 * int(' ')
		for _, c := range header {
			sum += int(c)
		}
		copy(header[148:], fmt.Sprintf("%06o\x00 ", sum))
		_, err := opened(t, "a.dat", string(header)+string(make([]byte, 3*512)), Hints{Format: sample.Float32, Antennas: 4})
		kit.Refused(t, err, words)
	}
}

func TestAFolderOfDigitalRFIsNamed(t *testing.T) {
	top := t.TempDir()
	kit.Check(t, os.Mkdir(filepath.Join(top, "ch0"), 0o700))
	kit.Write(t, filepath.Join(top, "ch0"), "drf_properties.h5", "")
	_, _, err := Expand([]string{top})
	kit.Refused(t, err, "Digital RF: convert it with")
}

func TestListingAMATFileIsBounded(t *testing.T) {
	small := []int32{1, 1}
	zeros := func(name string) string {
		return matVariable(name, classDouble, []int32{1 << 20, 5}, matElement(typeDouble, string(make([]byte, 40<<20))))
	}
	structOf := func(fields ...string) string {
		return matVariable("s", 2, small, matElement(5, packed(int32(2))), matElement(1, "a\x00b\x00"), strings.Join(fields, ""))
	}
	_, err := opened(t, "a.mat", matFile(compressed(matScalar(strings.Repeat("n", 1<<20), 1))), Hints{})
	kit.Refused(t, err, "name of 1048576 bytes")
	_, err = opened(t, "a.mat", matFile(compressed(matVariable("x", classDouble, slices.Repeat(small, 999)))), Hints{})
	kit.Refused(t, err, "1998 axes")

	kit.SkipIfShort(t, "megabytes")
	bomb := compressed(structOf(matVariable("", 4, small, zeros("")), matScalar("", 1)))
	_, err = opened(t, "a.mat", matFile(bomb, bomb), Hints{})
	kit.Refused(t, err, "decompression bomb")
	if got := kit.Must(streamsOf(kit.Must(opened(t, "a.mat", matFile(bomb, matSamples(true)), Hints{})))); !reflect.DeepEqual(got, wanted()) {
		t.Error("the array beside such a struct is misread")
	}
}
