package estimate_test

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/estimate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func TestChannelsThatWouldFillTheMemoryAreRefused(t *testing.T) {
	c := detect.Config{Pilots: mat.NewCDense(2, 100_000, nil), Antennas: 4096}
	for _, c.Rule = range []detect.Rule{detect.Threshold(0), detect.TopK(4097), detect.FalseAlarm(0.2)} {
		_, err := estimate.New(c)
		kit.Refused(t, err, c.Rule.String()+": the channels")
	}
	c.Rule = detect.TopK(4096)
	kit.Must(estimate.New(c))
	c.Rule = detect.Threshold(1e-30)
	block, found := detect.Block{Samples: make([]complex64, 2*4096)}, &detect.Result{Devices: make([]detect.Device, 4097)}
	kit.Refused(t, kit.Must(estimate.New(c)).Estimate(block, found, &estimate.Channels{}), "4097 devices")
}
