package simulate

import (
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
)

// ±6 dB is an amplitude of half to twice the usual one, which is 2 at a noise power of 4.
func TestTheGainSpreadIsInDecibelsOfPower(t *testing.T) {
	gains := newRadios(&Config{Scene: scene.Scene{Antennas: 1000}, NoisePower: 4, Impairments: Impairments{GainSpreadDB: 6}}).gains
	if least, most := slices.Min(gains), slices.Max(gains); least < 1 || least > 1.05 || most < 3.8 || most > 4 {
		t.Errorf("the gains run from %v to %v", least, most)
	}
}
