package payload

import "slices"

// Result is what the payload says of a device. Its slices are valid until the next Receive.
type Result struct {
	// Symbols are at unit gain, and SINR is their ratio of signal to error. A device too weak to look for has none.
	Symbols []complex64
	SINR    float64

	// The rest is set only where the payload has improved on the pilot. Channel is the strongest path's, and Paths has a
	// row for each, in the units of the samples and pilots. Power and ErrorVariance are that path's, over the noise power.
	Channel, Paths            []complex64
	SNR, Power, ErrorVariance float64
}

// Finish ends the work on a frame, and returns a Result for each of its Devices.
func (r *Receiver) Finish(f *Frame) []Result {
	r.results = r.results[:0]
	for range f.Devices {
		r.results = append(r.results, Result{SINR: LeastSINR})
	}
	rows := 0
	for _, m := range r.members {
		rows += 1 + len(m.pathChannels)/r.samples.antennas
	}
	r.values = slices.Grow(r.values[:0], len(r.members)*r.Symbols+rows*len(f.Noise))
	for _, m := range r.members {
		if m.isDC() {
			continue
		}
		result := &r.results[m.listed]
		result.Symbols, result.SINR = r.take(r.Symbols), r.decider.sinr(&m.stream)
		m.phase.undo(result.Symbols, m.heard, r.decider.timing.symbols)
		if r.IsFlat() { // whose streams hold conjugates
			for i, x := range result.Symbols {
				result.Symbols[i] = conj(x)
			}
		}
		if r.hasChannels {
			r.reportChannel(result, m, len(f.Noise))
		}
	}
	return r.results
}

// take returns the next so many of the values for which Finish has made room.
func (r *Receiver) take(count int) []complex64 {
	r.values = r.values[:len(r.values)+count]
	return r.values[len(r.values)-count:]
}

func (r *Receiver) reportChannel(result *Result, m *member, antennas int) {
	scale, inUse := 1/r.amplitudes[m.id], r.samples.antennas
	result.Channel = r.take(antennas)
	snr, errorVariance := r.samples.restore(result.Channel, m.channel, m.spread, scale)
	result.SNR, result.Power, result.ErrorVariance = snr, snr*scale*scale, errorVariance*scale*scale
	result.Paths = r.take(len(m.pathChannels) / inUse * antennas)
	for path := range len(m.pathChannels) / inUse {
		r.samples.restore(result.Paths[path*antennas:][:antennas], m.pathChannels[path*inUse:][:inUse], m.spread, scale)
	}
}
