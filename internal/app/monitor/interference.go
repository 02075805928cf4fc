package monitor

import (
	"math"
	"time"

	"github.com/sdr-jadce/sdr-jadce/publish"
)

// interferenceSpan is how long a level is held. A burst lasts a frame or two, and a sampled frame would miss it.
const interferenceSpan = time.Second

// interference sums up other people's signals over a span of ok frames.
type interference struct {
	Frames int64 `json:"frames"`
	// Hit counts the frames that had any, and PeakDB is the strongest over the noise.
	Hit    int64   `json:"hit"`
	PeakDB float64 `json:"peakDb"`
}

// interferenceMeter shows the last whole span, or the first one while it fills.
type interferenceMeter struct {
	last, current interference
	began         time.Duration
}

func (m *interferenceMeter) add(r *publish.Record, elapsed time.Duration) {
	if elapsed-m.began >= interferenceSpan {
		m.last = m.current
		m.current = interference{}
		m.began = elapsed
	}
	m.current.Frames++
	if r.InterferenceDB == nil {
		return
	}
	if m.current.Hit == 0 || *r.InterferenceDB > m.current.PeakDB {
		m.current.PeakDB = *r.InterferenceDB
	}
	m.current.Hit++
}

func (m *interferenceMeter) value() interference {
	if m.last.Frames == 0 {
		return m.current
	}
	return m.last
}

// interferenceRatio is 0 for a frame without interference.
func interferenceRatio(r *publish.Record) float64 {
	if r.InterferenceDB == nil {
		return 0
	}
	return math.Pow(10, *r.InterferenceDB/10)
}
