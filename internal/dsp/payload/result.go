package payload

import "slices"

// Result is what the payload says of a device. Its slices are valid until the next Receive.
type Result struct {
	// Symbols are at unit gain, and SINR is their ratio of signal to error. A device too weak to look for has none.
	Symbols []complex64
	SINR    float64
	// Message is nil unless the CRC was right.
	Message []byte

	// The rest is set only where the payload has improved on the pilot. Channel is the strongest path's, and PathChannels
	// has a row for each, in the units of the samples and pilots. Power, of all paths, and ErrorVariance are over the noise.
	Channel, PathChannels     []complex64
	SNR, Power, ErrorVariance float64
	// CFO, in cycles per sample, and the Paths are fitted to the whole packet of a device with a Message.
	CFO   float64
	Paths []Path
}

// Finish ends the work on a frame, and returns a Result for each of its Devices.
func (r *Receiver) Finish(f *Frame) []Result {
	r.hasChannels = r.hasChannels && r.wakeResting() && r.model.conclude()
	r.results, r.paths = r.results[:0], r.paths[:0]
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
		m.phase.undo(result.Symbols, m.heard)
		if r.IsFlat() { // whose streams hold conjugates
			conjugate(result.Symbols)
		}
		if r.lateCode != 0 && m.length > 0 {
			r.decider.decode(&m.stream, m.id, max(m.noise, m.measured))
		}
		if m.isDecoded {
			result.Message = m.message
		}
		if r.hasChannels {
			r.reportChannel(result, m, len(f.Noise))
		}
	}
	return r.results
}

// wakeResting hears the decoded devices once more, if others were cancelled after they came to rest.
func (r *Receiver) wakeResting() bool {
	if !slices.ContainsFunc(r.members, (*member).isResting) || r.IsLate() {
		return true
	}
	for _, m := range r.members {
		m.hearings = 0
	}
	return r.model.equalize(1)
}

// take returns the next so many of the values for which Finish has made room.
func (r *Receiver) take(count int) []complex64 {
	r.values = r.values[:len(r.values)+count]
	return r.values[len(r.values)-count:]
}

func (r *Receiver) reportChannel(result *Result, m *member, antennas int) {
	scale, inUse := 1/r.amplitudes[m.id], r.samples.antennas
	result.Channel, result.PathChannels = r.take(antennas), r.take(m.paths*antennas)
	snr, errorVariance := r.samples.restore(result.Channel, m.channel, m.spread, scale)
	first := len(r.paths)
	if m.paths > 0 {
		snr = 0
	}
	for p := range len(m.pathChannels) / inUse {
		own, _ := r.samples.restore(result.PathChannels[p*antennas:][:antennas], m.pathChannels[p*inUse:][:inUse], m.spread, scale)
		r.paths = append(r.paths, Path{Delay: m.taps[p].delay, Share: own})
		snr += own
	}
	result.CFO, result.Paths = m.cfo, r.paths[first:]
	for p := range result.Paths {
		result.Paths[p].Share /= snr
	}
	result.SNR, result.Power, result.ErrorVariance = snr, snr*scale*scale, errorVariance*scale*scale
}
