package pipeline

import (
	"iter"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// allPaths yields each path of the job's solution, in order, with its device's place and its channel.
func (j *job) allPaths(antennas int) iter.Seq2[int, pathWithChannel] {
	return func(yield func(int, pathWithChannel) bool) {
		channels := j.solution.Paths
		for i := range j.solution.Devices {
			paths := j.solution.Devices[i].Paths
			for k := 0; k < len(paths) && len(channels) >= antennas; k++ {
				if !yield(i, pathWithChannel{&paths[k], channels[:antennas:antennas]}) {
					return
				}
				channels = channels[antennas:]
			}
		}
	}
}

type pathWithChannel struct {
	*detect.Path
	channel []complex64
}

// describePaths adds the paths to the devices of the job's record.
func (j *job) describePaths(antennas int) {
	for i, path := range j.allPaths(antennas) {
		device := &j.record.Devices[i]
		device.Paths = append(device.Paths, publish.Path{DelaySamples: path.DelaySamples, Power: path.Power, Channel: path.channel})
	}
}
