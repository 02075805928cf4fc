package frame

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/beacon"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

const (
	// The chances, per position, that something else passes for the beacon: when searching, when it is expected, and
	// when no second beacon can confirm it.
	searchChance, trackChance, loneChance = 1e-7, 1e-4, 1e-13
	// maxDrift is the largest difference of the sample clocks. A beacon may always be one sample off.
	maxDrift = 200e-6
	// maxCoast is how many beacons in a row may fall into marked gaps.
	maxCoast = 3
	// searchPatience is the periods of searching after which the user is told.
	searchPatience = 50
	reasonNoLock   = "no beacon lock"
)

// synced takes frames from a beacon. Samples may vanish unmarked between a beacon and its pilot, so a frame counts
// only once the next beacon is where it should be.
type synced struct {
	layout
	history    history
	correlator *beacon.Correlator
	length     int64 // of the beacon
	slack      int64
	log        zerolog.Logger

	run                    *ingest.Run // not yet in the history
	isIdle, isEnded        bool
	frame                  int64 // the next to report
	due                    int64 // where its beacon would be
	hasFrames, isCounting  bool  // since the start, and on this timeline
	state                  syncState
	at                     int64 // the beacon in hand, or where the search goes on
	late                   float64
	coasted, searchedSince int
	cut                    cut
}

type syncState int

const (
	searching syncState = iota
	tentative           // one beacon has been seen
	locked
	reported // locked, and the frame in hand went out when the feed fell idle
)

func newSynced(shape layout, path *kernel.Path, log zerolog.Logger) (*synced, error) {
	shifted := slices.Clone(shape.Beacon)
	for i := range shifted {
		if shifted[i] *= cmplx.Rect(1, 2*math.Pi*shape.Shift*float64(i)); shape.Conjugate {
			shifted[i] = cmplx.Conj(shifted[i])
		}
	}
	s := &synced{
		layout: shape, history: history{antennas: shape.antennas}, length: int64(len(shifted)), log: log,
		slack: 1 + int64(maxDrift*float64(shape.Period)) + int64(shape.waveform.DelayUnit()/4),
	}
	var err error
	s.correlator, err = beacon.New(shifted, shape.antennas, path)
	return s, err
}

func (s *synced) begin(run ingest.Run) error {
	s.history.reset(run.Index)
	s.origin = run.Index
	s.at = run.Index
	s.state = searching
	s.isEnded = false
	s.isCounting = false
	return nil
}

func (s *synced) offer(run ingest.Run) { s.run, s.isIdle = &run, false }

func (s *synced) flush(ended bool) { s.isIdle, s.isEnded = true, ended }

func (s *synced) reportEnd() {
	if !s.hasFrames && s.state == searching {
		s.log.Warn().Msg("the beacon was never found: check --sync, --period and --shift")
	}
}

func (s *synced) next() (*cut, error) {
	for {
		isBeforeLongGap := s.run != nil && s.run.Index-s.history.end() > 2*s.Period
		if s.run != nil && !isBeforeLongGap {
			s.history.forget(s.at + min(s.Offset+s.earliest(), 0) - s.slack - beacon.Reach)
			if err := s.history.add(*s.run); err != nil {
				return nil, err
			}
			s.run = nil
		}
		if c := s.overdue(); c != nil {
			return c, nil
		}
		var c *cut
		var err error
		var moved bool
		if s.state == searching {
			moved = s.search(s.isEnded || isBeforeLongGap)
		} else {
			c, moved, err = s.confirm(s.isIdle || isBeforeLongGap)
		}
		switch {
		case c != nil || err != nil:
			return c, err
		case moved:
		case isBeforeLongGap:
			s.history.reset(s.run.Index)
			s.at, s.state = s.run.Index, searching
		default:
			return nil, nil
		}
	}
}

// overdue reports the frames whose beacons the search has passed.
func (s *synced) overdue() *cut {
	frames := (s.at - s.due + s.Period/2) / s.Period
	if !s.isCounting || frames <= 0 || s.state > tentative {
		return nil
	}
	return s.lose(frames)
}

func (s *synced) lose(frames int64) *cut {
	c := &s.cut
	c.frame = s.frame
	c.frames = frames
	c.start = s.due + s.Offset
	c.reason = reasonNoLock
	s.frame, s.due = s.frame+frames, s.due+frames*s.Period
	return c
}

func highest(scores []float64) int { return slices.Index(scores, slices.Max(scores)) }

func (s *synced) isBeacon(at int64, score, chance float64) bool {
	return s.correlator.IsBeacon(s.history.slice(at, at+s.length), score, chance)
}

// search looks through one period, and somewhat past it in case the best position lies on the flank of a peak.
func (s *synced) search(isLast bool) (moved bool) {
	beyond := min(s.length, s.Period/2)
	to := s.at + s.Period + beyond + s.length
	if to > s.history.end() && (!isLast || s.at+s.length > s.history.end()) {
		return false
	}
	scores := s.correlator.Scores(s.history.slice(s.at, min(to, s.history.end())))
	best := highest(scores[:min(len(scores), int(s.Period))])
	best += highest(scores[best:min(len(scores), best+int(beyond))])
	if !s.isBeacon(s.at+int64(best), scores[best], searchChance) {
		if s.searchedSince++; s.searchedSince%searchPatience == 0 {
			s.log.Warn().Int64("sample", s.at).Msg("searching for the beacon")
		}
		s.at += min(s.Period, int64(len(scores)))
		return true
	}
	s.state, s.coasted = tentative, 0
	s.hold(s.at + int64(best))
	return true
}

func (s *synced) hold(at int64) {
	s.at, s.late = at, 0
	from, to := at-beacon.Reach, at+s.length+beacon.Reach
	isHeld := from >= s.history.start && to <= s.history.end()
	if isHeld && s.waveform.IsFiltered() {
		s.late = s.correlator.Fraction(s.history.slice(from, to))
	}
}

// confirm looks for the beacon after the one in hand. If none can come now, the frame goes out on its own beacon.
func (s *synced) confirm(isLast bool) (c *cut, moved bool, err error) {
	expected, end := s.at+s.Period, s.history.end()
	from, to := max(expected-s.slack-1, s.at+1), expected+s.slack+1+s.length
	if max(to+beacon.Reach, s.at+s.Offset+s.latest()) > end && (!isLast || to > end) {
		isTrusted := s.state == locked && s.coasted == 0 ||
			s.state == tentative && isLast && s.isBeacon(s.at, s.correlator.Scores(s.history.slice(s.at, s.at+s.length))[0], loneChance)
		if !isLast || !isTrusted || s.at+s.Offset+s.reach > end {
			return nil, false, nil
		}
		s.state = reported
		c, err = s.report()
		return c, true, err
	}
	scores := s.correlator.Scores(s.history.slice(from, to))
	best := highest(scores)
	found := from + int64(best)
	isCoasting := s.state != tentative && s.coasted < maxCoast && s.history.hasGap(expected, expected+s.length)
	isAtEdge := best == 0 || best == len(scores)-1
	if !isCoasting && (isAtEdge || !s.isBeacon(found, scores[best], trackChance)) {
		if s.state != tentative {
			s.log.Warn().Int64("sample", expected).Msg("lost the beacon; frames are lost until it is found again")
		}
		if s.state == locked {
			c = s.lose(1)
		}
		s.at, s.state = s.at+(s.length+1)/2, searching
		return c, true, nil
	}
	if s.state == tentative {
		s.log.Info().Int64("sample", s.at).Msg("locked to the beacon")
	}
	if s.state != reported {
		c, err = s.report()
	}
	if s.state, s.searchedSince = locked, 0; isCoasting {
		s.at, s.coasted = expected, s.coasted+1
	} else {
		s.coasted = 0
		s.hold(found)
	}
	s.due = s.at
	return c, true, err
}

// report cuts the frame of the beacon in hand.
func (s *synced) report() (*cut, error) {
	start := s.at + s.Offset
	if start < s.origin { // its pilot came before the stream did
		return nil, nil
	}
	c := &s.cut
	s.open(c, s.frame, start)
	c.late = s.late
	s.frame = s.frame + 1
	s.due = s.at + s.Period
	s.hasFrames = true
	s.isCounting = true
	err := errors.Join(s.history.fill(&c.pilot), s.history.fill(&c.noise), s.history.fill(&c.payload))
	return s.close(c), err
}
