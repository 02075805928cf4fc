package payload

import "slices"

// Result is a device after the payload was heard. Its slices are valid until the next Receive.
type Result struct {
	ID int
	// Listed is its place in the Frame's Devices, or -1 if it took the payload to find it.
	Listed int
	// Symbols are at unit gain, and SINR is their ratio of signal to error. A device too weak to look for has none.
	Symbols []complex64
	SINR    float64

	// The rest is set only where the payload has improved on the pilot. Channel is the strongest path's, and Paths has a
	// row for each, in the units of the samples and pilots. Power and ErrorVariance are that path's, over the noise power.
	Channel, Paths            []complex64
	SNR, Power, ErrorVariance float64
	// Margin is the statistic over its threshold. It is 0, and LogOdds has no meaning, where the pilot alone decided.
	Margin, LogOdds float64
}

func (r *Receiver) report(f *Frame) {
	rows := 0
	for _, m := range r.members {
		rows += 1 + len(m.pathChannels)/r.samples.antennas
	}
	r.results = r.results[:0]
	r.values = slices.Grow(r.values[:0], len(r.members)*r.Symbols+rows*len(f.Noise))
	for _, m := range r.members {
		if m.isDC() {
			continue
		}
		result := Result{ID: m.id, Listed: m.listed, Symbols: r.take(r.Symbols), SINR: r.decider.sinr(&m.stream)}
		m.phase.undo(result.Symbols, m.heard, r.decider.timing.symbols)
		if r.hasChannels {
			r.reportChannel(&result, m, len(f.Noise))
		}
		r.results = append(r.results, result)
	}
	r.addUnheard(f)
	slices.SortFunc(r.results, func(a, b Result) int { return a.ID - b.ID })
}

// take returns the next so many of the values for which report has made room.
func (r *Receiver) take(count int) []complex64 {
	r.values = r.values[:len(r.values)+count]
	return r.values[len(r.values)-count:]
}

func (r *Receiver) reportChannel(result *Result, m *member, antennas int) {
	amplitude, inUse := r.amplitudes[m.id], r.samples.antennas
	result.Channel = r.take(antennas)
	r.samples.restore(result.Channel, m.channel, 1/amplitude)
	result.Paths = r.take(len(m.pathChannels) / inUse * antennas)
	for path := range len(m.pathChannels) / inUse {
		r.samples.restore(result.Paths[path*antennas:][:antennas], m.pathChannels[path*inUse:][:inUse], 1/amplitude)
	}
	result.SNR = energy(m.channel)/float64(inUse) + m.spread
	result.Power = result.SNR / (amplitude * amplitude)
	result.ErrorVariance = m.spread / (amplitude * amplitude)
	result.Margin = m.margin
	result.LogOdds = m.logOdds
}

// addUnheard keeps the listed devices that never were members, as far as the rule has room for them.
func (r *Receiver) addUnheard(f *Frame) {
	if len(r.order) == len(f.Devices) {
		return
	}
	heard := len(r.results)
	for i, d := range f.Devices {
		isHeard := slices.ContainsFunc(r.results[:heard], func(result Result) bool { return result.ID == d.ID })
		isFull := r.Rule.IsCount && len(r.results) >= r.Rule.Count
		if !isHeard && !isFull && !slices.Contains(r.order, i) {
			r.results = append(r.results, Result{ID: d.ID, Listed: i, SINR: LeastSINR})
		}
	}
}
