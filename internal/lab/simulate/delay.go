package simulate

import (
	"math"
	"math/bits"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"
)

// ringingRoom is the least padding of a burst, in samples, so that little of its ringing wraps around in the FFT.
const ringingRoom = 192

// delayLine delays a burst by any time, as an ideal band-limited channel does: by turning each frequency. It works on
// samples and knows no waveform, so it shares nothing with the detector's model of delays.
type delayLine struct {
	burst []complex128
	slot  int
	// spectrum is the padded burst's. It is worked out when a delay first has a fraction.
	spectrum []complex128
	ffts     map[int]*fourier.CmplxFFT
}

// load sets the burst, and the samples from its start that delayed returns.
func (d *delayLine) load(burst []complex128, slot int) {
	d.burst = burst
	d.slot = slot
	d.spectrum = nil
}

// delayed is the burst so many samples later. What rings outside the slot is cut off, so a frame's guard stays silent.
func (d *delayLine) delayed(samples float64) []complex128 {
	if samples >= 0 && samples == math.Floor(samples) {
		shifted := make([]complex128, d.slot)
		copy(shifted[min(int(samples), d.slot):], d.burst)
		return shifted
	}
	size := 1 << bits.Len(uint(d.slot+ringingRoom))
	fft := d.fft(size)
	if d.spectrum == nil {
		d.spectrum = make([]complex128, size)
		copy(d.spectrum, d.burst)
		fft.Coefficients(d.spectrum, d.spectrum)
	}

	turned := make([]complex128, size)
	turn := complex(1/float64(size), 0)
	step := cmplx.Rect(1, -2*math.Pi*samples/float64(size))
	turned[0] = d.spectrum[0] * turn
	for bin := 1; bin < size/2; bin++ {
		turn *= step
		turned[bin] = d.spectrum[bin] * turn
		turned[size-bin] = d.spectrum[size-bin] * cmplx.Conj(turn)
	}
	// The bin at the band's edge is half a positive and half a negative frequency.
	turned[size/2] = d.spectrum[size/2] * complex(real(turn*step), 0)
	return fft.Sequence(turned, turned)[:d.slot]
}

func (d *delayLine) fft(size int) *fourier.CmplxFFT {
	if d.ffts == nil {
		d.ffts = map[int]*fourier.CmplxFFT{}
	}
	if d.ffts[size] == nil {
		d.ffts[size] = fourier.NewCmplxFFT(size)
	}
	return d.ffts[size]
}
