package noise

// Orthogonal returns the same R as beams that are at right angles, so that each can be read on its own. They are valid
// until the next call of a method.
func (m *Model) Orthogonal() []Beam {
	merged := &m.bursts
	merged.kernels, merged.live, merged.level, merged.roots = m.kernels, m.live, m.level, m.roots
	merged.Clear()
	for _, beam := range m.Beams {
		if beam.Noise != 1 {
			merged.Add(beam)
		}
	}
	if !m.IsLearned() || m.known == 0 && len(m.Beams) == len(m.strong) { // each kind alone is so already
		return merged.Beams
	}
	// A basis of the beams' span, coloured by R, is rows whose strongest directions are R's own.
	m.rest = merged.appendUnitRows(m.rest[:0])
	merged.peelAll(m.rest, 1e-4)
	m.rest = merged.appendUnitRows(m.rest[:0])
	m.Unwhiten(m.rest)
	merged.peelAll(m.rest, harmlessNoise)
	return merged.Beams
}

// appendUnitRows appends a row for each beam, which has the energy of one sample of noise and lies wholly in that beam.
func (c *Colour) appendUnitRows(rows []complex64) []complex64 {
	for j := range c.Beams {
		rows = c.AppendSource(rows, j, 2)
	}
	return rows
}

// peelAll replaces the beams by the directions in which the rows have more than the least energy, with that for their noise.
func (c *Colour) peelAll(rows []complex64, least float64) {
	c.Clear()
	for j := range len(rows) / len(c.roots) {
		found := c.Peel(rows)
		if c.Beams[j].Noise = found; !(found > least) {
			c.Beams = c.Beams[:j]
			return
		}
	}
}
