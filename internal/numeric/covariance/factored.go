package covariance

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

func (m *model[T]) Factor(gamma []float64) bool {
	m.isWhitened = false
	base, held, energy := m.identity, 0, m.dictionary.Energy[:m.dictionary.Count]
	for n, power := range gamma[:len(energy)] {
		// Written without a branch on the power, which a processor cannot predict.
		m.indices[held], m.scales[held] = int32(n), T(power)
		if power*energy[n] > negligible {
			held++
		}
		if held == gatherRows {
			m.addGathered(base, held)
			base, held = m.sigma.Matrix, 0
		}
	}
	m.isIdentity = held == 0 && base == m.identity
	m.addGathered(base, held)
	return m.k.Cholesky(m.sigma)
}

func (m *model[T]) addGathered(base *kernel.Matrix[T], count int) {
	for i, power := range m.scales[:count] {
		m.scales[i] = T(math.Sqrt(float64(power)))
	}
	m.k.Gather(m.gathered, m.atoms.rows, m.indices[:count], m.scales)
	m.k.Gram(m.sigma.Matrix, m.gathered, count, 1, base)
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
