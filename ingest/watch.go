package ingest

import (
	"cmp"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
	"github.com/sdr-jadce/sdr-jadce/internal/network/protocol"
)

const reportInterval = 250 * time.Millisecond

// watch tells the user what goes wrong with a feed.
type watch struct {
	heard, flowed, reported time.Time // the last message, samples and report
	isIdle, isStalled       bool
	received, junk          uint64
	overflowed              atomic.Uint64
	counts                  atomic.Pointer[map[string]uint64]
	whenFlowing             map[string]uint64 // the counts when samples last flowed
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
	for _, socket := range s.sockets {
		counts["kernel_dropped"] += socket.droppedByKernel()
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
	if still := s.now.Sub(s.flowed); still > stallAfter {
		s.reportStall()
	} else if still < reportInterval && s.end > 0 {
		s.whenFlowing = counts
	}
}

func (s *live) reportStall() {
	missing, lag := s.aligner.Missing(), s.aligner.Lag(s.now)
	switch {
	case s.now.Sub(s.heard) > stallAfter && s.isStalled:
	case s.received == 0:
		s.log.Warn().Msg("no packets yet; waiting for the sender")
	case s.now.Sub(s.heard) > stallAfter && s.end > 0:
		s.log.Warn().Msg("the feed has stalled; waiting for the sender")
	case len(lag.Lanes) > 0:
		s.warnOfLag(lag)
	case len(missing) > 0 && len(missing) < len(s.planes):
		s.log.Warn().Msg(fmt.Sprintf("streams %v (from 0) are silent, and frames need all of them", missing))
	case len(s.planes) > 1 && !s.aligner.IsStarted():
		s.log.Warn().Msg("the streams share no timestamps: set the radios' clocks at one PPS edge")
	case !s.isLearning():
		s.explainNoSamples()
	default:
		return
	}
	s.isStalled = true
}

// warnOfLag leaves the amount out of the message, because a log holds back only the repeats of one message.
func (s *live) warnOfLag(lag align.Lag) {
	warning := s.log.Warn().Ints("behind", lag.Lanes).Int64("samples", lag.Instants)
	if lag.Seconds > 0 {
		warning.Str("by", fmt.Sprintf("%.2f s", lag.Seconds))
	}
	warning.Msg("the streams share no timestamps, since some lie behind the others: set the radios' clocks at one PPS edge. " +
		"Hosts whose own clocks differ number that edge a whole second apart")
}

// explainEnd speaks for a feed that is closed before it has given a sample, or been found stalled.
func (s *live) explainEnd() {
	if s.received == 0 || s.end > 0 || s.isStalled {
		return
	}
	for _, f := range s.feeds {
		if learner, ok := f.decoder.(protocol.Learner); ok && !f.isDecoding && len(f.waiting) > 0 {
			s.log.Warn().Msg(f.name + " gave no frames, and was waiting for " + cmp.Or(learner.Lacks(0), "further packets"))
			return
		}
	}
	s.explainNoSamples()
}

// isLearning says that a decoder still holds its messages back, which checkLearner tells the user.
func (s *live) isLearning() bool {
	return slices.ContainsFunc(s.feeds, func(f *feed) bool { return !f.isDecoding && len(f.waiting) > 0 })
}

// explainNoSamples names what has become of most packets since samples last flowed.
func (s *live) explainNoSamples() {
	counts := s.count()
	fate, most := "they hold no samples that can be placed, as when they are too few or empty, or the sender's rate or time is in doubt", uint64(0)
	const countPackets = "; a VITA 49 feed can count packets instead, with ?clock=packets"
	for _, reason := range [][2]string{
		{"junk", "they are not packets of this feed: check the URL's scheme and parameters, --antennas and --format"},
		{"foreign", "they belong to other streams: check ?ssrc= or ?stream="},
		{"duplicate", "their timestamps or counters stand still" + countPackets},
		{"late", "their timestamps lie in the past" + countPackets},
		{"stray", "their timestamps do not fit their samples: check --antennas, --format and --sample-rate" + countPackets},
	} {
		if count := counts[reason[0]] - s.whenFlowing[reason[0]]; count > most {
			fate, most = reason[1], count
		}
	}
	s.log.Warn().Uint64("received", s.received).Msg("packets arrive and give no frames: " + fate)
}
