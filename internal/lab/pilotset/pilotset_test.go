package pilotset

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

var tables = []string{
	"id,name\n0,a\n2,\"c, d\"\n1,b\n",
	"Lab devices\n\nDevice Name;Room;ID\na;x;0\nb;y;1\n;;\nc, d;z;2\n",
	"0\ta\n1\tb\n2\tc, d\n",
	"name\na\nb\n\"c, d\"\n",
}

func TestTables(t *testing.T) {
	for _, text := range tables {
		if table, err := ParseTable(text, 3); err != nil || fmt.Sprintf("%q", table.Names) != `["a" "b" "c, d"]` {
			t.Errorf("%q: %q, %v", text, table.Names, err)
		}
	}
	table := kit.Must(ParseTable("id;power (dB);activity\n1;-10;2,5 %\n", 2))
	if fmt.Sprintf("%.3f %.3f", table.Powers, table.Activities) != "[0.000 0.100] [0.000 0.025]" {
		t.Errorf("%+v", table)
	}
	table = kit.Must(ParseTable("id,name,power,activity\n0,NaN,NaN,0.5\n1,NA,2,nan\n2,c,NA,#N/A\n", 3))
	if got := fmt.Sprintf("%q %v %v", table.Names, table.Powers, table.Activities); got != `["" "NA" "c"] [0 2 0] [0.5 0 0]` {
		t.Error(got)
	}
	for words, text := range map[string]string{
		"from 0 to 2": "id,name\n3,x", "line 2 too": "id,name\n1,x\n1,y", "UTF-8": "id,name\n1,caf\ufffd", "without ids": "a\nb",
	} {
		_, err := ParseTable(text, 3)
		kit.Refused(t, err, words)
	}
}

func coherence(t *testing.T, pilots *mat.CDense, stride int) Coherence {
	return kit.Must(MeasureCoherence(t.Context(), pilots, stride, func(int64) {}))
}

// The pilots are (1, 0), (0, 1), (1, 1) and (3, 4i), so the squared coherences are 0, 1/2, 1/2, 9/25, 16/25 and 1/2.
func TestCoherenceOfAllPairsAndOfSome(t *testing.T) {
	pilots := mat.NewCDense(2, 4, []complex128{1, 0, 1, 3, 0, 1, 1, 4i})
	for stride, want := range map[int]string{
		1: "coherence: largest 0.800 (devices 1 and 3), RMS 0.645, Welch bound 0.577\n",
		3: "coherence: largest 0.800 (devices 1 and 3), RMS 0.707, Welch bound 0.577\n" +
			"That is of 50 % of the pairs, so the largest may be larger: --all-pairs compares them all.\n",
	} {
		if got := coherence(t, pilots, stride).String(); got != want {
			t.Errorf("stride %d: %s", stride, got)
		}
	}
	if QuickStride(64, 5000) != 1 || QuickStride(64, 100_000) < 100 {
		t.Error("a usual cell is not compared in full, or the largest is")
	}
}

func TestCoherenceAndDoubts(t *testing.T) {
	pilots := kit.Must(scene.Pilots("zadoff-chu", 31, 300, nil))
	if c := coherence(t, pilots, 1); math.Abs(c.Largest-1/math.Sqrt(31)) > 1e-5 || Doubts(pilots) != nil {
		t.Errorf("%+v, %v", c, Doubts(pilots))
	}
	for i := range 31 {
		pilots.Set(i, 200, 2i*pilots.At(i, 70))
	}
	if c, doubts := coherence(t, pilots, 1), Doubts(pilots); c.Pair != [2]int{70, 200} || !strings.Contains(fmt.Sprint(doubts), "70 and 200") {
		t.Errorf("%+v, %v", c, doubts)
	}
	if doubts := Doubts(scene.QPSKPilots(300, 30, scene.Random(1, 1))); !strings.Contains(fmt.Sprint(doubts), "transposed") {
		t.Error(doubts)
	}
}

func FuzzTable(f *testing.F) {
	for _, text := range tables {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if table, err := ParseTable(text, 3); err == nil && table.Names != nil && len(table.Names) != 3 {
			t.Error("names of other devices")
		}
	})
}
