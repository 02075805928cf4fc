package ingest

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
)

const reportInterval = 250 * time.Millisecond

// watch tells the user what goes wrong with a feed.
type watch struct {
	heard, flowed, reported time.Time // the last message, samples and report
	isIdle, isStalled       bool
	received, junk          uint64
	overflowed              atomic.Uint64
	counts                  atomic.Pointer[map[string]uint64]
}

// Counts returns the feed's counters by name. It may be called from any goroutine.
func (s *live) Counts() map[string]uint64 {
	if counts := s.counts.Load(); counts != nil {
		return *counts
	}
	return nil
}

func (s *live) ignoreJunk(f *feed, cause error) {
	s.junk++
	s.log.Warn().Str("feed", f.name).AnErr("cause", cause).Msg("ignoring junk")
}

func (s *live) noteFlow(span align.Span) {
	if span.Restart {
		s.log.Warn().Int64("sample", span.Index).Msg("the sender restarted; framing starts again at its first sample")
	} else if s.isStalled {
		s.log.Info().Msg("samples are arriving")
	}
	s.flowed, s.isIdle, s.isStalled = s.now, false, false
}

// check runs every tick, and reports whether the feed has just fallen idle.
func (s *live) check() (fellIdle bool) {
	if s.now.Sub(s.reported) >= reportInterval {
		s.reported = s.now
		s.report()
	}
	fellIdle = !s.isIdle && s.end > 0 && s.now.Sub(s.flowed) > idleAfter
	s.isIdle = s.isIdle || fellIdle
	return fellIdle
}

// count brings Counts up to date.
func (s *live) count() map[string]uint64 {
	c := s.aligner.Counts
	counts := map[string]uint64{
		"received": s.received, "junk": s.junk, "foreign": c.Foreign, "duplicate": c.Duplicate, "late": c.Late, "stray": c.Stray,
		"gaps": c.Gaps, "lost_samples": c.LostSamples, "restarts": c.Restarts, "overflowed": s.overflowed.Load(), "kernel_dropped": 0,
	}
	for _, drops := range s.kernelDrops {
		counts["kernel_dropped"] += drops()
	}
	s.counts.Store(&counts)
	return counts
}

func (s *live) report() {
	before := s.Counts()
	counts := s.count()
	for _, notice := range [][2]string{
		{"kernel_dropped", "the kernel dropped packets: raise net.core.rmem_max, send larger packets, or free a core"},
		{"overflowed", "packets came faster than they could be read, and were dropped"},
		{"lost_samples", "samples were lost on the way"},
		{"foreign", "ignoring packets of another stream: ?ssrc= or ?stream= selects streams"},
		{"stray", "ignoring packets with wild timestamps"},
	} {
		if counts[notice[0]] > before[notice[0]] {
			s.log.Warn().Uint64(notice[0], counts[notice[0]]).Msg(notice[1])
		}
	}
	for _, f := range s.feeds {
		s.checkLearner(f)
	}
	if s.now.Sub(s.flowed) > stallAfter {
		s.reportStall()
	}
}

func (s *live) reportStall() {
	missing := s.aligner.Missing()
	switch {
	case s.now.Sub(s.heard) > stallAfter && s.isStalled:
	case s.received == 0:
		s.log.Warn().Msg("no packets yet; waiting for the sender")
	case s.now.Sub(s.heard) > stallAfter:
		s.log.Warn().Msg("the feed has stalled; waiting for the sender")
	case len(missing) > 0 && len(missing) < len(s.planes):
		s.log.Warn().Msg(fmt.Sprintf("streams %v (from 0) are silent, and frames need all of them", missing))
	case len(s.planes) > 1 && !s.aligner.IsStarted():
		s.log.Warn().Msg("the streams share no timestamps: set the radios' clocks at one PPS edge")
	default:
		return
	}
	s.isStalled = true
}
