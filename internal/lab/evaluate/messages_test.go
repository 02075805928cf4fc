package evaluate

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/detect"
)

func TestMessagesAreCounted(t *testing.T) {
	var tally Tally
	// Device 1 is right, 2 wrong, 3 not decoded and 4 missed. 5 is a ghost with a message, and 6 one without.
	found := []Found{{ID: 1, Message: []byte{}}, {ID: 2, Message: []byte("b")}, {ID: 3}, {ID: 5, Message: []byte{}}, {ID: 6}}
	tally.CompareMessages(found, map[int][]byte{1: {}, 2: []byte("a"), 3: {}, 4: []byte("d")})
	tally.CompareMessages([]Found{{ID: 7, Message: []byte("g")}}, map[int][]byte{7: []byte("g")})
	tally.CompareMessages(nil, nil)
	if m := tally.Messages; m.Lost.Value() != 3.0/5 || m.Right.Value() != 2.0/3 || m.Wrong.Value() != 2.0/3 {
		t.Errorf("lost %v, right %v, wrong %v", m.Lost, m.Right, m.Wrong)
	}
}

// The first pilot is heard with the gains 3 and 1j, whose mean power is 5. The noise's share of that is 1/2.
func TestTheCorrelatorMeasuresOnePilotsPower(t *testing.T) {
	problem := detect.Problem{Atoms: [][]complex128{{1, 1i}, {1, -1i}}, Samples: mat.NewCDense(2, 2, []complex128{3, 1i, 3i, -1})}
	powers := make([]float64, 2)
	if _, err := correlate(problem, powers); err != nil || math.Abs(powers[0]-4.5) > 1e-12 || powers[1] != 0 {
		t.Errorf("powers %v, %v", powers, err)
	}
}
