package pilotset

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

const (
	// quickProducts of two symbols take a second or two on one core.
	quickProducts = 1 << 32
	// productsPerPair is what a pair costs beyond its symbols.
	productsPerPair = 32
	// batch is the devices that are compared with the others at once.
	batch = 64
)

// Coherence is the normalized correlation between the pilots of two devices.
type Coherence struct {
	Largest, RMS float64
	Pair         [2]int
	// Welch is the least that Largest could be at this size.
	Welch float64
	// Share is that of all pairs which were compared.
	Share float64
}

func (c Coherence) String() string {
	text := fmt.Sprintf("coherence: largest %.3f (devices %d and %d), RMS %.3f, Welch bound %.3f\n", c.Largest, c.Pair[0], c.Pair[1], c.RMS, c.Welch)
	if c.Share < 1 {
		text += fmt.Sprintf("That is of %.2g %% of the pairs, so the largest may be larger: --all-pairs compares them all.\n", 100*c.Share)
	}
	return text
}

// QuickStride is the stride at which MeasureCoherence takes seconds at most.
func QuickStride(length, devices int) int {
	pairs := int64(devices) * int64(devices) / 2
	return int(1 + pairs*int64(length+productsPerPair)/quickProducts)
}

// MeasureCoherence compares every stride-th device with all those before it, so a stride of 1 compares every pair.
// It tells progress how many of the N devices' worth of work is done.
func MeasureCoherence(ctx context.Context, pilots *mat.CDense, stride int, progress func(done int64)) (c Coherence, err error) {
	length, devices := pilots.Dims()
	k := kernel.Paths()[0].Single
	all, some, products := k.NewMatrix(length, devices), k.NewMatrix(length, batch), k.NewMatrix(batch, devices)
	for id := range devices {
		all.PutColumn(id, UnitColumn(pilots, id), 1)
	}
	row := make([]complex64, devices)
	var pairs, largest, sum float64
	for first := 0; first < devices && ctx.Err() == nil; first += batch * stride {
		count := min(batch, (devices-first+stride-1)/stride)
		for i := range count {
			some.PutColumn(i, UnitColumn(pilots, first+i*stride), 1)
		}
		end := first + (count-1)*stride + 1
		k.Multiply(products, some, kernel.Full, all, count, end, length)
		for i := range count {
			id := first + i*stride
			pairs += float64(id)
			products.Row(i, row[:id], 1)
			for other, x := range row[:id] {
				power := float64(real(x)*real(x) + imag(x)*imag(x))
				sum += power
				if power > largest {
					largest, c.Pair = power, [2]int{other, id}
				}
			}
		}
		progress(int64(end) * int64(end) / int64(devices))
	}
	n, l := float64(devices), float64(length)
	c.Largest = math.Sqrt(largest)
	c.RMS = math.Sqrt(sum / max(pairs, 1))
	c.Welch = math.Sqrt(max(n-l, 0) / (l * max(n-1, 1)))
	c.Share = max(pairs, 1) / max(n*(n-1)/2, 1)
	return c, ctx.Err()
}
