package sample

import (
	"bytes"
	"testing"
)

// 100 MHz / 3 is a rate that a USRP really gives. Three million seconds of it are 10^14 samples.
func TestCountKeepsTheFractionOfARate(t *testing.T) {
	if got := Count(3_000_000, 0.03, 100e6/3); got != 1e14+1e6 {
		t.Errorf("got %d", got)
	}
}

func TestIntegersAreRoundedToTheNearestLevel(t *testing.T) {
	got, _ := Format{Kind: 'i', Bits: 8}.Append(nil, []complex64{complex(2.6/128, -2.6/128), complex(2.4/128, -0.4/128)})
	if want := []byte{3, 256 - 3, 2, 0}; !bytes.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
