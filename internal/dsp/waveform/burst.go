package waveform

import "github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"

// Burst says where a payload lies after its pilot, and which rows Demodulate delivers of both.
type Burst struct {
	Cell
	// PilotRows are counted from the pilot's start.
	PilotRows int
	// Start is the samples from there to the first of Symbols symbols. Their rows have Lead more before them, and Trail after.
	Start, Symbols int
	Lead, Trail    int
	Kernels        sweep.Kernels
}

// Rows is the rows of the payload.
func (b *Burst) Rows() int { return b.Lead + b.Symbols + b.Trail }

// Path is one way by which a device arrives: Delay samples late, and CFO cycles per sample off frequency. Anchor is
// the delay of that device's strongest path.
type Path struct{ Delay, Anchor, CFO float64 }

// BurstLink is to a pilot and its payload what Link is to the pilot. For an equalizer, it also describes a path in
// bins, where it is a product:
//
//	Analyze(rows that Receive gives) ≈ Response · Spread(symbols)
//
// Spread is the same for all paths of a device. It is unitary, but for what an offset pushes off the subcarriers.
// A BurstLink is for one goroutine.
type BurstLink interface {
	// Receive writes the rows of the pilot and of the payload. Each holds what the other spills into it.
	Receive(pilotRows, payloadRows, pilot, symbols []complex128, p Path)
	// Size is the values of a spectrum, and its bins. Value i lies in bin i % bins.
	Size() (values, bins int)
	// Analyze turns the payload's rows into spectra. Both have the antennas interleaved.
	Analyze(spectra, rows []complex64, antennas int)
	// Spread turns a device's symbols into a spectrum, and Gather is its adjoint.
	Spread(spectrum, symbols []complex128, p Path)
	Gather(symbols, spectrum []complex128, p Path)
	// Response writes the path's gain in each bin.
	Response(gains []complex128, p Path)
}

// NewBurstLink takes a Burst whose Cell NewLink accepts.
func NewBurstLink(b Burst) BurstLink { return b.kind().newBurstLink(b) }
