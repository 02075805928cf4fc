package cluster

import (
	"bytes"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/estimate"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/blocksolver"
)

func FuzzMessages(f *testing.F) {
	settings, _ := encodeSetup(detect.Config{Pilots: mat.NewCDense(1, 2, []complex128{1, 1i}), Antennas: 1})
	f.Add(settings)
	f.Add(appendBlock(nil, detect.Block{Samples: []complex64{1}, Noise: []float64{2}}))
	f.Add(encodeSolution(&blocksolver.Solution{
		Result:   detect.Result{Devices: []detect.Device{{ID: 1}}, Noise: []float64{1}},
		Channels: estimate.Channels{Values: []complex64{1}, ErrorVariance: []float64{1}},
	}))
	f.Fuzz(func(t *testing.T, data []byte) {
		var block detect.Block
		if decodeBlock(data, &block) == nil && !bytes.Equal(appendBlock(nil, block), data) {
			t.Error("a block changed")
		}
		var s blocksolver.Solution
		if decodeSolution(data, 2, 1, &s) == nil && len(encodeSolution(&s)) != len(data) {
			t.Error("a solution changed")
		}
		if c, err := decodeSetup(data); err == nil && c.Pilots.IsEmpty() {
			t.Error("settings without pilots")
		}
	})
}
