package pipeline

import (
	"cmp"
	"math"

	"github.com/sdr-jadce/sdr-jadce/frame"
)

// Interference is suppressed before a block is solved or sent to a worker, and its solution is restored afterwards.
// So no solver needs to know of it.

// suppressed returns samples of the job's block without their interference. If there is any, they are a copy in the
// given memory, since an observer sees the block as it was received.
func (j *job) suppressed(samples []complex64, memory *[]complex64) []complex64 {
	if j.block.Interference.Directions() == 0 {
		return samples
	}
	*memory = append((*memory)[:0], samples...)
	j.block.Interference.Suppress(*memory)
	return *memory
}

// restore puts the channels and powers of a solved job back into the input's units.
func (j *job) restore(antennas int) {
	interference, s := &j.block.Interference, &j.solution
	if interference.Directions() == 0 || j.block.Status != frame.OK || j.err != nil {
		return
	}
	pathChannels := s.Paths
	for i := range s.Devices {
		device := &s.Devices[i]
		suppressedPower := device.Power
		var strongest, total float64
		for k := range device.Paths {
			path := &device.Paths[k]
			strongest = max(strongest, path.Power)
			path.Power, _ = interference.Restore(pathChannels[:antennas], path.Power, s.ErrorVariance[i])
			total += path.Power
			pathChannels = pathChannels[antennas:]
		}
		channel := s.Values[i*antennas:][:antennas]
		device.Power, s.ErrorVariance[i] = interference.Restore(channel, cmp.Or(strongest, device.Power), s.ErrorVariance[i])
		device.Power = cmp.Or(total, device.Power)
		if suppressedPower > 0 {
			device.SNR *= device.Power / suppressedPower
		}
	}
}

// interferenceDB is the record's field.
func (j *job) interferenceDB() *float64 {
	if power := j.block.Interference.Power; power > 0 && j.solution.NoisePower > 0 {
		return new(10 * math.Log10(power/j.solution.NoisePower))
	}
	return nil
}
