package scoring

import "github.com/sdr-jadce/sdr-jadce/publish"

// maxTimeSlack, in nanoseconds, is how far a pilot may be from the time at which it was sent. It is far more than the
// delay of radios and cables, and matters only where the truth's frames are further apart than twice that.
const maxTimeSlack = 500_000

// byTime joins a transmitter's log with a live run, whose frames and samples count from wherever it was started.
var byTime = &key{
	ofFrame:  func(f *Frame) (int64, bool) { return optional(f.TimeNS) },
	ofRecord: func(r *publish.Record) (int64, bool) { return r.TimeNS, r.TimeNS != 0 },
	slack:    maxTimeSlack,
}

// slackOf is a key's slack in this truth. By time it stays under half a period, so that a frame which the truth lacks is
// not taken for its neighbour.
func (t *Truth) slackOf(k *key) int64 {
	if step := t.leastStep[k]; k == byTime && step > 0 {
		return min(k.slack, (step-1)/2)
	}
	return k.slack
}

// settles says that a record which this cursor did not find has no frame in the truth. A truth that knows times and no
// samples was not made from this run's stream, so its frame numbers are not the run's.
func (c *cursor) settles() bool { return c.key == byTime && !c.truth.has[bySample] }
