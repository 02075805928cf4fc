package simulate_test

import (
	"encoding/json"
	"math"
	"math/cmplx"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// A cyclic prefix repeats 32 samples later, so the turn between the two is the device's offset.
func TestTheTruthFileGivesTheOffsetOfTheSamplesInHertz(t *testing.T) {
	c := simulate.Config{Scene: alone, Waveform: ofdm}
	c.MaxCFO = 0.3
	source := kit.Must(simulate.New(complete(c)))
	for _, f := range frames(t, c, 3) {
		var line struct {
			Devices []struct {
				Hertz float64 `json:"cfo_hz"`
			}
		}
		kit.Check(t, json.Unmarshal(kit.Must(source.TruthLine(f.Truth)), &line))
		cycles := cmplx.Phase(f.at[0][32+3]/f.at[0][3]) / (2 * math.Pi)
		near(t, "cfo_hz", line.Devices[0].Hertz, cycles/32*source.SampleRate, 0.01)
	}
}
