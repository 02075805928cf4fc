package matfile

import (
	"bytes"
	"io"
	"os"
	"reflect"
	"slices"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// NumPy, SciPy and Octave wrote these files, in that order.
func TestTextsAndLongIntegersAreReadExactly(t *testing.T) {
	for _, name := range []string{"strings.npz", "strings_chars.mat", "strings_cells.mat"} {
		data := kit.Must(os.ReadFile("testdata/" + name))
		content := io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
		if got := kit.Must(Strings(content)); !reflect.DeepEqual(got, map[string][]string{"names": {"Küche", "", "b"}}) {
			t.Errorf("%s: %q", name, got)
		}
		if got := kit.Must(kit.Must(Named(kit.Must(List(content)), "time")).Int64s()); !slices.Equal(got, []int64{1<<60 + 1, -3}) {
			t.Errorf("%s: %v", name, got)
		}
	}
}
