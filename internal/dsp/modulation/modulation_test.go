package modulation

import (
	"math"
	"math/cmplx"
	"testing"
)

func TestPointsAreGrayCodedAndSliceBack(t *testing.T) {
	for scheme, points := range map[Scheme][]complex128{
		BPSK: {1, -1},
		QPSK: {1 + 1i, 1 - 1i, -1 + 1i, -1 - 1i},
		QAM16: {
			1 + 1i, 1 + 3i, 3 + 1i, 3 + 3i, 1 - 1i, 1 - 3i, 3 - 1i, 3 - 3i,
			-1 + 1i, -1 + 3i, -3 + 1i, -3 + 3i, -1 - 1i, -1 - 3i, -3 - 1i, -3 - 3i,
		},
	} {
		unit := complex(1/math.Sqrt(map[Scheme]float64{BPSK: 1, QPSK: 2, QAM16: 10}[scheme]), 0)
		for label, point := range points {
			if got := scheme.Point(uint(label)); cmplx.Abs(got-point*unit) > 1e-12 {
				t.Errorf("%v: label %d is %v", scheme, label, got)
			}
			if got := scheme.Slice(complex64((point + 0.9 - 0.9i) * unit)); got != uint(label) {
				t.Errorf("%v: near label %d it slices %d", scheme, label, got)
			}
		}
	}
}

func TestAnUnknownNameIsRefused(t *testing.T) {
	if _, err := Parse("8psk"); err == nil {
		t.Error("8psk was accepted")
	}
}
