package payload

import (
	"math"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// fit is the Bayesian regression Y = Φ·X + noise, in which row p of X is a channel of power powers[p]. Y and Φ are
// known for the pilot's rows. For the payload's, Φ holds the symbols' posterior means.
type fit[T kernel.Float] struct {
	k                                  *kernel.Set[T]
	block                              *block
	pilotRows, payloadRows, regressors int

	pilot, payload        kernel.Matrix[T] // Y
	atoms, symbols        kernel.Matrix[T] // Φ
	atomsH                kernel.Matrix[T]
	gram, matched         kernel.Matrix[T] // ΦᴴΦ and ΦᴴY over the pilot
	allMatched            kernel.Matrix[T]
	inverter              kernel.Inverter[T]
	powers                []float64
	spread, channels      kernel.Matrix[T] // X's posterior covariance per antenna, and its mean
	misfit                kernel.Matrix[T] // Φ·X − Y over the pilot
	row, column, residual []complex64
}

// load takes the first rows of the block's pilot, and all of its payload.
func (f *fit[T]) load(b *block, pilotRows int) {
	f.block = b
	f.pilotRows = pilotRows
	f.payloadRows = len(b.payload) / b.antennas
	f.row = zeroed(f.row, b.antennas)
	f.setRows(&f.pilot, b.pilot[:pilotRows*b.antennas])
	f.setRows(&f.payload, b.payload)
}

func (f *fit[T]) setRows(m *kernel.Matrix[T], samples []complex64) {
	antennas := f.block.antennas
	f.k.Reset(m, len(samples)/antennas, antennas)
	for i := range len(samples) / antennas {
		m.SetRow(i, samples[i*antennas:][:antennas])
	}
}

// adjointOfPayload sets m to the payload's Yᴴ.
func (f *fit[T]) adjointOfPayload(m *kernel.Matrix[T]) {
	antennas := f.block.antennas
	f.k.Reset(m, antennas, f.payloadRows)
	for t := range f.payloadRows {
		m.SetConjugateColumn(t, f.block.payload[t*antennas:][:antennas])
	}
}

// begin makes room for so many regressors. Each then needs setAtom, and after the last comes matchPilot.
func (f *fit[T]) begin(regressors int) {
	f.regressors = regressors
	f.powers = zeroed(f.powers, regressors)
	f.k.Reset(&f.atoms, len(f.block.pilot)/f.block.antennas, regressors)
	f.k.Reset(&f.atomsH, regressors, f.pilotRows)
	f.k.Reset(&f.symbols, f.payloadRows, regressors)
	f.k.Reset(&f.gram, regressors, regressors)
	for _, m := range [...]*kernel.Matrix[T]{&f.matched, &f.allMatched, &f.channels} {
		f.k.Reset(m, regressors, f.block.antennas)
	}
}

func (f *fit[T]) setAtom(p int, atom []complex128, power float64) {
	f.atoms.PutColumn(p, atom, 1)
	f.atomsH.PutConjugateRow(p, atom[:f.pilotRows], 1)
	f.powers[p] = power
}

func (f *fit[T]) matchPilot() {
	f.k.Gram(&f.gram, &f.atoms, f.pilotRows, 0, nil)
	f.k.Multiply(&f.matched, &f.atoms, kernel.Full, &f.pilot, f.regressors, f.block.antennas, f.pilotRows)
}

// normal returns ΦᴴΦ over the pilot and so many rows of the payload. The caller adds the symbols' covariance to its
// upper triangle, and calls solve.
func (f *fit[T]) normal(payloadRows int) *kernel.Matrix[T] {
	normal := f.inverter.Begin(f.k, f.regressors)
	f.k.Gram(normal, &f.symbols, payloadRows, 1, &f.gram)
	f.k.MultiplyAdd(&f.allMatched, &f.symbols, &f.payload, f.regressors, f.block.antennas, payloadRows, 1, &f.matched)
	for p, power := range f.powers {
		normal.Add(p, p, complex(1/power, 0))
	}
	return normal
}

func (f *fit[T]) solve() bool {
	if !f.inverter.Invert(&f.spread) {
		return false
	}
	f.k.Multiply(&f.channels, &f.spread, kernel.Full, &f.allMatched, f.regressors, f.block.antennas, f.regressors)
	return true
}

func (f *fit[T]) solveFromPilot() bool {
	f.normal(0)
	return f.solve()
}

// meanPower is the mean of |X[p,m]|² over the antennas.
func (f *fit[T]) meanPower(p int) float64 {
	f.channels.Row(p, f.row, 1)
	return energy(f.row) / float64(len(f.row))
}

// learnPowers is one step of expectation maximization.
func (f *fit[T]) learnPowers() {
	for p := range f.powers {
		f.powers[p] = f.meanPower(p) + f.spread.Diagonal(p)
	}
}

// explainPilot sets misfit.
func (f *fit[T]) explainPilot() {
	f.k.Reset(&f.misfit, f.pilotRows, f.block.antennas)
	f.k.MultiplyAdd(&f.misfit, &f.atomsH, &f.channels, f.pilotRows, f.block.antennas, f.regressors, -1, &f.pilot)
}

// freedom is the rows' worth of noise that a fit to the pilot alone leaves in misfit.
func (f *fit[T]) freedom() float64 {
	freedom := float64(f.pilotRows)
	for p, power := range f.powers {
		freedom -= 1 - f.spread.Diagonal(p)/power
	}
	return freedom
}

// pilotFit is the energy that a fit to the pilot alone leaves of it, and that over what noise would leave.
type pilotFit struct{ misfit, level float64 }

func (f *fit[T]) judgePilot() pilotFit {
	f.explainPilot()
	misfit := f.misfit.Dot(&f.misfit)
	return pilotFit{misfit, max(misfit/(f.freedom()*float64(f.block.antennas)), 1)}
}

// agreesWith reports whether the channels still fit the pilot. They no longer follow its noise, which adds up to 1
// for each regressor and antenna to its misfit. Wrong decisions add more, and then only the symbols are of use.
func (f *fit[T]) agreesWith(pilot pilotFit) bool {
	const disagreement = 4 // standard deviations
	f.explainPilot()
	freed := float64(min(f.regressors, f.pilotRows) * f.block.antennas)
	return f.misfit.Dot(&f.misfit)-pilot.misfit <= pilot.level*(freed+disagreement*math.Sqrt(freed))*harmlessMisfit
}

// solveRobustly is solveFromPilot, after turning down the beams that the pilots leave loud.
func (f *fit[T]) solveRobustly() bool {
	if !f.solveFromPilot() {
		return false
	}
	f.explainPilot()
	if f.quieten(&f.misfit, f.pilotRows, f.freedom()) && !f.solveFromPilot() {
		return false
	}
	if len(f.block.colour.Beams) == 0 {
		return true
	}
	f.learnPowers() // which were those of the block as it came
	return f.solveFromPilot()
}

// quieten is block.quieten for a residual in a matrix.
func (f *fit[T]) quieten(residual *kernel.Matrix[T], rows int, freedom float64) bool {
	antennas := f.block.antennas
	if freedom < 2 || residual.Dot(residual) < loudResidual*freedom*float64(antennas) {
		return false
	}
	f.residual = slices.Grow(f.residual[:0], rows*antennas)[:rows*antennas]
	for i := range rows {
		residual.Row(i, f.residual[i*antennas:][:antennas], 1)
	}
	if !f.block.quieten(f.residual, freedom) {
		return false
	}
	f.load(f.block, f.pilotRows)
	f.matchPilot()
	return true
}

// leftOfPayload appends what the regressors leave of the payload.
func (f *fit[T]) leftOfPayload(dst []complex64) []complex64 {
	dst = append(dst, f.block.payload...)
	f.column = zeroed(f.column, f.payloadRows)
	for p := range f.regressors {
		for row := range f.column {
			f.column[row] = complex64(f.symbols.Entry(row, p))
		}
		f.channels.Row(p, f.row, -1)
		f.block.kernels.AddOuter(dst, f.column, f.row)
	}
	return dst
}
