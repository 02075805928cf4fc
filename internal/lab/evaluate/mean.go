package evaluate

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Mean accumulates independent frames. Its value is the sum of their parts over the sum of their wholes, so a crowded
// frame can weigh more than a quiet one.
type Mean struct {
	Count float64
	// The sums of the parts and of the wholes, and of their products.
	parts, wholes, partPart, partWhole, wholeWhole float64
	// chances counts the things that could have gone wrong. It is 0 for a Mean that is not a share.
	chances float64
}

// Add takes one value.
func (m *Mean) Add(x float64) { m.add(x, 1, 0) }

// AddShare takes a frame in which so many of some things went wrong.
func (m *Mean) AddShare(wrong, of int) { m.add(float64(wrong), float64(of), float64(of)) }

func (m *Mean) add(part, whole, chances float64) {
	m.Merge(Mean{1, part, whole, part * part, part * whole, whole * whole, chances})
}

// Merge takes the frames of another.
func (m *Mean) Merge(other Mean) {
	m.Count += other.Count
	m.parts += other.parts
	m.wholes += other.wholes
	m.partPart += other.partPart
	m.partWhole += other.partWhole
	m.wholeWhole += other.wholeWhole
	m.chances += other.chances
}

// Value is NaN without values.
func (m Mean) Value() float64 { return m.parts / m.wholes }

// Error is the standard error of Value.
func (m Mean) Error() float64 {
	value := m.Value()
	scatter := max(m.partPart-2*value*m.partWhole+value*value*m.wholeWhole, 0)
	return math.Sqrt(scatter*m.Count/max(m.Count-1, 1)) / m.wholes
}

// Interval is the half-width of the 95 % confidence interval, by the normal approximation.
func (m Mean) Interval() float64 { return 1.96 * m.Error() }

// Bounds are the ends of the 95 % confidence interval. For a share they are Clopper and Pearson's, which hold for few
// errors too, over as many independent chances as would scatter as the frames did. With no errors, high is one-sided.
func (m Mean) Bounds() (low, high float64) {
	share := m.Value()
	switch {
	case m.chances == 0:
		return share - m.Interval(), share + m.Interval()
	case share <= 0:
		return 0, 1 - math.Pow(0.05, 1/m.chances)
	case share >= 1:
		return math.Pow(0.05, 1/m.chances), 1
	}
	chances := min(m.chances, share*(1-share)/(m.Error()*m.Error()))
	wrong, right := share*chances, (1-share)*chances
	return distuv.Beta{Alpha: wrong, Beta: right + 1}.Quantile(0.025), distuv.Beta{Alpha: wrong + 1, Beta: right}.Quantile(0.975)
}

// String gives the value with its 95 % interval.
func (m Mean) String() string {
	if m.Count == 0 {
		return "-"
	}
	return fmt.Sprintf("%.4g ±%.2g", m.Value(), m.Interval())
}

// OrBound is String, but for a share without errors its upper bound.
func (m Mean) OrBound() string {
	if _, high := m.Bounds(); m.chances > 0 && m.parts == 0 {
		return fmt.Sprintf("< %.2g", high)
	}
	return m.String()
}
