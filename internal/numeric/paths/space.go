// Package paths finds the atoms of devices whose signal depends on a delay and a frequency offset. It minimizes the
// same likelihood as package solver, over the powers and also over where each atom lies.
//
// A coarse grid of atoms only says where to look. What it finds becomes a path, whose delay and offset are free of the
// grid. A device may own several paths, one for each echo that the block resolves.
package paths

import (
	"fmt"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mathext"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

// The two coordinates of a Point.
const (
	Delay = iota
	Offset
	axes
)

// Point is a delay and a frequency offset, in whatever units the Shape takes.
type Point [axes]float64

// Shape writes a device's atom at a point. It must be smooth in the point, and safe for concurrent use.
type Shape func(atom []complex128, device int, at Point)

const (
	// gridArc is the most radians by which an atom turns from one point of the grid to the next: three quarters of the
	// resolution. Midway, the grid still sees 0.6 of a device's power. Half the step missed 4 % fewer weak devices.
	gridArc = 1.4
	// widestArc, the resolution itself, serves for delays where gridArc would pass the limit on the dictionary.
	widestArc = 1.9
	// The grid's outer points lie these shares of a step inside the range. Punctual devices are common, and at half a step
	// from the grid a weak one is missed 1.7 times as often as on it.
	delayInset, offsetInset = 0.25, 0.5
	// probeArc is the step, in radians, of the difference that stands for a derivative.
	probeArc = 0.01
	// sampledDevices is how many devices an axis's speed is averaged over.
	sampledDevices = 16
)

// axis is the range of one coordinate. speed is the radians by which an atom turns for each unit of it, or 0 if the
// coordinate is fixed.
type axis struct {
	low, high, speed float64
	spacing, inset   float64 // of the grid: the most radians in a step, and the steps left free at each end
}

func (a axis) arc() float64 { return (a.high - a.low) * a.speed }

func (a axis) count() float64 { return max(math.Ceil(a.arc()/a.spacing+1-2*a.inset), 1) }

// points lie evenly over the range.
func (a axis) points() []float64 {
	if a.speed == 0 {
		return []float64{min(max(0, a.low), a.high)}
	}
	points := make([]float64, int(a.count()))
	steps := float64(len(points)-1) + 2*a.inset
	for i := range points {
		points[i] = a.low + (a.high-a.low)*(float64(i)+a.inset)/steps
	}
	return points
}

// Space is where the devices' atoms may lie. It never changes.
type Space struct {
	Shape Shape
	// Grid is the points at which every device is looked for: offsets within delays.
	Grid []Point

	rows, devices int
	axes          [axes]axis
	offsets       int // points of the grid that share a delay
}

// NewSpace measures how fast the Shape turns between the corners low and high, and lays the grid accordingly.
func NewSpace(shape Shape, rows, devices int, low, high Point) (*Space, error) {
	s := &Space{Shape: shape, rows: rows, devices: devices}
	for i, inset := range (Point{Delay: delayInset, Offset: offsetInset}) {
		s.axes[i] = axis{low: low[i], high: high[i], spacing: gridArc, inset: inset}
		if high[i] > low[i] {
			s.axes[i].speed = s.measureSpeed(i, low, high)
		}
	}
	if !s.isWithinLimit() {
		s.axes[Delay].spacing = widestArc
	}
	if !s.isWithinLimit() {
		return nil, fmt.Errorf("pilots: %d rows x %d devices x %.0f hypotheses of max-cfo and max-delay is past the limit of %d",
			rows, devices, s.hypotheses(), refusal.MaxDictionaryEntries)
	}
	offsets := s.axes[Offset].points()
	for _, delay := range s.axes[Delay].points() {
		for _, offset := range offsets {
			s.Grid = append(s.Grid, Point{delay, offset})
		}
	}
	s.offsets = len(offsets)
	return s, nil
}

func (s *Space) hypotheses() float64 { return s.axes[Delay].count() * s.axes[Offset].count() }

func (s *Space) isWithinLimit() bool {
	return float64(s.rows*s.devices)*s.hypotheses() <= refusal.MaxDictionaryEntries
}

func (s *Space) measureSpeed(coordinate int, low, high Point) float64 {
	middle := Point{(low[Delay] + high[Delay]) / 2, (low[Offset] + high[Offset]) / 2}
	step := 1e-4 * (high[coordinate] - low[coordinate])
	beside := middle
	beside[coordinate] += step
	atom, moved := make([]complex128, s.rows), make([]complex128, s.rows)
	var turned, whole float64
	for i := range min(s.devices, sampledDevices) {
		device := i * s.devices / min(s.devices, sampledDevices)
		s.Shape(atom, device, middle)
		s.Shape(moved, device, beside)
		keepAcross(moved, atom, 1)
		turned += sample.Energy(moved)
		whole += sample.Energy(atom)
	}
	if !(turned > 1e-16*whole) {
		return 0 // the block cannot show this coordinate
	}
	return math.Sqrt(turned/whole) / step
}

// keepAcross replaces x by scale times its part across the atom. The part along it is a change of phase, which the
// channel takes up.
func keepAcross(x, atom []complex128, scale float64) {
	var overlap complex128
	energy := 1e-300
	x = x[:len(atom)]
	for i, a := range atom {
		overlap += cmplx.Conj(a) * x[i]
		energy += sample.Power(a)
	}
	along := complex(real(overlap)/energy, imag(overlap)/energy)
	for i, a := range atom {
		across := x[i] - along*a
		x[i] = complex(scale*real(across), scale*imag(across))
	}
}

// IsFixed reports whether each device has just one atom, as in the paper.
func (s *Space) IsFixed() bool { return s.axes[Delay].speed == 0 && s.axes[Offset].speed == 0 }

// Looks is about how many independent chances a silent device has to seem active.
func (s *Space) Looks() float64 { return (1 + s.axes[Delay].arc()) * (1 + s.axes[Offset].arc()) }

// Threshold is the level that a silent device's statistic r = e/d exceeds, anywhere in the space, at the given rate.
//
// At one point t = M·r is Gamma(M, 1). Over the space the rate is the expected Euler characteristic of the set above t
// (Worsley, 1994), which with the arcs ℓ₁ and ℓ₂ of the two axes is
//
//	Q(M, t) + tᴹ⁻¹e⁻ᵗ/Γ(M) · ((ℓ₁ + ℓ₂)·√(t/π) + ℓ₁ℓ₂·(2t − 2M + 1)/2π).
func (s *Space) Threshold(rate float64, antennas int) float64 {
	first, second := s.axes[Delay].arc(), s.axes[Offset].arc()
	return threshold(rate, float64(antennas), first+second, first*second)
}

func threshold(rate, antennas, length, area float64) float64 {
	logGamma, _ := math.Lgamma(antennas)
	low, high := antennas-0.5, 2*antennas+100
	for range 30 {
		t := (low + high) / 2
		density := math.Exp((antennas-1)*math.Log(t) - t - logGamma)
		excursions := length*math.Sqrt(t/math.Pi) + area*(2*t-2*antennas+1)/(2*math.Pi)
		if mathext.GammaIncRegComp(antennas, t)+density*excursions > rate {
			low = t
		} else {
			high = t
		}
	}
	return high / antennas
}
