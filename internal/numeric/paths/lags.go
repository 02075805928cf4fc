package paths

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

const (
	// With fewer delays than fewestDelays, or more products than stay in the processor's cache, the atoms are as quick.
	fewestDelays, mostProducts = 3, 1 << 20
	// sameTurn, in radians, is the rounding within which two turns are one.
	sameTurn = 1e-6
)

// lags gives the slopes of all a device's delays at about the cost of one. It serves where a step of the grid turns row i
// of every atom by θᵢ, as it does an OFDM subcarrier. The slope aᴴGa after s steps is then
//
//	Re Σ_λ exp(isλ)·c_λ,  with c_λ the sum of conj(aᵢ)·Gᵢⱼ·aⱼ over the pairs of rows whose θⱼ − θᵢ is λ,
//
// and there are few such lags λ.
type lags struct {
	kernels sweep.Kernels
	devices int
	// pairs are places in G's upper triangle, lag after lag, and ends says where each lag's end.
	pairs, ends []int
	products    []complex64 // pairs x devices: conj(aᵢ)·aⱼ, twice off the diagonal
	phases      []complex64 // steps x lags

	gradient, weights, sums, row []complex64
}

// newLags is nil for a grid that is not of that kind, or that would gain nothing.
func newLags(setup Setup) *lags {
	rows, steps := setup.rows, len(setup.Grid)
	turns := rowTurns(setup)
	if steps < fewestDelays || rows*rows/2*setup.devices > mostProducts || turns == nil {
		return nil
	}
	var values []float64
	var groups [][]int
	for j := range rows {
		for i := 0; i <= j; i++ {
			lag := turns[j] - turns[i]
			g := slices.IndexFunc(values, func(v float64) bool { return math.Abs(math.Remainder(v-lag, 2*math.Pi)) < sameTurn })
			if g < 0 {
				g, values, groups = len(values), append(values, lag), append(groups, nil)
			}
			groups[g] = append(groups[g], i*rows+j)
		}
		if len(values) > 4*rows {
			return nil
		}
	}
	l := &lags{kernels: sweep.On(setup.Kernel), devices: setup.devices}
	for _, group := range groups {
		l.pairs = append(l.pairs, group...)
		l.ends = append(l.ends, len(l.pairs))
	}
	l.multiplyPairs(setup)
	for step := range steps {
		for _, lag := range values {
			l.phases = append(l.phases, complex64(cmplx.Rect(1, float64(step)*lag)))
		}
	}
	l.gradient, l.weights = make([]complex64, rows*rows), make([]complex64, len(l.pairs))
	l.sums, l.row = make([]complex64, len(values)*l.devices), make([]complex64, l.devices)
	return l
}

// rowTurns gives θ, or nil unless it leads from each atom of every device to the next.
func rowTurns(setup Setup) (turns []float64) {
	steps := len(setup.Grid)
	if steps < 2 {
		return nil
	}
	for i, x := range setup.Atoms.Atom(0) {
		turns = append(turns, cmplx.Phase(setup.Atoms.Atom(1)[i]*cmplx.Conj(x)))
	}
	for i, turn := range turns {
		step := cmplx.Rect(1, turn)
		for n := range setup.devices * steps {
			if n%steps > 0 && cmplx.Abs(setup.Atoms.Atom(n)[i]-step*setup.Atoms.Atom(n - 1)[i]) > sameTurn {
				return nil
			}
		}
	}
	return turns
}

func (l *lags) multiplyPairs(setup Setup) {
	for _, pair := range l.pairs {
		i, j := pair/setup.rows, pair%setup.rows
		for device := range l.devices {
			atom := setup.Atoms.Atom(device * len(setup.Grid))
			product := cmplx.Conj(atom[i]) * atom[j]
			if i != j {
				product *= 2
			}
			l.products = append(l.products, complex64(product))
		}
	}
}

// slopes writes those of the devices' atoms, as Model.Slopes does, and reports whether it could.
func (l *lags) slopes(model covariance.Model, slopes []float64) bool {
	if l == nil || !model.Gradient(l.gradient) {
		return false
	}
	for n, pair := range l.pairs {
		l.weights[n] = l.gradient[pair]
	}
	first := 0
	for lag, end := range l.ends {
		l.kernels.Combine(l.sums[lag*l.devices:][:l.devices], l.products[first*l.devices:], l.weights[first:end])
		first = end
	}
	steps := len(l.phases) / len(l.ends)
	for step := range steps {
		l.kernels.Combine(l.row, l.sums, l.phases[step*len(l.ends):][:len(l.ends)])
		for device, x := range l.row {
			slopes[device*steps+step] = float64(real(x))
		}
	}
	return true
}
