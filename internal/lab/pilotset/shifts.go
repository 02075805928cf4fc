package pilotset

import (
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

const (
	// shiftedCoherence is that from which a late or detuned pilot passes for another device's.
	shiftedCoherence = 0.75
	// byChance is how often random pilots may be taken for shifts. It raises the bar for short ones.
	byChance = 1e-3
	// comparedDevices bounds the pilots that the shifted ones are compared with.
	comparedDevices = 2048
)

// The products of two symbols that FindShift may spend: before a run, and when judging pilots is the whole job.
const (
	QuickSearch    = 1 << 26
	ThoroughSearch = 1 << 29
)

// Shift is a device whose pilot looks like another's once it is late or off frequency.
type Shift struct {
	Device, Other int
	// Delay is in the waveform's DelayUnit, and Cycles counts over the pilot.
	Delay, Cycles, Coherence float64
	unit                     string
}

func (s *Shift) String() string {
	var ways []string
	if s.Delay != 0 {
		ways = append(ways, fmt.Sprintf("%.3g %s late", s.Delay, s.unit))
	}
	if s.Cycles != 0 {
		ways = append(ways, fmt.Sprintf("off frequency by %.2g cycles over its pilot", s.Cycles))
	}
	return fmt.Sprintf("the pilots are each other's shifts: when device %d is %s, it has a coherence of %.2f with device %d. "+
		"Devices that may differ by so much are confused: use qpsk pilots, or fewer devices",
		s.Device, strings.Join(ways, " and "), s.Coherence, s.Other)
}

// FindShift returns the closest such pair within a cell's delays and offsets, or nil. It tries the first devices, as many as the
// budget allows, which is enough for a family of shifts. A PRACH's zones keep its shifts apart.
func FindShift(pilots *mat.CDense, cell waveform.Cell, budget int64) *Shift {
	length, devices := pilots.Dims()
	cell.Length, devices = length, min(devices, comparedDevices)
	link, err := waveform.NewLink(cell)
	if err != nil || cell.PRACH != "" || cell.MaxDelay == 0 && cell.MaxCFO == 0 {
		return nil
	}
	rows, samples := link.Rows(), float64(cell.Waveform.Length(length))
	k, atom := kernel.Paths()[0].Single, make([]complex128, rows)
	all, some, products := k.NewMatrix(rows, devices), k.NewMatrix(rows, batch), k.NewMatrix(batch, devices)
	put := func(into *kernel.Matrix[float32], col, id int, s Shift) {
		link.Receive(atom, Column(pilots, id), s.Delay*float64(cell.DelayUnit()), s.Cycles/samples)
		into.PutColumn(col, atom, 1/max(cmplxs.Norm(atom, 2), 1e-150))
	}
	for id := range devices {
		put(all, id, id, Shift{})
	}
	points := shiftsWithin(cell)
	count := int(min(int64(devices*len(points)), budget/int64(rows*(devices+atomCost))))
	chance := 1 - math.Pow(byChance/float64(count*devices), 1/float64(max(length-1, 1)))
	var closest *Shift
	least, row := float32(max(shiftedCoherence*shiftedCoherence, chance)), make([]complex64, devices)
	for first := 0; first < count; first += batch {
		size := min(batch, count-first)
		for i := range size {
			put(some, i, (first+i)/len(points), points[(first+i)%len(points)])
		}
		k.Multiply(products, some, kernel.Full, all, size, devices, rows)
		for i := range size {
			products.Row(i, row, 1)
			for other, x := range row {
				if power := real(x)*real(x) + imag(x)*imag(x); power > least && other != (first+i)/len(points) {
					least, closest = power, new(points[(first+i)%len(points)])
					closest.Device, closest.Other, closest.Coherence = (first+i)/len(points), other, math.Sqrt(float64(power))
				}
			}
		}
	}
	return closest
}

// atomCost is what making a shifted pilot costs, counted in comparisons with another.
const atomCost = 1000

// shiftsWithin lists how two devices of a cell may differ, but for not at all: by half a resolution in delay, and by a
// quarter of a cycle. Their offsets may have either sign.
func shiftsWithin(cell waveform.Cell) (points []Shift) {
	cycles := 2 * cell.MaxCFO * float64(cell.Waveform.Length(cell.Length))
	delays := math.Ceil(2 * cell.MaxDelay * float64(cell.DelayUnit()) / cell.Resolution(cell.Length))
	offsets := math.Ceil(4 * cycles)
	for d := 0.0; d <= delays; d++ {
		for o := -offsets; o <= offsets; o++ {
			if d > 0 || o != 0 {
				points = append(points, Shift{
					Delay: cell.MaxDelay * d / max(delays, 1), Cycles: cycles * o / max(offsets, 1), unit: cell.DelayUnitName(),
				})
			}
		}
	}
	return points
}
