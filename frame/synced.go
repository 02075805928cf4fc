package frame

import (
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
	// beaconError is that of a beacon's measured position, in widths of its peak.
	beaconError = 0.05
	// offsetMemory is over how many beacons the frequency at which the next is expected is averaged.
	offsetMemory = 4
	// searchPatience is the periods of searching after which the user is told.
	searchPatience = 50
	reasonNoLock   = "no beacon lock"
)

// synced takes frames from a beacon. Samples may vanish unmarked between a beacon and its pilot, so a frame counts
// only once the next beacon is where it should be.
type synced struct {
	follower
	loop       loop
	correlator *beacon.Correlator
	length     int64 // of the beacon
	slack      int64

	due                    int64 // where the beacon of the next frame to report would be
	hasFrames, isCounting  bool  // since the start, and on this timeline
	state                  syncState
	held                   sighting // the beacon in hand, or where the search goes on
	offset                 float64  // at which the next is expected
	coasted, searchedSince int
}

// sighting is a beacon's position, and its frequency offset in the samples as they come.
type sighting struct {
	at           int64
	late, offset float64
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
		follower: newFollower(shape, log), length: int64(len(shifted)),
		slack: 1 + int64(maxDrift*float64(shape.Period)) + int64(shape.waveform.DelayUnit()/4),
	}
	var err error
	s.correlator, err = beacon.New(shifted, shape.antennas, shape.MaxCFO, path)
	return s, err
}

func (s *synced) begin(run ingest.Run) error {
	s.start(run)
	s.held.at, s.state, s.isCounting = run.Index, searching, false
	return nil
}

func (s *synced) reportEnd() {
	if !s.hasFrames && s.state == searching {
		s.log.Warn().Msg("the beacon was never found: check --sync, --period, --shift and --max-cfo")
	}
}

func (s *synced) next() (*cut, error) {
	for {
		isBeforeLongGap, err := s.absorb(s.held.at + min(s.Offset+s.earliest(), 0) - s.slack - beacon.Reach)
		if err != nil {
			return nil, err
		} else if c := s.overdue(); c != nil {
			return c, nil
		}
		var c *cut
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
			s.held.at, s.state = s.run.Index, searching
		default:
			return nil, nil
		}
	}
}

// overdue reports the frames whose beacons the search has passed.
func (s *synced) overdue() *cut {
	frames := (s.held.at - s.due + s.Period/2) / s.Period
	if !s.isCounting || frames <= 0 || s.state > tentative {
		return nil
	}
	return s.miss(frames)
}

func (s *synced) miss(frames int64) *cut {
	c := s.lose(frames, s.due+s.Offset, reasonNoLock)
	s.due += frames * s.Period
	return c
}

func highest(scores []float64) int { return slices.Index(scores, slices.Max(scores)) }

func (s *synced) samplesAt(at int64) []complex64 { return s.history.slice(at, at+s.length) }

// isBeacon judges the beacon in hand, which was picked from all the offsets that are allowed.
func (s *synced) isBeacon(chance float64) bool {
	return s.correlator.IsBeacon(s.samplesAt(s.held.at), s.offset, chance/s.correlator.Offsets())
}

// search looks through one period, and somewhat past it in case the best position lies on the flank of a peak.
func (s *synced) search(isLast bool) (moved bool) {
	from, beyond := s.held.at, min(s.length, s.Period/2)
	to := from + s.Period + beyond + s.length
	if to > s.history.end() && (!isLast || from+s.length > s.history.end()) {
		return false
	}
	scores, offsets := s.correlator.Search(s.history.slice(from, min(to, s.history.end())))
	best := highest(scores[:min(len(scores), int(s.Period))])
	best += highest(scores[best:min(len(scores), best+int(beyond))])
	s.held = s.measure(from+int64(best), offsets[best])
	if s.offset = s.correlator.Allowed(s.held.offset); !s.isBeacon(searchChance) {
		if s.searchedSince++; s.searchedSince%searchPatience == 0 {
			s.log.Warn().Int64("sample", from).Msg("searching for the beacon")
		}
		s.held.at = from + min(s.Period, int64(len(scores)))
		return true
	}
	s.state, s.coasted = tentative, 0
	s.loop = newLoop(s.Period, float64(s.held.at)+s.held.late, s.variance(), float64(s.slack)/float64(s.Period))
	s.loop.advance(1)
	return true
}

func (s *synced) variance() float64 { return math.Pow(beaconError*s.correlator.Width(), 2) }

func (s *synced) measure(at int64, offset float64) sighting {
	seen := sighting{at: at, offset: s.correlator.Offset(s.samplesAt(at), offset)}
	if from, to := at-beacon.Reach, at+s.length+beacon.Reach; from >= s.history.start && to <= s.history.end() {
		seen.late = s.correlator.Fraction(s.history.slice(from, to), seen.offset)
	}
	return seen
}

// confirm looks for the beacon after the one in hand. If none can come now, the frame goes out on its own beacon.
func (s *synced) confirm(isLast bool) (c *cut, moved bool, err error) {
	expected, end := nearest(s.loop.at), s.history.end()
	from, to := max(expected-s.slack-1, s.held.at+1), expected+s.slack+1+s.length
	if max(to+beacon.Reach, s.held.at+s.Offset+s.latest()) > end && (!isLast || to > end) {
		isTrusted := s.state == locked && s.coasted == 0 || s.state == tentative && isLast && s.isBeacon(loneChance)
		if !isLast || !isTrusted || s.held.at+s.Offset+s.reach > end {
			return nil, false, nil
		}
		s.state = reported
		c, err = s.report()
		return c, true, err
	}
	next := sighting{at: expected, late: s.loop.at - float64(expected), offset: s.held.offset}
	if s.state != tentative && s.coasted < maxCoast && s.history.hasGap(expected, expected+s.length) {
		s.coasted++
	} else if at, isFound := s.find(from, to); isFound {
		next, s.coasted = s.measure(at, s.offset), 0
		s.offset = s.correlator.Allowed(s.offset + (next.offset-s.offset)/offsetMemory)
		s.loop.observe(float64(at)+next.late, s.variance())
	} else {
		return s.letGo(expected), true, nil
	}
	if s.state == tentative {
		s.log.Info().Int64("sample", s.held.at).Msg("locked to the beacon")
	}
	if s.state != reported {
		c, err = s.report()
	}
	s.state, s.searchedSince, s.held, s.due = locked, 0, next, next.at
	s.loop.advance(1)
	return c, true, err
}

// find looks for the next beacon between two samples.
func (s *synced) find(from, to int64) (at int64, isFound bool) {
	scores := s.correlator.Scores(s.history.slice(from, to), s.offset)
	best := highest(scores)
	at = from + int64(best)
	if best == 0 || best == len(scores)-1 || !s.correlator.IsBeacon(s.samplesAt(at), s.offset, trackChance) {
		return 0, false
	}
	if s.state == tentative && s.correlator.Repeats(s.samplesAt(s.held.at), s.samplesAt(at), s.offset) {
		return at, s.isBeacon(loneChance)
	}
	return at, true
}

// letGo starts the search again, and returns the frame that this loses, if any.
func (s *synced) letGo(expected int64) (c *cut) {
	if s.state != tentative {
		s.log.Warn().Int64("sample", expected).Msg("lost the beacon; frames are lost until it is found again")
	}
	if s.state == locked {
		c = s.miss(1)
	}
	s.held.at, s.state = s.held.at+(s.length+1)/2, searching
	return c
}

// report cuts the frame of the beacon in hand.
func (s *synced) report() (*cut, error) {
	start := s.held.at + s.Offset
	if start < s.origin { // its pilot came before the stream did
		return nil, nil
	}
	s.due, s.hasFrames, s.isCounting = s.held.at+s.Period, true, true
	c, err := s.take(start, s.loop.lock(s.held.late))
	if c.lock.BeaconCFO = s.held.offset; s.Conjugate {
		c.lock.BeaconCFO = -s.held.offset
	}
	return c, err
}
