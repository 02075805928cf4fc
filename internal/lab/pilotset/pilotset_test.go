package pilotset

import (
	"fmt"
	"math"
	"strings"
	"testing"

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
	if table := kit.Must(ParseTable("id;power (dB);activity\n1;-10;2,5 %\n", 2)); fmt.Sprintf("%.3f %.3f", table.Powers, table.Activities) != "[0.000 0.100] [0.000 0.025]" {
		t.Errorf("%+v", table)
	}
	for words, text := range map[string]string{"from 0 to 2": "id,name\n3,x", "line 2 too": "id,name\n1,x\n1,y", "UTF-8": "id,name\n1,caf\ufffd", "without ids": "a\nb"} {
		_, err := ParseTable(text, 3)
		kit.Refused(t, err, words)
	}
}

func TestCoherenceAndDoubts(t *testing.T) {
	pilots := kit.Must(scene.Pilots("zadoff-chu", 31, 300, nil))
	if c := MeasureCoherence(pilots); math.Abs(c.Largest-1/math.Sqrt(31)) > 1e-5 || Doubts(pilots) != nil {
		t.Errorf("%+v, %v", c, Doubts(pilots))
	}
	for i := range 31 {
		pilots.Set(i, 200, 2i*pilots.At(i, 70))
	}
	if c, doubts := MeasureCoherence(pilots), Doubts(pilots); c.Pair != [2]int{70, 200} || !strings.Contains(fmt.Sprint(doubts), "70 and 200") {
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
