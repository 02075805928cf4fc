package covariance

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

func (m *model[T]) Factor(gamma []float64) bool {
	m.isIdentity = m.addAtoms(m.sigma.Matrix, gamma, 1, m.identity) == 0
	return m.factorSum()
}

func (m *model[T]) Fade(_ []float64, keep float64, added []float64) bool {
	if m.faded == nil {
		m.faded = m.k.NewMatrix(m.rows, m.rows)
	}
	if keep == 0 { // which would not clear a NaN
		m.isIdentity = m.addAtoms(m.faded, added, 1, m.identity) == 0
	} else {
		m.isIdentity = false
		m.addAtoms(m.faded, added, T(keep), m.faded)
		for i := range m.faded.Rows {
			m.faded.Add(i, i, complex(1-keep, 0))
		}
	}
	m.sigma.Copy(m.faded)
	return m.factorSum()
}

func (m *model[T]) factorSum() bool {
	m.isWhitened = false
	m.sigma.Unfold()
	return m.k.Cholesky(m.sigma)
}

// addAtoms sets sum to A·diag(γ)·Aᴴ + scale·base, folded. It returns how many atoms had power.
func (m *model[T]) addAtoms(sum *kernel.Matrix[T], gamma []float64, scale T, base *kernel.Matrix[T]) (count int) {
	held, energy, indices := 0, m.dictionary.Energy[:m.dictionary.Count], m.indices
	for n, power := range gamma[:len(energy)] {
		// Written without a branch on the power, which a processor cannot predict.
		indices[held] = int32(n)
		if power*energy[n] > negligible {
			held++
		}
		if held == gatherRows {
			m.k.FoldedGram(sum, m.gather(gamma, held), held, scale, base)
			scale, base, held, count = 1, sum, 0, count+held
		}
	}
	m.k.FoldedGram(sum, m.gather(gamma, held), held, scale, base)
	return count + held
}

// gather returns the first count of the held atoms as rows, each times its amplitude.
func (m *model[T]) gather(gamma []float64, count int) *kernel.Matrix[T] {
	for i, n := range m.indices[:count] {
		m.scales[i] = T(math.Sqrt(gamma[n]))
	}
	m.k.Gather(m.gathered, m.atoms.rows, m.indices[:count], m.scales)
	return m.gathered
}

func (m *model[T]) whiten() {
	if !m.isWhitened {
		m.k.Solve(m.whitened, m.sigma, m.root, m.shape, m.rank, m.whitenedEnergy)
		m.isWhitened = true
	}
}

// columns returns the listed atoms side by side. Only slots that changed since the last list are copied.
func (m *model[T]) columns(atoms []int32) (*kernel.Matrix[T], int) {
	if atoms == nil {
		return m.atoms.columns, m.dictionary.Count
	}
	for slot, atom := range atoms {
		if slot == len(m.slots) {
			m.slots = append(m.slots, -1)
		}
		if m.slots[slot] != atom {
			m.slots[slot] = atom
			re, im := m.atoms.rows.Parts(int(atom))
			m.selected.PutConjugateColumn(slot, re[:m.rows], im)
		}
	}
	return m.selected, len(atoms)
}

func scatter[T kernel.Float](to []float64, from []T, atoms []int32) {
	if atoms == nil {
		for n, x := range from {
			to[n] = float64(x)
		}
		return
	}
	for slot, atom := range atoms {
		to[atom] = float64(from[slot])
	}
}

func (m *model[T]) Measure(atoms []int32, d, e []float64) {
	columns, count := m.columns(atoms)
	if m.isIdentity && atoms == nil {
		m.k.Measure(nil, m.second, nil, m.root, m.shape, m.rank, columns, nil, count)
		copy(d, m.dictionary.Energy[:count])
	} else {
		m.whiten()
		m.k.Measure(m.first, m.second, m.sigma, m.whitened, m.shape, m.rank, columns, m.scratch, count)
		scatter(d, m.first[:count], atoms)
	}
	scatter(e, m.second[:count], atoms)
}

func (m *model[T]) Deviation() float64 {
	m.whiten()
	m.k.Measure(nil, m.first, nil, m.whitened, m.shape, m.rank, m.whitened, nil, m.rank)
	total := float64(m.rows)
	for i, square := range m.first[:m.rank] {
		total += float64(square) - 2*float64(m.whitenedEnergy[i])
	}
	return max(total, 0)
}
