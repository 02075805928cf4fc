package matfile

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/format/npy"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// The files in testdata hold this matrix, as NumPy 1.24, SciPy 1.10 and Octave 7.3 saved it.
var want = mat.NewCDense(2, 3, []complex128{0.5 + 1i, -2, 1e3 - 0.25i, 1i, 3 - 1i, -0.5 - 0.5i})

func decode(text string) (*mat.CDense, error) {
	return Decode(bytes.NewReader([]byte(text)), int64(len(text)), "")
}

var texts = []string{
	"0.5+1i,-2,1e3-0.25i\r\ni,3-i,-0.5-0.5i",
	"\ufeffMy pilots, 2026\n\na;b;c\n0,5+1i;-2;1E3-0,25i;\n;;\n1i;3-1i;-0,5-0,5i;\n",
	"   0.5 + 1.0i  -2.0 + 0.0i  1000 - 0.25i\r   0 + 1i   3 - 1i  -0.5 - 0.5i\r",
	",0,1,2\n0,(0.5+1j),(-2+0j),(1000-0.25j)\n1,1j,(3-1j),(-0.5+-0.5j)\n",
	"sep=,\n\"0,5+1i\",\"\u22122\",\"1000-0,25i\"\n1i,3-1i,\"-0,5-0,5i\"\n",
	"# L x N\n0,5+1i -2+0i 1000-0,25i\n0+1i 3-1i -0,5-0,5i\n",
	kit.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("0.5+1i\t-2\t1e3-0.25i\r\n1i\t3-1i\t-0.5-0.5i\r\n")),
	"(0.5,1) (-2,0) (1e3,-0.25)\n(0,1) (3,-1) (-0.5,-0.5)\n",
	strings.ReplaceAll(string(kit.Must(os.ReadFile("testdata/good_octave.txt"))), "\n", "\r\n"),
	string(Encode(want)),
}

func TestEveryWayOfSaving(t *testing.T) {
	named := []string{"testdata/two.mat:A", "testdata/two.npz:A", "testdata/nested.mat:s.inner.A", "testdata/nested.mat:c{2}"}
	for _, path := range append(kit.Must(filepath.Glob("testdata/good*")), named...) {
		if got, err := Read(path); err != nil || !mat.CEqual(got, want) {
			t.Errorf("%s: %v, %v", path, got, err)
		}
	}
	for _, text := range texts {
		if got, err := decode(text); err != nil || !mat.CEqual(got, want) {
			t.Errorf("%q: %v, %v", text, got, err)
		}
	}
}

func TestOctavesOtherForms(t *testing.T) {
	for text, want := range map[string]*mat.CDense{
		"diagonal matrix\n# rows: 2\n# columns: 3\n5\n7\n":     mat.NewCDense(2, 3, []complex128{5, 0, 0, 0, 7, 0}),
		"int16 matrix\n# ndims: 2\n 2 2\n  1\n  2\n  3\n  4\n": mat.NewCDense(2, 2, []complex128{1, 3, 2, 4}),
	} {
		if got, err := decode("# name: A\n# type: " + text); err != nil || !mat.CEqual(got, want) {
			t.Errorf("%q: %v, %v", text, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for words, text := range map[string]string{
		"-v7":                          "MATLAB 7.3 MAT-file",
		"needs 4 values, and it has 3": "# name: A\n# type: matrix\n# rows: 2\n# columns: 2\n 1 2\n 3\n",
		"line 2 has 1":                 "1i,2\n3i\n4,5",
		`line 1, cell 2: "x"`:          "1i,x,2\n1,2,3i\n",
		"line 1, cell 1":               "[0.707107j,[0.707107j\n1,2\n",
		"past the limit":               string(npy.AppendHeader(nil, 8, 1<<20, 1<<20)),
		"end before":                   string(npy.AppendHeader(nil, 8, 1000, 1000)),
		"several arrays":               string(kit.Must(os.ReadFile("testdata/two.mat"))),
		"damaged or cut short":         string(kit.Must(os.ReadFile("testdata/good_v7.mat"))[:170]),
	} {
		_, err := decode(text)
		kit.Refused(t, err, words)
	}
}

func FuzzDecode(f *testing.F) {
	for _, path := range kit.Must(filepath.Glob("testdata/*.*")) {
		f.Add(string(kit.Must(os.ReadFile(path))))
	}
	for _, text := range texts {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if m, err := decode(text); err == nil && !mat.CEqual(m, kit.Must(decode(string(Encode(m))))) {
			t.Error("it changed on being saved")
		}
	})
}
