package publish

import (
	"testing"

	"github.com/sdr-jadce/sdr-jadce/frame"
)

func BenchmarkEncode(b *testing.B) {
	r := &Record{Schema: Schema, Cell: "default", Run: "20261224T111405Z-4wvmodhx", Status: frame.OK, NoisePower: 1.015741, Misfit: 0.3453978}
	for id := range 20 {
		x := 1.2345678 * float64(id+1)
		r.Devices = append(r.Devices, Device{ID: 13 * id, Power: x, SNRdB: x, ErrorVariance: x / 1000, Margin: &x})
	}
	var line []byte
	b.ReportAllocs()
	for b.Loop() {
		line = appendRecord(line[:0], r, Arrays{})
	}
}
